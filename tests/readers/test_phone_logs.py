"""Logs with no beam column, and the columns that keep cells, carriers and heights apart."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from beamrecon import InputError, Setting, read_points, read_survey

PLACES = ("48.0001,11.0002", "48.0003,11.0001", "48.0004,11.0005")
PHONE_LOGS = {
    "plain": ("lat,lon,rsrp", "{},{}"),
    "G-NetTrack": (
        "Timestamp,Latitude,Longitude,Node,CellID,NetworkTech,Level,Qual,SNR,LTERSSI,ARFCN,PSC,"
        "Altitude,Location,SecondCell_RSRP,NCell1,NARFCN1,NRxLev1,NCell2,NARFCN2,NRxLev2",
        "2025.03.01_10.00.00,{},4117,12,4G,{},-9,-,-60,1300,77,520,G,-99,5,100,-101,6,1300,-104",
    ),
    "Android": (
        "lat,lon,nci,pci,nrarfcn,ssRsrp,ssRsrq,ssSinr,csiRsrp,level,asuLevel,dbm",
        "{},4117,77,632628,{},-11,20,2147483647,3,50,-90",
    ),
    "neighbours": ("lat,lon,pci,rsrp,n_pci_1,n_rsrp_1,n_pci_2,n_rsrp_2", "{},7,{},8,-99,9,-101"),
    "signal strength": ("lat,lon,Signal Strength (dBm)", "{},{}"),
}


@pytest.mark.parametrize("form", PHONE_LOGS)
def test_a_phones_log_is_one_beam(saved, form):
    header, row = PHONE_LOGS[form]
    rows = map(row.format, PLACES, (-70, -75, -82))
    survey = read_survey(saved("\n".join([header, *rows])))
    assert (survey.beams.tolist(), survey.power_db.tolist()) == ([0], [[-70], [-75], [-82]])


def test_ranked_cells_are_not_beams(saved):
    text = "x,y,pci_1,rsrp_1,pci_2,rsrp_2\n1,2,7,-60,8,-70\n3,4,8,-50,7,-55\n"
    assert read_survey(saved(text), cell=7).power_db.tolist() == [[-60], [-55]]


@pytest.mark.parametrize("beams", [2, 4, 32])
def test_an_unrecognised_beam_column_is_asked_for(long, beams):
    table = long[long["ssb"] % (32 // beams) == 0].rename(columns={"ssb": "Strahl"})
    with pytest.raises(InputError, match="different powers") as refusal:
        read_survey(table)
    assert refusal.value.settings[0] == Setting("columns", {"beam": "Strahl"})
    assert len(read_survey(table, columns={"beam": "Strahl"}).beams) == beams
    assert len(read_survey(table, columns={"beam": ""}).beams) == 1


def test_a_slow_gps_is_no_sign_of_beams(long, rng):
    repeated = pd.concat([long[long["ssb"] == 9]] * 4).drop(columns="ssb")
    repeated["rsrp"] = (repeated["rsrp"] + rng.normal(0, 1.5, 320)).round()
    assert len(read_survey(repeated).beams) == 1


@pytest.mark.parametrize(
    ("column", "ours", "theirs", "setting"),
    [
        ("ARFCN", 632628, 647328, "carrier"),
        ("NR-ARFCN", 632628, 632629, "carrier"),
        ("EARFCN (DL)", 1300, 6300, "carrier"),
        ("Frequency [MHz]", 3500.5, 3700, "carrier"),
        ("band", "n78", "n28", "carrier"),
        ("z", 1.5, 12, "receiver_height"),
        ("rx_height_m", 1.5, 1.0, "receiver_height"),
        ("Altitude", 30, 60, "receiver_height"),
    ],
)
def test_what_must_not_be_averaged_is_refused_and_can_be_picked(
    long, street, column, ours, theirs, setting
):
    both = pd.concat(
        [long.assign(**{column: ours}), long.assign(rsrp=long["rsrp"] - 15, **{column: theirs})]
    )
    with pytest.raises(InputError) as refusal:
        read_survey(both)
    assert refusal.value.settings[0].name == setting
    assert all(
        f"{v:g}" in str(refusal.value) if v != str(v) else v in str(refusal.value)
        for v in (ours, theirs)
    )
    assert_array_equal(read_survey(both, **{setting: ours}).power_db, street[0].power_db)
    with pytest.raises(InputError, match="not among"):
        read_survey(both, **{setting: 99})


def test_heights_in_an_array_of_positions(street):
    xy, power_db = street[0].xy, street[0].power_db
    both = (
        np.r_[np.c_[xy, np.full(80, 1.5)], np.c_[xy, np.full(80, 9)]],
        np.r_[power_db, power_db - 9],
    )
    assert_array_equal(read_survey(both, receiver_height=1.5).power_db, power_db)


def test_heights_over_terrain_and_flights_that_wander(wide, rng):
    ground = rng.uniform(500, 540, 80).round(1)
    with pytest.raises(InputError, match=r"heights 0 and 8\.5"):
        read_survey(pd.concat([wide.assign(z=ground + 1.5), wide.assign(z=ground + 10)]))
    flown = wide.assign(height=np.repeat([30, 60], 40) + rng.uniform(-1, 1, 80))
    assert len(read_survey(flown, receiver_height=60)) == 40


@pytest.mark.parametrize("column", ["altitude", "z", "Height", "GPS Alt"])
@pytest.mark.parametrize("decimals", [0, 1])
def test_a_wandering_altitude_is_no_height(wide, street, rng, column, decimals):
    twice = pd.concat([wide, wide]).assign(**{column: rng.normal(520, 2, 160).round(decimals)})
    assert_allclose(read_survey(twice).power_db, street[0].power_db)


def test_a_carrier_picked_as_the_cell_never_merges_cells(long, street):
    one, other = long.assign(pci=1, ARFCN=100), long.assign(pci=2, ARFCN=200, rsrp=-90)
    old_advice = {"columns": {"cell": "ARFCN"}, "cell": 100}
    assert_array_equal(
        read_survey(pd.concat([one, other]), **old_advice).power_db, street[0].power_db
    )
    assert_array_equal(read_survey(pd.concat([one, other]), cell=1).power_db, street[0].power_db)
    with pytest.raises(InputError, match="cells 1 and 2"):
        read_survey(pd.concat([one, other.assign(ARFCN=100)]), **old_advice)


def test_a_sector_number_of_two_base_stations_is_two_cells(long):
    both = pd.concat([long.assign(Node=41, CellID=1), long.assign(Node=42, CellID=1)])
    with pytest.raises(InputError, match="cells 41-1 and 42-1"):
        read_survey(both)


@pytest.mark.parametrize(
    "marker",
    ["9223372036854775807", "9.22337E+18", "2147483647", "268435455", "65535", "-1", "", "unknown"],
)
def test_an_unknown_cell_is_no_cell(long, street, marker):
    survey = read_survey(
        pd.concat([long.assign(NCI="4117"), long[:9].assign(NCI=marker, rsrp=-50)])
    )
    assert_array_equal(survey.power_db, street[0].power_db)
    assert "9 rows whose cell is unknown" in survey.notes[0]


@pytest.mark.parametrize("marker", [255, 999, 65535, -1, "unknown"])
def test_an_unknown_beam_is_no_beam(long, marker):
    assert read_survey(pd.concat([long, long[:9].assign(ssb=marker)])).beams.tolist() == [
        *range(32)
    ]


def test_a_real_beam_or_cell_numbered_999_is_kept(long):
    assert read_survey(long.assign(ssb=long["ssb"] + 968)[:-70]).beams[-1] == 999
    assert read_survey(long.replace({"ssb": {31: 999}})).beams[-1] == 999
    with pytest.raises(InputError, match="cells 7 and 999"):
        read_survey(long.assign(pci=[7, 999] * 1280))


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("gbk", "纬度 经度 功率"),
        ("shift_jis", "緯度 経度 電力"),
        ("cp1251", "Широта Долгота Уровень"),
    ],
)
def test_headers_in_another_script(saved, encoding, names):
    lines = [names.replace(" ", ","), *(f"{place},-70" for place in PLACES)]
    path = saved("\n".join(lines).encode(encoding))
    columns = dict(zip(("lat", "lon", "power"), names.split(), strict=True))
    with pytest.raises(InputError, match="garbled") as refusal:
        read_survey(path, columns=columns)
    assert Setting("encoding") in refusal.value.settings
    survey = read_survey(path, columns=columns, encoding=encoding)
    assert survey.positions[0].tolist() == [48.0001, 11.0002]
    assert_array_equal(
        read_points(path, survey, columns=columns, encoding=encoding), survey.positions
    )
    with pytest.raises(InputError, match="not known"):
        read_survey(path, encoding="klingon")
