"""The repeated --out, and `export`."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio

from beamrecon import Kriging, load_map
from beamrecon.writers.maps import FORMATS, Format

CRS = "EPSG:32632"


@pytest.fixture
def reconstruct(cli, wide):
    """Maps a survey whose x and y are in UTM, though it does not say so."""
    table = wide[["x", "y", "beam_8", "beam_16", "beam_24"]].iloc[::3]
    table.assign(x=table["x"] + 691_000, y=table["y"] + 5_334_000).to_csv("survey.csv", index=False)
    return lambda *options: cli("reconstruct", "survey.csv", "--method", "kriging", *options)


def outs(*names):
    return [word for name in names for word in ("--out", name)]


def test_a_pixel_has_the_value_that_at_gives_for_its_centre(reconstruct):
    assert reconstruct("--crs", CRS, "--resolution", 7, *outs("map.tif"))[0] == 0
    with rasterio.open("map.tif") as tiff:
        rows, columns = [0, 0, 3, tiff.height - 1], [0, tiff.width - 1, 3, 2]
        x, y = rasterio.transform.xy(tiff.transform, rows, columns)
        bands = dict(zip(tiff.descriptions, tiff.read()[:, rows, columns], strict=True))
    pd.DataFrame({"x": x, "y": y}).to_csv("points.csv", index=False)
    assert reconstruct("--crs", CRS, "--at", "points.csv", *outs("at.csv"))[0] == 0
    at = pd.read_csv("at.csv")
    for name in ("beam_8", "beam_16", "beam_24", "best_beam"):
        np.testing.assert_allclose(bands[name], at[name], atol=1e-3)


def test_export_writes_what_reconstruct_would(reconstruct, cli):
    names = ["map.csv", "map.geojson", "map.html", "map.tif"]
    options = "--crs", CRS, "--threshold", -70
    code, printed = reconstruct("--resolution", 20, *options, *outs(*names))
    assert code == 0 and ", ".join(names) in printed
    assert reconstruct("--resolution", 20, *options, *outs("map.npz"))[0] == 0
    assert cli("export", "map.npz", *options, *outs(*(f"again/{name}" for name in names)))[0] == 0
    for name in names:
        assert Path("again", name).read_bytes() == Path(name).read_bytes(), name
    assert '"threshold":-70.0' in Path("map.geojson").read_text()


@pytest.mark.slow
def test_export_can_place_a_map_on_earth(reconstruct, cli):
    reconstruct("--resolution", 20, *outs("map.npz"))
    code, printed = cli("export", "map.npz", *outs("map.html", "map.tif"))
    assert code == 1 and "--crs" in printed
    assert not Path("map.html").exists()
    assert cli("export", "map.npz", "--crs", "32632", *outs("map.tif", "placed.npz"))[0] == 0
    with rasterio.open("map.tif") as tiff:
        assert tiff.crs.to_string() == CRS
        assert tiff.xy(tiff.height - 1, 0) == pytest.approx(load_map("map.npz").positions[0])
    for options, words in (
        (["--crs", "EPSG:32633"], f"this one is in {CRS}"),
        (["--crs", "nowhere"], "--crs nowhere is not a known"),
        (["--cell", "7"], "needs the map of a network"),
        (["--threshold", "nan"], "--threshold nan is not allowed"),
        (outs("placed.npz"), "would replace an input"),
    ):
        code, printed = cli("export", "placed.npz", *options, *outs("other.html"))
        assert code == 1 and words in printed


@pytest.mark.parametrize(
    ("options", "words"),
    [
        *((outs(f"map.{end}"), "are with --crs") for end in ("tif", "kmz", "geojson")),
        (["--crs", CRS, "--at", "survey.csv", *outs("map.kmz")], "holds a grid"),
        (["--crs", CRS, *outs("map.tif")], 'pip install "beamrecon[gis]"'),
        (outs("map.png"), "end its name in"),
        (outs("./map.npz"), "would replace the --out file"),
        (["--std-out", "std.kmz"], "are with --crs"),
    ],
)
def test_what_cannot_be_written_is_refused_before_the_fit(reconstruct, monkeypatch, options, words):
    monkeypatch.setattr(Kriging, "fit", lambda *_: pytest.fail("It began to fit."))
    if "pip" in words:
        monkeypatch.setitem(sys.modules, "rasterio", None)
    code, printed = reconstruct(*outs("map.npz"), *options)
    assert code == 1 and words in printed
    assert [path.name for path in Path().iterdir()] == ["survey.csv"]


def test_a_failed_write_keeps_the_old_file_and_the_other_outputs(reconstruct, monkeypatch):
    def fill_the_disk(_, path):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setitem(FORMATS, ".nc", Format(fill_the_disk))
    Path("map.nc").write_text("old")
    code, printed = reconstruct("--resolution", 20, *outs("map.nc", "map.npz"))
    assert code == 1 and "Cannot write map.nc: No space left on device. Wrote map.npz." in printed
    assert Path("map.nc").read_text() == "old"
    assert sorted(path.name for path in Path().iterdir()) == ["map.nc", "map.npz", "survey.csv"]
