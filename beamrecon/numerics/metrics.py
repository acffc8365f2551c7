"""The ways in which a Gaussian process may stretch its coordinates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from beamrecon.core.arrays import Floats


@dataclass(frozen=True, eq=False)
class Metric:
    """Distances ‖S (z − z′)‖, where S = exp(Σ pᵢ Gᵢ) is symmetric and the pᵢ are fitted.

    Attributes:
        generators: (P, D, D) the Gᵢ.
        start: (P,) the pᵢ before any data.
        stiffness: (P,) the penalty on the square of each pᵢ's departure from its start.
        most: (P,) how far each may depart.
        tolerance: The relative fall of the cost at which the fit stops.
    """

    generators: Floats
    start: Floats
    stiffness: Floats
    most: Floats
    tolerance: float

    @classmethod
    def by_groups(cls, sizes: Sequence[int], start: Sequence[float]) -> Metric:
        """A range for each group of coordinates, which the data may lengthen out of account."""
        group = np.repeat(np.arange(len(sizes)), sizes)
        generators = np.array([np.diag(1.0 * (group == number)) for number in range(len(sizes))])
        return cls(
            generators, np.array(start), np.full(len(sizes), 0.7), np.full(len(sizes), 6.0), 1e-5
        )

    def stretch(self, parameters: Floats) -> Floats:
        """(..., D, D) the matrix S, for (..., P) parameters."""
        scales, axes = np.linalg.eigh(np.tensordot(parameters, self.generators, axes=1))
        return axes * np.exp(scales)[..., None, :] @ axes.swapaxes(-1, -2)


# Any range in the plane, so that it may differ along and across a street. The penalty is a weak
# lean toward a round range, for a straight road that says nothing across itself.
PLANAR = Metric(
    generators=np.array([[[1, 0], [0, 1]], [[1, 0], [0, -1]], [[0, 1], [1, 0]]], float),
    start=np.zeros(3),
    stiffness=np.array([0.0, 1.0, 1.0]),
    most=np.array([5.0, 3.0, 3.0]),
    tolerance=1e-11,
)


# One range for every direction.
ROUND = Metric(PLANAR.generators[:1], np.zeros(1), np.full(1, 0.7), np.full(1, 5.0), 1e-8)
