"""The whole method for one path, or for the total power."""

from __future__ import annotations

import logging

import numpy as np

from beamrecon.core.arrays import SILENCE_DB, Bools, Floats, Ints, chunks
from beamrecon.core.threads import each
from beamrecon.methods.error_bars import ErrorBars, far_variance, widened
from beamrecon.methods.gridless.blend import Blend
from beamrecon.methods.gridless.polar_kriging import PolarKriging
from beamrecon.methods.gridless.predictions import Predictions
from beamrecon.methods.gridless.sector import Sector
from beamrecon.methods.gridless.similar_locations import SimilarLocations
from beamrecon.methods.gridless.traced_paths import TracedPaths
from beamrecon.methods.gridless.tracing import Traced
from beamrecon.methods.gridless.unheard import UnheardError
from beamrecon.methods.hold_out import HoldOut, hold_outs
from beamrecon.numerics.extent import Extent

# With footprints the map's error is hardly above the noise, which must then not be overrated.
_SURE_NOISE = 0.88
_UNRELATED = 0.3  # credit of the footprints
_PROVEN = 0.6  # weight of the arrivals in the blend
_VALUES_AT_ONCE, _FEW_BEAMS = 2**16, 32  # with fewer beams, the trees take the memory

_log = logging.getLogger(__name__)


class PathModel:
    """Fits on creation.

    Args:
        sector: The measurements and the antenna.
        traced: What footprints predict at each of its locations without it, if there are any.
        seek_walls: Whether to look for reflecting walls in the measurements.
        floor_db: Where the map stops, in the survey's unit.

    Attributes:
        beams: How many there are.
        noise_db: The measurement noise, which the variances leave out.
        walls: (k, 2, 2) ends in metres; none unless the arrivals proved to explain the survey.
    """

    def __init__(
        self,
        sector: Sector,
        traced: Traced | None = None,
        seek_walls: bool = False,
        floor_db: float | None = None,
    ) -> None:
        readings, antenna, xy = sector.readings, sector.learned.antenna, sector.readings.xy
        floor_db = SILENCE_DB if floor_db is None else floor_db - sector.offset_db
        self._sector, self._floor_db, self.beams = sector, floor_db, len(sector.columns)
        self._trials, self._extent = hold_outs(xy), Extent(xy)
        self._similar = similar = SimilarLocations(
            readings, antenna, self._trials, seek_walls, floor_db
        )
        power_db = np.maximum(similar.completed_db, floor_db)
        _log.debug("kriging")
        self._kriging = PolarKriging(
            antenna.source, xy, power_db, similar.trend, similar.level_trend
        )
        self._traced = None
        if traced is not None:
            self._traced = TracedPaths(traced, antenna.source, xy, power_db, similar.level_trend)
        self._far_variance = far_variance(power_db, sector.learned.beams_known)
        # Imputed values have no noise.
        self.noise_db = 0.0 if readings.censored else similar.noise_db
        if traced is not None:
            self.noise_db *= _SURE_NOISE
        _log.debug("holding locations out")
        self._cross_validate(power_db, readings.known, np.isfinite(readings.ceiling_db))
        is_proven = self._blend.arrivals_share > _PROVEN
        self.walls = similar.walls if is_proven else similar.walls[:0]

    def visit_order(self, xy: Floats) -> Ints:
        """An order of the points that keeps neighbours together."""
        return self._kriging.visit_order(xy)

    def predict(
        self, xy: Floats, traced: Traced | None = None, with_variance: bool = True
    ) -> tuple[Floats, Floats]:
        """(m, beams) powers in the survey's unit, and their variance if asked, or else 0.

        `traced` is at `xy` too.
        """
        kriged = self._kriging.krige(xy, with_variance)
        along_paths = [self._traced.predict(xy, traced)] if self._traced and traced else []
        power_db, variance = np.zeros((2, len(xy), self.beams))

        def predict_rows(rows: slice) -> None:
            points, trend_db = xy[rows], self._similar.trend(xy[rows])
            own = [(mean[rows], variance[rows]) for mean, variance in kriged]
            rivals = [
                self._similar.predict(points, trend_db),
                self._kriging.assembled(points, trend_db, own),
                *(whole.select(rows) for whole in along_paths),
            ]
            gaps = self._extent.gap(points)
            mean, cues = self._blended(Predictions.joined(rivals, axis=0), gaps)
            power_db[rows] = self._sector.in_surveys_order(mean) + self._sector.offset_db
            if with_variance:
                doubt = self._variance(points, mean, cues, gaps)
                variance[rows] = self._sector.in_surveys_order(doubt)

        each(predict_rows, chunks(len(xy), _VALUES_AT_ONCE // max(self.beams, _FEW_BEAMS)))
        return power_db, variance

    def _variance(self, xy: Floats, power_db: Floats, cues: Floats, gaps: Floats) -> Floats:
        variance = self._error_bars(cues, gaps) + (self._unheard(power_db) if self._unheard else 0)
        variance = widened(variance, xy, self._extent, self._far_variance)
        return variance + self._similar.doubt(xy)[:, None]

    def held_out(self) -> Floats:
        """(n, beams) powers at the survey's own locations, each without its nearest few."""
        trial = self._trials[0].of_every_location(self._sector.readings.xy)
        first, second = self._held_out(trial, 0)
        mean = self._blended(first.averaged_with(second), trial.gaps)[0]
        return (
            self._sector.in_surveys_order(mean)[np.argsort(self._sector.rows)]
            + self._sector.offset_db
        )

    @property
    def follows_footprints(self) -> bool:
        """Whether the survey's shadows are those of the footprints, as far as it can tell."""
        return self._traced is not None and self._traced.credit >= _UNRELATED

    def footprints_note(self) -> str:
        """Tells the user how far the footprints explain the survey."""
        if not self.follows_footprints:
            return (
                "The footprints' shadows hardly show in the survey, so they have little say in the "
                "map. Check that they, and the station, are of this place."
            )
        share = round(100 * float(self._blend.level_weights[:, -1].mean()), -1)
        return f"Paths traced among the footprints have about {share:.0f} % of the say in the map."

    def _held_out(self, trial: HoldOut, number: int) -> list[Predictions]:
        """Every rival at a hold-out's judges, with each half of the forest."""
        xy = self._sector.readings.xy[trial.judges]
        trend_db = self._similar.trend(xy)
        kriged = [self._kriging.held_out(xy, trend_db, trial)]
        kriged += [self._traced.held_out(trial)] if self._traced else []
        halves = self._similar.held_out(xy, trend_db, trial, number)
        return [Predictions.joined([half, *kriged], axis=0) for half in halves]

    def _cross_validate(self, power_db: Floats, is_heard: Bools, is_unheard: Bools) -> None:
        """Learn the blend and its error bars."""
        trials = self._trials
        halves = zip(*each(lambda n: self._held_out(trials[n], n), range(len(trials))), strict=True)
        first, second = (Predictions.joined(half, axis=1) for half in halves)
        judges = np.concatenate([trial.judges for trial in trials])
        gaps = np.concatenate([trial.gaps for trial in trials])
        credit = self._traced.credit if self._traced else None
        self._blend = Blend((first, second), power_db[judges], gaps, credit)
        mean, cues = self._blended(first.averaged_with(second), gaps)
        errors = np.where((is_heard | is_unheard)[judges], mean - power_db[judges], np.nan)
        self._error_bars = ErrorBars(cues, errors, gaps, self.noise_db)
        self._unheard = None
        if is_unheard.any():
            self._unheard = UnheardError(mean, is_unheard[judges], self._sector.learned.beams_known)

    def _blended(self, predictions: Predictions, gaps: Floats) -> tuple[Floats, Floats]:
        """(m, beams) dB, and (C, m, beams) cues to its error: the rivals' own, and their spread."""
        mean, spread = self._blend(predictions, gaps)
        return np.maximum(mean, self._floor_db), np.concatenate([predictions.cues, spread[None]])
