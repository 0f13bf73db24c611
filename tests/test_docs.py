"""The manual's `sh` and `python` examples run, and its lists are complete."""

import re
import shlex
import shutil
import subprocess
import sys

import pytest
from support import ROOT, bench

import instances
import results
import runner
import solver
from results.schema import SCHEMAS
from solver.algorithms.auto_settings import METHODS, Auto


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", ["getting-started", "deployment", "heuristics", "suites", "reports", "results", "other-solvers", "api"]
)
def test_the_examples_run(page, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    examples = re.findall(r"```(sh|python)\n(.*?)```", (ROOT / f"docs/{page}.md").read_text(), re.DOTALL)
    assert examples
    for language, text in examples:
        if language == "python":
            done = subprocess.run([sys.executable, "-c", text], cwd=tmp_path, capture_output=True, text=True)
            assert done.returncode == 0, done.stderr
        else:
            for line in text.replace("\\\n", " ").splitlines():
                bench(*shlex.split(line)[1:], cwd=tmp_path)


def test_every_column_and_every_public_name_is_documented():
    columns, api = ((ROOT / f"docs/{page}.md").read_text() for page in ("results", "api"))
    assert [name for schema in SCHEMAS.values() for name in schema.names if f"`{name}`" not in columns] == []
    public = [
        name for package in (instances, solver, runner, results) for name in package.__all__ if getattr(package, name)
    ]
    assert [name for name in public if not re.search(rf"[`.]{name}[`(]", api)] == []
    assert (ROOT / "examples/suite.toml").read_text() in (ROOT / "docs/suites.md").read_text()
    assert (ROOT / "examples/migration.toml").read_text() in (ROOT / "docs/heuristics.md").read_text()


def test_every_setting_and_every_method_of_auto_is_documented():
    algorithms, architecture = ((ROOT / f"docs/{page}.md").read_text() for page in ("algorithms", "architecture"))
    assert [name for name in Auto().settings() if f"`{name}`" not in algorithms] == []
    assert [name for name in METHODS if f"| `{name}` |" not in architecture] == []
