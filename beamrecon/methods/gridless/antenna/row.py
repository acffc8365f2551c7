"""One row of equal beams, numbered in any order."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment, minimize_scalar

from beamrecon.core.arrays import Floats, median_of_known, to_db, to_linear
from beamrecon.methods.gridless.antenna.misfit import AntennaFit
from beamrecon.radio.array import PlanarArray, half_power_product

# In half wavelengths: those of a first search, some 1.4 times apart, and then every likely one.
_ROUGH_APERTURES = np.array([2, 3, 4.5, 6.5, 9, 13, 18, 26, 36, 52])
_APERTURES = np.r_[1.5, np.arange(2, 33), np.geomspace(34, 256, 20)]
_TAPERS, _BLURS = (0.0, 0.15, 0.3, 0.5, 0.75), (0.0, 0.15, 0.5, 1.0)  # tried, over their range
_SINES_PER_LOBE = 4  # from peak to first null, in a search over all directions
_FEWEST_SINES, _MOST_SINES = 32, 256  # in that search: 4° apart, and what bounds its time
_PLACED = 4.0  # by which a beam's cost must rise a lobe away, for its direction to be certain
_FRACTION_PENALTY = 3.0  # the cost that an aperture must save, if it is not a whole number
_WIDEST_STEP = 1.1  # between neighbouring beams, in lobes from peak to null: more leaves holes
_FEWEST_ON_A_LATTICE = 5  # certain beams; fewer would fall on some lattice by chance
_SHARP_BLUR, _SMOOTH_FROM = 0.1, 0.4  # a blur that leaves the nulls, and one that hides them
# How far an aperture is searched, in e-folds: round a rough one, round a fitted one, and to polish
# it where the nulls are hidden and where they show.
_ROUGH_SPAN, _FITTED_SPAN, _SMOOTH_SPAN, _SHARP_SPAN = 0.6, 0.3, 0.15, 0.04
_APERTURE_FACTORS = np.array([[0.7], [0.85], [1], [1.2], [1.4]])  # to the next rough ones
# Trials, which bound the time: of sharp apertures, of sines within a lobe, and of lattices' starts.
_SHARP_TRIALS, _NEARBY_TRIALS, _RUN_TRIALS = 12, 11, 25
_POLISH_PRECISION = 50  # parts of the span; a finer step is lost in the noise
_RATE_STEP = 0.05  # cycles across the certain beams, between the lattices that are tried
_END_SLACK, _MOST_PLACES_A_BEAM = 0.3, 8  # of a lattice: steps past its end, and how fine it may be
# For the first guess: dB below its bound for an unheard beam, the highest median beam and the null
# floor below that median, the span of sines of a usual sector, and the weight of a null.
_UNHEARD_DB, _HIGHEST_MEDIAN_DB, _BELOW_MEDIAN_DB, _SECTOR_SINES, _NULL_WEIGHT = 6, -3, 2, 1.5, 0.03


def best_of(fits: Iterable[AntennaFit]) -> AntennaFit:
    """The fit of least cost."""
    return min(fits, key=lambda fit: fit.cost)


def polished(
    fit: AntennaFit, moved: Callable[[AntennaFit, float], AntennaFit], span: float
) -> AntennaFit:
    """The best of `moved(fit, step)` for steps within ± `span`."""
    options = {"xatol": span / _POLISH_PRECISION}
    step = minimize_scalar(lambda s: moved(fit, s).cost, bounds=(-span, span), options=options).x
    return best_of([fit, moved(fit, float(step))])


def with_best_aperture(fit: AntennaFit) -> AntennaFit:
    """For beams whose directions are known, the aperture that they share, and the lobe's shape."""
    step = float(np.median(np.diff(np.sort(fit.array.sines))))
    rough = best_of(fit.with_aperture(n, blur=1.0) for n in _plausible(_ROUGH_APERTURES, fit, step))
    # Side lobes make the cost ripple with the aperture, so every whole one nearby is tried.
    near = _plausible(_apertures_near(rough, _ROUGH_SPAN), fit, step)
    sharp = best_of(fit.with_aperture(n, blur=_SHARP_BLUR) for n in near)
    return with_best_lobe(best_of([rough, sharp]))


def with_best_lobe(fit: AntennaFit, keep_widths: bool = False) -> AntennaFit:
    """Polish the taper, the blur of the side lobes, and a common factor on the apertures."""

    def tapered(taper: float) -> AntennaFit:
        # A taper widens the main lobe, so the aperture may have been fitted too small.
        growth = half_power_product(taper) / half_power_product(fit.array.taper)
        # One row has no vertical lobe, so several must stay over one.
        rows = np.where(fit.array.rows > 1, np.maximum(fit.array.rows * growth, 1.01), 1)
        return fit.with_array(taper=taper, columns=fit.array.columns * growth, rows=rows)

    def wider(fit: AntennaFit, step: float) -> AntennaFit:
        return fit.with_aperture(fit.array.columns * np.exp(step))

    if fit.readings.is_censored:  # no side lobe shows
        return fit if keep_widths else polished(fit, wider, _SMOOTH_SPAN)
    options = [tapered(taper) for taper in _TAPERS]
    if not keep_widths:
        options += [fit.with_array(taper=taper) for taper in _TAPERS]
    fit = best_of(options)
    if not keep_widths:
        # A whole aperture that fits is kept: a hair off, it would move every deep null.
        free = polished(fit, wider, _SMOOTH_SPAN if fit.array.blur > _SMOOTH_FROM else _SHARP_SPAN)
        fit = free if free.cost < fit.cost - _FRACTION_PENALTY else fit
    return best_of(fit.with_array(blur=blur) for blur in _BLURS)


def learn_row(start: AntennaFit) -> AntennaFit:
    """Every beam's direction and their common aperture, from nothing."""
    fit = _first_guess(start)
    for _ in range(2):
        fit = with_best_sines(fit)
        scaled = fit.array.columns * _APERTURE_FACTORS
        fit = best_of(fit.with_aperture(columns) for columns in scaled)
        fit = fit.weighted_by_line_of_sight(agreement=True).rescaled()
    # If the side lobes are those of a real uniform row, they place each beam far better.
    near = _apertures_near(fit, _FITTED_SPAN)
    rippled = (
        fit.with_aperture(n, blur=_SHARP_BLUR) for n in near[:: len(near) // _SHARP_TRIALS + 1]
    )
    sharp = best_of(with_best_sines(option, levels=fit, nearby=True) for option in rippled)
    fit = with_best_lobe(best_of([fit, with_best_sines(sharp)]))
    return with_best_sines(with_best_sines(fit), nearby=True)


def with_best_sines(
    fit: AntennaFit, levels: AntennaFit | None = None, nearby: bool = False
) -> AntennaFit:
    """Turn each beam to where it fits best: anywhere, or within half a lobe of where it is."""
    array = fit.array
    if nearby:
        sines: Floats = array.sines + np.linspace(-1, 1, _NEARBY_TRIALS)[:, None] / array.columns
    else:
        sines = _all_sines(array.columns.max())[:, None]
    costs = sine_costs(fit, sines, levels)
    best = np.take_along_axis(np.broadcast_to(sines, costs.shape), costs.argmin(axis=0)[None], 0)
    return fit.with_array(sines=best[0].clip(-1, 1))


def sine_costs(fit: AntennaFit, sines: Floats, levels: AntennaFit | None = None) -> Floats:
    """(K, beams) each beam's cost at K alternative sines, with the locations' `levels` held."""
    array, directions = fit.array, fit.directions[:, None]
    is_row = not (array.has_rows or np.ptp(array.columns) or np.ptp(array.peak_db))
    if is_row and sines.shape[1] == 1:  # then one lobe serves all beams
        array = array.select(np.zeros(1, int))
    gains = replace(array, sines=sines).horizontal(directions[..., 1:2])
    gains *= array.vertical(directions[..., 2:]) * to_linear(array.peak_db).astype(np.float32)
    # Beams point where the users are, which settles those that no location sees.
    return (levels or fit).beam_costs(gains) + 0.5 * sines**2


def on_lattice(fit: AntennaFit) -> AntennaFit | None:
    """The beams on an even lattice of sines or of angles, one to a place, if some are certain.

    That also places the beams that no location sees, since few places are left for them.
    """
    sines, lobe = _all_sines(fit.array.aperture), 2 / fit.array.aperture
    costs = sine_costs(fit, sines[:, None])
    away = np.abs(sines[:, None] - fit.array.sines) > lobe / 2
    is_certain = np.where(away, costs, np.inf).min(axis=0) > costs.min(axis=0) + _PLACED
    if is_certain.sum() < _FEWEST_ON_A_LATTICE:
        return None
    options = []
    for forth, back, end in ((np.asarray, np.asarray, 1.0), (np.arcsin, np.sin, np.pi / 2)):
        for places in _lattices(forth(fit.array.sines[is_certain]), len(is_certain), end):
            options.append(_assigned(fit, back(places)))
    return best_of(options) if options else None


def _lattices(certain: Floats, beams: int, end: float) -> list[Floats]:
    """Even places between ± `end`: those that the certain beams fall on, and their mean spacing."""
    span = np.ptp(certain)
    if span == 0:
        return []
    # In cycles for each unit: the beams must all fit, and must cover the certain ones.
    rates = np.arange(
        (beams - 1) / (2 * end), (1 + _RATE_STEP) * (beams - 1) / span, _RATE_STEP / span
    )
    phasors = np.exp(2j * np.pi * rates[:, None] * certain).mean(axis=1)
    starts = [(certain.min(), span / (beams - 1))]
    if len(rates):
        best = np.abs(phasors).argmax()
        starts.append((np.angle(phasors[best]) / (2 * np.pi * rates[best]), 1 / rates[best]))
    lattices = []
    for origin, step in starts:
        first, last = (
            np.ceil((-end - origin) / step - _END_SLACK),
            np.floor((end - origin) / step + _END_SLACK),
        )
        if beams <= last - first + 1 <= _MOST_PLACES_A_BEAM * beams:
            lattices.append((origin + step * np.arange(first, last + 1)).clip(-end, end))
    return lattices


def _assigned(fit: AntennaFit, places: Floats) -> AntennaFit:
    """Each beam on a place of its own, in the unbroken run of places that costs least."""
    costs, beams = sine_costs(fit, places[:, None]).T, len(fit.array.sines)

    def assign(first: int) -> tuple[float, Floats]:
        pairs = linear_sum_assignment(costs[:, first : first + beams])
        return float(costs[:, first:][pairs].sum()), places[first + pairs[1]]

    # The run lies about the beams, so only those near their middle are tried.
    middle = int(np.searchsorted(places, np.median(fit.array.sines))) - beams // 2
    firsts = np.unique(
        np.clip(
            middle + np.linspace(-beams / 3, beams / 3, _RUN_TRIALS).round(), 0, len(places) - beams
        )
    )
    sines = min(map(assign, firsts.astype(int)), key=lambda pair: pair[0])[1]
    # Beams that were never heard fit their places in any order, so rounding would pick one.
    is_unheard = ~fit.readings.known.any(axis=0)
    sines[is_unheard] = np.sort(sines[is_unheard])
    return with_best_spread(fit.with_array(sines=sines))


def with_best_spread(fit: AntennaFit) -> AntennaFit:
    """Polish a shift and a stretch that all the beams' sines share."""

    def shifted(fit: AntennaFit, step: float) -> AntennaFit:
        return fit.with_array(sines=(fit.array.sines + step).clip(-1, 1))

    def stretched(fit: AntennaFit, step: float) -> AntennaFit:
        centre = np.median(fit.directions[:, 1])
        return fit.with_array(
            sines=(centre + (fit.array.sines - centre) * np.exp(step)).clip(-1, 1)
        )

    # Steps that move no beam by over a quarter of a lobe, in a fan whose sines reach ±0.5.
    lobe = 2 / fit.array.aperture
    return polished(polished(fit, shifted, lobe / 4), stretched, lobe / 2)


def _apertures_near(fit: AntennaFit, log_span: float) -> Floats:
    away = np.abs(np.log(_APERTURES / fit.array.aperture))
    return _APERTURES[away <= max(log_span, away.min())]


def _plausible(apertures: Floats, fit: AntennaFit, step: float) -> Floats:
    """Lobes that suit so many beams `step` apart, if the survey could not show otherwise.

    Reports of the strongest beams fit needles too, since all else is only known to be weak.
    """
    if not fit.readings.is_censored:
        return apertures
    return apertures[apertures <= max(2 * _WIDEST_STEP / (step + 1e-9), apertures[0])]


def _all_sines(aperture: float) -> Floats:
    count = int(np.clip(_SINES_PER_LOBE * aperture, _FEWEST_SINES, _MOST_SINES))
    return (np.arange(count) + 0.5) * 2 / count - 1


def _first_guess(start: AntennaFit) -> AntennaFit:
    """Each beam where it is nearest to being the strongest, at the aperture that explains most."""
    readings, across = start.readings, start.directions[:, 1]
    best_db = np.nanmax(readings.power_db, axis=1)
    below_db = np.where(
        np.isinf(readings.bound_db), readings.power_db, readings.bound_db - _UNHEARD_DB
    )
    below_db = below_db - best_db[:, None]
    counted = ~np.isnan(below_db)
    weight = counted * start.weight[:, None]
    null_floor = to_linear(
        np.minimum(median_of_known(below_db), _HIGHEST_MEDIAN_DB) - _BELOW_MEDIAN_DB
    )[:, None]
    options = []
    for aperture in _plausible(_ROUGH_APERTURES, start, _SECTOR_SINES / counted.shape[1]):
        sines = _all_sines(aperture / 2)
        lobes = PlanarArray.row(sines, aperture, blur=1.0).horizontal(across[:, None])
        model_db = to_db(lobes * (1 - null_floor) + null_floor)
        # Squared misfits, weighted by how strong the model is: (sines, beams) by three products.
        strength, values = np.sqrt(lobes + _NULL_WEIGHT), np.nan_to_num(below_db)
        squares = (strength * model_db**2).T @ weight - 2 * (strength * model_db).T @ (
            weight * values
        )
        squares += strength.T @ (weight * values**2)
        plain = (model_db**2).T @ weight - 2 * model_db.T @ (weight * values)
        best = (
            squares / (strength.T @ weight + 1e-9) + plain / (weight.sum(axis=0) + 1e-9)
        ).argmin(axis=0)
        row = replace(start, array=PlanarArray.row(sines[best], aperture, blur=1.0))
        options.append(row.with_aperture(aperture))
    return best_of(options)
