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
    """How far a map is from the truth, by the measures that `run` reports.

    Args:
        truth_db: (points, beams) true power.
        estimate_db: The estimate, of the same shape.
        floor_db: A power's level is its height above this floor, and 0 below it.

    Returns:
        `nmse` and `rmse_db` of the levels, `nmse_linear` of linear power, and `beam_loss_db`: the
        mean true power lost by serving the beam that the estimate ranks first.

    >>> scores = score(np.array([[-50.0, -40.0]]), np.array([[-44.0, -48.0]]), floor_db=-60)
    >>> scores["nmse"], scores["beam_loss_db"]
    (0.2, 10.0)
    """
    levels = level(truth_db, floor_db), level(estimate_db, floor_db)
    return {
        "nmse": nmse(*levels),
        "nmse_linear": nmse(to_linear(truth_db), to_linear(estimate_db)),
        "rmse_db": rmse(*levels),
        "beam_loss_db": beam_loss(truth_db, estimate_db),
    }
