"""One table for a grid of parameters, with a row for each variant."""

from instances.errors import counted
from results import statistics
from results.comparison import Comparison
from results.reports import known, names, pairs
from results.reports.table import Column, Table

_MOST_PARAMETER_COLUMNS = 4  # if more parameters vary, as in an ablation, most of their cells would be empty


def table(comparison: Comparison) -> Table:
    """Ranked by the runs that are done and then by time or, for a hard suite, by lifetime."""
    timed, is_by_lifetime = comparison.timed, comparison.is_decided_by_lifetime
    order = comparison.lifetime_ranking if is_by_lifetime else timed.ranking
    reference = comparison.baseline or order[0]
    whom = "the baseline" if comparison.baseline else "the first row"
    keys, common = _keys(comparison, order)
    basis = "lifetime" if is_by_lifetime else f"the runs that are {timed.goal}, and then by time"
    notes = [*common, f"The rows are ranked by {basis}. Each has {counted(len(timed.times), 'run')}."]
    if comparison.baseline:
        notes.append(f"The baseline is {comparison.baseline}, in row {order.index(reference) + 1}.")

    columns = [Column(timed.goal, timed.done.sum()[order].tolist(), "d").with_best(max)]
    if comparison.shared.failed.any():
        columns.append(Column("failed", comparison.by_run("failed").sum()[order].tolist(), "d"))
    if not comparison.shared.proved.all() and len(comparison.lifetimes):
        columns.append(Column("mean lifetime", comparison.lifetimes.mean()[order].tolist(), ".3f").with_best(max))
        columns.append(Column("below the longest", comparison.shortfalls.mean()[order].tolist(), ".3%").with_best(min))
    if len(known_gaps := known.gaps_by_label(comparison)):
        columns.append(Column("gap to best known", known_gaps.mean()[order].tolist(), ".3%").with_best(min))
        notes.append(f"{known.NOTE} It is a mean over {counted(len(known_gaps), 'run')}.")
    if timed.shared.done.any():
        seconds = statistics.geometric_mean(timed.times)[order].tolist()
        speed_ups = pairs.speed_up_columns(timed, [(label, reference) for label in order], "geometric mean")
        columns += [Column("seconds", seconds, "time").with_best(min), *speed_ups]
        notes.append(f"Seconds to {timed.finish}, and speed-ups against {whom}, are geometric means.")
        notes += pairs.speed_up_notes(timed, speed_ups)

    others = [label for label in order if label != reference]
    tested = [(label, reference) for label in others]
    tests = pairs.lifetime_ranks(comparison, tested) if is_by_lifetime else pairs.time_ranks(timed, tested)
    family = pairs.family_size(comparison)
    corrected = dict(zip(others, statistics.holm([test.p for test in tests], family), strict=True))
    columns.append(Column("Holm's p", [corrected.get(label) for label in order], "p"))
    notes.append(
        f"Holm's p is of Wilcoxon's signed-rank test of the {'lifetimes' if is_by_lifetime else 'times'} "
        f"against {whom}, corrected for {counted(family, 'test')}."
    )
    caption = f"The algorithms and their parameters on the suite {comparison.name}, from the best to the worst."
    return Table(f"{comparison.name}: ranking", keys, columns, notes, "ranking", caption)


def _keys(comparison: Comparison, order: list[str]) -> tuple[list[Column], list[str]]:
    """The columns that name the rows, with one for each parameter that varies, and notes on those that do not."""
    parts = names.split_labels(comparison)
    ranks = Column("rank", range(1, len(order) + 1), "d")
    notes = [f"Every variant of {stem} has {', '.join(common)}." for stem, common in parts.common.items() if common]
    settings = [dict(setting.split("=", 1) for setting in parts.settings[label]) for label in order]
    varying = sorted({key for own in settings for key in own})
    if len(varying) > _MOST_PARAMETER_COLUMNS:
        return [ranks, Column("algorithm", [parts.name(label) for label in order])], notes
    algorithms = Column("algorithm", [parts.stems[label] + parts.conditions[label] for label in order])
    return [ranks, algorithms, *(Column(key, [own.get(key) for own in settings]) for key in varying)], notes
