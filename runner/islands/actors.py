"""Runs the islands and the solver of the master LP as Ray actors, and carries messages to and from them."""

import math
from concurrent.futures import Future
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any

from runner import cluster
from runner.islands.transport import MASTER, Lost, Reply, Shell

# Data that many actors get alike (the problem or a task) goes into Ray's object store once if it has more bytes than
# this. Smaller data is copied into every message.
_MOST_INLINE_BYTES = 50_000
# Ray divides a CPU into this many shares.
_SHARES_OF_A_CPU = 10_000


class Mailbox:
    """Holds the replies that other threads deliver, until the search takes them with `receive`."""

    def __init__(self) -> None:
        self.replies: SimpleQueue[Reply] = SimpleQueue()

    def receive(self, seconds: float) -> list[Reply]:
        try:
            first = self.replies.get(timeout=seconds)
        except Empty:
            return []
        return [first, *(self.replies.get() for _ in range(self.replies.qsize()))]


class Actors(Mailbox):
    """Starts Ray actors and sends them messages: one for each island, and one that solves the master LP.

    The islands are spread over the cluster, and the master's actor runs on the caller's node.
    With `reserved`, the caller already holds CPUs for the islands on its own node, so they run there.
    """

    def __init__(self, islands: int, *, reserved: bool = False) -> None:
        import ray
        from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

        super().__init__()
        self.ray = ray
        self.actor_class = ray.remote(Shell)
        this_node = NodeAffinitySchedulingStrategy(ray.get_runtime_context().get_node_id(), soft=not reserved)
        self.master_options = {"num_cpus": 0, "scheduling_strategy": this_node}
        # An actor that asks for a CPU which is not there waits for ever. So if the islands outnumber the CPUs,
        # each asks for only a fraction of one.
        islands_per_cpu = math.ceil(islands / max(1, sum(cluster.node_cpus().values())))
        cpu_share = _SHARES_OF_A_CPU // islands_per_cpu / _SHARES_OF_A_CPU
        spread = {"num_cpus": cpu_share, "scheduling_strategy": "SPREAD"}
        self.island_options = self.master_options if reserved else spread
        self.actors: dict[int, Any] = {}  # Ray's handles, whose methods it makes at run time
        self.last_common: bytes | None = None
        # `last_common` is the problem or task that was sent last, which many actors get alike. This is what Ray is
        # given for it: the same bytes or, if they are many, a reference to their copy in Ray's object store.
        self.stored_common: object = None

    def send(self, member: int, number: int, message: bytes, common: bytes | None) -> None:
        if member not in self.actors:
            options = self.master_options if member == MASTER else self.island_options
            self.actors[member] = self.actor_class.options(**options).remote(member)
        if common and common != self.last_common:
            self.last_common = common
            self.stored_common = self.ray.put(common) if len(common) > _MOST_INLINE_BYTES else common
        reference = self.actors[member].call.remote(message, self.stored_common if common else None)
        reference.future().add_done_callback(partial(self._deliver, member, number, reference))

    def _deliver(self, member: int, number: int, reference: object, future: Future) -> None:
        """Ray frees a result when its last reference is gone, so the callback holds `reference` until it has run."""
        error = future.exception()
        if error is None:
            self.replies.put(Reply(member, number, future.result()))
        else:
            cause = getattr(error, "cause", None) or error  # Ray wraps an exception that an actor raised
            self.replies.put(Reply(member, number, Lost(cluster.cause_of(cause))))

    def kill(self, member: int) -> None:
        if member in self.actors:
            self.ray.kill(self.actors.pop(member))

    def close(self) -> None:
        for member in list(self.actors):
            self.kill(member)
