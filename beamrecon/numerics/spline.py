"""Thin plate spline interpolation in the plane (Duchon, 1977)."""

import numpy as np
from scipy.linalg import lu_factor, lu_solve
from scipy.spatial.distance import cdist

from beamrecon.core.arrays import Floats, chunks
from beamrecon.numerics.tiles import Tiles

_KERNEL_BLOCK = 2**16  # entries at a time, which stay in the processor's cache
_EVALUATION_BLOCK = 2**21
_COLLINEAR = 1e-4  # width over length below which the nodes are a line
_JITTER = 1e-12  # lets nodes all but coincide
_TILE_SUPPORT = 400
WHOLE_BELOW = 3000  # nodes; a larger spline is solved tile by tile


class ThinPlateSpline:
    """The interpolant f(z) = Σ wₙ r² log r + affine, factored once for its (n, 2) nodes.

    Unlike SciPy's, it accepts nodes along one line: the affine part then has no slope across it.
    """

    def __init__(self, nodes: Floats) -> None:
        self._centre = nodes.mean(axis=0)
        spread, directions = np.linalg.svd(nodes - self._centre, full_matrices=False)[1:]
        self._scale = float(np.abs(nodes - self._centre).max()) or 1.0
        self._directions = directions[spread > _COLLINEAR * spread[0]].T
        self._nodes = (nodes - self._centre) / self._scale
        basis = self.basis(nodes)
        count, size = basis.shape
        system = np.zeros((size, size))
        system[:count] = basis
        system[count:, :count] = basis[:, count:].T
        system[range(count), range(count)] += _JITTER
        self._factors = lu_factor(system.T, overwrite_a=True, check_finite=False)

    def basis(self, points: Floats) -> Floats:
        """(m, n + affine terms): every basis function at each point."""
        scaled = (points - self._centre) / self._scale
        count = len(self._nodes)
        basis = np.empty((len(points), count + 1 + self._directions.shape[1]))
        for rows in chunks(len(points), _KERNEL_BLOCK // count):
            squared = cdist(scaled[rows], self._nodes, "sqeuclidean")
            np.multiply(squared, np.log(squared + 1e-300), out=basis[rows, :count])
        basis[:, count] = 1
        basis[:, count + 1 :] = scaled @ self._directions
        return basis

    def coefficients(self, values: Floats) -> Floats:
        """The weights of `basis` that interpolate (n, columns) values."""
        padded = np.pad(values, ((0, 1 + self._directions.shape[1]), (0, 0)))
        return lu_solve(self._factors, padded, check_finite=False)

    def operator(self, points: Floats) -> Floats:
        """(m, n): the matrix that takes values at the nodes to values at `points`."""
        solved = lu_solve(self._factors, self.basis(points).T, overwrite_b=True, check_finite=False)
        return solved[: len(self._nodes)].T

    def __call__(self, values: Floats, points: Floats) -> Floats:
        """Interpolate (n, columns) values at (m, 2) points."""
        coefficients = self.coefficients(values)
        blocks = chunks(len(points), _EVALUATION_BLOCK // len(coefficients))
        return np.concatenate([self.basis(points[rows]) @ coefficients for rows in blocks])


def tiles(nodes: Floats) -> Tiles:
    """The neighbourhoods in which `interpolate` solves."""
    return Tiles(nodes, _TILE_SUPPORT, WHOLE_BELOW)


def interpolate(nodes: Floats, values: Floats, points: Floats) -> Floats:
    """(m, columns) spline through (n, columns) values; local where there are many nodes."""
    result = np.empty((len(points), values.shape[1]))
    for support, rows in tiles(nodes).cover(points):
        result[rows] = ThinPlateSpline(nodes[support])(values[support], points[rows])
    return result
