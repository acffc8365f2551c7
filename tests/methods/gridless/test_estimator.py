from dataclasses import replace
from functools import cache, partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import spearmanr
from threadpoolctl import threadpool_limits

from beamrecon import Gridless, Kriging, Scene, Site, Survey, score, simulate, true_map
from beamrecon.core.arrays import to_db
from beamrecon.evaluation.reference_site import canyon, draw_survey, keep_strongest
from beamrecon.evaluation.scoring import beam_loss, rmse

pytestmark = pytest.mark.slow

WALL, BUILDING = [(48, 0), (48, 48)], [(32, 26), (26, 32), (30, 38), (38, 32)]


SEEDS = 50, 51, 52


@cache
def street(seed=SEEDS[0]):
    """A survey, other locations with their true values, and kriging's map of those."""
    survey, rest = draw_survey(canyon(), 100, seed)
    rest = rest.select(np.arange(300))
    return survey, rest, Kriging().fit(survey).predict(rest.positions)


@cache
def street_map(seed=SEEDS[0]):
    survey, rest, _ = street(seed)
    return Gridless().fit(survey).map_at(rest.positions)


def against_kriging(change, beams=slice(None)):
    """An estimator for each changed survey, and their RMSE over kriging's on the whole ones."""
    estimators, errors = [], []
    for survey, rest, kriged in map(street, SEEDS):
        estimators.append(Gridless().fit(change(survey)))
        maps = estimators[-1].predict(rest.positions), kriged[:, beams]
        errors.append([rmse(rest.power_db[:, beams], own) for own in maps])
    return estimators, np.divide(*np.mean(errors, axis=0))


def with_site(survey, **changes):
    return replace(survey, site=replace(survey.site, **changes))


@pytest.mark.parametrize(
    ("scene", "ratio", "most"),
    [
        (Scene(), 0.04, 0.00012),
        (Scene(walls=[WALL]), 0.04, 0.00006),
        (Scene(buildings=[BUILDING]), 0.04, 0.021),
        (Scene(walls=[WALL], buildings=[BUILDING]), 0.1, 0.013),
    ],
)
def test_simulated_scenes(scene, ratio, most):
    fits = [Gridless(floor_db=-60).fit(simulate(scene, ratio, trial=trial)) for trial in range(3)]
    assert (
        np.mean([score(true_map(scene), f.predict(scene.cells), -60)["nmse"] for f in fits]) < most
    )


@pytest.mark.parametrize("method", [Gridless, Kriging])
def test_any_number_of_threads_gives_the_same_map(method):
    survey, rest = draw_survey(canyon(), 700, seed=50)  # enough for several tiles
    maps = []
    for threads in (1, 3):
        with threadpool_limits(threads):
            maps.append(method().fit(survey).map_at(rest.positions))
    assert_array_equal(maps[0].power_db, maps[1].power_db)
    assert_array_equal(maps[0].std_db, maps[1].std_db)


def test_a_far_wall_that_faces_the_mast_is_placed_to_half_a_metre():
    scene = Scene(
        size=(200, 200),
        cell=2,
        station=(-5, 100),
        beam_span_rad=(-1.32, 1.32),
        walls=[[(200, 0), (200, 200)]],
    )
    for trial in range(2):
        drawn = simulate(scene, 0.02, noise_db=2, reflected_noise_db=2, trial=trial)
        total = Survey(drawn.xy, drawn.power_db, replace(scene.site, sources={}, height=0))
        [wall] = Gridless().fit(total).map_at([[0, 0]]).walls
        assert_allclose(wall[:, 0], 200, atol=0.5)


def test_it_beats_kriging_on_the_street_and_knows_its_error():
    truth = np.concatenate([street(seed)[1].power_db for seed in SEEDS])
    kriged = np.concatenate([street(seed)[2] for seed in SEEDS])
    power_db, std_db = np.hstack([[m.power_db, m.std_db] for m in map(street_map, SEEDS)])
    assert rmse(truth, power_db) < 0.84 * rmse(truth, kriged)
    assert beam_loss(truth, power_db) < 0.4 * beam_loss(truth, kriged)
    error = np.abs(power_db - truth)
    assert 0.85 < np.mean(error < 1.645 * std_db) < 0.96
    assert spearmanr(error.ravel(), std_db.ravel()).statistic > 0.2


@pytest.mark.parametrize("unknown", [{}, {"boresight_deg": None}])
def test_turning_and_moving_the_site_turns_and_moves_the_map(unknown):
    survey, rest = with_site(street()[0], **unknown), street()[1]

    def move(xy):
        return (
            ((xy @ [1, 1j]) * np.exp(1j * np.radians(133)) + 500 - 900j).view(float).reshape(-1, 2)
        )

    x, y = move(np.array([[survey.site.x, survey.site.y]]))[0]
    site = replace(survey.site, x=x, y=y, **({"boresight_deg": 133} | unknown))
    moved = Gridless().fit(Survey(move(survey.xy), survey.power_db, site)).map_at(move(rest.xy))
    expected = Gridless().fit(survey).map_at(rest.xy)
    assert_allclose(moved.power_db, expected.power_db, atol=0.01)
    assert_allclose(moved.std_db, expected.std_db, atol=0.01)
    assert_allclose(moved.walls.reshape(-1, 2), move(expected.walls.reshape(-1, 2)), atol=0.01)


def test_a_millimetre_of_rounding_barely_changes_the_map(rng):
    survey, rest, _ = street()
    rounded = replace(survey, positions=survey.xy + rng.uniform(-5e-4, 5e-4, survey.xy.shape))
    assert rmse(street_map().power_db, Gridless().fit(rounded).predict(rest.positions)) < 0.03


def test_a_wall_is_found_from_total_power_and_none_where_there_is_none():
    def walls(*outlines):
        scene = Scene(beams=32, beam_span_rad=(-1.3, 1.3), station=(0, 20), walls=outlines)
        survey = simulate(scene, 0.06, noise_db=1)
        site = replace(survey.site, sources={})
        return Gridless().fit(Survey(survey.xy, survey.power_db, site)).grid(12).walls

    found = walls([(-5, 48), (60, 48)])
    assert found.shape == (1, 2, 2)
    assert_allclose(found[..., 1], 48, atol=1)
    assert len(walls()) == 0


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"boresight_deg": 25}, "does not fit the survey, which points to"),
        ({"boresight_deg": 180}, "does not fit the survey"),
        ({"boresight_deg": None}, "no boresight"),
        ({"height": None}, "no height"),
        ({"beam_angles_deg": None}, "Learned 32 beams from the bearings"),
        ({"beam_angles_deg": np.linspace(-30, 30, 32)}, "beam angles do not fit"),
    ],
)
def test_a_wrong_or_incomplete_site_is_mended_and_reported(changes, words):
    estimators, ratio = against_kriging(partial(with_site, **changes))
    assert all(words in " ".join(estimator.notes) for estimator in estimators)
    assert ratio < 0.9


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"x": -20, "y": -70}, "stated position does not fit the survey"),
        ({"x": None, "y": None}, "Estimated where the mast stands"),
    ],
)
def test_with_a_wrong_position_or_none_the_beams_place_the_mast(changes, words):
    estimators, ratio = against_kriging(partial(with_site, **changes))
    assert all(words in " ".join(estimator.notes) for estimator in estimators)
    assert ratio < 0.93
    sites, true = [estimator.learned_site for estimator in estimators], street()[0].site
    assert max(np.hypot(site.x - true.x, site.y - true.y) for site in sites) < 25
    assert not any(len(estimator.grid(50).walls) for estimator in estimators)


@pytest.mark.parametrize(
    "beams",
    [np.arange(8, 22), np.arange(0, 32, 2), np.array([1, 4, 9, 10, 13, 15, 16, 18, 23, 29])],
)
def test_partial_sparse_and_uneven_codebooks(beams):
    def of_some_beams(survey):
        site = replace(survey.site, beam_angles_deg=np.array(survey.site.beam_angles_deg)[beams])
        return Survey(survey.xy, survey.power_db[:, beams], site)

    assert against_kriging(of_some_beams, beams)[1] < 0.93


def test_the_strongest_four_beams_rival_kriging_of_all_and_the_flag_overrides():
    estimators, ratio = against_kriging(partial(keep_strongest, count=4))
    assert all("strongest" in estimator.notes[0] for estimator in estimators)
    assert ratio < 1.1
    overridden, worse = against_kriging(
        lambda s: replace(keep_strongest(s, 4), strongest_only=False)
    )
    assert "strongest" not in " ".join(overridden[0].notes)
    assert worse > ratio


def test_a_tapered_array_is_learned(rng):
    xy, sines = rng.uniform([5, -30], [60, 30], (500, 2)), np.linspace(-0.9, 0.9, 24)
    distance = np.hypot(*xy.T)[:, None]
    phases = np.exp(1j * np.pi * (sines - xy[:, 1:] / distance)[..., None] * np.arange(12))
    power = to_db((np.abs(phases @ np.hamming(12)) ** 2 + 0.01) / distance**3)
    site = Site(x=0, y=0, boresight_deg=0, height=0, beam_angles_deg=np.degrees(np.arcsin(sines)))
    noisy = Survey(xy, power + rng.normal(0, 1, power.shape), site)
    estimators = [Gridless().fit(noisy.select(rows)) for rows in np.arange(180).reshape(3, 60)]
    assert np.mean([rmse(power[180:], own.predict(xy[180:])) for own in estimators]) < 1
    assert not any(len(own.grid(50).walls) for own in estimators)


def test_random_gaps_are_not_mistaken_for_a_wrong_site(rng):
    survey = street()[0]
    gappy = np.where(rng.random(survey.power_db.shape) < 0.7, np.nan, survey.power_db)
    assert "kriging" not in " ".join(Gridless().fit(replace(survey, power_db=gappy)).notes)


def test_the_deviation_grows_behind_the_array_and_beyond_the_survey():
    estimator = Gridless().fit(simulate(Scene(), 0.02))
    inside, behind, beyond = estimator.predict_std([[20, 20], [-20, -2], [2000, 2000]]).mean(axis=1)
    assert inside < 2
    assert min(behind, beyond) > 10
