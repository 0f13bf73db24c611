"""Helpers that several test files use."""

import json
import os
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import pytest

import instances
from instances import Rules

ROOT = Path(__file__).parent.parent
BENCH = [sys.executable, str(ROOT / "cli.py")]


def load_cases(name):
    return [json.loads(line) for line in (ROOT / "tests/cases" / f"{name}.jsonl").read_text().splitlines()]


SMALL, MEDIUM, FIELD, CONNECTED, LEVELS = map(load_cases, ("small", "medium", "field", "connected", "levels"))
FAULTS = ROOT / "tests/faults"
# `auto` solves a small network over a list of all its covers. This makes it treat that network like a big one.
AS_IF_BIG = "auto,without=all-covers"
both_paths = pytest.mark.parametrize("algorithm", ["auto", AS_IF_BIG])


def case_named(name):
    return next(case for case in SMALL + MEDIUM if case["name"] == name)


def each(cases):
    return pytest.mark.parametrize("case", cases, ids=lambda case: case["name"])


def problem_of(case):
    rules, words = {}, iter(case["args"])
    for word in words:
        name = word[2:].replace("-", "_")
        value = True if name == "fair" else next(words)
        if name in ("quota", "drain", "level"):
            family, amount = value.split("=")
            rules.setdefault(f"{name}s", {})[family] = float(amount)
        else:
            rules[name] = value if value in (True, "auto", "fixed") else float(value)
    return instances.from_dict(case["network"]), Rules(**rules)


def assert_matches(solution, case):
    assert solution.status == case["status"]
    assert solution.lifetime == pytest.approx(case.get("lifetime", 0), rel=1e-6)
    if "w_min" in case:
        assert solution.w_min == pytest.approx(case["w_min"], rel=1e-6)


def listed(*covers, batteries=None, families=None):
    """A network in which sensor s1 watches the targets numbered `covers[0]`, and so on."""
    sensors = [{"id": f"s{i + 1}", "covers": [f"t{t}" for t in row]} for i, row in enumerate(covers)]
    for key, values in (("battery", batteries), ("family", families)):
        for sensor, value in zip(sensors, values or (), strict=False):
            sensor[key] = value
    targets = [{"id": f"t{t + 1}"} for t in range(max(max(row, default=1) for row in covers))]
    return instances.from_dict({"sensors": sensors, "targets": targets})


def dense(sensors, targets, seed):
    """A network without geometry, in which each sensor watches a random share of the targets."""
    chance = np.random.RandomState(seed)
    covers = [1 + chance.choice(targets, chance.randint(2, targets), replace=False) for _ in range(sensors)]
    return listed(*(row.tolist() for row in covers), batteries=chance.randint(1, 50, sensors).tolist())


def tune_auto(monkeypatch, **groups):
    """Give `auto` other defaults, as in `effort={"quick_calls": 1}`. They may be ones that users cannot set.

    No network then counts as small, since a list of all its covers would leave the tuned methods nothing to do.
    """
    from solver.algorithms import ALGORITHMS

    groups["effort"] = {"few_sensors": 0} | groups.get("effort", {})
    entry = ALGORITHMS["auto"]
    methods = entry.defaults.methods
    methods = replace(methods, **{name: replace(getattr(methods, name), **values) for name, values in groups.items()})
    monkeypatch.setitem(ALGORITHMS, "auto", entry._replace(defaults=replace(entry.defaults, methods=methods)))


def count_as_dense(monkeypatch):
    """Make a small network count as big and dense. Returns a list that gathers the enumerations' scopes."""
    from solver.pricing.exact import enumerator

    effort = {"first_density_test": 1, "big_master": 0, "late_round": 10**9, "least_narrowed_steps": 2000}
    tune_auto(monkeypatch, effort=effort | {"enumeration_speed": 0}, listing={"least_shared_steps": 1000})
    monkeypatch.setattr(enumerator.NarrowedEnumeration, "is_needed", lambda self, request: True)
    scopes, search = [], enumerator._Enumerator._search
    monkeypatch.setattr(enumerator._Enumerator, "_search", lambda *given: scopes.append(given[3]) or search(*given))
    return scopes


def bench(*arguments, cwd=None, env=None, code=0):
    """Run the real command, and check its exit code and that it shows no traceback."""
    environment = {**os.environ, "COLUMNS": "200", **(env or {})}
    command = [*BENCH, *map(str, arguments)]
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True, timeout=300)
    assert done.returncode == code, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done


def start_bench(*arguments, cwd=None):
    """Start the command in a group of its own. Every process that it starts inherits its `mark`."""
    mark = os.urandom(8).hex()
    process = subprocess.Popen(
        [*BENCH, *map(str, arguments)],
        cwd=cwd,
        env={**os.environ, "TEST_MARK": mark, "SPT_NOENV": "1"},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a shell's background job ignores it
    )
    process.mark = mark
    return process


def marked(mark):
    found = psutil.process_iter(["environ", "status"])
    return [p for p in found if (p.info["environ"] or {}).get("TEST_MARK") == mark and p.info["status"] != "zombie"]


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == "zombie"
    except psutil.NoSuchProcess:
        return True


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return result
