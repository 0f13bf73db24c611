"""Puts a second core to work while a single solve has to compile its kernels."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path

from instances import Network, Rules
from instances.suites.suite import Algorithm
from solver.generation import effort_parameters
from solver.kernels.compiler import around_compiling

_HELPER = """
import sys
sys.path.insert(0, sys.argv[1])
from solver.algorithms.warm_up import compile_from_the_end
compile_from_the_end(sys.argv[2], has_links=sys.argv[3] == "True")
"""


@contextmanager
def compiling_ahead(algorithm: str, network: Network, rules: Rules) -> Iterator[None]:
    """Inside, the first kernel that has to be compiled starts a process which compiles those that come later.

    There is no such helper on one core, or for a small network that is likely to need none of those kernels.
    """
    helpers: list[subprocess.Popen] = []
    has_links = rules.connected(network)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    is_small = len(network.sensors) <= effort_parameters.DEFAULT.few_sensors and not has_links

    def start_helper() -> AbstractContextManager:
        if not helpers and cores > 1 and not is_small:
            arguments = [str(Path(__file__).parents[2]), Algorithm.parse(algorithm).name, str(has_links)]
            command = [sys.executable, "-P", "-c", _HELPER, *arguments]
            quiet = subprocess.DEVNULL
            helpers.append(subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet))
        return nullcontext()

    around_compiling(start_helper)
    try:
        yield
    finally:
        around_compiling(nullcontext)
        for helper in helpers:
            helper.kill()
            helper.wait()
