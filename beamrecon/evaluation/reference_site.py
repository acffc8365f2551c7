"""Sparse surveys of a site whose whole map is known, such as a ray tracer's."""

from dataclasses import replace
from importlib.resources import as_file, files

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree

from beamrecon.core.survey import Survey
from beamrecon.readers.survey import read_survey

_GPS_ERROR_M, _GPS_DRIFT_SAMPLES = 2.0, 10


def canyon() -> Survey:
    """The whole map of the example site."""
    folder = files("beamrecon.examples")
    with as_file(folder / "canyon.csv") as table, as_file(folder / "site.json") as site:
        return read_survey(table, site, unit="dBm", keep_outliers=True)


def draw_survey(
    whole: Survey, size: int, seed: int, noise_db: float = 2.0
) -> tuple[Survey, Survey]:
    """A noisy survey of random locations, and the noiseless rest of the map."""
    rng = np.random.default_rng(seed)
    order = rng.permutation(len(whole))
    survey = whole.select(order[:size])
    noisy = survey.power_db + rng.normal(0, noise_db, survey.power_db.shape)
    return replace(survey, power_db=noisy), whole.select(order[size:])


def draw_drive(whole: Survey, size: int, seed: int, noise_db: float = 2.0) -> tuple[Survey, Survey]:
    """As `draw_survey`, but along a drive through a gridded map, with a GPS error that drifts."""
    rng, tree = np.random.default_rng(seed), KDTree(whole.xy)
    pixel = np.median(tree.query(whole.xy, [2])[0])
    roads = tree.sparse_distance_matrix(tree, 1.5 * pixel).tocsr()
    district = connected_components(roads)[1]
    places = np.flatnonzero(district == np.bincount(district).argmax())
    route, size = [int(rng.choice(places))], min(size, len(places) // 2)
    while len(set(route)) < size:  # by the shortest way to one random goal after another
        onward = dijkstra(roads, indices=rng.choice(places), return_predecessors=True)[1]
        while onward[route[-1]] >= 0:
            route.append(int(onward[route[-1]]))
    rows = np.array(list(dict.fromkeys(route))[:size])
    drive = whole.select(rows)
    drift = gaussian_filter1d(rng.normal(size=(size, 2)), _GPS_DRIFT_SAMPLES, axis=0)
    positions = drive.frame.from_metres(drive.xy + _GPS_ERROR_M * drift / drift.std())
    noisy = drive.power_db + rng.normal(0, noise_db, drive.power_db.shape)
    rest = whole.select(np.setdiff1d(np.arange(len(whole)), rows))
    return replace(drive, positions=positions, power_db=noisy), rest


def keep_strongest(survey: Survey, count: int) -> Survey:
    """What a receiver that reports only its `count` strongest beams would log."""
    rank = (-survey.power_db).argsort(axis=1).argsort(axis=1)
    return replace(survey, power_db=np.where(rank < count, survey.power_db, np.nan))
