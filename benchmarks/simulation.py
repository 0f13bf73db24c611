"""Many islands on few cores: the real island and master code runs in turns, on a virtual clock.

Each island has a time line of its own, and is charged the processor time of its calls and a network delay. The
driver is charged its own processor time, and what Ray takes from it for each call. It leaves out
start-up, lost islands, jitter in the network, and that busy cores slow each other.
"""

import pickle
import signal
import time
from collections.abc import Callable
from unittest.mock import patch

from instances import Network, Rules, Solution
from instances.solution import Progress
from instances.suites.suite import Algorithm
from runner.islands.team import Islands
from runner.islands.transport import Handler, Reply, handler_for
from solver.solving import SolveSettings, solve_with

DELAY, BANDWIDTH = 5e-4, 1.25e9  # seconds each way and bytes a second: Ray's round trip of 1 ms, and 10 Gbit/s
CALL = 3e-4  # seconds of the driver for a call and its reply; `islands.py calls` measures it
ISLAND_CALL = CALL  # Ray is taken to cost the island as much


class Simulated:
    def __init__(self) -> None:
        self.handlers: dict[int, Handler] = {}
        self.free_at: dict[int, float] = {}  # when each island's last work ended
        self.due: list[tuple[float, Reply]] = []
        self.shift = -time.process_time()  # the virtual clock, less this process's
        self.common: bytes | None = None  # which the driver stores only once

    def now(self) -> float:
        return time.process_time() + self.shift

    def send(self, member: int, number: int, call: bytes, common: bytes | None) -> None:
        size = len(call) + len(common or b"")
        sent = self.now() + CALL + (len(call) if common == self.common else size) / BANDWIDTH
        self.common = common
        if member not in self.handlers:
            self.handlers[member] = handler_for(member)
        handler = self.handlers[member]
        # The clock now follows the island, which goes on from its last call until this one reaches it.
        arrived = sent + DELAY + size / BANDWIDTH
        self.set_clock(self.free_at.get(member, arrived))
        while handler.has_work and self.now() < arrived:
            handler.go_on()
        self.set_clock(max(self.now(), arrived) + ISLAND_CALL)
        reply = pickle.dumps(handler.handle(pickle.loads(call), common))
        self.free_at[member] = self.now()
        self.due.append((self.now() + DELAY + len(reply) / BANDWIDTH, Reply(member, number, reply)))
        self.set_clock(sent)

    def set_clock(self, seconds: float) -> None:
        self.shift = seconds - time.process_time()

    def receive(self, seconds: float) -> list[Reply]:
        first = min((when for when, _ in self.due), default=float("inf"))
        pause = min(max(first - self.now(), 0), seconds)
        self.shift += pause
        now = self.now()
        replies, self.due = [r for when, r in self.due if when <= now], [entry for entry in self.due if entry[0] > now]
        return replies

    def kill(self, member: int) -> None:
        self.handlers.pop(member, None)

    def close(self) -> None:
        self.handlers.clear()


def simulate(
    network: Network,
    rules: Rules,
    islands: int,
    time_limit: float,
    seed: int,
    suffices: Callable[[Progress], bool] = lambda point: False,
    algorithm: str = "auto",
    gap: float = 0.0,
) -> Solution:
    """Solve until `time_limit`, or until the progress `suffices`. All times are on the virtual clock."""
    interrupted = []

    def interrupt_at_goal(point: Progress) -> None:
        if suffices(point) and not interrupted:
            interrupted.append(point)
            signal.raise_signal(signal.SIGINT)

    transport, team = Simulated(), None
    settings = SolveSettings(Algorithm.parse(algorithm), seed, time_limit, gap, on_progress=interrupt_at_goal)
    with patch("solver.stop.solving_clock", transport.now):
        if islands:
            team = Islands(transport, islands)
            team.begin(network, rules, seed, settings.configured)
            team.wait()
        return solve_with(network, rules, settings, team)
