from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest

from beamrecon.core.beam_map import BeamMap
from beamrecon.core.errors import InputError
from beamrecon.core.grid import grid_points
from beamrecon.core.site import Site
from beamrecon.readers.saved_map import load_map
from beamrecon.writers.maps import save_map, save_std

STORED = Path(__file__).parents[1] / "release"
POWER = -60 - np.arange(12.0).reshape(6, 2) % 5
GRID = BeamMap(
    grid_points(np.array([0.0, 1, 2]), np.array([10.0, 20])),
    POWER,
    np.array([1, 4]),
    site=Site(x=-5, y=0, height=8, beam_angles_deg=[-10, 10], sources={"wall": (96, 0)}),
    unit="dBm",
    method="kriging",
    shape=(2, 3),
    std_db=-POWER / 40,
    samples=np.array([[0.5, 11], [1.5, 19]]),
    walls=np.array([[[3.0, 0], [3, 30]]]),
    truth_db=POWER + 1,
)
MAPS = {
    "grid": GRID,
    "points": replace(GRID, shape=None),
    "degrees": replace(GRID, positions=GRID.positions[:, ::-1], geographic=True, site=Site()),
    "one point": BeamMap(np.array([[1.0, 2]]), POWER[:1], np.array([0, 1])),
    "one beam": BeamMap(GRID.positions, POWER[:, :1], np.array([7]), shape=(2, 3)),
    "one cell": BeamMap(np.array([[1.0, 2]]), POWER[:1, :1], np.array([0]), shape=(1, 1)),
}


def assert_same(found, expected):
    for field in fields(BeamMap):
        ours, theirs = getattr(found, field.name), getattr(expected, field.name)
        np.testing.assert_array_equal(ours, theirs, err_msg=field.name, strict=True)


@pytest.mark.parametrize("suffix", [".npz", ".mat", ".NPZ", ".MAT"])
@pytest.mark.parametrize("name", MAPS)
def test_every_field_comes_back(tmp_path, name, suffix):
    path = tmp_path / f"map{suffix}"
    save_map(MAPS[name], path)
    assert list(tmp_path.iterdir()) == [path]
    assert_same(load_map(path), MAPS[name])


@pytest.mark.parametrize("name", ["version_1.npz", "version_1.mat"])
def test_stored_maps_still_open(name):
    """Users keep their maps, so these files are never written again."""
    assert_same(load_map(STORED / name), GRID)


def test_a_grid_is_stored_as_beam_y_x(tmp_path):
    save_map(GRID, tmp_path / "map.npz")
    with np.load(tmp_path / "map.npz") as arrays:
        assert (arrays["x"].tolist(), arrays["y"].tolist()) == ([0, 1, 2], [10, 20])
        assert arrays["estimate_db"][1, 1, 0] == POWER[3, 1]
        assert arrays["best_beam"].tolist() == [[1, 1, 4], [1, 1, 1]]


def test_csv_keeps_positions_as_given(tmp_path):
    power = np.array([[-70.12345, -60]])
    beam_map = BeamMap(
        np.array([[48.00000675, 0.1 + 0.2]]), power, GRID.beams, geographic=True, std_db=-power
    )
    save_map(beam_map, tmp_path / "map.csv")
    save_std(beam_map, tmp_path / "std.csv")
    assert (tmp_path / "map.csv").read_text() == (
        "lat,lon,beam_1,beam_4,best_beam\n48.00000675,0.30000000000000004,-70.123,-60.000,4\n"
    )
    assert (tmp_path / "std.csv").read_text() == (
        "lat,lon,beam_1,beam_4\n48.00000675,0.30000000000000004,70.123,60.000\n"
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 3}, "format version 3.*Upgrade"),
        ({"format_version": None}, "not a map.*no format_version"),
        ({"beams": [1, 2, 3]}, "do not fit together"),
        ({"site": "[1]"}, "do not fit together"),
    ],
)
def test_other_arrays_are_refused(tmp_path, change, message):
    with np.load(STORED / "version_1.npz") as stored:
        arrays = {key: value for key, value in {**stored, **change}.items() if value is not None}
    np.savez(tmp_path / "other.npz", **arrays)
    with pytest.raises(InputError, match=f"other.npz.*{message}"):
        load_map(tmp_path / "other.npz")


@pytest.mark.parametrize("name", ["version_1.npz", "version_1.mat"])
@pytest.mark.parametrize("size", [0, 3, 130, 700])
def test_a_cut_file_is_refused(tmp_path, name, size):
    (tmp_path / name).write_bytes((STORED / name).read_bytes()[:size])
    with pytest.raises(InputError, match=name):
        load_map(tmp_path / name)


def test_what_cannot_be_written_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"\.csv, \.npz, \.mat, .* or \.html"):
        save_map(GRID, tmp_path / "map.txt")
    with pytest.raises(InputError, match="no standard deviations"):
        save_std(MAPS["one point"], tmp_path / "std.csv")
    assert not list(tmp_path.iterdir())
