"""Shapefiles and GeoPackage, through pyogrio. GDAL sees only private copies, under names of ours."""

import os
import re
from collections.abc import Callable, Collection, Mapping
from contextlib import closing
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from instances import limits
from instances.errors import InputError, located, quote
from instances.formats import confined, crs, numbers, roles
from instances.formats.features import Feature, Layer, Map
from instances.formats.files import PathLike, read_bytes

SHAPEFILE = b"\x00\x00\x27\x0a"
_COMPANIONS = (".shx", ".dbf", ".prj", ".cpg")
_SPATIAL_INDEX = re.compile(  # SQLite's own R-tree, in any spelling
    r"""CREATE VIRTUAL TABLE\s+("[^"]+"|'[^']+'|`[^`]+`|\[[^]]+]|[\w$]+)\s*USING\s*["'`]?rtree(_i32)?["'`]?\s*"""
    r"""\([\w\s,"'`\[\]]*\)\s*""",
    re.IGNORECASE,
)
_ROW_NUMBERS = ("fid", "ogc_fid", "objectid")  # what GDAL and ArcGIS call a primary key that they add themselves
_HOT_JOURNAL = bytes.fromhex("d9d505f920a163d7")  # SQLite's journal starts so while a change is half written
_UNDEFINED = ("undefined geographic srs", "undefined cartesian srs", "undefined srs")


def with_companions(path: PathLike, data: bytes) -> dict[str, bytes]:
    """A .shp file and those beside it that share its name."""
    stem = Path(path).stem
    members = {f"{stem}.shp": data}
    for suffix in _COMPANIONS:
        for file in filter(Path.is_file, (Path(path).with_suffix(s) for s in (suffix, suffix.upper()))):
            with located(file.name):
                members[stem + suffix] = read_bytes(file)
    limits.at_most("bytes in the shapefile", sum(map(len, members.values())), limits.UNPACKED_BYTES)
    return members


def shapefiles(members: Mapping[str, bytes], encoding: str | None) -> Map:
    files = {name.lower(): content for name, content in members.items()}
    stems = [name[:-4] for name in members if name.lower().endswith(".shp")]

    def read(pyogrio: Any, folder: Path) -> list[Layer]:
        pyogrio.set_gdal_config_options({"SHAPE_RESTORE_SHX": True})
        layers = []
        for i, stem in enumerate(stems):
            own = {suffix: files[name] for suffix in (".shp", *_COMPANIONS) if (name := stem.lower() + suffix) in files}
            if not own[".shp"].startswith(SHAPEFILE):
                raise InputError(f"{quote(stem + '.shp')} is not a shapefile")
            if ".prj" in own:
                definition = own[".prj"].removeprefix(b"\xef\xbb\xbf").decode("latin-1")
                own[".prj"] = crs.without_files(definition).encode("latin-1")
            for suffix, content in own.items():
                (folder / f"{i}{suffix}").write_bytes(content)
            layers.append(_layer(pyogrio, folder / f"{i}.shp", PurePosixPath(stem).name, encoding=encoding))
            if own.get(".prj", b"").strip() and layers[-1].crs is None:
                raise InputError("its .prj file holds no known coordinate system; export the layer again")
            if ".dbf" in own and layers[-1].features and not layers[-1].features[0].properties:
                raise InputError("its .dbf file is damaged; export the layer again")
        return layers

    bare = [f"{quote(stem + '.dbf')} is missing, so no fields" for stem in stems if f"{stem.lower()}.dbf" not in files]
    return Map("shapefile", _confined(read, "shapefile", sum(map(len, files.values()))), bare)


def geopackage(path: PathLike, data: bytes) -> Map:
    """Read the GeoPackage `data`, with the edits that a program which has `path` open keeps in a file beside it."""
    import sqlite3

    log, journal = (_beside(path, ending) for ending in ("-wal", "-journal"))
    if journal.startswith(_HOT_JOURNAL):
        raise InputError("a change to it is half written, as its -journal file shows; open it in QGIS, and close it")

    def read(pyogrio: Any, folder: Path) -> Map:
        (copy := folder / "layers.gpkg").write_bytes(data)
        if log:
            (folder / "layers.gpkg-wal").write_bytes(log)
        with closing(sqlite3.connect(copy)) as database:
            views = _disarm(database)
            tables = _tables(database, views)
        notes = [f"with the edits in {Path(path).name}-wal"] * bool(log)
        notes += [f"the view {quote(name)} is not read" for name in views]
        layers = []
        for table in tables:
            try:
                layers.append(_table_layer(pyogrio, copy, table))
            except Exception as error:  # pyogrio and shapely raise many kinds
                if table.shape.upper().endswith("POINT") or roles.role_of(table.name, {}) or len(tables) == 1:
                    raise
                notes.append(f"the layer {quote(table.name)} cannot be read ({str(error)[:80]})")
        return Map("GeoPackage", layers, notes)

    return _confined(read, "GeoPackage", len(data) + len(log))


def _beside(path: PathLike, ending: str) -> bytes:
    """The content of the file that SQLite keeps beside a database under this ending, if there is one."""
    file = Path(f"{os.path.realpath(path)}{ending}")
    with located(file.name):
        return read_bytes(file) if os.path.isfile(file) else b""


class _Table(NamedTuple):
    name: str
    shape: str  # the type of its geometries, or "" if it has none
    key: str | None  # the column of its integer primary key


def _tables(database: Any, views: Collection[str]) -> list[_Table]:
    """The tables of features and of attributes."""
    shapes = {}
    if database.execute("SELECT 1 FROM sqlite_master WHERE name = 'gpkg_geometry_columns'").fetchone():
        shapes = dict(database.execute("SELECT table_name, geometry_type_name FROM gpkg_geometry_columns"))
    tables = []
    listed = "SELECT table_name FROM gpkg_contents WHERE lower(data_type) IN ('features', 'attributes', 'aspatial')"
    for (name,) in database.execute(listed).fetchall():
        columns = database.execute("SELECT name, upper(type), pk FROM pragma_table_info(?)", [name]).fetchall()
        keys = [(column, kind) for column, kind, is_key in columns if is_key]
        if columns and name not in views:
            key = keys[0][0] if len(keys) == 1 and keys[0][1] == "INTEGER" else None
            tables.append(_Table(name, str(shapes.get(name, "")), key))
    return tables


def _table_layer(pyogrio: Any, path: Path, table: _Table) -> Layer:
    """A table with its primary key as a field. That key is also the features' own id, unless it is a row number."""
    layer = _layer(pyogrio, path, table.name, table.key, layer=table.name)
    if table.key is None:
        return layer
    keys = [feature.properties[table.key] for feature in layer.features]
    counts_rows = keys == list(range(1, len(keys) + 1))
    if not (counts_rows and table.key.lower() in _ROW_NUMBERS):
        layer = layer._replace(features=[f._replace(id=key) for f, key in zip(layer.features, keys, strict=True)])
    return layer._replace(row_counter=table.key if counts_rows else None)


def _disarm(database: Any) -> list[str]:
    """Drop the views, whose names are returned, and refuse virtual tables: either could read another file."""
    schema = database.execute("SELECT type, name, rootpage, sql FROM sqlite_master").fetchall()
    if not any(kind == "table" and name == "gpkg_contents" for kind, name, *_ in schema):
        raise InputError("this is an SQLite database, and no GeoPackage; export its table as CSV")
    for kind, name, page, sql in schema:
        if kind == "table" and not page and not _SPATIAL_INDEX.fullmatch(sql or ""):
            raise InputError(f"the virtual table {quote(name)} is not opened; export the layer by itself")
    views = [name for kind, name, *_ in schema if kind == "view"]
    for name in views:
        database.execute(f"DROP VIEW {_quoted(name)}")
    systems = database.execute("SELECT * FROM gpkg_spatial_ref_sys")
    for row in systems.fetchall():
        for (column, *_), cell in zip(systems.description, row, strict=True):
            if (harmless := crs.without_files(str(cell))) != str(cell):
                if not isinstance(cell, str):
                    raise InputError("its table of coordinate systems is damaged; export the layer again")
                name = _quoted(column)
                database.execute(f"UPDATE gpkg_spatial_ref_sys SET {name} = ? WHERE {name} = ?", [harmless, cell])
    database.commit()
    return views


def _quoted(name: str) -> str:
    return '"{}"'.format(name.replace('"', '""'))


def _confined(read: Callable[[Any, Path], Any], what: str, size: int) -> Any:
    import tempfile

    pyogrio = crs.optional("pyogrio", f"a {what}")

    def offline() -> Any:
        os.environ["PROJ_NETWORK"] = "OFF"
        return read(pyogrio, Path(folder))

    with tempfile.TemporaryDirectory() as folder:
        return confined.call(offline, what, size)


def _layer(pyogrio: Any, path: Path, name: str, key: str | None = None, **options: Any) -> Layer:
    """Read one layer. The features' numbers become the field `key`, if that is given."""
    import shapely

    about, keys, geometries, columns = pyogrio.raw.read(
        path, max_features=limits.POINTS + 1, datetime_as_string=True, return_fids=True, **options
    )
    count = len(geometries) if geometries is not None else len(columns[0]) if len(columns) else 0
    limits.at_most("features", count, limits.POINTS)
    limits.at_most("cells", count * len(columns), limits.CELLS)
    shapes = [None] * count if geometries is None else shapely.from_wkb(geometries, on_invalid="fix")
    cells = {key: keys.tolist()} if key else {}
    widened = numbers.as_typed_in_dbf if path.suffix == ".shp" else numbers.as_typed
    for field, column in zip(about["fields"], columns, strict=True):
        cells[field] = [None if value != value else value for value in widened(column).tolist()]
    features = [
        Feature(f"feature {i + 1}", {field: own[i] for field, own in cells.items()}, _as_geojson(shape))
        for i, shape in enumerate(shapes)
    ]
    system = about["crs"]
    return Layer(name, features, None if not system or any(word in system.lower() for word in _UNDEFINED) else system)


def _as_geojson(shape: Any) -> Any:
    return None if shape is None or shape.is_empty else shape.__geo_interface__
