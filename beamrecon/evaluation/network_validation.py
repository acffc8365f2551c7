"""Ranking methods on a log of several cells, on blocks that they were not shown."""

from collections.abc import Callable
from typing import Any

import numpy as np

from beamrecon.core.arrays import Floats, Ints
from beamrecon.core.network_map import NetworkMap
from beamrecon.core.network_survey import NetworkSurvey
from beamrecon.methods.error_bars import Z_90
from beamrecon.methods.network import NetworkEstimator


def network_scores(
    estimator: NetworkEstimator, log: NetworkSurvey, fold_of: Ints, count_a_fit: Callable[[], None]
) -> dict[str, Any]:
    """The columns of `compare`: for the best power, and for the power lost by the chosen server."""
    errors, losses, deviations, notes = [], [], [], []
    for fold in np.unique(fold_of):
        held = log.select(fold_of == fold)
        result = estimator.fit(log.select(fold_of != fold)).map_at(held.positions)
        best_db = held.strongest.power_db[:, 0]
        errors.append(result.best_power - best_db)
        losses.append(best_db - served_db(result, held))
        if result.best_power_std_db is not None:
            deviations.append(result.best_power_std_db)
        notes.append(estimator.notes)
        count_a_fit()
    error, inside = np.concatenate(errors), np.nan
    if deviations:
        inside = float(np.mean(np.abs(error) <= Z_90 * np.concatenate(deviations)))
    return {
        "rmse_db": float(np.sqrt(np.mean(error**2))),
        "beam_loss_db": float(np.concatenate(losses).mean()),
        "inside_90": inside,
        "notes": notes[0],
    }


def served_db(result: NetworkMap, log: NetworkSurvey) -> Floats:
    """(n,) the power that a log has of the beam that a map at its locations chooses.

    A beam that was not heard counts as the weakest that was.
    """
    power_db = log.strongest.power_db[:, 0].copy()
    np.minimum.at(power_db, log.location, log.power_db)
    places = {cell.label: place for place, cell in enumerate(log.cells)}
    chosen = np.array([places.get(cell.label, -1) for cell in result.cells])[result.server]
    is_served = (chosen[log.location] == log.cell) & (result.best_beam[log.location] == log.beam)
    power_db[log.location[is_served]] = log.power_db[is_served]
    return power_db
