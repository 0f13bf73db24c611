"""What a report opens with: how many runs were proved, which algorithm wins, and by how much."""

from instances.errors import counted
from results.comparison import Comparison


class Headline(str):
    """A sentence of the answer, where other text is a warning."""


def answer(comparison: Comparison, named: bool = True) -> list[Headline]:
    runs = comparison.all
    goal = f"proved to be {comparison.goal} of the optimum" if comparison.has_gap else "proved"
    failed = f"; {runs.failed.sum()} failed" * bool(runs.failed.any())
    total = counted(len(runs), "run was", "runs were")
    lines = [f"{comparison.name}: " * named + f"{runs.done.sum()} of {total} {goal}{failed}."]
    if len(comparison.labels) == 1:
        lines += _alone(comparison)
    elif len(comparison.shared):
        timed = comparison.timed
        if comparison.is_decided_by_lifetime:
            lines += _by_lifetime(comparison)
        elif timed.shared.done.any():
            winner = timed.ranking[0]
            lines.append(f"{winner} wins, with {timed.done[winner].sum()} of {len(timed.done)} {timed.goal}.")
        if timed.shared.done.any():
            if timed is not comparison:
                lines.append(f"The times that are compared are those to {timed.finish}.")
            lines += _speed_ups(timed)
    if runs.islands.nunique() == 1 and (count := int(runs.islands.iloc[0])):  # otherwise the labels say it
        lines.append(f"Every run had {counted(count, 'island')}.")
    return list(map(Headline, lines))


def _alone(comparison: Comparison) -> list[str]:
    runs, (label,) = comparison.all, comparison.labels
    times, gaps = runs.seconds[runs.done], runs.gap[~runs.done & ~runs.failed].dropna()
    lines = []
    if len(times):
        task = "Reaching the gap" if comparison.has_gap else "A proof"
        lines.append(f"{task} took {label} {times.median():.3g} s in the median, and {times.max():.3g} s at most.")
    if len(gaps):
        rest = "The runs that missed the gap" if comparison.has_gap else "The unproved runs"
        lines.append(f"{rest} ended with gaps of up to {gaps.max():.2%}.")
    return lines


def _speed_ups(timed: Comparison) -> list[str]:
    """A sentence for each pair of the table of speed-ups or, for a grid of parameters, for the first."""
    done = timed.done.sum()
    verb = "reached the gap in" if timed.has_gap else "proved"
    pairs = timed.pairs(timed.ranking)
    lines = []
    for label, other in pairs[:1] if timed.is_grid else pairs:
        if not done[label] or (not done[other] and not timed.baseline):
            lines.append(f"{other if done[label] else label} {verb} none of the runs.")
            continue
        median, mean, total = timed.speed_ups(label, other)
        line = f"{label} is {median} times as fast as {other} in the median, "
        line += f"{mean} in the geometric mean and {total} in total."
        for name in (label, other):
            if done[name] < len(timed.done):
                line += f" {name} {verb} {done[name]} of the {counted(len(timed.done), 'run')}."
        lines.append(line)
    return lines


def _by_lifetime(comparison: Comparison) -> list[str]:
    winner, *others = comparison.lifetime_ranking
    shortfalls, means = comparison.shortfalls.mean(), comparison.lifetimes.mean()
    lead = (
        f"{winner} wins by lifetime" if shortfalls[winner] < shortfalls[others[0]] else "No algorithm wins by lifetime"
    )
    listed = [winner, *(others[:1] if comparison.is_grid else others)]
    return [f"{lead}. The mean lifetime is {', '.join(f'{means[label]:.6g} for {label}' for label in listed)}."]
