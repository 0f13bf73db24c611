"""Shapefiles and GeoPackage, through pyogrio. GDAL sees only private copies, under names of ours."""

import os
import re
from collections.abc import Callable, Mapping
from contextlib import closing
from pathlib import Path, PurePosixPath
from typing import Any

from instances import limits
from instances.errors import InputError, located, quote
from instances.formats import confined, crs
from instances.formats.features import Feature, Layer, Map
from instances.formats.files import PathLike, read_bytes

SHAPEFILE = b"\x00\x00\x27\x0a"
_COMPANIONS = (".shx", ".dbf", ".prj", ".cpg")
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
            crs.check_definition(own.get(".prj", b"").decode("latin-1"))
            own |= {".prj": own[".prj"].removeprefix(b"\xef\xbb\xbf")} if ".prj" in own else {}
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


def geopackage(data: bytes) -> Map:
    import sqlite3

    def read(pyogrio: Any, folder: Path) -> Map:
        (path := folder / "layers.gpkg").write_bytes(data)
        with closing(sqlite3.connect(path)) as database:
            views = _disarm(database)
        layers = [_layer(pyogrio, path, name, layer=name) for name, _ in pyogrio.list_layers(path).tolist()]
        return Map("GeoPackage", layers, [f"the view {quote(name)} is not read" for name in views])

    return _confined(read, "GeoPackage", len(data))


def _disarm(database: Any) -> list[str]:
    """Drop the views, whose names are returned, and refuse virtual tables: either could read another file."""
    schema = database.execute("SELECT type, name, rootpage, sql FROM sqlite_master").fetchall()
    if not any(kind == "table" and name == "gpkg_contents" for kind, name, *_ in schema):
        raise InputError("this is an SQLite database, and no GeoPackage; export its table as CSV")
    for kind, name, page, sql in schema:
        spatial_index = re.fullmatch(r'CREATE VIRTUAL TABLE ("[^"]+"|\w+) USING rtree\([\w, ]*\)', sql or "", re.I)
        if kind == "table" and not page and not spatial_index:
            raise InputError(f"the virtual table {quote(name)} is not opened; export the layer by itself")
    views = [name for kind, name, *_ in schema if kind == "view"]
    for name in views:
        database.execute('DROP VIEW "{}"'.format(name.replace('"', '""')))
    for row in database.execute("SELECT * FROM gpkg_spatial_ref_sys"):
        crs.check_definition(" ".join(map(str, row)))
    database.commit()
    return views


def _confined(read: Callable[[Any, Path], Any], what: str, size: int) -> Any:
    import tempfile

    pyogrio = crs.optional("pyogrio", f"a {what}")

    def offline() -> Any:
        os.environ["PROJ_NETWORK"] = "OFF"
        return read(pyogrio, Path(folder))

    with tempfile.TemporaryDirectory() as folder:
        return confined.call(offline, what, size)


def _layer(pyogrio: Any, path: Path, name: str, **options: Any) -> Layer:
    import shapely

    about, _, geometries, columns = pyogrio.raw.read(
        path, max_features=limits.POINTS + 1, datetime_as_string=True, **options
    )
    count = len(geometries) if geometries is not None else len(columns[0]) if len(columns) else 0
    limits.at_most("features", count, limits.POINTS)
    limits.at_most("cells", count * len(columns), limits.CELLS)
    shapes = [None] * count if geometries is None else shapely.from_wkb(geometries, on_invalid="fix")
    cells = {key: [None if v != v else v for v in c.tolist()] for key, c in zip(about["fields"], columns, strict=True)}
    features = [
        Feature(
            f"feature {i + 1}", {key: own[i] for key, own in cells.items()}, (shape and shape.__geo_interface__) or None
        )
        for i, shape in enumerate(shapes)
    ]
    system = about["crs"]
    return Layer(name, features, None if not system or any(word in system.lower() for word in _UNDEFINED) else system)
