"""A suite's networks as files."""

from pathlib import Path

from instances.formats.writer import write
from instances.suites.suite import Suite


def write_networks(suite: Suite, folder: Path) -> int:
    """Each network once, as JSON. Returns how many there are."""
    distinct = dict.fromkeys(case.instance for case in suite.cases)
    for instance in distinct:
        write(instance.load(), folder / f"{instance.name.replace('/', '-')}.json")
    return len(distinct)
