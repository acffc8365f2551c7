"""Gaussian processes against their formulas, written out."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import approx_fprime
from scipy.stats import multivariate_normal, multivariate_t

from beamrecon.numerics.gaussian_process import Block, Covariance, Likelihood, Measured, Term

TERMS = Term(((0, 1),)), Term(((0,), (1,)), label=2)
LOGS = np.log([3, 40, 2, 90, 20, 1, 1.5])


def literal(points, shares):
    def between(a, b):
        shared = 9 * np.exp(-np.hypot(*(a - b)[:2]) / 40)
        return shared + 4 * np.exp(-np.hypot(*(a - b)[:2] / [90, 20])) * (a[2] == b[2])

    return [[between(a, b) for b in points] for a in points] + np.diag(shares @ [1, 2.25])


@pytest.fixture
def block(rng):
    points = np.c_[rng.uniform(0, 100, (12, 2)), rng.integers(2, size=12)]
    shares = np.c_[np.ones(12), 1 / rng.integers(1, 9, 12)]
    return Block(points, rng.normal(0, 4, (12, 2)), shares, rng.normal(size=(12, 2)))


def test_the_covariance_is_the_sum_of_its_terms(block):
    found = Covariance(TERMS, LOGS).among(block.points, block.noise_shares)
    assert_allclose(found, literal(block.points, block.noise_shares))


def test_the_cost_is_the_posterior_and_has_that_gradient(block):
    likelihood = Likelihood(TERMS, [block], LOGS + 0.3, 0.5 * np.eye(7))

    def by_scipy(logs):
        matrix = Covariance(TERMS, logs).among(block.points, block.noise_shares)
        values = multivariate_normal(cov=matrix + block.trend @ block.trend.T)
        prior = multivariate_t(LOGS + 0.3, 0.5 * np.eye(7), df=10)
        return -values.logpdf(block.values.T).sum() - prior.logpdf(logs)

    (cost, gradient), (other, _) = likelihood.cost(LOGS), likelihood.cost(0.8 * LOGS)
    assert cost - other == pytest.approx(by_scipy(LOGS) - by_scipy(0.8 * LOGS))
    assert_allclose(gradient, approx_fprime(LOGS, by_scipy, 1e-6), atol=1e-4)


def test_held_out_errors_are_those_of_solving_without_the_block(block):
    matrix, blocks = literal(block.points, block.noise_shares), np.r_[0, 1, np.arange(10) // 3 + 2]
    errors, variances = Measured(matrix.copy()).held_out(block.values, blocks)
    for row, own in enumerate(blocks):
        rest = blocks != own
        weights = np.linalg.solve(matrix[np.ix_(rest, rest)], matrix[rest, row])
        assert_allclose(errors[row], block.values[row] - weights @ block.values[rest])
        assert variances[row] == pytest.approx(matrix[row, row] - weights @ matrix[rest, row])


def test_a_known_covariance_is_found_from_a_poor_start(rng):
    points, shares, true = rng.uniform(0, 300, (120, 2)), np.ones((120, 1)), np.log([5, 60, 2])
    matrix = Covariance(TERMS[:1], true).among(points, shares)
    values = rng.multivariate_normal(np.zeros(120), matrix, 30).T
    blocks = [Block(points, values, shares, np.zeros((120, 0)))]
    assert_allclose(
        Likelihood(TERMS[:1], blocks, true + 1, np.eye(3)).most_likely().logs, true, atol=0.15
    )
