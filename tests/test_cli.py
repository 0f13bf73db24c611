import json
import subprocess
import sys

import pytest
from support import ROOT, bench, case_named

import instances


def test_json_output_is_the_document_and_nothing_else(tmp_path):
    case = case_named("everything-1")
    (tmp_path / "n.json").write_text(json.dumps(case["network"]))
    document = json.loads(bench("solve", "n.json", *case["args"], "--json", "--out", "s.json", cwd=tmp_path).stdout)
    assert (document["lifetime"], document["w_min"]) == pytest.approx((case["lifetime"], case["w_min"]))
    assert "is confirmed" in bench("verify", "n.json", "s.json", cwd=tmp_path).stdout
    bench("plot", "n.json", "s.json", "--out", "plot.png", cwd=tmp_path)
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
    document["schedule"][0]["duration"] += 1
    (tmp_path / "s.json").write_text(json.dumps(document))
    assert "does not fit" in bench("plot", "n.json", "s.json", "--out", "wrong.png", cwd=tmp_path, code=2).stderr
    assert "overdraws" in bench("verify", "n.json", "s.json", cwd=tmp_path, code=1).stdout


def test_a_spreadsheet_is_solved_and_its_solution_needs_no_flags(tmp_path):
    sensors = ROOT / "examples/sensors.csv"
    done = bench(
        "solve", sensors, "--range=400", "--grid=150", "--alpha=0.9", "--out=plan.csv", "--out=s.json", cwd=tmp_path
    )
    assert "lat from 'latitude'" in done.stderr
    assert all(word in done.stdout for word in ("optimal", "weakest", "batteries"))
    assert (tmp_path / "plan.csv").read_text().startswith("start,end,sensor,role,direction\n0.0,")
    bench("convert", sensors, "--range=400", "--grid=150", "--out=n.json", cwd=tmp_path)
    for network in (sensors, "n.json"):
        assert "confirmed" in bench("verify", network, "s.json", cwd=tmp_path).stdout


def test_verify_shows_the_rules_and_never_passes_a_doubt_for_a_proof(network_file):
    rules, folder = ["--alpha=0.9", "--slot=0.25"], network_file.parent
    assert "of 0.25; they cost at most" in bench("solve", network_file, *rules, "--out=s.json", cwd=folder).stdout
    check = ["verify", network_file, "s.json"]
    assert "Rules: --alpha 0.9 --slot 0.25\n" in bench(*check, *rules, "--strict", cwd=folder).stdout
    assert "solved with --min-covered 18, not" in bench(*check, "--alpha=1", cwd=folder, code=1).stdout
    for strict in (0, 1):
        said = bench(*check, "--time-limit=1e-6", *["--strict"] * strict, cwd=folder, code=strict).stdout
        assert "NOT PROVED" in said and " confirmed" not in said


def test_a_solution_remembers_its_headings(tmp_path):
    (tmp_path / "n.csv").write_text("x,y,fov\n0,0,90\n1,0,90\n0,1,\n")
    bench("solve", "n.csv", "--range=2", "--column=angle=fov", "--out=s.json", cwd=tmp_path)
    assert "from the network: own angles" in bench("verify", "n.csv", "s.json", "--strict", cwd=tmp_path).stdout


def test_an_infeasible_network_exits_1_and_is_told_why(tmp_path):
    (tmp_path / "n.txt").write_text("1\n2\n5\n1\n")
    assert "no sensor reaches t2" in bench("solve", tmp_path / "n.txt", code=1).stdout
    bench("plot", tmp_path / "n.txt", "--out", tmp_path / "n.svg")
    assert "<svg" in (tmp_path / "n.svg").read_text()


def test_an_infeasible_solve_keeps_an_existing_timetable_and_writes_its_proof(tmp_path):
    (tmp_path / "n.txt").write_text("1\n2\n5\n1\n")
    (tmp_path / "live.csv").write_text("what the network runs on")
    done = bench("solve", "n.txt", "--out=live.csv", "--out=s.json", cwd=tmp_path, code=1)
    assert "live.csv is left as it was" in done.stderr
    assert (tmp_path / "live.csv").read_text() == "what the network runs on"
    assert instances.read_solution(tmp_path / "s.json").status == "infeasible"


def test_a_schedule_that_fails_its_own_check_gets_no_timetable(network_file, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "from results.verification.schedule import Replay\nReplay.faults = lambda self: ['it overdraws s1']"
    )
    env = {"PYTHONPATH": f"{tmp_path}:{ROOT}"}
    done = bench("solve", network_file, "--out=live.csv", "--out=s.json", cwd=tmp_path, env=env, code=1)
    assert "fails its own check (it overdraws s1), which is a bug" in done.stderr
    assert ((tmp_path / "live.csv").exists(), (tmp_path / "s.json").exists()) == (False, True)


def test_a_small_problem_compiles_none_of_the_searches(tmp_path):
    flags = "--range=400", "--grid=150", "--alpha=0.9", "--slot=7"
    done = bench("solve", ROOT / "examples/sensors.csv", *flags, env={"NUMBA_CACHE_DIR": str(tmp_path)})
    assert "optimal" in done.stdout
    modules = {path.name.split(".")[2] for path in tmp_path.rglob("*.code")}
    assert modules.isdisjoint({"greedy", "genetic", "timetable", "branch", "enumeration"})


def test_a_full_disk_exits_1_and_the_solution_is_kept_elsewhere(network_file):
    spare = bench("solve", network_file, "--out=/dev/full", env={"TMPDIR": str(network_file.parent)}, code=1).stderr
    assert instances.read_solution(spare.split("The solution is in ")[1].strip()).status == "optimal"


def test_a_narrow_terminal_breaks_lines_between_words(network_file):
    wide = bench("solve", network_file, "--alpha=0.9").stdout
    narrow = bench("solve", network_file, "--alpha=0.9", env={"COLUMNS": "40", "TTY_COMPATIBLE": "1"}).stdout
    assert max(map(len, narrow.splitlines())) <= 40
    assert narrow.split("\ntime ")[0].split() == wide.split("\ntime ")[0].split()


def test_generate_list_and_dry_run(tmp_path):
    bench("generate", "group1", "--out", tmp_path / "nets")
    assert len(instances.read(tmp_path / "nets/150x15-05.json").sensors) == 150
    assert len(json.loads(bench("generate", "uniform", "--sensors=70", "--targets=5").stdout)["sensors"]) == 70
    assert all(name in bench("list").stdout for name in ("group2", "ecg-mr"))
    from_files = bench("run", tmp_path / "nets", "--min-covered=8", "--dry-run", cwd=tmp_path).stdout.splitlines()
    built_in = bench("run", "group1", "--where=min_covered == 8", "--dry-run", cwd=tmp_path).stdout.splitlines()
    assert sorted(line.split()[0] for line in from_files) == sorted(line.split()[0] for line in built_in)
    assert (from_files[-1], (tmp_path / "runs").exists()) == ("20 runs", False)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("solve missing.json", "missing.json: cannot read it"),
        ("solve n.txt --alpha 1.5", "--alpha must be at most 1"),
        ("solve n.txt --alpha nan", "--alpha must be finite"),
        ("solve n.txt --min-covered 3", "n.txt: --min-covered 3 is above the number of targets"),
        ("solve network.json --quota heat=1", "--quota: unknown family 'heat'"),
        ("solve network.json --quota 1", "--quota takes FAMILY=NUMBER"),
        ("solve n.txt --comm-range 5", "--comm-range needs a base station"),
        ("solve n.txt --angle 90", "--angle needs positions"),
        ("solve n.txt --idle-drain 0.5 --relay-drain 0.2", "is above --relay-drain"),
        ("solve n.txt --level 0.5=0.5", "--level needs sensors with a range"),
        ("solve n.txt --column angle", "--column takes FIELD=HEADING"),
        ("solve n.txt --time-limit soon", "--time-limit must be a duration"),
        ("solve n.txt --gap -1", "--gap must be at least 0"),
        ("solve n.txt --islands 0", "--islands must be at least 1"),
        ("solve n.txt --algorithm gcg,population=0", "gcg: population must be at least 1"),
        ("solve n.txt --out n.txt", "would overwrite the input"),
        ("solve n.txt --out n.txt/deeper.json", "cannot write"),
        ("verify n.txt network.json", "network.json: this is a network, not a solution"),
        ("solve n.txt --out plan.xlsx", "cannot write this as .xlsx; choose .json or .csv"),
        ("convert n.txt --out n.csv", "cannot write this as .csv"),
        ("report runs --out report.pdf", "cannot write this as .pdf"),
        ("solve n.txt --algorithm mine.py:solve", "give it to `bench run`"),
        ("run group1 --memory-limit 4", "is in bytes"),
        ("run grup2", "did you mean 'group2'"),
        ("run group1 --workers 0", "--workers must be at least 1"),
        ("run group1 --where colour==1", "the columns are"),
        ("run group1 --algorithm heur", "these algorithms can solve it"),
        ("run group1 --algorithm none.py:solve", "none.py: cannot read it"),
        ("generate uniform", "needs a number of sensors"),
        ("plot n.txt --out n.bmp", "unknown figure format"),
    ],
)
def test_bad_input_exits_2_and_names_the_cause(network_file, command, message):
    (network_file.parent / "n.txt").write_text("1\n2\n5\n1 2\n")
    assert message in bench(*command.split(), cwd=network_file.parent, code=2).stderr


def test_a_solution_remembers_the_targets_of_a_json_file_that_has_none(tmp_path):
    (tmp_path / "n.json").write_text('{"sensors": [{"x": 0, "y": 0, "range": 2}, {"x": 9, "y": 9, "range": 2}]}')
    (tmp_path / "targets.csv").write_text("x,y\n1,1\n")
    bench("solve", "n.json", "--targets=targets.csv", "--out=s.json", cwd=tmp_path)
    assert "confirmed" in bench("verify", tmp_path / "n.json", tmp_path / "s.json").stdout


@pytest.mark.slow
def test_every_command_with_progress_draws_it_on_a_terminal(tmp_path):
    def drawn(*arguments):
        return bench(*arguments, cwd=tmp_path, env={"TTY_COMPATIBLE": "1", "FORCE_COLOR": "1", "TERM": "xterm"}).stderr

    bench("generate", "uniform", "--sensors", "40", "--targets", "10", "--range", "200", "--out", tmp_path / "n.json")
    assert "lifetime" in drawn("solve", "n.json")
    assert "/2 runs, 0 failed" in drawn("run", "n.json", "--seeds", "2", "--workers", "1", "--out", "runs")
    assert "2/2 runs, 0 failed" in drawn("verify", "runs")


def test_running_out_of_memory_is_said_in_words():
    script = "import cli; cli.app = lambda **_: bytearray(2**62); cli.main()"
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stderr) == (1, "Error: out of memory\n")


def test_export_says_that_a_rule_has_no_effect(network_file):
    done = bench("export", network_file, "--relay-drain=0.5", "--master=m.lp", cwd=network_file.parent)
    assert "--relay-drain matters only with" in done.stderr
