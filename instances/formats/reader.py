"""Reading a network from any file: recognise its format by content, and fill in what it lacks."""

import os
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from instances import geometry, reachability
from instances.errors import InputError, counted, listing, located, unknown
from instances.formats import advice, cells, heights, link_table, nodes, own, planes, roles, sites
from instances.formats.documents import mapping
from instances.formats.files import PathLike
from instances.formats.headings import AXES, FIELDS, NONE, Absent, no_heading
from instances.formats.options import FILE_OPTIONS, READING_OPTIONS, Reading
from instances.formats.recognition import opened
from instances.formats.sites import TARGET_FIELDS, Site, Survey, as_target
from instances.network import Network
from instances.ragged import Array


class OwnTargets(InputError):
    pass


def read(path: PathLike, *, note: Callable[[str], None] | None = None, **options: Any) -> Network:
    """Read a network in any supported format.

    `range`, `battery` and `base` fill in what the file lacks. `base` is a position, an id, a mapping from ids to
    positions, or a list of these. An id alone is that of a sensor that is really a base, or of a base without a
    position. `links` is a file of measured radio links, with two ids in each row. `without` lists the ids of nodes to
    leave out; their links go too, but the targets stay.

    `targets` (a file) and `grid` (a spacing, over the polygons in the file `area` if given) choose the targets. With
    neither, a file without targets has one at each sensor.

    `columns` names the columns of a table in order, `column` maps fields to their headings, `layer` maps roles to their
    sheets or layers, and `encoding` is the code page. `skip_unplaced` leaves out entries without a position. `note` is
    told in one line what was understood. Raises InputError, which names the file and the place in it.
    """
    return _read(path, note, options)


def _read(
    path: PathLike, note: Callable[[str], None] | None, options: Mapping[str, Any], remembered: Collection[str] = ()
) -> Network:
    """`remembered` are the options that come from a solution. The file may have been converted with them since."""
    reading = Reading(**mapping("the reading options", options, READING_OPTIONS))
    without = nodes.parse_ids(reading.without)
    with located(path):
        fields = [field for field in FIELDS if reading.targets is None or field not in own.TARGET_KEYS]
        wanted = ["targets"] * (reading.targets is None and reading.grid is None)
        survey = opened(path, reading.encoding).survey(reading.naming(fields, "sensors", *wanted, "base"))
        if not survey.sensors:
            raise InputError(
                "; ".join(["there are no sensors", *(n for n in survey.notes if n.startswith("left out"))])
            )
        _replace_targets(survey, reading)
        nodes.place_bases(
            survey, nodes.parse_bases(reading.base), reading.links is not None or survey.links is not None
        )
        heights.fill_in(survey)
        _add_targets(survey, reading)
        _check_headings(survey, reading)
        _check_layers(survey, reading)
        may_be_gone = set(without if "without" in remembered else ())
        # A converted network holds its links, so the --links file that a solution remembers need not exist.
        has_taken_links = "links" in remembered and survey.links is not None
        if reading.links is not None and (os.path.exists(reading.links) or not has_taken_links):
            may_be_gone |= _read_links(reading.links, survey, reading.encoding, without)
        nodes.leave_out(survey, without, may_be_gone)
        _note_unused(survey, reading)
        network = sites.build(survey, reading.range, reading.battery)
        _refuse_degrees(survey, network, reading)
        _ = network.reach  # so that too many pairs are refused under the file's name
    if note and (notes := [*survey.notes, *reachability.remarks(network)]):
        size = f"{counted(len(network.sensors), 'sensor')}, {counted(len(network.targets), 'target')}"
        note("; ".join([f"{path}: {size}", *notes]))
    return network


def to_remember(path: Path, options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that `path` was read with, as `read_again` needs them from any working folder."""
    return {
        key: os.path.relpath(value, path.parent) if key in FILE_OPTIONS else value for key, value in options.items()
    }


def read_again(
    path: Path, remembered: Mapping[str, Any], *, note: Callable[[str], None] | None = None, **options: Any
) -> Network:
    """Read as a solution remembers it, with `options` on top. The files that it names are relative to the network."""
    kept = recalled(path, remembered, options)
    while True:
        try:
            return _read(path, note, kept | options, kept)
        except (OwnTargets, Absent) as error:  # the same network after `bench convert` needs fewer
            spare = ("grid", "targets", "area") if isinstance(error, OwnTargets) else ("column", "layer")
            if kept.keys().isdisjoint(spare):
                raise
            kept = {key: value for key, value in kept.items() if key not in spare}


def recalled(path: Path, remembered: Mapping[str, Any], options: Mapping[str, Any]) -> dict[str, Any]:
    """The `remembered` options of the network `path` that `options` do not replace, with paths that can be opened."""
    replaced = set(options)
    if not {"targets", "grid"} <= remembered.keys():  # one way of choosing the targets replaces the other
        replaced |= {"grid", "area"} if "targets" in options else set()
        replaced |= {"targets"} if "grid" in options else set()
    return {
        key: os.path.normpath(path.parent / value) if key in FILE_OPTIONS and isinstance(value, str) else value
        for key, value in remembered.items()
        if key not in replaced
    }


def _replace_targets(survey: Survey, reading: Reading) -> None:
    """Drop the file's own targets if the options choose others, and read those of --targets."""
    if survey.targets is not None and (reading.targets is not None or reading.grid is not None):
        if survey.closed:
            raise OwnTargets("the file has its own targets, so --targets and --grid do not apply")
        survey.notes.append(f"its own {counted(len(survey.targets), 'target is', 'targets are')} not used")
        survey.targets = None
    if reading.targets is not None:
        other = _target_file(reading.targets, reading, "lat" in survey.sensors[0].fields)
        sites_there = other.targets or other.sensors
        survey.targets = [Site(f"{reading.targets}, {place}", as_target(values)) for place, values in sites_there]
        survey.absorb(other)
        survey.notes.append(f"targets from {reading.targets}" + f" ({'; '.join(other.notes)})" * bool(other.notes))


def _add_targets(survey: Survey, reading: Reading) -> None:
    """Add the targets that follow from the sensors' positions: a grid, or one at each sensor if there are no others."""
    if survey.targets is not None and reading.grid is None:
        return
    points, geographic = sites.positions(survey.sensors)
    if (unplaced := np.isnan(points[:, 0])).any():
        place, values = survey.sensors[unplaced.argmax()]
        raise InputError("'targets' is missing" if "covers" in values else f"{place}: no position{sites.SKIP_HINT}")
    if reading.grid is None:
        survey.targets = [Site(place, as_target(values)) for place, values in survey.sensors]
        survey.notes.append("a target at each sensor")
    elif reading.area is None:
        survey.grid = geometry.grid(points, reading.grid, geographic)
        survey.notes.append(f"targets on a grid {reading.grid:g} apart")
    else:
        if survey.axes:  # in degrees, the grid would miss the area, and be blamed
            trial = replace(survey, targets=None, grid=points, base=None, bases=[], links=None, notes=[])
            _refuse_degrees(trial, sites.build(trial, reading.range, reading.battery), reading)
        with located(reading.area):
            inside, notes = _fill_area(reading.area, reading.grid, reading, geographic)
        survey.grid = np.column_stack([inside, np.full(len(inside), points[:, 2].mean())])
        survey.notes.append(f"targets on a grid {reading.grid:g} apart in {reading.area} ({'; '.join(notes)})")


def _read_links(path: PathLike, survey: Survey, encoding: str | None, without: Sequence[str]) -> set[str]:
    """Give `survey` the links in the file `path`, and return the ids that they name."""
    sensors, bases = sites.ids(survey.sensors, "s"), sites.ids(survey.bases, "base")
    known = dict.fromkeys([*sensors, *bases, *without])
    with located(path):
        source = opened(path, encoding)
        if isinstance(source.content, str):
            tables = {"": cells.cut(source.content, lambda rows: link_table.fit(rows, known))}
        else:
            tables = source.tables()
        listed, notes = link_table.read(tables, known)
        links, dropped = link_table.among(listed, sensors, bases, without)
        if not bases:
            raise InputError("the links need a base; name the node that is one with --base ID")
    named = {end for link in links for end in link.ends}
    notes += [*dropped, *source.notes]
    if unlinked := [name for name in (*bases, *sensors) if name not in named and name not in without]:
        notes.append(f"no link names {listing(unlinked)}")
    if survey.links is not None:
        notes.append("they replace the file's own")
    survey.links = links
    survey.notes.append(f"{counted(len(links), 'link')} from {path}" + f" ({'; '.join(notes)})" * bool(notes))
    return named


def _fill_area(path: PathLike, spacing: float, reading: Reading, geographic: bool) -> tuple[Array, list[str]]:
    from instances import polygons
    from instances.formats import areas

    naming = reading.naming(AXES, "area")._replace(columns=None, skip_unplaced=False, geographic=geographic)
    shapes, notes = areas.read(opened(path, reading.encoding), naming, geographic)
    inside, missed = polygons.fill(shapes, spacing, geographic)
    count = f"{len(shapes)} polygon{'s' * (len(shapes) > 1)}" + f", {missed} of them without a point" * bool(missed)
    return inside, [count, *notes]


def _target_file(path: PathLike, reading: Reading, geographic: bool) -> Survey:
    """A file of targets is read by its own header, or else by the sensors' --columns."""
    naming = reading.naming((*TARGET_FIELDS, "role"), "targets")._replace(geographic=geographic)
    with located(path):
        source = opened(path, reading.encoding)
        try:
            survey = source.survey(naming._replace(columns=None))
        except InputError:
            if not reading.columns:
                raise
            survey = source.survey(naming)
        _check_headings(survey, reading, own.TARGET_KEYS)
    return survey


def _check_headings(survey: Survey, reading: Reading, fields: Sequence[str] = FIELDS) -> None:
    for field, heading in reading.headings(fields).items():
        if field not in survey.fields and heading != NONE:
            if survey.headings is None:
                raise Absent(f"--column {field} is for a format with named fields, and this file has none")
            raise no_heading(field, heading, survey.headings)


def _check_layers(survey: Survey, reading: Reading) -> None:
    for role, names in (reading.layer or {}).items():
        several = [] if role == "area" or names == NONE else names.split(",")
        for name in [] if any(roles.is_meant(names, layer) for layer in survey.layers) else several:
            if not any(roles.is_meant(layer, name) for layer in survey.layers):
                fault = unknown("name", name, sorted(filter(None, survey.layers)), "the file has no named layers")
                raise Absent(f"--layer {role}: {fault} (a column's values need --column role=HEADING)")


def _refuse_degrees(survey: Survey, network: Network, reading: Reading) -> None:
    """GIS programs export longitudes and latitudes under the headings X and Y."""
    ranges = network.ranges[network.ranges > 0]
    if network.geographic or not survey.axes or not len(ranges):
        return
    points = np.vstack([network.sensor_positions, network.target_positions[: len(survey.targets or ())]])[:, :2]
    points = points[~np.isnan(points[:, 0])]
    if not planes.could_be_degrees(points) or not planes.span(points):
        return
    typical_range = float(np.median(ranges))
    if survey.closed:  # a file with its own fixed targets is probably on a plane, so only a tiny span is suspect
        suspect = planes.are_tiny(points, typical_range)
    else:
        suspect = planes.are_likely_degrees(points, typical_range)
        suspect |= survey.unreferenced and len(network.reach.values) == len(network.sensors) * len(network.targets)
    x, y = survey.axes
    if suspect and (reading.columns or reading.headings(AXES[:2])):
        survey.notes.append(f"{x} and {y} look like degrees, but are read as lengths on a plane, as asked")
    elif suspect:
        offer = advice.flags({"lon": x, "lat": y} if abs(points[:, 1]).max() <= 90 else {"lon": y, "lat": x})
        raise InputError(
            f"{x} and {y} look like degrees: they span {planes.span(points):.3g}, and the range is {typical_range:g}; "
            f"give {offer}, or {advice.flags({'x': x})} to insist on a plane"
        )


def _note_unused(survey: Survey, reading: Reading) -> None:
    for name in ("range", "battery"):
        if getattr(reading, name) is None:
            continue
        lacking = sum(site.fields.get(name, sites.BLANK) is sites.BLANK for site in survey.sensors)
        lacking -= sum("covers" in site.fields for site in survey.sensors) if name == "range" else 0
        if not lacking:
            survey.notes.append(f"--{name} is not used, as no sensor lacks one")
        elif lacking < len(survey.sensors):
            survey.notes.append(f"--{name} is used for the {lacking} without one")
