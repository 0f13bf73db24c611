"""Formats that are not read: what each is, and how to get its positions out."""

import re
from collections.abc import Collection
from pathlib import Path

from instances.errors import InputError, listing, quote
from instances.formats.files import PathLike

_GIS = "open it in QGIS, and export the layer as GeoJSON"
_TABLE = "save the positions as CSV, with the headings x and y, or lat and lon"
_SHEET = "open it in a spreadsheet, and save it as xlsx or CSV"
_UNPACK = "unpack it first"
_SCENARIO_HEAD = 20_000  # characters that are searched; a scenario shows its kind after its opening comments
_SIGNATURES = {
    rb"%PDF-": ("a PDF document", _TABLE),
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": ("a picture", _TABLE),
    rb"II\*\x00|MM\x00\*": ("a TIFF raster", _TABLE),
    rb"\x1f\x8b": ("a gzip file", _UNPACK),
    rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar {0,2}\x00": ("an archive", _UNPACK),
    rb"MATLAB \d\.\d MAT": ("a MATLAB file", "export it with writetable, as CSV"),
    rb"\x89HDF|CDF[\x01\x02\x05]": ("an HDF5 or NetCDF file", _TABLE),
    rb"\x93NUMPY": ("a NumPy array", "export it with numpy.savetxt, and name its --columns"),
    rb"\x80[\x04\x05]\x95": ("a Python pickle", _TABLE),
    rb"ARROW1": ("an Arrow or Feather file", "export it as Parquet"),
    rb"AC10\d\d\x00": ("an AutoCAD DWG drawing", f"save it as DXF, {_GIS}"),
    rb"AutoCAD Binary DXF|\s*(999\r?\n[^\n]*\n\s*)?0\r?\nSECTION": ("an AutoCAD DXF drawing", _GIS),
    rb"fgb\x03": ("a FlatGeobuf file", _GIS),
    rb".{6}OSMHeader": ("an OpenStreetMap PBF file", _GIS),
    rb".{8}\.FIT": ("a Garmin FIT file", "export its waypoints as GPX"),
    rb"\x00\x01\x00\x00Standard (Jet|ACE)": ("an Access database", "export its table as xlsx or CSV"),
    rb"\{\\rtf": ("an RTF document", _TABLE),
    rb"(?i:!table\s+!version|version \d+\s+charset)": ("a MapInfo file", _GIS),
    rb"LASF[\x00-\x08]": ("a LAS point cloud", _TABLE),
}
_ROOTS = {
    "html": ("a web page", "download the file itself, or copy its table into a spreadsheet"),
    "table": ("an HTML table", _SHEET),
    "workbook": ("an Excel 2003 XML workbook", _SHEET),
    "document": ("a flat OpenDocument file", _SHEET),
    "svg": ("an SVG drawing", _TABLE),
    "osm": ("OpenStreetMap XML", _GIS),
    "featurecollection": ("GML", _GIS),
    "ogrvrtdatasource": ("a GDAL virtual file", "give the file that it names"),
    "simconf": ("a Cooja simulation", "export each mote's id, x and y as CSV, with those headings"),
    "qgis": ("a QGIS project", _GIS),
    "trainingcenterdatabase": ("a Garmin TCX file", "export its waypoints as GPX"),
}
_MEMBERS = {
    r"word/": ("a Word document", _TABLE),
    r"ppt/": ("a PowerPoint file", _TABLE),
    r"Index/.*\.iwa": ("an Apple Numbers or Pages file", "export it as xlsx or CSV"),
    r".*\.gdbtable": ("an Esri file geodatabase", _GIS),
    r".*\.qgs": _ROOTS["qgis"],
}
_SCENARIOS = {  # of network simulators, by a line that only they have
    r"\$\w+\(\S+\)\s+set\s+[XY]_\s|set\s+\w+\s+\[new Simulator\]": (
        "an ns-2 scenario or mobility trace",
        "export each node's number, X_ and Y_ as CSV, with the headings id, x and y",
    ),
    r"\[(General|Config [^]\n]+)\]\s*(#.*)?$|[\w*.\[\]]+\.(initial[XY]|[xy]Coor)\s*=": (
        "an OMNeT++ configuration",
        "export each node's index and position (initialX and initialY, or xCoor and yCoor) as CSV, "
        "with the headings id, x and y",
    ),
    r"network\s+\w+(\s+extends\s+[\w.]+)?\s*\{": (
        "an OMNeT++ NED file",
        "export each submodule's name and position (p= in its @display) as CSV, with the headings id, x and y",
    ),
    r"#include\s+[\"<]ns3/": ("an ns-3 program", "print each node's position as CSV, with the headings id, x and y"),
}


def _refusal(what: str, advice: str) -> InputError:
    return InputError(f"this is {what}, which is not read; {advice}")


def refuse(data: bytes, path: PathLike) -> None:
    suffix = Path(path).suffix.lower()
    if suffix in (".shx", ".dbf", ".prj", ".cpg"):
        raise InputError(f"this is a part of a shapefile; give its .shp file{f', or {_SHEET}' * (suffix == '.dbf')}")
    if suffix.endswith(("-wal", "-shm")):
        raise InputError("this is a part of a GeoPackage that is open; give its .gpkg file")
    if suffix in (".yaml", ".yml") and not data.lstrip().startswith((b"{", b"[")):
        raise _refusal("YAML", "convert it to JSON")
    for signature, about in _SIGNATURES.items():
        if re.match(signature, data[:512], re.DOTALL):
            raise _refusal(*about)


def refuse_scenario(text: str) -> None:
    """Raise InputError if `text` is the scenario of a network simulator."""
    for line, about in _SCENARIOS.items():
        if re.search(rf"^[ \t]*(?:{line})", text[:_SCENARIO_HEAD], re.MULTILINE):
            raise _refusal(*about)


def xml(root: str) -> InputError:
    return _refusal(*_ROOTS.get(root.lower(), (f"XML of the kind {quote(root)}", _TABLE)))


def archive(names: Collection[str]) -> InputError:
    for pattern, about in _MEMBERS.items():
        if any(re.match(pattern, name) for name in names):
            return _refusal(*about)
    return _refusal(f"a zip archive of {listing([quote(name) for name in names], 3) or 'nothing'}", _UNPACK)
