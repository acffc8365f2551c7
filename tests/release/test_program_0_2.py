"""A user's program, written for release 0.2 (commit 855aa9b). It passes on that release too.

So nothing here may be edited to suit a change: if it fails, the change has broken a user. That
release wrote the two stored maps, of the example network at three points and on a coarse grid.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat

from beamrecon import (
    Cell,
    CellMap,
    Gridless,
    InputError,
    Kriging,
    NetworkEstimator,
    NetworkMap,
    NetworkSurvey,
    Setting,
    Site,
    Survey,
    compare,
    load_map,
    plot_map,
    read_cells,
    read_network,
    read_survey,
    save_map,
)

STORED = Path(__file__).parent
CELLS = "Site,PCI,x,y,Height (m),Azimuth,Tilt\nWest,7,-30,50,21.5,90,4\nEast,8,130,50,21.5,270,4\n"


@pytest.fixture
def log(rng):
    """A scanner's, of two cells that face each other across a field."""
    xy = rng.uniform(0, 100, (24, 2)).round(1)
    rows = [
        (*at, pci, 4117 + pci, 632628, "5G", beam, -30 - 25 * np.log10(abs(at[0] - x)) - 3 * beam)
        for at in xy
        for pci, x in ((7, -30), (8, 130))
        for beam in (0, 1)
    ]
    return pd.DataFrame(rows, columns=["x", "y", "pci", "nci", "arfcn", "tech", "ssb", "rsrp"])


def test_classes_take_their_fields_in_order():
    cell = Cell(7, Site(x=0, y=0), "West", 100, True)
    assert (cell.id, cell.label, cell.located) == ("7", "7 (West, carrier 100)", True)
    log = NetworkSurvey([[0, 0]], (cell,), [0], [0], [3], [-70], Site(), False, "dBm", -120, ("a",))
    assert (log.unit, log.floor_db, log.notes, len(log.strongest)) == ("dBm", -120, ("a",), 1)
    survey = Survey(
        [[0, 0]], [[np.nan, -70]], Site(), [3, 4], False, "dB", {}, None, (), [[-90, np.nan]], True
    )
    assert (survey.bound_db[0, 0], survey.cleaned) == (-90, True)
    one, first = np.ones(1), np.zeros(1, int)
    only = CellMap(cell, first, np.array([3]), np.array([[-70.0]]), None, None)
    network = NetworkMap(np.zeros((1, 2)), (only,), first, first + 3, -70 * one, one, one)
    assert network.cell_map("7 (West, carrier 100)").power_db.tolist() == [[-70]]


@pytest.mark.parametrize(
    "choice",
    [
        {"cell": 7},
        {"cell": "4124"},
        {"cell": 7, "carrier": 632628},
        {"cell": 7, "carrier": "5G"},
        {"cell": 4124, "columns": {"cell": "nci", "device": ""}},
        {"cell": 7, "unit": "dBm", "missing": [-999], "floor_db": -130, "keep_outliers": True},
    ],
)
def test_picking_one_cell(choice, log):
    survey = read_survey(log, Site(x=-30, y=50), **choice)
    wanted = log[log.pci == 7].pivot(index=["x", "y"], columns="ssb", values="rsrp")
    assert_allclose(survey.power_db, wanted)
    assert (survey.unit, survey.beams.tolist()) == ("dBm", [0, 1])


def test_errors_name_their_settings(log):
    with pytest.raises(InputError) as refusal:
        read_survey(log)
    assert refusal.value.settings == (Setting("cell"), Setting("cells"), Setting("all_cells", True))


def test_a_pci_on_two_carriers_is_found_by_its_label(log):
    both = pd.concat([log, log.assign(arfcn=647328, nci=log.nci + 9, rsrp=log.rsrp - 9)])
    network = NetworkEstimator(Kriging()).fit(read_network(both)).map_at([[10, 50]])
    strong, weak = (network.cell_map(f"7 (carrier {n})").power_db for n in (632628, 647328))
    assert_allclose(strong - weak, 9, atol=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("method", [Gridless(), Kriging()], ids=["gridless", "kriging"])
def test_a_network(method, log, saved, tmp_path):
    table = saved(CELLS, "cells.csv")
    assert read_cells(table)[0] == Cell(
        7, Site(x=-30, y=50, height=20, azimuth_deg=90, downtilt_deg=4), "West"
    )
    survey = read_network(saved(log.to_csv(index=False)), table, carrier=632628)
    estimator = NetworkEstimator(method, jobs=1).fit(survey)
    result = estimator.map_at([[10, 50], [90, 50]], threshold_db=-100)
    assert result.best_cell.tolist() == ["7", "8"]
    assert [cell.label for cell in result.cells] == ["7 (West)", "8 (East)"]
    assert_allclose(result.best_power, -30 - 25 * np.log10(40), atol=3)
    assert result.covered_share == pytest.approx(1, abs=0.01)
    assert {"best_cell", "best_beam", "sinr_db", "margin_db"} <= set(result.to_dataframe())
    assert result.to_xarray()["power"].sizes["cell"] == 2
    save_map(estimator.grid(25), tmp_path / "map.npz")
    assert plot_map(load_map(tmp_path / "map.npz"), cell=8).axes


def test_comparing_on_a_network(log):
    table = compare(read_network(log), {"kriging": Kriging()}, folds=2)
    assert {"method", "rmse_db", "beam_loss_db", "inside_90", "problem"} <= set(table)


@pytest.mark.slow
def test_every_flag_of_a_network(cli, log, saved):
    files = saved(log.to_csv(index=False)), "--cells", saved(CELLS, "cells.csv")
    reading = "--carrier", 632628, "--unit", "dBm", "--column", "power=rsrp", "--encoding", "utf-8"
    cleaning = "--missing", -999, "--floor", -130, "--keep-outliers", "--first-beam", 0
    mapping = (
        "--method",
        "kriging",
        "--jobs",
        1,
        "--threshold",
        -90,
        "--resolution",
        25,
        "--indoors",
    )
    outputs = "--out", "map.csv", "--out", "map.npz"
    code, printed = cli("reconstruct", *files, *reading, *cleaning, *mapping, *outputs)
    assert code == 0, printed
    assert pd.read_csv("map.csv").columns[:11].tolist() == [
        *("x", "y", "best_cell", "best_beam", "best_power", "margin_db", "sinr_db", "coverage"),
        *("best_power_std_db", "extrapolated", "best_mast"),
    ]
    assert cli("export", "map.npz", "--out", "map.html", "--out", "map.nc")[0] == 0
    assert cli("plot", "map.npz", "--cell", 7, "--beam", 1)[0] == 0


@pytest.mark.parametrize("name", ["release_0_2_points.mat", "release_0_2_grid.npz"])
def test_its_stored_maps_open_whole(name):
    arrays = loadmat(STORED / name) if name.endswith(".mat") else dict(np.load(STORED / name))
    network = load_map(STORED / name)
    for layer in (
        "best_power",
        "best_power_std_db",
        "best_beam",
        "sinr_db",
        "margin_db",
        "coverage",
    ):
        assert_array_equal(getattr(network, layer), arrays[layer].ravel(), layer)
    described = json.loads(arrays["cells"].item())
    assert len(described) == len(network.cells) == 6
    for place, (own, facts) in enumerate(zip(network.cell_maps, described, strict=True)):
        assert (own.cell.id, own.cell.mast) == (facts["id"], facts["mast"])
        assert own.learned_site.azimuth_deg == facts["learned_site"].get("azimuth_deg")
        assert len(own.learned_site.codebook.beams) == 4
        assert_array_equal(own.power_db, arrays[f"cell_{place}_power_db"])
        assert_array_equal(own.std_db, arrays[f"cell_{place}_std_db"])
    assert (network.unit, network.threshold_db, network.geographic) == ("dBm", -85, True)
