"""Weighing several predictions by how they did on held-out locations."""

from __future__ import annotations

import numpy as np
from scipy.optimize import nnls

from beamrecon.core.arrays import Floats
from beamrecon.methods.gridless.predictions import Predictions
from beamrecon.methods.hold_out import GapScale

# How many independent values' worth of evidence the favoured weights are given.
_LEVEL_PRIOR, _PROVEN_LEVEL_PRIOR, _SHAPE_PRIOR = 40.0, 150.0, 80.0
# Those weights, on the predictions of `SimilarLocations` and then of `PolarKriging`.
_SHAPES, _ARRIVALS = np.array([0.15, 0.1, 0.2, 0, 0, 0.2, 0.2, 0.15]), slice(0, 3)
_LEVELS_IN_SHARP_SHADOWS = np.array([0.55, 0.45, 0, 0, 0, 0])
_LEVELS_IN_SOFT_SHADOWS = np.array([0.55, 0, 0.45, 0, 0, 0])
_LEVELS_WITHOUT = np.array([0, 0.1, 0.35, 0, 0.3, 0.25])
_FLAT_DB, _STARK = 0.5, 0.02  # the range of a location's beams, and the share of such locations
_STARK_LEVELS, _STARK_PRIOR = np.array([0, 1.0, 0, 0, 0, 0]), 1000.0
_STARK_SHAPES = np.array([0.2, 0.8, 0, 0, 0, 0, 0, 0])
_TRACED = (0.15, 0.8), (0.0, 0.9)  # from that credit to the weight that it starts with
# Farther from the survey than any hold-out reaches, only the physical models still hold.
_FAR_LEVELS = np.array([0.1, 0.1, 0.4, 0, 0.4, 0])
_FAR_SHAPES = np.array([0.2, 0.1, 0.1, 0.2, 0.1, 0.3, 0, 0])
# Surveys keep to open streets, so ground far from one is the more shadowed: by this share of the
# error that wide gaps add to the level. Where the survey met no shadow, that is next to nothing.
_UNVISITED_LOSS = 0.5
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
        is_floored = (np.ptp(measured_db, axis=1) < _FLAT_DB) & (
            level_db[:, 0] < level_db.min() + _FLAT_DB
        )
        is_stark = measured_db.shape[1] > 1 and is_floored.mean() > _STARK
        favoured = _with_traced(_STARK_SHAPES if is_stark else _SHAPES, share, 2)
        prior = _SHAPE_PRIOR * _dependence(errors, favoured)
        self.shape_weights = np.array(
            [_decided(convex_weights(errors, c, favoured, prior)) for c in counts]
        )
        # The shapes show plainly whether the arrivals explain this site, and whether its shadows
        # have a clear outline. The levels cannot.
        proven = self.arrivals_share if measured_db.shape[1] > 1 else 0.0
        by_shadows, by_misfit = (self.shape_weights.mean(axis=0)[1:3] + 1e-3) ** 2
        sharp = by_shadows / (by_shadows + 4 * by_misfit)
        with_arrivals = sharp * _LEVELS_IN_SHARP_SHADOWS + (1 - sharp) * _LEVELS_IN_SOFT_SHADOWS
        favoured = proven * with_arrivals + (1 - proven) * _LEVELS_WITHOUT
        favoured = _with_traced(_STARK_LEVELS if is_stark else favoured, share, 1)
        errors = [half.levels[..., None] - level_db for half in held_out]
        surest = _STARK_PRIOR if is_stark else _PROVEN_LEVEL_PRIOR
        prior = _LEVEL_PRIOR + (surest - _LEVEL_PRIOR) * proven**2 * (share is None)
        self.level_weights = np.array([convex_weights(errors, c, favoured, prior) for c in counts])
        squares = (self.level_weights @ (errors[0] + errors[1])[..., 0] / 2) ** 2
        narrowest, *_, widest = np.average(squares, weights=counts, axis=1)
        scatter_db = float(np.sqrt(max(widest - narrowest, 0)))  # which leaves out the noise
        self._far_loss_db = _UNVISITED_LOSS * scatter_db * (1 - (share or 0))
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
        level -= self._far_loss_db * far
        return level[:, None] + shape, level_spread[:, None] + shape_spread


def _with_traced(weights: Floats, share: float | None, rivals: int) -> Floats:
    """The weights, with a share for so many traced rivals if there are any."""
    return (
        weights if share is None else np.r_[(1 - share) * weights, np.full(rivals, share / rivals)]
    )


def _dependence(errors: list[Floats], favoured: Floats) -> float:
    """1 over the number of independent values that a location's beams are worth to the weights.

    Noise differs from beam to beam, so then each counts. A missed reflection is one error in many.
    """
    both = (errors[0] + errors[1]) / 2
    left = np.tensordot(convex_weights(errors, np.ones(both.shape[1]), favoured, 1), both, axes=1)
    apart = both - left
    # What each location says for each rival, against its scatter if all beams moved as one.
    votes = np.einsum("enb,nb->en", apart, left)
    as_one = np.square(apart).sum(axis=2).mean(axis=1) * np.square(left).sum(axis=1).mean()
    return float(votes.var(axis=1).sum() / (as_one.sum() + 1e-12))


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
