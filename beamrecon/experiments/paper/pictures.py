"""The paper's figures that show scenes, factors and maps."""

from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from beamrecon.core.beam_map import BeamMap
from beamrecon.experiments.paper.study import PAPER_METHODS
from beamrecon.experiments.plan import make_plan
from beamrecon.experiments.point import Point
from beamrecon.experiments.trial import true_polar_db
from beamrecon.methods.pathwise import PathwiseEstimator
from beamrecon.methods.polar import PolarEstimator
from beamrecon.plots.panels import draw_comparison
from beamrecon.plots.scenes import draw_regimes, draw_scenarios, draw_scene
from beamrecon.plots.tensors import draw_gains, draw_polar_form
from beamrecon.simulation import true_map
from beamrecon.simulation.scene import DIRECT
from beamrecon.tensor.binning import polar_grid

_SCENARIO_TITLES = {
    "los": "(a) Line of sight",
    "reflect": "(b) With reflection",
    "block": "(c) With obstruction",
}


def scene() -> Figure:
    """Figure 1."""
    return draw_scene(_point("reflect_block").scene)


def polar_form() -> Figure:
    """Figure 2."""
    point = _point("los")
    grid = polar_grid(point.survey(0), point.config["method"]["radii"], [DIRECT])
    return draw_polar_form(
        _truth(point), true_polar_db(point.scene, grid), grid, point.scene.floor_db
    )


def scenarios() -> Figure:
    """Figure 3."""
    points = {title: _point(name) for name, title in _SCENARIO_TITLES.items()}
    return draw_scenarios({title: (point.scene, _truth(point)) for title, point in points.items()})


def gains() -> Figure:
    """Figure 4."""
    point = _point("block", "sampling_ratio=0.5")
    estimator = point.estimator().fit(point.survey(0))
    assert isinstance(estimator, PolarEstimator)
    tensor, decomposition = estimator.fits[0]
    return draw_gains(decomposition.gains, tensor.grid.sines)


def regimes() -> Figure:
    """Figure 5."""
    return draw_regimes(_point("reflect_block").scene)


def maps(scenario: str, path: str | None = None) -> Figure:
    """Each of the paper's methods on the first trial: the whole map, or one path's."""
    estimates = {}
    for method in PAPER_METHODS:
        point = _point(scenario, f"method={method}")
        estimator, cells = point.estimator().fit(point.survey(0)), point.scene.cells
        assert isinstance(estimator, PathwiseEstimator)
        estimates[method] = (
            estimator.predict_paths(cells)[path] if path else estimator.predict(cells)
        )
    truth = replace(_truth(point, path), samples=point.survey(0).xy)
    return draw_comparison(truth, estimates, point.scene.floor_db)


def _point(scenario: str, *overrides: str) -> Point:
    return make_plan([f"scenario={scenario}", *overrides]).points[0]


def _truth(point: Point, path: str | None = None) -> BeamMap:
    x, y = point.scene.axes
    beams = np.arange(point.scene.beams)
    return BeamMap(point.scene.cells, true_map(point.scene, path), beams, shape=(len(y), len(x)))
