"""The algorithms by name, and the problems that each can solve."""

from collections.abc import Callable
from dataclasses import fields
from typing import NamedTuple

from instances import InputError, Network, Rules
from instances.errors import listing, located, unknown
from instances.rules import RULE_NAMES, flag
from instances.settings import field_rules
from instances.suites.suite import Algorithm, is_plugin
from solver.algorithms.auto import Auto
from solver.algorithms.baselines.deschinkel import Exact, Heur, Mixed
from solver.algorithms.baselines.directional import DirectionalGa
from solver.algorithms.baselines.families import CgOnly, FamilyGa
from solver.algorithms.baselines.gcg import Gcg
from solver.algorithms.baselines.gentili import AlphaGreedy, Gr
from solver.algorithms.baselines.roles import CgM2, CgSp, EcgMr
from solver.algorithms.parameters import Parameters


class Entry(NamedTuple):
    parameters: Callable[..., Parameters]
    about: str
    takes: tuple[str, ...] = ()  # the rules that it can follow, beyond full coverage
    needs: tuple[str, ...] = ()
    exact: bool = True


_PARTIAL = ("alpha", "min_covered")
_FAMILIES = ("quotas", "drains", "fair")
_ROLES = ("comm_range", "relay_drain", "idle_drain")
ALGORITHMS = {
    "auto": Entry(Auto, "our fastest, for every problem", RULE_NAMES),
    "exact": Entry(Exact, "pricing by integer program alone, for every problem", RULE_NAMES),
    "gcg": Entry(Gcg, "Carrabs et al. 2015: full and partial coverage", _PARTIAL),
    "heur": Entry(Heur, "Deschinkel 2011: full coverage, heuristic", exact=False),
    "mixed": Entry(Mixed, "Deschinkel 2011: full coverage"),
    "alpha-greedy": Entry(AlphaGreedy, "Gentili and Raiconi 2013: partial coverage, heuristic", _PARTIAL, exact=False),
    "gr": Entry(Gr, "Gentili and Raiconi 2013: partial coverage, regularity", (*_PARTIAL, "min_target_time")),
    "family-ga": Entry(FamilyGa, "Carrabs et al. 2015: families, fairness", _FAMILIES),
    "cg-only": Entry(CgOnly, "as family-ga, with the GA for the first columns only", _FAMILIES),
    "directional-ga": Entry(DirectionalGa, "Rossi et al. 2013: directions", ("angle", "directions")),
    "ecg-mr": Entry(EcgMr, "Carrabs et al. 2015: connectivity, roles", _ROLES, ("comm_range",)),
    "cg-sp": Entry(CgSp, "as ecg-mr, with pricing by its integer program alone", _ROLES, ("comm_range",)),
    "cg-m2": Entry(CgM2, "as cg-sp, with the flows of Castaño et al. 2015", _ROLES, ("comm_range",)),
}


def configure(algorithm: Algorithm) -> Parameters:
    if is_plugin(algorithm.name):
        raise InputError("a solver of your own runs under limits and checks, so give it to `bench run`")
    if algorithm.name not in ALGORITHMS:
        raise unknown("algorithm", algorithm.name, ALGORITHMS)
    kind = ALGORITHMS[algorithm.name].parameters
    with located(algorithm.name):
        names = [field.name for field in fields(kind())]
        for name in algorithm.parameters:
            if name not in names:
                raise unknown("parameter", name, names)
        return kind(**algorithm.parameters)


def check_suits(name: str, network: Network, rules: Rules, islands: bool = False) -> None:
    """Raise InputError, naming the algorithms that would do, if this one cannot solve the problem."""
    if ALGORITHMS[name].takes == RULE_NAMES:
        return
    full = rules.needed(network) == len(network.targets)
    used = [rule for rule in rules.to_dict() if not (full and rule in _PARTIAL)]

    own = field_rules(network, Rules())  # those of single sensors and targets

    def objection(entry: Entry) -> str | None:
        beyond = [flag(rule) for rule in used if rule not in entry.takes]
        if beyond := beyond + (own if entry.takes != RULE_NAMES else []):
            return f"cannot solve a problem with {listing(beyond)}"
        if missing := [flag(rule) for rule in entry.needs if rule not in used]:
            return f"needs {listing(missing)}"
        return "is a heuristic, and cannot use --islands" if islands and not entry.exact else None

    if problem := objection(ALGORITHMS[name]):
        able = [other for other, entry in ALGORITHMS.items() if not objection(entry)]
        raise InputError(f"{name} {problem}; these algorithms can solve it: {listing(able, 20)}")
