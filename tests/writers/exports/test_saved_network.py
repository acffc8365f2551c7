"""`export` of a saved network."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import rasterio

from beamrecon import Site, save_map


def test_one_cell_can_be_taken_out(cli, make_network):
    network = make_network()
    save_map(network, "net.npz")
    assert cli("export", "net.npz", "--cell", 7, "--out", "7.tif", "--out", "7.geojson")[0] == 0
    with rasterio.open("7.tif") as tiff:
        power = tiff.read(tiff.descriptions.index("beam_5") + 1)[::-1].ravel()
    own = network.cell_maps[1]
    np.testing.assert_allclose(power[own.points], own.power_db[:, 1], rtol=1e-6)
    assert '"threshold":-75.0' in Path("7.geojson").read_text()  # the network's own
    code, printed = cli("export", "net.npz", "--cell", 8, "--out", "8.tif")
    assert code == 1 and "--cell 8 is no cell of this network" in printed


def test_its_masts_go_with_it_to_a_place_on_earth(cli, make_network, make_map, lon_lat):
    network, placed = make_network(), make_map("utm")
    site = Site(x=placed.site.x, y=placed.site.y)
    cell_maps = tuple(replace(own, cell=replace(own.cell, site=site)) for own in network.cell_maps)
    in_metres = {"positions": placed.positions, "samples": placed.samples, "geographic": False}
    save_map(replace(network, cell_maps=cell_maps, **in_metres), "net.mat")
    assert cli("export", "net.mat", "--crs", placed.site.crs, "--out", "net.geojson")[0] == 0
    mast = json.loads(Path("net.geojson").read_bytes())["features"][-1]
    assert mast["properties"]["kind"] == "mast"
    expected = lon_lat(placed, placed.positions)[15]
    np.testing.assert_allclose(mast["geometry"]["coordinates"], expected, atol=1e-8, rtol=0)


def test_a_spreadsheet_takes_no_name_for_a_formula(cli, make_network, markup):
    save_map(make_network((markup, "7"), "=A1,B1"), "net.npz")
    assert cli("export", "net.npz", "--out", "net.csv")[0] == 0
    with Path("net.csv").open(encoding="utf-8", newline="") as file:
        names = {(row["best_cell"], row["best_mast"]) for row in csv.DictReader(file)}
    assert names == {(f"'{markup}", "'=A1,B1"), ("7", "'=A1,B1"), ("", "")}
