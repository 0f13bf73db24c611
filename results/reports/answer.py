"""What a report opens with: how many runs were proved, which algorithm wins, and by how much."""

from results.comparison import Comparison


class Headline(str):
    """A sentence of the answer, where other text is a warning."""


def answer(comparison: Comparison, named: bool = True) -> list[Headline]:
    runs = comparison.all
    goal = f"proved to be {comparison.goal} of the optimum" if comparison.has_gap else "proved"
    failed = f"; {runs.failed.sum()} failed" * bool(runs.failed.any())
    total = "1 run was" if len(runs) == 1 else f"{len(runs)} runs were"
    lines = [f"{comparison.name}: " * named + f"{runs.done.sum()} of {total} {goal}{failed}."]
    if len(comparison.labels) == 1:
        lines += _alone(comparison)
    elif len(comparison.shared):
        lines += _by_time(comparison) if comparison.shared.done.any() else _by_lifetime(comparison)
    if runs.islands.nunique() == 1 and (count := int(runs.islands.iloc[0])):  # otherwise the labels say it
        lines.append(f"Every run had {count} island{'s' * (count > 1)}.")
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


def _by_time(comparison: Comparison) -> list[str]:
    winner = comparison.ranking[0]
    done = comparison.done.sum()
    lines = [f"{winner} wins, with {done[winner]} of {len(comparison.done)} {comparison.goal}."]
    for other in comparison.ranking[1:]:
        if done[other]:
            median, mean, total = comparison.speed_ups(winner, other)
            ratios = f"{median} times as fast in the median, {mean} in the geometric mean and {total} in total"
            lines.append(f"Against {other}, with {done[other]} {comparison.goal}, it is {ratios}.")
        else:
            lines.append(f"{other} never reached the gap." if comparison.has_gap else f"{other} proved none.")
    return lines


def _by_lifetime(comparison: Comparison) -> list[str]:
    means = comparison.by_run("lifetime").fillna(0.0).mean().sort_values(ascending=False, kind="stable")
    listed = ", ".join(f"{label} {mean:.6g}" for label, mean in means.items())
    lead = f"{means.index[0]} wins by lifetime" if means.iloc[0] > means.iloc[1] else "No algorithm wins"
    return [f"{lead}. The mean lifetimes are: {listed}."]
