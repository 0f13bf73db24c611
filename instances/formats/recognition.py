"""Recognising a file's format by its content."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

from instances import limits
from instances.errors import InputError
from instances.formats import (
    archives,
    cells,
    esri,
    features,
    foreign,
    geojson,
    gis,
    heights,
    network_json,
    records,
    set_covering,
    tsplib,
    workbook,
)
from instances.formats.documents import parse_json
from instances.formats.features import Map
from instances.formats.files import LEGACY_ENCODING, PathLike, decode, read_bytes
from instances.formats.headings import Naming
from instances.formats.sheet_cells import Row
from instances.formats.sites import Survey

_OLE, _SQLITE = b"\xd0\xcf\x11\xe0", b"SQLite format 3\x00"
_JSON = re.compile(r"\s*(\{|\[\s*[\[{]|\[\s*\]\s*$)")
_XML = re.compile(r"\s*<([?!]|[\w:]+(\s+[\w:]+\s*=|\s*/?>\s*(<|$)))")
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding=["'](?!utf|UTF)([\w-]+)""")


class Source(NamedTuple):
    """An opened file."""

    content: Map | str | Callable[[Naming], Survey]  # a map, plain text, or how to survey it
    notes: tuple[str, ...] = ()
    tables: Callable[[], dict[str, list[Row]]] = dict  # gives those of a workbook, of Parquet or of JSON, by name

    def survey(self, naming: Naming) -> Survey:
        if isinstance(self.content, Map):
            result = features.survey(self.content, naming)
        else:
            result = _text(self.content, naming) if isinstance(self.content, str) else self.content(naming)
        result.notes += self.notes
        return result


def opened(path: PathLike, encoding: str | None) -> Source:
    data = read_bytes(path)
    foreign.refuse(data, path)
    if data.startswith(b"PK\x03\x04"):
        return _archive(archives.unpack(data), encoding)
    if data.startswith(b"PAR1"):
        return Source(partial(cells.parquet, data), tables=partial(_parquet_table, data))
    if data.startswith(_OLE):
        if "EncryptedPackage".encode("utf-16-le") in data:
            raise InputError("this workbook is encrypted; save it without a password")
        return _workbook(data)
    if data.startswith(gis.SHAPEFILE):
        return Source(gis.shapefiles(gis.with_companions(path, data), encoding))
    if data.startswith(_SQLITE):
        return Source(gis.geopackage(path, data))
    text, notes = _decoded(data, encoding)
    del data
    if _XML.match(text):
        return Source(_xml(text), notes)
    if str(path).lower().endswith("json") or _JSON.match(text):
        document = _json(text)
        content = geojson.read(document) or esri.read(document) or partial(_document, document)
        return Source(content, notes, partial(records.tables, document))
    return Source(text, notes)


def _decoded(data: bytes, encoding: str | None) -> tuple[str, tuple[str, ...]]:
    if not encoding and (declared := _DECLARED.match(data[:200])):
        with suppress(InputError):  # an editor saved it again, and left the declaration
            return decode(data, "utf-8")[0], ()
        encoding = declared[1].decode()
    text, assumed = decode(data, encoding)
    return text, (f"not UTF-8, so read as {LEGACY_ENCODING} (see --encoding)",) * assumed


def _parquet_table(data: bytes) -> dict[str, list[Row]]:
    return {"": cells.parquet_rows(data)}


def _workbook(data: bytes, ods_content: bytes = b"") -> Source:
    survey = partial(workbook.survey, data, ods_content=ods_content)
    return Source(survey, tables=partial(workbook.tables, data, ods_content))


def _xml(text: str) -> Map:
    from instances.formats import xml_maps

    return xml_maps.read(text)


def _archive(members: dict[str, bytes], encoding: str | None) -> Source:
    if workbook.is_workbook(members):
        return _workbook(workbook.repacked(members), members.get("content.xml", b""))
    if any(name.lower().endswith(".shp") for name in members):
        return Source(gis.shapefiles(members, encoding))
    if maps := [name for name in members if name.lower().endswith(".kml")]:
        return _kmz({name: members[name] for name in maps}, encoding)
    raise foreign.archive(members)


def _kmz(maps: dict[str, bytes], encoding: str | None) -> Source:
    from instances.formats import xml_maps

    notes: dict[str, None] = {}

    def text_of(name: str) -> str:
        limits.at_most("bytes in the KML", len(maps[name]), limits.FILE_BYTES)
        text, own_notes = _decoded(maps[name], encoding)
        notes.update(dict.fromkeys(own_notes))
        return text

    drawn = xml_maps.read_archive(maps, text_of)
    return Source(drawn, tuple(notes))


def _json(text: str) -> Any:
    """One document, or one record on each line."""
    try:
        return parse_json(text)
    except InputError as error:
        if "Extra data" not in str(error) or not re.match(r"\s*\{[^\n]*\}\s*\{", text):
            raise
    return parse_json("[" + re.sub(r"\}(?=[ \t]*\n\s*\{)", "},", text) + "]")


def _document(document: Any, naming: Naming) -> Survey:
    if network_json.is_network(document):
        try:
            survey = network_json.survey(document, naming)
        except network_json.Synonym:
            if not network_json.may_be_records(document):
                raise
        else:
            # By hand, and on the Earth, a height that is left out is unknown rather than that of the sea.
            if "format" in document or not any("lat" in site.fields for site in survey.sensors[:1]):
                heights.default_to_zero(survey)
            return survey
    return records.survey(document, naming)


def _text(text: str, naming: Naming) -> Survey:
    foreign.refuse_scenario(text)
    if tsplib.is_tsplib(text):
        return tsplib.survey(text, naming)
    if not naming.columns and set_covering.is_belfort(text):
        return set_covering.belfort(text)
    if not naming.columns and set_covering.is_or_library(text):
        return set_covering.or_library(text)
    return cells.delimited(text, naming)
