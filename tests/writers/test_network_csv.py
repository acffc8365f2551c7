"""A network's map as CSV."""

import csv

import numpy as np

from beamrecon import Cell, CellMap, NetworkMap, save_map


def test_numbers_are_written_as_one_cells_are_and_names_come_back_whole(tmp_path):
    mast = 'Süd, "old"\ntower'
    own = CellMap(Cell("7", mast=mast), np.array([0]), np.array([3]), np.array([[-70.0]]))
    positions = np.array([[48.1, 11.500000000000002], [48.123456789012, 11.6]])
    server, beam = np.array([[0, -1], [3, -1]])
    power, margin, sinr = np.array([[-70, np.nan], [np.nan, np.nan], [1 / 3, np.nan]])
    network = NetworkMap(positions, (own,), server, beam, power, margin, sinr, geographic=True)
    save_map(network, tmp_path / "map.csv")
    with (tmp_path / "map.csv").open(encoding="utf-8", newline="") as file:
        header, served, blank = csv.reader(file)
    released = "lat,lon,best_cell,best_beam,best_power,margin_db,sinr_db,best_mast"
    assert ",".join(header) == f"{released},sinr_source"
    assert served == [
        "48.1",
        "11.500000000000002",
        "7",
        "3",
        "-70.000",
        "",
        "0.333",
        mast,
        "computed",
    ]
    assert blank == ["48.123456789012", "11.6", *7 * [""]]
