"""Kriging by the libraries that engineers pick, each used as its own manual would have it.

Each takes (n, 2) positions, their (n, beams) powers and (m, 2) points, and gives (m, beams) dB.
All use an exponential covariance with a nugget, which the beams share. scikit-learn takes all beams
in one solve. GSTools and PyKrige cannot, and PyKrige always works out the variances too.
"""

import warnings
from typing import Any

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.spatial.distance import cdist
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Kernel, Matern, WhiteKernel

from beamrecon.core.arrays import Floats

# One likelihood of this many locations costs as much as the eight blocks of 250 that `kriging` has.
EQUAL_SAMPLE = 500


def fitted_kernel(xy: Floats, power_db: Floats, sample: int = EQUAL_SAMPLE) -> Kernel:
    """By scikit-learn's maximum likelihood, on at most `sample` random locations."""
    rows = np.random.default_rng(0).permutation(len(xy))[:sample]
    centred = power_db - power_db.mean(axis=0)
    spread = centred.var()
    start = ConstantKernel(spread) * Matern(xy.std(axis=0), nu=0.5) + WhiteKernel(spread / 5)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        return GaussianProcessRegressor(start).fit(xy[rows], centred[rows]).kernel_


def scikit_learn(
    xy: Floats, power_db: Floats, points: Floats, sample: int = EQUAL_SAMPLE
) -> Floats:
    """The kernel is fitted on a sample, and then held while every location serves."""
    mean = power_db.mean(axis=0)
    process = GaussianProcessRegressor(fitted_kernel(xy, power_db, sample), optimizer=None)
    return mean + process.fit(xy, power_db - mean).predict(points).reshape(len(points), -1)


def exact_solve(xy: Floats, power_db: Floats, points: Floats, kernel: Kernel) -> Floats:
    """One Cholesky solve in SciPy, for a `fitted_kernel` that costs it nothing."""
    mean, ranges = power_db.mean(axis=0), kernel.k1.k2.length_scale
    nugget = kernel.k2.noise_level / kernel.k1.k1.constant_value

    def correlation(first: Floats) -> Floats:
        distance = cdist(first / ranges, xy / ranges)
        return np.exp(np.negative(distance, out=distance), out=distance)

    factor = cho_factor(correlation(xy) + nugget * np.eye(len(xy)), check_finite=False)
    return mean + correlation(points) @ cho_solve(factor, power_db - mean, check_finite=False)


def gstools(xy: Floats, power_db: Floats, points: Floats) -> Floats:
    """Ordinary kriging of each beam, with one variogram for all."""
    from gstools.krige import Ordinary

    model, beams = _pooled_variogram(xy, power_db), []
    for beam in power_db.T:
        beams.append(Ordinary(model, xy.T, beam, pseudo_inv=False)(points.T, return_var=False))
    return np.column_stack(beams)


def pykrige(xy: Floats, power_db: Floats, points: Floats) -> Floats:
    """The same. PyKrige would fit each beam's variogram alone, so it takes the one of GSTools."""
    from pykrige.ok import OrdinaryKriging

    model, beams = _pooled_variogram(xy, power_db), []
    for beam in power_db.T:
        kriging = OrdinaryKriging(*xy.T, beam, model, exact_values=False)
        beams.append(np.asarray(kriging.execute("points", *points.T)[0]))
    return np.column_stack(beams)


def _pooled_variogram(xy: Floats, power_db: Floats) -> Any:
    """Fitted to all beams, along and across the survey, with most weight on the short lags.

    On the tuning seeds, that beats one range for all directions and equal weights.
    """
    from gstools import Exponential, vario_estimate

    east, north = np.linalg.eigh(np.cov(xy.T))[1][:, -1]
    model = Exponential(dim=2, angles=np.arctan2(north, east))
    lags, semivariance, pairs = vario_estimate(
        xy.T,
        list(power_db.T),
        direction=model.main_axes(),
        angles_tol=np.pi / 4,
        return_counts=True,
    )
    is_seen = (pairs > 0).all(axis=0)
    weights = (np.sqrt(pairs.sum(axis=0)) / lags)[is_seen]
    model.fit_variogram(lags[is_seen], semivariance[:, is_seen], weights=weights, max_eval=20_000)
    return model
