"""Logs of several cells, and operators' tables."""

import numpy as np
import pandas as pd
import pytest

from beamrecon import Cell, InputError, Site, read_cells, read_network, read_survey


def readings(log):
    """Each reading as (x, cell, beam, power)."""
    rows = zip(log.location, log.cell, log.beam, log.power_db, strict=True)
    return {(log.positions[at, 0], log.cells[c].label, beam, power) for at, c, beam, power in rows}


@pytest.mark.parametrize(
    "header",
    [
        "x,y,pci,rsrp,n1_pci,n1_rsrp,n2_pci,n2_rsrp",
        "x,y,Serving PCI,RSRP,Neighbor 1 PCI,Neighbor 1 RSRP,Neighbor 2 PCI,Neighbor 2 RSRP",
        "x,y,pci_1,rsrp_1,pci_2,rsrp_2,pci_3,rsrp_3",
        "x,y,CellID,Level,NCell1,NRxLev1,NCell2,NRxLev2",
    ],
)
def test_a_phones_neighbours_are_read(header, saved):
    log = read_network(saved(f"{header}\n0,0,7,-70,8,-81,9,-92\n50,0,8,-73,7,-84,,\n"))
    assert readings(log) == {
        *((0, "7", 0, -70), (0, "8", 0, -81), (0, "9", 0, -92)),
        *((50, "8", 0, -73), (50, "7", 0, -84)),
    }


def test_neighbours_keep_their_beams_and_carriers(saved):
    header = (
        "x,y,pci,ssb,arfcn,rsrp,rsrq,neighbour_pci,neighbour_ssb,neighbour_arfcn,neighbour_rsrp"
    )
    log = read_network(saved(f"{header}\n0,0,7,1,100,-70,-11,7,4,200,-80\n"))
    assert readings(log) == {(0, "7 (carrier 100)", 1, -70), (0, "7 (carrier 200)", 4, -80)}
    assert readings(
        read_network(saved(f"{header}\n0,0,7,1,100,-70,-11,7,4,200,-80\n"), carrier=200)
    ) == {(0, "7", 4, -80)}


def test_a_wide_log_with_a_row_for_each_cell(saved):
    log = read_network(
        saved("x,y,pci,beam_0,beam_1\n0,0,7,-70,-75\n0,0,8,,-90\n0,0,65535,-60,-61\n")
    )
    assert readings(log) == {(0, "7", 0, -70), (0, "7", 1, -75), (0, "8", 1, -90)}


def test_each_carrier_bounds_its_own_unheard_beams():
    rows = {"x": [0, 0, 0, 9], "y": [0] * 4, "pci": [7, 8, 7, 7], "arfcn": [1, 1, 2, 1]}
    log = read_network(rows | {"rsrp": [-70, -80, -110, -75]})
    assert (log.bound_db("1").tolist(), log.bound_db("2").tolist()) == ([-80, -75], [-110, -75])


def two_towns():
    x = np.r_[np.arange(0, 400, 20), np.arange(6000, 6400, 20)]
    return {"x": x, "y": 0 * x, "pci": [7] * 40, "rsrp": -70 - x % 400 / 20}


@pytest.mark.parametrize(
    ("masts", "labels"),
    [
        ({"West": 0, "East": 6000}, ["7 (West)", "7 (East)"]),
        ({"West": 0}, ["7 (West)", "7"]),
        (None, ["7 (mast 1)", "7 (mast 2)"]),
    ],
)
def test_a_pci_used_again_far_away_is_two_cells(masts, labels):
    cells = masts and [Cell(7, Site(x=x, y=50), name) for name, x in masts.items()]
    log = read_network(two_towns(), cells)
    assert {(x > 3000, label) for x, label, *_ in readings(log)} == {
        *zip((0, 1), labels, strict=True)
    }


def test_a_cell_that_the_table_lacks_is_kept_and_named():
    rows = {"x": [0, 0], "y": [0, 0], "pci": [7, 8], "rsrp": [-70, -80]}
    log = read_network(rows, {"pci": [7, 9], "x": [5, 6], "y": [5, 6]})
    assert [cell.site.x for cell in log.cells] == [5, None]
    assert log.notes == ("Not in the table of cells, so mapped from the log alone: 8.",)


def test_the_tables_ids_are_those_that_the_log_uses():
    rows = {"x": [0], "y": [0], "Cell ID": [40961], "rsrp": [-70]}
    table = {"PCI": [7], "Cell ID": [40961], "x": [5], "y": [5]}
    assert read_network(rows, table).cells == (Cell(40961, Site(x=5, y=5)),)


def test_floors_wild_values_and_devices_are_cleaned(rng):
    x = np.tile(np.arange(60) * 5.0, 4)
    pci, is_louder = np.repeat([7, 8, 7, 8], 60), np.arange(240) >= 120
    true_db = (-70 - np.where(pci == 7, x, 300 - x) / 10 + rng.normal(0, 0.3, 240)).round(1)
    rsrp = true_db + 6 * is_louder
    rsrp[[3, 70, 75, 200]], rsrp[20] = -156, -5
    table = pd.DataFrame({"x": x, "y": 1.0 * is_louder, "pci": pci, "rsrp": rsrp})
    log = read_network(table.assign(device=np.where(is_louder, "b", "a"))[:-9])
    expected_db = -70 - np.abs(300 * log.cell - log.positions[log.location, 0]) / 10
    assert len(log.power_db) == 240 - 9 - 5
    assert np.abs(log.power_db - expected_db).max() < 1.5


@pytest.mark.parametrize(
    "text",
    [
        "Site,PCI,Latitude,Longitude,Height (m),Azimuth,Tilt\nRoof,7,48.1,11.5,31.5,120,4\n",
        "site_name;pci;lat;lon;antenna_height;azimuth_deg;mech_tilt\nRoof;7;48,1;11,5;31,5;120;4\n",
        "Site ID,Cell,Site Lat,Site Long,AGL (ft),Dir,Downtilt\nRoof,7,48.1,11.5,103.3465,120°,4\n",
    ],
)
def test_an_operators_table(text, saved):
    [cell] = read_cells(saved(text))
    site = cell.site
    assert (cell.label, site.lat, site.lon) == ("7 (Roof)", 48.1, 11.5)
    assert (site.height, site.azimuth_deg, site.downtilt_deg) == pytest.approx(
        (30, 120, 4), abs=1e-3
    )


def test_a_table_names_a_codebook_beside_it(saved):
    saved('{"beam_angles_deg": [-30, 0, 30]}', "three.json")
    table = saved("pci,x,y,azimuth,codebook\n7,0,0,omni,three.json\n8,0,0,,AQQA\n", "cells.csv")
    rows = {"x": [5, 5], "y": [5, 5], "pci": [7, 8], "ssb": [2, 2], "rsrp": [-70, -80]}
    first, second = read_network(rows, table).cells
    assert first.site.codebook.column("angle_deg").tolist() == [-30, 0, 30]
    assert (first.site.azimuth_deg, second.site.codebook) == (None, None)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("site,lat,lon\nA,48.1,11.5\n", "No PCI or cell id"),
        ("pci,lat,lon,azimuth\n7,48.1,11.5,north\n", "line 2: azimuth is 'north'"),
        ("pci,lat,lon\n7,11.5,48.1\n", "not swapped"),
        ("pci,lat,lon\n9,48.1,11.5\n", r"None of its cells \(7\) is in the table \(9\)"),
        ("pci,x,y\n7,500,900\n", "the table of cells has not"),
    ],
)
def test_a_table_that_cannot_be_used(text, words, saved):
    with pytest.raises(InputError, match=words):
        read_network({"lat": [48.1], "lon": [11.501], "pci": [7], "rsrp": [-70]}, saved(text))


def test_one_cells_reader_offers_the_network():
    with pytest.raises(InputError) as refusal:
        read_survey({"x": [0, 0], "y": [0, 0], "pci": [7, 8], "rsrp": [-70, -80]})
    assert [setting.name for setting in refusal.value.settings] == ["cell", "cells", "all_cells"]


@pytest.mark.parametrize(
    ("header", "given", "unit"),
    [
        ("rsrp", None, "dBm"),
        ("SS-RSRP", None, "dBm"),
        ("rsrp", "dB", "dB"),
        ("rsrp_dB", None, "dB"),
        ("gain", None, "dB"),
    ],
)
def test_both_readers_give_a_column_the_same_unit(header, given, unit):
    rows = {"x": [0, 9], "y": [0, 0], "pci": [7, 7], header: [-70, -80]}
    assert read_survey(rows, unit=given).unit == read_network(rows, unit=given).unit == unit


NAMELESS = {"x": [0, 9, 20, 31], "y": [0] * 4, "rsrp": [-60, -66, -78, -90]}


@pytest.mark.parametrize(
    ("more", "columns"),
    [
        ({}, None),
        ({"speed": [3, 3, 4, 4], "operator": ["A"] * 4}, None),
        ({"funkzelle": [7, 7, 8, 8]}, {"cell": ""}),
        ({"cell": [7, 7, 8, 8]}, {"cell": ""}),
    ],
)
def test_a_log_without_a_column_of_cells_is_one_cell(more, columns):
    log = read_network(NAMELESS | more, columns=columns)
    assert (log.cells, log.power_db.tolist()) == ((Cell(1),), NAMELESS["rsrp"])
    assert "taken as one cell" in log.notes[0]


def test_a_column_that_could_name_cells_is_asked_about():
    with pytest.raises(InputError) as refusal:
        read_network(NAMELESS | {"funkzelle": [7, 7, 8, 8]})
    assert [each.value for each in refusal.value.settings] == [{"cell": "funkzelle"}, {"cell": ""}]


def test_a_table_of_cells_needs_their_column():
    with pytest.raises(InputError) as refusal:
        read_network(NAMELESS, [Cell(1, Site(x=0, y=5))])
    assert [each.name for each in refusal.value.settings] == ["columns", "cells", "site"]


@pytest.mark.parametrize("reader", [read_survey, read_network])
@pytest.mark.parametrize("more", ["", ",ssb", ",arfcn", ",enb,device"])
def test_a_header_without_rows_is_refused_plainly(saved, reader, more):
    with pytest.raises(InputError, match="holds no measurement"):
        reader(saved(f"lat,lon,pci,rsrp{more}\n"))
