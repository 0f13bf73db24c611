"""Keeping a worker on every CPU that can have one, while nodes come and go."""

import logging
import os
import platform
import time
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any

from instances import InputError
from runner import cluster, machine

_PATIENCE = 30.0  # seconds for the first worker to start
_FALSE_STARTS = 4  # in a row, after which the fault is not bad luck
log = logging.getLogger("wsn_bench")


@dataclass
class Seat:
    actor: Any
    about: dict[str, str] = field(default_factory=dict)  # empty until the worker has started
    jobs: list[Any] = field(default_factory=list)


def _actor_class() -> type:
    class Vetted:
        """A worker's actor, which first checks that its node has the driver's version of wsn-bench.

        The class is local, so that Ray sends its code. A node can then answer even if it has no wsn-bench at all.
        """

        def start(self, version: str, folder: str) -> dict[str, str]:
            import ray

            about = {"host": platform.node(), "node": ray.get_runtime_context().get_node_id()}
            try:
                from runner import machine
                from runner.worker import Worker

                about |= {**machine.description(), "code": machine.code_digest()}
                if not hasattr(machine, "runner_digest") or machine.runner_digest() != version:
                    return about | {"fault": f"it has {about['versions']}"}
            except Exception as error:
                return about | {"fault": repr(error)}
            self.worker = Worker(folder)
            return about

        def run(self, errands: bytes) -> bytes:
            return self.worker.run(errands)

    return Vetted


class Crew:
    """The workers. `calls` has those that are starting or at work, by their pending Ray call. `idle` has the others.

    At any time, all its workers are for runs with one number of islands, and each holds a CPU for each island.
    """

    def __init__(self, stack: ExitStack, address: str | None, workers: int | None, most_islands: int) -> None:
        self.stack = stack
        self.address = address
        self.most = workers
        self.most_islands = most_islands
        self.islands = 0
        self.calls: dict[Any, Seat] = {}
        self.idle: list[Seat] = []
        self.hosts: dict[str, dict[str, str]] = {}  # by node id, as is the next
        self.left_out: dict[str, str] = {}
        self.ray: Any = None
        self.kind: Any = None
        self.false_starts = 0
        self.warned = False

    @property
    def cpus_each(self) -> int:
        return max(self.islands, 1)

    def connect(self, runs: int) -> None:
        """Start or join Ray, unless that is done. A private Ray gets no more CPUs than so many `runs` can use."""
        if not self.ray:
            cpus = min(machine.usable_cpus(), max(self.most_islands, 1) * min(self.most or runs, runs))
            self.stack.enter_context(cluster.connected(self.address, cpus))
            import ray

            self.ray = ray
            self.kind = ray.remote(_actor_class())
            self.started = time.monotonic()
            self.version = machine.runner_digest()
            self.stack.callback(self._dismiss, 0)

    def start(self, runs: int, islands: int) -> None:
        """Have workers for so many `runs` with `islands` each. No worker may be at work."""
        self._dismiss(runs if islands == self.islands else 0)
        self.islands = islands
        self.staff(runs)

    def staff(self, runs: int) -> None:
        """A worker is given runs only once it has started, so one that never gets a CPU holds nothing up."""
        nodes = [cpus for node, cpus in cluster.node_cpus().items() if node not in self.left_out]
        if self.left_out and not self.hosts and not any(nodes):
            raise InputError(next(iter(self.left_out.values())))
        if not self.hosts and not self.warned and time.monotonic() > self.started + _PATIENCE:
            log.info("Still waiting for a worker; are the cluster's CPUs in use?")
            self.warned = True
        each = max(1, min(self.cpus_each, max(nodes, default=1)))
        options = {"num_cpus": each, "scheduling_strategy": "SPREAD", "enable_task_events": False}
        if self.left_out:
            options["label_selector"] = {"ray.io/node-id": f"!in({','.join(self.left_out)})"}
        for _ in range(min(sum(cpus // each for cpus in nodes), runs, self.most or runs) - len(self)):
            actor = self.kind.options(**options).remote()
            self.calls[actor.start.remote(self.version, os.getcwd())] = Seat(actor)

    def __len__(self) -> int:
        return len(self.calls) + len(self.idle)

    def admit(self, seat: Seat, about: dict[str, str]) -> None:
        if "fault" not in about:
            seat.about = self.hosts[about["node"]] = about
            self.idle.append(seat)
            self.false_starts = 0
            return
        self.ray.kill(seat.actor)
        if about["node"] not in self.left_out:
            self.left_out[about["node"]] = text = cluster.other_version(about["host"], about["fault"])
            log.warning("A node is left out: %s.", text)

    def note_false_start(self, error: Exception) -> None:
        self.false_starts += 1
        # A node that dies also takes starting workers with it, but not for long, and with no traceback.
        hopeless = "Traceback" in str(error) or time.monotonic() > self.started + _PATIENCE
        if self.false_starts >= _FALSE_STARTS and hopeless and not self.hosts:
            raise InputError(f"a worker could not start: {cluster.cause_of(error)}")

    def _dismiss(self, keep: int) -> None:
        while len(self) > keep:
            self.ray.kill((self.calls.popitem()[1] if self.calls else self.idle.pop()).actor)
