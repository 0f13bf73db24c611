"""Solving one network with islands."""

from collections.abc import Callable
from contextlib import ExitStack, closing

from instances import Network, Rules, Solution
from instances.errors import whole
from instances.formats.files import PathLike
from instances.solution import Progress
from instances.suites.suite import Algorithm
from runner import cluster, machine
from runner.islands.actors import Actors
from runner.islands.relay import Relay
from runner.islands.team import Islands
from runner.islands.transport import MOST_ISLANDS, Transport
from solver.solving import Settings, solve_with


def solve(
    network: Network,
    rules: Rules | None = None,
    *,
    islands: int,
    address: str | None = None,
    algorithm: str = "auto",
    seed: int = 0,
    time_limit: float | None = None,
    gap: float = 0.0,
    checkpoint: PathLike | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> Solution:
    """As `solver.solve`, with `islands` Ray actors on this machine or on the cluster at `address`.

    The search starts at once, and the islands join it when they are up. They run at their own pace,
    so the same seed may give another schedule of the same lifetime.
    """
    cluster.check_system()
    rules, islands = rules or Rules(), whole("--islands", islands, 1, MOST_ISLANDS)
    settings = Settings(Algorithm.parse(algorithm), seed, time_limit, gap, checkpoint, on_progress)
    settings.check(network, rules, islands=True)
    with ExitStack() as stack:
        team = stack.enter_context(
            closing(Islands(_transport(stack, cluster.chosen_address(address), islands), islands))
        )
        team.begin(network, rules, seed)
        return solve_with(network, rules, settings, team)


def _transport(stack: ExitStack, address: str | None, islands: int) -> Transport:
    if address is None and not cluster.is_connected():
        return Relay(islands, min(islands, machine.usable_cpus()))
    stack.enter_context(cluster.connected(address, 0))
    return Actors(islands)
