"""Overlapping neighbourhoods, which keep dense solvers linear in the size of a survey."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.spatial import KDTree

from beamrecon.core.arrays import Floats, Ints


class Tiles:
    """Splits locations into compact groups, each with a margin of its nearest outsiders.

    A point belongs to the tile of its nearest location, so its value does not depend on which
    other points are asked for. Up to `whole_below` locations form a single tile.
    """

    def __init__(self, xy: Floats, support: int, whole_below: int) -> None:
        self._xy, self._support = xy, support
        self._tree = KDTree(xy)
        self.members = split(xy, len(xy) if len(xy) <= whole_below else support // 3)
        self._tile_of_location = label_rows(self.members)

    def support(self, tile: int) -> Ints:
        """The rows that a tile's solver sees: its own, and those nearest to any of them."""
        own = self.members[tile]
        if len(self.members) == 1:
            return own
        # Every member's nearest neighbour, then every second nearest, and so on.
        ranked = self._tree.query(self._xy[own], self._support // 2)[1].T.ravel()
        first_seen = np.unique(ranked, return_index=True)[1]
        return np.sort(ranked[np.sort(first_seen)[: self._support]])

    def tile_of(self, points: Floats) -> Ints:
        """(m,) the tile of each point."""
        if len(self.members) == 1:
            return np.zeros(len(points), int)
        return self._tile_of_location[self._tree.query(points)[1]]

    def visit_order(self, points: Floats) -> Ints:
        """An order of the points that keeps each tile's together."""
        return np.argsort(self.tile_of(points), kind="stable")

    def cover(self, points: Floats) -> Iterator[tuple[Ints, Ints]]:
        """For each tile that holds some of `points`: its support, and the rows of those points."""
        tile_of_point = self.tile_of(points)
        for rows in group_rows(tile_of_point):
            yield self.support(tile_of_point[rows[0]]), rows


def split(xy: Floats, size: int) -> list[Ints]:
    """Halve the locations across their longest extent until no group has more than `size`.

    The cuts follow the locations, not the axes, so they move and turn with a site.
    """
    pending: list[Ints] = [np.arange(len(xy))]
    groups = []
    while pending:
        rows = pending.pop()
        if len(rows) <= size:
            groups.append(np.sort(rows))
            continue
        centred = xy[rows] - xy[rows].mean(axis=0)
        along = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1]
        along *= np.copysign(1, (along**3).sum())  # an eigenvector's sign is arbitrary
        pending += np.array_split(rows[np.argsort(along, kind="stable")], 2)
    return groups


def label_rows(groups: Sequence[Ints]) -> Ints:
    """(n,) the number of the group that each row is in: the inverse of `group_rows`."""
    labels = np.empty(sum(map(len, groups)), int)
    for number, rows in enumerate(groups):
        labels[rows] = number
    return labels


def group_rows(labels: Ints) -> list[Ints]:
    """The rows of each distinct label, by ascending label."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1) if len(order) else []


def square_of(xy: Floats, size: float) -> tuple[Ints, Ints]:
    """The first row in each occupied square of a lattice, and (n,) each row's square."""
    column, row = np.floor((xy - xy.min(axis=0)) / size).T
    _, first, square = np.unique(column + 1j * row, return_index=True, return_inverse=True)
    return first, square
