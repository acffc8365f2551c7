"""Generated streets, traced in three dimensions: sites on which no method was designed.

Rays leave the mast at random, bounce off the ground, walls and roofs, and leave their power in
each pixel that they cross at the receiver's height. The trace knows nothing of the antenna, so
one trace serves any number of them.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from beamrecon.core.arrays import Floats, Ints, chunks, to_db
from beamrecon.core.footprints import Footprints
from beamrecon.core.site import RECEIVER_HEIGHT_M

_BOUNCES = 4
_SCATTERED = 0.1  # of the rays that meet a wall, which leave it in a random direction
_FRESNEL_FLOOR = 0.15  # of the power, reflected head on; at grazing incidence all of it is
_LOSS_AT_ONE_METRE_DB = -43.3  # free space at 3.5 GHz
_FLATTEST = 0.01  # sine of the depression, near which most rays are needed to reach far pixels
_RAYS_AT_ONCE = 2**15


@dataclass(frozen=True, eq=False)
class Streets:
    """Box-shaped buildings on a square of flat ground.

    Attributes:
        size: The square's side in metres. It is centred on (0, 0).
        centres, half_sizes: (buildings, 2) metres.
        turns: (buildings,) radians, counter-clockwise.
        heights: (buildings,) metres.
    """

    size: float
    centres: Floats
    half_sizes: Floats
    turns: Floats
    heights: Floats

    @classmethod
    def generate(
        cls, seed: int, size: float = 240, blocks: int = 5, built: float = 0.65
    ) -> Streets:
        """A lattice of blocks, of which a share is `built` on. The middle one is always open."""
        rng, pitch = np.random.default_rng(seed), size / blocks
        steps = (np.arange(blocks) - (blocks - 1) / 2) * pitch
        centres = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
        centres = centres[
            (rng.random(len(centres)) < built) & (np.abs(centres).max(axis=1) > pitch * 0.6)
        ]
        count = len(centres)
        return cls(
            size,
            centres + rng.uniform(-0.05, 0.05, (count, 2)) * pitch,
            rng.uniform(0.25, 0.4, (count, 2)) * pitch,
            rng.normal(0, 0.08, count),
            rng.uniform(9, 26, count),
        )

    @property
    def outlines(self) -> Floats:
        """(buildings, 4, 2) corners in order."""
        corners = self.half_sizes[:, None] * np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]])
        turned = (corners @ [1, 1j]) * np.exp(1j * self.turns)[:, None]
        return self.centres[:, None] + np.stack([turned.real, turned.imag], axis=-1)

    @property
    def footprints(self) -> Footprints:
        """The buildings as a map would give them, with their heights."""
        import shapely

        return Footprints.of(shapely.polygons(self.outlines), self.heights)

    def trace(
        self, mast: tuple[float, float, float], pixel: float, rays: int, seed: int = 0
    ) -> RayMap:
        """The paths from a mast at (x, y, height above the ground) to pixels of so many metres."""
        rng = np.random.default_rng(seed)
        down = _FLATTEST ** rng.random(rays)  # log-uniform, with each ray's solid angle to match
        solid_angle = down * np.log(1 / _FLATTEST) * 2 * np.pi / rays
        bearing, level = rng.uniform(0, 2 * np.pi, rays), np.sqrt(1 - down**2)
        departures = np.column_stack([level * np.cos(bearing), level * np.sin(bearing), -down])
        found = [
            self._crossings(np.array(mast), departures, solid_angle, rows, rng)
            for rows in chunks(rays, _RAYS_AT_ONCE)
        ]
        ray, xy, flux = map(np.concatenate, zip(*found, strict=True))
        inside = np.abs(xy).max(axis=1) < self.size / 2
        squares, square = np.unique(np.floor(xy[inside] / pixel) @ [1, 1j], return_inverse=True)
        centres = (np.column_stack([squares.real, squares.imag]) + 0.5) * pixel
        used, column = np.unique(ray[inside], return_inverse=True)
        gains = csr_array((flux[inside] / pixel**2, (square, column)))
        return RayMap(centres, departures[used], gains)

    def _crossings(
        self,
        mast: Floats,
        departures: Floats,
        solid_angle: Floats,
        rows: slice,
        rng: np.random.Generator,
    ) -> tuple[Ints, Floats, Floats]:
        """Each crossing of the receiver's height: its ray, (x, y), and power density × area."""
        ray, heading, power = np.arange(rows.start, rows.stop), departures[rows], solid_angle[rows]
        at, found = np.tile(mast, (len(ray), 1)), []
        for _ in range(_BOUNCES + 1):
            length, normal = self._first_hit(at, heading)
            to_receiver = (RECEIVER_HEIGHT_M - at[:, 2]) / heading[:, 2]
            crosses = (to_receiver > 0) & (to_receiver < length)
            xy = at[crosses, :2] + to_receiver[crosses, None] * heading[crosses, :2]
            found.append(
                (ray[crosses], xy, (power / np.maximum(np.abs(heading[:, 2]), _FLATTEST))[crosses])
            )
            hits = length < 2 * self.size
            ray, at, heading, power = ray[hits], at[hits], heading[hits], power[hits]
            normal, at = normal[hits], at + length[hits, None] * heading
            head_on = -(heading * normal).sum(axis=1)
            power = power * (_FRESNEL_FLOOR + (1 - _FRESNEL_FLOOR) * (1 - head_on) ** 4)
            heading = heading + 2 * head_on[:, None] * normal
            scatters = (rng.random(len(ray)) < _SCATTERED) & (normal[:, 2] == 0)
            lambertian = normal[scatters] + _unit(rng.normal(size=(scatters.sum(), 3)))
            heading[scatters] = _unit(lambertian)
            at = at + 1e-3 * normal
        ray, xy, flux = map(np.concatenate, zip(*found, strict=True))
        return ray, xy, flux

    def _first_hit(self, at: Floats, heading: Floats) -> tuple[Floats, Floats]:
        """(rays,) metres to the nearest surface, ∞ for none, and (rays, 3) its normal."""
        length = np.where(heading[:, 2] < 0, -at[:, 2] / heading[:, 2], np.inf)
        normal = np.tile([0.0, 0.0, 1.0], (len(at), 1))
        boxes = zip(self.centres, self.half_sizes, self.turns, self.heights, strict=True)
        for centre, half, turn, height in boxes:
            cos, sin = np.cos(turn), np.sin(turn)
            axes = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
            start, step = axes @ (at - [*centre, height / 2]).T, axes @ heading.T
            to_faces = np.abs(np.array([*half, height / 2])[:, None] / step)
            enter, leave = -start / step - to_faces, -start / step + to_faces
            entry = enter.max(axis=0)
            hit = np.flatnonzero((entry > 0) & (entry < leave.min(axis=0)) & (entry < length))
            face = enter[:, hit].argmax(axis=0)
            length[hit], normal[hit] = entry[hit], -np.sign(step[face, hit])[:, None] * axes[face]
        return length, normal


@dataclass(frozen=True, eq=False)
class RayMap:
    """What reaches each pixel from one mast.

    Attributes:
        xy: (pixels, 2) the centres of the pixels that some ray reaches.
        departures: (rays, 3) unit vectors east, north and up.
        gains: (pixels, rays) path gain, relative to that at one metre.
    """

    xy: Floats
    departures: Floats
    gains: csr_array

    def power_db(self, antenna: Callable[[Floats], Floats]) -> Floats:
        """(pixels, beams) gain in dB, for an antenna that maps (k, 3) directions to (k, beams)."""
        by_ray = self.gains.tocsc()
        blocks = chunks(len(self.departures), _RAYS_AT_ONCE)
        total = np.sum(
            [by_ray[:, rays] @ antenna(self.departures[rays]) for rays in blocks], axis=0
        )
        return to_db(total) + _LOSS_AT_ONE_METRE_DB


def _unit(vectors: Floats) -> Floats:
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
