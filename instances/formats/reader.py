"""Reading a network from any file: recognise its format by content, and fill in what it lacks."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from instances import geometry, limits
from instances.errors import InputError, located, number, quote, unknown
from instances.formats import cells, geojson, network_json, own, set_covering, sites, table
from instances.formats.documents import mapping, parse_json
from instances.formats.files import LEGACY_ENCODING, PathLike, decode, read_bytes
from instances.formats.sites import POSITION_FIELDS, Site, Survey
from instances.formats.table import Naming
from instances.network import Network


class OwnTargets(InputError):
    pass


class NoTable(InputError):
    pass


@dataclass(frozen=True, kw_only=True)
class Reading:
    """The options of `read`."""

    range: float | None = None
    battery: float | None = None
    base: Sequence[float] | None = None
    targets: PathLike | None = None
    grid: float | None = None
    columns: Sequence[str] | None = None
    encoding: str | None = None
    column: Mapping[str, str] | None = None  # from a field to its heading

    def __post_init__(self) -> None:
        if self.range is not None:
            number("--range", self.range, 0, limits.LARGEST)
        if self.battery is not None:
            number("--battery", self.battery, limits.SMALLEST, limits.LARGEST)
        if self.grid is not None:
            number("--grid", self.grid, 0, limits.LARGEST, above=True)
        if self.grid is not None and self.targets is not None:
            raise InputError("--targets and --grid both choose the targets; give one of them")
        if self.base is not None and (not isinstance(self.base, list | tuple) or len(self.base) not in (2, 3)):
            raise InputError(f"--base must be X,Y or LAT,LON with an optional Z, not {quote(self.base)}")
        if isinstance(self.columns, str):
            object.__setattr__(self, "columns", self.columns.split(","))
        texts = [
            self.encoding or "",
            *(self.columns if isinstance(self.columns, list | tuple) else [self.columns or ""]),
        ]
        if not all(isinstance(text, str) for text in texts):
            raise InputError("columns must be a list of names, and encoding a name")
        if self.targets is not None and not isinstance(self.targets, str) and not hasattr(self.targets, "__fspath__"):
            raise InputError(f"targets must be a file's path, not {quote(self.targets)}")
        if self.column is not None:
            self._check_column(mapping("column", self.column))

    def _check_column(self, headings: Mapping[str, Any]) -> None:
        for field, heading in headings.items():
            if field not in table.FIELDS:
                raise unknown("field in --column", field, table.FIELDS)
            if not isinstance(heading, str) or not heading.strip():
                raise InputError(f"--column {field} needs a heading, not {quote(heading)}")
            if field in own.TARGET_KEYS and self.grid is not None:
                raise InputError(f"--column {field} is for targets from a table, and --grid makes its own")
        if headings and self.columns:
            raise InputError("--columns and --column both name the columns; give one of them")
        if headings.keys() & {"x", "y"} and headings.keys() & {"lat", "lon"}:
            raise InputError("--column names x and y, or lat and lon, but not both")

    def headings(self, fields: Sequence[str]) -> dict[str, str]:
        return {field: heading.strip() for field, heading in (self.column or {}).items() if field in fields}


_TARGET_FIELDS = ("id", *POSITION_FIELDS, *own.TARGET_KEYS)
READING_OPTIONS = tuple(option.name for option in fields(Reading))


def read(path: PathLike, *, note: Callable[[str], None] | None = None, **options: Any) -> Network:
    """Read a network in any supported format.

    `range`, `battery` and `base` fill in what the file lacks. `targets` (a file) or `grid` (a spacing)
    choose the targets; with neither, a file without targets has one at each sensor. `columns` names the
    columns of a table in order, `column` maps fields to their headings, and `encoding` is its code page.
    `note` is told in one line what was understood.
    """
    reading = Reading(**mapping("the reading options", options, READING_OPTIONS))
    with located(path):
        wanted = [field for field in table.FIELDS if reading.targets is None or field not in own.TARGET_KEYS]
        survey = _survey(path, Naming(reading.columns, reading.headings(wanted)), reading.encoding)
        _choose_targets(survey, reading)
        _check_headings(survey, reading)
        _place_base(survey, reading.base)
        _note_unused(survey, reading)
        network = sites.build(survey, reading.range, reading.battery)
        _ = network.reach  # so that too many pairs are refused under the file's name
    if note and survey.notes:
        sizes = f"{len(network.sensors)} sensors, {len(network.targets)} targets"
        note("; ".join([f"{path}: {sizes}", *survey.notes]))
    return network


def to_remember(path: Path, options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that `path` was read with, as `read_again` needs them from any working folder."""
    if "targets" not in options:
        return dict(options)
    return {**options, "targets": os.path.relpath(options["targets"], path.parent)}


def read_again(path: Path, remembered: Mapping[str, Any], **options: Any) -> Network:
    """Read as a solution remembers it, with `options` on top. Its targets file is relative to the network."""
    try:
        return _read_again(path, remembered, options)
    except NoTable:  # the same network after `bench convert`
        return _read_again(path, {**remembered, "column": None}, options)


def _read_again(path: Path, remembered: Mapping[str, Any], options: dict[str, Any]) -> Network:
    others = {key: value for key, value in remembered.items() if key not in ("grid", "targets")}
    if "grid" in options or "targets" in options:
        return read(path, **others | options)
    if isinstance(targets := remembered.get("targets"), str):
        options = {"targets": os.path.normpath(path.parent / targets), **options}
    try:
        return read(path, **{**remembered, **options})
    except OwnTargets:  # the same network after `bench convert`
        return read(path, **others | {key: value for key, value in options.items() if key != "targets"})


def _survey(path: PathLike, naming: Naming, encoding: str | None) -> Survey:
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        return cells.workbook(data, naming)
    if data.startswith(b"PAR1"):
        return cells.parquet(data, naming)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or an encrypted Excel file; save it as xlsx or CSV")
    text, assumed = decode(data, encoding)
    del data
    survey = parse(text, naming.columns, str(path).lower().endswith("json"), naming.headings)
    if assumed:
        survey.notes.append(f"not UTF-8, so read as {LEGACY_ENCODING} (see --encoding)")
    return survey


def parse(
    text: str, columns: Sequence[str] | None = None, named_json: bool = False, headings: Mapping[str, str] = {}
) -> Survey:
    if named_json or text.lstrip().startswith("{"):
        document = parse_json(text)
        return geojson.survey(document, headings) if geojson.is_geojson(document) else network_json.survey(document)
    if not columns and set_covering.is_belfort(text):
        return set_covering.belfort(text)
    if not columns and set_covering.is_or_library(text):
        return set_covering.or_library(text)
    return cells.delimited(text, Naming(columns, headings))


def _choose_targets(survey: Survey, reading: Reading) -> None:
    if not survey.sensors:
        raise InputError("there are no sensors")
    if survey.targets is not None:
        if reading.targets is not None or reading.grid is not None:
            raise OwnTargets("the file has its own targets, so --targets and --grid do not apply")
    elif reading.targets is not None:
        other = _target_file(reading.targets, reading)
        sites_there = other.targets or other.sensors
        survey.targets = [Site(f"{reading.targets}, {place}", _as_target(values)) for place, values in sites_there]
        survey.fields = {*survey.fields, *(field for field in other.fields if field in _TARGET_FIELDS)}
        survey.notes.append(f"targets from {reading.targets}")
    else:
        points, geographic = sites.positions(survey.sensors)
        if np.isnan(points).any():
            raise InputError("'targets' is missing")
        if reading.grid is None:
            survey.targets = [Site(place, _as_target(values)) for place, values in survey.sensors]
            survey.notes.append("a target at each sensor")
            return
        survey.grid = geometry.grid(points, reading.grid, geographic)
        survey.notes.append(f"targets on a grid {reading.grid:g} apart")


def _target_file(path: PathLike, reading: Reading) -> Survey:
    """A file of targets is read by its own header, or else by the sensors' --columns."""
    with located(path):
        try:
            survey = _survey(path, Naming(None, reading.headings(_TARGET_FIELDS)), reading.encoding)
        except InputError:
            if not reading.columns:
                raise
            survey = _survey(path, Naming(reading.columns), reading.encoding)
        _check_headings(survey, reading, own.TARGET_KEYS)
    return survey


def _as_target(values: Mapping[str, Any]) -> dict[str, Any]:
    return {key: values[key] for key in _TARGET_FIELDS if key in values}


def _check_headings(survey: Survey, reading: Reading, fields: Sequence[str] = table.FIELDS) -> None:
    for field, heading in reading.headings(fields).items():
        if field not in survey.fields:
            if survey.headings is None:
                raise NoTable(f"--column {field} is for a table, and this file is not one")
            raise table.no_heading(field, heading, survey.headings)


def _place_base(survey: Survey, base: Sequence[float] | None) -> None:
    if base is not None and survey.base is None:
        axes = ("lat", "lon", "z") if "lat" in survey.sensors[0].fields else ("x", "y", "z")
        survey.base = Site("--base", dict(zip(axes, base, strict=False)))
    elif base is not None:
        survey.notes.append("--base is not used, as the file has a base")


def _note_unused(survey: Survey, reading: Reading) -> None:
    for name, keys in (("range", {"range", "covers"}), ("battery", {"battery"})):
        lacking = (all(values.get(key, sites.BLANK) is sites.BLANK for key in keys) for _, values in survey.sensors)
        if getattr(reading, name) is not None and not any(lacking):
            survey.notes.append(f"--{name} is not used, as no sensor lacks one")
