"""Datasets and tables, and .nc files as GDAL reads them back through the NetCDF library."""

from dataclasses import replace

import numpy as np
import pytest
import rasterio
import xarray as xr

from beamrecon import InputError, save_map


@pytest.mark.slow
def test_gdal_places_each_value(tmp_path, earth_map):
    save_map(earth_map, tmp_path / "map.nc")
    east, north = (earth_map.positions[:, ::-1] if earth_map.geographic else earth_map.positions).T
    with rasterio.open(f"netcdf:{tmp_path / 'map.nc'}:power") as file:
        assert file.crs.to_string() == (earth_map.site.crs or "EPSG:4326")
        assert set(file.units) == {"dBm"}
        east = np.where(east < file.bounds.left, east + 360, east)
        rows, columns = rasterio.transform.rowcol(file.transform, east, north)
        np.testing.assert_allclose(file.read()[:, rows, columns].T, earth_map.power_db, rtol=1e-6)


@pytest.mark.parametrize(
    ("kind", "dims", "unit"),
    [
        ("local", ("y", "x"), "m"),
        ("degrees", ("lat", "lon"), "degrees_east"),
        ("feet", ("y", "x"), "US_survey_foot"),
    ],
)
def test_a_dataset_is_indexed_by_place_and_beam(make_map, kind, dims, unit):
    beam_map = make_map(kind)
    dataset = beam_map.to_xarray()
    assert dataset["power"].dims == ("beam", *dims)
    assert (dataset[dims[1]].units, dataset["std_db"].units) == (unit, "dB")
    assert ("crs" in dataset.coords) == (kind != "local")
    here = dataset.sel(dict(zip(beam_map.frame.axes, beam_map.positions[20], strict=True)))
    assert here["power"].sel(beam=6) == beam_map.power_db[20, 2]
    assert here["best_beam"] == beam_map.best_beam[20]
    assert here["best_power_std_db"] == here["std_db"].sel(beam=beam_map.best_beam[20])


@pytest.mark.slow
@pytest.mark.parametrize("is_grid", [True, False])
@pytest.mark.parametrize("is_network", [True, False])
def test_the_file_holds_the_dataset(tmp_path, make_map, make_network, markup, is_network, is_grid):
    source = make_network((markup, "7")) if is_network else make_map("utm")
    source = source if is_grid else replace(source, shape=None)
    save_map(source, tmp_path / "map.nc")
    found = xr.load_dataset(tmp_path / "map.nc", decode_coords="all")
    expected = source.to_xarray()
    xr.testing.assert_allclose(found, expected, rtol=1e-6)
    assert found["power"].attrs == expected["power"].attrs
    assert found["power"].encoding["grid_mapping"] == "crs"


def test_a_networks_cells_are_nan_beyond_their_reach(make_network):
    network = make_network()
    dataset = network.to_xarray()
    power = dataset["power"].sel(cell=7)
    np.testing.assert_array_equal(
        power.sel(beam=[0, 5]).values.reshape(2, -1).T, network.cell_map(7).power_db
    )
    assert power.sel(beam=11).isnull().all()
    assert dataset["best_cell"].flag_meanings == "101_Town_hall 7_Town_hall"
    np.testing.assert_array_equal(dataset["power"].max(["cell", "beam"]), dataset["best_power"])


def test_a_network_too_large_to_spread_out_is_still_written(tmp_path, make_network, monkeypatch):
    monkeypatch.setattr("beamrecon.core.limits.MAX_MAP_VALUES", 500)
    network = make_network()
    for convert in (network.to_xarray, network.to_dataframe):
        with pytest.raises(InputError, match="past the limit"):
            convert(beams=True)
        assert "sinr_db" in convert(beams=False)
    save_map(network, tmp_path / "map.nc")
    assert xr.load_dataset(tmp_path / "map.nc")["power"].size > 500


def test_a_table_has_a_row_for_each_point(make_map, make_network):
    beam_map, network = make_map("degrees"), make_network()
    table = beam_map.to_dataframe()
    np.testing.assert_array_equal(table[["lat", "lon"]], beam_map.positions)
    np.testing.assert_array_equal(table.filter(regex=r"^beam_"), beam_map.power_db)
    assert table["best_beam"].fillna(-1).tolist() == beam_map.best_beam.tolist()
    assert (table.attrs["units"]["beam_5"], table.attrs["crs"]) == ("dBm", "EPSG:4326")
    cells = network.to_dataframe()["best_cell"]
    assert cells.dropna().tolist() == network.best_cell[~network.mask].tolist()
