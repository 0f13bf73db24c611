"""What a report opens with: how many runs were proved, which algorithm wins, and by how much."""

from results.comparison import Comparison


class Headline(str):
    """A sentence of the answer, where other text is a warning."""


def answer(comparison: Comparison, named: bool = True) -> list[Headline]:
    runs = comparison.all
    failed = f"; {runs.failed.sum()} failed" * bool(runs.failed.any())
    lines = [f"{comparison.name}: " * named + f"{runs.proved.sum()} of {len(runs)} runs were proved{failed}."]
    if len(comparison.labels) == 1:
        lines += _alone(comparison)
    elif len(comparison.shared):
        lines += _by_time(comparison) if comparison.shared.proved.any() else _by_lifetime(comparison)
    return list(map(Headline, lines))


def _alone(comparison: Comparison) -> list[str]:
    runs, (label,) = comparison.all, comparison.labels
    times, gaps = runs.seconds[runs.proved], runs.gap[~runs.proved & ~runs.failed].dropna()
    lines = []
    if len(times):
        lines.append(f"A proof took {label} {times.median():.3g} s in the median, and {times.max():.3g} s at most.")
    if len(gaps):
        lines.append(f"The unproved runs ended with gaps of up to {gaps.max():.2%}.")
    return lines


def _by_time(comparison: Comparison) -> list[str]:
    winner, proved = comparison.ranking[0], comparison.proved.sum()
    lines = [f"{winner} wins, with {proved[winner]} of {len(comparison.proved)} proved."]
    for other in comparison.ranking[1:]:
        if proved[other]:
            median, mean, total = comparison.speed_ups(winner, other)
            ratios = f"{median} times as fast in the median, {mean} in the geometric mean and {total} in total"
            lines.append(f"Against {other}, with {proved[other]} proved, it is {ratios}.")
        else:
            lines.append(f"{other} proved none.")
    return lines


def _by_lifetime(comparison: Comparison) -> list[str]:
    means = comparison.by_run("lifetime").fillna(0.0).mean().sort_values(ascending=False, kind="stable")
    listed = ", ".join(f"{label} {mean:.6g}" for label, mean in means.items())
    lead = f"{means.index[0]} wins by lifetime" if means.iloc[0] > means.iloc[1] else "No algorithm wins"
    return [f"{lead}. The mean lifetimes are: {listed}."]
