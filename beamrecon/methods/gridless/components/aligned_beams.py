"""Kriging of the beams after sliding them along their row, so that the main lobes coincide.

Between two locations, plain kriging gives two half lobes where there is one whole lobe between
them. Here the lobe's place in the row is kriged, and apart from it what lies to either side. That
takes beams that overlap heavily, in an order that the site or their numbers give.
"""

from __future__ import annotations

import numpy as np
from scipy.special import softmax

from beamrecon.core.arrays import Floats
from beamrecon.methods.gridless.antenna.installed import Antenna
from beamrecon.methods.gridless.components.interface import Component, Estimate, Prior
from beamrecon.methods.gridless.propagation import Propagation, Query
from beamrecon.methods.hold_out import HoldOut
from beamrecon.numerics.metrics import PLANAR
from beamrecon.numerics.ordinary_kriging import QUICK, OrdinaryKriging
from beamrecon.numerics.smoothing import gaussian_smoothed

_FEWEST_BEAMS = 12  # with fewer, a lobe spans too few of them to slide
# How unlike two neighbours in the order are, over any two beams: from where it has its full prior
# weight to where it has none. Beams in a random order give 1.
_UNLIKENESS = (0.25, 0.35)
_SMOOTHING = 2.0  # beams, over which a measured lobe's ripple averages out
_PEAK_DEPTH = 0.03  # of a location's range of powers: the lobe's top, whose middle is its place
_EDGE_FADE = 3.0  # beams beyond the row's end, over which the last one stops telling
_BEARING_SLOPE = 3.0  # how far the place's trend with the bearing may exceed its scatter
_NORMAL_MAD = 1.48  # a normal law's deviation, over its median absolute value
_LEAST_BLUR = 0.1  # beams: the place of a lobe is never exact


class AlignedBeams(Component):
    """It knows no antenna, so another one changes it as it would change the direct path."""

    name = "aligned_beams"
    prior = Prior(level=20, shape=60)

    def fit(self, propagation: Propagation) -> bool:
        self._order, xy = propagation.row_order, propagation.xy
        power_db = propagation.power_db[:, self._order]
        if power_db.shape[1] < _FEWEST_BEAMS:
            return False
        support = float(np.interp(_unlikeness(power_db), _UNLIKENESS, (1, 0)))
        if not support:
            return False
        self.prior, self._source = self.prior.times(support), propagation.antenna.source
        self._bearing_scale = _BEARING_SLOPE / (self._source.azimuth(xy).std() + 1e-3)
        self._own_gain_db = np.median(power_db - _smoothed(power_db, _SMOOTHING), axis=0)
        power_db = power_db - self._own_gain_db
        place = _lobe_places(power_db)
        self._places = OrdinaryKriging(self._with_bearing(xy), place[:, None], PLANAR, QUICK)
        finest = propagation.hold_outs[0]
        misses = finest.kriged(self._places)[0][:, 0] - place[finest.rows]
        self._blur = _NORMAL_MAD * float(np.median(np.abs(misses))) + _LEAST_BLUR
        self._lobe_db, residual_db = _aligned(power_db, place)
        self._residuals = OrdinaryKriging(self._source.local(xy), residual_db, PLANAR, QUICK)
        return True

    def predict(self, query: Query, antenna: Antenna) -> Estimate:
        place = self._places.predict(self._with_bearing(query.xy), with_variance=False)[0]
        residual_db = self._residuals.predict(self._source.local(query.xy), with_variance=False)[0]
        return Estimate(self._slid_back(place, residual_db) + query.direct_change_db(antenna))

    def held_out(self, query: Query, hold_out: HoldOut) -> Estimate:
        place, residual_db = (hold_out.kriged(own)[0] for own in (self._places, self._residuals))
        return Estimate(self._slid_back(place, residual_db))

    def _with_bearing(self, xy: Floats) -> Floats:
        bearing = self._bearing_scale * self._source.azimuth(xy)
        return np.column_stack([self._source.local(xy), bearing])

    def _slid_back(self, place: Floats, residual_db: Floats) -> Floats:
        """(m, beams), blurred by as much as the lobe's (m, 1) place is unsure."""
        aligned_db, count = _smoothed(self._lobe_db + residual_db, self._blur), len(self._order)
        power_db = _sampled(aligned_db, np.arange(count) - place + count) + self._own_gain_db
        return power_db[:, np.argsort(self._order)]


def _unlikeness(power_db: Floats) -> float:
    """The mean step between neighbouring beams, over that across a third of the row."""
    centred = power_db - power_db.mean(axis=0)
    near, far = (np.abs(centred - np.roll(centred, n, 1)).mean() for n in (1, len(centred.T) // 3))
    return float((near + 1e-9) / (far + 1e-9))


def _lobe_places(power_db: Floats) -> Floats:
    """(n,) where each location's main lobe is in the row, in beams."""
    smooth_db = _smoothed(power_db, _SMOOTHING)
    depth_db = _PEAK_DEPTH * np.median(np.ptp(smooth_db, axis=1)) + 1e-3
    return softmax(smooth_db / depth_db, axis=1) @ np.arange(power_db.shape[1])


def _aligned(power_db: Floats, place: Floats) -> tuple[Floats, Floats]:
    """At each offset from −beams to beams: the mean lobe, and the (n, offsets) residuals."""
    count = power_db.shape[1]
    offsets = np.arange(-count, count + 1)
    beams = place[:, None] + offsets
    beyond = np.abs(beams - beams.clip(0, count - 1))
    inside = np.maximum(1 - beyond, 0)
    total, weight = (_smoothed(v.sum(0), 1) for v in (_sampled(power_db, beams) * inside, inside))
    lobe_db = (total + np.median(power_db)) / (weight + 1)  # an unseen offset gets a usual power
    residual_db = power_db - np.interp(np.arange(count) - place[:, None], offsets, lobe_db)
    level_db = residual_db.mean(axis=1, keepdims=True)
    fade = np.exp(-beyond / _EDGE_FADE)
    return lobe_db, level_db + (_sampled(residual_db, beams) - level_db) * fade


def _smoothed(values: Floats, columns: float) -> Floats:
    return gaussian_smoothed(values, columns, "edge")


def _sampled(values: Floats, columns: Floats) -> Floats:
    """Each row of (n, k) values at its own (n, j) fractional columns, held at the ends."""
    columns = columns.clip(0, values.shape[1] - 1)
    left = np.minimum(columns.astype(int), values.shape[1] - 2)
    before, after = (np.take_along_axis(values, left + step, axis=1) for step in (0, 1))
    return before + (columns - left) * (after - before)
