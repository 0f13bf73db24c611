"""`auto` against brute force on tiny networks.

    python benchmarks/fuzz.py FIRST LAST [spans] [field] [routes] [verify] [big]

`spans` draws batteries a million times apart, `field` the rules of format 2 too, and `verify` checks every answer.
`routes` draws connected problems with several bases, measured links and hop limits.
`big` leaves out the list of all covers, so that the methods for big networks do the work.
"""

import sys

from common import ROOT

import instances
import results
import solver

sys.path.insert(0, str(ROOT / "tests"))
from enumeration import draw_problem, optimum


def near(ours: float, theirs: float) -> bool:
    return abs(ours - theirs) <= 1e-6 * theirs + 1e-9


def fault(seed: int, options: list[str]) -> str | None:
    document, rules = draw_problem(seed, **{name: name in options for name in ("spans", "field", "routes")})
    (lifetime, w_min), network = optimum(document, rules), instances.from_dict(document)
    algorithm = "auto,without=all-covers" if "big" in options else "auto"
    found = solver.solve(network, instances.Rules(**rules), algorithm=algorithm, time_limit=5)
    right = near(found.lifetime, lifetime) and (not found.schedule or w_min is None or near(found.w_min, w_min))
    if found.stopped_by or not right:
        kind = "unproved" if found.stopped_by else "WRONG"
        return f"{kind}: {rules} has {lifetime}, {w_min}; not {found.lifetime}, {found.w_min} ({found.stopped_by})"
    verdict = results.verify(network, found, time_limit=5) if "verify" in options else None
    return f"unverified: {rules} {verdict}" if verdict and verdict.bound != "confirmed" else None


if __name__ == "__main__":
    seeds, faults = range(*map(int, sys.argv[1:3])), 0
    for seed in seeds:
        if text := fault(seed, sys.argv[3:]):
            faults += 1
            print(seed, text, flush=True)
    print(f"{faults} of {len(seeds)} draws differ")
