"""What the commands say in words."""

import textwrap
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from instances import Network, Rules, Solution
from instances.errors import counted, listing
from instances.formats.flags import as_flags
from instances.ordering import most_switches
from instances.reachability import shortfall
from instances.settings import field_rules
from instances.solution import OPTIMAL_GAP, relative_gap
from results.limiting import limits_of
from results.verification.proof import MOST_FAULTS, Verdict

_MOST_NAMED = 4  # they fit on a line
_MOST_LISTED = 10  # faults; the rest are mostly more of the same
_STOPS = {
    "time limit": "stopped by the time limit",
    "gap": "stopped at the gap asked for",
    "interrupt": "interrupted",
    "heuristic": "the heuristic ended, and proves nothing itself",
    "precision": "floating-point precision allows no more",
    "solver failure": "CBC or the islands failed again and again",
}
_WRONG_NETWORK = "If the solution is unchanged, check that this is the network that it was solved for."
_THRESHOLDS = {
    "confirmed": "The threshold of auto is confirmed.",
    "given": "The --min-target-time is taken as given: nothing here shows that it is the threshold of auto.",
    "unproved": "The threshold of auto is the best value found, and was not proved.",
}
_SLIVER = 1e-3  # of the lifetime: a shorter cover is hardly worth waking a network for


def describe(network: Network, solution: Solution, width: int) -> str:
    stop = f" ({_STOPS[solution.stopped_by]})" if solution.stopped_by else ""
    lines = {"status": solution.status + stop, "because": solution.reason, "reach": shortfall(network)}
    if solution.schedule:
        lines["lifetime"] = f"{solution.lifetime:.10g}"
    if solution.status != "infeasible" and solution.upper_bound is not None:
        lines["upper bound"] = f"{solution.upper_bound:.10g} (gap {solution.gap:.4%})"
    if (slot := solution.rules.slot) and solution.schedule:
        lines["slots"] = f"{round(solution.lifetime / slot)} of {slot:.10g}"
        if (fractional := solution.fractional_bound) is not None:
            cost = relative_gap(solution.lifetime, fractional)
            lines["slots"] = f"{lines['slots']}; they cost at most {cost:.2%} of the fractional bound, {fractional:.7g}"
    if solution.w_min is not None:
        short = solution.w_min < (solution.w_min_bound or 0) * (1 - OPTIMAL_GAP)
        lines["w_min"] = f"{solution.w_min:.10g}" + (
            f", not proved; at most {solution.w_min_bound:.10g}" if short else ""
        )
    if solution.threshold_proved is False:
        lines["threshold"] = f"{solution.rules.min_target_time:.10g}, the best value found for auto, and not proved"
    if solution.schedule:
        sizes = [len(cover.active) for cover in solution.schedule]
        shortest, switches = min(cover.duration for cover in solution.schedule), most_switches(solution)
        lines["schedule"] = (
            f"{counted(len(sizes), 'cover')} of {_span(min(sizes), max(sizes))} sensors; the shortest lasts "
            f"{shortest:.4g}, and "
            + (f"a sensor switches at most {counted(switches, 'time')}" if switches else "no sensor switches")
        )
        if not slot and shortest < _SLIVER * solution.lifetime:
            lines["hint"] = "some covers are very short; with --slot D, each lasts a whole multiple of D"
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
    call = "heuristic call" if ",heuristic=" in (solution.algorithm or "") else "GA call"
    lines["time"] = (
        f"{solution.seconds:.3f} s with {solution.algorithm}: {counted(counters.columns, 'column')}, "
        f"{counted(counters.ga_calls, call)}, {counted(counters.exact_calls, 'exact call')}"
    )
    if solution.trace and (useful := solution.trace[-1].island_columns):
        lines["islands"] = _island_covers(useful)
    if counters.restarts:
        lines["restarts"] = f"{counters.restarts}, of islands or of CBC"
    return "\n".join(
        textwrap.fill(
            text, max(width, 30), initial_indent=f"{name:<13}", subsequent_indent=" " * 13, break_on_hyphens=False
        )
        for name, text in lines.items()
        if text
    )


def judge(network: Network, solution: Solution, verdict: Verdict) -> str:
    lines = [f"Rules: {as_flags(solution.rules.to_dict()) or 'full coverage, and no other'}"]
    if own := field_rules(network, Rules()):
        lines[0] += f"; from the network: {', '.join(own)}"
    if verdict.faults:
        return "\n".join([*lines, "Rejected:", *_listed_faults(verdict), _WRONG_NETWORK])
    if solution.status != "infeasible":
        lines.append(f"The schedule is valid, with lifetime {solution.lifetime:.10g}.")
    if verdict.bound == "absent":
        lines.append("The solution claims no bound.")
    elif verdict.bound == "confirmed" and not verdict.doubts:  # beside a doubt, it could be misread
        lines.append(f"{'Infeasibility' if solution.status == 'infeasible' else 'The bound'} is confirmed.")
        lines += (
            [f"The status is {solution.status}, with a gap of {solution.gap:.4%}."]
            if solution.gap and solution.status != "optimal"
            else []
        )
    if verdict.threshold in _THRESHOLDS:
        lines.append(_THRESHOLDS[verdict.threshold])
    if verdict.doubts:
        lines.append(
            f"NOT PROVED: {' and '.join(verdict.doubts)} {'is' if len(verdict.doubts) == 1 else 'are'} unconfirmed."
        )
        if solution.status in ("optimal", "infeasible"):
            lines.append(f"Nothing here shows that the status {solution.status} is true.")
        if "unconfirmed" in (verdict.bound, verdict.threshold):
            lines.append("The check could not decide in its time. A longer --time-limit may help.")
        lines += [] if verdict.strict else ["With --strict, this is a failure."]
    return "\n".join(lines)


def tally(found: Any, runs: int, strict: bool) -> str:
    """Of a folder of `runs`. A run with an unconfirmed claim is named only if that is a failure."""
    named = [("Rejected", found.rejected), ("Unconfirmed", found.doubtful if strict else [])]
    lines = [f"{word} {r.run_id} ({r.instance}, {r.algorithm}): {text}" for word, own in named for r, text in own]
    lines += [
        f"{counted(runs, 'run')}: {found.done - found.failed} valid, {found.failed} rejected, "
        f"{runs - found.done} failed earlier.",
        f"Bounds: {found.counts['confirmed']} confirmed, "
        f"{found.counts['unconfirmed']} unconfirmed within the time limit.",
    ]
    if found.unproved_thresholds:
        lines.append(f"In {counted(found.unproved_thresholds, 'run')}, the threshold of auto was not proved.")
    if found.doubtful:
        hint = "" if strict else " With --strict, that is a failure, and they are named."
        lines.append(f"NOT PROVED: a claim is unconfirmed in {counted(len(found.doubtful), 'run')}.{hint}")
    return "\n".join(lines)


def _listed_faults(verdict: Verdict) -> list[str]:
    lines = [f"  {fault}" for fault in verdict.faults[:_MOST_LISTED]]
    if rest := len(verdict.faults) - len(lines):
        lines.append(f"  and {'at least ' * (len(verdict.faults) >= MOST_FAULTS)}{rest} more")
    return lines


def _first_few(indices: list[int], name: Callable[[int], str]) -> str:
    named = [name(index) for index in indices[:_MOST_NAMED]]
    return listing(named + [""] * (len(indices) - len(named)), _MOST_NAMED)


def _island_covers(used: Sequence[int]) -> str:
    """`used` has, for each island, the number of its covers that the master used."""
    if not any(used):
        return "the master used none of their covers; a short solve can end before they are up"
    each = ", ".join(f"{count} from island {island}" for island, count in enumerate(used))
    return f"the master used {counted(sum(used), 'cover')} of theirs: {each}"


def _span(low: float | None, high: float | None) -> str:
    return " to ".join(dict.fromkeys([f"{low:.6g}", f"{high:.6g}"]))
