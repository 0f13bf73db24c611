"""`bench --version`, and what it says of the stored formats."""

import re
import tomllib
from importlib.metadata import version

from support import ROOT, bench

from instances.formats import network_json, solution_json
from instances.suites import toml
from results import schema
from solver.stages import checkpoint

NEWEST_FORMATS = {
    "networks": network_json.FORMAT,
    "solutions": solution_json.FORMAT,
    "suite files": toml.FORMAT,
    "result folders": schema.NEWEST_FORMAT,
    "checkpoints": checkpoint.FORMAT,
}


def test_the_version_is_alone_on_stdout_and_the_formats_are_those_of_every_stored_thing():
    done = bench("--version")
    assert done.stdout == f"wsn-bench {version('wsn-bench')}\n"
    said = re.fullmatch(r"This release reads stored files of formats 1 to (\d+)\.\n", done.stderr)
    assert said, done.stderr
    assert dict.fromkeys(NEWEST_FORMATS, int(said[1])) == NEWEST_FORMATS


def test_the_manual_gives_this_release_the_formats_that_it_reads():
    release = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    (cell,) = re.findall(rf"^\| {re.escape(release)} \|(.*)\|$", (ROOT / "docs/formats.md").read_text(), re.MULTILINE)
    listed = [int(number) for number in re.findall(r"\d+", cell)]
    for thing, newest in NEWEST_FORMATS.items():
        assert listed == list(range(1, newest + 1)), thing
