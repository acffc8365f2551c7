"""The one factorisation that the Gaussian processes need."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import get_lapack_funcs

from beamrecon.core.errors import SolverError


def invert(matrix: NDArray[Any]) -> tuple[NDArray[Any], float]:
    """The inverse and log determinant of a positive definite matrix, real or complex."""
    cholesky, from_cholesky = get_lapack_funcs(("potrf", "potri"), (matrix,))
    factor, failed = cholesky(matrix, lower=True)
    if failed:
        raise SolverError("A covariance matrix is not positive definite.")
    log_determinant = 2 * float(np.log(factor.diagonal().real).sum())
    half = from_cholesky(factor, lower=True, overwrite_c=True)[0]
    inverse = half + half.conj().T
    np.fill_diagonal(inverse, half.diagonal())
    return inverse, log_determinant
