"""One process, through the command.

    python benchmarks/big.py [wide] [rules] [layouts] [dense] [huge] [hard] [relays] [hops]

Every solution is verified. BENCH names another release's cli.py, to time that instead.
"""

from common import chosen, dense, solve, wide

import instances

PARTIAL = "--alpha=0.9"


def sizes() -> None:
    solve(wide(), PARTIAL, "--time-limit=30s")
    solve(wide(max_battery=5), PARTIAL, "--time-limit=60s")
    solve(wide(100_000), PARTIAL, "--time-limit=120s", "--gap=0.01")


def rules() -> None:
    for flag in ("--angle=90", "--min-target-time=2"):
        solve(wide(), PARTIAL, flag, "--time-limit=60s")
    solve(wide(families=3), PARTIAL, "--quota=f1=700", "--quota=f2=500", "--drain=f2=1.1", "--time-limit=60s")


def layouts() -> None:
    for kind in ("clustered", "roads"):
        solve(wide(kind=kind), PARTIAL, "--time-limit=30s")


def hard() -> None:
    """Small networks under hard combinations of rules."""
    for sensors, targets, radius, flags in (
        (400, 240, 150, "--angle=90"),
        (400, 240, 150, "--angle=90 --alpha=0.9"),
        (200, 120, 150, "--angle=60 --alpha=0.9 --min-target-time=auto"),
    ):
        network = instances.generate("uniform", sensors=sensors, targets=targets, range=radius)
        solve(network, *flags.split(), "--time-limit=60s")


def relays() -> None:
    """Partial coverage with relays. A second line has the lifetime as the solve goes on."""
    for sensors, targets, radius, side, flags in (
        (200, 80, 80, 500, "--alpha=0.8 --comm-range=90"),
        (500, 200, 60, 500, "--alpha=0.8 --comm-range=70"),
        (1000, 300, 50, 500, "--alpha=0.9 --comm-range=60"),
        (10_000, 2000, 60, 2236, "--alpha=0.9 --comm-range=80"),
    ):
        network = instances.generate("uniform", sensors=sensors, targets=targets, range=radius, side=side)
        trace = solve(network, *flags.split(), "--time-limit=60s")[0].trace
        for seconds in (1, 15, 30):
            print(f"  {max(p.lifetime for p in trace if p.seconds <= seconds):.3f} after {seconds} s", end="")
        print(flush=True)


def hops() -> None:
    """Partial coverage with relays under hop limits, from a generous one to one that cuts the farthest sensors off."""
    for network, flags, limits in (
        (instances.generate("uniform", sensors=500, targets=200, range=60), "--alpha=0.8 --comm-range=70", (10, 7, 5)),
        (wide(), "--alpha=0.9 --comm-range=80", (40, 25)),
    ):
        for limit in limits:
            solve(network, *flags.split(), f"--max-hops={limit}", "--time-limit=60s")


if __name__ == "__main__":
    parts = {
        "wide": sizes,
        "rules": rules,
        "layouts": layouts,
        "hard": hard,
        "relays": relays,
        "hops": hops,
        "dense": lambda: solve(dense(), PARTIAL, "--gap=0.01"),
        "huge": lambda: solve(wide(1_000_000), PARTIAL, "--time-limit=30s"),
    }
    for part in chosen(parts):
        part()
