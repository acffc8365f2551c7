"""`inspect`, and the summary that every command prints of a log."""

import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from beamrecon import Estimator, inspect_log
from beamrecon.cli.summary import condensed

pytestmark = pytest.mark.slow


@pytest.fixture
def phone(cli):
    cli("example", "my demo")
    return "my demo/phone_log.txt"


def test_it_shows_the_reading_without_a_fit(cli, phone, monkeypatch):
    monkeypatch.delattr(Estimator, "fit")
    rows = pd.read_csv(phone, sep="\t")
    counts = rows.dropna(subset="Latitude").NetworkTech.value_counts()
    code, printed = cli("inspect", phone)
    lines = [" ".join(line.split()) for line in printed.splitlines()]
    assert code == 0
    assert lines[0] == (
        f"{phone} (G-NetTrack log): read {len(rows)} rows and used {counts['4G']}. "
        f"Left out 3 without a position, {counts['2G']} of another technology."
    )
    assert {"Layout: G-NetTrack log", "power Level dBm", "Carriers: 1500 (6 cells)"} <= set(lines)
    assert f"LTE {counts['4G']} (mapped), GSM {counts['2G']}" in printed
    assert any(line.startswith("11 11 4101 4101-1 LTE") for line in lines)


def test_json_and_python_have_the_same(cli, phone):
    facts, rows = json.loads(cli("inspect", phone, "--json")[1]), pd.read_csv(phone, sep="\t")
    report = inspect_log(phone).to_dict()
    assert {**facts, "notes": None, "command": None} == {**report, "notes": None, "command": None}
    assert "--technology GSM" in " ".join(facts["notes"])
    lte = rows[rows.NetworkTech == "4G"].dropna(subset="Latitude")
    assert facts["extent"]["lat"] == [lte.Latitude.min(), lte.Latitude.max()]
    assert {c["id"]: c["median_power"] for c in facts["cells"]} == {
        str(pci): median for pci, median in lte.groupby("PSC").Level.median().items()
    }


@pytest.mark.parametrize(
    ("log", "flags"),
    [
        ("phone_log.txt", ["--technology", "2G", "--column", "power=Level"]),
        ("phone_log.txt", ["--cell", "12", "--lat", "53.930629", "--lon", "9.208554"]),
        ("network_log.csv", ["--cells", "my demo/network_cells.csv"]),
        ("survey.csv", []),
    ],
)
def test_the_next_command_runs_and_reads_the_same(log, flags, cli, phone):
    shown = cli("inspect", f"my demo/{log}", *flags)[1]
    command = shlex.split(shown.rpartition("Next: beamrecon ")[2])
    code, printed = cli(*command, "--method", "knn", "--resolution", 20, "--jobs", 1)
    assert (code, printed.splitlines()[0]) == (0, shown.splitlines()[0])


def test_several_files_have_a_line_each_and_a_total(cli, phone):
    rows = pd.read_csv(phone, sep="\t")
    Path("day").mkdir()
    for name, part in {"a": rows[:200], "b": rows[200:]}.items():
        part.to_csv(f"day/{name}.csv", index=False)
    for command in (["inspect"], ["compare", "--all-cells", "--method", "knn", "--jobs", 1]):
        first, second, total = cli(*command, "day")[1].splitlines()[:3]
        assert first.startswith("day/a.csv (G-NetTrack log): read 200 rows")
        assert second.startswith("day/b.csv")
        assert total.startswith(f"All 2 files: read {len(rows)} rows")
    mapping = (
        "reconstruct",
        "day",
        "--all-cells",
        "--method",
        "knn",
        "--jobs",
        1,
        "--resolution",
        50,
        "--out",
    )
    assert "would replace an input" in cli(*mapping, "day/a.csv")[1]
    assert [cli(*mapping, "day/map.csv")[0] for _ in range(2)] == [0, 0]


def test_the_summary_of_200_cells_fits_on_a_screen(cli, rng):
    cell = np.repeat(np.arange(200), np.where(np.arange(200) % 2, 5, 2))
    xy = np.column_stack([cell % 20, cell // 20]) * 100 + rng.uniform(0, 90, (len(cell), 2))
    rows = {"x": xy[:, 0], "y": xy[:, 1], "eci": 1049857 + 256 * cell}
    pd.DataFrame(rows).assign(rsrp=rng.normal(-90, 5, len(cell))).to_csv("log.csv", index=False)
    Path("cells.csv").write_text("eci,x,y\n1050113,150,50\n")
    flags = "--cells", "cells.csv", "--jobs", 1, "--resolution", 200, "--out", "map.npz"
    code, printed = cli("reconstruct", "log.csv", *flags)
    assert code == 0
    assert sum(-(-len(line) // 100) for line in printed.splitlines()) <= 24
    listed = cli("inspect", "log.csv")[1]
    assert all(str(eci) in listed for eci in rows["eci"])


def test_notes_on_many_cells_become_one():
    notes = [f"Cell {n} (node {n}): Its azimuth of {10 * n} does not fit." for n in range(9)]
    assert condensed([*notes, "Cell 3: Another matter.", "Left out 2 rows."]) == [
        "Cell 0 (node 0): Its azimuth of 0 does not fit. (--all-notes shows 8 more like this.)",
        "Cell 3: Another matter.",
        "Left out 2 rows.",
    ]
