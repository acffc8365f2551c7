"""The order of a finely spaced row, from how alike its beams are.

Where beams overlap heavily, a few locations leave each one's direction vague. But each beam is
then most like its two neighbours, so the shortest tour through the beams runs along the row. Beams
on either side of a lone location look alike too, so the tour is also charged for turning back.
"""

from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from beamrecon.core.arrays import Floats, Ints, evenly, to_linear
from beamrecon.methods.gridless.antenna.misfit import Fit
from beamrecon.methods.gridless.antenna.row import (
    best_of,
    sine_costs,
    with_best_aperture,
    with_best_spread,
)

_FEWEST_BEAMS = 12
_STEP_COST = 60.0  # of a usual step along the tour, against the misfit of the bearings
_STRAIGHTNESS = 0.4  # at a half, only turns would count and length not at all
_MOST_MOVES = 4096
_TURNS = np.radians([0, -15, 15, -30, 30])  # to try, where the site gives no boresight
_OVERLAPPING = 0.3  # a beam's distance to its likest, over that to a typical one


def chain_of(power_db: Floats) -> Ints | None:
    """The (n, beams) powers' columns in their order along the row; None if they hardly overlap."""
    if power_db.shape[1] < _FEWEST_BEAMS or (~np.isnan(power_db).any(axis=1)).sum() < 4:
        return None
    apart_db = _distances(power_db)
    if np.median(np.sort(apart_db, axis=1)[:, 1]) >= _OVERLAPPING * np.median(apart_db):
        return None
    distance = _distances(_amplitudes(power_db))
    # One more stop, as near to every beam as to any other, joins the two ends at no cost.
    closed = np.pad(distance, (1, 0), constant_values=distance.max())
    shortest = _untangled(_greedy_tour(closed), closed)[1:] - 1
    return _straightened(shortest, distance, np.zeros_like(distance))


def along_chain(fit: Fit, tour: Ints, facing_known: bool) -> Fit:
    """The beams evenly spaced along a tour, from the beam that best suits their rough sines."""
    place = np.linspace(-1, 1, len(tour))
    # The outermost beams of a wide row are alike, so its tour may start anywhere.
    seen = (fit.weight @ fit.array.gain(fit.directions)) ** 2 + 1e-9
    orders = (np.roll(tour, -cut) for cut in range(len(tour)))
    order = min(
        orders, key=lambda order: _robust_line(place, fit.array.sines[order], seen[order])[1]
    )
    place = place[np.argsort(order)]
    angles, options = np.arcsin(fit.array.sines), []
    for turn in _TURNS[: 1 if facing_known else None]:
        turned = replace(fit, source=fit.source.turned(turn))
        start, slope = _robust_line(place, np.sin(angles - turn), seen)[0]
        options.append(turned.with_array(sines=(start + slope * place).clip(-1, 1), blur=1.0))
    start, slope = _robust_line(place, angles, seen)[0]
    options.append(fit.with_array(sines=np.sin(start + slope * place), blur=1.0))
    fit = with_best_aperture(best_of(map(with_best_spread, options)))
    for _ in range(2):
        fit = with_best_spread(_reordered(fit))
    return with_best_aperture(fit)


def _amplitudes(power_db: Floats) -> Floats:
    """Relative to each location's strongest. In dB the weak beams' scatter would set the tour."""
    return to_linear((power_db - power_db.max(axis=1, keepdims=True)) / 2)


def _distances(values: Floats) -> Floats:
    """(beams, beams) how unlike each two are, at the locations that report them all."""
    columns = values[~np.isnan(values).any(axis=1)].T
    return cdist(columns, columns, "cityblock")


def _reordered(fit: Fit) -> Fit:
    """The same places, with stretches of the tour turned round where the bearings call for it."""
    order = np.argsort(fit.array.sines, kind="stable")
    places, distance = fit.array.sines[order], _distances(_amplitudes(fit.readings.power_db))
    distance *= _STEP_COST / (np.median(distance[order[:-1], order[1:]]) + 1e-9)
    tour = _straightened(order, distance, sine_costs(fit, places[:, None]))
    return fit.with_array(sines=places[np.argsort(tour)])


def _straightened(order: Ints, distance: Floats, costs: Floats) -> Ints:
    """Roll an order, or reverse a stretch, while that lowers its length, turns and `costs`.

    `costs` is (places, beams). Where a tour turns back, a beam is near to its next but one.
    """
    at = np.arange(len(order))

    def total(orders: Ints) -> Floats:
        steps, leaps = (distance[orders[:, :-k], orders[:, k:]].sum(axis=1) for k in (1, 2))
        return costs[at, orders].sum(axis=1) + steps - _STRAIGHTNESS * leaps

    first, last = (ends[:, None] for ends in np.triu_indices(len(order), 1))
    kept = evenly(len(first), _MOST_MOVES)
    reversals = np.where((at >= first[kept]) & (at <= last[kept]), (first + last)[kept] - at, at)
    moves = np.vstack([(at + at[:, None]) % len(order), reversals])  # the first changes nothing
    for _ in range(len(order)):
        totals = total(order[moves])
        if totals.min() > totals[0] - 1e-9:
            break
        order = order[moves[totals.argmin()]]
    return order


def _robust_line(x: Floats, y: Floats, weight: Floats) -> tuple[Floats, float]:
    """Intercept and slope by least absolute deviations, and the sum of those."""
    design, share = np.column_stack([np.ones(len(x)), x]), weight
    for _ in range(8):
        line = np.linalg.solve(design.T * share @ design + 1e-12 * np.eye(2), design.T * share @ y)
        share = weight / np.maximum(np.abs(y - design @ line), 0.02)
    return line, float(weight @ np.abs(y - design @ line))


def _greedy_tour(distance: Floats) -> Ints:
    """Each beam inserted where it lengthens the tour least, the most distant ones first."""
    tour, gap = [0], distance[0].copy()
    for _ in range(len(distance) - 1):
        gap[tour] = -1
        beam, following = int(gap.argmax()), np.roll(tour, -1)
        detour = distance[tour, beam] + distance[beam, following] - distance[tour, following]
        tour.insert(int(detour.argmin()) + 1, beam)
        gap = np.minimum(gap, distance[beam])
    return np.array(tour)


def _untangled(tour: Ints, distance: Floats) -> Ints:
    """2-opt: reverse the stretch that shortens the tour most, until none does."""
    for _ in range(10 * len(tour)):
        following = np.roll(tour, -1)
        steps = distance[tour, following]
        change = (
            distance[np.ix_(tour, tour)]
            + distance[np.ix_(following, following)]
            - steps
            - steps[:, None]
        )
        first, last = np.unravel_index(np.triu(change, 2).argmin(), change.shape)
        if last < first + 2 or change[first, last] > -1e-9:
            break
        tour[first + 1 : last + 1] = tour[last:first:-1].copy()
    return tour
