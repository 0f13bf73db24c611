"""Checks against known optima that are too slow for the tests, or need other people's files.

    python benchmarks/known_optima.py [FILE]...
    python benchmarks/known_optima.py enumeration [SECONDS]

Files are recognised by name; docs/performance.md says where each comes from. With none, `gcg` solves the two
hardest test cases. `enumeration` checks ours against HiGHS on growing dense networks, until HiGHS needs more than
SECONDS (default 60) for one.
"""

import json
import math
import sys
from itertools import count
from pathlib import Path

import numpy as np
from common import ROOT, without_geometry
from scipy.optimize import LinearConstraint, milp

import instances
import results
import solver
from instances import Network, Rules
from instances.formats.set_covering import set_covering
from solver.model.building import model_of
from solver.model.prices import Prices
from solver.pricing.exact.branch_and_bound import BranchAndBound
from solver.pricing.exact.enumeration import Enumeration, Scope
from solver.pricing.exact.mip import Mip
from solver.pricing.exact.reduction import Reduction
from solver.stop import Stop

# For each file: the range, alpha and the optimal lifetime.
LIFETIMES: dict[str, list[tuple[float | None, float, float]]] = {
    "fichier-exemple.txt": [(None, 1, 8.5)],
    "moyen_test_2.txt": [(None, 1, 104)],
    "moyen_test_3.txt": [(None, 1, 395)],
    "gros_test_1.txt": [(None, 1, 3096.110408)],
    "maxi_test_1.txt": [(None, 1, 26015.11055)],  # takes two hours
    "los-angeles.csv": [(3000, 0.98, 6.833333)],
    "chicago.csv": [(5000, 1, 1), (5000, 0.95, 8.363636)],
    "intel-lab.txt": [(10.2, 0.9, 9.416667)],
}
CHEAPEST_COVERS = {"scp41.txt": 429, "scp61.txt": 138, "scpe1.txt": 5}
NOISE = 0.05  # on optimal prices, at which hundreds of covers tie; it leaves one cheapest cover, which must be found


def check_lifetime(name: str, network: Network, rules: Rules, expected: float, algorithm: str = "auto") -> None:
    solution = solver.solve(network, rules, algorithm=algorithm)
    verdict = results.verify(network, solution)
    print(f"{name}: {solution.status} {solution.lifetime:.6f} in {solution.seconds:.3f} s, bound {verdict.bound}")
    assert solution.status == "optimal" and verdict.ok and math.isclose(solution.lifetime, expected, rel_tol=1e-6)


def check_pricing(path: Path, expected: int) -> None:
    costs = np.array(set_covering(path.read_text())[0], float)
    prices, cutoff = Prices.of_batteries(model_of(instances.read(path), Rules()), costs), costs.sum()
    for method in ("branch and bound", "integer program"):
        stop = Stop()
        if method == "integer program":
            outcome = Mip().solve(prices, cutoff, stop)
        else:
            outcome = BranchAndBound(Reduction(prices, cutoff)).resume(10**13, stop)
        print(f"{path.name}: {outcome.least_cost:.6f} by {method} in {stop.elapsed:.3f} s")
        assert outcome.complete and prices.cost_of(outcome.covers).min() == expected == round(outcome.least_cost)


def check_enumeration(sensors: int, seconds: float) -> bool:
    """At the prices that prove the optimum, and near them. Returns whether HiGHS finished."""
    network = without_geometry(sensors, sensors // 2, seed=0)
    proof, model = solver.solve(network).proof, model_of(network, Rules())
    optimal = np.array([proof.prices.get(name, 0.0) for name in network.sensors]) / proof.least_price
    watches = np.zeros((model.target_count, sensors))
    watches[network.reach.values, network.reach.owners] = 1
    noisy = optimal * np.random.RandomState(0).uniform(1 - NOISE, 1 + NOISE, sensors)
    for name, costs in (("noisy", noisy), ("optimal", optimal)):
        stop, reduction = Stop(), Reduction(Prices.of_batteries(model, costs), 1 + 2 * NOISE)
        least, ours = Enumeration(reduction).resume(Scope(2), math.inf, stop).least_cost, stop.elapsed
        options = {"time_limit": seconds, "mip_rel_gap": 0}
        theirs = milp(1e5 * costs, constraints=LinearConstraint(watches, 1), integrality=1, options=options)
        found = f"{theirs.fun / 1e5:.9f}" if theirs.success else "nothing"
        print(
            f"{network}, {np.count_nonzero(costs)} {name} prices: the enumeration proves {least:.9f} in {ours:.3f} s, "
            f"HiGHS {found} in {stop.elapsed - ours:.1f} s",
            flush=True,
        )
        if not theirs.success:
            return False
        assert math.isclose(least, theirs.fun / 1e5, abs_tol=1e-7)
    return True


if __name__ == "__main__" and sys.argv[1:2] == ["enumeration"]:
    all(check_enumeration(size, float([*sys.argv, 60][2])) for size in count(100, 50))
elif __name__ == "__main__":
    for path in map(Path, sys.argv[1:]):
        for radius, alpha, lifetime in LIFETIMES.get(path.name, []):
            check_lifetime(path.name, instances.read(path, range=radius), Rules(alpha=alpha), lifetime)
        if path.name in CHEAPEST_COVERS:
            check_pricing(path, CHEAPEST_COVERS[path.name])
    for case in map(json.loads, [] if sys.argv[1:] else (ROOT / "tests/cases/medium.jsonl").read_text().splitlines()):
        if case["name"] in ("scattering-75", "scattering-85"):
            rules = Rules(min_covered=int(case["args"][1]))
            check_lifetime(case["name"], instances.from_dict(case["network"]), rules, case["lifetime"], "gcg")
