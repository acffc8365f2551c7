"""Beams that each have their own direction, tilt, widths and gain.

Each value is searched on a grid, for all beams at once, and then all are refined together.
The beams of a row share their tilt and widths, so a beam's prior is what the others chose.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.special import softmax

from beamrecon.core.arrays import Floats, to_db, to_linear
from beamrecon.core.threads import each, together
from beamrecon.methods.gridless.antenna.misfit import CORRELATION, AntennaFit
from beamrecon.methods.gridless.antenna.refinement import from_centroids, refined
from beamrecon.methods.gridless.antenna.row import best_of, with_best_lobe, with_best_sines
from beamrecon.radio.array import PlanarArray

# What is searched: apertures in half wavelengths, tilts, and changes of a beam's peak.
_COLUMNS: Floats = np.geomspace(1.5, 96, 37)
_ROWS = np.array([2.5, 4, 5.5, 7.5, 10, 14, 20])
_TILT_SINES = np.sin(np.radians([-3, 1, 4, 7, 10, 13, 16, 20, 24, 29, 35, 44]))
_PEAK_STEPS_DB = np.linspace(-6, 6, 13)
_PEAK_SPREAD_DB = 2.5  # about what its aperture gives
_CONCENTRATION = 0.5  # beams' worth of prior for a value that no other beam has
_ROUNDS = 4  # of the search: two coarse and two fine
# Of the refinement: from a start that is still rough, between two rival starts, and at the end.
_FIRST_STEPS, _RIVAL_STEPS, _LAST_STEPS = 10, 5, 6
_PEAK_WORTH = 0.1  # locations' worth of evidence for a beam's peak so far, if none sees the beam
_COARSE_FACTORS, _FINE_FACTORS = (0.25, 2.5), (0.7, 1.4)  # on the apertures so far, to search in
_STATED_PEAK_SPREAD_DB = 0.5  # a data sheet's precision
_REFERENCE_QUANTILE = 0.75  # of the peaks, which is 0 dB: the levels take up any common gain
_POOLING_ROUNDS = 8  # after which the beams' choices have settled


def learn_panel(fit: AntennaFit, stated: PlanarArray) -> AntennaFit:
    """Improve a fit, but for the values that are `stated` and so not NaN."""
    ways = [lambda: refined(_searched(fit, stated), stated, _LAST_STEPS)]
    if np.isnan(stated.tilt_sines).all() and not stands_in_one_row(stated):
        ways.append(lambda: replace(_afresh(fit, stated), line_of_sight=fit.line_of_sight))
    return with_best_lobe(best_of(together(*ways)), keep_widths=not np.isnan(stated.columns).all())


def stands_in_one_row(stated: PlanarArray) -> bool:
    """Whether the stated beams stand side by side: those of several rows would crowd together."""
    steps = np.diff(np.sort(np.arcsin(stated.sines)))
    return bool(len(steps) > 1 and steps.min() > 0.5 * np.median(steps) > 0)


def _afresh(fit: AntennaFit, stated: PlanarArray) -> AntennaFit:
    """A panel that owes nothing to the best single row, which is a poor start for several."""

    def as_stated(fit: AntennaFit) -> AntennaFit:
        names = "sines", "columns", "rows", "peak_db"
        values = {name: _unless(getattr(stated, name), getattr(fit.array, name)) for name in names}
        return fit.with_array(**values)

    fit = refined(
        as_stated(from_centroids(fit.weighted_by_line_of_sight(agreement=False))),
        stated,
        _FIRST_STEPS,
    )
    turned = as_stated(with_best_sines(fit.weighted_by_line_of_sight(agreement=True)))
    starts = turned, _with_best_rows(turned, stated)
    fit = best_of(each(lambda start: refined(start, stated, _RIVAL_STEPS), starts))
    return refined(as_stated(with_best_lobe(fit)), stated, _LAST_STEPS)


def _searched(fit: AntennaFit, stated: PlanarArray) -> AntennaFit:
    sharp = fit.array.blur
    fit = fit.with_array(blur=1.0)
    for done in range(_ROUNDS):
        if np.isnan(stated.rows + stated.tilt_sines).any():
            fit = _with_best_rows(fit.in_free_space() if done < _ROUNDS - 1 else fit, stated)
            fit = replace(fit, held_db=None)
        if np.isnan(stated.sines).any():
            sines = with_best_sines(fit, nearby=done % 2 == 1).array.sines
            fit = fit.with_array(sines=_unless(stated.sines, sines))
        if np.isnan(stated.columns).any():
            fit = _with_best_columns(fit, stated, fine=done >= 2)
        fit = _with_best_peaks(fit, stated)
        if done == 1:
            fit = with_best_lobe(fit.with_array(blur=max(sharp, 0.5)), keep_widths=True)
    return with_best_lobe(fit, keep_widths=not np.isnan(stated.columns).all())


def _with_best_rows(fit: AntennaFit, stated: PlanarArray) -> AntennaFit:
    array, directions = fit.array, fit.directions[:, None]
    tilts, rows = (values.reshape(-1, 1) for values in np.meshgrid(_TILT_SINES, _ROWS))
    tilts, rows = np.r_[[[0.1]], tilts], np.r_[[[1.0]], rows]  # or one row, with no lobe
    if not np.isnan(stated.rows).all() or not np.isnan(stated.tilt_sines).all():
        tilts, rows = _unless(stated.tilt_sines, tilts), _unless(stated.rows, rows)
    lobes = replace(array, tilt_sines=tilts, rows=rows).vertical(directions[..., 2:])
    # Each lobe takes the peak that suits the locations where the beam is clearly the direct path.
    horizontal = array.horizontal(directions[..., 1:2])
    level_db = fit.level_db if fit.held_db is None else fit.held_db
    above_db = np.nan_to_num(fit.readings.power_db - level_db[:, None])[:, None] - to_db(horizontal)
    counts = (fit.weight[:, None] * fit.readings.known).astype(np.float32)
    weight = counts[:, None] * horizontal**2 * np.sqrt(lobes) + np.float32(1e-9)
    peak_db = (weight * (above_db - to_db(lobes)).astype(np.float32)).sum(
        axis=0
    ) + _PEAK_WORTH * array.peak_db
    peak_db /= weight.sum(axis=0) + _PEAK_WORTH
    costs = fit.beam_costs(horizontal * lobes * to_linear(peak_db).astype(np.float32))
    deviation_db = peak_db - to_db(rows * array.columns)
    deviation_db -= np.median(array.peak_db - to_db(array.rows * array.columns))
    best = _pooled_choice(costs + 0.5 * (deviation_db / (2 * _PEAK_SPREAD_DB)) ** 2)
    return fit.with_array(
        tilt_sines=_pick(tilts, best), rows=_pick(rows, best), peak_db=_pick(peak_db, best)
    )


def _with_best_columns(fit: AntennaFit, stated: PlanarArray, fine: bool) -> AntennaFit:
    array, directions = fit.array, fit.directions[:, None]
    usual = np.quantile(array.columns, [0, 1]) * (_FINE_FACTORS if fine else _COARSE_FACTORS)
    steps = _COLUMNS[:: 1 if fine else 2]
    columns = steps[(steps >= usual[0]) & (steps <= usual[1]), None]
    if not len(columns):
        return fit
    # The same power over a narrower lobe has a higher peak, though the fit has found part of that.
    peak_db = array.peak_db + 0.5 * to_db(columns / array.columns)
    lobes = replace(array, columns=columns).horizontal(directions[..., 1:2])
    lobes *= array.vertical(directions[..., 2:]) * to_linear(peak_db).astype(np.float32)
    best = _pooled_choice(fit.beam_costs(lobes))
    is_free = np.isnan(stated.columns)
    return fit.with_array(
        columns=np.where(is_free, _pick(columns, best), array.columns),
        peak_db=np.where(is_free, _pick(peak_db, best), array.peak_db),
    )


def _with_best_peaks(fit: AntennaFit, stated: PlanarArray) -> AntennaFit:
    array = fit.array
    gain = fit.gain_of(array).astype(np.float32)
    costs = fit.beam_costs(gain[:, None] * to_linear(_PEAK_STEPS_DB[:, None]).astype(np.float32))
    expected_db = _unless(stated.peak_db, to_db(array.rows * array.columns))
    deviation_db = array.peak_db - expected_db
    deviation_db = deviation_db - np.median(deviation_db) + _PEAK_STEPS_DB[:, None]
    spread_db = np.where(np.isnan(stated.peak_db), _PEAK_SPREAD_DB, _STATED_PEAK_SPREAD_DB)
    chance = softmax(-costs / CORRELATION - 0.5 * (deviation_db / spread_db) ** 2, axis=0)
    peak_db = array.peak_db + _PEAK_STEPS_DB @ chance
    return fit.with_array(peak_db=peak_db - np.quantile(peak_db, _REFERENCE_QUANTILE))


def _pooled_choice(costs: Floats) -> np.ndarray:
    """(beams,) the best of K alternatives, given (K, beams) costs and the other beams' choices."""
    evidence = -costs.astype(float) / CORRELATION
    chance = softmax(evidence, axis=0)
    for _ in range(_POOLING_ROUNDS):
        others = chance.sum(axis=1, keepdims=True) - chance
        chance = softmax(evidence + np.log(others.clip(0) + _CONCENTRATION / len(costs)), axis=0)
    return chance.argmax(axis=0)


def _pick(alternatives: Floats, best: np.ndarray) -> Floats:
    """(beams,) each beam's `best` of (K, beams or 1) alternatives."""
    return np.broadcast_to(alternatives, (len(alternatives), len(best)))[best, np.arange(len(best))]


def _unless(stated: Floats, learned: Floats) -> Floats:
    return np.where(np.isnan(stated), learned, stated)
