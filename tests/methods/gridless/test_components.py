"""Leaving components out, and predicting with another antenna."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_allclose
from sklearn.base import clone

from beamrecon import Footprints, Gridless, InputError, Kriging, Site, Survey
from beamrecon.core.arrays import to_db
from beamrecon.evaluation.scoring import rmse
from beamrecon.radio.sector import element_db
from beamrecon.simulation import beam_gain

NAMES = [component.name for component in Gridless.components]
ANY_SURVEY = ["direct_path", "multipath", "line_of_sight", "polar_kriging", "planar_kriging"]
SINES = np.linspace(-0.8, 0.8, 12)
SITE = Site(x=0, y=0, height=5, boresight_deg=0, beam_angles_deg=np.degrees(np.arcsin(SINES)))


def free_space(seed, count, turn_deg=0.0, noise_db=0.0, half_angle=1.1):
    """A row of 8 standard elements, turned counter-clockwise."""
    rng = np.random.default_rng(seed)
    bearing, ground = rng.uniform(-half_angle, half_angle, count), rng.uniform(40, 200, count)
    off, distance = bearing - np.radians(turn_deg), np.hypot(ground, 5)
    gain = beam_gain(SINES - (np.sin(off) * ground / distance)[:, None], 8) / 64 + 0.004
    power_db = to_db(gain / distance[:, None] ** 2) + element_db(off)[:, None]
    xy = ground[:, None] * np.c_[np.cos(bearing), np.sin(bearing)]
    return Survey(xy, power_db + rng.normal(0, noise_db, power_db.shape), SITE)


@cache
def fitted(seed=0, has_footprints=False):
    site = replace(SITE, buildings=Footprints.of([shapely.box(-60, -9, -40, 9)], [9]))
    return Gridless().fit(free_space(seed, 60, noise_db=1), site if has_footprints else SITE)


def test_only_the_components_that_have_something_to_go_on_are_blended():
    plain, traced = (fitted(0, given).sectors[0].components for given in (False, True))
    assert [own.name for own in traced] == [*ANY_SURVEY, "traced_paths", "traced_residuals"]
    assert [own.name for own in plain] == ANY_SURVEY


@pytest.mark.parametrize("name", ANY_SURVEY)
def test_any_one_component_makes_a_map_alone(name):
    model = Gridless(without=[other for other in NAMES if other != name])
    truth = free_space(9, 100)
    result = model.fit(free_space(0, 60, noise_db=1)).map_at(truth.xy)
    assert [own.name for own in model.sectors[0].components] == [name]
    assert rmse(truth.power_db, result.power_db) < 0.6 * truth.power_db.std()


def test_planar_kriging_alone_is_kriging():
    survey, points = free_space(0, 60, noise_db=1), free_space(9, 50, half_angle=0.5).xy
    model = Gridless(without=[name for name in NAMES if name != "planar_kriging"]).fit(survey)
    difference = model.predict(points) - Kriging().fit(survey).predict(points)
    assert np.ptp(difference, axis=1).max() < 0.05  # far from the samples the level is lowered


def test_without_antenna_learning_no_beam_is_learned():
    survey = replace(free_space(0, 40), site=replace(SITE, beam_angles_deg=None))
    for without, is_learned in (((), True), ("antenna_learning", False)):
        angles = Gridless(without=without).fit(survey).learned_site.codebook.column("angle_deg")
        assert np.isfinite(angles).all() == is_learned


@pytest.mark.parametrize(
    ("without", "words"),
    [
        (["wals"], "Did you mean walls"),
        (7, "has 7"),
        (iter(["walls"]), "has <"),
        ([name for name in NAMES if "traced" not in name], "must keep a component"),
    ],
)
def test_a_wrong_choice_is_refused(without, words):
    with pytest.raises(InputError, match=words):
        Gridless(without=without)


def test_components_that_do_not_suit_the_survey_are_refused():
    with pytest.raises(InputError, match="must keep a component that suits this survey"):
        Gridless(without=ANY_SURVEY).fit(free_space(0, 30))


def test_the_choice_is_a_parameter_and_a_config_key(cli):
    assert clone(Gridless(without=["walls"])).get_params()["without"] == ["walls"]
    small = "method=gridless", "scenario.size=[24,20]", "scenario.beams=10", "scenario.elements=4"
    assert (
        cli("run", "-m", *small, "method.without=[],[direct_path,polar_kriging]", "out=o")[0] == 0
    )
    whole, ablated = pd.read_csv("o/metrics.csv")["nmse"]
    assert ablated > 1.5 * whole


@pytest.mark.parametrize("has_footprints", [False, True])
def test_a_turned_antenna_gives_the_turned_map(has_footprints):
    errors, truth = [], free_space(9, 200, turn_deg=15, half_angle=0.8)
    for seed in range(2):
        [model] = fitted(seed, has_footprints).sectors
        antenna = model.propagation.antenna
        turned = replace(antenna, source=antenna.source.turned(np.radians(15)))
        maps = (model.predict(truth.xy, antenna=own)[0] for own in (turned, antenna))
        errors.append([rmse(truth.power_db, power_db) for power_db in maps])
    forecast, unchanged = np.mean(errors, axis=0)
    assert forecast < 0.15 * unchanged


def test_a_copy_of_the_fitted_antenna_changes_nothing():
    [model], xy = fitted(0, True).sectors, free_space(9, 50).xy
    copy = replace(model.propagation.antenna)
    assert_allclose(model.predict(xy, antenna=copy), model.predict(xy), atol=1e-4)


def along_a_road(seed, count):
    """48 beams that overlap heavily, and whose lobe is not where the geometry would put it."""
    rng = np.random.default_rng(seed)
    y = rng.uniform(-20, 20, count)
    place = 24 + 0.9 * y + 3 * np.sin(y / 4)
    off = np.arange(48) - place[:, None]
    power_db = 8 * np.exp(-((off / 3) ** 2)) + 3 * np.exp(-(((off - 9) / 3) ** 2)) - 70
    xy = np.c_[rng.normal(15, 0.5, count), y]
    return Survey(xy, power_db + rng.normal(0, 0.3, off.shape), Site(x=0, y=0))


@pytest.mark.slow
def test_the_beams_order_helps_where_the_survey_supports_it_and_is_ignored_elsewhere(rng):
    truth, errors = along_a_road(9, 100), []
    for survey in (along_a_road(seed, 15) for seed in range(3)):
        models = [Gridless(without=names).fit(survey) for names in ((), "aligned_beams")]
        errors.append([rmse(truth.power_db, model.predict(truth.xy)) for model in models])
    assert np.divide(*np.mean(errors, axis=0)) < 0.9
    order = rng.permutation(48)
    renumbered = Gridless().fit(replace(survey, power_db=survey.power_db[:, order]))
    assert "aligned_beams" not in [own.name for own in renumbered.sectors[0].components]
    assert rmse(truth.power_db[:, order], renumbered.predict(truth.xy)) < 1.05 * errors[-1][1]
