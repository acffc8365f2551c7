"""Weighing the components by how they do on held-out locations: stacking, as in Breiman (1996)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from beamrecon.core.arrays import Floats
from beamrecon.methods.gridless.components import Prior
from beamrecon.methods.gridless.propagation.levels import shape_of
from beamrecon.methods.hold_out import GapScale
from beamrecon.numerics.stacking import stacking_weights

_OTHER_GAPS = 0.01  # what a location counts for at a knot far from its gap, so that none is empty
_LEAST_PRIOR = 1e-6  # so that any choice of components has weights
# Locations' worth of evidence for the level of a component that follows paths, if it takes all of
# the shape's weight. That falls with this power of the share that such components take together.
_PROVEN, _PROOF_POWER = 3000.0, 6
# Surveys keep to open streets, so ground far from one is the more shadowed: by this share of the
# error that wide gaps add to the level. Where the survey met no shadow, that is next to nothing.
_UNVISITED_LOSS = 0.5


class Blend:
    """Convex weights on C components: one set for the levels, and one for the shapes.

    A level is one noisy number a location, and a shape many, so they are learned apart. Both
    change with the gap to the nearest sample: near one, a local prediction is best.

    Attributes:
        level_weights, shape_weights: After `fit`, (knots, C) at the knots of a `GapScale`.
    """

    def __init__(self, priors: Sequence[Prior]) -> None:
        self._priors = priors

    def fit(self, held_out_db: Floats, measured_db: Floats, gaps: Floats) -> Blend:
        """Learn the weights.

        Args:
            held_out_db: (C, n, beams) predictions at surveyed locations, each made without it.
            measured_db: (n, beams) the powers there.
            gaps: (n,) metres from each to the nearest location that served.
        """
        self._scale, errors = GapScale(gaps), held_out_db - measured_db
        counts = self._scale.shares(gaps) + _OTHER_GAPS
        level_errors = errors.mean(axis=2, keepdims=True)
        self.shape_weights = self._shape_weights(errors - level_errors, counts)
        prior = self._prior("level")
        if measured_db.shape[1] > 1:
            earned = self.shape_weights.mean(axis=0) * [own.follows_paths for own in self._priors]
            prior += _PROVEN * earned**2 * earned.sum() ** _PROOF_POWER
        self.level_weights = stacking_weights(level_errors, counts, prior)
        self._far_weights = self._prior("far") / self._prior("far").sum()
        self._far_loss_db = self._unvisited_loss_db(level_errors[..., 0], counts)
        return self

    def __call__(self, power_db: Floats, gaps: Floats) -> tuple[Floats, Floats]:
        """From (C, m, beams) dB at (m,) gaps, the blend and the components' variance about it."""
        shares, far = self._scale.shares(gaps), self._scale.beyond(gaps)
        for_levels, for_shapes = (
            (weights.T @ shares * (1 - far) + self._far_weights[:, None] * far).astype(np.float32)
            for weights in (self.level_weights, self.shape_weights)
        )
        levels, shapes = power_db.mean(axis=2), shape_of(power_db)
        level = (for_levels * levels).sum(axis=0)
        shape = np.einsum("cm,cmb->mb", for_shapes, shapes)
        variance = np.einsum("cm,cmb->mb", for_shapes, np.square(shapes - shape, out=shapes))
        variance += (for_levels * (levels - level) ** 2).sum(axis=0)[:, None]
        return (level - self._far_loss_db * far)[:, None] + shape, variance

    @property
    def footprint_weight(self) -> float:
        """The share of the level that comes from footprints, from 0 to 1."""
        return float(self.level_weights.mean(axis=0) @ [p.uses_footprints for p in self._priors])

    def _prior(self, name: str) -> Floats:
        return np.array([getattr(prior, name) for prior in self._priors]) + _LEAST_PRIOR

    def _shape_weights(self, errors: Floats, counts: Floats) -> Floats:
        """The prior counts for less, the more independent the errors of a location's beams are.

        Noise differs from beam to beam, so then each counts. A missed reflection is one error.
        """
        prior = self._prior("shape")
        [weights] = stacking_weights(errors, np.ones((1, errors.shape[1])), prior / prior.sum())
        blended = np.tensordot(weights, errors, axes=1)
        apart = errors - blended
        # What each location says for each component, against its scatter if all beams moved as one.
        evidence = np.einsum("cnb,nb->cn", apart, blended)
        as_one = np.square(apart).sum(axis=2).mean(axis=1) * np.square(blended).sum(axis=1).mean()
        dependence = evidence.var(axis=1).sum() / (as_one.sum() + 1e-12)
        return stacking_weights(errors, counts, prior * (dependence + 1e-12))

    def _unvisited_loss_db(self, level_errors: Floats, counts: Floats) -> float:
        squares = (self.level_weights @ level_errors) ** 2
        narrowest, *_, widest = np.average(squares, weights=counts, axis=1)
        scatter_db = np.sqrt(max(widest - narrowest, 0))  # which leaves out the noise
        unaware = self._far_weights @ [not prior.uses_footprints for prior in self._priors]
        return float(_UNVISITED_LOSS * scatter_db * unaware)
