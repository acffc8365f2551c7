"""Which surveyed locations resemble a point, and what their paths would give there.

They are those that share its region in many trees of a forest. Cuts in azimuth and distance make
wedges, which is the shape of a shadow, so counting trees averages over the shadows that fit.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from beamrecon.core.arrays import Floats, chunks, to_db
from beamrecon.core.source import Source
from beamrecon.core.threads import each
from beamrecon.methods.gridless.antenna.installed import Antenna
from beamrecon.methods.gridless.propagation.multipath import FittedPaths
from beamrecon.methods.gridless.propagation.shadows import Shadows
from beamrecon.methods.gridless.propagation.transport import Transport
from beamrecon.methods.gridless.propagation.walls import Wall
from beamrecon.methods.hold_out import HoldOut
from beamrecon.numerics.forest import Forest

_STRIP_DIRECTIONS = np.arange(8) * np.pi / 8  # radians, for streets that run any way
_FAINT = 0.003  # share of a location's power below which a path no longer sets it apart
_PATH_WEIGHT = 0.3  # dB of level that a dB of one path's share counts for
_DETRENDING = 0.7  # of the trend, taken off the levels; the rest keeps similar locations close
_TARGETS = 8  # principal axes that the forest explains; more only cost time
_POINTS_AT_ONCE = 2**12  # which bounds the memory


class Similar(NamedTuple):
    """Means over the locations that resemble each of m points.

    Attributes:
        shadowing_db: (m,) of their levels above the trend.
        power_db, variance: (m, beams) of their paths, as carried to the point.
        by_line_of_sight_db, by_line_of_sight_variance: The same, with the locations weighted to
            have a line of sight as often as the point is likely to.
    """

    shadowing_db: Floats
    power_db: Floats
    variance: Floats
    by_line_of_sight_db: Floats
    by_line_of_sight_variance: Floats


class SimilarLocations:
    """A forest over the ground as a mast sees it, by itself and in its walls."""

    def __init__(
        self, source: Source, walls: Sequence[Wall], shadows: Shadows, transport: Transport
    ) -> None:
        self._source, self._walls, self._shadows, self._transport = (
            source,
            walls,
            shadows,
            transport,
        )

    def fit(
        self,
        xy: Floats,
        paths: FittedPaths,
        level_db: Floats,
        trend_db: Floats,
        hold_outs: Sequence[HoldOut],
    ) -> None:
        """From n locations, their paths, their (n,) levels, and the trend of those."""
        self._shadowing_db = level_db - trend_db
        targets = _targets(paths, level_db - _DETRENDING * trend_db)
        self._forest = Forest(self._features(xy), targets, [own.blocks for own in hold_outs])

    def __call__(self, xy: Floats, antenna: Antenna, hold_out: HoldOut | None) -> Similar:
        """At any points, or at the validation rows of a hold-out, each without its block."""

        def at(rows: slice) -> Similar:
            if hold_out is None:
                weights = self._forest.weights(self._features(xy[rows]))
                blocked = self._shadows.chance(xy[rows])
            else:
                own, blocks = hold_out.rows[rows], hold_out.blocks
                weights = self._forest.held_out_weights(own, blocks)
                blocked = self._shadows.held_out_chance(own, blocks, hold_out.among is None)
            both = [weights, self._shadows.reweigh(weights, blocked)]
            mean_db, variance = self._transport(xy[rows], both, antenna)
            shadowing_db = weights @ self._shadowing_db
            return Similar(shadowing_db, mean_db[0], variance[0], mean_db[1], variance[1])

        parts = each(at, chunks(len(xy), _POINTS_AT_ONCE))
        return Similar(*map(np.concatenate, zip(*parts, strict=True)))

    def _features(self, xy: Floats) -> Floats:
        """(m, F) what the forest may cut along. A repeated column is tried more often."""
        azimuth, distance = self._source.azimuth(xy), self._source.distance(xy)
        strips = self._source.local(xy) @ [np.cos(_STRIP_DIRECTIONS), np.sin(_STRIP_DIRECTIONS)]
        gaps = [wall.gap(xy) for wall in self._walls]
        images = [wall.image_of(self._source).azimuth(xy) for wall in self._walls]
        return np.column_stack([*[azimuth] * 3, *[distance] * 2, strips, *gaps, *images])


def _targets(paths: FittedPaths, level_db: Floats) -> Floats:
    """(n, D) what makes locations alike: their level, and their paths' shares of the power."""
    total = (paths.amplitudes.sum(axis=1) + paths.others.max(axis=1))[:, None]
    known = to_db(paths.amplitudes / total + _FAINT) * _PATH_WEIGHT
    others = to_db(paths.others / total + _FAINT) / np.sqrt(paths.others.shape[1])
    targets = np.column_stack([level_db, known, others])
    targets -= targets.mean(axis=0)
    return targets @ np.linalg.eigh(targets.T @ targets)[1][:, -_TARGETS:]
