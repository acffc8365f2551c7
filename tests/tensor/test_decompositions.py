from dataclasses import replace

import numpy as np
import pytest
import qpsolvers
from numpy.testing import assert_allclose
from scipy.interpolate import RBFInterpolator
from scipy.optimize import nnls

from beamrecon.core.errors import SolverError
from beamrecon.core.site import Site
from beamrecon.core.survey import Survey
from beamrecon.numerics import spline
from beamrecon.simulation import Scene, beam_gain, simulate
from beamrecon.tensor import (
    Iteration,
    back_project,
    bin_survey,
    decompose_block_terms,
    decompose_hard,
    decompose_soft,
    decompose_symmetric,
)
from beamrecon.tensor.decomposition import Observations
from beamrecon.tensor.domain import Domain
from beamrecon.tensor.gain_step import SoftToeplitz
from beamrecon.tensor.profile_step import Isotonic, QuadraticProgram

LEVEL = Domain("level", -60)
SMALL = Scene(
    beams=14,
    elements=6,
    walls=[[(48, 0), (48, 48)]],
    buildings=[[(32, 26), (26, 32), (30, 38), (38, 32)]],
)
TOEPLITZ = {
    "hard": decompose_hard,
    "symmetric": lambda tensor, iteration: decompose_symmetric(tensor, 0.3, 0.3, iteration),
    "soft": lambda tensor, iteration: decompose_soft(tensor, [2, 3], 0.3, 1e-3, 0.1, iteration),
}
EXACT = Iteration(max_iterations=3000, tolerance=1e-12)


def small_tensor(trial=0):
    return bin_survey(simulate(SMALL, 0.1, trial=trial), LEVEL, radii=10)


def test_binning_averages_each_beam_in_its_nearest_bin():
    site = Site(x=0, y=0, boresight_deg=0, beam_angles_deg=[-30, 0, 30], area=(10, 20, -5, 5))
    survey = Survey([[10, 0], [10.5, 1], [18, -9]], [[1, 2, 3], [3, 4, np.nan], [7, 8, 9]], site)
    tensor = bin_survey(survey, Domain("level", 0), radii=2)
    assert_allclose(tensor.grid.sines, [-0.5, 0, 0.5], atol=1e-12)
    assert_allclose(tensor.grid.radii["total"], [10, np.hypot(20, 5)])
    assert_allclose(tensor.values[:, 1, 0], [2, 3, 3])
    assert_allclose(tensor.values[:, 0, 1], [7, 8, 9])
    assert tensor.observed.sum() == 6


def test_the_papers_scene_gives_its_46_by_46_by_40_tensor_for_each_path():
    scene = Scene(walls=SMALL.walls)
    tensor = bin_survey(simulate(scene), LEVEL)
    assert tensor.values.shape == (46, 46, 80)
    assert_allclose(tensor.grid.sines, scene.beam_sines)
    assert tensor.grid.radii["reflected"][0] == pytest.approx(np.hypot(48.5, 0.5))


@pytest.mark.slow
@pytest.mark.parametrize(
    "decompose",
    [
        TOEPLITZ["hard"],
        TOEPLITZ["symmetric"],
        lambda tensor, iteration: decompose_soft(tensor, [1, 1], 0.3, 0, 0, iteration),
        lambda tensor, iteration: decompose_block_terms(tensor, 1, 14, 1e-9, 0, iteration),
    ],
)
def test_a_noiseless_tensor_of_the_models_form_is_recovered(decompose, rng):
    tensor = small_tensor()
    gain = beam_gain(tensor.grid.sines[:, None] - tensor.grid.sines, 6)
    # The second path starts above the end of the first: ρ may rise across the join.
    truth = gain[..., None] * np.r_[np.geomspace(1, 0.1, 10), np.geomspace(0.5, 0.2, 10)]
    seen = np.where(rng.random(truth.shape[1:]) < 0.5, truth, np.nan)
    assert_allclose(decompose(replace(tensor, values=seen), EXACT).tensor, truth, atol=2e-3)


def test_two_terms_recover_a_shadow_that_one_cannot():
    tensor = small_tensor()
    gain = beam_gain(tensor.grid.sines[:, None] - tensor.grid.sines, 6)
    truth = gain[..., None] * np.tile(np.geomspace(1, 0.3, 10), 2)
    truth[:, 5:8, np.r_[6:10, 16:20]] = 0
    full = replace(tensor, values=truth)
    assert_allclose(decompose_soft(full, [2, 2], 0, 0, 0, EXACT).tensor, truth, atol=1e-2)
    assert np.abs(decompose_hard(full).tensor - truth).max() > 5


@pytest.mark.parametrize("trial", range(3))
@pytest.mark.parametrize("problem", TOEPLITZ)
def test_objective_never_rises_and_constraints_hold(problem, trial):
    fit = TOEPLITZ[problem](small_tensor(trial), Iteration(tolerance=1e-7))
    assert fit.converged
    assert (np.diff(fit.objective) <= 1e-10).all()
    assert fit.gains.min() >= 0
    assert fit.profiles.min() >= 0
    assert fit.profiles.sum() == pytest.approx(1)
    for segment in np.split(fit.profiles, 2):
        assert np.diff(segment.sum(axis=1)).max() <= 1e-8
        assert np.diff(segment[:, 0]).max() <= 1e-8
    if problem == "soft":
        assert not fit.profiles[:10, 2].any()
        assert fit.profiles[10:, 2].any()


@pytest.mark.parametrize("weights", [np.ones(20), np.geomspace(1, 50, 20)])
def test_reported_objective_is_the_misfit_of_the_returned_tensor(weights):
    tensor = replace(small_tensor(), ring_weights=weights)
    fit = decompose_hard(tensor)
    misfit = np.nansum(weights * (tensor.values - fit.tensor) ** 2) / np.nansum(
        weights * tensor.values**2
    )
    assert fit.objective[-1] == pytest.approx(misfit)


def test_block_term_objective_never_rises():
    fit = decompose_block_terms(small_tensor(), 2, 5, 0.01, 100, Iteration(tolerance=1e-6))
    assert len(fit.objective) > 5
    assert (np.diff(fit.objective) <= 1e-12).all()


def test_running_out_of_iterations_is_reported():
    fit = TOEPLITZ["soft"](small_tensor(), Iteration(max_iterations=2))
    assert (len(fit.objective), fit.converged) == (2, False)


@pytest.mark.slow
@pytest.mark.parametrize("problem", TOEPLITZ)
def test_fast_and_literal_solvers_agree(problem):
    tensor = replace(small_tensor(), ring_weights=np.linspace(1, 2, 20))
    fast, literal = (
        TOEPLITZ[problem](tensor, Iteration(solver, 1000, 1e-8)) for solver in ("fast", "literal")
    )
    assert fast.objective[-1] == pytest.approx(literal.objective[-1], rel=1e-4)
    assert np.linalg.norm(fast.tensor - literal.tensor) < 0.01 * np.linalg.norm(fast.tensor)


@pytest.mark.parametrize(("terms", "symmetry"), [(1, 0.2), (3, 0.0)])
def test_gain_step_solves_the_written_out_least_squares(terms, symmetry, rng):
    tensor = bin_survey(simulate(replace(SMALL, beams=6), 0.1), LEVEL, radii=5)
    data = Observations(tensor)
    profiles = rng.random((len(data.path), terms))
    size = data.size

    def residual(flat):
        gains = flat.reshape(size, size, terms)
        misfit = (tensor.values / data.scale - gains @ (data.fill @ profiles).T)[tensor.observed]
        shift, swap = gains[:-1, :-1] - gains[1:, 1:], gains - gains.swapaxes(0, 1)
        return np.r_[misfit, 0.1 * shift.ravel(), symmetry**0.5 * swap.ravel(), 0.01 * flat]

    offset = residual(np.zeros(size**2 * terms))
    matrix = np.transpose([residual(unit) - offset for unit in np.eye(size**2 * terms)])
    expected = nnls(matrix, -offset)[0]
    step = SoftToeplitz(data, terms, (0.1**2, symmetry, 0.01**2))
    assert_allclose(step.update(profiles, np.ones((size**2, terms))).ravel(), expected, atol=1e-8)
    assert terms == 1 or (expected == 0).any()


def test_isotonic_step_equals_the_quadratic_program(rng):
    data = Observations(small_tensor())
    start = np.full((len(data.path), 1), 1 / 20)
    for scale in (0.01, 1, 100):
        misfit = data.given_gains(scale * rng.random((data.size**2, 1)))
        program = QuadraticProgram(data, np.ones_like(start, bool), 0, ["daqp"])
        assert_allclose(
            Isotonic(data).update(misfit, start), program.update(misfit, start), atol=1e-6
        )


@pytest.mark.parametrize("broken", [{"daqp"}, {"daqp", "piqp"}])
def test_a_failed_solver_falls_back_and_is_never_ignored(broken, monkeypatch):
    expected = TOEPLITZ["soft"](small_tensor(), Iteration()).objective[-1]
    solve = qpsolvers.solve_problem
    monkeypatch.setattr(
        qpsolvers,
        "solve_problem",
        lambda problem, solver, **options: (
            qpsolvers.Solution(problem) if solver in broken else solve(problem, solver, **options)
        ),
    )
    if "piqp" in broken:
        with pytest.raises(SolverError, match="daqp and piqp"):
            TOEPLITZ["soft"](small_tensor(), Iteration())
    else:
        fallback = TOEPLITZ["soft"](small_tensor(), Iteration())
        assert fallback.objective[-1] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("count", [20, 500])
def test_back_projection_is_scipys_spline_through_the_bin_centres(count, rng):
    tensor = small_tensor()
    values, points = rng.random(tensor.values.shape), rng.uniform(0.5, 47.5, (count, 2))
    nodes = tensor.grid.nodes("reflected") * [-1, 1] + [96, 0]
    expected = RBFInterpolator(nodes, values[:, :, 10:].reshape(14, -1).T)(points)
    assert_allclose(back_project(values, tensor.grid, points)["reflected"], expected, atol=1e-5)


def test_spline_accepts_collinear_nodes():
    nodes = np.arange(10.0)[:, None] * [3, 4]
    assert_allclose(spline.interpolate(nodes, nodes[:, :1], np.array([[7.5, 10.0]])), [[7.5]])


def test_tiled_spline_follows_a_smooth_surface(rng):
    nodes, points = rng.random((spline.WHOLE_BELOW + 1, 2)), rng.uniform(0.05, 0.95, (300, 2))
    assert len(spline.tiles(nodes).members) > 1
    assert_allclose(
        spline.interpolate(nodes, np.sin(5 * nodes), points), np.sin(5 * points), atol=2e-3
    )


def test_noise_weighting_rescues_the_weak_path_in_linear_power():
    scene = replace(SMALL, buildings=[])
    tensor = bin_survey(simulate(scene), Domain("linear", -60), radii=10)
    plain, weighted = (
        np.nansum((tensor.values - decompose_hard(t).tensor)[..., 10:] ** 2)
        for t in (tensor, tensor.noise_weighted())
    )
    assert weighted < plain / 2
