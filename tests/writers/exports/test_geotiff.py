"""GeoTIFFs, as GDAL reads them back."""

from dataclasses import replace

import numpy as np
import pytest
import rasterio

from beamrecon import save_map


def bands_at(path, source, positions):
    east, north = (positions[:, ::-1] if source.geographic else positions).T
    with rasterio.open(path) as tiff:
        if source.geographic:
            east = np.where(east < tiff.bounds.left, east + 360, east)
        rows, columns = rasterio.transform.rowcol(tiff.transform, east, north)
        return dict(zip(tiff.descriptions, tiff.read()[:, rows, columns], strict=True))


def test_each_pixel_is_centred_on_its_point(tmp_path, earth_map, corners):
    save_map(earth_map, tmp_path / "map.tif")
    for positions in corners(earth_map, 0.49):
        bands = bands_at(tmp_path / "map.tif", earth_map, positions)
        power = np.column_stack([bands[f"beam_{number}"] for number in earth_map.beams])
        np.testing.assert_allclose(power, earth_map.power_db, rtol=1e-6)
        np.testing.assert_array_equal(bands["best_power"], power.max(axis=1))
        np.testing.assert_array_equal(
            np.nan_to_num(bands["best_beam"], nan=-1), earth_map.best_beam
        )


def test_the_file_describes_itself(tmp_path, earth_map):
    save_map(earth_map, tmp_path / "map.TIFF")
    assert [path.name for path in tmp_path.iterdir()] == ["map.TIFF"]
    with rasterio.open(tmp_path / "map.TIFF") as tiff:
        assert tiff.crs.to_string() == (earth_map.site.crs or "EPSG:4326")
        assert tiff.compression.name == "deflate"
        assert tiff.transform.e < 0 < tiff.transform.a
        units = dict(zip(tiff.descriptions, tiff.units, strict=True))
        assert (units["beam_11"], units["best_power_std_db"], units["best_beam"]) == (
            "dBm",
            "dB",
            None,
        )
        assert (tiff.read_masks(1)[::-1].ravel() == 0).tolist() == earth_map.mask.tolist()


@pytest.mark.parametrize(("rows", "shape"), [(slice(14), (1, 14)), (slice(1), (1, 1))])
def test_a_single_row_or_point_has_a_size(tmp_path, make_map, rows, shape):
    whole = make_map("utm")
    line = replace(whole, positions=whole.positions[rows], power_db=whole.power_db[rows])
    line = replace(line, shape=shape, std_db=None, extrapolated=None)
    save_map(line, tmp_path / "map.tif")
    found = bands_at(tmp_path / "map.tif", line, line.positions + 0.4)["beam_2"]
    np.testing.assert_allclose(found, line.power_db[:, 0], rtol=1e-6)


@pytest.mark.parametrize(
    ("ids", "codes"), [(("101", "7"), [101, 7]), (("north", "7"), [1, 2]), (("7", "7"), [1, 2])]
)
def test_a_network_names_its_cells(tmp_path, make_network, markup, ids, codes):
    network = make_network(ids, markup)
    save_map(network, tmp_path / "map.tif")
    bands = bands_at(tmp_path / "map.tif", network, network.positions)
    np.testing.assert_array_equal(bands["best_cell"], np.array([*codes, np.nan])[network.server])
    np.testing.assert_allclose(bands["sinr_db"], network.sinr_db, rtol=1e-6)
    *_, last = names = [name for name in bands if name.startswith("cell_")]
    assert len(names) == 6
    assert last.startswith("cell_7") and last.endswith("_beam_5")
    own = network.cell_maps[1]
    assert np.flatnonzero(~np.isnan(bands[last])).tolist() == own.points.tolist()
    np.testing.assert_allclose(bands[last][own.points], own.power_db[:, 1], rtol=1e-6)
    with rasterio.open(tmp_path / "map.tif") as tiff:
        tags = tiff.tags(tiff.descriptions.index("best_cell") + 1)
    assert tags[f"value_{codes[1]}"] == network.cells[1].label
