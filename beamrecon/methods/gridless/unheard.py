"""The error of beams too weak to be reported, which no held-out location can show."""

import numpy as np
from scipy.special import expit

from beamrecon.core.arrays import Bools, Floats, evenly

# Of a value that the multipath filled in below its bound: if the site aims the beams, and if not.
_IMPUTED_DB, _GUESSED_DB = 3.0, 6.0
_MOST_VALUES = 20_000  # which are ample for three slopes
_STEPS = 12  # of Newton's method, which has settled by then
_UNIT_DB = 10.0  # in which the slopes are near 1


class UnheardError:
    """That error, times the chance that a beam would go unheard where the map puts it.

    The chance is a logistic regression on the beam's power, and on how far it is below the
    strongest: a receiver has a floor, or reports its few strongest beams.

    Args:
        held_out_db: (n, beams) the map at surveyed locations, each made without it.
        is_unheard: (n, beams) which beams had only a bound there.
        beams_known: Whether the site gives the beams' directions.
    """

    def __init__(self, held_out_db: Floats, is_unheard: Bools, beams_known: bool) -> None:
        self._variance = (_IMPUTED_DB if beams_known else _GUESSED_DB) ** 2
        rows = evenly(len(held_out_db), _MOST_VALUES // held_out_db.shape[1])
        self._centre_db, self._slopes = float(held_out_db.mean()), np.zeros(3)
        terms, outcome = self._terms(held_out_db[rows]).reshape(-1, 3), is_unheard[rows].ravel()
        ridge = np.diag([0.01, 1, 1])  # keeps the slopes finite where power alone decides
        for _ in range(_STEPS):
            chance = expit(terms @ self._slopes)
            curvature = terms.T * (chance * (1 - chance)) @ terms + ridge
            slope = terms.T @ (outcome - chance) - ridge @ self._slopes
            self._slopes += np.linalg.solve(curvature, slope)

    def __call__(self, power_db: Floats) -> Floats:
        """(m, beams) variance in dB², at a map's (m, beams) powers."""
        return self._variance * expit(self._terms(power_db) @ self._slopes)

    def _terms(self, power_db: Floats) -> Floats:
        below_db = power_db - power_db.max(axis=1, keepdims=True)
        in_db = [np.full_like(power_db, _UNIT_DB), power_db - self._centre_db, below_db]
        return np.stack(in_db, axis=-1) / _UNIT_DB
