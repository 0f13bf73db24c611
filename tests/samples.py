"""Small files of every format, made from the same points."""

import io
import zipfile

import pandas as pd
from support import ROOT

INPUTS = ROOT / "tests/inputs"
POINTS = [("Café", 11.36938, 47.21858, 2.5), ("b", 11.35355, 47.21218, 1.0), ("c", 11.3641, 47.21886, 3.0)]
RECORDS = [{"id": name, "lon": lon, "lat": lat, "battery": battery} for name, lon, lat, battery in POINTS]


def zipped(members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return data.getvalue()


def unzipped(data):
    archive = zipfile.ZipFile(io.BytesIO(data))
    return {name: archive.read(name) for name in archive.namelist()}


def xlsx(**sheets):
    data = io.BytesIO()
    with pd.ExcelWriter(data) as writer:
        for name, rows in sheets.items():
            pd.DataFrame(rows).to_excel(writer, sheet_name=name, index=False)
    return data.getvalue()


def ods(records):
    def cell(value):
        kind = 'value-type="string"' if isinstance(value, str) else f'value-type="float" office:value="{value}"'
        return f"<table:table-cell office:{kind}><text:p>{value}</text:p></table:table-cell>"

    lines = [records[0].keys(), *(record.values() for record in records)]
    rows = "".join(f"<table:table-row>{''.join(map(cell, line))}</table:table-row>" for line in lines)
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    body = f'<office:spreadsheet><table:table table:name="Data">{rows}</table:table></office:spreadsheet>'
    content = f"<office:document-content {spaces}><office:body>{body}</office:body></office:document-content>"
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content})


def feature(kind, coordinates, **properties):
    return {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}


def collection(*features, **more):
    return {"type": "FeatureCollection", "features": features, **more}


def placemark(name, lon, lat, battery=1):
    data = f'<ExtendedData><Data name="battery"><value>{battery}</value></Data></ExtendedData>'
    point = f"<Point><coordinates>\n {lon}, {lat},612 </coordinates></Point>"
    return f"<Placemark><name>{name}</name>{data}{point}</Placemark>\n"


def kml(body):
    head = '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2">'
    return f"{head}<Document><name>Map</name>{body}</Document></kml>"


def gis(path, shapes, crs, **options):
    """Write a layer of shapely's `shapes`, with the names and batteries of POINTS."""
    import numpy as np
    import pyogrio.raw
    import shapely

    names, _, _, batteries = zip(*POINTS[: len(shapes)], strict=True)
    columns, kind = [np.array(names, object), np.array(batteries)], shapes[0].geom_type
    pyogrio.raw.write(
        path, shapely.to_wkb(shapes), columns, ["name", "battery"], geometry_type=kind, crs=crs, **options
    )
    return path


KML = kml("".join(placemark(*point) for point in POINTS))
GPX = '<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">{}<trk/></gpx>'.format(
    "".join(
        f'<wpt lat="{lat}" lon="{lon}"><ele>5</ele><name>{n}</name>'
        f"<extensions><battery>{b}</battery></extensions></wpt>"
        for n, lon, lat, b in POINTS
    )
)
GEOJSON = collection(*(feature("Point", [lon, lat], id=name, battery=b) for name, lon, lat, b in POINTS))
