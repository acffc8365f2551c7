"""Beams that each have their own direction, tilt, widths and gain.

The tilts and widths are tried on grids, for all beams at once, and then all values are refined
together. A beam takes its posterior mean over a grid. The best entry would jump with the survey.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.special import softmax

from beamrecon.core.arrays import Floats, to_db, to_linear
from beamrecon.core.threads import together
from beamrecon.methods.gridless.antenna.misfit import CORRELATION, AntennaFit
from beamrecon.methods.gridless.antenna.refinement import from_centroids, refined
from beamrecon.methods.gridless.antenna.row import best_of, with_best_lobe
from beamrecon.radio.array import PlanarArray

# What is tried: vertical apertures in half wavelengths, tilts, and factors on the horizontal one.
_ROWS = np.array([2.5, 4, 5.5, 7.5, 10, 14, 20])
_TILT_SINES = np.sin(np.radians([-3, 1, 4, 7, 10, 13, 16, 20, 24, 29, 35, 44]))
_COLUMN_FACTORS = np.geomspace(0.35, 2.8, 11)[:, None]
_SPANS = (1, 1, 0.5)  # the power of those factors in each round: two are coarse, and one is fine
_COLUMNS = (1.5, 96)  # the least and the most that a panel has
_PEAK_SPREAD_DB = 5.0  # about what its aperture gives
_PEAK_WORTH = 0.1  # locations' worth of evidence for a beam's peak so far, if none sees the beam
_FIRST_STEPS, _LATER_STEPS = 10, 6  # of the refinement: from the centroids, and from a close start


def learn_panel(fit: AntennaFit, stated: PlanarArray) -> AntennaFit:
    """Improve a fit, but for the values that are `stated` and so not NaN."""
    ways = [lambda: _searched(fit.with_array(blur=1.0), stated)]
    # The best single row is a poor start for several.
    if np.isnan(stated.tilt_sines).all() and not stands_in_one_row(stated):
        ways.insert(0, lambda: _searched(_afresh(fit, stated), stated))
    # The lobe's shape and the beams' widths stand in for each other, so they take turns.
    keep_widths = not np.isnan(stated.columns).all()
    shaped = with_best_lobe(best_of(together(*ways)), keep_widths)
    return with_best_lobe(refined(shaped, stated, _LATER_STEPS), keep_widths)


def stands_in_one_row(stated: PlanarArray) -> bool:
    """Whether the stated beams stand side by side: those of several rows would crowd together."""
    steps = np.diff(np.sort(np.arcsin(stated.sines)))
    return bool(len(steps) > 1 and steps.min() > 0.5 * np.median(steps) > 0)


def _afresh(fit: AntennaFit, stated: PlanarArray) -> AntennaFit:
    """With a panel that owes nothing to the fit's own array."""
    start = from_centroids(fit.weighted_by_line_of_sight(agreement=False))
    names = "sines", "columns", "rows", "peak_db"
    values = {name: _unless(getattr(stated, name), getattr(start.array, name)) for name in names}
    return replace(fit, array=refined(start.with_array(**values), stated, _FIRST_STEPS).array)


def _searched(fit: AntennaFit, stated: PlanarArray) -> AntennaFit:
    for span in _SPANS:
        if np.isnan(stated.rows + stated.tilt_sines).any():
            # At first, a vertical lobe that all beams share would pass for a change of level.
            level_db = fit.free_space_db if span == 1 else fit.level_db
            fit = _with_likely_rows(fit, stated, level_db.astype(np.float32))
        if np.isnan(stated.columns).any():
            fit = _with_likely_columns(fit, stated, _COLUMN_FACTORS**span)
    return refined(fit, stated, _LATER_STEPS)


def _with_likely_rows(fit: AntennaFit, stated: PlanarArray, level_db: Floats) -> AntennaFit:
    array, directions = fit.array, fit.directions[:, None]
    tilts, rows = (values.reshape(-1, 1) for values in np.meshgrid(_TILT_SINES, _ROWS))
    tilts, rows = np.r_[[[0.1]], tilts], np.r_[[[1.0]], rows]  # or one row, with no lobe
    if not np.isnan(stated.rows).all() or not np.isnan(stated.tilt_sines).all():
        tilts, rows = _unless(stated.tilt_sines, tilts), _unless(stated.rows, rows)
    lobes = replace(array, tilt_sines=tilts, rows=rows).vertical(directions[..., 2:])
    # Each lobe takes the peak that suits the locations where the beam is clearly the direct path.
    horizontal = array.horizontal(directions[..., 1:2])
    above_db = np.nan_to_num(fit.readings.power_db - level_db[:, None])[:, None] - to_db(horizontal)
    counts = (fit.weight[:, None] * fit.readings.known).astype(np.float32)
    weight = counts[:, None] * horizontal**2 * np.sqrt(lobes) + np.float32(1e-9)
    total_db = (weight * (above_db - to_db(lobes)).astype(np.float32)).sum(axis=0)
    peak_db = (total_db + _PEAK_WORTH * array.peak_db) / (weight.sum(axis=0) + _PEAK_WORTH)
    costs = fit.beam_costs(horizontal * lobes * to_linear(peak_db).astype(np.float32), level_db)
    deviation_db = peak_db - to_db(rows * array.columns)
    deviation_db -= np.median(array.peak_db - to_db(array.rows * array.columns))
    costs += 0.5 * (deviation_db / _PEAK_SPREAD_DB) ** 2
    tilts, log_rows, peak_db = (_likely(own, costs) for own in (tilts, np.log(rows), peak_db))
    return fit.with_array(tilt_sines=tilts, rows=np.exp(log_rows), peak_db=peak_db)


def _with_likely_columns(fit: AntennaFit, stated: PlanarArray, factors: Floats) -> AntennaFit:
    def scaled(factors: Floats) -> PlanarArray:
        factors = np.where(is_free, factors, 1)
        columns = np.where(is_free, (array.columns * factors).clip(*_COLUMNS), array.columns)
        # The same power over a narrower lobe has a higher peak, though the fit has part of that.
        return replace(array, columns=columns, peak_db=array.peak_db + 0.5 * to_db(factors))

    array, is_free = fit.array, np.isnan(stated.columns)
    costs = fit.beam_costs(replace(scaled(factors), patterns={}).gain(fit.directions[:, None]))
    return replace(fit, array=scaled(np.exp(_likely(np.log(factors), costs))))


def _likely(alternatives: Floats, costs: Floats) -> Floats:
    """(beams,) the posterior means of (K, beams or 1) alternatives, given (K, beams) costs."""
    return (softmax(-costs.astype(float) / CORRELATION, axis=0) * alternatives).sum(axis=0)


def _unless(stated: Floats, learned: Floats) -> Floats:
    return np.where(np.isnan(stated), learned, stated)
