"""Where a mast that no table places must stand, to give the powers that were heard.

Each trial position gets a regression of the power on log distance and on the bearing, which stands
for the sector's pattern. A position is found only if the trials that fit lie close together.
"""

import numpy as np
from scipy.special import softmax

from beamrecon.core.arrays import Floats, any_in_row, evenly
from beamrecon.core.grid import grid_points
from beamrecon.core.survey import Survey

_TRIALS_ACROSS, _MARGIN = 45, 0.6  # of the heard area's size, on every side
_FEWEST_LOCATIONS, _MOST_LOCATIONS = 20, 300
_INDEPENDENT = 40  # locations, at most: those of a drive share their shadowing
_HEIGHT_M = 25.0
# The constant, dB for each decade of distance, and the bearing's first harmonic.
_USUAL, _SPREAD = np.array([0, -30.0, 0, 0]), np.array([1e3, 6.0, 6.0, 6.0])
_CLOSE = 0.2  # of the heard area's size, as the deviation of the trials that fit
_EXPLAINED = 0.4  # of the variance


def locate(survey: Survey) -> Floats | None:
    """(2,) the mast in the survey's local metres, or None if the powers do not pin it down."""
    heard = np.flatnonzero(any_in_row(~np.isnan(survey.power_db)))
    if len(heard) < _FEWEST_LOCATIONS:
        return None
    heard = heard[evenly(len(heard), _MOST_LOCATIONS)]
    xy, power_db = survey.xy[heard], np.nanmax(survey.power_db[heard], axis=1)
    power_db -= power_db.mean()
    size, middle = np.ptp(xy, axis=0).max(), (xy.min(axis=0) + xy.max(axis=0)) / 2
    steps = np.linspace(-1, 1, _TRIALS_ACROSS) * size * (0.5 + _MARGIN)
    trials = middle + grid_points(steps, steps)
    misfit = _misfits(xy - trials[:, None], power_db)
    chance = softmax(-min(len(xy), _INDEPENDENT) / 2 * np.log(misfit))
    position = chance @ trials
    deviation = np.sqrt(chance @ ((trials - position) ** 2).sum(axis=1))
    is_found = deviation < _CLOSE * size and misfit.min() < (1 - _EXPLAINED) * power_db.var()
    return position if is_found else None


def _misfits(offsets: Floats, power_db: Floats) -> Floats:
    """(trials,) mean squared misfits with the coefficients' penalty, from (trials, n, 2) metres."""
    distance = np.sqrt((offsets**2).sum(axis=2, keepdims=True) + _HEIGHT_M**2)
    terms = np.concatenate([np.ones_like(distance), np.log10(distance), offsets / distance], axis=2)
    excess_db = power_db - terms @ _USUAL
    penalty = 0.5 * (power_db.var() + 1e-6) / min(len(power_db), _INDEPENDENT) / _SPREAD**2
    normal = terms.swapaxes(1, 2) @ terms / len(power_db) + np.diag(penalty)
    change = np.linalg.solve(normal, (terms * excess_db[..., None]).mean(axis=1)[..., None])
    residual_db = excess_db - (terms @ change)[..., 0]
    return (residual_db**2).mean(axis=1) + change[..., 0] ** 2 @ penalty + 1e-9
