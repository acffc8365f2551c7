"""Estimated masts and measured quality, in each kind of file."""

import json
from dataclasses import replace
from zipfile import ZipFile

import numpy as np
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_allclose, assert_array_equal
from pyproj import Geod

from beamrecon import Site, load_map, plot_map, read_cells, save_cells, save_map
from beamrecon.core.network_map import LATER_ARRAYS


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
def test_a_saved_map_keeps_them(tmp_path, phone_map, suffix):
    save_map(phone_map, tmp_path / f"map{suffix}")
    loaded = load_map(tmp_path / f"map{suffix}")
    assert (loaded.cells, loaded.sinr_source) == (phone_map.cells, "measured")
    for name in LATER_ARRAYS:
        assert_array_equal(getattr(loaded, name), getattr(phone_map, name))


def test_tables_say_where_the_sinr_is_from(tmp_path, phone_map):
    save_map(phone_map, tmp_path / "map.csv")
    table = pd.read_csv(tmp_path / "map.csv")
    assert set(table["sinr_source"].dropna()) == {"measured"}
    for name in LATER_ARRAYS:
        assert_allclose(table[name], getattr(phone_map, name), atol=5e-4)
    assert phone_map.to_xarray()["sinr_db"].attrs["long_name"] == "SINR as measured"


def test_the_region_lies_on_its_ground(tmp_path, phone_map):
    save_map(phone_map, tmp_path / "map.geojson")
    saved = json.loads((tmp_path / "map.geojson").read_bytes())
    [region] = [own for own in saved["features"] if own["properties"]["kind"] == "mast_region"]
    site, outline = phone_map.cells[1].site, shapely.geometry.shape(region["geometry"])
    for azimuth, metres, is_inside in ((70, 58, True), (70, 62, False), (160, 27, False)):
        lon, lat, _ = Geod(ellps="WGS84").fwd(site.lon, site.lat, azimuth, metres)
        assert shapely.contains_xy(outline, lon, lat) == is_inside
    assert saved["sinr_source"] == "measured"
    save_map(phone_map, tmp_path / "map.kmz")
    document = ZipFile(tmp_path / "map.kmz").read("doc.kml").decode()
    assert "Region of 7 (estimated)" in document


def test_the_plot_draws_the_region(phone_map):
    panel = next(axes for axes in plot_map(phone_map).axes if "SINR as meas" in axes.get_title())
    [ring] = [line for line in panel.lines if line.get_label() == "its 90 % region"]
    assert shapely.Polygon(ring.get_xydata()[:-1]).area == pytest.approx(np.pi * 60 * 25, rel=0.01)


def test_the_table_of_cells_reads_back_with_its_estimates_marked(tmp_path, phone_map):
    save_cells(phone_map, tmp_path / "cells.csv")
    assert pd.read_csv(tmp_path / "cells.csv")["Estimated"].tolist() == ["no", "yes"]
    stated, estimated = read_cells(tmp_path / "cells.csv")
    assert (stated.located, stated.mast, stated.site.azimuth_deg) == (False, "Town hall", 60)
    assert stated.site.codebook == phone_map.cells[0].site.codebook
    assert (estimated.located, estimated.site) == (True, phone_map.cells[1].site)
    text = (tmp_path / "cells.csv").read_text().replace("yes", "no")
    (tmp_path / "cells.csv").write_text(text)
    assert read_cells(tmp_path / "cells.csv")[1].site.states_position


def test_a_mast_that_is_not_placed_has_a_row_but_is_not_drawn(tmp_path, phone_map):
    first, second = phone_map.cell_maps
    second = replace(second, cell=replace(second.cell, site=Site(), located=False))
    unplaced = replace(phone_map, cell_maps=(first, second))
    save_cells(unplaced, tmp_path / "cells.csv")
    assert pd.read_csv(tmp_path / "cells.csv")["lat"].isna().tolist() == [False, True]
    save_map(unplaced, tmp_path / "map.geojson")
    assert "estimated" not in (tmp_path / "map.geojson").read_text()
