"""A Ray cluster of several nodes, all on loopback."""

import json
import os
import socket
import tempfile
from pathlib import Path

import pandas as pd
import pytest
from support import bench, case_named, start_bench, wait_until

from instances import InputError
from instances.suites.lookup import find_suite
from runner import cluster, machine, ray_internals
from runner.backlog import Backlog
from runner.planning import plan

SOLVERS = Path(__file__).with_name("solvers.py")
NODE = {"num_cpus": 1, "num_gpus": 0, "object_store_memory": 100 * 2**20}


@pytest.fixture(scope="module")
def nodes():
    before = dict(os.environ)
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        os.environ["RAY_TMPDIR"] = folder
        nodes = ray_internals.local_cluster(NODE)
        yield nodes
        nodes.shutdown()
    os.environ.clear()
    os.environ.update(before)


@pytest.mark.slow
def test_a_suite_survives_a_node_that_joins_and_then_dies(nodes, network_file):
    out = network_file.parent / "out"

    def hosts():
        path = out / "provenance.json"
        return len(json.loads(path.read_text())["commands"][0]["nodes"]) if path.exists() else 0

    flags = [f"--algorithm={SOLVERS}:slow,seconds=0.4", "--seeds=60", "--address", nodes.address, "--out", out]
    process = start_bench("run", network_file, *flags)
    wait_until(lambda: hosts() == 1)
    second = nodes.add_node(**NODE)
    wait_until(lambda: hosts() == 2)
    nodes.remove_node(second, allow_graceful=False)
    error = process.communicate()[1]
    assert (process.returncode, "will be done again" in error) == (0, True), error
    runs = pd.read_parquet(out / "runs.parquet")
    assert (sorted(runs.seed), set(runs.status)) == (list(range(60)), {"feasible"})


@pytest.mark.slow
def test_a_node_of_another_version_that_joins_late_is_left_out(nodes, network_file, other_scipy, monkeypatch):
    out = network_file.parent / "out"
    flags = [f"--algorithm={SOLVERS}:gated", "--seeds=6", "--address", nodes.address, "--out", out]
    process = start_bench("run", network_file, *flags, cwd=network_file.parent)
    wait_until((network_file.parent / "waiting").exists)
    monkeypatch.setenv("PYTHONPATH", other_scipy)
    odd = nodes.add_node(**NODE)
    try:
        warning = next(line for line in process.stderr if "left out" in line)
    finally:
        (network_file.parent / "go").touch()
        process.communicate()
        nodes.remove_node(odd, allow_graceful=False)
    assert ("A node is left out" in warning, "scipy=0.1" in warning, process.returncode) == (True, True, 0)
    runs = pd.read_parquet(out / "runs.parquet")
    assert (len(runs), runs.versions.str.contains("scipy=0.1 ").any()) == (6, False)


@pytest.mark.slow
def test_a_cluster_with_no_node_of_this_version_is_a_clear_error(nodes, network_file, other_scipy):
    flags = {"cwd": network_file.parent, "env": {"PYTHONPATH": other_scipy}, "code": 2}
    assert "install the same versions" in bench("run", network_file, "--address", nodes.address, **flags).stderr


@pytest.mark.slow
def test_an_island_solve_survives_a_node_that_dies(nodes, tmp_path):
    case = case_named("scattering-75")
    (tmp_path / "n.json").write_text(json.dumps(case["network"]))
    second = nodes.add_node(**NODE)
    flags = ["--islands=2", "--address", nodes.address, "--checkpoint=saved", "--json"]
    process = start_bench("solve", "n.json", *case["args"], *flags, cwd=tmp_path)
    wait_until((tmp_path / "saved/checkpoint.npz").exists)
    nodes.remove_node(second, allow_graceful=False)
    output, error = process.communicate()
    assert process.returncode == 0, error
    assert json.loads(output)["lifetime"] == pytest.approx(case["lifetime"])


@pytest.mark.slow
@pytest.mark.parametrize("token", [{}, {"RAY_AUTH_TOKEN": "0" * 64}, {"RAY_AUTH_TOKEN_PATH": "missing"}])
def test_a_missing_or_wrong_token_is_a_clear_error(nodes, network_file, token):
    home = network_file.parent
    env = {"HOME": str(home), "RAY_ADDRESS": nodes.address, **token}
    said = bench("run", network_file, cwd=home, env=env, code=2).stderr
    assert (len(said.splitlines()), "RAY_AUTH_TOKEN" in said) == (1, True), said


def test_a_wrong_address_is_a_clear_error(network_file):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unused.getsockname()[1]}"
        assert (
            "no Ray cluster answers"
            in bench("run", network_file, "--address", address, cwd=network_file.parent, code=2).stderr
        )


def test_a_node_with_other_code_is_refused():
    with pytest.raises(InputError, match="node far has another version"):
        cluster.check_same_code("far", "0")


@pytest.mark.parametrize(
    ("files", "slurm", "cpus"),
    [
        ({}, None, 64),
        ({}, "6", 6),
        (
            {
                "proc/self/cgroup": "0::/a/b",
                "sys/fs/cgroup/a/cpu.max": "350000 100000",
                "sys/fs/cgroup/a/b/cpu.max": "max 100000",
            },
            "6",
            3,
        ),
        (
            {
                "proc/self/cgroup": "3:cpu,cpuacct:/",
                "sys/fs/cgroup/cpu/cpu.cfs_quota_us": "50",
                "sys/fs/cgroup/cpu/cpu.cfs_period_us": "100",
            },
            None,
            1,
        ),
    ],
)
def test_the_cpu_count_respects_affinity_cgroups_and_slurm(tmp_path, monkeypatch, files, slurm, cpus):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: set(range(64)))
    monkeypatch.delenv("SLURM_CPUS_ON_NODE", raising=False)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", slurm or "")
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert machine.usable_cpus(tmp_path) == cpus


def test_after_one_run_of_each_scenario_the_slowest_goes_first():
    backlog = Backlog(plan(find_suite("group1"), "sensors == 50").jobs)
    order = []
    while backlog.waiting:
        order.append((job := backlog.take()[0]).columns["min_covered"])
        backlog.finish(job, {8: 0.1, 11: 9, 13: 1, 15: 0.01}[order[-1]])
    assert order[4:] == [11] * 4 + [13] * 4 + [8] * 4 + [15] * 4


def test_brief_runs_go_in_batches_and_a_lost_one_goes_alone():
    backlog = Backlog(plan(find_suite("group1"), "sensors == 50 and min_covered == 8").jobs)
    (first,) = backlog.take(9)
    backlog.finish(first, 0.001)
    batch = backlog.take(2)
    assert len(batch) == 2
    backlog.put_back(batch[0], lost=True)
    assert [len(backlog.take(9)), len(backlog.take(9)), backlog.waiting] == [1, 2, 0]
