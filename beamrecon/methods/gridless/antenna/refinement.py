"""All of a panel's values at once, by Levenberg–Marquardt steps.

A search of one value at a time stalls, because a beam's tilt, its gain and the locations' levels
can stand in for each other. Here the levels are solved for along with the beams.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from beamrecon.core.arrays import Bools, Floats, to_db, to_linear
from beamrecon.methods.gridless.antenna.misfit import CORRELATION, AntennaFit
from beamrecon.radio.array import PlanarArray

# A beam's values: its sine, log columns, tilt sine, log rows, and peak in dB.
_NUDGES = np.array([1e-3, 1e-2, 1e-3, 1e-2, 0.1])  # for the derivatives
_LONGEST_STEPS = np.array([0.08, 0.3, 0.05, 0.3, 2.0])  # within which a lobe is nearly linear
_LEAST = np.array([-1, np.log(1.2), -0.1, np.log(1.5), -20])  # and the most that any panel has
_MOST = np.array([1, np.log(256), 0.75, np.log(24), 20])
_USUAL_SPREAD = np.array([1.0, 1.0, 0.25, 0.6, 4.0])  # among panels
_ROW_SPREAD = np.array([np.inf, 0.12, 0.03, 0.2, 1.5])  # among the beams of one row
_USUAL_TILT_SINE, _USUAL_ROWS = 0.17, 7.0  # 10° down, and some 15° high
_LEVEL_SPREAD_DB = 5.0  # about free space, in line of sight
_LEVEL_DEGREES = 4  # of freedom, in Student's law of the levels: a shadow is then an outlier
_EASING, _STIFFENING = 3, 8  # factors on the damping, after a step that held and one that failed
_DAMPING = 0.1  # of the curvature's diagonal: at first, and at least after a step that failed


def from_centroids(fit: AntennaFit) -> AntennaFit:
    """A smooth panel to start from: each beam aimed at the locations where it stands out."""
    power = to_linear(np.nan_to_num(fit.readings.power_db, nan=-np.inf))
    share = (power / power.max(axis=1, keepdims=True)) ** 2 * fit.weight[:, None] + 1e-12
    share /= share.sum(axis=0)
    sines, tilt_sines = fit.directions[:, 1:].T @ share
    spread = np.sqrt(((fit.directions[:, 1:2] - sines) ** 2 * share).sum(axis=0))
    ones = np.ones(len(sines))
    columns = ones * np.clip(0.5 / np.median(spread + 1e-6), 2, max(len(sines), 2))
    array = PlanarArray(sines, columns, tilt_sines, _USUAL_ROWS * ones, 0 * ones, blur=1.0)
    return replace(fit, array=array)


def refined(fit: AntennaFit, stated: PlanarArray, steps: int) -> AntennaFit:
    """A fit after so many steps, in which the values that are `stated` stay as they are."""
    is_free = np.isnan(_values(stated))
    is_free[:, 2:4] &= fit.array.rows[:, None] > 1
    damping = _DAMPING
    for _ in range(steps):
        values, (curvature, slope) = _values(fit.array), _normal_equations(fit)
        centre, precision = _prior(values)
        curvature += np.diag(precision.ravel())
        slope += (precision * (centre - values)).ravel()
        step = _step(curvature, slope, is_free, damping).clip(-_LONGEST_STEPS, _LONGEST_STEPS)
        moved = np.where(is_free, (values + step).clip(_LEAST, _MOST), values)
        trial = replace(fit, array=_with_values(fit.array, moved))
        before, after = (
            _objective(option) + 0.5 * np.sum(precision * (v - centre) ** 2)
            for option, v in ((fit, values), (trial, moved))
        )
        if after < before:
            fit, damping = trial, damping / _EASING
        else:
            damping = damping * _STIFFENING + _DAMPING
    return fit


def _objective(fit: AntennaFit) -> float:
    """The cost, plus that of the levels under a heavy-tailed law, since shadows lower some."""
    excess = (fit.level_db - fit.free_space_db) / _LEVEL_SPREAD_DB
    of_levels = _LEVEL_DEGREES / 2 * fit.weight @ np.log1p(excess**2 / _LEVEL_DEGREES)
    return float(fit.cost + of_levels) / CORRELATION


def _normal_equations(fit: AntennaFit) -> tuple[Floats, Floats]:
    """The curvature and downhill slope of `_objective` in all the values, with levels following."""

    def shape_db(array: PlanarArray) -> Floats:
        return to_db(fit.gain_of(array) + fit.null_floor[:, None])

    values, now_db = _values(fit.array), shape_db(fit.array)
    changes = [shape_db(_with_values(fit.array, values + nudge)) for nudge in np.diag(_NUDGES)]
    derivatives = (np.stack(changes, axis=-1) - now_db[..., None]) / _NUDGES  # (n, beams, 5)
    residual, weight = fit.reweighted(fit.level_db[:, None] + now_db)
    level_residual = fit.free_space_db - fit.level_db
    level_weight = fit.weight / (_LEVEL_SPREAD_DB**2 + level_residual**2 / _LEVEL_DEGREES)
    weighted = derivatives * weight[..., None]
    coupling = weighted.reshape(len(weight), -1)
    level_curvature = weight.sum(axis=1) + level_weight + 1e-12
    level_step = ((weight * residual).sum(axis=1) + level_weight * level_residual) / level_curvature
    curvature = block_diag(*(weighted.transpose(1, 2, 0) @ derivatives.swapaxes(0, 1)))
    curvature -= coupling.T / level_curvature @ coupling
    slope = np.einsum("nbi,nb->bi", weighted, residual - level_step[:, None]).ravel()
    return curvature / CORRELATION, slope / CORRELATION


def _prior(values: Floats) -> tuple[Floats, Floats]:
    """(beams, 5) centres and precisions: a beam is like the others of its row, and is usual."""
    apart = ((values[:, None, 1:4] - values[:, 1:4]) / (2 * _ROW_SPREAD[1:4])) ** 2
    likeness = np.exp(-0.5 * apart.sum(axis=2)) - np.eye(len(values))
    peers = likeness.sum(axis=1, keepdims=True) + 1e-9
    row_precision = np.minimum(peers, 1) / _ROW_SPREAD**2
    usual = np.tile(
        [0, np.median(values[:, 1]), _USUAL_TILT_SINE, np.log(_USUAL_ROWS), 0], (len(peers), 1)
    )
    aperture_db = to_db(np.exp(values[:, 1] + values[:, 3]))
    usual[:, 4] = aperture_db + np.median(values[:, 4] - aperture_db)
    precision = row_precision + 1 / _USUAL_SPREAD**2
    return (
        row_precision * (likeness @ values) / peers + usual / _USUAL_SPREAD**2
    ) / precision, precision


def _step(curvature: Floats, slope: Floats, is_free: Bools, damping: float) -> Floats:
    free = is_free.ravel()
    curvature = curvature[np.ix_(free, free)]
    step = np.zeros(is_free.shape)
    step[is_free] = np.linalg.solve(
        curvature + damping * np.diag(curvature.diagonal()), slope[free]
    )
    return step


def _values(array: PlanarArray) -> Floats:
    return np.column_stack(
        [array.sines, np.log(array.columns), array.tilt_sines, np.log(array.rows), array.peak_db]
    )


def _with_values(array: PlanarArray, values: Floats) -> PlanarArray:
    sines, log_columns, tilt_sines, log_rows, peak_db = values.T
    rows = np.where(array.rows > 1, np.exp(log_rows), 1)
    return replace(
        array,
        sines=sines,
        columns=np.exp(log_columns),
        tilt_sines=tilt_sines,
        rows=rows,
        peak_db=peak_db,
    )
