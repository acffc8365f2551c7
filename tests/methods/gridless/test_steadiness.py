"""A small change of the survey makes a small change of the map, and the map stays physical."""

from dataclasses import replace

import numpy as np
import pytest

from beamrecon import Gridless, Scene, Site, Survey, simulate
from beamrecon.evaluation.reference_site import canyon, draw_survey
from beamrecon.evaluation.scoring import rmse

BLOCK = Scene(beams=16, elements=8, buildings=[[(32, 26), (26, 32), (30, 38), (38, 32)]])
STEP_DB = 0.02


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("site", ["canyon", "one beam", "block"])
def test_a_small_change_of_every_value_makes_a_small_change_of_the_map(site, seed):
    if site == "block":
        survey, points = simulate(BLOCK, 0.025, seed=seed), BLOCK.cells[::9]
        survey = Survey(survey.xy, survey.power_db, survey.site)
    else:
        survey, rest = draw_survey(canyon(), 50, seed)
        points = rest.xy[:250]
    if site == "one beam":
        one = replace(survey.site, beam_angles_deg=None)
        survey = Survey(survey.xy, survey.power_db.max(axis=1, keepdims=True), one)
    step_db = np.random.default_rng(seed).choice([-STEP_DB, STEP_DB], survey.power_db.shape)
    method = Gridless(floor_db=-60 if site == "block" else None)
    first, second = (
        method.fit(replace(survey, power_db=survey.power_db + change)).predict(points)
        for change in (0, step_db)
    )
    assert rmse(first, second) < 0.3


def test_no_cliff_lies_between_a_shadow_at_the_floor_and_one_above_it():
    """Release 0.2 changed its weights at once when 2 % of the locations were flat to 0.5 dB."""
    drawn = simulate(BLOCK, 0.02, seed=2)
    shaded = np.argsort(drawn.power_db.max(axis=1))
    power_db = np.maximum(drawn.power_db, -60)
    power_db[shaded[1:], 0] = np.maximum(power_db[shaded[1:], 0], -57)
    maps = []
    for above_db in np.arange(0.46, 0.55, STEP_DB):
        power_db[shaded[0]] = -60 + above_db * (np.arange(16) == 0)
        survey = Survey(drawn.xy, power_db.copy(), drawn.site, cleaned=True)
        maps.append(Gridless(floor_db=-60).fit(survey).predict(BLOCK.cells[::9]))
    assert max(map(rmse, maps, maps[1:])) < 0.05


@pytest.mark.parametrize("height", [None, 20])
@pytest.mark.parametrize("seed", range(2))
def test_near_the_mast_the_map_stays_close_to_the_strongest_true_value(height, seed):
    """A downtilted mast, whose power peaks some way off, and a drive that keeps 150 m from it."""
    rng = np.random.default_rng(seed)

    def truth(ground):
        off_tilt = np.degrees(np.arctan2(20, ground)) - 6
        return -35 * np.log10(np.hypot(ground, 20)) - np.minimum(12 * (off_tilt / 12) ** 2, 30)

    ground, bearing = rng.uniform(150, 900, 60), rng.uniform(-1, 1, 60)
    xy = ground[:, None] * np.c_[np.cos(bearing), np.sin(bearing)]
    site = Site(x=0, y=0, height=height, boresight_deg=0)
    survey = Survey(xy, truth(ground)[:, None] + rng.normal(0, 2, (60, 1)), site)
    near = np.arange(0.0, 150)
    result = Gridless().fit(survey).map_at(np.c_[near, 0 * near])
    assert result.power_db.max() < truth(near).max() + 10
