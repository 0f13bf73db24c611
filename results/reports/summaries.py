"""What the commands say in words."""

import textwrap
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from instances import Network, Solution
from instances.errors import listing
from instances.solution import OPTIMAL_GAP
from results.limiting import limits_of
from results.verification.proof import Verdict

_MOST_NAMED = 4  # they fit on a line
_STOPS = {
    "time limit": "stopped by the time limit",
    "gap": "stopped at the gap asked for",
    "interrupt": "interrupted",
    "heuristic": "the heuristic ended, and proves nothing itself",
    "precision": "floating-point precision allows no more",
    "solver failure": "CBC or the islands failed again and again",
}
_WRONG_NETWORK = "If the solution is unchanged, check that this is the network that it was solved for."
_BOUNDS = {
    "confirmed": "The bound is confirmed.",
    "unconfirmed": "The bound is unconfirmed: the time limit ended first. Give a longer --time-limit.",
    "absent": "The solution claims no bound.",
}


def describe(network: Network, solution: Solution, width: int) -> str:
    stop = f" ({_STOPS[solution.stopped_by]})" if solution.stopped_by else ""
    lines = {"status": solution.status + stop, "because": solution.reason}
    if solution.schedule:
        lines["lifetime"] = f"{solution.lifetime:.10g}"
    if solution.status != "infeasible":
        lines["upper bound"] = f"{solution.upper_bound:.10g} (gap {solution.gap:.4%})"
    if solution.w_min is not None:
        short = solution.w_min < (solution.w_min_bound or 0) * (1 - OPTIMAL_GAP)
        lines["w_min"] = f"{solution.w_min:.10g}" + (
            f", not proved; at most {solution.w_min_bound:.10g}" if short else ""
        )
    if solution.threshold_proved is False:
        lines["threshold"] = f"{solution.rules.min_target_time:.10g}, the best value found for auto, and not proved"
    if solution.schedule:
        sizes = [len(cover.active) for cover in solution.schedule]
        lines["schedule"] = f"{_count(len(sizes), 'cover')} of {_span(min(sizes), max(sizes))} sensors"
        lines["targets"] = f"each watched for {_span(solution.least_watched, solution.most_watched)}"
        if solution.rules.min_target_time:
            lines["targets"] += f"; required {solution.rules.min_target_time:.6g}"  # type: ignore[operator]
        limits = limits_of(network, solution)
        weakest = np.array(limits.targets, int)[np.argsort(limits.supply[limits.targets], kind="stable")]
        lines["weakest"] = _first_few(
            weakest.tolist(), lambda t: f"{network.targets[t]} (supply {limits.supply[t]:.6g})"
        )
        if limits.sensors:
            worth = _first_few(limits.sensors, lambda s: f"{network.sensors[s]} (+{limits.worth[s]:.3g})")
            lines["batteries"] = f"one more unit of battery adds most lifetime at {worth}"
    counters = solution.statistics
    lines["time"] = (
        f"{solution.seconds:.3f} s with {solution.algorithm}: {_count(counters.columns, 'column')}, "
        f"{_count(counters.ga_calls, 'GA call')}, {_count(counters.exact_calls, 'exact call')}"
    )
    if solution.trace and (useful := solution.trace[-1].island_columns):
        lines["islands"] = f"{' '.join(map(str, useful))} useful columns"
    if counters.restarts:
        lines["restarts"] = f"{counters.restarts}, of islands or of CBC"
    return "\n".join(
        textwrap.fill(
            text, max(width, 30), initial_indent=f"{name:<13}", subsequent_indent=" " * 13, break_on_hyphens=False
        )
        for name, text in lines.items()
        if text
    )


def judge(solution: Solution, verdict: Verdict) -> str:
    if not verdict.ok:
        return "\n".join(["Rejected:", *(f"  {fault}" for fault in verdict.faults), _WRONG_NETWORK])
    if solution.status == "infeasible":
        return _BOUNDS[verdict.bound].replace("The bound", "Infeasibility")
    return f"The schedule is valid, with lifetime {solution.lifetime:.10g}.\n{_BOUNDS[verdict.bound]}"


def rejection(run: Any, fault: str) -> str:
    return f"Rejected {run.run_id} ({run.instance}, {run.algorithm}): {fault}"


def tally(counts: Mapping[str, int], runs: int) -> str:
    """Of a folder's verdicts, counted by the standing of the bound."""
    valid, failed = sum(counts.values()) - counts["rejected"], runs - sum(counts.values())
    return (
        f"{_count(runs, 'run')}: {valid} valid, {counts['rejected']} rejected, {failed} failed earlier.\n"
        f"Bounds: {counts['confirmed']} confirmed, {counts['unconfirmed']} unconfirmed within the time limit."
    )


def _first_few(indices: list[int], name: Callable[[int], str]) -> str:
    named = [name(index) for index in indices[:_MOST_NAMED]]
    return listing(named + [""] * (len(indices) - len(named)), _MOST_NAMED)


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def _span(low: float | None, high: float | None) -> str:
    return " to ".join(dict.fromkeys([f"{low:.6g}", f"{high:.6g}"]))
