"""Maps at the edge of what can be drawn are written in every format."""

import json
from dataclasses import replace

import numpy as np
import pytest
import rasterio

from beamrecon import BeamMap, Site, save_map

SUFFIXES = (".geojson", ".html", ".kmz", ".nc", ".tif")


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["one point", "no value", "idle cell", "x is longitude"])
def test_every_format_takes_it(tmp_path, make_map, make_network, kind):
    whole, network = make_map("degrees"), make_network()
    first = network.cell_maps[0]
    idle = replace(first, points=first.points[:0], power_db=first.power_db[:0], std_db=None)
    source = {
        "one point": BeamMap(
            whole.positions[:1], whole.power_db[:1, :1], whole.beams[:1], Site(), True, shape=(1, 1)
        ),
        "no value": replace(whole, power_db=whole.power_db * np.nan),
        "idle cell": replace(network, cell_maps=(*network.cell_maps, idle)),
        "x is longitude": replace(
            whole,
            positions=whole.positions[:, ::-1],
            samples=whole.samples[:, ::-1],
            geographic=False,
            site=Site(crs="EPSG:4326"),
        ),
    }[kind]
    for suffix in SUFFIXES:
        save_map(source, tmp_path / f"map{suffix}")
    assert tuple(sorted(path.suffix for path in tmp_path.iterdir())) == SUFFIXES
    features = json.loads((tmp_path / "map.geojson").read_bytes())["features"]
    assert sum(f["properties"]["kind"] == "point" for f in features) == (~source.mask).sum()
    with rasterio.open(tmp_path / "map.tif") as tiff:
        assert tiff.xy(tiff.height - 1, 0) == pytest.approx((11.57, 48.13), abs=1e-9)
