"""Weighing predictions, and sizing their error, by how they did on held-out locations."""

from __future__ import annotations

import numpy as np
from scipy.optimize import nnls

from beamrecon.core.arrays import Floats

_Z_90 = 1.645
# How many locations' worth of evidence the favoured weights are given.
_LEVEL_PRIOR, _SHAPE_PRIOR = 20.0, 1.0
_LEAST_VARIANCE = 1e-4  # dB²


class Blend:
    """Convex weights on E predictions: one set for a location's level, and one for its shape.

    A level is one noisy number a location, and a shape many, so they are learned apart.
    """

    def __init__(self, held_out: Floats, measured: Floats, favoured: Floats) -> None:
        """From (E, n, beams) held-out predictions of (n, beams) values, NaN where missing."""
        errors = held_out - measured
        level = np.nanmean(errors, axis=2, keepdims=True)
        self.level_weights = _convex_weights(level, favoured, _LEVEL_PRIOR)
        self.shape_weights = _convex_weights(np.nan_to_num(errors - level), favoured, _SHAPE_PRIOR)

    def __call__(self, predictions: Floats) -> Floats:
        """(m, beams) from (E, m, beams)."""
        level = predictions.mean(axis=2, keepdims=True)
        shape = np.tensordot(self.shape_weights, predictions - level, axes=1)
        return shape + np.tensordot(self.level_weights, level, axes=1)


def _convex_weights(errors: Floats, favoured: Floats, prior: float) -> Floats:
    """The weights of least squared error, drawn toward `favoured` while locations are few."""
    experts, locations = errors.shape[:2]
    flat = errors.reshape(experts, -1)
    gram = flat @ flat.T
    gram = gram / (gram.diagonal().min() + 1e-6 * flat.shape[1])
    away = np.eye(experts) - favoured[:, None]  # away @ w = w − favoured on the simplex
    gram += prior / locations * away.T @ away + 1e-6 * np.eye(experts)
    # With w = v / Σv, this least squares has the same minimiser as wᵀ gram w on the simplex.
    weights = nnls(
        np.vstack([np.linalg.cholesky(gram).T, np.ones(experts)]), np.eye(experts + 1)[-1]
    )[0]
    return weights / weights.sum()


class ErrorBars:
    """The variance of the map's error, as a non-negative mix of C cues to it."""

    def __init__(self, cues: Floats, errors: Floats, noise_db: float) -> None:
        """From (C, n, beams) cues and held-out errors, which include the measurement noise."""
        known = ~np.isnan(errors)
        cues, squares = cues[:, known] + _LEAST_VARIANCE, errors[known] ** 2
        noise = min(noise_db**2, 0.9 * float(squares.mean()))
        weights = (squares.mean() + _LEAST_VARIANCE) / cues.mean(axis=1) / len(cues)
        for _ in range(50):  # Gaussian likelihood, by multiplicative updates
            variance = weights @ cues + noise + 1e-12
            weights *= np.sqrt(cues @ (squares / variance**2) / (cues @ (1 / variance)))
        # Errors have heavy tails, so the scale is set by what users rely on: a 90 % interval.
        needed = (squares / _Z_90**2 - noise) / (weights @ cues + 1e-12)
        self._weights = weights * max(float(np.quantile(needed, 0.9)), 0.25)

    def __call__(self, cues: Floats) -> Floats:
        """(m, beams) variance in dB²."""
        return np.tensordot(self._weights, cues + _LEAST_VARIANCE, axes=1) + _LEAST_VARIANCE
