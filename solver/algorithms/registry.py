"""The algorithms by name, and the problems that each can solve."""

import json
import textwrap
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from instances import InputError, Network, Rules
from instances.errors import listing, located, quote, unknown
from instances.rules import RULE_NAMES, flag
from instances.settings import field_rules
from instances.suites.suite import HEURISTIC, Algorithm, is_plugin, show
from instances.user_code import UserCode, heuristic_advice, read_user_code
from solver.algorithms.auto_settings import Auto
from solver.algorithms.base import BuiltIn, WithHeuristic
from solver.algorithms.baselines.deschinkel import Exact, Heur, Mixed
from solver.algorithms.baselines.directional import DirectionalGa
from solver.algorithms.baselines.families import CgOnly, FamilyGa
from solver.algorithms.baselines.gcg import Gcg
from solver.algorithms.baselines.gentili import AlphaGreedy, Gr
from solver.algorithms.baselines.roles import CgM2, CgSp, EcgMr
from solver.custom.heuristic import UserHeuristic


class Entry(NamedTuple):
    defaults: BuiltIn  # the algorithm with its default parameters
    about: str
    takes: tuple[str, ...] = ()  # the problem options that it supports, such as partial coverage or directions
    needs: tuple[str, ...] = ()  # the problem options that must be given, such as a radio range
    exact: bool = True  # whether it goes on until it has proved the optimum


_PARTIAL = ("alpha", "min_covered")
_FAMILIES = ("quotas", "drains", "fair")
_ROLES = ("comm_range", "relay_drain", "idle_drain")
ALGORITHMS = {
    "auto": Entry(Auto(), "our fastest, for every problem", RULE_NAMES),
    "exact": Entry(Exact(), "pricing by integer program alone, for every problem", RULE_NAMES),
    "gcg": Entry(Gcg(), "Carrabs et al. 2015: full and partial coverage", _PARTIAL),
    "heur": Entry(Heur(), "Deschinkel 2011: full coverage, heuristic", exact=False),
    "mixed": Entry(Mixed(), "Deschinkel 2011: full coverage"),
    "alpha-greedy": Entry(
        AlphaGreedy(), "Gentili and Raiconi 2013: partial coverage, heuristic", _PARTIAL, exact=False
    ),
    "gr": Entry(Gr(), "Gentili and Raiconi 2013: partial coverage, regularity", (*_PARTIAL, "min_target_time")),
    "family-ga": Entry(FamilyGa(), "Carrabs et al. 2015: families, fairness", _FAMILIES),
    "cg-only": Entry(CgOnly(), "as family-ga, with the GA for the first columns only", _FAMILIES),
    "directional-ga": Entry(DirectionalGa(), "Rossi et al. 2013: directions", ("angle", "directions")),
    "ecg-mr": Entry(EcgMr(), "Carrabs et al. 2015: connectivity, roles", _ROLES, ("comm_range",)),
    "cg-sp": Entry(CgSp(), "as ecg-mr, with pricing by its integer program alone", _ROLES, ("comm_range",)),
    "cg-m2": Entry(CgM2(), "as cg-sp, with the flows of Castaño et al. 2015", _ROLES, ("comm_range",)),
}


def configure(algorithm: Algorithm) -> BuiltIn:
    """The algorithm with the user's parameters. It raises InputError for any that is unknown or wrong.

    The file of a user's heuristic is read, but none of its code is run.
    """
    if is_plugin(algorithm.name):
        raise InputError(_advice_on_file(algorithm))
    if algorithm.name not in ALGORITHMS:
        raise unknown("algorithm", algorithm.name, ALGORITHMS)
    configured = ALGORITHMS[algorithm.name].defaults
    if not algorithm.parameters:
        return configured
    with located(algorithm.name):
        heuristic = None
        if HEURISTIC in algorithm.parameters or algorithm.heuristic_keywords:
            if not isinstance(configured, WithHeuristic):
                able = [name for name, entry in ALGORITHMS.items() if isinstance(entry.defaults, WithHeuristic)]
                raise InputError(f"it has no GA for a heuristic to replace; these algorithms take one: {listing(able)}")
            heuristic = _heuristic_of(algorithm)
            configured = replace(configured, heuristic=heuristic)
        values = {name: value for name, value in algorithm.parameters.items() if name.partition(".")[0] != HEURISTIC}
        known = configured.settings()
        for name in values:
            if name not in known:
                raise _refusal(name, configured, heuristic)
        if heuristic and isinstance(heuristic.code, UserCode):
            heuristic.check_call()
        return configured.with_settings(values)


def _heuristic_of(algorithm: Algorithm) -> UserHeuristic:
    keywords = algorithm.heuristic_keywords
    if HEURISTIC not in algorithm.parameters:
        raise InputError(f"heuristic.{next(iter(keywords))} needs a heuristic, as in heuristic=tabu.py:price")
    return UserHeuristic.of(algorithm.parameters[HEURISTIC], keywords)


def _refusal(name: str, configured: BuiltIn, heuristic: UserHeuristic | None) -> InputError:
    """The error for a parameter that is not among the algorithm's settings."""
    known = list(configured.settings())
    if isinstance(configured, WithHeuristic) and name in configured.replaced_settings:
        problem = f"{name} has no effect, since your heuristic replaces the GA"
    else:
        problem = f"unknown parameter {quote(name)}"
    if heuristic and (keyword := heuristic.keyword_like(name)):
        problem += f"; to pass it to {heuristic.label}, write {HEURISTIC}.{keyword}=VALUE"
    whose = "with a heuristic, the algorithm's" if heuristic else "its"
    return InputError(f"{problem}; {whose} parameters are {listing(known, len(known))}")


def _advice_on_file(algorithm: Algorithm) -> str:
    """The error message for a user who gave a Python file where a built-in algorithm's name is expected."""
    with suppress(InputError):  # `bench run` will say what is wrong with the file
        if advice := heuristic_advice(read_user_code(algorithm.name, "solve"), algorithm.name, algorithm.parameters):
            return advice
    return "a solver of your own runs under limits and checks, so give it to `bench run`"


def describe(name: str, width: int) -> str:
    """An algorithm's parameters with their defaults and meanings, as text of at most `width` columns."""
    settings = configure(Algorithm(name)).settings()
    lines = [f"{name}: {ALGORITHMS[name].about}", f"Set a parameter with --algorithm {name},NAME=VALUE.", ""]
    for key, (value, meaning) in settings.items():
        if value is None or value == "":
            lines.append(f"{key} (not set by default)")
        else:
            lines.append(f"{key} = {json.dumps(value) if isinstance(value, bool) else show(value)}")
        lines += textwrap.wrap(meaning, width, initial_indent="    ", subsequent_indent="    ", break_on_hyphens=False)
    return "\n".join(lines)


def check_suits(algorithm: Algorithm, network: Network, rules: Rules) -> None:
    """Raise InputError, naming the algorithms that would do, if this one cannot solve the problem."""
    entry = ALGORITHMS[algorithm.name]
    if HEURISTIC in algorithm.parameters:
        # Only a paper's GA is limited to the paper's problem variant. With a user's heuristic in place of that GA,
        # the algorithm supports every variant.
        entry = entry._replace(takes=RULE_NAMES)
    if objection := _objection(entry, network, rules):
        able = [name for name, other in ALGORITHMS.items() if not _objection(other, network, rules)]
        raise InputError(f"{algorithm.name} {objection}; these algorithms can solve it: {listing(able, 20)}")


def _objection(entry: Entry, network: Network, rules: Rules) -> str | None:
    """Why an algorithm cannot solve a problem, or None if it can."""
    if entry.takes == RULE_NAMES and not entry.needs:
        return None
    is_full_coverage = rules.needed(network) == len(network.targets)
    used = [rule for rule in rules.to_dict() if not (is_full_coverage and rule in _PARTIAL)]
    if entry.takes != RULE_NAMES:
        of_single_sensors_and_targets = field_rules(network, Rules())
        beyond = [flag(rule) for rule in used if rule not in entry.takes] + of_single_sensors_and_targets
        if beyond:
            return f"cannot solve a problem with {listing(beyond)}"
    if network.measured_links is not None:  # they ask for connectivity, as a radio range does
        if "comm_range" not in entry.takes:
            return "cannot solve a problem with measured links"
        used.append("comm_range")
    missing = [flag(rule) for rule in entry.needs if rule not in used]
    return f"needs {listing(missing)}" if missing else None
