"""The same drive as JSON, GeoJSON, KML, KMZ, GPX and Parquet."""

import json
import sys
import zipfile
from io import BytesIO

import pandas as pd
import pyarrow as pa
import pytest
import shapely
from pyarrow import parquet

from beamrecon import InputError, read_network, read_survey


def fixes(drive):
    return drive[["lat", "lon", "pci", "rsrp"]].to_dict("records")


def place(fix):
    return {"latitude": fix["lat"], "longitude": fix["lon"]}


def cell(fix):
    return {"pci": fix["pci"], "rsrp": fix["rsrp"]}


def feature(fix):
    point = {"type": "Point", "coordinates": [fix["lon"], fix["lat"], 500]}
    return {"type": "Feature", "geometry": point, "properties": cell(fix)}


def xml(root, element, drive):
    body = "".join(element.format(**fix) for fix in fixes(drive))
    return f'<?xml version="1.0"?><{root} xmlns="urn:a" xmlns:e="urn:e">{body}</{root}>'


def kml(inner, drive):
    point = "<Point><coordinates> {lon},{lat},0 </coordinates></Point>"
    return xml("kml", f"<Folder><Placemark>{inner}{point}</Placemark></Folder>", drive)


def gpx(inner, drive):
    return xml("gpx", f'<trkpt lat="{{lat}}" lon="{{lon}}"><ele>5</ele>{inner}</trkpt>', drive)


def kmz(text):
    data = BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", text)
        archive.writestr("files/icon.png", "")
    return data.getvalue()


def track(drive):
    coordinates = "".join(f"<e:coord>{f['lon']} {f['lat']} 0</e:coord>" for f in fixes(drive))
    arrays = "".join(
        f'<e:SimpleArrayData name="{name}">'
        + "".join(f"<e:value>{value}</e:value>" for value in drive[name])
        + "</e:SimpleArrayData>"
        for name in ("pci", "rsrp")
    )
    return f"<kml><Placemark><e:Track>{coordinates}{arrays}</e:Track></Placemark></kml>"


def as_parquet(table):
    data = BytesIO()
    parquet.write_table(table, data)
    return data.getvalue()


def geoparquet(drive):
    points = shapely.to_wkb(shapely.points(drive.lon, drive.lat))
    table = pa.table({"geometry": points, "pci": drive.pci, "rsrp": drive.rsrp})
    return as_parquet(table.replace_schema_metadata({"geo": "{}"}))


DATA = (
    '<Data name="PCI"><value>{pci}</value></Data><Data name="RSRP"><value>{rsrp} dBm</value></Data>'
)
FORMS = {
    "records": lambda d: json.dumps(fixes(d), indent=1),
    "lines": lambda d: "\n".join(
        json.dumps({"location": place(f), "satellites": [{"snr": 30}] * 2, "cells": [cell(f)]})
        for f in fixes(d)
    ),
    "wrapped": lambda d: json.dumps(
        {"version": 2, "items": [{"position": place(f), "serving": cell(f)} for f in fixes(d)]}
    ),
    "by key": lambda d: json.dumps({f"-k{n}": fix for n, fix in enumerate(fixes(d))}),
    "cells by id": lambda d: json.dumps(
        [place(f) | {"cells": {f["pci"]: {"rsrp": f["rsrp"]}}} for f in fixes(d)]
    ),
    "id and signal apart": lambda d: json.dumps(
        [place(f) | {"cell": {"id": f["pci"]}, "signal": {"rsrp": f["rsrp"]}} for f in fixes(d)]
    ),
    "a gateway's own position": lambda d: json.dumps(
        [place(f) | {"gateways": [cell(f) | {"latitude": 48, "longitude": 11}]} for f in fixes(d)]
    ),
    "columns": lambda d: pd.DataFrame(fixes(d)).to_json(),
    "split": lambda d: pd.DataFrame(fixes(d)).to_json(orient="split"),
    "geojson": lambda d: json.dumps(
        {"type": "FeatureCollection", "features": list(map(feature, fixes(d)))}
    ),
    "kml": lambda d: kml(f"<ExtendedData>{DATA}</ExtendedData>", d),
    "kml with a schema": lambda d: kml(
        '<ExtendedData><SchemaData><SimpleData name="pci">{pci}</SimpleData>'
        '<SimpleData name="rsrp">{rsrp}</SimpleData></SchemaData></ExtendedData>',
        d,
    ),
    "kml with a balloon": lambda d: kml(
        "<description><![CDATA[<b>PCI:</b> {pci}<br/><table><tr><td>RSRP</td><td>{rsrp} dBm</td>"
        "</tr></table>]]></description>",
        d,
    ),
    "kml with a line of values": lambda d: kml(
        "<description>PCI={pci} RSRP={rsrp}</description>", d
    ),
    "kml with a table": lambda d: kml(
        "<description><![CDATA[<table><tr><th>PCI</th><th>RSRP</th></tr>"
        "<tr><td>{pci}</td><td>{rsrp}</td></tr></table>]]></description>",
        d,
    ),
    "kml track": track,
    "kmz": lambda d: kmz(kml(f"<ExtendedData>{DATA}</ExtendedData>", d)),
    "gpx": lambda d: gpx(
        "<extensions><e:cell><e:pci>{pci}</e:pci><e:rsrp>{rsrp}</e:rsrp></e:cell></extensions>", d
    ),
    "gpx with attributes": lambda d: gpx(
        '<extensions><cell pci="{pci}" rsrp="{rsrp}"/></extensions>', d
    ),
    "gpx with a label": lambda d: gpx(
        "<name>(PSC {pci}, Signal strength {rsrp} dBm, Network LTE), (GPS accuracy 4 m)</name>",
        d,
    ),
    "parquet": lambda d: as_parquet(
        pa.Table.from_pylist([f | {"tech": "4G", "raw": b"\xff"} for f in fixes(d)])
    ),
    "nested parquet": lambda d: as_parquet(
        pa.Table.from_pylist([{"location": place(f), "cells": [cell(f)]} for f in fixes(d)])
    ),
    "geoparquet": geoparquet,
}


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
def test_every_container_gives_the_same_log(form, drive, saved, readings, expected):
    contents = FORMS[form](drive)
    encodings = ["utf-8", "utf-8-sig", "utf-16"] if isinstance(contents, str) else [None]
    for encoding in encodings:
        log = read_network(saved(contents.encode(encoding) if encoding else contents))
        assert (readings(log), log.unit) == (expected(), "dBm")
        assert (log.ledger.read, log.ledger.used) == (90, 90)


def test_a_scan_has_its_serving_cell_its_neighbours_and_other_technologies(drive, saved):
    scans = [
        place(fix)
        | cell(fix)
        | {"eci": 1049857, "pci": 1, "neighbors": [{"pci": 7, "rsrp": fix["rsrp"] - 9}]}
        | {"gsm_cells": [{"cid": 20731, "rssi": fix["rsrp"] + 9}]}
        for fix in fixes(drive)
    ]
    log = read_network(saved(json.dumps([*scans, place(fixes(drive)[0]) | {"neighbors": []}])))
    assert [(cell.id, cell.global_id) for cell in log.cells] == [("1", "1049857"), ("7", None)]
    assert log.ledger.left_out == {"without a measurement": 1, "of another technology": 90}


def test_a_line_among_the_points_is_counted(drive, saved):
    line = {"geometry": {"type": "LineString", "coordinates": [[1, 2], [3, 4]]}, "properties": {}}
    text = json.dumps({"features": [*map(feature, fixes(drive)), line]})
    assert read_network(saved(text)).ledger.left_out == {"without a position": 1}


def test_a_last_line_that_is_cut_short_is_counted(drive, saved):
    ledger = read_network(saved(FORMS["lines"](drive)[:-30])).ledger
    assert (ledger.used, ledger.left_out) == (89, {"cut short": 1})


def test_projected_geojson_names_its_system(saved):
    points = [feature({"lon": 5e5 + n, "lat": 5e6, "pci": 7, "rsrp": -80}) for n in range(3)]
    system = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32632"}}
    survey = read_survey(saved(json.dumps({"crs": system, "features": points})))
    assert (survey.geographic, "crs='EPSG:32632'" in survey.notes[0]) == (False, True)


def test_a_declared_encoding_is_honoured(drive, saved):
    inner = '<ExtendedData><Data name="cell"><value>Юг</value></Data></ExtendedData>'
    inner += "<name>{rsrp} dBm</name>"
    text = kml(inner, drive).replace("?>", ' encoding="windows-1251"?>')
    assert read_network(saved(text.encode("cp1251"))).cells[0].id == "Юг"


REFUSED = {
    "has a DOCTYPE": b'<!DOCTYPE kml [<!ENTITY a "b">]><kml>&a;</kml>',
    "DOCTYPE, which KML": kmz('<?xml version="1.0"?><!DOCTYPE gpx><gpx/>'),
    "XML is <Workbook>": b'<?xml version="1.0"?><Workbook/>',
    "KML or GPX file is damaged": b"<kml><Placemark>",
    "not valid, or is cut short, at line 2": b'[{"lat": 1},\n{"lat": ',
    "nested too deeply": b'{"a":' * 5000 + b"1" + b"}" * 5000,
    "holds no measurement": b"<gpx></gpx>",
    "Parquet file is damaged": b"PAR1\0\0\0\0PAR1",
    "SQLite database": b"SQLite format 3\0" + bytes(99),
    "PDF document": b"%PDF-1.7\n1 0 obj",
    "web page": b"<!DOCTYPE html><html>",
    "Nemo's own": b"#PRODUCT,,,Nemo\n",
    "7-Zip": b"7z\xbc\xaf\x27\x1c",
}


@pytest.mark.parametrize("words", REFUSED)
def test_what_is_not_read_is_named(words, saved):
    with pytest.raises(InputError, match=words):
        read_survey(saved(REFUSED[words]))


def test_a_tools_own_log_is_named_by_its_suffix(saved):
    with pytest.raises(InputError, match=r"TEMS's own \.trp log"):
        read_survey(saved(b"\1\2\3\4" * 9, "drive.trp"))


@pytest.mark.parametrize(
    ("module", "form"), [("nested", "lines"), ("nested", "kmz"), ("parquet", "parquet")]
)
def test_the_size_limit_holds(module, form, drive, saved, monkeypatch):
    monkeypatch.setattr(f"beamrecon.readers.formats.{module}.MAX_FIELDS", 100)
    with pytest.raises(InputError, match="past the limit of 100"):
        read_survey(saved(FORMS[form](drive)))


def test_parquet_that_would_swell_is_refused_unread(saved):
    text = pa.DictionaryArray.from_arrays(pa.array([0] * 6000), pa.array(["a" * 100_000]))
    with pytest.raises(InputError, match="bytes unpacked is past the limit"):
        read_survey(saved(as_parquet(pa.table({"remark": text}))))


def test_parquet_names_its_extra(drive, saved, monkeypatch):
    path = saved(FORMS["parquet"](drive))
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match=r"beamrecon\[parquet\]"):
        read_survey(path)
