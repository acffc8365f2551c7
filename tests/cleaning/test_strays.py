"""Stray fixes go, and roads stay."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from beamrecon import Knn, Site, read_survey


def log(xy, mast=(0, 0)):
    distance = np.hypot(*(np.asarray(xy) - mast).T) + 10
    return pd.DataFrame(xy, columns=["x", "y"]).assign(rsrp=-30 - 30 * np.log10(distance))


def road(start, end, count):
    return np.linspace(start, end, count)


@pytest.fixture
def town(rng):
    return log(rng.uniform(-300, 300, (400, 2)))


@pytest.mark.slow
@pytest.mark.parametrize("away", [3e3, 1e4, 3e4])
@pytest.mark.parametrize("count", [1, 2, 40])
def test_jumps_set_neither_the_grid_nor_the_fit(town, rng, away, count):
    jumps = town[:count].assign(x=away + rng.normal(0, 2, count), y=-300.0)
    spoiled, clean = (Knn().fit(table) for table in (pd.concat([town, jumps]), town))
    assert_array_equal(spoiled.grid().positions, clean.grid().positions)
    assert_array_equal(spoiled.grid().power_db, clean.grid().power_db)
    assert "stray fix: row" in spoiled.survey.notes[0]


def test_jumps_in_every_direction_go(town, rng):
    bearing, distance = rng.uniform(0, 7, 20), rng.uniform(3e3, 3e4, 20)
    jumps = town[:20].assign(x=distance * np.cos(bearing), y=distance * np.sin(bearing))
    assert len(read_survey(pd.concat([town, jumps]))) == 400


@pytest.mark.parametrize(
    "stretch",
    [road((300, 0), (9000, 500), 30), road((4000, 0), (5000, 100), 40)],
    ids=["leading out", "detached"],
)
def test_a_far_road_stays(town, stretch):
    assert len(read_survey(pd.concat([town, log(stretch)]))) == 400 + len(stretch)


@pytest.mark.parametrize("site", [Site(), Site(x=0, y=0)])
def test_a_detached_road_around_another_mast_goes(town, site):
    both = pd.concat([town, log(road((2000, 0), (2500, 0), 40), mast=(2200, 50))])
    survey = read_survey(both, site)
    assert len(survey) == 400
    assert "another cell" in survey.notes[0]
    assert len(read_survey(both, site, keep_outliers=True)) == 440


def test_a_sparse_survey_with_a_long_stop_stays_whole(rng):
    xy = np.r_[rng.uniform(-1e4, 1e4, (25, 2)), rng.normal(500, 1, (300, 2))]
    assert len(read_survey(log(xy))) == 325
