"""Solves one network with islands."""

import logging
from collections.abc import Callable
from contextlib import ExitStack, closing

from instances import Network, Rules, Solution
from instances.errors import whole
from instances.formats.files import PathLike
from instances.ordering import Order
from instances.solution import Progress
from instances.suites.suite import Algorithm
from runner import cluster, machine
from runner.islands.actors import Actors
from runner.islands.relay import Relay
from runner.islands.transport import MOST_ISLANDS, Transport

log = logging.getLogger("wsn_bench")


def solve(
    network: Network,
    rules: Rules | None = None,
    *,
    islands: int,
    address: str | None = None,
    algorithm: str = "auto",
    heuristic: Callable[..., object] | str | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    gap: float = 0.0,
    checkpoint: PathLike | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    order: Order = "switches",
    previous: Solution | None = None,
    at: float | None = None,
    max_loss: float | None = None,
) -> Solution:
    """As `solver.solve`, with islands that each run the algorithm's GA or your `heuristic`.

    The search starts at once, and the islands join it when they are ready. They run at their own pace, so the same seed
    may give another schedule of the same lifetime. An island that dies is started again. An algorithm that has no GA
    runs without islands. The logger `wsn_bench` warns of both, and of islands that never took part.

    Args:
        islands: How many Ray actors to start.
        address: HOST:PORT of the Ray cluster to join. The default is RAY_ADDRESS, or else the Ray that this process
            already has, or else a private Ray on this machine.

    The other arguments, the result and the errors are those of `solver.solve`.
    """
    cluster.check_system()
    islands = whole("--islands", islands, 1, MOST_ISLANDS)
    address = cluster.chosen_address(address)
    with ExitStack() as stack:
        transport: Transport | None = None
        if address is None and not cluster.is_connected():
            transport = stack.enter_context(closing(Relay(islands, min(islands, machine.usable_cpus()))))
        # Importing the solver is slow. It is done only now, so that a local Ray can start in the background meanwhile.
        from runner.islands.team import Islands
        from solver.deployment import Deployment
        from solver.solving import SolveSettings, plan_with

        deployment = Deployment(order, previous, at, max_loss)
        rules = deployment.rules(rules)
        settings = SolveSettings(Algorithm.parse(algorithm, heuristic), seed, time_limit, gap, checkpoint, on_progress)
        settings.check(network, rules)
        deployment.check(network, rules)
        if not settings.configured.uses_islands:
            stack.close()
            log.warning("%s has no GA for islands to run, so it runs without islands.", settings.algorithm.name)
            settings.configured.warm_up_heuristic(network, rules)
            return plan_with(network, rules, settings, deployment)
        if transport is None:
            stack.enter_context(cluster.connected(address, 0))
            transport = stack.enter_context(closing(Actors(islands)))
        team = Islands(transport, islands)
        absences: list[str | None] = []  # for each search that has ended: which islands took no part in it
        has_begun = False

        def team_for(network: Network, rules: Rules) -> Islands:
            nonlocal has_begun
            if has_begun:  # re-planning has several searches
                absences.append(team.absence)
                team.end()
            team.begin(network, rules, seed, settings.configured)
            has_begun = True
            return team

        settings.configured.warm_up_heuristic(network, rules)
        solution = plan_with(network, rules, settings, deployment, team_for)
        absences.append(team.absence)
        if all(absences):
            log.warning("%s.", absences[0])
        return solution
