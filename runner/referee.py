"""The check of what a user's solver claims. It uses HiGHS, so it never runs in that solver's process."""

from dataclasses import replace

from instances import InputError, Network, Solution
from instances.identity import stamp
from instances.solution import Status
from results import verify
from results.verification.schedule import Replay

_PROOF_SECONDS = 60.0  # for checking a bound


def checked(network: Network, claimed: Solution) -> Solution:
    """The solution without the bounds that `verify` cannot confirm. Raises InputError if a claim is false."""
    rules = claimed.rules
    solution = replace(claimed, threshold=None, least_watched=None, most_watched=None, **stamp(network, rules))
    unproved: Status = "feasible" if solution.lifetime else "unknown"
    # The solve behind `min_target_time="auto"` was cut short, so the true threshold may be higher, and nothing is
    # optimal. Under fairness, a bound at this threshold need not even hold for the true one.
    if solution.threshold_proved is False:
        proof = None if rules.fair else solution.proof
        solution = replace(solution, status=unproved, stopped_by="time limit", proof=proof)
    modest = replace(solution, status=unproved, upper_bound=None, proof=None, w_min_bound=None, w_min_proof=None)
    modest = replace(modest, fractional_bound=None)
    verdict = verify(network, solution if solution.proof else modest, time_limit=_PROOF_SECONDS)
    if not verdict.ok:
        raise InputError("; ".join(verdict.faults))
    replay = Replay(network, modest)
    return replace(
        solution if verdict.bound == "confirmed" and solution.proof else modest,
        w_min=replay.w_min if rules.fair and solution.lifetime else None,
        threshold=claimed.threshold,
        least_watched=float(replay.watch_times.min()),
        most_watched=float(replay.watch_times.max()),
    )
