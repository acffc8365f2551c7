"""Weighing several predictions by how they did on held-out locations."""

from __future__ import annotations

import numpy as np
from scipy.optimize import nnls

from beamrecon.core.arrays import Floats
from beamrecon.methods.gridless.predictions import Predictions
from beamrecon.methods.hold_out import GapScale

# How many locations' worth of evidence the favoured weights are given.
_LEVEL_PRIOR, _SHAPE_PRIOR = 40.0, 10.0
# Those weights, on the predictions of `SimilarLocations` and then of `PolarKriging`.
_SHAPES, _ARRIVALS = np.array([0.15, 0.1, 0.2, 0, 0, 0.2, 0.2, 0.15]), slice(0, 3)
_LEVELS_WITH_ARRIVALS = np.array([0.55, 0.1, 0.35, 0, 0])
_LEVELS_WITHOUT = np.array([0, 0.1, 0.35, 0.3, 0.25])
_FLAT_DB, _STARK = 0.5, 0.02  # the range of a location's beams, and the share of such locations
_STARK_LEVELS = np.array([0.1, 0.9, 0, 0, 0])
_STARK_SHAPES = np.array([0.2, 0.8, 0, 0, 0, 0, 0, 0])
_TRACED = (0.15, 0.8), (0.0, 0.9)  # from that credit to the weight that it starts with
# Farther from the survey than any hold-out reaches, only the physical models still hold.
_FAR_LEVELS = np.array([0.1, 0.1, 0.4, 0.4, 0])
_FAR_SHAPES = np.array([0.2, 0.1, 0.1, 0.2, 0.1, 0.3, 0, 0])
_DECISION = 2.0
_OTHER_GAPS = 0.01  # what a location counts for, at a knot far from its own gap


class Blend:
    """Convex weights on rival predictions: one set for the levels, and one for the shapes.

    A level is one noisy number a location, and a shape many, so they are learned apart. Both
    change with the gap to the nearest sample: near one, a local prediction is best.

    Args:
        held_out: Predictions at n surveyed locations, each made without it, by two halves of
            the forest. A few trees are noisier than all of them, but the halves' noise is
            independent, so it drops out of the products of their errors.
        measured_db: (n, beams) the powers there.
        gaps: (n,) how far each was from the nearest location that served.
        traced: If the last level and the last two shapes are those of `TracedPaths`, its
            `credit`.

    Attributes:
        level_weights, shape_weights: (knots, rivals), at the knots of a `GapScale`.
    """

    def __init__(
        self,
        held_out: tuple[Predictions, Predictions],
        measured_db: Floats,
        gaps: Floats,
        traced: float | None = None,
    ) -> None:
        self._scale = GapScale(gaps)
        counts = self._scale.shares(gaps) + _OTHER_GAPS
        level_db = measured_db.mean(axis=1, keepdims=True)
        errors = [half.shapes - (measured_db - level_db) for half in held_out]
        share = None if traced is None else float(np.interp(traced, *_TRACED))
        # Where a shadow takes every beam to the floor, its outline is all that there is to know.
        is_stark = (
            measured_db.shape[1] > 1 and np.mean(np.ptp(measured_db, axis=1) < _FLAT_DB) > _STARK
        )
        favoured = _with_traced(_STARK_SHAPES if is_stark else _SHAPES, share, 2)
        self.shape_weights = np.array(
            [_decided(convex_weights(errors, c, favoured, _SHAPE_PRIOR)) for c in counts]
        )
        # The shapes show plainly whether the arrivals explain this site, which the levels cannot.
        proven = self.arrivals_share if measured_db.shape[1] > 1 else 0.0
        favoured = proven * _LEVELS_WITH_ARRIVALS + (1 - proven) * _LEVELS_WITHOUT
        favoured = _with_traced(_STARK_LEVELS if is_stark else favoured, share, 1)
        errors = [half.levels[..., None] - level_db for half in held_out]
        self.level_weights = np.array(
            [convex_weights(errors, c, favoured, _LEVEL_PRIOR) for c in counts]
        )
        self._far_levels = _with_traced(_STARK_LEVELS if is_stark else _FAR_LEVELS, share, 1)
        self._far_shapes = _with_traced(_STARK_SHAPES if is_stark else _FAR_SHAPES, share, 2)

    @property
    def arrivals_share(self) -> float:
        """The weight of the transported arrivals in a typical shape."""
        weights = self.shape_weights.mean(axis=0)[: len(_SHAPES)]
        return float(weights[_ARRIVALS].sum() / (weights.sum() + 1e-9))

    def __call__(self, predictions: Predictions, gaps: Floats) -> tuple[Floats, Floats]:
        """(m, beams) dB at (m,) gaps, and the variance of the rivals about it."""
        shares, far = self._scale.shares(gaps), self._scale.beyond(gaps)
        for_levels = self.level_weights.T @ shares * (1 - far) + self._far_levels[:, None] * far
        for_shapes = self.shape_weights.T @ shares * (1 - far) + self._far_shapes[:, None] * far
        for_shapes = for_shapes.astype(np.float32)
        level = (for_levels * predictions.levels).sum(axis=0)
        shape = np.einsum("em,emb->mb", for_shapes, predictions.shapes)
        level_spread = (for_levels * (predictions.levels - level) ** 2).sum(axis=0)
        shape_spread = np.einsum("em,emb->mb", for_shapes, (predictions.shapes - shape) ** 2)
        return level[:, None] + shape, level_spread[:, None] + shape_spread


def _with_traced(weights: Floats, share: float | None, rivals: int) -> Floats:
    """The weights, with a share for so many traced rivals if there are any."""
    return (
        weights if share is None else np.r_[(1 - share) * weights, np.full(rivals, share / rivals)]
    )


def _decided(weights: Floats) -> Floats:
    """Shape weights that favour the arrivals, moved further their way.

    A dash of a smoother rival hardly lowers the error, but blurs which of two beams is stronger.
    """
    is_arrival = np.arange(len(weights)) >= len(_SHAPES)  # the traced ones are as sharp
    is_arrival[_ARRIVALS] = True
    odds = weights[is_arrival].sum() / (weights[~is_arrival].sum() + 1e-6)
    weights = weights * np.where(is_arrival, max(odds, 1) ** _DECISION, 1)
    return weights / weights.sum()


def convex_weights(errors: list[Floats], counts: Floats, favoured: Floats, prior: float) -> Floats:
    """The weights of least squared error, drawn toward `favoured` while locations are few."""
    experts = len(favoured)
    flat, other = ((e * np.sqrt(counts)[:, None]).reshape(experts, -1) for e in errors)
    spectrum, axes = np.linalg.eigh(flat @ other.T + other @ flat.T)
    gram = axes * spectrum.clip(0) @ axes.T
    gram = gram / (gram.diagonal().min() + 1e-6 * flat.shape[1])
    away = np.eye(experts) - favoured[:, None]  # away @ w = w − favoured on the simplex
    gram += prior / counts.sum() * away.T @ away + 1e-6 * np.eye(experts)
    # With w = v / Σv, this least squares has the same minimiser as wᵀ gram w on the simplex.
    system = np.vstack([np.linalg.cholesky(gram).T, np.ones(experts)])
    weights = nnls(system, np.eye(experts + 1)[-1])[0]
    return weights / weights.sum()
