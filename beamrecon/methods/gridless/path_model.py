"""The whole method for one path, or for the total power."""

from __future__ import annotations

import numpy as np

from beamrecon.core.arrays import Bools, Floats, Ints
from beamrecon.methods.error_bars import ErrorBars, far_variance, widened
from beamrecon.methods.gridless.antenna.installed import Antenna
from beamrecon.methods.gridless.blend import Blend
from beamrecon.methods.gridless.polar_kriging import PolarKriging
from beamrecon.methods.gridless.predictions import Predictions
from beamrecon.methods.gridless.readings import Readings
from beamrecon.methods.gridless.similar_locations import SimilarLocations
from beamrecon.methods.hold_out import HoldOut, hold_outs
from beamrecon.numerics.extent import Extent

_PROVEN = 0.6  # weight of the arrivals in the blend
# The error of a weak beam that was never reported: if the site aims the beams, and if not.
_IMPUTED_DB, _GUESSED_DB = 3.0, 7.0


class PathModel:
    """Fits on creation. Powers are in dB below the survey's strongest.

    Attributes:
        noise_db: The measurement noise, which the variances leave out.
        walls: (k, 2, 2) ends in metres; none unless the arrivals proved to explain the survey.
    """

    def __init__(
        self,
        readings: Readings,
        antenna: Antenna,
        seek_walls: bool,
        beams_known: bool,
        floor_db: float,
    ) -> None:
        xy, self._floor_db = readings.xy, floor_db
        trials, self._extent = hold_outs(xy), Extent(xy)
        self._similar = similar = SimilarLocations(readings, antenna, trials, seek_walls, floor_db)
        power_db = np.maximum(similar.completed_db, floor_db)
        self._kriging = PolarKriging(
            antenna.source, xy, power_db, similar.trend, similar.level_trend
        )
        self._far_variance = far_variance(power_db, beams_known)
        # Imputed values have an error that cross-validation cannot see, and no noise.
        is_bounded = np.isfinite(readings.ceiling_db)
        self._imputed = (_IMPUTED_DB if beams_known else _GUESSED_DB) ** 2 * float(
            is_bounded.mean()
        )
        self.noise_db = 0.0 if readings.censored else similar.noise_db
        self._cross_validate(xy, power_db, readings.known | is_bounded, trials)
        is_proven = self._blend.arrivals_share > _PROVEN
        self.walls = similar.walls if is_proven else similar.walls[:0]

    def visit_order(self, xy: Floats) -> Ints:
        """An order of the points that keeps neighbours together."""
        return self._kriging.visit_order(xy)

    def predict(self, xy: Floats) -> tuple[Floats, Floats]:
        """(m, beams) dB, and its variance."""
        predictions = Predictions.joined([self._similar.predict(xy), self._kriging.predict(xy)], 0)
        gaps = self._extent.gap(xy)
        mean, cues = self._blended(predictions, gaps)
        variance = self._error_bars(cues, gaps) + self._imputed
        variance = widened(variance, xy, self._extent, self._far_variance)
        return mean, variance + self._similar.doubt(xy)[:, None]

    def _cross_validate(
        self, xy: Floats, power_db: Floats, is_measured: Bools, trials: list[HoldOut]
    ) -> None:
        """Learn the blend and its error bars."""
        parts: tuple[list[Predictions], ...] = [], []
        for number, trial in enumerate(trials):
            kriged = self._kriging.held_out(xy[trial.judges], trial)
            for part, half in zip(
                parts, self._similar.held_out(xy[trial.judges], number), strict=True
            ):
                part.append(Predictions.joined([half, kriged], axis=0))
        first, second = (Predictions.joined(part, axis=1) for part in parts)
        judges = np.concatenate([trial.judges for trial in trials])
        gaps = np.concatenate([trial.gaps for trial in trials])
        self._blend = Blend((first, second), power_db[judges], gaps)
        mean, cues = self._blended(first.averaged_with(second), gaps)
        errors = np.where(is_measured[judges], mean - power_db[judges], np.nan)
        self._error_bars = ErrorBars(cues, errors, gaps, self.noise_db)

    def _blended(self, predictions: Predictions, gaps: Floats) -> tuple[Floats, Floats]:
        """(m, beams) dB, and (C, m, beams) cues to its error: the rivals' own, and their spread."""
        mean, spread = self._blend(predictions, gaps)
        return np.maximum(mean, self._floor_db), np.concatenate([predictions.cues, spread[None]])
