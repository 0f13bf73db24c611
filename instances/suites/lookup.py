"""From what the user typed to a suite."""

from pathlib import Path
from typing import Any

from instances.errors import InputError, located, unknown
from instances.formats.files import PathLike, read_text
from instances.formats.options import FILE_OPTIONS
from instances.rules import Rules, flag
from instances.suites import toml
from instances.suites.builtin import SUITES
from instances.suites.suite import Case, Suite

_NETWORK_SUFFIXES = {".json", ".geojson", ".txt", ".csv", ".tsv", ".dat", ".xlsx", ".parquet", ""}
_NETWORK_SUFFIXES |= {".xls", ".xlsm", ".xlsb", ".ods", ".jsonl", ".kml", ".kmz", ".gpx", ".shp", ".gpkg", ".tsp"}


def find_suite(source: PathLike, **reading: Any) -> Suite:
    """A built-in suite, a TOML file, a folder of networks or one network. `reading` is for `read`."""
    if isinstance(source, str) and source in SUITES:
        if reading:
            raise InputError(f"{flag(next(iter(reading)))} is for network files, and {source} is a built-in suite")
        return Suite(source, list(SUITES[source].cases()))
    path = Path(source)
    if not path.exists():
        raise unknown("suite, file or folder", str(source), SUITES)
    if path.suffix.lower() == ".toml":
        with located(path):
            return toml.parse(read_text(path), path, reading)
    files = [path]
    if path.is_dir():
        others = [Path(reading[key]).resolve() for key in FILE_OPTIONS if reading.get(key)]
        files = sorted(file for file in path.iterdir() if _is_network(file) and file.resolve() not in others)
        if not files:
            raise InputError(f"{path}: the folder holds no network files")
    cases = [Case(toml.file_instance(file, file.name, reading), Rules()) for file in files]
    return Suite(path.resolve().name if path.is_dir() else path.stem, cases)


def _is_network(path: Path) -> bool:
    aside = path.name.upper().startswith((".", "~$", "README", "LICEN"))
    return path.is_file() and path.suffix.lower() in _NETWORK_SUFFIXES and not aside
