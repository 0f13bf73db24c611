"""Every use of what Ray does not promise to keep. tests/runner/test_ray_internals.py holds each against Ray's source.

By default Ray listens on every interface, looks up a route to a public address, and starts a process that probes
cloud metadata addresses even with usage statistics off. No public option stops the probes.
"""

import os
from collections.abc import Callable
from importlib import import_module
from pkgutil import resolve_name
from types import ModuleType

_CLUSTER_MODE = "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"  # "0" binds to loopback, on Linux too
_CONNECT_TRIES = 5  # a second each; with Ray's 20, a wrong address is slow to fail
# A dead node is noticed within two seconds, so that a test need not wait for Ray's default.
VIGILANT = {"health_check_initial_delay_ms": 0, "health_check_period_ms": 500, "health_check_failure_threshold": 3}

STAND_INS: dict[tuple[str, str], Callable[..., object]] = {
    # This process makes the probes.
    ("ray._private.node:Node", "start_api_server"): lambda self, **options: None,
    # A private Ray neither scales nor forwards logs, and these two processes cost seconds to start and to stop.
    ("ray._private.node:Node", "start_monitor"): lambda self: None,
    ("ray._private.node:Node", "start_log_monitor"): lambda self: None,
    # Ray names the job after the command line, and fails on a file name there that is not UTF-8.
    ("ray._private.utils", "get_entrypoint_name"): lambda: "wsn-bench",
    # It prints a paragraph about each dead worker, which the runner reports in its own words.
    ("ray._private.worker", "listen_error_messages"): lambda worker, threads_stopped: None,
}


def import_ray(loopback: bool = True) -> ModuleType:
    """Import Ray so that it contacts nobody."""
    os.environ.pop(_CLUSTER_MODE, None)
    os.environ |= {_CLUSTER_MODE: "0"} if loopback else {}
    os.environ["RAY_ENABLE_UV_RUN_RUNTIME_ENV"] = "0"  # or under `uv run` each worker builds an environment
    os.environ["RAY_USAGE_STATS_ENABLED"] = "0"  # they are sent to Ray's makers
    os.environ.setdefault("RAY_NUM_REDIS_GET_RETRIES", str(_CONNECT_TRIES))
    ray = import_module("ray")
    replace("ray._private.ray_constants", "ENABLE_RAY_CLUSTER", not loopback)  # in case Ray was imported before
    for (owner, name), stand_in in STAND_INS.items():
        replace(owner, name, stand_in)
    return ray


def replace(owner: str, name: str, value: object) -> None:
    """Refuse a name that Ray no longer has: setting it would do nothing, and Ray would start unpatched."""
    holder = resolve_name(owner)
    if not hasattr(holder, name):
        raise RuntimeError(f"this Ray has no {owner}.{name}; install the version that wsn-bench requires")
    setattr(holder, name, value)


def folder_option(folder: str) -> dict[str, str]:
    """For `ray.init`: keep its sockets and logs in `folder`, so that they go when that is swept."""
    return {"_temp_dir": folder}


def local_cluster(head: dict[str, object]) -> object:
    """For tests: a cluster on loopback that nodes can join and leave. No public API makes one in a process."""
    import_ray()
    from ray.cluster_utils import Cluster

    return Cluster(True, head_node_args=head | {"include_dashboard": False, "_system_config": dict(VIGILANT)})
