"""One small survey in many forms, and files that have to be refused."""

import gzip
import re
import zipfile
from io import BytesIO
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from beamrecon.core.beam_map import BeamMap
from beamrecon.core.errors import InputError
from beamrecon.core.site import Site
from beamrecon.readers.files import read_bytes
from beamrecon.readers.survey import read_survey
from beamrecon.writers.maps import save_map

POSITIONS = [[-1.5, 2], [3, 4.25]]
POWER = [[-70.5, -80], [-60, -90.25]]
HEADER = "x,y,beam_0,beam_1\n"
BODY = "-1.5,2,-70.5,-80\n3,4.25,-60,-90.25\n"
WIDE = HEADER + BODY
EUROPEAN = WIDE.replace(",", ";").replace(".", ",")
READINGS = "-1.5,2,0,-70.5\n-1.5,2,1,-80\n3,4.25,1,-90.25\n3,4.25,0,-60\n"
GEO = "lat,lon,beam_0\n48.0001,11.0002,-70\n48.0003,11.0001,-75\n48.0004,11.0005,-72\n"
GEO_SITE = Site(lat=48, lon=11)


def zipped(members):
    data = BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name, text in members.items():
            archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED)  # dated 1980
    return data.getvalue()


def workbook(**sheets):
    book, data = openpyxl.Workbook(), BytesIO()
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append(
                [float(c) if c[-1:].isdigit() and "_" not in c else c for c in line.split(",")]
            )
    book.save(data)
    return data.getvalue()


def assert_is_the_survey(survey):
    np.testing.assert_allclose(survey.positions, POSITIONS)
    np.testing.assert_allclose(survey.power_db, POWER)


SAME = {
    "plain": WIDE,
    "byte-order mark": WIDE.encode("utf-8-sig"),
    "utf-16 with tabs": WIDE.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": WIDE.encode("utf-16-be"),
    "code page and title": f"Fahrt Süd, x, Teil 2\n\n{EUROPEAN};;;\n".encode("cp1252"),
    "old mac": WIDE.replace("\n", "\r"),
    "savetxt": "# " + WIDE.replace(",", "   "),
    "pipes": WIDE.replace(",", " | "),
    "quoted commas": '"' + EUROPEAN.strip().replace(";", '","').replace("\n", '"\n"') + '"',
    "minus sign": WIDE.replace("-", "−"),
    "units row": HEADER + "m,m,dBm,dBm\n" + BODY,
    "merged header": "x,y,RSRP,\n,,0,1\n" + BODY,
    "units in cells": HEADER + "-1.5 m,2 m,-70.5 dBm,-80dBm\n3 m,4.25 m,-60 dBm,-90.25dBm\n",
    "bare numbers": "East,North,0,1\n" + BODY,
    "long names": "UE pos X (m),UE pos Y (m),L1-RSRP SSB 0 28GHz,L1-RSRP SSB 1 28GHz\n" + BODY,
    "any order": "b10,y,sinr_2,b2,sinr_10,x\n-80,2,1,-70.5,1,-1.5\n-90.25,4.25,1,-60,1,3\n",
    "joined files": WIDE + "# second drive\n" + WIDE + "Mean,,-65,-85\nEnd of log",
    "note of two lines": HEADER[:-1] + ",note\n" + BODY.replace("\n", ',"a,\nb"\n'),
    "repeats": HEADER + "3,4.25,-59,\n-1.5,2,-70.5,-80\n3,4.25,-61,-90.25\n",
    "markers": WIDE + "9,9,-999,2147483647\n9,9,N/A,-inf\n9,9,0,<-140\n,,-70,-70\n",
    "kilometres": "x_km,y_km,b0,b1\n-0.0015,0.002,-70.5,-80\n0.003,0.00425,-60,-90.25\n",
    "path loss": "x,y,path_loss_0,path_loss_1\n-1.5,2,70.5,80\n3,4.25,60,90.25\n",
    "long": "x,y,SSBIdx,SS-RSRP\n" + READINGS,
    "long, more measures": "x,y,beam,rsrp,sinr,tx_power\n" + READINGS.replace("\n", ",3,30\n"),
    "long, named beams": "x,y,beam,power\n" + re.sub(",([01]),", r",SSB \1,", READINGS),
    "ranked": "x,y,beam_1,rsrp_1,beam_2,rsrp_2\n-1.5,2,0,-70.5,1,-80\n3,4.25,0,-60,1,-90.25\n",
    "ranked, a column over": "x,y,beam_1,rsrp_1,beam_2,rsrp_2,beam_3\n"
    "-1.5,2,0,-70.5,1,-80,2\n3,4.25,0,-60,1,-90.25,2\n",
    "ranked, same names": "x,y,ssb,rsrp,ssb,rsrp\n-1.5,2,0,-70.5,1,-80\n3,4.25,0,-60,1,-90.25\n",
    "ranked in words": "x,y,best_beam,best_rsrp,second_beam,second_rsrp\n"
    "-1.5,2,0,-70.5,1,-80\n3,4.25,0,-60,1,-90.25\n",
    "gzip": gzip.compress(WIDE.encode(), mtime=0),
    "zip": zipped({"a/drive.csv": WIDE, "__MACOSX/a/._drive.csv": ""}),
    "xlsx": workbook(notes="Drive of May", data=f"Title\n\n{WIDE}", points="x,y\n1,2"),
    "xls": (Path(__file__).parent / "data" / "survey.xls").read_bytes(),
}


@pytest.mark.parametrize("form", SAME)
def test_every_form_gives_the_same_survey(saved, form):
    assert_is_the_survey(read_survey(saved(SAME[form])))


REFUSED = {
    "": "empty",
    HEADER: "holds no measurement",
    HEADER + "1,2,,-999\n": "holds no measurement",
    "Title\n\n" + WIDE + "5,6,-7O,-80\n": "line 6, column beam_0: '-7O' is not a number",
    WIDE + "5,6,-7_0,-80\n": "line 4, column beam_0",
    WIDE + "5,6,-70,5,-80\n": "line 4 has 5 fields",
    WIDE + "5,6,-7": "line 4, the last, is cut short",
    WIDE.replace(",", " ") + "5 6  -70\n7 8 -1 -2": "line 4 has fewer fields",
    HEADER + '"' + BODY: "line 2 opens a quote",
    BODY: "no header.*columns={'x': '1'",
    "a,b,beam_0\n1,2,-70\n": "No position.*a, b and beam_0",
    "x,y,beam_0,Beam 0\n" + BODY: "beam_0 and Beam 0 have the same number",
    "x,y,speed\n1,2,70\n": "No power column",
    "x,y,beam,gain_h,gain_v\n1,2,0,-70,-60\n": "gain_h and gain_v.*columns={'power'",
    "x,y,k1,rsrp1,k2,rsrp2\n1,2,5,-70,3,-75\n": "'beam': 'k1'",
    "x,y,ssb_index_1,ssb_index_2\n1,2,5,6\n": "No power column",
    "x,y,beam,rsrp\n1,2,0.5,-70\n": "'0.5' is not a beam number",
    "x,y,beam,rsrp\n1,2,1e15,-70\n": "not a beam number",
    HEADER + "1,2,1e-7,3e-9\n": "look linear.*unit=",
    HEADER + "1,2,12000,35\n": "look linear",
    "x,y,b0_mW,b1_mW\n" + BODY: "not mW",
    "x,y,b0_mW,b1_dBm\n" + BODY: "dBm and mW",
    "x,y,pci,beam,rsrp\n1,2,202,0,-70\n1,2,11,0,-75\n": "cells 11 and 202.*cell=",
    GEO.replace("lat,lon", "y,x"): "look like degrees",
    "lat,lon,b0\n-111.9,33.4,-70\n": "±90.*swapped",
    "x,y,beam,rsrp\n" + "".join(f"1,2,{n},-70\n" for n in range(2000, 4000)): "past the limit",
    b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR": "not text",
    SAME["gzip"][:-12]: "damaged",
    SAME["xlsx"][:900]: "damaged",
    b"\xd0\xcf\x11\xe0" + bytes(600): "damaged",
    zipped({"a.csv": WIDE, "b.csv": WIDE}): "2 files",
    workbook(may=WIDE, june=WIDE): "may and june.*sheet=",
    workbook(data=WIDE + "5,6,oops,-80"): "row 4, column beam_0: 'oops'",
}


@pytest.mark.parametrize(("contents", "message"), REFUSED.items(), ids=REFUSED.values())
def test_refusals_name_the_file_and_the_cause(saved, contents, message):
    with pytest.raises(InputError, match=f"survey.csv: .*{message}"):
        read_survey(saved(contents))


def test_a_missing_file_or_a_folder_is_refused(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(InputError, match="Cannot read"):
            read_survey(path)


@pytest.mark.parametrize(
    "data",
    [gzip.compress(bytes(5000), mtime=0), zipped({"a.csv": bytes(5000)})],
    ids=["gzip", "zip"],
)
def test_the_limit_is_on_the_unpacked_size(saved, data):
    with pytest.raises(InputError, match="past the limit of 1,000"):
        read_bytes(saved(data), limit=1000)


@pytest.mark.parametrize(
    ("contents", "options"),
    [
        ("a,b,c,d\n" + READINGS, {"columns": {"x": "a", "y": "B", "beam": "c", "power": "d"}}),
        (READINGS, {"columns": {"x": "1", "y": "2", "beam": "3", "power": "4"}}),
        (BODY, {"columns": {"x": "1", "y": "2"}}),
        ("x,y,a0,a1,b0,b1\n" + BODY.replace("\n", ",-1,-2\n"), {"columns": {"power": "a0"}}),
        ("cell," + HEADER + "1," + BODY.replace("\n", "\n2,", 1), {"columns": {"cell": ""}}),
        ("x,y,beam,rsrp,pci\n" + READINGS.replace("\n", ",7.0\n") + "3,4.25,5,-1,8", {"cell": 7}),
        (workbook(may=HEADER + "0,0,-1,-1", june=WIDE), {"sheet": "June"}),
    ],
    ids=["names", "places", "no header", "series", "no role", "cell", "sheet"],
)
def test_options_settle_what_is_unclear(saved, contents, options):
    assert_is_the_survey(read_survey(saved(contents), **options))


@pytest.mark.parametrize(
    ("names", "flag", "values", "unit", "expected"),
    [
        ("b0_mW,b1_mW", None, "1e-7,0", "dBm", [-70, np.nan]),
        ("b0 [W],b1 [W]", None, "1e-7,-999", "dBm", [-40, np.nan]),
        ("b0,b1", "linear", "1000,0.1", "dB", [30, -10]),
        ("b0,b1", "DBW", "-100,-250", "dBW", [-100, -250]),
        ("snr0,snr1", None, "31.5,0", "dB", [31.5, 0]),
        ("b0,b1", None, "0,-12", "dB", [0, -12]),
    ],
)
def test_units(saved, names, flag, values, unit, expected):
    survey = read_survey(saved(f"x,y,{names}\n1,2,{values}\n"), unit=flag)
    assert survey.unit == unit
    np.testing.assert_allclose(survey.power_db, [expected])


@pytest.mark.parametrize(
    ("text", "x"),
    [
        ('x,y,b0\n"1,234",2,-70\n', 1234),
        ("x;y;b0\n1,234;2;-70\n", 1.234),
        ("x;y;b0\n1.234;2;-70,5\n", 1234),
        ("x;y;b0\n691 234,5;2;-70\n", 691234.5),
        ("x;y;b0\n1.2345;2;-70,5\n", 1.2345),
    ],
)
def test_thousands_are_told_from_decimals(saved, text, x):
    assert read_survey(saved(text)).positions[0, 0] == x


def test_notes_count_what_was_left_out(saved):
    survey = read_survey(saved(GEO + "0,0,-70\n0,0,-71\n48,11,-999\n4.8,11,-70\n" + GEO), GEO_SITE)
    assert len(survey) == 3
    assert survey.notes == (
        "Left out 1 line of remarks or totals (first: line 9).",
        "Left out 1 value that cannot be power: -999.",
        "Left out 2 rows without a position.",
        "Left out 1 row without a measurement.",
        "Left out 1 row over 100 km from the rest.",
        "Averaged 3 repeated values in dB, at 3 locations.",
    )


def test_degrees_are_checked_against_the_site(saved):
    survey = read_survey(saved(GEO.replace("lat,lon", "y,x")), GEO_SITE)
    assert survey.geographic
    assert survey.positions[0].tolist() == [48.0001, 11.0002]
    with pytest.raises(InputError, match=r"5,361 km.*swapped"):
        read_survey(saved(GEO.replace("lat,lon", "lon,lat")), GEO_SITE)
    with pytest.raises(InputError, match="the site has lat and lon"):
        read_survey(saved(WIDE), GEO_SITE)


def test_a_result_reads_back_as_a_survey(tmp_path):
    beam_map = BeamMap(np.array(POSITIONS), np.array(POWER), np.array([3, 7]))
    for name in ("map.csv", "map.npz", "map.mat"):
        save_map(beam_map, tmp_path / name)
        survey = read_survey(tmp_path / name)
        assert_is_the_survey(survey)
        assert survey.beams.tolist() == [3, 7]
