"""Odd file systems, and other operating systems as far as Linux can stand in for them."""

import os
import subprocess
import sys

import pytest
from support import ROOT, bench, marked, start_bench, wait_until

import instances
import results

NO_FLOCK = """
import errno, fcntl, os
def flock(file, how, real=fcntl.flock):
    if os.readlink(f"/proc/self/fd/{{file if isinstance(file, int) else file.fileno()}}").startswith({folder!r}):
        raise OSError(errno.{error}, "no locks here")
    real(file, how)
fcntl.flock = flock
"""
NO_UNIX = """
import os, sys
sys.modules["fcntl"] = sys.modules["resource"] = None
del os.sched_getaffinity, os.posix_fallocate, os.nice, os.killpg
"""
HOLD = "import sys, pathlib; from instances.formats.locking import lock; held = lock(pathlib.Path(sys.argv[1])); "


def customised(folder, text):
    (folder / "site").mkdir()
    (folder / "site/sitecustomize.py").write_text(text)
    return {"PYTHONPATH": f"{folder / 'site'}:{ROOT}"}


@pytest.mark.slow
@pytest.mark.parametrize("error", ["ENOSYS", "ENOLCK"])
def test_without_flock_one_command_still_holds_a_folder_and_a_dead_one_does_not(network_file, tmp_path, error):
    env, out = customised(tmp_path, NO_FLOCK.format(folder=str(tmp_path), error=error)), tmp_path / "out"
    out.mkdir()
    command = [sys.executable, "-c", f"{HOLD}print(flush=True); input()", out / ".lock"]
    with subprocess.Popen(command, env=os.environ | env, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        assert ".lock.held" in bench("solve", network_file, "--checkpoint", out, env=env, code=2).stderr
        holder.kill()
    assert "1 optimal" in bench("run", network_file, "--out", out, env=env).stdout


@pytest.mark.slow
def test_a_suite_needs_no_home_takes_a_linked_temporary_folder_and_says_nothing_of_rays(network_file, tmp_path):
    (deep := tmp_path / ("d" * 80)).mkdir()
    os.symlink(deep, link := f"/tmp/l{os.getpid()}")
    cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    env = {"HOME": str(network_file / "home"), "TMPDIR": link, "XDG_CACHE_HOME": cache}
    bench("solve", network_file)
    try:
        done = bench("run", network_file, "--out", tmp_path / "out", env=env)
    finally:
        os.unlink(link)
    assert "1 optimal" in done.stdout
    assert list(deep.glob("wsn-bench-solver-*")) == []
    assert [line for line in done.stderr.splitlines() if ", 0 failed" not in line and "Compiling" not in line] == []


KERNEL = """
import logging, pathlib, sys, numpy as np
logging.basicConfig(level="INFO")
from solver.kernels.partial_cover import fill_keys
from solver.kernels import compiler
if sys.argv[1:]:
    try:
        pathlib.Path(sys.argv[1]).write_bytes(bytes(2**25))
    except OSError:
        pass
fill_keys(np.array([0, 1]), np.zeros(1, np.uint32), np.zeros(1, np.uint64))
print(sum(fill_keys.stats.cache_hits.values()))
"""


def call_kernel(tmp_path, cache, *arguments):
    env = os.environ | {"NUMBA_CACHE_DIR": str(cache), "TMPDIR": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", KERNEL, *arguments], cwd=ROOT, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return int(done.stdout), done.stderr


def test_a_cache_that_cannot_be_written_moves_to_a_folder_that_lasts(network_file, tmp_path):
    (hits, said), (later, _) = (call_kernel(tmp_path, network_file / "cache") for _ in range(2))
    assert (hits, "is full or read-only" in said, later) == (0, True, 1)


@pytest.mark.parametrize(
    "damage", [lambda code: code[: len(code) // 2], lambda code: code[:-200] + bytes(200), lambda code: b""]
)
def test_damaged_compiled_code_is_compiled_again(tmp_path, damage):
    call_kernel(tmp_path, tmp_path / "cache")
    (code,) = (tmp_path / "cache").rglob("*.code")
    code.write_bytes(damage(code.read_bytes()))
    assert [call_kernel(tmp_path, tmp_path / "cache")[0] for _ in range(2)] == [0, 1]


def test_sigterm_ends_the_first_compilation(network_file, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    process = start_bench("solve", network_file, "--alpha=0.9", "--out", tmp_path / "s.json")
    wait_until(lambda: list(tmp_path.rglob("*greedy.extend_schedule.lock")))
    process.terminate()
    assert "Traceback" not in process.communicate()[1]
    assert (process.returncode, instances.read_solution(tmp_path / "s.json").stopped_by) == (130, "interrupt")
    assert list(tmp_path.rglob("*greedy.extend_schedule.*.code")) == []
    assert marked(process.mark) == []


def test_a_cache_that_fills_up_stops_nothing(tmp_path):
    (disk := tmp_path / "disk").mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=20m", "tmpfs", disk], capture_output=True).returncode:
        pytest.skip("cannot mount a small disk")
    try:
        assert "No space left on device" in call_kernel(tmp_path, disk, disk / "filler")[1]
        assert "is full or read-only" in call_kernel(tmp_path, disk)[1]
    finally:
        subprocess.run(["umount", "--lazy", disk], check=True)


def test_solving_verifying_and_reporting_need_no_call_of_unix(network_file, tmp_path):
    env = customised(tmp_path, NO_UNIX)
    bench("solve", network_file, "--checkpoint=saved", "--out=s.json", cwd=tmp_path, env=env)
    bench("verify", network_file, "s.json", cwd=tmp_path, env=env)
    stored = ROOT / "tests/stored/1/results"
    assert bench("report", stored, "--format=csv", env=env).stdout == results.report(results.load(stored), "csv")


@pytest.mark.parametrize("command", [["run"], ["solve", "--islands=2"]])
def test_a_system_that_cannot_run_suites_is_told_so_in_one_line(network_file, tmp_path, command):
    env = customised(tmp_path, "import runner.system; runner.system.SUPPORTED = False")
    (line,) = bench(*command, network_file, cwd=tmp_path, env=env, code=2).stderr.splitlines()
    assert "need Linux or macOS" in line
