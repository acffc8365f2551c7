"""Noisy surveys of a scene."""

import numpy as np

from beamrecon.core.errors import InputError, require_number
from beamrecon.core.limits import require_survey_size
from beamrecon.core.messages import Setting
from beamrecon.core.survey import Survey
from beamrecon.simulation.propagation import path_powers
from beamrecon.simulation.scene import DIRECT, Scene

MAX_NOISE_DB = 50


def check_sampling(
    sampling_ratio: float, noise_db: float, reflected_noise_db: float, seed: int
) -> None:
    """Refuse settings that no scene can be surveyed with."""
    require_number("sampling_ratio", sampling_ratio, above=0, at_most=1)
    require_number("noise_db", noise_db, at_least=0, at_most=MAX_NOISE_DB)
    require_number("reflected_noise_db", reflected_noise_db, at_least=0, at_most=MAX_NOISE_DB)
    require_number("seed", seed, at_least=0, whole=True)


def sample_count(scene: Scene, sampling_ratio: float) -> int:
    """How many locations a survey has."""
    x, y = scene.axes
    return round(sampling_ratio * len(x) * len(y))


def simulate(
    scene: Scene,
    sampling_ratio: float = 0.1,
    noise_db: float = 3.0,
    reflected_noise_db: float = 1.0,
    seed: int = 0,
    trial: int = 0,
) -> Survey:
    """Measure every beam and path at uniform random locations, with Gaussian noise in dB.

    The locations and each path's noise have a random stream of their own, so a larger ratio
    extends a smaller one's survey, and a noise sweep scales the same draws.

    Args:
        scene: What is surveyed.
        sampling_ratio: Locations for each cell of the map, above 0 and up to 1.
        noise_db: The standard deviation on the direct path.
        reflected_noise_db: That on each reflected path.
        seed, trial: Together they pick the random draws. A study varies `trial` under one `seed`.

    Returns:
        A survey of separated paths, with the scene's `site`.

    Raises:
        InputError: If a value is out of range, or gives no location or too many.

    >>> simulate(Scene(), sampling_ratio=0.04).power_db.shape
    (92, 46)
    """
    check_sampling(sampling_ratio, noise_db, reflected_noise_db, seed)
    count = sample_count(scene, sampling_ratio)
    if count == 0:
        raise InputError(Setting("sampling_ratio", sampling_ratio), " gives no location. Raise it.")
    require_survey_size(count, scene.beams, len(scene.sources))
    places, *noises = np.random.default_rng([seed, trial]).spawn(1 + len(scene.sources))
    xy = places.random((count, 2)) * scene.size
    paths = {
        name: power
        + noise.normal(0, noise_db if name == DIRECT else reflected_noise_db, power.shape)
        for (name, power), noise in zip(path_powers(scene, xy).items(), noises, strict=True)
    }
    return Survey.of_paths(xy, paths, site=scene.site, cleaned=True)
