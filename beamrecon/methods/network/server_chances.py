"""Which cell serves a phone, and with what chance: by kriging each cell's share of a place's rows.

Away from the roads the kriging weights add up to less than 1. The cells' own maps share out the
rest.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.spatial import KDTree

from beamrecon.core.arrays import Floats, Ints, chunks, weighted_means, weighted_quantile
from beamrecon.core.threads import each
from beamrecon.methods.best_power import Beams
from beamrecon.methods.level.priors import PLANE
from beamrecon.methods.network.places import Places
from beamrecon.methods.network.served_field import (
    ONE_TILE,
    POINTS_AT_ONCE,
    SUPPORT,
    Servers,
    fitted_covariance,
    likelihood_patches,
    noise_shares,
)
from beamrecon.numerics.gaussian_process import Block, Measured
from beamrecon.numerics.tiles import Tiles, group_rows

_CANDIDATES = 4  # cells that are kept for each point
_SHARE_SCALE = 0.2  # a usual deviation of a cell's share over a district
_LEAST_SHARE = 0.005  # below which a kriged share is ripple
# Of a place's own shares, where it was measured. Over a half, so that a cell that was the only one
# heard there serves there, however briefly.
_OWN_WEIGHT = 0.55
_HANDOVER_DB = 4.0  # of lead that gives a cell e times the chance: hysteresis, and the map's error
# Of the chance that the kriging leaves: for the nearest place's cells, and for those of the maps.
# The rest is for a cell that the log never met.
_NEAREST_WEIGHT, _MAPS_WEIGHT = 0.25, 0.35
_REACH_RADII = 2.5  # of a usual cell's ground: so far from the roads, any cell's chance is halved


class ServerChances:
    """Fits on creation, to the places of a log whose (n, 2) locations are `xy`."""

    def __init__(self, places: Places, xy: Floats, cells: int) -> None:
        self._places, self._locations = places, KDTree(xy)
        self._rows = np.bincount(places.place, places.rows).astype(float)
        self._xy = np.column_stack(
            [weighted_means(c, places.place, places.rows) for c in places.xy.T]
        )
        self._shares = csr_array(
            (places.rows / self._rows[places.place], (places.place, places.cell)),
            (len(self._rows), cells),
        )
        blocks = [
            Block(
                self._xy[own],
                self._local_shares(own)[1],
                noise_shares(self._rows[own]),
                np.zeros((len(own), 0)),
            )
            for own in likelihood_patches(self._xy)
        ]
        self._covariance = fitted_covariance((PLANE, PLANE), blocks, _SHARE_SCALE)
        self._tiles = Tiles(self._xy, SUPPORT, ONE_TILE)
        radii_m = np.array(
            [np.sqrt(places.xy[own].var(0).sum()) for own in group_rows(places.cell)]
        )
        counts = np.unique(places.cell, return_counts=True)[1].astype(float)
        self._reach_m = _REACH_RADII * (weighted_quantile(radii_m, counts, 0.5) + places.size_m)

    def predict(self, xy: Floats, cell_maps: Sequence[tuple[int, Beams]]) -> Servers:
        """At (m, 2) points, given some cells' maps there, each with its place among the cells."""
        kriged = self._kriged(xy)
        total = kriged.sum(axis=1)
        gap_m, nearest = self._locations.query(xy)
        nearest_shares = self._shares[self._places.of_location[nearest]]
        left = np.maximum(1 - total, 0) + 1e-9
        chances = (
            _scaled(kriged, 1 / np.maximum(total, 1))
            + _scaled(nearest_shares, _NEAREST_WEIGHT * left)
            + _scaled(_by_power(cell_maps, kriged.shape), _MAPS_WEIGHT * left)
        )
        own = _OWN_WEIGHT * np.exp(-((2 * gap_m / self._places.size_m) ** 2))
        met = 1 / (1 + (gap_m / self._reach_m) ** 2)
        return _likeliest(_scaled(chances, (1 - own) * met) + _scaled(nearest_shares, own))

    def _local_shares(self, places: Ints) -> tuple[Ints, Floats]:
        """The cells that serve at some places, and their (places, those cells) shares."""
        shares = self._shares[places]
        cells = np.unique(shares.indices)
        return cells, shares[:, cells].toarray()

    def _kriged(self, xy: Floats) -> csr_array:
        """(m, cells), none below 0."""

        def of_tile(tile: tuple[Ints, Ints]) -> Sequence[tuple[Floats, Ints, Ints]]:
            support, rows = tile
            nodes, (cells, shares) = self._xy[support], self._local_shares(support)
            matrix = self._covariance.among(nodes, noise_shares(self._rows[support]))
            weights, found = Measured(matrix).weights(shares), []
            for own in (rows[piece] for piece in chunks(len(rows), POINTS_AT_ONCE)):
                short, long = (self._covariance.of_term(n, xy[own], nodes) for n in range(2))
                above = (short + long) @ weights - _LEAST_SHARE
                point, column = np.nonzero(above > 0)
                found.append((above[point, column], own[point], cells[column]))
            return found

        pieces = [piece for own in each(of_tile, self._tiles.cover(xy)) for piece in own]
        values, *indexes = map(np.concatenate, zip(*pieces, strict=True))
        return csr_array((values, tuple(indexes)), (len(xy), self._shares.shape[1]))


def _by_power(cell_maps: Sequence[tuple[int, Beams]], shape: tuple[int, int]) -> csr_array:
    """(m, cells) chances that add up to 1 wherever some cell has a map."""
    if not cell_maps:
        return csr_array(shape)
    point = np.concatenate([own.rows for _, own in cell_maps])
    cell = np.concatenate([np.full(len(own.rows), place) for place, own in cell_maps])
    power_db = np.concatenate([own.power_db.max(axis=1) for _, own in cell_maps])
    best_db = np.full(shape[0], -np.inf)
    np.maximum.at(best_db, point, power_db)
    odds = np.exp((power_db - best_db[point]) / _HANDOVER_DB)
    return csr_array((odds / np.bincount(point, odds)[point], (point, cell)), shape)


def _scaled(matrix: csr_array, factors: Floats) -> csr_array:
    return csr_array(matrix.multiply(factors[:, None]))


def _likeliest(chances: csr_array) -> Servers:
    entries = coo_array(chances)
    order = np.lexsort((-entries.data, entries.row))
    point = entries.row[order]
    rank = np.arange(len(point)) - np.searchsorted(point, point)
    is_kept, shape = rank < _CANDIDATES, (chances.shape[0], _CANDIDATES)
    servers = Servers(np.full(shape, -1), np.zeros(shape))
    for table, values in zip(servers, (entries.col, entries.data), strict=True):
        table[point[is_kept], rank[is_kept]] = values[order][is_kept]
    return servers
