"""The true power of every beam along every path of a scene."""

from functools import lru_cache

import numpy as np
from scipy.special import diric

from beamrecon.core.arrays import Bools, Floats, add_powers, to_db
from beamrecon.core.errors import require_choice
from beamrecon.simulation.blockage import crossing, meets_building, passes_through
from beamrecon.simulation.scene import Scene


def beam_gain(sine_offset: Floats, elements: int, spacing: float = 0.5) -> Floats:
    """|Σₙ exp(j 2π spacing n (sin θ − sin φ))|², which peaks at elements².

    >>> beam_gain(np.array([0.0, 0.125]), 16).round(6).tolist()
    [256.0, 0.0]
    """
    return (elements * diric(2 * np.pi * spacing * sine_offset, elements)) ** 2


def blocked_paths(scene: Scene, xy: Floats) -> list[Bools]:
    """(n,) for the direct path and then each wall's: whether it is blocked at each point.

    A reflection is traced along its two real legs, which is the same as testing the line from
    the mirror station against the buildings and their images. One that misses its wall is blocked.
    """
    station, *images = (source.position for source in scene.sources.values())
    blocked = [_obstructed(scene, station, xy)]
    for image, wall in zip(images, scene.walls, strict=True):
        share = crossing(image, xy, np.array(wall))
        bounce = image + np.nan_to_num(share)[:, None] * (xy - image)
        legs = _obstructed(scene, station, bounce) | _obstructed(scene, bounce, xy)
        blocked.append(np.isnan(share) | legs)
    return blocked


def path_powers(scene: Scene, xy: Floats) -> dict[str, Floats]:
    """(n, beams) noiseless power in dB at (n, 2) points, by path name."""
    gains = [1.0] + [scene.reflection_gain] * len(scene.walls)
    paths = zip(scene.sources.items(), blocked_paths(scene, xy), gains, strict=True)
    powers = {}
    for (name, source), blocked, gain in paths:
        decay = source.distance(xy) ** np.where(blocked, scene.blocked_exponent, scene.exponent)
        offset = scene.beam_sines - source.sine(xy)[:, None]
        powers[name] = to_db(
            gain * decay[:, None] * beam_gain(offset, scene.elements, scene.spacing)
        )
    return powers


@lru_cache(maxsize=4)
def true_map(scene: Scene, path: str | None = None) -> Floats:
    """A scene's noiseless map.

    Args:
        scene: The scene.
        path: The name of one of `scene.sources`. By default all paths are added.

    Returns:
        (cells, beams) power in dB at `scene.cells`. It is cached, and so read-only.

    Raises:
        InputError: If the scene has no such path.

    >>> true_map(Scene(), "direct").shape
    (2304, 46)
    """
    if path:
        require_choice("path", path, scene.sources)
    powers = path_powers(scene, scene.cells)
    truth = powers[path] if path else add_powers(powers.values())
    truth.flags.writeable = False
    return truth


def _obstructed(scene: Scene, start: Floats, end: Floats) -> Bools:
    blocked = np.zeros(len(end), bool)
    for corners in scene.buildings:
        blocked |= meets_building(start, end, np.array(corners))
    for wall in scene.walls:
        blocked |= passes_through(start, end, np.array(wall))
    return blocked
