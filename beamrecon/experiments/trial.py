"""One trial: simulate, reconstruct, score."""

from dataclasses import replace
from time import perf_counter

import numpy as np

from beamrecon.core.arrays import Floats
from beamrecon.core.beam_map import BeamMap
from beamrecon.core.errors import InputError
from beamrecon.evaluation.scoring import nmse, score
from beamrecon.experiments.point import Point
from beamrecon.methods.base import Estimator
from beamrecon.methods.pathwise import PathwiseEstimator
from beamrecon.methods.polar import PolarEstimator
from beamrecon.simulation import Scene, path_powers, true_map
from beamrecon.simulation.sampling import sample_count
from beamrecon.simulation.scene import DIRECT
from beamrecon.tensor import PolarGrid
from beamrecon.tensor.domain import Domain


def run_trial(point: Point, trial: int) -> tuple[dict[str, float], BeamMap]:
    """The scores and the map. The truth is first touched after the method has finished."""
    scene, estimator = point.scene, point.estimator()
    ratio = point.config["sampling_ratio"]
    if (count := sample_count(scene, ratio)) < estimator.min_locations:
        raise InputError(
            f"sampling_ratio={ratio} gives too few locations ({count}): {estimator.name} needs at "
            f"least {estimator.min_locations}, which takes a sampling_ratio of "
            f"{estimator.min_locations / len(scene.cells):.2g} or more."
        )
    survey = point.survey(trial)
    start = perf_counter()
    estimate = estimator.fit(survey).map_at(scene.cells, std=False)
    seconds = perf_counter() - start

    truth = true_map(scene)
    if truth.max() <= scene.floor_db:
        raise InputError(f"scenario.floor_db={scene.floor_db} is above the whole map. Lower it.")
    scores = score(truth, estimate.power_db, scene.floor_db) | {"seconds": seconds}
    domain = Domain(point.config["domain"], scene.floor_db)
    for name in point.extra_scores:
        scores[f"nmse_{name}"] = _EXTRA_SCORES[name](scene, estimator, domain)
    x, y = scene.axes
    return scores, replace(estimate, shape=(len(y), len(x)), truth_db=truth)


def true_polar_db(scene: Scene, grid: PolarGrid) -> Floats:
    """(beams, N, K) the direct path's true power at the bin centres."""
    source = grid.sources[DIRECT]
    xy = source.position + grid.nodes(DIRECT) @ np.stack([source.boresight, source.axis])
    return path_powers(scene, xy)[DIRECT].T.reshape(scene.beams, len(grid.sines), -1)


def _polar_nmse(scene: Scene, estimator: Estimator, domain: Domain) -> float:
    assert isinstance(estimator, PolarEstimator)
    tensor, decomposition = estimator.fits[0]
    estimate = decomposition.tensor[tensor.grid.beam_rows, :, tensor.grid.segment(DIRECT)]
    return nmse(domain.encode(true_polar_db(scene, tensor.grid)), estimate)


def _reflected_nmse(scene: Scene, estimator: Estimator, domain: Domain) -> float:
    assert isinstance(estimator, PathwiseEstimator)
    estimate = estimator.predict_paths(scene.cells)["reflected"]
    return nmse(domain.encode(true_map(scene, "reflected")), domain.encode(estimate))


_EXTRA_SCORES = {"polar": _polar_nmse, "reflected": _reflected_nmse}
