"""What more islands buy: the time to the wanted gap, the speed-up and the efficiency."""

from typing import NamedTuple

from results import statistics
from results.comparison import Comparison
from results.reports.table import Column, Table


class Step(NamedTuple):
    """One algorithm on one number of islands."""

    algorithm: str
    islands: int
    runs: int
    done: int
    mean_seconds: float
    speed_up: statistics.Ratio  # against the algorithm's lowest number of islands
    efficiency: float


def steps(comparison: Comparison) -> list[Step]:
    """The steps of each algorithm that ran on several numbers of islands. Only runs that all of them have count."""
    found = []
    for algorithm, runs in comparison.all.sort_values("label", key=comparison.places).groupby("variant", sort=False):
        times = runs.pivot(index=["problem_id", "seed"], columns="islands", values="charged").dropna()
        counts = sorted(times.columns)
        if len(counts) < 2 or times.empty:
            continue
        done = runs.pivot(index=["problem_id", "seed"], columns="islands", values="done").loc[times.index].astype(bool)
        lowest = counts[0]
        for count in counts:
            speed_up = statistics.Ratio(1.0, "")
            if count != lowest:
                _, _, speed_up = statistics.speed_ups(times[[count, lowest]], done[[count, lowest]])
            efficiency = speed_up.value * max(lowest, 1) / max(count, 1)
            found.append(
                Step(str(algorithm), count, len(times), done[count].sum(), times[count].mean(), speed_up, efficiency)
            )
    return found


def table(comparison: Comparison) -> Table | None:
    rows = steps(comparison)
    if not rows:
        return None
    keys = [Column("algorithm", [row.algorithm for row in rows]), Column("islands", [row.islands for row in rows], "d")]
    time_signs = ["≥" if row.done < row.runs else "" for row in rows]
    ratio_signs = [row.speed_up.sign for row in rows]
    heading = "seconds to the gap" if comparison.has_gap else "seconds to the proof"
    columns = [
        Column("runs", [row.runs for row in rows], "d"),
        Column(comparison.goal, [row.done for row in rows], "d"),
        Column(heading, [row.mean_seconds for row in rows], "time", signs=time_signs),
        Column("speed-up", [row.speed_up.value for row in rows], ".2f", signs=ratio_signs),
        Column("efficiency", [row.efficiency for row in rows], ".0%", signs=ratio_signs),
    ]
    notes = [
        "The time is a mean. The speed-up is the time on the fewest islands over this time, and the efficiency "
        "divides it by the ratio of the islands. 0 islands is one process, and counts as 1."
    ]
    if any(time_signs):
        notes.append(comparison.signs_note("figure"))
    caption = f"The time to {comparison.finish} on the suite {comparison.name}, by the number of islands."
    return Table(f"{comparison.name}: speed-up by islands", keys, columns, notes, "scaling", caption)
