"""Rival predictions at the same points, split into what the blend weighs apart."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from beamrecon.core.arrays import Floats


@dataclass(frozen=True, eq=False)
class Predictions:
    """A location's level is its mean over the beams, in dB, and its shape is what is left.

    Attributes:
        levels: (L, m).
        shapes: (S, m, beams).
        cues: (C, m, beams) variances in dB² that hint at the error.
    """

    levels: Floats
    shapes: Floats
    cues: Floats

    @classmethod
    def of(
        cls, levels: Sequence[Floats], powers_db: Sequence[Floats], cues: Sequence[Floats]
    ) -> Predictions:
        """With the shapes of some (m, beams) powers. A cue may be (m, 1), for all beams alike."""
        shapes = np.array(powers_db, np.float32)
        shapes -= shapes.mean(axis=2, keepdims=True)
        widened = [np.broadcast_to(cue, shapes.shape[1:]) for cue in cues]
        return cls(np.array(levels), shapes, np.array(widened, np.float32))

    @classmethod
    def joined(cls, parts: Iterable[Predictions], axis: int) -> Predictions:
        """More rivals at the same points (axis 0), or the same rivals at more points (axis 1)."""
        arrays = zip(*((part.levels, part.shapes, part.cues) for part in parts), strict=True)
        return cls(*(np.concatenate(alike, axis=axis) for alike in arrays))

    def select(self, rows: slice) -> Predictions:
        """At some of the points."""
        return Predictions(self.levels[:, rows], self.shapes[:, rows], self.cues[:, rows])

    def averaged_with(self, other: Predictions) -> Predictions:
        """The mean of two versions of the same predictions."""
        return Predictions(
            (self.levels + other.levels) / 2,
            (self.shapes + other.shapes) / 2,
            (self.cues + other.cues) / 2,
        )
