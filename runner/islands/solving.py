"""Solving one network with islands."""

import logging
from collections.abc import Callable
from contextlib import closing

from instances import Network, Rules, Solution
from instances.errors import whole
from instances.formats.files import PathLike
from instances.solution import Progress
from instances.suites.suite import Algorithm
from runner import cluster, machine
from runner.islands.team import Islands
from solver.algorithms.warm_up import warm_up
from solver.solving import Settings, solve_with

MOST_ISLANDS = 1024
log = logging.getLogger("wsn_bench")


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

    Islands run at their own pace, so the same seed may give another schedule of the same lifetime.
    """
    rules, islands = rules or Rules(), whole("--islands", islands, 1, MOST_ISLANDS)
    settings = Settings(Algorithm.parse(algorithm), seed, time_limit, gap, checkpoint, on_progress)
    settings.check(network, rules, islands=True)
    warm_up("auto", rules)
    log.info("Starting the islands, which is not timed.")
    with cluster.connected(cluster.chosen_address(address), min(islands, machine.usable_cpus())):
        from runner.islands.actors import Actors

        with closing(Islands(Actors(islands), islands)) as team:
            team.begin(network, rules, seed)
            team.wait()
            return solve_with(network, rules, settings, team)
