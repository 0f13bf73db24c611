"""What a solver's process may do and suffer, under the real command."""

import shutil
import signal
import time
from pathlib import Path

import psutil
import pytest
from support import ROOT, bench, marked, start_bench, wait_until

import instances
import results

pytestmark = pytest.mark.slow
SOLVERS = Path(__file__).with_name("solvers.py")
MIB = 2**20


def run(network_file, *solvers, flags=(), code=0, env=None):
    """The rows, by the solver's function and parameters."""
    algorithms, folder = [f"--algorithm={SOLVERS}:{name}" for name in solvers], network_file.parent
    bench("run", network_file, *algorithms, *flags, "--workers=1", "--out=out", cwd=folder, code=code, env=env)
    runs = results.load(folder / "out").runs
    return runs.set_index(runs.algorithm.str.partition(":")[2])


def named(process, text):
    found = []
    for member in marked(process.mark):
        try:
            found += [member] if text in " ".join(member.cmdline()) else []
        except psutil.Error:
            continue
    return found


def test_a_users_solver_that_is_terminated_is_run_again_whatever_it_makes_of_that(network_file):
    runs = run(network_file, *(f"terminated,how={how}" for how in ("default", "caught", "solving", "always")), code=1)
    always = runs.loc["terminated,how=always"]
    assert (always.status, "lost 4 times" in always.error, "SIGTERM" in always.error) == ("crashed", True, True)
    assert runs.drop(always.name).lifetime.tolist() == [1, 1, 1]


def test_a_solver_that_a_nameless_signal_kills_has_crashed_and_costs_no_worker(network_file):
    runs = run(network_file, "signals_itself", code=1)
    assert runs.status.tolist() == ["crashed"]
    assert runs.error.tolist() == [f"the solver's process was killed by signal {signal.SIGRTMIN + 1}"]


def test_a_solver_that_rays_memory_monitor_kills_is_out_of_memory_at_once(network_file):
    from runner.ray_internals import full_after

    runs = run(network_file, "hoards_on", env=full_after(2 * 2**30), code=1)
    assert (runs.status.tolist(), "Ray killed the run" in runs.error.iloc[0]) == (["out_of_memory"], True)
    assert (network_file.parent / "tries").read_text() == "x"


def hard(tmp_path):
    instances.write(instances.generate("uniform", sensors=300, targets=180, range=150), tmp_path / "hard.json")
    return ["run", tmp_path / "hard.json", "--angle=60", "--alpha=0.9", "--out", tmp_path / "out"]


def catches(process, number):
    mask = Path(f"/proc/{process.pid}/status").read_text().partition("SigCgt:")[2].split()[0]
    return int(mask, 16) >> (number - 1) & 1


def test_a_built_in_solver_that_is_terminated_is_run_again(tmp_path):
    process = start_bench(*hard(tmp_path), "--time-limit=2")
    (child,) = wait_until(lambda: named(process, "runner.execution"))
    wait_until(lambda: catches(child, signal.SIGTERM))  # which it does only while it solves
    child.terminate()
    assert "will be done again" in process.communicate()[1]
    assert results.load(tmp_path / "out").runs.stopped_by.tolist() == ["time limit"]


def test_an_island_that_is_replaced_counts_towards_the_memory(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import os, sys\n"
        "def hook(event, arguments):\n"
        "    if event == 'import' and arguments[0] == 'runner.islands.island' and 'default_worker' in sys.argv[0]:\n"
        f"        sys.hoard = b'x' * 2**30 if os.path.exists({str(tmp_path / 'fat')!r}) else b''\n"
        "sys.addaudithook(hook)\n"
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", f"{tmp_path}:{ROOT}")
        process = start_bench(*hard(tmp_path), "--islands=1", "--time-limit=60", "--memory-limit=1200M")
    wait_until(lambda: len(named(process, "ray::Shell")) == 2)
    (child,) = named(process, "runner.execution")
    wait_until(lambda: catches(child, signal.SIGTERM) and named(process, "ray::Shell.call"))
    wait_until(lambda: all(member.memory_info().rss > 200 * MIB for member in named(process, "ray::Shell.call")))
    (tmp_path / "fat").touch()
    for member in named(process, "ray::Shell"):
        member.kill()
    process.communicate()
    assert results.load(tmp_path / "out").runs.status.tolist() == ["out_of_memory"]


@pytest.mark.parametrize("system", ["linux", "other"])
def test_memory_that_forks_share_counts_once_and_their_own_counts_too(network_file, system):
    folder = network_file.parent
    (folder / "sitecustomize.py").write_text(f"import runner.system; runner.system.LINUX = {system == 'linux'}")
    env = {"PYTHONPATH": f"{folder}:{ROOT}"}
    peaks = run(network_file, "everyone", "forks,each=0", "forks,each=100", env=env).peak_memory / MIB
    assert 150 < peaks["forks,each=0"] - peaks["everyone"] < 300
    assert 500 < peaks["forks,each=100"] - peaks["forks,each=0"] < 700


def test_multiprocessing_works_with_every_start_method(network_file):
    runs = run(network_file, *(f"pooled,method={method}" for method in ("fork", "forkserver", "spawn")))
    assert runs.lifetime.tolist() == [0.25] * 3


def test_modules_beside_a_users_solver_hide_our_packages_from_it_alone(network_file):
    folder = network_file.parent
    (folder / "results").mkdir()
    (folder / "results/__init__.py").write_text("from .share import SHARE")
    (folder / "results/share.py").write_text("SHARE = 0.5")
    (folder / "instances.py").write_text("raise SystemExit('the wrong instances')")
    (folder / "solver.py").write_text("def half(x):\n    import results\n    return x * results.SHARE")
    (folder / "mine.py").write_text(
        "import multiprocessing, solver\n"
        "def solve(network, rules):\n"
        "    with multiprocessing.get_context('forkserver').Pool(1) as pool:\n"
        "        return [(pool.apply(solver.half, [solver.half(1)]), network.sensors)]\n"
        "def plain(network, rules):\n"
        "    return [(solver.half(1), network.sensors)]\n"
    )
    (folder / "own").mkdir()
    shutil.copy(SOLVERS, folder / "own/solver.py")
    flags = [f"--algorithm={name}" for name in ("mine.py", "mine.py:plain", "own/solver.py:honest")]
    done = bench("run", network_file, *flags, "--seeds=2", "--workers=1", "--out=out", cwd=folder)
    assert "`import instances` gives wsn-bench's package" in done.stderr
    runs = results.load(folder / "out").runs.set_index("algorithm")
    assert (runs.lifetime["mine.py:solve"].tolist(), set(runs.lifetime["mine.py:plain"])) == ([0.25] * 2, {0.5})
    assert set(runs.status["solver.py:honest"]) == {"optimal"}


def test_a_users_numba_waits_for_no_lock_and_our_compiling_is_on_no_solvers_clock(network_file):
    from instances.formats.locking import lock
    from solver.kernels import compiler

    folder = network_file.parent
    bench("solve", network_file)
    cache = shutil.copytree(compiler.cache_folder(), folder / "wsn-bench" / compiler.cache_folder().name)
    for file in cache.glob("solver.kernels.partial_cover.fill_bits.*.code"):
        file.unlink()
    flags = [f"--algorithm={SOLVERS}:{name}" for name in ("compiles", "honest")]
    with lock(cache / "solver.kernels.partial_cover.fill_bits.lock"), pytest.MonkeyPatch.context() as patch:
        patch.setenv("NUMBA_CACHE_DIR", str(folder))
        process = start_bench("run", network_file, *flags, "--time-limit=2", "--workers=1", "--out=out", cwd=folder)
        assert any("Compiling the solver" in line for line in process.stderr)
        wait_until(lambda: len(named(process, "runner.plugins")) == 2)
        wait_until(lambda: results.load(folder / "out").runs.status.tolist() == ["feasible"])
        time.sleep(6)  # beyond the limit and its grace
    process.communicate()
    assert results.load(folder / "out").runs.status.tolist() == ["feasible", "optimal"]
