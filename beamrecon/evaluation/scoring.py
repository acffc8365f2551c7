"""How far an estimate is from the truth. Maps are (points, beams), in dB."""

import numpy as np

from beamrecon.core.arrays import Floats, to_linear
from beamrecon.tensor.domain import level


def nmse(truth: Floats, estimate: Floats) -> float:
    """‖truth − estimate‖² / ‖truth‖², or NaN if the truth is all zero.

    >>> nmse(np.array([3.0, 4.0]), np.array([3.0, 3.0]))
    0.04
    """
    energy = float(np.sum(truth**2))
    return float(np.sum((truth - estimate) ** 2)) / energy if energy else np.nan


def rmse(truth: Floats, estimate: Floats) -> float:
    """Root mean squared difference, over the values that the truth has."""
    return float(np.sqrt(np.nanmean((truth - estimate) ** 2)))


def beam_loss(truth_db: Floats, estimate_db: Floats) -> float:
    """Mean dB lost by serving the beam that the estimate ranks first."""
    served = np.take_along_axis(truth_db, estimate_db.argmax(axis=1)[:, None], axis=1)[:, 0]
    return float(np.mean(truth_db.max(axis=1) - served))


def score(truth_db: Floats, estimate_db: Floats, floor_db: float) -> dict[str, float]:
    """`nmse` and `rmse_db` on levels above the floor, `nmse_linear` and `beam_loss_db`."""
    levels = level(truth_db, floor_db), level(estimate_db, floor_db)
    return {
        "nmse": nmse(*levels),
        "nmse_linear": nmse(to_linear(truth_db), to_linear(estimate_db)),
        "rmse_db": rmse(*levels),
        "beam_loss_db": beam_loss(truth_db, estimate_db),
    }
