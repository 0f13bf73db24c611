"""Checks against known optima that are too slow for the tests, or need other people's files.

    python benchmarks/known_optima.py [FILE]...

Files are recognised by name; docs/performance.md says where each comes from. With none, `gcg` solves the two
hardest test cases.
"""

import json
import math
import sys
from pathlib import Path

import numpy as np
from common import ROOT

import instances
import results
import solver
from instances import Network, Rules
from instances.formats.set_covering import set_covering
from solver.model.building import model_of
from solver.model.prices import Prices
from solver.pricing.exact.branch_and_bound import BranchAndBound
from solver.pricing.exact.mip import Mip
from solver.pricing.exact.reduction import Reduction
from solver.stop import Stop

# For each file: the range, alpha and the optimal lifetime.
LIFETIMES: dict[str, list[tuple[float | None, float, float]]] = {
    "fichier-exemple.txt": [(None, 1, 8.5)],
    "moyen_test_2.txt": [(None, 1, 104)],
    "moyen_test_3.txt": [(None, 1, 395)],
    "gros_test_1.txt": [(None, 1, 3096.110408)],
    "los-angeles.csv": [(3000, 0.98, 6.833333)],
    "chicago.csv": [(5000, 1, 1), (5000, 0.95, 8.363636)],
    "intel-lab.txt": [(10.2, 0.9, 9.416667)],
}
CHEAPEST_COVERS = {"scp41.txt": 429, "scp61.txt": 138, "scpe1.txt": 5}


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
        print(f"{path.name}: {outcome.least:.6f} by {method} in {stop.elapsed:.3f} s")
        assert outcome.complete and prices.of(outcome.covers).min() == expected == round(outcome.least)


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:]):
        for radius, alpha, lifetime in LIFETIMES.get(path.name, []):
            check_lifetime(path.name, instances.read(path, range=radius), Rules(alpha=alpha), lifetime)
        if path.name in CHEAPEST_COVERS:
            check_pricing(path, CHEAPEST_COVERS[path.name])
    for case in map(json.loads, [] if sys.argv[1:] else (ROOT / "tests/cases/medium.jsonl").read_text().splitlines()):
        if case["name"] in ("scattering-75", "scattering-85"):
            rules = Rules(min_covered=int(case["args"][1]))
            check_lifetime(case["name"], instances.from_dict(case["network"]), rules, case["lifetime"], "gcg")
