"""Every row is used or counted, in one file or in several."""

import numpy as np
import pandas as pd
import pytest

from beamrecon import InputError, Setting, inspect_log, read_network, read_survey

FAULTS = {
    "without a position": {"lat": np.nan},
    "without a measurement": {"rsrp": 2147483647},
    "of cell 0 on carrier 0": {"pci": 0, "arfcn": 0},
    "of another technology": {"tech": "3G", "pci": 9},
    "whose cell is unknown": {"pci": 65535},
    "over 100 km from the rest": {"lat": 4.8},
}


@pytest.fixture
def plain(drive):
    return drive[["lat", "lon", "pci", "rsrp"]].assign(tech="4G", arfcn=1500)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
def test_each_row_is_counted_under_its_fault(seed, plain, saved):
    rng = np.random.default_rng(seed)
    counts = dict(zip(FAULTS, rng.integers(1, 9, len(FAULTS)).tolist(), strict=True))
    faulty = [plain.sample(counts[r], random_state=seed).assign(**FAULTS[r]) for r in FAULTS]
    wild, stray = plain[:1].assign(rsrp=40), plain[:1].assign(lon=11.4)
    rows = pd.concat([plain, *faulty, wild, stray]).sample(frac=1, random_state=seed)
    ledger = read_network(saved(rows.to_csv(index=False) + "# the end")).ledger
    others = {"with a wild value": 1, "with a stray fix": 1, "of remarks or totals": 1}
    assert ledger.left_out == counts | others
    assert (ledger.read, ledger.used, ledger.warning) == (len(rows) + 1, 90, None)


def test_using_under_half_is_a_warning_with_the_likely_cause(plain):
    log = read_network(plain.assign(pci=plain.pci.where(plain.index % 3 == 0)))
    assert log.notes[0] == log.ledger.warning
    assert log.notes[0].startswith("Only 33 % of the rows are used. Left out 60 rows whose cell is")
    assert Setting("columns", {"cell": ""}) in log.notes[0].settings


def test_the_users_own_choice_is_no_cause_for_one(plain):
    plain.loc[::3, "lat"] = np.nan
    ledger = read_survey(plain, cell=101).ledger
    assert (ledger.used, ledger.warning) == (20, None)


def test_a_table_of_cells_gets_the_same_care(plain, saved):
    text = (
        "site,pci,lat,lon,height,tilt\nHöhe,101,48.204,11.3,600,60\nB,202,48.21,11.3,31.5,4\n"
        "C,,48.2,11.3,30,4\nD,303,,,30,4\nE,404,48.2,11.3,700,4\n"
    )
    log = read_network(plain, saved(text.encode("cp1252")))
    assert [(cell.site.height, cell.site.downtilt_deg) for cell in log.cells[:2]] == [
        (None, None),
        (30, 4),
    ]
    ledger = log.ledger.cell_table
    assert ledger.left_out == {
        "without an id": 1,
        "without a position": 1,
        "not heard in the log": 1,
    }
    notes = " ".join(log.notes)
    assert "height in metres of 600 for cell 101, which no mast has" in notes
    assert "tilt of 60 for cell 101" in notes
    assert "taken as Windows-1252. If Höhe is garbled, give its encoding=" in notes


@pytest.mark.parametrize(
    ("ids", "has_note"), [(["Süd", "Nord"], True), (["South", "North"], False)]
)
def test_a_guessed_encoding_is_noted_if_a_name_reaches_the_map(ids, has_note, drive, saved):
    rows = drive[["lat", "lon", "rsrp"]].assign(cell=np.repeat(ids, 45), remark="Straße")
    path = saved(rows.to_csv(index=False).encode("cp1252"))
    assert any("Windows-1252" in note for note in read_network(path).notes) == has_note
    assert not any("Windows-1252" in note for note in read_network(path, encoding="cp1252").notes)


@pytest.fixture
def day(drive, tmp_path):
    """The drive in three files of different layouts, which name its cells in different ways."""
    folder = tmp_path / "day"
    (folder / "later").mkdir(parents=True)
    first, second, third = (drive[start::3] for start in range(3))
    names = {"lat": "Latitude", "lon": "Longitude", "rsrp": "Level", "node": "Node", "pci": "PSC"}
    first = first.drop(columns="eci").rename(columns=names).assign(NetworkTech="4G", CellID=1)
    first.to_csv(folder / "a.txt", sep="\t", index=False)
    second[["lat", "lon", "eci", "rsrp"]].to_json(folder / "b.jsonl", orient="records", lines=True)
    third = third[["lat", "lon", "pci"]].assign(**{"power (dBW)": third.rsrp - 30})
    pd.concat([third, third[:2].assign(lat=np.nan)]).to_csv(folder / "later/c.csv", index=False)
    return folder


def test_several_files_or_their_folder_are_one_log(day, readings, expected):
    files = [day / "a.txt", day / "b.jsonl", day / "later/c.csv"]
    for source in (day, files, [str(day), files[0]]):
        log = read_network(source)
        assert readings(log) == expected()
        assert (log.ledger.read, log.ledger.used) == (92, 90)
        assert [(own.source, own.layout, own.read, own.used) for own in log.ledger.files] == [
            (str(files[0]), "G-NetTrack log", 30, 30),
            (str(files[1]), None, 30, 30),
            (str(files[2]), None, 32, 30),
        ]
    assert len(read_survey(day, cell=202)) == 30


def test_what_is_no_log_is_skipped_in_a_folder_and_refused_by_name(day, readings, expected):
    (day / "notes.txt").write_text("Sunny")
    (day / "photo.jpg").write_bytes(b"\xff\xd8\xff")
    (day / "map.csv").write_text("lat,lon,best_power,extrapolated\n48.2,11.3,-50,0\n")
    (day / "cells.csv").write_text("pci,lat,lon,power\n101,48.2,11.3,-3\n")
    log = read_network(day, day / "cells.csv")
    assert readings(log) == expected()
    skipped = " ".join(note for note in log.notes if note.startswith("Skipped"))
    assert [name in skipped for name in ("notes.txt", "photo.jpg", "map.csv")] == [True] * 3
    with pytest.raises(InputError, match=r"notes\.txt: "):
        read_network([day, day / "notes.txt"])


def test_a_named_column_is_for_the_files_that_have_it(day):
    assert read_network(day, columns={"power": "Level"}).ledger.used == 90
    with pytest.raises(InputError, match="names 'Pegel'"):
        read_network(day, columns={"power": "Pegel"})


def test_a_note_says_which_file_a_line_is_in(day):
    with (day / "later/c.csv").open("a") as file:
        file.write("48.21,11.3,202,10\n")
    assert any("line 34 of c.csv" in note for note in read_network(day).notes)


def test_a_file_with_beams_joins_one_without_by_its_best(plain, saved, readings, expected):
    beams = pd.concat([plain[::2].assign(ssb=n, rsrp=plain.rsrp - 5 * n) for n in (0, 1, 2)])
    files = [saved(beams.to_csv(), "a.csv"), saved(plain[1::2].to_csv(), "b.csv")]
    log = read_network(files)
    assert (readings(log), log.ledger.left_out) == (expected(), {"of a weaker beam": 90})
    assert inspect_log(files).beams == [0]


def test_files_that_cannot_be_joined_are_refused(plain, saved):
    files = [saved(plain.to_csv(), "a.csv"), saved("x,y,rsrp\n1,2,-70\n", "b.csv")]
    with pytest.raises(InputError, match=r"a\.csv has lat and lon, but .*b\.csv has x and y"):
        read_network(files)


def test_several_operators_are_noted(plain):
    assert any(
        "operators A and B" in n for n in read_network(plain.assign(operator=[*"AB"] * 45)).notes
    )


@pytest.mark.parametrize("spelling", ["262-1-{}", "26201_70_{}"])
def test_one_cell_spelled_two_ways_is_one(spelling, drive, saved):
    rows = drive[["lat", "lon", "rsrp"]]
    first = rows.assign(eci=drive.eci, earfcn=1300)[::2]
    second = rows.assign(CGI=drive.eci.map(spelling.format), freq=1815)[1::2]
    log = read_network([saved(first.to_csv(), "a.csv"), saved(second.to_csv(), "b.csv")])
    assert [cell.node for cell in log.cells] == ["4101", "4102", "4103"]


def test_one_files_rssi_does_not_join_anothers_rsrp(plain, saved):
    other = plain[:30].assign(rssi=plain.rsrp + 27).drop(columns="rsrp")
    files = [saved(plain.to_csv(), "a.csv"), saved(other.to_csv(), "b.csv")]
    ledger = read_network(files).ledger
    assert (ledger.left_out, "b.csv" in ledger.warning) == ({"of RSSI beside RSRP": 30}, True)
    assert read_network(files, columns=ledger.warning.settings[0].value).ledger.used == 120
