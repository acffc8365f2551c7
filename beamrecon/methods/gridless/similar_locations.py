"""Predictions at a point from the arrivals at the surveyed locations that resemble it."""

from __future__ import annotations

import logging
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from beamrecon.core.arrays import Floats, to_db
from beamrecon.methods.gridless.antenna.installed import Antenna
from beamrecon.methods.gridless.arrivals import Arrivals, estimate_noise, fit_arrivals, for_arrivals
from beamrecon.methods.gridless.level_trend import LevelTrend
from beamrecon.methods.gridless.path_loss import PathLoss
from beamrecon.methods.gridless.predictions import Predictions
from beamrecon.methods.gridless.readings import Readings
from beamrecon.methods.gridless.regions import Forest
from beamrecon.methods.gridless.shadows import Shadows
from beamrecon.methods.gridless.transport import Transport
from beamrecon.methods.gridless.trend import Trend
from beamrecon.methods.gridless.walls import Reflections, find_reflections
from beamrecon.methods.hold_out import HoldOut

_VOTERS = 400  # locations that learn the noise and vote for walls
_FEWEST_BEAMS_FOR_WALLS = 12
_STRIP_DIRECTIONS = np.arange(8) * np.pi / 8
_FAINT = 0.003  # share of a location's power below which an arrival no longer sets it apart
_LOSS_SHARE = 0.6  # of the path loss that a typical location follows, shadowed ones included
_TARGETS = 8  # principal components that the forest explains
# Of a beam's peak, what other paths leave in the direct path's nulls: as usual, or in the open.
_TREND_FILLS = (4e-3, 1e-4, 1e-7)

_log = logging.getLogger(__name__)


class SimilarLocations:
    """Fits on creation.

    Attributes:
        noise_db: The measurement noise.
        completed_db: (n, beams) the powers, with every gap filled from the location's arrivals.
        trend, level_trend: Of the beams' shape, and of their level.
        walls: (k, 2, 2) the ends of the reflecting walls, in metres.
    """

    def __init__(
        self,
        readings: Readings,
        antenna: Antenna,
        trials: list[HoldOut],
        seek_walls: bool,
        floor_db: float,
    ) -> None:
        xy, self._source = readings.xy, antenna.source
        voters, array = readings.patterned().thinned(_VOTERS), for_arrivals(antenna.array, readings)
        self.noise_db = estimate_noise(voters, array, self._source)
        self._reflections = Reflections.none()
        if seek_walls and len(array.sines) >= _FEWEST_BEAMS_FOR_WALLS:
            _log.debug("looking for walls")
            self._reflections = find_reflections(voters, array, self._source, self.noise_db)
        sources = [self._source, *self._reflections.images]
        _log.debug("fitting the arrivals")
        arrivals = fit_arrivals(readings.with_a_power_everywhere(), array, sources, self.noise_db)
        self.completed_db = readings.completed(arrivals.fitted_db)
        direct_db = to_db(arrivals.amplitudes[:, 0])
        self._loss = loss = PathLoss(antenna, xy, direct_db)
        loss_db = loss(self._source, xy)
        self._shadows = Shadows(self._source, xy, direct_db - loss_db)
        blocks = [trial.blocks for trial in trials]
        filled = array if readings.censored else replace(array, null_depth=_TREND_FILLS[0])
        level_db = np.maximum(self.completed_db, floor_db).mean(axis=1)
        self.level_trend = LevelTrend(replace(antenna, array=filled), xy, level_db)
        self._excess_db = level_db - self.level_trend(xy)
        self._misfit_db = np.subtract(
            np.maximum(self.completed_db, floor_db),
            np.maximum(arrivals.fitted_db, floor_db),
            dtype=np.float32,
        )
        trend_db = (self.level_trend(xy) + _LOSS_SHARE * loss_db) / 2
        character = _character(arrivals, self.completed_db.mean(axis=1) - trend_db)
        _log.debug("finding similar locations")
        self._forest, self._floor_db = Forest(self._features(xy), character, blocks), floor_db
        self._transport = Transport(xy, arrivals, array, sources, loss, floor_db)
        fills = [array.null_depth] if readings.censored else _TREND_FILLS
        self.trend = Trend(xy, self.completed_db, array, self._source, loss, floor_db, fills)
        self._beyond_trend_db = (self.completed_db - self.trend(xy)).astype(np.float32)
        self.walls = self._reflections.stretches(self._source, xy[self._shadows.blocked < 0.5])

    def predict(self, xy: Floats, trend_db: Floats) -> Predictions:
        """Four levels and five shapes at any points, where the `trend` is `trend_db`.

        Both kinds come from the arrivals, by the forest and then by the shadows. The other levels
        are the `level_trend`'s with its excess, and the `trend`'s. The other shapes are the
        arrivals' with their misfit, and the trend's without and with its own.
        """
        weights = self._forest.weights(self._features(xy))
        return self._from(xy, trend_db, weights, self._shadows.chance(xy))

    def held_out(
        self, xy: Floats, trend_db: Floats, trial: HoldOut, number: int
    ) -> list[Predictions]:
        """The same at the judges of the hold-out of that number, by each half of the trees."""
        blocks = None if trial.among is None else trial.blocks
        shade = self._shadows.held_out_chance(trial.judges, blocks)
        halves = self._forest.held_out_weights(trial.judges, number)
        return [self._from(xy, trend_db, weights, shade) for weights in halves]

    def doubt(self, xy: Floats) -> Floats:
        """(m,) variance in dB² at distances and bearings that the survey never reached."""
        return self._loss.doubt(self._source, xy)

    def _from(self, xy: Floats, trend_db: Floats, weights: csr_array, shade: Floats) -> Predictions:
        carried, spread = self._transport(xy, [weights, self._shadows.reweigh(weights, shade)])
        trends = np.maximum([trend_db, trend_db + weights @ self._beyond_trend_db], self._floor_db)
        return Predictions.of(
            [
                *carried.mean(axis=2),
                self.level_trend(xy) + weights @ self._excess_db,
                trends[0].mean(axis=1),
            ],
            [*carried, carried[0] + weights @ self._misfit_db, *trends],
            list(spread),
        )

    def _features(self, xy: Floats) -> Floats:
        """(m, F) what the forest may cut along. A repeated column is tried more often."""
        azimuth, distance = self._source.azimuth(xy), self._source.distance(xy)
        strips = self._source.local(xy) @ [np.cos(_STRIP_DIRECTIONS), np.sin(_STRIP_DIRECTIONS)]
        walls = [wall.gap(xy) for wall in self._reflections.walls]
        images = [image.azimuth(xy) for image in self._reflections.images]
        return np.column_stack([*[azimuth] * 3, *[distance] * 2, strips, *walls, *images])


def _character(arrivals: Arrivals, level: Floats) -> Floats:
    """(n, D) what makes locations alike: their level, and their arrivals' shares of it."""
    total = (arrivals.amplitudes.sum(axis=1) + arrivals.rest.max(axis=1))[:, None]
    # A path's share, or the whole spread of the rest, counts for less than the level does.
    known = to_db(arrivals.amplitudes / total + _FAINT) * 0.3
    rest = to_db(arrivals.rest / total + _FAINT) / np.sqrt(arrivals.rest.shape[1])
    character = np.column_stack([level, known, rest])
    character -= character.mean(axis=0)
    return character @ np.linalg.eigh(character.T @ character)[1][:, -_TARGETS:]
