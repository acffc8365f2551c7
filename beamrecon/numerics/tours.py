"""Putting items in a row, so that each is next to those most like it: seriation."""

import numpy as np

from beamrecon.core.arrays import Floats, Ints, evenly

_STRAIGHTNESS = 0.4  # at a half, only turns would count and length not at all
_MOST_MOVES = 4096  # tried in a round, which bounds the time


def shortest_path(distance: Floats) -> Ints:
    """A short way through all items, from their (n, n) distances."""
    # One more stop, as near to every item as to any other, joins the two ends at no cost.
    closed = np.pad(distance, (1, 0), constant_values=distance.max())
    return _untangled(_greedy_tour(closed), closed)[1:] - 1


def straightened(order: Ints, distance: Floats, costs: Floats) -> Ints:
    """Roll an order, or reverse a stretch, while that lowers its length, turns and `costs`.

    `costs` is (places, items). Where a tour turns back, a item is near to its next but one.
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


def _greedy_tour(distance: Floats) -> Ints:
    """Each item inserted where it lengthens the tour least, the most distant ones first."""
    tour, gap = [0], distance[0].copy()
    for _ in range(len(distance) - 1):
        gap[tour] = -1
        item, following = int(gap.argmax()), np.roll(tour, -1)
        detour = distance[tour, item] + distance[item, following] - distance[tour, following]
        tour.insert(int(detour.argmin()) + 1, item)
        gap = np.minimum(gap, distance[item])
    return np.array(tour)


def _untangled(tour: Ints, distance: Floats) -> Ints:
    """2-opt (Croes, 1958): reverse the stretch that shortens the tour most, until none does."""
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
