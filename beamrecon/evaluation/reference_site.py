"""Sparse surveys of a site whose whole map is known, such as a ray tracer's."""

from dataclasses import replace
from importlib.resources import as_file, files

import numpy as np

from beamrecon.core.survey import Survey
from beamrecon.readers.survey import read_survey


def canyon() -> Survey:
    """The whole map of the example site."""
    folder = files("beamrecon.examples")
    with as_file(folder / "canyon.csv") as table, as_file(folder / "site.json") as site:
        return read_survey(table, site, unit="dBm", keep_outliers=True)


def draw_survey(
    whole: Survey, size: int, seed: int, noise_db: float = 2.0
) -> tuple[Survey, Survey]:
    """A noisy survey of random locations, and the noiseless rest of the map."""
    rng = np.random.default_rng(seed)
    order = rng.permutation(len(whole))
    survey = whole.select(order[:size])
    noisy = survey.power_db + rng.normal(0, noise_db, survey.power_db.shape)
    return replace(survey, power_db=noisy), whole.select(order[size:])


def keep_strongest(survey: Survey, count: int) -> Survey:
    """What a receiver that reports only its `count` strongest beams would log."""
    rank = (-survey.power_db).argsort(axis=1).argsort(axis=1)
    return replace(survey, power_db=np.where(rank < count, survey.power_db, np.nan))
