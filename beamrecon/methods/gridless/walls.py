"""Reflecting walls, by a vote of the arrivals that the direct path leaves unexplained."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import permutations

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, uniform_filter1d
from scipy.optimize import minimize

from beamrecon.arrays import Bools, Floats, chunks, to_linear
from beamrecon.geometry import Source
from beamrecon.methods.gridless.arrivals import fit_arrivals, free_departures
from beamrecon.methods.gridless.pattern import Codebook
from beamrecon.methods.gridless.readings import Readings
from beamrecon.tiles import group_rows

_MOST_IMAGES = 10
_SINES = np.linspace(-1, 1, 513)
_PRECISION = 0.12  # of an arrival's sine, in lobes from peak to first null
_LEAST_SHARE = 0.5  # of the power on its own beams, for an arrival to count as seen
_SEEN_SHARE = 0.4  # of the locations before a wall that receive its reflection
_MISS = -0.15  # the most that one location counts against a wall, as walls are finite
_LEAST_VOTE = 10.0  # log odds; about the log of the number of walls tried
_DOUBLE_BONUS = 4.0  # far fewer pairs of known walls are tried than new walls
_THICKNESS = 0.1  # of a wall's distance, allowed for the error in it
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
        return (start + share[:, None] * (ends - start)) @ self._along

    def points(self, along: Floats) -> Floats:
        """(n, 2) the points at so many metres along the wall."""
        return self.offset * self.normal + along[:, None] * self._along

    @property
    def _along(self) -> Floats:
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
    readings: Readings, codebook: Codebook, source: Source, noise_db: float
) -> Reflections:
    """Take the wall, or pair of walls, with the most votes until none has enough."""
    xy, ballot = readings.xy, _Ballot(readings, codebook, source, noise_db)
    reach = source.distance(xy).max()
    angles = np.radians(np.arange(0, 360, 1.5))
    lines = np.stack(
        np.meshgrid(angles, reach * np.linspace(0.1, 1.05, 110) ** 2), axis=-1
    ).reshape(-1, 2)
    cells = None
    walls: list[Wall] = []
    images: list[Source] = []
    bounces = []
    while len(images) < _MOST_IMAGES and ballot.could_elect(_LEAST_VOTE - _DOUBLE_BONUS):
        if cells is None:
            cells = np.concatenate(
                [
                    ballot.cells(*_bounce(source, xy, lines[rows]))
                    for rows in chunks(len(lines), 512)
                ]
            )
        wall = _refine(ballot, source, xy, lines[ballot.count(cells).argmax()])
        options = [(wall.image_of(source), wall, 0.0)] + [
            (second.image_of(first.image_of(source)), second, _DOUBLE_BONUS)
            for first, second in permutations(walls, 2)
            if second.gap(first.image_of(source).position) > 0
        ]
        seen = [
            (last.gap(xy) > -_TOLERANCE) & (image.local(xy)[:, 0] > 0) for image, last, _ in options
        ]
        votes = [
            ballot.votes(image.sine(xy)) * lit
            for (image, _, _), lit in zip(options, seen, strict=True)
        ]
        totals = [vote.sum() + bonus for vote, (_, _, bonus) in zip(votes, options, strict=True)]
        best = int(np.argmax(totals))
        if totals[best] < _LEAST_VOTE:
            break
        image = options[best][0]
        images.append(image)
        if best == 0:
            walls.append(wall)
            bounces.append(wall.crossings(image.position, xy[votes[0] > 0]))
        ballot.withdraw(image.sine(xy), seen[best])
    return Reflections(walls, bounces, images)


class _Ballot:
    """For each location and sine: the log odds that a reflection leaves there."""

    def __init__(self, readings: Readings, codebook: Codebook, source: Source, noise_db: float):
        fit = fit_arrivals(readings, codebook, [source], noise_db, with_spectrum=True)
        departures, self._lobe = free_departures(codebook), 2 / codebook.elements
        self._direct = source.sine(readings.xy)
        # An arrival between two of the grid's sines is spread over its neighbours.
        strength = 3 * uniform_filter1d(fit.spectrum, 3, axis=1, mode="wrap")
        gain = codebook.gain(departures)
        share = strength * ((1 / to_linear(fit.fitted_db)) @ (gain**2).T) / gain.sum(axis=1)
        peaks = (strength == maximum_filter1d(strength, 5, axis=1, mode="wrap")) & (
            share > _LEAST_SHARE
        )
        self._rows, at = np.nonzero(peaks)
        beside = (at[:, None] + np.arange(-2, 3)) % len(departures)
        mass = fit.spectrum[self._rows[:, None], beside]
        self._sines = departures[at] + mass @ np.arange(-2, 3) / mass.sum(axis=1) * 2 / len(
            departures
        )
        self.withdraw(self._direct, np.ones(len(readings), bool), self._lobe / 2)

    def withdraw(self, sines: Floats, seen: Bools, within: float | None = None) -> None:
        """Take out the arrivals that (n,) sines explain, and count the rest again."""
        width = _PRECISION * self._lobe
        explained = seen[self._rows] & (
            _apart(self._sines, sines[self._rows]) < (within or 3 * width)
        )
        self._rows, self._sines = self._rows[~explained], self._sines[~explained]
        peaks = np.zeros((len(sines), len(_SINES)))
        np.add.at(
            peaks, self._rows, np.exp(-0.5 * (_apart(_SINES, self._sines[:, None]) / width) ** 2)
        )
        # A sine at which every location has arrivals is no evidence for one wall.
        chance = (
            gaussian_filter1d(peaks.mean(axis=0), 0.75 * self._lobe * len(_SINES) / 2, mode="wrap")
            + 0.01
        )
        odds = np.maximum(np.log(1 - _SEEN_SHARE + _SEEN_SHARE * peaks / chance), _MISS)
        odds[np.abs(_SINES - self._direct[:, None]) < self._lobe / 2] = 0
        self._odds = np.pad(odds, ((0, 0), (0, 1)))  # the last column is for "not lit"

    def could_elect(self, least: float) -> bool:
        """Whether enough arrivals are left for any wall to get `least`."""
        return bool(self._odds.max(axis=1).sum() >= least)

    def cells(self, sines: Floats, lit: Bools) -> np.ndarray:
        """Where (walls, n) sines fall in the table of odds."""
        column = np.where(lit, np.rint((sines + 1) / 2 * (len(_SINES) - 1)), len(_SINES))
        return (column + np.arange(len(self._odds)) * self._odds.shape[1]).astype(np.int32)

    def count(self, cells: np.ndarray) -> Floats:
        """(walls,) total votes."""
        table = self._odds.ravel()
        return np.concatenate(
            [table.take(cells[rows]).sum(axis=1) for rows in chunks(len(cells), 512)]
        )

    def votes(self, sines: Floats) -> Floats:
        """(n,) each location's vote, interpolated so that a wall can be refined smoothly."""
        place = np.clip((sines + 1) / 2, 0, 1 - 1e-9) * (len(_SINES) - 1)
        rows, left, share = np.arange(len(sines)), place.astype(int), place % 1
        return (1 - share) * self._odds[rows, left] + share * self._odds[rows, left + 1]


def _apart(first: Floats, second: Floats) -> Floats:
    """The distance between sines, which wrap around at ±1 as the pattern does."""
    return np.abs((first - second + 1) % 2 - 1)


def _bounce(source: Source, xy: Floats, lines: Floats) -> tuple[Floats, Bools]:
    """(walls, n) sines toward each location by way of each (angle, distance) line, and if lit."""
    ahead, across = source.local(xy).T
    cos, sin = np.cos(lines[:, :1]), np.sin(lines[:, :1])
    gap = lines[:, 1:] - ahead * cos - across * sin
    ahead, across = ahead + 2 * gap * cos, across + 2 * gap * sin
    sines = across / np.sqrt(ahead**2 + across**2 + source.height**2 + 1e-9)
    return sines, (gap > -_TOLERANCE) & (ahead > 0)


def _refine(ballot: _Ballot, source: Source, xy: Floats, line: Floats) -> Wall:
    def against(step: Floats) -> float:
        sines, lit = _bounce(source, xy, moved(step)[None])
        return -float(ballot.votes(sines[0]) @ lit[0])

    def moved(step: Floats) -> Floats:
        return np.array([line[0] + 0.02 * step[0], line[1] * np.exp(0.03 * step[1])])

    options = {"initial_simplex": [[0, 0], [1, 0], [0, 1]], "xatol": 1e-4, "fatol": 1e-6}
    angle, distance = moved(minimize(against, np.zeros(2), method="Nelder-Mead", options=options).x)
    normal = np.cos(angle) * source.boresight + np.sin(angle) * source.axis
    return Wall(normal, float(distance + source.position @ normal))
