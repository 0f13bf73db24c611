"""`bench run` and its own Ray, as real processes."""

import json
import os
import random
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
from support import ROOT, bench, has_ended, marked, start_bench, wait_until

import instances
import results

pytestmark = pytest.mark.slow
SOLVERS = Path(__file__).with_name("solvers.py")


def rows(folder):
    return pd.read_parquet(folder / "runs.parquet") if (folder / "runs.parquet").exists() else pd.DataFrame()


def assert_whole(folder, count):
    runs = rows(folder)
    assert (len(runs), runs.run_id.nunique(), runs.verified.sum()) == (count,) * 3
    assert len(pd.read_parquet(folder / "schedules.parquet")) == runs.covers.sum()


def test_a_suite_runs_resumes_and_verifies_beside_the_users_own_modules(tmp_path):
    (tmp_path / "solver.py").write_text("raise SystemExit('the wrong solver')")
    (tmp_path / "results").mkdir()
    (tmp_path / "results/__init__.py").write_text("raise SystemExit('the wrong results')")
    first = bench("run", "group1", "--where", "sensors == 25", "--workers", "999", cwd=tmp_path)
    assert ", not 999" in first.stderr
    before = rows(tmp_path / "runs/group1")
    second = bench("run", "group1", cwd=tmp_path)
    assert "20 of 80 runs are done" in second.stderr
    assert "80 runs: 80 optimal; 80 verified" in second.stdout
    assert_whole(tmp_path / "runs/group1", 80)
    pd.testing.assert_frame_equal(rows(tmp_path / "runs/group1").head(20), before)

    command = json.loads((tmp_path / "runs/group1/provenance.json").read_text())["commands"][-1]
    assert command["command"].endswith("run group1")
    assert all(
        [command["finished_at"], command["nodes"][0]["cpu"], command["nodes"][0]["host"], "ray=" in command["versions"]]
    )
    shutil.move(tmp_path / "runs/group1", tmp_path / "moved")
    assert "80 valid, 0 rejected" in bench("verify", tmp_path / "moved").stdout


def test_each_bad_solver_gives_its_row_while_the_others_finish(network_file):
    expected = {
        "everyone": ("feasible", ""),
        "honest": ("optimal", ""),
        "hangs": ("timeout", "killed"),
        "segfaults": ("crashed", "SIGSEGV"),
        "hoards": ("out_of_memory", "the limit is 900 MiB"),
        "raises": ("crashed", "ValueError: no [bold]luck"),
        "exits": ("crashed", "exited with code 3"),
        "overdraws": ("invalid", "overdraws"),
        "boasts": ("invalid", "does not follow from its proof"),
        "babbles": ("invalid", "expected a Solution"),
    }
    folder, flags = network_file.parent, [f"--algorithm={SOLVERS}:{name}" for name in expected]
    bench("run", network_file, "--algorithm=auto", "--out=warm", cwd=folder)  # so that `honest` has nothing to compile
    done = bench("run", network_file, *flags, "--time-limit=4", "--memory-limit=900M", "--out=out", cwd=folder, code=1)
    assert "no [bold]luck" in done.stdout
    runs = rows(folder / "out").fillna({"error": ""}).set_index("algorithm")
    for name, (status, text) in expected.items():
        row = runs.loc[f"solvers.py:{name}"]
        assert (name, row.status, row.verified) == (name, status, not text)
        assert text in row.error
    child = int((folder / "child.pid").read_text())
    assert has_ended(child)


def test_what_one_run_leaves_in_memory_is_charged_to_no_other(network_file):
    flags = [f"--algorithm={SOLVERS}:leaks", "--algorithm=auto", "--seeds=3", "--memory-limit=900M", "--workers=1"]
    bench("run", network_file, *flags, "--out=out", cwd=network_file.parent)
    peaks = rows(network_file.parent / "out").groupby("algorithm").peak_memory
    assert peaks.size().tolist() == [3, 3]
    assert peaks.max()["auto"] < peaks.min()["solvers.py:leaks"]


def test_a_users_solver_gets_the_best_threshold_that_the_time_limit_allows(tmp_path):
    instances.write(instances.generate("uniform", sensors=300, targets=180, range=150), tmp_path / "hard.json")
    (tmp_path / "mine.py").write_text(
        "import solver\n"
        "def solve(network, rules):\n"
        "    print(rules.min_target_time, file=open('given', 'w'))\n"
        "    return solver.solve(network, rules, time_limit=1)\n"
    )
    flags = ["--angle=60", "--alpha=0.9", "--min-target-time=auto", "--algorithm=mine.py"]
    bench("run", "hard.json", *flags, "--time-limit=0.3", "--out=out", cwd=tmp_path)
    (run,) = rows(tmp_path / "out").itertuples()
    assert (run.status in ("feasible", "unknown"), run.stopped_by, run.verified) == (True, "time limit", True)
    assert run.min_target_time == float((tmp_path / "given").read_text()) > 0
    assert results.load(tmp_path / "out").solution(run.run_id).threshold_proved is False


def test_code_that_changes_during_a_suite_gives_no_result_under_the_old_digest(network_file):
    copy = network_file.parent / "copy"
    for package in ("instances", "solver", "runner", "results"):
        shutil.copytree(ROOT / package, copy / package)
    flags = [f"--algorithm={SOLVERS}:edits,file={copy}/solver/auto.py", "--algorithm=auto", "--workers=1", "--out=out"]
    command = [sys.executable, shutil.copy(ROOT / "cli.py", copy), "run", network_file, *flags]
    assert subprocess.run(command, cwd=network_file.parent, capture_output=True).returncode == 1
    run = rows(network_file.parent / "out").set_index("algorithm").loc["auto"]
    assert (run.status, "was changed" in run.error) == ("crashed", True)


def test_failures_are_retried_on_request_and_changed_code_is_never_current(network_file):
    folder = network_file.parent
    network_file = network_file.rename(folder / os.fsdecode(b"not UTF-8 \xe9.json"))
    shutil.copy(SOLVERS, folder / "mine.py")
    command = ["run", "--algorithm", "mine.py:moody", "--out", "out"]
    bench(*command, network_file, cwd=folder, code=1)
    (folder / "fixed").touch()
    renamed = shutil.copy(network_file, folder / "renamed.json")
    assert "done already" in bench(*command, renamed, cwd=folder, code=1).stderr
    bench(*command, network_file, "--retry-failed", cwd=folder)
    assert_whole(folder / "out", 1)
    old = rows(folder / "out").run_id[0]
    (folder / "mine.py").write_text(SOLVERS.read_text().replace("[(1, ", "[(0.5, "))
    assert "superseded" in bench(*command, network_file, cwd=folder).stderr
    assert rows(folder / "out").lifetime.tolist() == [0.5]
    assert results.load(folder / "out/superseded").solution(old).lifetime == 1


def test_a_killed_command_loses_nothing_and_leaves_no_process(network_file):
    out, chance = network_file.parent / "out", random.Random(0)
    command = ["run", network_file, f"--algorithm={SOLVERS}:slow,seconds=0.05", "--seeds=120", "--out", out]
    for number, code in ((signal.SIGKILL, -9), (signal.SIGINT, 130), (signal.SIGTERM, 130)):
        had = len(rows(out))
        process = start_bench(*command)
        wait_until(lambda: len(rows(out)) > had)  # noqa: B023
        time.sleep(chance.random() / 3)
        seen = set(rows(out).run_id)
        process.send_signal(number)
        assert process.wait() == code
        wait_until(lambda: not marked(process.mark))  # noqa: B023
        said = process.stderr.read()
        assert "Traceback" not in said
        assert (f"{len(rows(out))} of 120 runs are saved" in said) == (code == 130)
        assert rows(out).run_id.is_unique
        assert seen <= set(rows(out).run_id)
    bench(*command)
    assert_whole(out, 120)


def test_a_local_run_stays_on_loopback_and_keeps_its_folder_to_itself(network_file):
    out = network_file.parent / "out"
    command = ["run", network_file, f"--algorithm={SOLVERS}:slow", "--seeds=500", "--out", out]
    process = start_bench(*command)
    try:
        wait_until(lambda: len(rows(out)))
        family = marked(process.mark)
        sockets = [c for member in family for c in member.net_connections("inet")]
        lines = [" ".join(member.cmdline()) for member in family]
        assert "another command is writing there" in bench(*command, code=2).stderr
    finally:
        process.terminate()
        process.communicate()
    assert any(c.status == "LISTEN" for c in sockets)
    assert {end.ip.removeprefix("::ffff:") for c in sockets for end in (c.laddr, c.raddr) if end} <= {
        "127.0.0.1",
        "::1",
    }
    assert any("raylet" in line for line in lines)
    assert not any("dashboard/dashboard.py" in line or "UsageStats" in line for line in lines)


def test_a_full_disk_loses_no_finished_run(network_file):
    disk = network_file.parent / "disk"
    disk.mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=9m", "tmpfs", disk], capture_output=True).returncode:
        pytest.skip("cannot mount a small disk")
    try:
        command = ["run", network_file, f"--algorithm={SOLVERS}:slow,seconds=0.02", "--seeds=300", "--out", disk]
        process = start_bench(*command)
        wait_until(lambda: len(rows(disk)))
        with pytest.raises(OSError, match="No space"):
            (disk / "filler").write_bytes(bytes(10**7))
        before = len(rows(disk))
        error = process.communicate()[1]
        assert (process.returncode, "Traceback" in error) == (1, False)
        assert "No space left on device. Every finished run is saved" in error
        assert before < len(rows(disk)) < 300
        (disk / "filler").unlink()
        bench(*command)
        assert_whole(disk, 300)
    finally:
        subprocess.run(["umount", "--lazy", disk], check=True)


def test_islands_within_runs_never_deadlock(tmp_path):
    bench("run", "group1", "--where", "instance == '50x15-01'", "--islands", "3", "--workers", "4", "--out", tmp_path)
    runs = rows(tmp_path)
    assert (set(runs.status), set(runs.islands), len(runs)) == ({"optimal"}, {3}, 4)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_while_ray_starts_ends_the_command_quietly(network_file, number):
    process = start_bench("run", network_file, f"--algorithm={SOLVERS}:gated", cwd=network_file.parent)
    wait_until(lambda: len(marked(process.mark)) > 6)  # Ray's first worker, which `ray.init` waits for
    process.send_signal(number)
    said = process.communicate()[1]
    assert (process.returncode, "Traceback" in said, "SIGTERM" in said) == (130, False, False), said
    wait_until(lambda: not marked(process.mark))


def test_one_process_can_run_suites_one_after_another(network_file):
    code = "import runner; print(*(runner.run('network.json', seeds=n, out='out').verified.sum() for n in (1, 2)))"
    done = subprocess.run([sys.executable, "-c", code], cwd=network_file.parent, capture_output=True, text=True)
    assert done.stdout == "1 2\n", done.stderr
