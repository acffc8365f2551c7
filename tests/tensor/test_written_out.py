"""Each penalty, weight and gap of the fits on levels, against its definition written out."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz

from beamrecon.simulation import Scene, simulate
from beamrecon.tensor import (
    Iteration,
    back_project,
    bin_survey,
    decompose_block_terms,
    decompose_hard,
    decompose_soft,
    decompose_symmetric,
    gain_step,
)
from beamrecon.tensor.decomposition import Observations
from beamrecon.tensor.domain import Domain

SIZE, RADII = 6, 5
BINS = bin_survey(simulate(Scene(beams=SIZE, elements=3)), Domain("level", -60), RADII)
GAIN, PROFILE = toeplitz([9.0, 7, 2, 3, 1, 4]), np.array([0.4, 0.25, 0.2, 0.1, 0.05])
TRUTH = GAIN[..., None] * PROFILE
EXACT = Iteration(max_iterations=3000, tolerance=1e-13)


def squares(values):
    return np.sum(values**2)


@pytest.mark.parametrize("problem", ["symmetric", "soft"])
def test_the_objective_holds_each_penalty_times_the_mean_data_weight(problem):
    """The start is exact for a full noiseless tensor, so the data weights have closed forms."""
    gain = GAIN + np.triu(np.ones((SIZE, SIZE)), 1) - np.tril(np.ones((SIZE, SIZE)), -1)
    gain[0, 0], gain[1, 1] = 10, 8  # neither symmetric nor Toeplitz, but GAIN on average
    values = gain[..., None] * PROFILE
    tensor = replace(BINS, values=values)
    if problem == "soft":
        fit, symmetry, ridge, smoothness = decompose_soft(tensor, [1], 0.3, 0.02, 0.5), 0, 0.02, 0.5
    else:
        fit, symmetry, ridge, smoothness = decompose_symmetric(tensor, 0.3, 0.1), 0.1, 0, 0
    g, rho = fit.gains[..., 0], fit.profiles[:, 0]
    on_g = 0.3 * squares(g[1:, 1:] - g[:-1, :-1]) + symmetry * squares(g - g.T) + ridge * squares(g)
    on_rho = smoothness * squares(np.diff(rho, 2))
    total = squares(values - fit.tensor) + squares(PROFILE) * on_g + squares(GAIN) * on_rho
    assert fit.objective[-1] == pytest.approx(total / squares(values), rel=1e-5)


def test_the_block_term_objective_holds_the_ridge_and_the_curvature():
    fit = decompose_block_terms(replace(BINS, values=TRUTH), 1, SIZE, 0.01, 5, EXACT)
    energy, rho = squares(TRUTH), fit.profiles[:, 0]
    # At a minimum, ‖A‖² + ‖B‖² is twice the sum of the singular values of ABᵀ.
    sides = 2 * np.linalg.norm(fit.gains[..., 0] / np.sqrt(energy), "nuc")
    penalty = 0.01 * (sides + squares(rho) + 5 * squares(np.diff(rho, 2)))
    expected = squares(TRUTH - fit.tensor) / energy + penalty
    assert fit.objective[-1] == pytest.approx(expected, rel=1e-4)


def test_a_lag_and_a_distance_without_data_are_interpolated():
    values = TRUTH.copy()
    values[toeplitz(np.arange(SIZE)) == 2] = values[..., 1] = np.nan
    completed = decompose_hard(replace(BINS, values=values), EXACT).tensor
    assert completed[0, 2, 0] == pytest.approx((7 + 3) / 2 * 0.4)
    assert completed[0, 0, 1] == pytest.approx(9 * (0.4 + 0.2) / 2)


def test_block_terms_interpolate_a_row_and_a_column_without_data():
    values = TRUTH.copy()
    values[1] = values[:, 4] = np.nan
    completed = decompose_block_terms(replace(BINS, values=values), 1, SIZE, 1e-9, 0).tensor
    assert_allclose(completed[1, :4], (TRUTH[0, :4] + TRUTH[2, :4]) / 2, atol=1e-4)
    assert_allclose(completed[2:, 4], (TRUTH[2:, 3] + TRUTH[2:, 5]) / 2, atol=1e-4)


def test_a_hard_gain_is_never_negative():
    gain = toeplitz([9.0, 7, -2, 3, 1, 4])
    fit = decompose_hard(replace(BINS, values=gain[..., None] * PROFILE))
    assert_allclose(fit.gains[..., 0], np.maximum(gain, 0), atol=1e-9)


def test_an_active_set_that_runs_out_of_rounds_stops_at_the_best_point_on_its_way(monkeypatch):
    monkeypatch.setattr(gain_step, "_ACTIVE_SET_ROUNDS", 1)
    # A = [[2, 1], [1, 2]] and b = (4, −1) give (3, −2), which clips to (3, 0). From (1, 0.5)
    # towards there, vᵀAv − 2bᵀv is 6.5t² − 9t plus a constant.
    band, moment, block = np.array([[2.0, 2], [1, 0]]), np.array([4.0, -1]), np.zeros(2, int)
    solved = gain_step._nonnegative_solve(band, moment, np.array([1, 0.5]), block)
    assert_allclose(solved, [1 + 2 * 9 / 13, 0.5 - 0.5 * 9 / 13])


def test_the_literal_solver_takes_gradient_steps(rng):
    tensor = replace(BINS, values=TRUTH + rng.random(TRUTH.shape))
    one_step, settled = (
        decompose_symmetric(tensor, 3, 3, Iteration("literal", 1, 0, steps)).objective[0]
        for steps in (1, 10_000)
    )
    assert one_step > 1.001 * settled


def test_the_curvature_does_not_reach_across_the_join_of_two_paths():
    scene = Scene(beams=SIZE, elements=3, walls=[[(48, 0), (48, 48)]])
    data = Observations(bin_survey(simulate(scene, 0.5), Domain("level", -60), 3))
    rho = np.array([9.0, 4, 1, 50, 30, 20])
    assert rho @ data.curvature() @ rho == pytest.approx(2**2 + 10**2)


def test_noise_weights_are_one_over_each_distances_mean_square():
    values = np.full(TRUTH.shape, np.nan)
    values[0, :2, 0], values[0, 0, 1] = (1, 7), 3
    weights = replace(BINS, values=values).noise_weighted().ring_weights
    assert_allclose(weights[:3], [1 / (25 + 1), 1 / (9 + 1), 1])


def test_beyond_the_last_ring_its_values_are_held():
    sine = BINS.grid.sines[2]
    far_away = 1000 * np.array([[np.sqrt(1 - sine**2), sine]])
    assert_allclose(back_project(TRUTH, BINS.grid, far_away)["direct"][0], TRUTH[:, 2, -1])


def test_the_first_ring_keeps_clear_of_the_station():
    radii = BINS.grid.radii["direct"]
    assert radii[0] == pytest.approx(radii[-1] / (4 * RADII))
