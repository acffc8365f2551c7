"""Reflecting walls, by a vote of the paths that the direct one leaves unexplained.

A wall's path leaves the mast's mirror image: the image method of ray tracing.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from beamrecon.core.arrays import DB_PER_NEPER, Bools, Floats, chunks, to_linear
from beamrecon.core.grid import grid_points
from beamrecon.core.source import Source
from beamrecon.core.threads import each
from beamrecon.methods.gridless.propagation.multipath import fit_paths
from beamrecon.methods.gridless.propagation.wall_votes import WallVotes
from beamrecon.methods.gridless.readings import Readings
from beamrecon.numerics.tiles import group_rows
from beamrecon.radio.array import PlanarArray

_MOST_WALLS = 10  # which bounds the time; a street has two
_WALLS_AT_ONCE = 512  # which bounds the memory
_TRIED_ANGLES = np.radians(np.arange(0, 360, 1.5))  # of a wall's normal, from the boresight
_TRIED_DISTANCES = np.linspace(0.1, 1.05, 110) ** 2  # as shares of the farthest location's
_LEAST_VOTE = 10.0  # log odds; about the log of the number of walls tried
_FITTING_STEPS = 3  # after which a wall hardly moves
_NUDGE, _VOTES_ERROR = 1e-3, 0.03  # of an image's distance: for derivatives, and to damp a step
_OVERSHOOT = 1.5  # the other paths take up part of a misplaced wall's power, so steps fall short
_VOTES_KEPT = 0.8  # of its votes, or else the fit has strayed to other paths
_THICKNESS = 0.1  # of a wall's distance, allowed for the error in it
_FEWEST_BOUNCES, _LEAST_BOUNCE_SHARE = 5, 0.25  # for a stretch of wall to be drawn
_TOLERANCE = 1.0  # m by which a location may seem to be behind a wall
_DRAWN_QUANTILES = (0.05, 0.95)  # of a stretch's bounces, whose outermost may be strays


@dataclass(frozen=True, eq=False)
class Wall:
    """The line normal · z = offset, with the station on its near side."""

    normal: Floats  # (2,)
    offset: float  # m
    # Metres along it at which the paths that voted for it bounce.
    bounces: Floats = field(default_factory=lambda: np.zeros(0))

    def gap(self, xy: Floats) -> Floats:
        """Metres before the wall."""
        return self.offset - xy @ self.normal

    def crossings(self, start: Floats, ends: Floats) -> Floats:
        """(n,) metres along the wall at which the lines from a point to (n, 2) others meet it."""
        share = self.gap(start) / (self.gap(start) - self.gap(ends))
        return (start + share[:, None] * (ends - start)) @ self.along

    def points(self, along: Floats) -> Floats:
        """(n, 2) the points at so many metres along the wall."""
        return self.offset * self.normal + along[:, None] * self.along

    @property
    def along(self) -> Floats:
        """(2,) its direction."""
        return np.array([-self.normal[1], self.normal[0]])

    def image_of(self, source: Source) -> Source:
        """The source as mirrored in this wall."""
        return source.mirrored_to(source.position + 2 * self.gap(source.position) * self.normal)

    def stretches(self, source: Source, in_line_of_sight: Floats) -> list[Floats]:
        """The (2, 2) ends of each run of bounces that none of (n, 2) locations is seen through."""
        is_behind = self.gap(in_line_of_sight) < -_THICKNESS * self.gap(source.position)
        openings = np.sort(self.crossings(source.position, in_line_of_sight[is_behind]))
        return [
            self.points(np.quantile(self.bounces[run], _DRAWN_QUANTILES))
            for run in group_rows(np.searchsorted(openings, self.bounces))
            if len(run) >= max(_FEWEST_BOUNCES, _LEAST_BOUNCE_SHARE * len(self.bounces))
        ]


def find_walls(
    readings: Readings, array: PlanarArray, source: Source, noise_db: float
) -> list[Wall]:
    """Take the wall with the most votes until none has enough."""
    xy, walls, hough = readings.xy, list[Wall](), WallVotes(readings, array, source, noise_db)
    if not hough.could_reach(_LEAST_VOTE):
        return walls
    lines = grid_points(_TRIED_ANGLES, source.distance(xy).max() * _TRIED_DISTANCES)
    entries = each(
        lambda rows: hough.entries(*_bounce(source, xy, lines[rows].astype(np.float32))),
        chunks(len(lines), _WALLS_AT_ONCE),
    )

    def tally(wall: Wall) -> tuple[Floats, Bools]:
        image = wall.image_of(source)
        is_lit = (wall.gap(xy) > -_TOLERANCE) & (image.local(xy)[:, 0] > 0)
        return hough.votes(image.sine(xy)) * is_lit, is_lit

    while len(walls) < _MOST_WALLS:
        best = np.concatenate(each(hough.count, entries)).argmax()
        wall = _wall_along(source, *lines[best])
        if (total := tally(wall)[0].sum()) < _LEAST_VOTE:
            break
        known = [source, *(own.image_of(source) for own in walls)]
        moved = _fitted(wall, readings, array, known, noise_db)
        wall = moved if tally(moved)[0].sum() > _VOTES_KEPT * total else wall
        (votes, is_lit), image = tally(wall), wall.image_of(source)
        walls.append(replace(wall, bounces=wall.crossings(image.position, xy[votes > 0])))
        hough.withdraw(image.sine(xy), is_lit)
    return walls


def _bounce(source: Source, xy: Floats, lines: Floats) -> tuple[Floats, Bools]:
    """(walls, n) sines toward each location by way of each (angle, distance) line, and if lit."""
    ahead, across = source.local(xy).T.astype(lines.dtype)
    cos, sin = np.cos(lines[:, :1]), np.sin(lines[:, :1])
    gap = lines[:, 1:] - ahead * cos - across * sin
    ahead, across = ahead + 2 * gap * cos, across + 2 * gap * sin
    sines = across / np.sqrt(ahead**2 + across**2 + float(source.height) ** 2 + 1e-9)
    return sines, (gap > -_TOLERANCE) & (ahead > 0)


def _wall_along(source: Source, angle: float, distance: float) -> Wall:
    normal = np.cos(angle) * source.boresight + np.sin(angle) * source.axis
    return Wall(normal, float(distance + source.position @ normal))


def _fitted(
    wall: Wall, readings: Readings, array: PlanarArray, known: list[Source], noise_db: float
) -> Wall:
    """The wall moved to fit the powers themselves, by Gauss–Newton steps on its image.

    Votes place a far wall only roughly, since they count a faint path as much as a clear one.
    """
    source, xy = known[0], readings.xy
    for _ in range(_FITTING_STEPS):
        image = wall.image_of(source)
        fit = fit_paths(readings, array, [*known, image], noise_db)
        share = fit.amplitudes[:, -1:] * to_linear(-fit.fitted_db) * (wall.gap(xy) > 0)[:, None]
        nudges = (
            _NUDGE * source.distance(image.position[None]) * np.array([wall.normal, wall.along])
        )
        now, *nudged = (
            array.gain(source.mirrored_to(image.position + nudge).direction(xy))
            for nudge in (0, *nudges)
        )
        slopes = (np.array(nudged) - now) * share * DB_PER_NEPER  # (2, n, beams) dB for a nudge
        residual = np.nan_to_num(readings.power_db - fit.fitted_db)
        # Weights under a heavy-tailed law, which stay finite for a survey with no noise.
        weighted = slopes * readings.known / (noise_db**2 + residual**2 / 4 + 0.1)
        curvature = np.einsum("inb,jnb->ij", weighted, slopes)
        curvature += np.eye(2) * (_NUDGE / _VOTES_ERROR) ** 2
        step = np.linalg.solve(curvature, np.einsum("inb,nb->i", weighted, residual))
        position = image.position + _OVERSHOOT * step @ nudges
        normal = (position - source.position) / np.linalg.norm(position - source.position)
        wall = Wall(normal, float((position + source.position) @ normal / 2))
    return wall
