import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import approx_fprime
from scipy.spatial.distance import cdist

from beamrecon.numerics import ordinary_kriging
from beamrecon.numerics.metrics import Metric
from beamrecon.numerics.ordinary_kriging import OrdinaryKriging

STRETCH = np.array([[0.08, 0.03], [0.03, 0.04]])  # per metre


def draw_field(rng, count, columns=30):
    """A Gaussian field of variance 9 and a nugget of 1, about a mean for each column."""
    xy = rng.uniform(0, 100, (count, 2))
    covariance = 9 * np.exp(-cdist(xy @ STRETCH, xy @ STRETCH)) + np.eye(count)
    return xy, np.linalg.cholesky(covariance) @ rng.normal(size=(count, columns)) + np.arange(
        columns
    )


def test_likelihood_finds_the_covariance_and_intervals_cover(rng):
    xy, values = draw_field(rng, 500)
    model = OrdinaryKriging(xy[:250], values[:250])
    assert model._variance == pytest.approx(9, rel=0.15)
    assert model._variance * model._nugget == pytest.approx(1, rel=0.3)
    assert_allclose(
        np.diff(model._stretched(np.array([[0, 0], [1, 0], [1, 1]])), axis=0), STRETCH, atol=0.015
    )
    mean, variance = model.predict(xy[250:], with_variance=True)
    assert np.mean(np.abs(mean - values[250:]) < 1.645 * np.sqrt(variance)) == pytest.approx(
        0.9, abs=0.02
    )


def test_prediction_solves_the_textbook_system_for_each_beams_own_locations(rng):
    xy, values = draw_field(rng, 45, columns=3)
    values[rng.random(values.shape) < 0.2] = np.nan
    model = OrdinaryKriging(xy[5:], values[5:])
    mean, variance = model.predict(xy[:5], with_variance=True)
    for column, measured in enumerate(values[5:].T):
        known = ~np.isnan(measured)
        nodes = model._stretched(xy[5:][known])
        system = np.pad(
            np.exp(-cdist(nodes, nodes)) + model._nugget * np.eye(len(nodes)),
            (0, 1),
            constant_values=1,
        )
        system[-1, -1] = 0
        target = np.vstack([np.exp(-cdist(nodes, model._stretched(xy[:5]))), np.ones(5)])
        weights = np.linalg.solve(system, target)
        assert_allclose(mean[:, column], measured[known] @ weights[:-1])
        expected = model._variance * (1 + model._nugget - (weights * target).sum(axis=0))
        assert_allclose(variance[:, column], expected)


def test_gradient_matches_finite_differences(rng):
    model, at = OrdinaryKriging(*draw_field(rng, 40)), np.array([0.4, 0.3, -0.5, -1.0])
    assert_allclose(model._cost(at)[1], approx_fprime(at, lambda p: model._cost(p)[0]), atol=1e-5)


def test_a_trend_is_universal_kriging_and_an_idle_coordinate_is_ignored(rng):
    xy, values = draw_field(rng, 200)
    inputs = np.c_[xy / 20, rng.uniform(0, 5, 200), rng.normal(0, 9, 200)]
    values = values + inputs[:, 3:] * rng.normal(0, 3, 30)
    model = OrdinaryKriging(inputs[5:], values[5:], Metric.by_groups([2, 1], [0, 0]))
    at = model._parameters + 0.3
    assert model._parameters[1] < model._parameters[0] - 2
    assert np.std(model.predict(inputs[:5], False)[0] - values[:5]) < 3
    assert_allclose(
        model._cost(at)[1], approx_fprime(at, lambda p: model._cost(p)[0], 1e-6), atol=1e-4
    )


@pytest.mark.slow
def test_tiles_agree_with_the_whole_solve(rng, monkeypatch):
    xy, values = draw_field(rng, 1100, columns=4)
    tiled = OrdinaryKriging(xy[100:], values[100:])
    monkeypatch.setattr(ordinary_kriging, "WHOLE_BELOW", 10**6)
    whole = OrdinaryKriging(xy[100:], values[100:])
    assert len(tiled._tiles.members) > len(whole._tiles.members) == 1
    difference = tiled.predict(xy[:100], False)[0] - whole.predict(xy[:100], False)[0]
    assert difference.std() < 0.05  # of a field whose deviation is 3; each tile has its own mean


@pytest.mark.slow
def test_quick_effort_stays_close_to_thorough(rng):
    xy, values = draw_field(rng, 1100, columns=4)
    quick, thorough = (
        OrdinaryKriging(xy[100:], values[100:], effort=effort).predict(xy[:100], True)
        for effort in (ordinary_kriging.QUICK, ordinary_kriging.THOROUGH)
    )
    assert (quick[0] - thorough[0]).std() < 0.1
    assert_allclose(quick[1], thorough[1], rtol=0.1)


def test_held_out_blocks_equal_refitting_without_them(rng):
    xy, values = draw_field(rng, 40, columns=3)
    model, blocks = OrdinaryKriging(xy, values), np.arange(40) // 4
    mean, variance = model.held_out(blocks, np.array([1, 2]))
    model._values = np.where(blocks[:, None] == 0, np.nan, values)
    model._known = ~np.isnan(model._values)
    assert_allclose((mean, variance), model.predict(xy[[1, 2]], with_variance=True))
