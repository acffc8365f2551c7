"""Overlapping neighbourhoods, which keep dense solvers linear in the size of a survey."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.spatial import KDTree

from beamrecon.core.arrays import Floats, Ints, middle_rows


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
        self._supports: dict[int, Ints] = {}

    def support(self, tile: int) -> Ints:
        """The rows that a tile's solver sees: its own, then the others, the nearest first."""
        own = self.members[tile]
        if len(self.members) == 1:
            return own
        if tile not in self._supports:
            self._supports[tile] = self._nearest_to(own)
        return self._supports[tile]

    def _nearest_to(self, own: Ints) -> Ints:
        """Every member's nearest neighbour, then every second nearest, and so on."""
        for ranks in (self._support // 5, self._support // 2):  # the fewer are nearly always enough
            ranked = self._tree.query(self._xy[own], ranks)[1].T.ravel()
            first_seen = np.unique(ranked, return_index=True)[1]
            if len(first_seen) >= self._support:
                break
        return ranked[np.sort(first_seen)[: self._support]]

    def tile_of(self, points: Floats) -> Ints:
        """(m,) the tile of each point."""
        if len(self.members) == 1:
            return np.zeros(len(points), int)
        return self._tile_of_location[self._tree.query(points)[1]]

    def visit_order(self, points: Floats) -> Ints:
        """An order of the points that keeps each tile's together, and neighbours within it."""
        return np.lexsort((_place_on_z_curve(points), self.tile_of(points)))

    def assign(self, points: Floats) -> list[tuple[int, Ints]]:
        """Each tile that holds some of `points`, with the rows of those points."""
        tile_of_point = self.tile_of(points)
        return [(int(tile_of_point[rows[0]]), rows) for rows in group_rows(tile_of_point)]

    def cover(self, points: Floats) -> Iterator[tuple[Ints, Ints]]:
        """The same, with each tile's support in place of its number."""
        return ((self.support(tile), rows) for tile, rows in self.assign(points))


def _place_on_z_curve(points: Floats) -> Ints:
    """(m,) how far along a curve that fills the plane of their first two coordinates they lie."""
    if not len(points):
        return np.zeros(0, int)
    offsets = points[:, :2] - points[:, :2].min(axis=0)
    squares = (offsets * ((2**16 - 1) / (offsets.max() or 1))).astype(np.int64)
    for span, mask in ((8, 0x00FF00FF), (4, 0x0F0F0F0F), (2, 0x33333333), (1, 0x55555555)):
        squares = (squares | squares << span) & mask  # spreads the bits out, to interleave them
    return squares[:, 0] | squares[:, -1] << 1


def split(xy: Floats, size: int) -> list[Ints]:
    """Halve the locations across their longest extent until no group has more than `size`.

    The cuts follow the locations, not the axes, so they move and turn with a site.
    """
    rows, sizes = np.arange(len(xy)), np.array([len(xy)])  # `rows` lists each group's in turn
    while sizes.max() > size:
        starts, group = np.cumsum(sizes) - sizes, np.repeat(np.arange(len(sizes)), sizes)
        centred = xy[rows] - (np.add.reduceat(xy[rows], starts) / sizes[:, None])[group]
        scatter = [np.add.reduceat(centred * column[:, None], starts) for column in centred.T]
        longest = np.linalg.eigh(np.stack(scatter, axis=1))[1][..., -1]
        along = np.einsum("nd,nd->n", centred, longest[group])
        # An eigenvector's sign is arbitrary, so the skew sets it.
        along *= np.copysign(1, np.add.reduceat(along * along * along, starts))[group]
        rows = rows[np.lexsort((along, group))]
        second = np.where(sizes > size, sizes // 2, 0)
        sizes = np.column_stack([sizes - second, second]).ravel()
        sizes = sizes[sizes > 0]
    rows = rows[np.lexsort((rows, np.repeat(np.arange(len(sizes)), sizes)))]
    return list(reversed(np.split(rows, np.cumsum(sizes)[:-1])))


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


def spread_out(xy: Floats, most: int) -> Ints:
    """The rows of at most so many of (n, 2) locations, each from a patch of its own."""
    if len(xy) <= most:
        return np.arange(len(xy))
    return np.sort(middle_rows(xy, label_rows(split(xy, -(-len(xy) // most)))))
