"""What the commands say in words."""

import shlex
import textwrap
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from instances import Network, Rules, Solution
from instances.cut_off import explain_cut_off
from instances.errors import counted, listing
from instances.formats.flags import as_flags
from instances.ordering import most_switches
from instances.outages import longest_outage
from instances.reachability import shortfall
from instances.settings import field_rules, route_rules
from instances.solution import OPTIMAL_GAP, relative_gap
from results.limiting import idle_cap, limits_of
from results.reports.changes import change_lines
from results.verification.proof import MOST_FAULTS, Verdict
from results.verification.schedule import Replay

if TYPE_CHECKING:
    from results.verification.timetable import TimetableVerdict

_MOST_NAMED = 4  # they fit on a line
_MOST_LISTED = 10  # faults; the rest are mostly more of the same
_MOST_OFFERED = 20  # ids in a suggested flag; nobody would copy more from a summary
_STOPS = {
    "time limit": "stopped by the time limit",
    "gap": "stopped at the gap asked for",
    "max loss": "keeping the previous plan may have cost lifetime",
    "interrupt": "interrupted",
    "heuristic": "the heuristic ended, and proves nothing itself",
    "precision": "floating-point precision allows no more",
    "solver failure": "CBC or the islands failed again and again",
}
_WRONG_NETWORK = "If the solution is unchanged, check that this is the network that it was solved for."
_WRONG_FLAGS = "A timetable holds no flags, so give the rules and the reading flags that it was solved with."
_THRESHOLDS = {
    "confirmed": "The threshold of auto is confirmed.",
    "given": "The --min-target-time is taken as given: nothing here shows that it is the threshold of auto.",
    "unproved": "The threshold of auto is the best value found, and was not proved.",
}
_SLIVER = 1e-3  # of the lifetime: a shorter cover is hardly worth waking a network for


def describe(network: Network, solution: Solution, width: int) -> str:
    """The summary of a solve: its result, how easy the schedule is to run, and what limits it."""
    stop = f" ({_STOPS[solution.stopped_by]})" if solution.stopped_by else ""
    lines = {"status": solution.status + stop, "because": solution.reason, "reach": shortfall(network)}
    if (cut_off := explain_cut_off(network, solution.rules)) and cut_off not in (solution.reason or ""):
        lines["cut off"] = cut_off
    if solution.schedule:
        lines["lifetime"] = f"{solution.lifetime:.10g}"
    if solution.status != "infeasible" and solution.upper_bound is not None:
        lines["upper bound"] = f"{solution.upper_bound:.10g} (gap {solution.gap:.4%})"
    if (slot := solution.rules.slot) and solution.schedule:
        lines["slots"] = _slots(solution, slot)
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
            f"{counted(len(sizes), 'cover')} of {_span(min(sizes), max(sizes))} sensor{'s' * (max(sizes) != 1)}; "
            f"the shortest lasts {shortest:.4g}, and "
            + (f"a sensor switches at most {counted(switches, 'time')}" if switches else "no sensor switches")
        )
        if not slot and shortest < _SLIVER * solution.lifetime:
            lines["hint"] = "some covers are very short; with --slot D, each lasts a whole multiple of D"
        lines["targets"] = f"each watched for {_span(solution.least_watched, solution.most_watched)}"
        if solution.rules.min_target_time:
            lines["targets"] += f"; required {solution.rules.min_target_time:.6g}"  # type: ignore[operator]
        lines |= _in_service(network, solution)
        limits = limits_of(network, solution)
        lines["weakest"] = _first_few(limits.targets, lambda t: f"{network.targets[t]} (supply {limits.supply[t]:.6g})")
        if limits.sensors:
            worth = _first_few(limits.sensors, lambda s: f"{network.sensors[s]} (+{limits.worth[s]:.3g})")
            lines["batteries"] = f"one more unit of battery adds most lifetime at {worth}"
    if solution.changes:
        lines |= change_lines(solution.changes)
    lines["idling"] = _idling(network, solution)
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
    """What `bench verify` says about a solution."""
    lines = [_rules(network, solution.rules)]
    if verdict.faults:
        return "\n".join([*lines, "Rejected:", *_listed_faults(verdict), _WRONG_NETWORK])
    if solution.status != "infeasible":
        lines.append(f"The schedule is valid, with lifetime {solution.lifetime:.10g}.")
    if verdict.bound == "absent":
        lines.append("The solution claims no bound.")
    elif verdict.bound == "confirmed" and not verdict.doubts:  # beside a doubt, it could be misread
        lines.append(f"{'Infeasibility' if solution.status == 'infeasible' else 'The bound'} is confirmed.")
        if solution.gap and solution.status != "optimal":
            lines.append(f"The status is {solution.status}, with a gap of {solution.gap:.4%}.")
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
        if not verdict.strict:
            lines.append("With --strict, this is a failure.")
    return "\n".join(lines)


def judge_timetable(network: Network, verdict: "TimetableVerdict") -> str:
    """What `bench verify` says about a CSV timetable."""
    solution = verdict.solution
    lines = [_rules(network, solution.rules)]
    if verdict.faults:
        return "\n".join([*lines, "Rejected:", *_listed_faults(verdict), *verdict.notes, _WRONG_FLAGS])
    lines.append(f"The timetable is valid, with lifetime {solution.lifetime:.10g}. It claims no bound.")
    lines += [f"{name.capitalize()}: {text}." for name, text in _in_service(network, solution).items()]
    lines += [f"NOT CHECKED: {doubt}." for doubt in verdict.doubts]
    if verdict.doubts and not verdict.strict:
        lines.append("With --strict, this is a failure.")
    return "\n".join([*lines, *verdict.notes])


def tally(found: Any, runs: int, strict: bool) -> str:
    """What `bench verify` says about a folder of `runs`. It names runs with unconfirmed claims only if `strict`."""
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


def _rules(network: Network, rules: Rules) -> str:
    text = f"Rules: {as_flags(rules.to_dict()) or 'full coverage, and no other'}"
    own = field_rules(network, Rules()) + route_rules(network, Rules())
    return f"{text}; from the network: {', '.join(own)}" if own else text


def _slots(solution: Solution, slot: float) -> str:
    text = f"{round(solution.lifetime / slot)} of {slot:.10g}"
    bound, fractional = solution.upper_bound, solution.fractional_bound
    if solution.status == "optimal" and fractional is not None:
        cost = relative_gap(solution.lifetime, fractional)
        return f"{text}; they cost at most {cost:.2%} of the fractional bound, {fractional:.7g}"
    # The search may have missed a longer schedule in whole slots, so their cost is unknown.
    if solution.status != "optimal" and bound is not None:
        text += f"; the upper bound allows {round(bound / slot)}"
    return text if fractional is None else f"{text}; the fractional bound is {fractional:.7g}"


def _in_service(network: Network, solution: Solution) -> dict[str, str]:
    """The lines on what a running network would notice: the longest outage, and the longest route."""
    lines = {"outage": _outage(network, solution)}
    if solution.rules.connected(network):
        hops = max(routes.hops.max(initial=0) for routes in Replay(network, solution).routes())
        if np.isfinite(hops):  # otherwise the schedule's own check reports the fault
            lines["routes"] = f"at most {counted(int(hops), 'hop')} to a base"
    return lines


def _outage(network: Network, solution: Solution) -> str:
    always = "none, as every target is watched all the time"
    if solution.rules.needed(network) == len(network.targets):
        return always
    duration, target, start, never = longest_outage(network, solution)
    longest = f"the longest is {duration:.6g}, of target {target}, from time {start:.6g}"
    if not never:
        return longest if duration else always
    unwatched = f"{counted(len(never), 'target')} {'is' if len(never) == 1 else 'are'} never watched"
    others = f"of the others, {longest}" if duration else "the others are watched all the time"
    return f"{unwatched} ({listing(never, _MOST_NAMED)}); {others}"


def _idling(network: Network, solution: Solution) -> str | None:
    """Name the weak sensors that cap the lifetime under an idle drain, and offer to leave them out."""
    if (cap := idle_cap(network, solution)) is None:
        return None

    def when(sensor: int) -> str:
        return f"{network.sensors[sensor]} (at {cap.lives[sensor]:.6g})"

    text = f"the first empty battery ends the schedule, and idling alone empties {_first_few(cap.sensors, when)}"
    if cap.removable:
        names = [network.sensors[sensor] for sensor in cap.removable]
        ids = shlex.quote(",".join(names)) if len(names) <= _MOST_OFFERED else "IDS"
        flag = f"add {ids} to --without" if solution.reading.get("without") else f"try --without {ids}"
        whom = f"{len(names)} of them" if cap.removable != cap.sensors else "them" if len(names) > 1 else "it"
        text += f"; no cover uses {whom}, so {flag}"
    return text if cap.next_sensor is None else f"{text}; next would be {when(cap.next_sensor)}"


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
