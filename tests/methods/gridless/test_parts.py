"""The parts of gridless, each against a known answer."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit, softmax

from beamrecon.core.arrays import to_db
from beamrecon.core.source import Source
from beamrecon.evaluation.scoring import rmse
from beamrecon.methods.gridless import shadows
from beamrecon.methods.gridless.arrivals import fit_arrivals
from beamrecon.methods.gridless.blend import Blend
from beamrecon.methods.gridless.lobe_curve import LobeCurve
from beamrecon.methods.gridless.predictions import Predictions
from beamrecon.methods.gridless.readings import Readings
from beamrecon.methods.gridless.regions import Forest
from beamrecon.methods.gridless.unheard import UnheardError
from beamrecon.radio.array import PlanarArray
from beamrecon.simulation import beam_gain


def test_arrivals_recover_a_known_mixture(rng):
    codebook, xy = (
        PlanarArray.row(np.linspace(-0.97, 0.97, 32), 16),
        rng.uniform([10, -5], [30, 5], (20, 2)),
    )
    station = Source.facing(np.zeros(2), 0)
    sources = [station, station.mirrored_to(np.array([0.0, 30.0]))]
    gains = [beam_gain(codebook.sines - source.sine(xy)[:, None], 16) / 256 for source in sources]
    readings = Readings(xy, to_db(2 * gains[0] + 0.3 * gains[1]), np.full((20, 32), np.inf))
    assert_allclose(
        fit_arrivals(readings, codebook, sources, 0.2).amplitudes, [[2, 0.3]] * 20, rtol=0.15
    )


def test_curve_smooths_noise_away(rng):
    offsets = rng.uniform(-1, 1, (200, 20))
    curve = LobeCurve(offsets, 10 * np.sin(6 * offsets) + rng.normal(0, 2, offsets.shape))
    assert rmse(10 * np.sin(6 * offsets), curve(offsets)) < 0.3


def test_forward_backward_equals_summing_over_every_outline(rng, monkeypatch):
    monkeypatch.setattr(shadows, "_HORIZONS", 3)
    fit, transitions = rng.random((4, 3)), softmax(rng.normal(size=(2, 3, 3)), axis=2)
    expected = np.zeros((4, 3))
    for matrix, outline in product(transitions, product(range(3), repeat=4)):
        steps = matrix[outline[:-1], outline[1:]].prod()
        expected[range(4), outline] += (
            shadows._after_corner()[outline[0]] * steps * fit[range(4), outline].prod()
        )
    assert_allclose(
        shadows._forward_backward(np.log(fit), transitions)[0], expected / expected[0].sum()
    )


def test_forest_finds_a_step_and_holds_whole_blocks_out(rng):
    features, blocks = rng.random((200, 3)), np.arange(200) // 5
    step = (features[:, :1] > 0.5).astype(float)
    forest = Forest(features, step, [blocks])
    assert_allclose(
        forest.weights(np.array([[0.4, 0.5, 0.5], [0.6, 0.5, 0.5]])) @ step, [[0], [1]], atol=0.05
    )
    for half in forest.held_out_weights(np.arange(200), 0):
        assert_allclose(half.sum(axis=1), 1, rtol=1e-6)
        assert not half.toarray()[blocks[:, None] == blocks].any()


def test_blend_weighs_by_inverse_variance_and_sees_through_a_few_trees_noise(rng):
    level_spread, shape_spread = np.array([1, 2, 99, 99, 99, 99]), np.array([99] * 6 + [1, 2])
    levels = rng.normal(size=(6, 30_000)) * level_spread[:, None]
    shapes = rng.normal(size=(8, 30_000, 2)) * shape_spread[:, None, None]
    noise = rng.normal(size=(2, 6, 30_000)) * np.array([2, 0, 0, 0, 0, 0])[:, None]
    halves = [Predictions(levels + own, shapes, shapes[:0]) for own in noise]
    blend = Blend(halves, np.zeros((30_000, 2)), np.ones(30_000))
    assert_allclose(
        [blend.level_weights[0, :2], blend.shape_weights[0, 6:]], [[0.8, 0.2]] * 2, atol=0.03
    )


@pytest.mark.parametrize(("shared", "least", "most"), [(False, 0.85, 1), (True, 0, 0.5)])
def test_many_beams_with_their_own_noise_outweigh_the_prior(rng, shared, least, most):
    """One rival is exact. If all beams err alike, 60 locations are too few to be sure of it."""
    errors = rng.normal(size=(9, 60, 1 if shared else 48)) * np.resize([1, -1], 48)
    shapes = errors[:8] * np.where(np.arange(8) == 3, 0, 1)[:, None, None]
    rivals = Predictions(np.zeros((6, 60)), shapes, shapes[:0])
    blend = Blend((rivals, rivals), errors[8], np.ones(60))
    assert least < blend.shape_weights[0, 3] < most


@pytest.mark.parametrize(("near_db", "wide_db", "loss_db"), [(6, 10, 4), (4, 4, 0)])
def test_ground_far_from_the_survey_loses_by_the_shadows_and_not_by_the_noise(
    rng, near_db, wide_db, loss_db
):
    rivals = Predictions(np.zeros((6, 3000)), np.zeros((8, 3000, 1)), np.zeros((0, 3000, 1)))
    measured_db = np.repeat([near_db, near_db, wide_db], 1000) * rng.choice([-1.0, 1], 3000)
    blend = Blend((rivals, rivals), measured_db[:, None], np.repeat([1.0, 3, 10], 1000))
    mean = blend(rivals.select(slice(3)), np.array([5, 10, 40.0]))[0]
    assert_allclose(mean[:, 0], [0, 0, -loss_db], atol=0.15)


def test_two_beams_that_are_sometimes_equal_are_no_sign_of_a_floor(rng):
    rivals = Predictions(np.zeros((6, 200)), np.zeros((8, 200, 2)), np.zeros((0, 200, 2)))
    measured_db = rng.normal(0, 3, (200, 2))
    for floor_db, is_stark in ((-99, False), (-1, True)):
        blend = Blend((rivals, rivals), np.maximum(measured_db, floor_db), np.ones(200))
        assert (blend.level_weights[0, 1] > 0.8) == is_stark


def test_only_beams_that_could_go_unheard_carry_the_error_of_imputing(rng):
    power_db = rng.uniform(-130, -60, (2000, 8))
    is_unheard = rng.random(power_db.shape) < expit((-100 - power_db) / 3)
    variance = UnheardError(power_db, is_unheard, beams_known=True)(np.array([[-70.0, -100, -125]]))
    assert_allclose(variance, [[0, 4.5, 9]], atol=0.5)
