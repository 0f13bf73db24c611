"""Ray still has, and still uses, whatever runner/ray_internals.py relies on. Nothing here starts Ray.

The tests read Ray's source, because another test may have patched the Ray of this process.
"""

import ast
import inspect
import json
import os
import re
import subprocess
import sys
from functools import cache
from importlib.metadata import distribution
from pathlib import Path

import pytest
from support import ROOT

from runner import ray_internals

RAY = Path(distribution("ray").locate_file("ray"))
# For each function that is replaced: its parameters, and the function of Ray's that uses it.
ORIGINALS = {
    "start_api_server": ("self include_dashboard raise_on_failure gcs_is_passive", "node", "start_head_processes"),
    "start_monitor": ("self", "node", "start_head_processes"),
    "start_log_monitor": ("self", "node", "start_ray_processes"),
    "get_entrypoint_name": ("", "worker", "init"),
    "set_sigterm_handler": ("sigterm_handler", "worker", "init"),
    "listen_error_messages": ("worker threads_stopped", "worker", "connect"),
}
SETTINGS = """
import json, sys
from runner.ray_internals import import_ray
import_ray(loopback=sys.argv[1] == "True")
from importlib import reload
from ray._common.usage.usage_lib import usage_stats_enabled
from ray._private import ray_constants as c
patched = c.ENABLE_RAY_CLUSTER
reload(c)  # as in a worker, which gets the environment and no patch
print(json.dumps([patched, c.ENABLE_RAY_CLUSTER, c.RAY_ENABLE_UV_RUN_RUNTIME_ENV, c.NUM_REDIS_GET_RETRIES,
                  usage_stats_enabled()]))
"""


@cache
def parsed(module):
    return ast.parse((RAY.parent / f"{module.replace('.', '/')}.py").read_text())


def definition(owner, name):
    module, _, kind = owner.partition(":")
    node = parsed(module)
    for step in filter(None, [kind, name]):
        (node,) = (child for child in node.body if getattr(child, "name", None) == step)
    return node


def user(module, name):
    return definition("ray._private.node:Node" if module == "node" else f"ray._private.{module}", name)


def names_in(tree):
    return {getattr(node, "attr", None) or getattr(node, "id", None) for node in ast.walk(tree)}


@pytest.mark.parametrize(("owner", "name"), ray_internals.STAND_INS)
def test_ray_defines_and_uses_each_function_that_is_replaced(owner, name):
    parameters, module, caller = ORIGINALS[name]
    arguments = definition(owner, name).args
    positional, keywords = ([each.arg for each in group] for group in (arguments.args, arguments.kwonlyargs))
    assert positional + keywords == parameters.split()
    inspect.signature(ray_internals.STAND_INS[owner, name]).bind(*positional, **dict.fromkeys(keywords))
    assert name in names_in(user(module, caller))
    imports = [node for node in ast.walk(parsed(f"ray._private.{module}")) if isinstance(node, ast.ImportFrom)]
    assert name not in {alias.name for node in imports for alias in node.names}, "an imported copy escapes the patch"


def test_a_name_that_ray_lacks_is_refused():
    with pytest.raises(RuntimeError, match=r"has no json\.renamed"):
        ray_internals.replace("json", "renamed", None)
    assert not hasattr(json, "renamed")


@pytest.mark.parametrize("loopback", [True, False])
def test_ray_reads_the_environment_variables(loopback):
    environment = {name: value for name, value in os.environ.items() if not name.startswith("RAY_")}
    command = [sys.executable, "-c", SETTINGS, str(loopback)]
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == [not loopback, not loopback, False, 5, False]


@pytest.mark.parametrize(
    ("constant", "module", "function"),
    [
        ("ENABLE_RAY_CLUSTER", "services", "get_node_ip_address"),
        ("RAY_ENABLE_UV_RUN_RUNTIME_ENV", "worker", "_maybe_modify_runtime_env"),
        ("NUM_REDIS_GET_RETRIES", "node", "_init_gcs_client"),
    ],
)
def test_ray_acts_on_the_constants_that_they_set(constant, module, function):
    assert f"ray_constants.{constant}" in ast.unparse(user(module, function))


def test_ray_takes_the_folder_option():
    (option,) = ray_internals.folder_option("folder")
    source = ast.unparse(user("worker", "init"))
    assert f"kwargs.pop('{option}'" in source
    assert f"temp_dir={option}" in source


def test_ray_has_the_agents_that_a_private_one_goes_without():
    source = ast.unparse(user("services", "start_raylet"))
    wanted = [*ray_internals.AGENTS, "--session_dir=", "--node_id=", "start_ray_process(command"]
    assert [text for text in wanted if text not in source] == []
    agents = names_in(parsed("ray.dashboard.agent")) | names_in(parsed("ray._private.runtime_env.agent.main"))
    assert {name for name in agents if name and name.endswith("_PORT_NAME")} == set(ray_internals.AGENT_PORTS)
    assert "kill_all_processes(check_alive=False, allow_graceful=True" in ast.unparse(user("worker", "shutdown"))


def test_ray_has_the_test_cluster_and_its_settings():
    start = definition("ray.cluster_utils:Cluster", "__init__").args
    assert (start.args[1].arg, "head_node_args" in [each.arg for each in start.args]) == ("initialize_head", True)
    assert "_system_config" in names_in(definition("ray._private.parameter:RayParams", "__init__"))
    server = (RAY / "core/src/ray/gcs/gcs_server").read_bytes()
    assert [name for name in ray_internals.VIGILANT if name.encode() not in server] == []


def test_no_other_file_uses_rays_internals():
    private = re.compile(
        r"\bray\._|from ray import _|cluster_utils|\b_temp_dir|_system_config|\bRAY_(?!ADDRESS|AUTH_|TMPDIR)[A-Z]"
    )
    folders = ("instances", "solver", "runner", "results", "tests", "benchmarks")
    files = [ROOT / "cli.py", *(path for folder in folders for path in (ROOT / folder).rglob("*.py"))]
    found = {path.name for path in files if private.search(path.read_text())}
    assert found == {"ray_internals.py", "test_ray_internals.py"}
