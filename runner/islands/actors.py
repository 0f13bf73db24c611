"""The islands and the master as Ray actors, each in a numbered slot with one call at a time."""

import math
from typing import Any

import ray
from ray.exceptions import RayError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from runner import cluster
from runner.islands.island import Island, MasterProcess
from runner.islands.transport import MASTER, Lost

_CPU_GRAIN = 1e4  # Ray counts resources in ten-thousandths


class Actors:
    def __init__(self, islands: int, *, reserved: bool = False) -> None:
        """With `reserved`, the caller holds CPUs for the islands on its own node."""
        here = NodeAffinitySchedulingStrategy(ray.get_runtime_context().get_node_id(), soft=not reserved)
        self.beside = {"num_cpus": 0, "scheduling_strategy": here}
        sharing = math.ceil(islands / max(1, sum(cluster.node_cpus().values())))
        spread = {"num_cpus": int(_CPU_GRAIN / sharing) / _CPU_GRAIN, "scheduling_strategy": "SPREAD"}
        self.placing = self.beside if reserved else spread
        self.actors: dict[int, Any] = {}
        self.calls: dict[Any, int] = {}

    def send(self, slot: int, method: str, *arguments: object) -> None:
        if slot not in self.actors:
            kind, options = (MasterProcess, self.beside) if slot == MASTER else (Island, self.placing)
            self.actors[slot] = ray.remote(kind).options(**options).remote(slot)
        self.calls[getattr(self.actors[slot], method).remote(*arguments)] = slot

    def receive(self, seconds: float) -> list[tuple[int, Any]]:
        replies = []
        for call in ray.wait(list(self.calls), timeout=seconds)[0]:
            try:
                replies.append((self.calls[call], ray.get(call)))
            except RayError as error:
                replies.append((self.calls[call], Lost(cluster.cause_of(getattr(error, "cause", None) or error))))
            del self.calls[call]
        return replies

    def kill(self, slot: int) -> None:
        self.calls = {call: other for call, other in self.calls.items() if other != slot}
        if slot in self.actors:
            ray.kill(self.actors.pop(slot))

    def close(self) -> None:
        for slot in list(self.actors):
            self.kill(slot)
