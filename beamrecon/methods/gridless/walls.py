"""Reflecting walls, by a vote of the arrivals that the direct path leaves unexplained."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import permutations

import numpy as np
from scipy.optimize import minimize

from beamrecon.core.arrays import DB_PER_NEPER, Bools, Floats, chunks, to_linear
from beamrecon.core.grid import grid_points
from beamrecon.core.source import Source
from beamrecon.core.threads import each
from beamrecon.methods.gridless.arrivals import fit_arrivals
from beamrecon.methods.gridless.readings import Readings
from beamrecon.methods.gridless.wall_votes import WallVotes
from beamrecon.numerics.tiles import group_rows
from beamrecon.radio.array import PlanarArray

_MOST_IMAGES = 10
_WALLS_AT_ONCE = 512
# A wall's normal from the boresight, and its distance as a share of the farthest location's.
_TRIED_ANGLES, _TRIED_DISTANCES = (
    np.radians(np.arange(0, 360, 1.5)),
    np.linspace(0.1, 1.05, 110) ** 2,
)
_LEAST_VOTE = 10.0  # log odds; about the log of the number of walls tried
_DOUBLE_BONUS = 4.0  # far fewer pairs of known walls are tried than new walls
_THICKNESS = 0.1  # of a wall's distance, allowed for the error in it
_FITTING_STEPS = 3
_NUDGE, _VOTES_DOUBT = 1e-3, 0.03  # of an image's distance: for derivatives, and to damp a step
_OVERSHOOT = 1.5  # the other arrivals take up part of a misplaced wall's power, so steps fall short
_VOTES_KEPT = 0.8  # or the fit has strayed to other arrivals
_FEWEST_BOUNCES = 5
_TOLERANCE = 1.0  # m by which a location may seem to be behind a wall


@dataclass(frozen=True, eq=False)
class Wall:
    """The line normal · z = offset, with the station on its near side."""

    normal: Floats  # (2,)
    offset: float  # m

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


@dataclass(frozen=True, eq=False)
class Reflections:
    """What the vote found."""

    walls: list[Wall]
    bounces: list[Floats]  # metres along each wall at which its voters' rays meet it
    images: list[Source]  # of one bounce or two

    @classmethod
    def none(cls) -> Reflections:
        """No wall at all."""
        return cls([], [], [])

    def stretches(self, source: Source, in_view: Floats) -> Floats:
        """(k, 2, 2) the ends of each run of bounces that no (n, 2) location is seen through."""
        ends = []
        for wall, bounces in zip(self.walls, self.bounces, strict=True):
            behind = in_view[wall.gap(in_view) < -_THICKNESS * wall.gap(source.position)]
            openings = np.sort(wall.crossings(source.position, behind))
            for run in group_rows(np.searchsorted(openings, bounces)):
                if len(run) >= max(_FEWEST_BOUNCES, len(bounces) / 4):
                    ends.append(wall.points(np.quantile(bounces[run], [0.05, 0.95])))
        return np.reshape(ends, (-1, 2, 2))


def find_reflections(
    readings: Readings, array: PlanarArray, source: Source, noise_db: float
) -> Reflections:
    """Take the wall, or pair of walls, with the most votes until none has enough."""
    xy, found = readings.xy, Reflections.none()
    hough = WallVotes(readings, array, source, noise_db)
    if not hough.could_reach(_LEAST_VOTE):
        return found
    distances = source.distance(xy).max() * _TRIED_DISTANCES
    lines = grid_points(_TRIED_ANGLES, distances)
    cells = each(
        lambda rows: hough.cells(*_bounce(source, xy, lines[rows].astype(np.float32))),
        chunks(len(lines), _WALLS_AT_ONCE),
    )

    def tally(image: Source, last: Wall) -> tuple[Floats, Bools]:
        lit = (last.gap(xy) > -_TOLERANCE) & (image.local(xy)[:, 0] > 0)
        return hough.votes(image.sine(xy)) * lit, lit

    while len(found.images) < _MOST_IMAGES:
        wall = _refine(hough, source, xy, lines[np.concatenate(each(hough.count, cells)).argmax()])
        # Each is an image and the wall of its last bounce: the new wall's, then the double bounces.
        options = [(wall.image_of(source), wall)] + [
            (second.image_of(first.image_of(source)), second)
            for first, second in permutations(found.walls, 2)
            if second.gap(first.image_of(source).position) > 0
        ]
        totals = np.array([tally(*option)[0].sum() for option in options])
        totals[1:] += _DOUBLE_BONUS
        if totals.max() < _LEAST_VOTE:
            break
        image, last = options[totals.argmax()]
        if last is wall:
            moved = _fitted(wall, readings, array, [source, *found.images], noise_db)
            if tally(moved.image_of(source), moved)[0].sum() > _VOTES_KEPT * totals[0]:
                image, last, wall = moved.image_of(source), moved, moved
        votes, lit = tally(image, last)
        found.images.append(image)
        if last is wall:
            found.walls.append(wall)
            found.bounces.append(wall.crossings(image.position, xy[votes > 0]))
        hough.withdraw(image.sine(xy), lit)
    return found


def _bounce(source: Source, xy: Floats, lines: Floats) -> tuple[Floats, Bools]:
    """(walls, n) sines toward each location by way of each (angle, distance) line, and if lit."""
    ahead, across = source.local(xy).T.astype(lines.dtype)
    cos, sin = np.cos(lines[:, :1]), np.sin(lines[:, :1])
    gap = lines[:, 1:] - ahead * cos - across * sin
    ahead, across = ahead + 2 * gap * cos, across + 2 * gap * sin
    sines = across / np.sqrt(ahead**2 + across**2 + float(source.height) ** 2 + 1e-9)
    return sines, (gap > -_TOLERANCE) & (ahead > 0)


def _refine(hough: WallVotes, source: Source, xy: Floats, line: Floats) -> Wall:
    def against(step: Floats) -> float:
        sines, lit = _bounce(source, xy, moved(step)[None])
        return -float(hough.votes(sines[0]) @ lit[0])

    def moved(step: Floats) -> Floats:
        return np.array([line[0] + 0.02 * step[0], line[1] * np.exp(0.03 * step[1])])

    options = {"initial_simplex": [[0, 0], [1, 0], [0, 1]], "xatol": 1e-4, "fatol": 1e-6}
    angle, distance = moved(minimize(against, np.zeros(2), method="Nelder-Mead", options=options).x)
    normal = np.cos(angle) * source.boresight + np.sin(angle) * source.axis
    return Wall(normal, float(distance + source.position @ normal))


def _fitted(
    wall: Wall, readings: Readings, array: PlanarArray, known: list[Source], noise_db: float
) -> Wall:
    """The wall moved to fit the powers themselves, by Gauss–Newton steps on its image.

    Votes place a far wall only roughly, since they count a faint arrival as much as a clear one.
    """
    source, xy = known[0], readings.xy
    for _ in range(_FITTING_STEPS):
        image = wall.image_of(source)
        fit = fit_arrivals(readings, array, [*known, image], noise_db)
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
        weighted = slopes * readings.known / (noise_db**2 + residual**2 / 4 + 0.1)
        curvature = np.einsum("inb,jnb->ij", weighted, slopes)
        curvature += np.eye(2) * (_NUDGE / _VOTES_DOUBT) ** 2
        step = np.linalg.solve(curvature, np.einsum("inb,nb->i", weighted, residual))
        position = image.position + _OVERSHOOT * step @ nudges
        normal = (position - source.position) / np.linalg.norm(position - source.position)
        wall = Wall(normal, float((position + source.position) @ normal / 2))
    return wall
