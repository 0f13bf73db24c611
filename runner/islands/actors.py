"""The islands and the master as actors of the Ray that this process has."""

import math
from concurrent.futures import Future
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any

from runner import cluster
from runner.islands.transport import MASTER, Lost, Reply, Shell

_INLINE = 50_000  # bytes; more go through the object store, once for all islands
_CPU_GRAIN = 1e4  # Ray counts resources in ten-thousandths


class Mailbox:
    """Replies that other threads deliver."""

    def __init__(self) -> None:
        self.replies: SimpleQueue[Reply] = SimpleQueue()

    def receive(self, seconds: float) -> list[Reply]:
        try:
            return [self.replies.get(timeout=seconds), *(self.replies.get() for _ in range(self.replies.qsize()))]
        except Empty:
            return []


class Actors(Mailbox):
    def __init__(self, islands: int, *, reserved: bool = False) -> None:
        """With `reserved`, the caller holds CPUs for the islands on its own node."""
        import ray
        from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

        super().__init__()
        self.ray, self.kind = ray, ray.remote(Shell)
        here = NodeAffinitySchedulingStrategy(ray.get_runtime_context().get_node_id(), soft=not reserved)
        self.beside = {"num_cpus": 0, "scheduling_strategy": here}
        sharing = math.ceil(islands / max(1, sum(cluster.node_cpus().values())))
        spread = {"num_cpus": int(_CPU_GRAIN / sharing) / _CPU_GRAIN, "scheduling_strategy": "SPREAD"}
        self.placing = self.beside if reserved else spread
        self.actors: dict[int, Any] = {}
        self.common: bytes | None = None

    def send(self, slot: int, number: int, call: bytes, common: bytes | None) -> None:
        if slot not in self.actors:
            self.actors[slot] = self.kind.options(**(self.beside if slot == MASTER else self.placing)).remote(slot)
        if common and common is not self.common:
            self.common, self.stored = common, self.ray.put(common) if len(common) > _INLINE else common
        reference = self.actors[slot].call.remote(call, common and self.stored)
        reference.future().add_done_callback(partial(self._deliver, slot, number, reference))

    def _deliver(self, slot: int, number: int, reference: object, future: Future) -> None:
        """`reference` only keeps the result alive until here."""
        error = future.exception()
        cause = getattr(error, "cause", None) or error
        self.replies.put((slot, number, future.result() if cause is None else Lost(cluster.cause_of(cause))))

    def kill(self, slot: int) -> None:
        if slot in self.actors:
            self.ray.kill(self.actors.pop(slot))

    def close(self) -> None:
        for slot in list(self.actors):
            self.kill(slot)
