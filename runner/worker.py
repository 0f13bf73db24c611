"""The actor that holds a worker's CPUs, and enforces the limits that Ray does not.

It solves nothing itself. Runs go to a child process, so a solver's crash is an ordinary result here, and the
death of this actor always means that the cluster failed.
"""

import math
import os
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import suppress
from multiprocessing.connection import Connection

import psutil
import ray

from results.schema import Record
from runner import machine
from runner.job import Job, Plugin, failure

_POLL = 0.025  # seconds between looks at the memory
_IMPORT_SECONDS = 30.0  # for a user's file, beyond the time limit
_MOST_CHILDREN = 3


def grace(time_limit: float) -> float:
    """How long a solver may overrun its time limit before it is killed."""
    return min(2 + 0.05 * time_limit, 30.0)


class Worker:
    def __init__(self, folder: str) -> None:
        self.folder = folder if os.path.isdir(folder) else tempfile.gettempdir()
        # A user's solver gets a process of its own, so that what it leaves in memory is charged to no other.
        self.children: dict[Plugin | None, _Child] = {}

    def describe(self) -> dict[str, str]:
        return {**machine.description(), "code": machine.code_digest(), "node": ray.get_runtime_context().get_node_id()}

    def run(self, jobs: list[Job]) -> list[Record]:
        return [self._run(job) for job in jobs]

    def _run(self, job: Job) -> Record:
        child = self._child_for(job.method.plugin)
        record, reusable = child.run(job)
        limit = job.method.memory_limit
        peak = record.run["peak_memory"] = max(record.run.get("peak_memory", 0), child.peak) or None
        if limit and peak and peak > limit:
            text = f"it used {peak / 2**20:.0f} MiB, and the limit is {limit / 2**20:.0f} MiB"
            record = Record(failure("out_of_memory", text, peak_memory=peak, seconds=record.run.get("seconds")))
            reusable = False
        if not reusable or (job.method.plugin and child.descendants()):
            self.children.pop(job.method.plugin).kill()
        if record.run["status"] == "out_of_memory" and child.runs > 1:  # earlier runs may have held that memory
            return self._run(job)
        return record

    def _child_for(self, plugin: Plugin | None) -> "_Child":
        child = self.children.pop(plugin, None)
        if child and child.process.poll() is not None:  # it died between runs, which is no run's fault
            child.kill()
            child = None
        if len(self.children) >= _MOST_CHILDREN:
            self.children.pop(next(iter(self.children))).kill()  # the one used longest ago
        self.children[plugin] = child or _Child(self.folder)
        return self.children[plugin]


class _Child:
    def __init__(self, folder: str) -> None:
        ours, theirs = socket.socketpair()
        self.output = tempfile.TemporaryFile("a+b")  # noqa: SIM115 (closed by `kill`)
        command = machine.launcher("runner.execution")
        with theirs:
            self.process = subprocess.Popen(
                [*command, str(theirs.fileno()), ray.get_runtime_context().gcs_address],
                cwd=folder,
                env=os.environ | machine.ONE_THREAD,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=self.output,
                pass_fds=[theirs.fileno()],
                start_new_session=True,
            )
        self.connection = Connection(ours.detach())
        # However this actor dies, its end of the pipe closes, and the shell kills the child's whole group.
        script = f"read line; kill -s KILL -- -{self.process.pid}"
        self.guard = subprocess.Popen(["/bin/sh", "-c", script], stdin=subprocess.PIPE, cwd="/", start_new_session=True)
        self.peak = self.runs = 0

    def run(self, job: Job) -> tuple[Record, bool]:
        """The record, and whether the process is fit for another run."""
        limit, memory = job.method.time_limit or math.inf, job.method.memory_limit
        allowed = dict.fromkeys(["preparing", "solving"], limit + grace(limit)) | {"importing": limit + _IMPORT_SECONDS}
        phase, since, helpers, self.peak = "starting", time.monotonic(), [], 0
        self.runs += 1
        self.output.truncate(0)
        try:
            self.connection.send(job)
            while True:
                if self.connection.poll(_POLL if memory else 0.2):
                    kind, *content = self.connection.recv()
                    if kind == "record":
                        return content[0], content[1]
                    (phase, helpers), since = content, time.monotonic()
                    continue
                if self.process.poll() is not None:  # a child of its own may still hold the pipe open
                    raise EOFError
                seconds = time.monotonic() - since
                if seconds > allowed.get(phase, math.inf):
                    text = f"still {phase} after {seconds:.1f} s, with a limit of {limit:g} s, so it was killed"
                    return Record(failure("timeout", text, seconds=seconds)), False
                if memory and phase in allowed:
                    self.peak = max(self.peak, self._memory(helpers))
                    if self.peak > memory:
                        return Record({"seconds": seconds}), False
        except (EOFError, OSError):
            return Record(self._death(time.monotonic() - since)), False

    def _death(self, seconds: float) -> dict:
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(2)
        code = self.process.returncode or 0
        if code in (-signal.SIGKILL, -signal.SIGTERM):
            time.sleep(1)  # if the node is going down, this actor goes too, and the run is done again
        cause = f"was killed by {signal.Signals(-code).name}" if code < 0 else f"exited with code {code}"
        self.output.seek(max(0, self.output.seek(0, os.SEEK_END) - 50_000))
        output = self.output.read().decode(errors="replace").split("\nExtension modules:")[0].strip()[-2000:]
        return failure("crashed", f"{output}\nthe solver's process {cause}".strip(), seconds=seconds)

    def descendants(self) -> list[psutil.Process]:
        with suppress(psutil.Error):
            return psutil.Process(self.process.pid).children(recursive=True)
        return []

    def _memory(self, helpers: list[int]) -> int:
        total = 0
        for pid in filter(None, (self.process.pid, *helpers, *(child.pid for child in self.descendants()))):
            with suppress(psutil.Error):
                total += psutil.Process(pid).memory_info().rss
        return total

    def kill(self) -> None:
        for process in self.descendants():  # some may have left the group
            with suppress(psutil.Error):
                process.kill()
        self.guard.communicate()
        self.process.wait()
        self.connection.close()
        self.output.close()
