"""The whole method for one path, or for the total power."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array

from beamrecon.core.arrays import Floats, Ints, chunks, evenly, to_db
from beamrecon.methods.gridless.arrivals import Arrivals, estimate_noise, fit_arrivals, for_arrivals
from beamrecon.methods.gridless.blend import Blend, ErrorBars
from beamrecon.methods.gridless.experts import Transport, Trend
from beamrecon.methods.gridless.geometry_fit import Alignment
from beamrecon.methods.gridless.path_loss import PathLoss
from beamrecon.methods.gridless.readings import Readings
from beamrecon.methods.gridless.regions import Forest
from beamrecon.methods.gridless.shadows import Shadows
from beamrecon.methods.gridless.walls import Reflections, find_reflections
from beamrecon.numerics.ordinary_kriging import OrdinaryKriging
from beamrecon.numerics.tiles import label_rows, split

_VOTERS = 400  # locations that learn the noise and vote for walls
_JUDGES = 1500  # held-out locations that weigh the predictions
_BLOCKS = 400  # at least, held out whole, since the close samples of a drive share their fading
_STRIP_DIRECTIONS = np.arange(8) * np.pi / 8
_FAINT = 0.003  # share of a location's power below which an arrival no longer sets it apart
_TARGETS = 8  # principal components that the forest explains
# The predictions: the arrivals by the forest and by the shadows, two trends, and kriging.
_ARRIVALS, _KRIGING = slice(0, 2), 4
_FAVOURED = np.array([0.5, 0.5, 0, 0, 0])
_CLEARLY_LESS = 0.9  # of kriging's squared error
_LEANING = 1 / 3  # kriging's weight, from which the map leans on it
_LEAST_AGREEMENT = 1 / 3  # of the locations, strongest on the beam that faces them
_PROVEN = 0.5  # weight of the arrivals in the blend
_LOSS_SHARE = 0.6  # of the path loss that a typical location follows, shadowed ones included
_POINTS_AT_ONCE = 512
_IMPUTED_DB = 3.0  # the error of a weak beam that was never reported


class PathModel:
    """Fits on creation. Powers are in dB below the survey's strongest.

    Attributes:
        beats_kriging: Whether the strongest beams follow the bearing, and the blend clearly
            beat kriging on held-out beams without leaning on it.
        walls: (k, 2, 2) ends in metres; none unless the arrivals proved to explain the survey.
    """

    def __init__(self, readings: Readings, alignment: Alignment, seek_walls: bool, floor_db: float):
        xy, self._source, self._floor_db = readings.xy, alignment.source, floor_db
        voters = readings.patterned().thinned(_VOTERS)
        codebook = for_arrivals(alignment.codebook, readings)
        noise_db = estimate_noise(voters, codebook, self._source)
        self._reflections = Reflections.none()
        if seek_walls:
            self._reflections = find_reflections(voters, codebook, self._source, noise_db)
        sources = [self._source, *self._reflections.images]
        arrivals = fit_arrivals(readings, codebook, sources, noise_db)
        power_db = readings.completed(arrivals.fitted_db)

        direct_db = to_db(arrivals.amplitudes[:, 0])
        self._loss = loss = PathLoss(self._source, xy, direct_db)
        loss_db, blocks = loss(self._source, xy), _blocks(xy)
        self._shadows = Shadows(self._source, xy, direct_db - loss_db)
        self._forest = Forest(self._features(xy), _character(arrivals, loss_db), blocks)
        self._transport = Transport(xy, arrivals, codebook, sources, loss, floor_db)
        pattern = codebook if readings.censored else alignment.codebook
        self._trend = Trend(xy, power_db, pattern, self._source, loss)
        power_db = np.maximum(power_db, floor_db)
        self._kriging = OrdinaryKriging(xy, power_db)

        # Imputed values have an error that cross-validation cannot see, and no noise.
        self._imputed = _IMPUTED_DB**2 * readings.censored * float(1 - readings.known.mean())
        gains = self._cross_validate(xy, power_db, blocks, 0 if readings.censored else noise_db)
        weights = self._blend.shape_weights
        follows_bearing = alignment.agreement(voters) > _LEAST_AGREEMENT
        self.beats_kriging = bool(gains and follows_bearing and weights[_KRIGING] < _LEANING)
        walls = self._reflections.stretches(self._source, xy[self._shadows.blocked < 0.5])
        proven = self.beats_kriging and weights[_ARRIVALS].sum() > _PROVEN
        self.walls = walls if proven else walls[:0]

    def _cross_validate(self, xy: Floats, power_db: Floats, blocks: Ints, noise_db: float) -> bool:
        """Learn the blend and its error bars. Returns whether it clearly gains on kriging."""
        judges = evenly(len(xy), _JUDGES)
        xy, measured = xy[judges], power_db[judges]
        kriged, variance = self._kriging.held_out(blocks, judges)
        self._tested_variance = float(np.quantile(variance, 0.9))
        weights = self._forest.held_out_weights(judges)
        shade = self._shadows.held_out_chance(xy, judges)
        predictions, cues = self._experts(xy, weights, shade, kriged, variance)
        self._blend = Blend(predictions, measured, _FAVOURED)
        errors = self._blend(predictions) - measured
        self._error_bars = ErrorBars(cues, errors, noise_db)
        ours, krigings = (np.nanvar(e, axis=1).mean() for e in (errors, kriged - measured))
        return bool(ours < _CLEARLY_LESS * krigings)

    def visit_order(self, xy: Floats) -> Ints:
        """An order of the points that keeps neighbours together."""
        return self._kriging.visit_order(xy)

    def predict(self, xy: Floats) -> tuple[Floats, Floats]:
        """(m, beams) dB, and its variance."""
        mean, variance = self._kriging.predict(xy, with_variance=True)
        for rows in chunks(len(xy), _POINTS_AT_ONCE):
            weights = self._forest.weights(self._features(xy[rows]))
            predictions, cues = self._experts(
                xy[rows], weights, self._shadows.chance(xy[rows]), mean[rows], variance[rows]
            )
            mean[rows] = np.maximum(self._blend(predictions), self._floor_db)
            variance[rows] = (
                self._error_bars(cues)
                + self._imputed
                + self._loss.doubt(self._source, xy[rows])[:, None]
            )
        return mean, variance

    def _experts(
        self,
        xy: Floats,
        weights: csr_array,
        shade: Floats,
        kriged: Floats,
        kriging_variance: Floats,
    ) -> tuple[Floats, Floats]:
        """The predictions, kriging last, and the cues to their error."""
        carried, spread = self._transport(xy, [weights, self._shadows.reweigh(weights, shade)])
        trend, local_trend = self._trend(xy, weights)
        # Far from a dense drive, kriging sinks to a flat mean, which cross-validation along the
        # drive never saw. So past the variances that were tested it takes the trend's shape.
        room = max(self._kriging.sill - self._tested_variance, 0.1 * self._kriging.sill)
        untested = np.clip((kriging_variance - self._tested_variance) / room, 0, 1)
        toward_trend = local_trend - kriged
        kriged = kriged + untested * (toward_trend - toward_trend.mean(axis=1, keepdims=True))
        predictions = np.maximum([*carried, trend, local_trend, kriged], self._floor_db)
        return predictions, np.stack([*spread, kriging_variance])

    def _features(self, xy: Floats) -> Floats:
        """(m, F) what the forest may cut along. A repeated column is tried more often."""
        azimuth, distance = self._source.azimuth(xy), self._source.distance(xy)
        strips = self._source.local(xy) @ [np.cos(_STRIP_DIRECTIONS), np.sin(_STRIP_DIRECTIONS)]
        walls = [wall.gap(xy) for wall in self._reflections.walls]
        images = [image.azimuth(xy) for image in self._reflections.images]
        return np.column_stack([*[azimuth] * 3, *[distance] * 2, strips, *walls, *images])


def _blocks(xy: Floats) -> Ints:
    """(n,) the block that each location is held out with, numbered in the locations' order."""
    return label_rows(sorted(split(xy, max(len(xy) // _BLOCKS, 1)), key=min))


def _character(arrivals: Arrivals, loss_db: Floats) -> Floats:
    """(n, D) what makes locations alike: their level, and their arrivals' shares of it."""
    total = (arrivals.amplitudes.sum(axis=1) + arrivals.rest.max(axis=1))[:, None]
    level = arrivals.fitted_db.mean(axis=1) - _LOSS_SHARE * loss_db
    # A path's share, or the whole spread of the rest, counts for less than the level does.
    known = to_db(arrivals.amplitudes / total + _FAINT) * 0.3
    rest = to_db(arrivals.rest / total + _FAINT) / np.sqrt(arrivals.rest.shape[1])
    character = np.column_stack([level, known, rest])
    character -= character.mean(axis=0)
    return character @ np.linalg.eigh(character.T @ character)[1][:, -_TARGETS:]
