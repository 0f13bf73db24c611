"""All that the runner asks of the operating system. Linux has exact ways; elsewhere psutil serves."""

import os
import socket
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import psutil

from runner import machine

SUPPORTED = os.name == "posix"  # a solver and all that it starts are killed as a process group
LINUX = sys.platform == "linux"


def spawn(module: str, *arguments: object, **options: Any) -> tuple[subprocess.Popen, Connection]:
    """Run a module's `main` from this copy of the package, in a session of its own, which Ctrl-C does not reach.

    There, `parent()` gives the other end of the connection, and `sys.argv[2:]` the arguments.
    """
    path = f"sys.path[:0] = {{{str(machine.ROOT)!r}}} - set(sys.path)"
    code = f"import gc, sys; {path}; gc.disable(); from {module} import main; gc.enable(); main()"
    ours, theirs = socket.socketpair()
    with theirs:
        command = [sys.executable, "-P", "-c", code, *map(str, (theirs.fileno(), *arguments))]
        options = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL) | options
        process = subprocess.Popen(command, pass_fds=[theirs.fileno()], start_new_session=True, **options)
    return process, Connection(ours.detach())


def parent() -> Connection:
    os.set_inheritable(handle := int(sys.argv[1]), False)
    return Connection(handle)


def guard(process: subprocess.Popen, scratch: str) -> subprocess.Popen:
    """Kills a spawned process's group and deletes its folder, once its input closes, as when this process dies.

    Ray kills an actor's children along with it, so the guard is a grandchild. Its output closes when it is done.
    """
    script = f'trap "" TERM; exec 3<&0; (read line <&3; kill -s KILL -- -{process.pid}; rm -rf "$0") &'
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    return subprocess.Popen(["/bin/sh", "-c", script, scratch], cwd="/", start_new_session=True, **pipes)


def volunteer_for_oom_kill() -> None:
    """If the machine runs out of memory, the kernel should choose this process."""
    _set("oom_score_adj", "1000")


def reset_peak_memory() -> None:
    _set("clear_refs", "5")


def _set(name: str, value: str) -> None:
    if LINUX:
        with suppress(OSError):
            Path("/proc/self", name).write_text(value)


def peak_memory() -> int:
    """This process's resident bytes: the most since the last reset or, where that is not known, those now."""
    return _sizes("self", "status").get("VmHWM") or psutil.Process().memory_info().rss


def memory(pids: Sequence[int]) -> int:
    """The resident bytes of the processes together. What they share, as forks and libraries do, counts once."""
    if len(pids) > 1 and "Pss_Anon" in _sizes("self", "smaps_rollup"):
        shares = [_sizes(pid, "smaps_rollup") for pid in pids]
        # Shares of files would depend on how many other runs use the same libraries.
        files = max(_sizes(pid, "status").get("RssFile", 0) for pid in pids)
        return files + sum(share.get("Pss_Anon", 0) + share.get("Pss_Shmem", 0) for share in shares)
    own, shared = 0, 0
    for pid in pids:
        with suppress(psutil.Error):
            process = psutil.Process(pid)
            resident = unique = process.memory_info().rss
            with suppress(psutil.AccessDenied):
                unique = process.memory_full_info().uss if len(pids) > 1 else resident
            own, shared = own + unique, max(shared, resident - unique)
    return own + shared


def _sizes(pid: int | str, name: str) -> dict[str, int]:
    lines = machine.read(Path(f"/proc/{pid}/{name}")).splitlines() if LINUX else []
    return {line.partition(":")[0]: int(line.split()[-2]) * 1024 for line in lines if line.endswith(" kB")}
