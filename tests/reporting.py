"""For the tests of reports: result folders of made-up runs, whose figures can be worked out by hand, and a browser."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

import results
from results.store import open_store

LIMIT = 40.0


def run(problem, seconds, islands=0, algorithm="auto", wanted_gap=0.01, **columns):
    """One that reached its gap in `seconds`, or that stopped at the time limit if they are None."""
    row = {"suite": "s", "instance": problem, "scenario": "all", "problem_id": problem, "seed": 0, "code": "c"}
    row |= {"run_id": f"{problem} {algorithm} {islands} {wanted_gap}", "algorithm": algorithm, "parameters": "{}"}
    row |= {"islands": islands, "wanted_gap": wanted_gap, "time_limit": LIMIT, "min_covered": 1, "targets": 1}
    if seconds is None:
        row |= {"status": "feasible", "stopped_by": "time limit", "gap": 0.2, "seconds": LIMIT}
    elif wanted_gap:
        row |= {"status": "feasible", "stopped_by": "gap", "gap": wanted_gap, "seconds": seconds}
    else:
        row |= {"status": "optimal", "gap": 0.0, "seconds": seconds}
    return row | {"lifetime": 10 * (1 - row["gap"]), "upper_bound": 10.0} | columns


def loaded(folder, runs, **tables):
    with open_store(folder) as store:
        for row in runs:
            store.add(row, {name: rows(row) for name, rows in tables.items()})
    return results.load(folder)


def cells(table):
    return [" | ".join(row) for row in table.rows()]


def need(program):
    if not (path := shutil.which(program)):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{program} is not installed")
    return path


def in_browser(page, folder):
    """Open a page in a desktop's window. A script of the page must make its body a JSON value, which is returned."""
    (folder / "probe.html").write_text(page)
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-sync"
    flags += " --disable-component-update --dump-dom --window-size=1280,900" + " --no-sandbox" * (os.geteuid() == 0)
    offline = "--host-resolver-rules=MAP * ~NOTFOUND"
    address = (folder / "probe.html").as_uri()
    command = [need("chromium"), *flags.split(), offline, f"--user-data-dir={folder}/profile", address]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120).stdout
    return json.loads(html.unescape(re.search("<body>(.*)</body>", dom, re.DOTALL)[1]))


def table_named(report, name):
    return next((block for block in report.blocks() if getattr(block, "name", None) == name), None)
