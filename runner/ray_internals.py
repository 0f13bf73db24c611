"""Every use of what Ray does not promise to keep. tests/runner/test_ray_internals.py holds each against Ray's source.

By default Ray listens on every interface, looks up a route to a public address, and starts a process that probes
cloud metadata addresses even with usage statistics off. No public option stops the probes.
"""

import os
import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

_CLUSTER_MODE = "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"  # "0" binds to loopback, on Linux too
_CONNECT_TRIES = 5  # a second each; with Ray's 20, a wrong address is slow to fail
# A dead node is noticed within two seconds, so that a test need not wait for Ray's default.
VIGILANT = {"health_check_initial_delay_ms": 0, "health_check_period_ms": 500, "health_check_failure_threshold": 3}
AGENTS = ("--dashboard_agent_command", "--runtime_env_agent_command")
AGENT_PORTS = [
    f"{name}_PORT_NAME" for name in ("METRICS_AGENT", "METRICS_EXPORT", "DASHBOARD_AGENT_LISTEN", "RUNTIME_ENV_AGENT")
]

STAND_INS: dict[tuple[str, str], Callable[..., object]] = {
    # This process makes the probes.
    ("ray._private.node:Node", "start_api_server"): lambda self, **options: None,
    # A private Ray neither scales nor forwards logs, and these two processes cost seconds to start and to stop.
    ("ray._private.node:Node", "start_monitor"): lambda self: None,
    ("ray._private.node:Node", "start_log_monitor"): lambda self: None,
    # Ray names the job after the command line, and fails on a file name there that is not UTF-8.
    ("ray._private.utils", "get_entrypoint_name"): lambda: "wsn-bench",
    # It would turn SIGTERM into an exit that saves nothing.
    ("ray._private.utils", "set_sigterm_handler"): lambda sigterm_handler: None,
    # It prints a paragraph about each dead worker, which the runner reports in its own words.
    ("ray._private.worker", "listen_error_messages"): lambda worker, threads_stopped: None,
}


def import_ray(loopback: bool = True) -> ModuleType:
    """Import Ray so that it contacts nobody."""
    os.environ.pop(_CLUSTER_MODE, None)
    os.environ |= {_CLUSTER_MODE: "0"} if loopback else {}
    os.environ["RAY_ENABLE_UV_RUN_RUNTIME_ENV"] = "0"  # or under `uv run` each worker builds an environment
    os.environ["RAY_USAGE_STATS_ENABLED"] = "0"  # they are sent to Ray's makers
    os.environ["RAY_DISABLE_FAILURE_SIGNAL_HANDLER"] = "1"  # or it answers SIGTERM with a stack trace
    os.environ.setdefault("RAY_NUM_REDIS_GET_RETRIES", str(_CONNECT_TRIES))
    ray = import_module("ray")
    replace("ray._private.ray_constants", "ENABLE_RAY_CLUSTER", not loopback)  # in case Ray was imported before
    replace("ray._private.ray_constants", "RAY_DISABLE_FAILURE_SIGNAL_HANDLER", True)
    for (owner, name), stand_in in STAND_INS.items():
        replace(owner, name, stand_in)
    return ray


def replace(owner: str, name: str, value: object) -> None:
    """Refuse a name that Ray no longer has: setting it would do nothing, and Ray would start unpatched."""
    holder = resolve_name(owner)
    if not hasattr(holder, name):
        raise RuntimeError(f"this Ray has no {owner}.{name}; install the version that wsn-bench requires")
    setattr(holder, name, value)


@contextmanager
def _wrapped(owner: str, name: str, wrapper: Callable[..., object]) -> Iterator[None]:
    """Inside, `wrapper` is called in the function's place, with the function as its first argument."""
    original = getattr(resolve_name(owner), name, None)
    replace(owner, name, lambda *arguments, **keywords: wrapper(original, *arguments, **keywords))
    try:
        yield
    finally:
        replace(owner, name, original)


@contextmanager
def private_ray() -> Iterator[None]:
    """Around the life of a Ray that serves this process alone, and whose environment is restored afterwards.

    It has a token of its own, so it needs no home folder. It has no agents, and it is not shut down gently.
    """
    tokens = resolve_name("ray._raylet:AuthenticationTokenLoader").instance()
    os.environ["RAY_AUTH_TOKEN"] = secrets.token_hex(32)
    tokens.reset_cache()
    try:
        with (
            _wrapped("ray._private.services", "start_ray_process", _without_agents),
            _wrapped("ray._private.node:Node", "kill_all_processes", _at_once),
        ):
            yield
    finally:
        tokens.reset_cache()


def _without_agents(start: Callable[..., object], command: list[str], *arguments: Any, **keywords: Any) -> object:
    """The raylet waits a second for two agents, which serve metrics and runtime environments. We use neither.

    It wants a port from each, where -1 means none, and a process that lasts until its standard input closes.
    """
    flags = {word.partition("=")[0]: word.partition("=")[2] for word in command}
    if AGENTS[0] in flags:
        raylet = import_module("ray._raylet")
        for port in AGENT_PORTS:
            raylet.persist_port(flags["--session_dir"], flags["--node_id"], getattr(raylet, port), -1)
        command = [word for word in command if not word.startswith(AGENTS)]
        command += [f'{agent}=/bin/sh -c "read line"' for agent in AGENTS]
    return start(command, *arguments, **keywords)


def _at_once(kill: Callable[..., object], node: object, **options: Any) -> object:
    return kill(node, **options | {"allow_graceful": False})


def folder_option(folder: str) -> dict[str, str]:
    """For `ray.init`: keep its sockets and logs in `folder`, so that they go when that is swept."""
    return {"_temp_dir": folder}


def local_cluster(head: dict[str, object]) -> object:
    """For tests: a cluster on loopback that nodes can join and leave. No public API makes one in a process."""
    import_ray()
    from ray.cluster_utils import Cluster

    return Cluster(True, head_node_args=head | {"include_dashboard": False, "_system_config": dict(VIGILANT)})


def full_after(more_bytes: int) -> dict[str, str]:
    """For tests: the environment in which Ray's memory monitor takes the machine to be full after so many bytes."""
    used = resolve_name("ray._private.utils:get_used_memory")()
    total = resolve_name("ray._common.utils:get_system_memory")()
    return {"RAY_memory_usage_threshold": f"{(used + more_bytes) / total:.4f}"}
