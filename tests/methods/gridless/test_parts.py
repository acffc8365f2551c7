"""The parts of gridless, each against a known answer."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit, softmax

from beamrecon.core.arrays import to_db
from beamrecon.core.source import Source
from beamrecon.evaluation.scoring import rmse
from beamrecon.methods.gridless.blend import Blend
from beamrecon.methods.gridless.components import Prior
from beamrecon.methods.gridless.propagation import shadows
from beamrecon.methods.gridless.propagation.lobe_curve import LobeCurve
from beamrecon.methods.gridless.propagation.multipath import fit_paths
from beamrecon.methods.gridless.readings import Readings
from beamrecon.methods.gridless.unheard import UnheardError
from beamrecon.radio.array import PlanarArray
from beamrecon.simulation import beam_gain


def test_the_paths_recover_a_known_mixture(rng):
    codebook, xy = (
        PlanarArray.row(np.linspace(-0.97, 0.97, 32), 16),
        rng.uniform([10, -5], [30, 5], (20, 2)),
    )
    station = Source.facing(np.zeros(2), 0)
    sources = [station, station.mirrored_to(np.array([0.0, 30.0]))]
    gains = [beam_gain(codebook.sines - source.sine(xy)[:, None], 16) / 256 for source in sources]
    readings = Readings(xy, to_db(2 * gains[0] + 0.3 * gains[1]), np.full((20, 32), np.inf))
    assert_allclose(
        fit_paths(readings, codebook, sources, 0.2).amplitudes, [[2, 0.3]] * 20, rtol=0.15
    )


def test_curve_smooths_noise_away(rng):
    offsets = rng.uniform(-1, 1, (200, 20))
    curve = LobeCurve(offsets, 10 * np.sin(6 * offsets) + rng.normal(0, 2, offsets.shape))
    assert rmse(10 * np.sin(6 * offsets), curve(offsets)) < 0.3


def test_forward_backward_equals_summing_over_every_outline(rng, monkeypatch):
    monkeypatch.setattr(shadows, "_HORIZONS", 3)
    fit, matrix = rng.random((4, 3)), softmax(rng.normal(size=(3, 3)), axis=1)
    expected = np.zeros((4, 3))
    for outline in product(range(3), repeat=4):
        steps = matrix[outline[:-1], outline[1:]].prod()
        expected[range(4), outline] += (
            shadows._after_corner()[outline[0]] * steps * fit[range(4), outline].prod()
        )
    posterior = shadows._smoothed(np.log(fit)[:, None], matrix)[:, 0]
    assert_allclose(posterior, expected / expected[0].sum())


def test_blend_weighs_levels_and_shapes_apart_by_inverse_variance(rng):
    levels = rng.normal(size=(3, 30_000, 1)) * np.reshape([1, 2, 99], (3, 1, 1))
    shapes = rng.normal(size=(3, 30_000, 1)) * np.reshape([99, 1, 2], (3, 1, 1)) * [1, -1]
    blend = Blend([Prior(1, 1)] * 3).fit(levels + shapes, np.zeros((30_000, 2)), np.ones(30_000))
    assert_allclose(blend.level_weights[0], [0.8, 0.2, 0], atol=0.02)
    assert_allclose(blend.shape_weights[0], [0, 0.8, 0.2], atol=0.02)


@pytest.mark.parametrize(("shared", "least", "most"), [(False, 0.85, 1), (True, 0, 0.5)])
def test_many_beams_with_their_own_noise_outweigh_the_prior(rng, shared, least, most):
    """The first is exact. If all beams err alike, 60 locations are too few to be sure of it."""
    errors = rng.normal(size=(6, 60, 1 if shared else 48)) * np.resize([1, -1], 48)
    held_out_db = np.concatenate([0 * errors[:1], errors[1:5]])
    blend = Blend([Prior(1, 0)] + [Prior(1, 20)] * 4).fit(held_out_db, errors[5], np.ones(60))
    assert least < blend.shape_weights[0, 0] < most


@pytest.mark.parametrize("follows_paths", [False, True])
def test_a_component_that_follows_paths_earns_the_level_by_its_shapes(rng, follows_paths):
    """Both levels are equally good, and only the first shape is."""
    errors = rng.normal(size=(2, 200, 1)) + rng.normal(size=(2, 200, 16)) * [[[0.1]], [[5]]]
    errors -= errors.mean(axis=2, keepdims=True) - rng.normal(size=(2, 200, 1))
    priors = [Prior(10, 10, follows_paths=follows_paths), Prior(10, 10)]
    weight = Blend(priors).fit(errors, np.zeros((200, 16)), np.ones(200)).level_weights[0, 0]
    assert weight == pytest.approx(1 if follows_paths else 0.5, abs=0.1)


@pytest.mark.parametrize(
    ("near_db", "wide_db", "uses_footprints", "loss_db"),
    [(6, 10, False, 4), (4, 4, False, 0), (6, 10, True, 0)],
)
def test_ground_far_from_the_survey_loses_by_the_shadows_and_not_by_the_noise(
    rng, near_db, wide_db, uses_footprints, loss_db
):
    measured_db = np.repeat([near_db, near_db, wide_db], 1000) * rng.choice([-1.0, 1], 3000)
    blend = Blend([Prior(1, 1, 1, uses_footprints=uses_footprints)])
    blend.fit(np.zeros((1, 3000, 1)), measured_db[:, None], np.repeat([1.0, 3, 10], 1000))
    mean = blend(np.zeros((1, 3, 1)), np.array([5, 10, 40.0]))[0]
    assert_allclose(mean[:, 0], [0, 0, -loss_db], atol=0.15)


def test_only_beams_that_could_go_unheard_carry_the_error_of_imputing(rng):
    power_db = rng.uniform(-130, -60, (2000, 8))
    is_unheard = rng.random(power_db.shape) < expit((-100 - power_db) / 3)
    variance = UnheardError(power_db, is_unheard, beams_known=True)(np.array([[-70.0, -100, -125]]))
    assert_allclose(variance, [[0, 4.5, 9]], atol=0.5)


@pytest.mark.parametrize("are_small", [True, False])
def test_a_held_out_block_tells_nothing_of_its_own_shadow(rng, are_small):
    """Five locations side by side are in shadow or not, which only they can show."""
    bearing = np.r_[np.linspace(0.5, 0.501, 5), rng.uniform(-1, 1, 45)]
    xy = (
        np.r_[[100] * 5, rng.uniform(20, 60, 45)][:, None] * np.c_[np.cos(bearing), np.sin(bearing)]
    )
    blocks, chances = np.arange(50) // 5, []
    for shadow_db in (-25, 0):
        excess_db = np.r_[[shadow_db] * 5, [-25] * 5, np.zeros(40)]
        model = shadows.Shadows(Source.facing(np.zeros(2), 0), xy, excess_db)
        chances.append(
            [model.chance(xy[:5]), model.held_out_chance(np.arange(5), blocks, are_small)]
        )
    fitted, held_out = np.abs(np.subtract(*chances))
    assert held_out.max() < 0.05 < 0.9 < fitted.min()
