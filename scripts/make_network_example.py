"""Write the example network in examples/: a scanner's log, a table of cells and footprints."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from beamrecon import Frame
from beamrecon.core.site import RECEIVER_HEIGHT_M
from beamrecon.evaluation.generated_network import GeneratedNetwork

FOLDER = Path(__file__).parents[1] / "examples"
FRAME = Frame((53.93, 9.21))  # the town is made up, and stands on open land
SEED, LOCATIONS = 21, 150


def main() -> None:
    network = GeneratedNetwork.traced(SEED, rays=2_000_000)
    log = network.scanned(np.random.default_rng(SEED).permutation(len(network.xy))[:LOCATIONS])
    lat, lon = FRAME.from_metres(log.positions[log.location]).round(6).T
    ids = np.array([cell.id for cell in log.cells])[log.cell]
    rows = {"lat": lat, "lon": lon, "pci": ids, "ssb": log.beam, "rsrp_dBm": log.power_db}
    pd.DataFrame(rows).to_csv(FOLDER / "network_log.csv", index=False)

    table = []
    for cell in network.cells:
        place = FRAME.from_metres(np.array([cell.site.x, cell.site.y])).round(6)
        height = (cell.site.height or 0) + RECEIVER_HEIGHT_M
        table.append([cell.mast, cell.id, *place, height, cell.site.azimuth_deg])
    names = ["Site", "PCI", "Latitude", "Longitude", "Height (m)", "Azimuth"]
    pd.DataFrame(table, columns=names).to_csv(FOLDER / "network_cells.csv", index=False)

    features = []
    for corners, height in zip(network.streets.outlines, network.streets.heights, strict=True):
        ring = FRAME.from_metres(corners[[0, 1, 2, 3, 0]])[:, ::-1].round(6).tolist()
        outline = {"type": "Polygon", "coordinates": [ring]}
        tags = {"building": "yes", "height": round(height)}
        features.append(json.dumps({"type": "Feature", "properties": tags, "geometry": outline}))
    text = '{"type": "FeatureCollection", "features": [\n' + ",\n".join(features) + "\n]}\n"
    (FOLDER / "network_buildings.geojson").write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
