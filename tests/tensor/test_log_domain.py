"""The decompositions in `domain=log`, against known answers and SciPy's general solvers."""

from dataclasses import replace

import numpy as np
import pytest
import qpsolvers
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz
from scipy.optimize import least_squares, minimize

from beamrecon.core.errors import SolverError
from beamrecon.simulation import Scene, simulate
from beamrecon.tensor import (
    Iteration,
    bin_survey,
    decompose_block_terms,
    decompose_hard,
    decompose_soft,
    decompose_symmetric,
)
from beamrecon.tensor.domain import Domain

SIZE, RADII = 6, 4
SCENE = Scene(beams=SIZE, elements=3, walls=[[(48, 0), (48, 48)]])
BINS = bin_survey(simulate(SCENE), Domain("log", -60), RADII)
EXACT = Iteration(max_iterations=3000, tolerance=1e-13)
GAIN_DB = toeplitz([20.0, 14, 2, 8, -9, 1])
# The second path starts above the end of the first: ρ may rise across the join.
PROFILE_DB = np.array([30.0, 18, 8, 0, 12, 8, 3, -2])
TRUTH_DB = GAIN_DB[..., None] + PROFILE_DB  # some of it below the floor, which is 0


def tensor_of(power_db, rng, noise_db=0.0, seen=0.8):
    """Levels with noise and gaps. Every distance has samples."""
    levels = np.maximum(power_db + rng.normal(0, noise_db, power_db.shape), 0)
    return replace(BINS, values=np.where(rng.random(levels.shape) < seen, levels, np.nan))


def in_db(gains, profiles):
    return 10 * np.log10(np.einsum("ijr,kr->ijk", 10 ** (gains / 10), 10 ** (profiles / 10)))


def residuals(tensor, model_db):
    """A value at the floor is missed only by a model above the floor."""
    weights = 1 if tensor.ring_weights is None else tensor.ring_weights
    miss = np.where(tensor.values > 0, model_db - tensor.values, np.maximum(model_db, 0))
    return (np.sqrt(weights) * miss)[tensor.observed]


def falling(parameters):
    """(paths × K,) a profile from each path's first value and its drops."""
    return np.cumsum(parameters.reshape(2, RADII) * [1, -1, -1, -1], axis=1).ravel()


DROPS_ARE_POSITIVE = np.tile([-np.inf, 0, 0, 0], 2)


@pytest.mark.slow
@pytest.mark.parametrize(
    "decompose",
    [
        lambda tensor: decompose_hard(tensor, EXACT),
        lambda tensor: decompose_symmetric(tensor, 0.3, 0.3, EXACT),
        lambda tensor: decompose_soft(tensor, [1, 1], 0.3, 0, 0, EXACT),
        lambda tensor: decompose_block_terms(tensor, 1, SIZE, 1e-5, 0, EXACT),
    ],
)
def test_a_product_of_powers_is_recovered_even_below_the_floor(decompose, rng):
    assert TRUTH_DB.min() < -10
    fit = decompose(tensor_of(TRUTH_DB, rng))
    assert_allclose(in_db(fit.gains, fit.profiles), TRUTH_DB, atol=0.01)
    assert_allclose(fit.tensor, np.maximum(TRUTH_DB, 0), atol=0.01)


def test_hard_fit_is_the_censored_least_squares_with_a_falling_profile(rng):
    bump = 14.0 * (np.arange(2 * RADII) == 2)  # which a falling ρ cannot follow
    tensor = replace(tensor_of(TRUTH_DB + bump, rng, 3), ring_weights=np.linspace(1, 3, 2 * RADII))

    def model(x):
        return toeplitz(x[:SIZE])[..., None] + falling(x[SIZE:])

    lower = np.r_[np.full(SIZE, -np.inf), DROPS_ARE_POSITIVE]
    best = least_squares(
        lambda x: residuals(tensor, model(x)), np.ones(len(lower)), bounds=(lower, np.inf)
    )
    fit = decompose_hard(tensor, EXACT)
    assert_allclose(fit.tensor, np.maximum(model(best.x), 0), atol=0.01)
    energy = np.nansum(tensor.ring_weights * tensor.values**2)
    assert fit.objective[-1] == pytest.approx(2 * best.cost / energy, rel=1e-5)


def test_symmetric_fit_is_the_written_out_penalised_least_squares(rng):
    tensor = tensor_of(TRUTH_DB, rng, 3, seen=0.5)
    mean_weight = tensor.observed.sum() / SIZE**2

    def unpack(x):
        return x[: SIZE**2].reshape(SIZE, SIZE), falling(x[SIZE**2 :])

    def penalised(x):
        gain, profile = unpack(x)
        shift = np.sqrt(0.2 * mean_weight) * (gain[1:, 1:] - gain[:-1, :-1])
        swap = np.sqrt(0.05 * mean_weight) * (gain - gain.T)
        return np.r_[residuals(tensor, gain[..., None] + profile), shift.ravel(), swap.ravel()]

    lower = np.r_[np.full(SIZE**2, -np.inf), DROPS_ARE_POSITIVE]
    gain, profile = unpack(least_squares(penalised, np.ones(len(lower)), bounds=(lower, np.inf)).x)
    fit = decompose_symmetric(tensor, 0.2, 0.05, EXACT)
    assert_allclose(fit.tensor, np.maximum(gain[..., None] + profile, 0), atol=0.01)


def shadowed():
    """A near term that sees every bearing, and a far one with two bearings in shadow."""
    shadow = np.where(np.isin(np.arange(SIZE), (2, 3)), -25, 0)
    gains = np.stack([GAIN_DB, GAIN_DB + shadow], axis=-1)
    return in_db(
        gains, np.stack([PROFILE_DB + 20 - np.tile([0, 0, 25, 25], 2), PROFILE_DB + 15], 1)
    )


@pytest.mark.parametrize(
    "decompose",
    [
        lambda tensor, terms: decompose_soft(tensor, [terms] * 2, 1e-7, 0, 0),
        lambda tensor, terms: decompose_block_terms(tensor, terms, SIZE, 1e-3, 0),
    ],
)
def test_a_sum_of_two_terms_recovers_a_shadow_that_one_cannot(decompose, rng):
    tensor = tensor_of(shadowed(), rng, seen=1)
    one, two = (np.abs(decompose(tensor, terms).tensor - tensor.values).max() for terms in (1, 2))
    assert two < 0.5
    assert one > 5


def test_soft_fit_is_a_constrained_minimum_that_slsqp_cannot_improve(rng):
    bump = 14.0 * (np.arange(2 * RADII) == 3)
    tensor = tensor_of(shadowed() + bump, rng, 2)
    weight = tensor.observed.sum() / 2

    def unpack(x):
        return x[: 2 * SIZE**2].reshape(SIZE, SIZE, 2), x[2 * SIZE**2 :].reshape(2, RADII, 2)

    def objective(x):
        gains, profiles = unpack(x)
        on_gains = 0.1 * np.sum((gains[1:, 1:] - gains[:-1, :-1]) ** 2) + 0.01 * np.sum(gains**2)
        on_profiles = 0.02 * np.sum(np.diff(profiles, 2, axis=1) ** 2)
        misfit = np.sum(residuals(tensor, in_db(gains, profiles.reshape(-1, 2))) ** 2)
        return misfit + weight * (on_gains / SIZE**2 + on_profiles / (2 * RADII))

    def drops(x):
        profiles = unpack(x)[1]
        total = 10 * np.log10(np.sum(10 ** (profiles / 10), axis=2))
        return -np.diff([profiles[..., 0], total]).ravel()

    fit = decompose_soft(tensor, [2, 2], 0.1, 0.01, 0.02, EXACT)
    found = np.r_[fit.gains.ravel(), fit.profiles.ravel()]
    assert (np.diff(fit.objective) <= 1e-12).all()
    assert fit.objective[-1] * np.nansum(tensor.values**2) == pytest.approx(objective(found))
    assert drops(found).min() == pytest.approx(0, abs=1e-6)  # holds, and binds
    polished = minimize(objective, found, constraints={"type": "ineq", "fun": drops})
    assert polished.fun == pytest.approx(objective(found), rel=1e-4)


def test_a_term_that_a_path_may_not_use_has_no_power_there(rng):
    fit = decompose_soft(tensor_of(shadowed(), rng, 1), [1, 2], 0.3, 1e-3, 0.1)
    assert fit.profiles[:RADII, 1].max() < -200
    assert fit.profiles[RADII:, 1].max() > -30


def test_block_term_fit_is_the_written_out_penalised_least_squares(rng):
    tensor, rank = tensor_of(TRUTH_DB, rng, 3), 4
    ridge = 0.5 * np.sqrt(tensor.observed.sum() / SIZE)
    smoothness = 0.2 * tensor.observed.sum() / (2 * RADII)

    def model(x):
        rows, columns = x[2 * RADII :].reshape(2, SIZE, rank)
        return (rows @ columns.T)[..., None] + x[: 2 * RADII]

    def penalised(x):
        bend = np.sqrt(smoothness) * np.diff(x[: 2 * RADII].reshape(2, RADII), 2).ravel()
        return np.r_[residuals(tensor, model(x)), np.sqrt(ridge) * x[2 * RADII :], bend]

    best = least_squares(penalised, rng.random(2 * RADII + 2 * SIZE * rank), ftol=1e-12)
    fit = decompose_block_terms(tensor, 1, rank, 0.5, 0.2, EXACT)
    assert_allclose(fit.tensor, np.maximum(model(best.x), 0), atol=0.02)


def test_a_lag_and_a_distance_without_data_are_interpolated_in_db(rng):
    tensor = tensor_of(TRUTH_DB + 20, rng)
    tensor.values[toeplitz(np.arange(SIZE)) == 2] = tensor.values[..., 1] = np.nan
    completed = decompose_hard(tensor).tensor
    assert completed[0, 2, 0] == pytest.approx((14 + 8) / 2 + 30 + 20, abs=0.01)
    assert completed[0, 0, 1] == pytest.approx(20 + (30 + 8) / 2 + 20, abs=0.01)


def test_a_failed_solver_is_never_ignored(monkeypatch):
    monkeypatch.setattr(qpsolvers, "solve_problem", lambda problem, _: qpsolvers.Solution(problem))
    with pytest.raises(SolverError, match="daqp and piqp"):
        decompose_hard(BINS)
