"""The verdict on a solution: its problem, its schedule, its bounds and its threshold."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

from instances import Network, Rules, Solution, tolerances
from instances.formats.flags import as_flags
from instances.identity import network_digest, settled
from results.verification.bounds import claims
from results.verification.deadline import Deadline, OutOfTime
from results.verification.schedule import Replay

Standing = Literal["confirmed", "unconfirmed", "rejected", "absent"]
MOST_FAULTS = 1000  # the check of a schedule ends there: describing millions of faults would take minutes
_NO_TIME = ("min_target_time", 0.0)  # the same rule as none


@dataclass(frozen=True)
class Verdict:
    faults: tuple[str, ...]
    bound: Standing  # "unconfirmed" means that the check could not decide, or that the schedule failed first
    # Of `--min-target-time auto`. "given" comes with no proof, and "unproved" does not claim to be the optimum.
    threshold: Standing | Literal["given", "unproved"] = "absent"
    doubts: tuple[str, ...] = ()  # the claims that are neither confirmed nor rejected
    strict: bool = False

    @property
    def ok(self) -> bool:
        return not self.faults and not (self.strict and self.doubts)


def verify(
    network: Network, solution: Solution, *, time_limit: float = 60.0, strict: bool = False, rules: Rules | None = None
) -> Verdict:
    """Check the schedule against the network, and prove the bounds again, with HiGHS where counting does not.

    With `strict`, the verdict is `ok` only if every claim is confirmed. With `rules`, the solution must be of those.
    """
    deadline = Deadline(time_limit)
    if rules is not None:
        rules.check(network)
    verdict = _of_bounds(Replay(network, solution), deadline, tuple(_mismatches(network, solution, rules)))
    if not verdict.faults:
        asked = rules is not None and rules.min_target_time == "auto"
        verdict = _with_threshold(verdict, network, solution, asked, deadline)
    return replace(verdict, strict=strict)


def _mismatches(network: Network, solution: Solution, asked: Rules | None) -> Iterator[str]:
    if solution.network_digest not in (None, digest := solution.network_digest and network_digest(network)):
        yield f"it was solved for the network with the digest {solution.network_digest}, and this one has {digest}"
    if asked is None:
        return
    given = solution.rules
    # A solution from before digests does not say whether its number came from "auto".
    automatic = solution.threshold or solution.threshold_proved is not None or not solution.network_digest
    if asked.min_target_time == "auto" and given.min_target_time is not None and automatic:
        given = replace(given, min_target_time="auto")
    ours, theirs = ({k: v for k, v in settled(network, r).items() if (k, v) != _NO_TIME} for r in (asked, given))
    for name in sorted(ours | theirs):
        if ours.get(name) != theirs.get(name):
            has, wants = (as_flags({name: own[name]}) if name in own else None for own in (theirs, ours))
            solved = f"with {has}" if has else f"without {wants}"
            yield f"it was solved {solved}" + (
                f", not {wants}" if has and wants else ", which was not asked" * bool(has)
            )


def _of_bounds(replay: Replay, deadline: Deadline, mismatches: tuple[str, ...] = ()) -> Verdict:
    if faults := (*mismatches, *replay.faults(MOST_FAULTS)):
        return Verdict(faults, "unconfirmed")
    standing: Standing = "absent"
    doubts: list[str] = []
    for text, counterexample, is_bound in claims(replay, deadline):
        if counterexample is None:
            return Verdict((f"{text} comes with no proof",), "rejected")
        if doubts and not is_bound:
            continue
        try:
            finding = counterexample()
        except OutOfTime:
            finding = "undecided"
        if finding == "found":
            return Verdict((f"{text} does not follow from its proof",), "rejected" if is_bound else standing)
        doubts += [text] * (finding == "undecided")
        if is_bound and standing != "unconfirmed":
            standing = "confirmed" if finding == "none" else "unconfirmed"
    return Verdict((), standing, doubts=tuple(doubts))


def _with_threshold(verdict: Verdict, network: Network, solution: Solution, asked: bool, deadline: Deadline) -> Verdict:
    time, full, proved = solution.rules.min_target_time, solution.threshold, solution.threshold_proved is not False
    if full is None and time in (None, "auto"):
        return verdict
    if full is None and not asked and solution.threshold_proved is None:  # the number is then just a rule
        return verdict if solution.network_digest else replace(verdict, threshold="given")
    text = f"the threshold {time:.9g}" if isinstance(time, float) else "the threshold"
    doubts = (*verdict.doubts, text)  # an unproved one too, since it may make this another problem
    if full is None:
        return replace(verdict, threshold="given" if proved else "unproved", doubts=doubts)
    if not isinstance(time, float) or not tolerances.close(time, full.lifetime):
        faults: tuple[str, ...] = (f"its schedule lasts {full.lifetime:.9g}",)
    elif settled(network, full.rules) != settled(network, solution.rules.at_full_coverage()):
        faults = ("its rules are not those of the solution at full coverage",)
    elif proved and full.status not in ("optimal", "infeasible"):
        faults = (f"it counts as proved, but its status is {full.status}",)
    elif not (faults := (inner := _of_bounds(Replay(network, full), deadline)).faults):
        if proved and not inner.doubts:
            return replace(verdict, threshold="confirmed")
        return replace(verdict, threshold="unconfirmed" if proved else "unproved", doubts=doubts)
    return replace(verdict, faults=tuple(f"{text}: {fault}" for fault in faults), threshold="rejected")
