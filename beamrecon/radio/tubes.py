"""From launched rays to the direct and reflected paths of any receiver.

Neighbouring rays with the same history form a tube: a wedge from one image of the mast, cut off by
two walls. A receiver in it gets the exact path of the image method. So the rays' spacing limits
only how well a shadow's edge is placed, and no path is counted twice.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from beamrecon.core.arrays import Bools, Floats, Ints, chunks
from beamrecon.radio.paths import Paths, expand_ranges, ramp
from beamrecon.radio.rays import Legs, Mast, ground_reflectance, launch_azimuth
from beamrecon.radio.walls import NO_WALL, Walls

EDGE_BLUR = 0.6  # m to each side of a tube's edge; about a Fresnel zone, or a footprint's error
_WIDEST_TUBE = 1 / 16  # of a turn, which keeps every tube convex
_PAIRS_AT_ONCE = 4_000_000  # of a point and a tube, were no tile to rule any out
_TILE_SIZES = (1024.0, 256.0, 64.0, 16.0, 4.0)  # m; each a multiple of the next


class Receptions(NamedTuple):
    """p paths, and what else is known of each.

    Attributes:
        paths: The paths.
        leg: (p,) the last leg, from which `Legs.parent` leads back to the mast.
        length: (p,) metres in plan.
        share: (p,) how much of it counts: 1 well inside its tube, and ½ on a shadow's edge.
    """

    paths: Paths
    leg: Ints
    length: Floats
    share: Floats


class Tubes:
    """The ray tubes of one launch.

    Args:
        legs: What `launch` gave.
        walls: The walls, mast and number of rays that it was given.
        mast: See `walls`.
        rays: See `walls`.
    """

    def __init__(self, legs: Legs, walls: Walls, mast: Mast, rays: int) -> None:
        self._height, self._rays = mast.height, rays
        # Many legs only fly over a roof or a street, and come down to no receiver.
        lands = np.maximum(legs.shortest, legs.start) < np.minimum(legs.longest, legs.end)
        rows = np.flatnonzero(lands)
        self._leg = rows[np.lexsort((legs.ray[rows], legs.end_wall[rows], legs.history[rows]))]
        legs = legs.select(self._leg)
        self._gain, self._shortest, self._longest = legs.gain, legs.shortest, legs.longest

        opens = legs.ray % max(int(rays * _WIDEST_TUBE), 1) == 0
        opens[:1] = True
        opens[1:] |= (np.diff(legs.ray) != 1) | (np.diff(legs.end_wall) != 0)
        opens[1:] |= legs.history[1:] != legs.history[:-1]
        self._first = np.flatnonzero(opens)
        self._count = np.diff(self._first, append=len(opens))
        head = legs.select(self._first)
        self._ray, self._reflections = head.ray, head.reflections
        self._near = np.minimum.reduceat(np.maximum(legs.shortest, 0), self._first)
        self._far = np.maximum.reduceat(legs.longest, self._first)

        # A tube's own axes: `ahead` along its first ray, `aside` toward its later rays.
        self._image, self._ahead = head.image.T.copy(), head.direction.T.copy()
        self._handedness = 1.0 - 2 * (head.reflections % 2)
        half = np.pi / rays
        last = (2 * self._count - 1) * half
        zero = np.zeros(len(last))
        # (4, 3, tubes): inside, a · ahead + b · aside + c ≥ 0 for both edges and both walls.
        self._sides = np.array(
            [
                [zero + np.sin(half), zero + np.cos(half), zero + EDGE_BLUR],
                [np.sin(last), -np.cos(last), zero + EDGE_BLUR],
                self._wall_side(walls, head.start_wall, head.start, 1),
                self._wall_side(walls, head.end_wall, head.end, -1),
            ]
        )

    def _wall_side(self, walls: Walls, wall: Ints, distance: Floats, sign: int) -> Floats:
        """(3, tubes) the half plane beyond each wall if `sign` is 1, or before it if −1."""
        side = np.zeros((3, len(wall)))
        real = wall != NO_WALL
        (nx, ny), (ux, uy) = walls.normal[wall[real]].T, self._ahead[:, real]
        ahead, aside = nx * ux + ny * uy, (ny * ux - nx * uy) * self._handedness[real]
        side[:, real] = sign * np.sign(ahead) * np.array([ahead, aside, -ahead * distance[real]])
        return side

    def receptions(self, xy: Floats) -> Receptions:
        """The direct and reflected paths to (n, 2) points."""
        receiver, tube = self._pairs(xy)
        ahead, aside = self._local(xy[receiver, 0], xy[receiver, 1], tube)
        length = np.maximum(np.sqrt(ahead**2 + aside**2), 1e-3)
        spacing = 2 * np.pi / self._rays
        place = np.arctan2(aside, ahead) / spacing  # in rays from the tube's first
        count = self._count[tube]
        row = self._first[tube] + np.clip(np.rint(place), 0, count - 1).astype(int)
        # The shares of tubes that lie side by side add up to 1.
        blur = np.minimum(EDGE_BLUR / length, 0.5) / spacing
        share = ramp((place + 0.5) / blur) - ramp((place + 0.5 - count) / blur)
        shortest = self._shortest[row]
        share *= np.where(shortest > 0, ramp((length - shortest) / EDGE_BLUR), 1)
        share *= ramp((self._longest[row] - length) / EDGE_BLUR)
        squared = length**2 + self._height**2
        # Every path has a twin by way of the ground. Their fading averages out, so powers add.
        twin = ground_reflectance(self._height / np.sqrt(squared))
        paths = Paths(
            receiver,
            self._reflections[tube],
            launch_azimuth(self._ray[tube] + place, self._rays),
            np.arctan2(self._height, length),
            share * self._gain[row] * (1 + twin) / squared,
        )
        kept = np.flatnonzero(share > 0)
        return Receptions(paths.select(kept), self._leg[row[kept]], length[kept], share[kept])

    def _local(self, x: Floats, y: Floats, tube: Ints) -> tuple[Floats, Floats]:
        x, y = x - self._image[0][tube], y - self._image[1][tube]
        ux, uy = self._ahead[0][tube], self._ahead[1][tube]
        return x * ux + y * uy, (y * ux - x * uy) * self._handedness[tube]

    def _touches(self, x: Floats, y: Floats, tube: Ints, radius: Floats) -> Bools:
        """Whether discs may overlap their tubes. For a radius of 0, whether points are in them."""
        ahead, aside = self._local(x, y, tube)
        length = np.sqrt(ahead**2 + aside**2)
        touches = length + radius + EDGE_BLUR > self._near[tube]
        touches &= length - radius - EDGE_BLUR < self._far[tube]
        for a, b, c in self._sides:
            touches &= a[tube] * ahead + b[tube] * aside + c[tube] + radius >= 0
        return touches

    def _pairs(self, xy: Floats) -> tuple[Ints, Ints]:
        """Every point with every tube that holds it, found by descending through nested tiles."""
        keys = np.concatenate([np.floor(xy / size).T for size in _TILE_SIZES])
        order = np.lexsort(keys[::-1])
        x, y = xy[order].T.copy()
        changes = np.diff(keys[:, order], axis=1, prepend=np.nan) != 0
        levels = [np.flatnonzero(opens) for opens in np.logical_or.accumulate(changes)[1::2]]
        # A level that hardly groups the points costs more than it saves.
        levels = [starts for starts in levels if 2 * len(starts) < len(xy)] + [np.arange(len(xy))]
        tiers, above = [], np.zeros(1, int)
        for starts in levels:
            (x0, y0), (x1, y1) = (
                (extreme.reduceat(x, starts), extreme.reduceat(y, starts))
                for extreme in (np.minimum, np.maximum)
            )
            children = np.searchsorted(starts, np.append(above, len(xy)))
            tiers.append((children, (x0 + x1) / 2, (y0 + y1) / 2, np.hypot(x1 - x0, y1 - y0) / 2))
            above = starts

        points, tubes = [order[:0]], [order[:0]]
        for part in chunks(len(self._first), _PAIRS_AT_ONCE // max(len(xy), 1)):
            tube = np.arange(part.start, part.stop)
            tile = np.zeros(len(tube), int)
            for children, middle_x, middle_y, radius in tiers:
                pair, tile = expand_ranges(children[tile], np.diff(children)[tile])
                kept = self._touches(middle_x[tile], middle_y[tile], tube[pair], radius[tile])
                tile, tube = tile[kept], tube[pair[kept]]
            points.append(order[tile])
            tubes.append(tube)
        return np.concatenate(points), np.concatenate(tubes)
