"""The gaps of the suite `combinations`, in one process:  python benchmarks/combinations.py [SECONDS] [SENSORS]...

Each run gets SECONDS (2), and one that then ends above 10% is run again until it is within that, or for 60 s.
"""

import sys

from instances.suites.lookup import find_suite
from solver import solve

WANTED, LONGEST = 0.1, 60


def cell(case, seconds: float) -> str:
    network = case.instance.load()
    solution = solve(network, case.rules, time_limit=seconds)
    if again := solution.stopped_by is not None and solution.gap > WANTED:
        solution = solve(network, case.rules, time_limit=LONGEST, gap=WANTED)
    text = (
        "∅" if solution.status == "infeasible" else "0" if solution.status == "optimal" else f"{solution.gap * 100:.1f}"
    )
    print(case.subgroup, network, text, f"{solution.seconds:.1f} s", file=sys.stderr, flush=True)
    return f"**{text}**" if again else text


if __name__ == "__main__":
    seconds, sizes = float(sys.argv[1]) if sys.argv[1:] else 2, [*map(int, sys.argv[2:])] or [50, 200, 500]
    cells: dict[tuple[str, str], list[str]] = {}
    for case in find_suite("combinations").cases:
        if case.parameters["sensors"] in sizes:
            names = case.subgroup.split("+")
            cells.setdefault((names[-1], names[0]), []).append(cell(case, seconds))
    rules = [row for row, column in cells if row == column]
    print(f"| | {' | '.join(rules)} |\n|:--|{'--:|' * len(rules)}")
    for row in rules:
        texts = ["0" if set(own := cells.get((row, column), [])) == {"0"} else " / ".join(own) for column in rules]
        print(f"| {row} | {' | '.join(texts)} |")
