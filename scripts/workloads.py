"""The benchmarks' surveys, footprints and networks, and their files."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from beamrecon import Footprints, Scene, Survey, read_buildings, read_survey, save_site
from beamrecon.core.arrays import Floats, add_powers, to_db
from beamrecon.evaluation.generated_drive import GeneratedTown
from beamrecon.evaluation.generated_sites import TUNING_SITES
from beamrecon.evaluation.reference_site import draw_survey
from beamrecon.simulation.panels import BeamRow, Panel
from beamrecon.simulation.propagation import path_powers

_PITCH_M, _MAST_HEIGHT_M, _LOCATIONS_A_MAST = 500.0, 30.0, 250
_NOISE_DB = 2.0

# 10,000 cells, two reflecting walls and two shadows.
SQUARE = Scene(
    size=(200, 200),
    cell=2,
    station=(-5, 100),
    beams=46,
    beam_span_rad=(-1.32, 1.32),
    blocked_exponent=-3,
    walls=[[(-10, 200), (200, 200)], [(200, 0), (200, 200)]],
    buildings=[[(60, 40), (90, 40), (90, 65), (60, 65)], [(120, 130), (150, 120), (140, 160)]],
)


def scattered(scene: Scene, count: int, seed: int = 1000) -> Floats:
    """(count, 2) random points of a scene."""
    return np.random.default_rng(seed).random((count, 2)) * scene.size


def truth_at(scene: Scene, xy: Floats) -> Floats:
    """(m, beams) the total power at any points, in dB."""
    return add_powers(path_powers(scene, xy).values())


def total_power(scene: Scene, locations: int, trial: int = 0) -> Survey:
    """A noisy survey of all paths together, as a drive test would see them."""
    xy = scattered(scene, locations, trial)
    noise_db = np.random.default_rng([trial, 1]).normal(0, _NOISE_DB, (locations, scene.beams))
    return Survey(xy, truth_at(scene, xy) + noise_db, replace(scene.site, sources={}, height=0))


def town(folder: Path | None) -> tuple[Survey, Footprints]:
    """200 locations, and footprints in their metres: of a site's folder, or else generated."""
    if folder is None:
        site = TUNING_SITES["24+12+4"]
        return draw_survey(site.whole_map(), 200, 0)[0], subdivided(site.streets.footprints, 5)
    whole = read_survey(folder / "truth.csv", folder / "site.json", keep_outliers=True)
    return draw_survey(whole, 200, 0)[0], read_buildings(folder / "buildings.geojson").around(whole)


def subdivided(footprints: Footprints, across: int) -> Footprints:
    """Each building cut into so many houses across, which differ in height."""
    low, high = np.hsplit(shapely.bounds(footprints.outlines), 2)
    steps = np.array(list(np.ndindex(across, across)))[:, None] / across
    corners = (low + (high - low) * (steps + shift) for shift in (0, 1 / across))
    houses = shapely.intersection(
        footprints.outlines, shapely.box(*np.concatenate([*corners], axis=2).T).T
    )
    heights = footprints.heights * np.random.default_rng(0).uniform(0.9, 1.1, houses.shape)
    return Footprints.of(houses.ravel(), heights.ravel())


def write_survey(survey: Survey, folder: Path) -> list[object]:
    """Write a survey and its site, and give the arguments of `reconstruct` that read them."""
    beams = pd.DataFrame(survey.power_db).add_prefix("beam_").round(2)
    beams.assign(x=survey.xy[:, 0], y=survey.xy[:, 1]).to_csv(folder / "survey.csv", index=False)
    save_site(survey.site, folder / "site.json")
    return [folder / "survey.csv", "--site", folder / "site.json"]


def write_footprints(footprints: Footprints, path: Path) -> None:
    features = [
        {
            "type": "Feature",
            "properties": {"building": "yes", "height": None if np.isnan(height) else height},
            "geometry": shapely.geometry.mapping(outline),
        }
        for outline, height in zip(footprints.outlines, footprints.heights, strict=True)
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def write_network(columns: int, rows: int, folder: Path) -> list[object]:
    """The same for a lattice of masts with three sectors of eight beams, and their table."""
    rng = np.random.default_rng(0)
    size = _PITCH_M * np.array([columns, rows])
    xy = rng.random((_LOCATIONS_A_MAST * columns * rows, 2)) * size
    cells, power_db = list[tuple[float, ...]](), []
    for mast in (np.array(list(np.ndindex(columns, rows))) + 0.5) * _PITCH_M:
        offsets = np.column_stack([xy - mast, np.full(len(xy), -_MAST_HEIGHT_M)])
        distance = np.linalg.norm(offsets, axis=1, keepdims=True)
        waves = np.cos(xy @ rng.normal(0, 1 / 50, (2, 32)) + rng.uniform(0, 2 * np.pi, 32))
        path_db = -38 * np.log10(distance) + 1.5 * waves.sum(axis=1, keepdims=True)
        for azimuth in (30, 150, 270):
            panel = Panel([BeamRow(8, 55, 8, 8, 4)], 90 - azimuth, 4, 8, len(cells))
            power_db.append(to_db(panel(offsets / distance) + 0.1) + path_db)
            cells.append((len(cells), *mast, _MAST_HEIGHT_M, azimuth))
    all_db = np.stack(power_db, axis=1) + rng.normal(0, 2, (len(xy), len(cells), 8))
    location, pci, ssb = np.nonzero(all_db > all_db.max(axis=(1, 2), keepdims=True) - 30)
    log = pd.DataFrame(xy[location], columns=["x", "y"])
    log.assign(pci=pci, ssb=ssb, rsrp=all_db[location, pci, ssb]).round(1).to_csv(
        folder / "log.csv", index=False
    )
    names = ["pci", "x", "y", "height", "azimuth"]
    pd.DataFrame(cells, columns=names).to_csv(folder / "cells.csv", index=False)
    return [folder / "log.csv", "--cells", folder / "cells.csv"]


def write_phone_log(rows: int, side_m: float, path: Path) -> None:
    """A phone's log of a town, with the serving cell's power and SINR, and no masts."""
    log = GeneratedTown.of(0, side_m).driven(rows, 0)
    ids = np.array([cell.id for cell in log.cells])[log.cell]
    table = pd.DataFrame(log.positions.round(1), columns=["x", "y"])
    table.assign(eci=ids, rsrp=log.power_db, sinr=log.sinr_db).to_csv(path, index=False)
