"""The one factorisation that the Gaussian processes need, and the inverses that follow from it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import get_lapack_funcs

from beamrecon.core.errors import SolverError


def cholesky(matrix: NDArray[Any]) -> NDArray[Any]:
    """The lower triangular L of a positive definite L Lᴴ, real or complex."""
    factor, failed = get_lapack_funcs("potrf", (matrix,))(matrix, lower=True)
    if failed:
        raise SolverError("A covariance matrix is not positive definite.")
    return factor


def invert_triangle(factor: NDArray[Any]) -> NDArray[Any]:
    """The inverse of such an L."""
    return get_lapack_funcs("trtri", (factor,))(factor, lower=True)[0]


def invert(matrix: NDArray[Any]) -> tuple[NDArray[Any], float]:
    """The inverse and log determinant of a positive definite matrix, real or complex."""
    factor = cholesky(matrix)
    return invert_factored(factor), 2 * float(np.log(factor.diagonal().real).sum())


def invert_factored(factor: NDArray[Any]) -> NDArray[Any]:
    """The inverse of L Lᴴ, from L."""
    half = get_lapack_funcs("potri", (factor,))(factor, lower=True)[0]
    inverse = half + half.conj().T
    np.fill_diagonal(inverse, half.diagonal())
    return inverse
