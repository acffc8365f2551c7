"""Holding locations out at the gaps that a map really has.

A drive's samples are metres apart, while most of its map is tens of metres from any of them. So
locations are held out in blocks of several sizes, and each error is booked with its gap.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from beamrecon.core.arrays import Floats, Ints, evenly
from beamrecon.numerics.ordinary_kriging import WHOLE_BELOW, OrdinaryKriging
from beamrecon.numerics.tiles import group_rows, label_rows, split

_FINE_BLOCKS, _LARGEST_FINE_BLOCK = 400, 8  # the close samples of a drive share their fading
_COARSE_BLOCKS = 8  # each as wide as a hole that a drive leaves
_MOST_ROWS, _ROWS_TOGETHER = 1000, 64  # to validate on, in patches that share a kriging tile
_BEYOND = (1.0, 3.0)  # times the last knot: where held-out errors stop telling of a gap
_KNOTS = (0.15, 0.5, 0.85)  # quantiles of the gaps, at which whatever depends on the gap is learned
_MIDDLE_FROM = 12 * _COARSE_BLOCKS  # locations: with fewer, a middle size is much like the others
_LEAST_GAP_M = 1e-3  # keeps the logarithm finite


@dataclass(frozen=True, eq=False)
class HoldOut:
    """One size of block.

    Attributes:
        blocks: (n,) each location's block.
        rows: The validation rows: the locations that are predicted, each without its block.
        among: The locations that serve to predict them, or None for all that are near.
        gaps: (rows,) metres to the nearest that serves.
    """

    blocks: Ints
    rows: Ints
    among: Ints | None
    gaps: Floats

    def at_rows(self, xy: Floats, rows: Ints) -> HoldOut:
        """The finest hold-out of (n, 2) locations, with other validation rows."""
        return _fine(xy, self.blocks, rows)

    def kriged(self, model: OrdinaryKriging) -> tuple[Floats, Floats]:
        """A model's (rows, columns) estimates and variances, each without its block."""
        return model.held_out(self.blocks, self.rows, self.among)


def hold_outs(xy: Floats) -> list[HoldOut]:
    """Hold-outs of (n, 2) locations, from single ones or nearly, to an eighth of the survey."""
    count = len(xy)
    blocks, rows = finest_blocks(xy), np.arange(count)
    if count > _MOST_ROWS:
        patches = sorted(split(xy, _ROWS_TOGETHER), key=min)
        rows = np.concatenate(
            [patches[n] for n in evenly(len(patches), _MOST_ROWS // len(patches[0]))]
        )
    found = [_fine(xy, blocks, rows)]
    among = evenly(count, WHOLE_BELOW)
    middle = round(np.sqrt(min(count, WHOLE_BELOW) * _COARSE_BLOCKS))
    for number in (middle, _COARSE_BLOCKS) if count > _MIDDLE_FROM else (_COARSE_BLOCKS,):
        if count >= 2 * number:
            blocks = compact_blocks(xy, -(-count // number))
            found.append(HoldOut(blocks, among, among, held_out_gaps(xy[among], blocks[among])))
    return found


def _fine(xy: Floats, blocks: Ints, rows: Ints) -> HoldOut:
    distance, nearest = KDTree(xy).query(xy[rows], np.bincount(blocks).max() + 1)
    gaps = np.where(blocks[nearest] == blocks[rows, None], np.inf, distance).min(axis=1)
    return HoldOut(blocks, rows, None, gaps)


def finest_blocks(xy: Floats) -> Ints:
    """(n,) the blocks of the finest hold-out."""
    return compact_blocks(xy, int(np.clip(len(xy) // _FINE_BLOCKS, 1, _LARGEST_FINE_BLOCK)))


def compact_blocks(xy: Floats, size: int) -> Ints:
    """(n,) blocks of at most `size` neighbours, numbered in the locations' order."""
    return np.arange(len(xy)) if size == 1 else label_rows(sorted(split(xy, size), key=min))


def held_out_gaps(xy: Floats, blocks: Ints) -> Floats:
    """(n,) metres from each location to the nearest in another block."""
    gaps = np.empty(len(xy))
    for rows in group_rows(blocks):
        gaps[rows] = KDTree(xy[blocks != blocks[rows[0]]]).query(xy[rows])[0]
    return gaps


class GapScale:
    """Places any gap among the held-out ones, for values that are learned at a few knots."""

    def __init__(self, gaps: Floats) -> None:
        apart = 1e-3 * np.arange(len(_KNOTS))  # so that they rise even if all gaps are equal
        self._knots = np.quantile(np.log(gaps + _LEAST_GAP_M), _KNOTS) + apart

    def shares(self, gaps: Floats) -> Floats:
        """(knots, m) weights that interpolate between the knots, and hold beyond the outer ones."""
        return np.array(
            [
                np.interp(np.log(gaps + _LEAST_GAP_M), self._knots, one)
                for one in np.eye(len(_KNOTS))
            ]
        )

    def beyond(self, gaps: Floats) -> Floats:
        """(m,) from 0 at the last knot, to 1 for gaps that no held-out location comes near."""
        return np.interp(np.log(gaps + _LEAST_GAP_M) - self._knots[-1], np.log(_BEYOND), (0, 1))
