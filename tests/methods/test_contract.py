"""The contract that every method keeps."""

import inspect
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import beamrecon
from beamrecon import BeamreconError, InputError, Proposed, Scene, Site, Survey, simulate, true_map
from beamrecon.core.catalogue import choices, method_class
from beamrecon.evaluation.scoring import rmse
from beamrecon.experiments import reference_site
from beamrecon.experiments.plan import make_plan
from beamrecon.experiments.trial import run_trial
from beamrecon.methods.missing import reports_strongest

# Away from the origin, turned, and with beams on both sides of the boresight.
SCENE = Scene(
    size=(30, 20),
    station=(15, -3),
    boresight_deg=90,
    elements=4,
    beams=15,
    beam_span_rad=(-1.3, 1.3),
)
POINTS = SCENE.cells[::7]
TRUTH = np.maximum(true_map(SCENE)[::7], -45)
every_method = pytest.mark.parametrize("name", choices("method"))


@cache
def total_survey():
    survey = simulate(SCENE, 0.15, noise_db=1)
    return Survey(survey.positions, np.maximum(survey.power_db, -45), survey.site)


def fit(name, survey):
    return method_class(name)().fit(survey)


@cache
def reference(name):
    return fit(name, total_survey()).predict(POINTS)


def keep_strongest(power, count):
    return reference_site.keep_strongest(Survey(np.zeros((len(power), 2)), power), count).power_db


@every_method
def test_it_learns_the_map(name):
    assert reference(name).shape == TRUTH.shape
    assert rmse(TRUTH, reference(name)) < 0.7 * rmse(TRUTH, TRUTH.mean(axis=0))


@pytest.mark.slow
@every_method
@pytest.mark.parametrize("scenario", choices("scenario"))
def test_it_runs_in_every_scenario(name, scenario):
    small = "scenario.cell=3", "scenario.beams=12", "scenario.elements=4", "sampling_ratio=0.3"
    scores, result = run_trial(
        make_plan([f"scenario={scenario}", f"method={name}", *small]).points[0], 0
    )
    assert np.isfinite(result.power_db).all()
    assert scores["nmse"] < 0.15


@pytest.mark.slow
@every_method
def test_its_config_file_matches_its_defaults(name):
    config = make_plan([f"method={name}"]).points[0].config["method"]
    defaults = inspect.signature(method_class(name)).parameters
    assert set(config) - {"_target_"} == set(defaults)
    for key in set(defaults) - {"floor_db", "terms"}:  # these follow the scenario
        assert config[key] == defaults[key].default
    assert getattr(beamrecon, method_class(name).__name__).name == name


@every_method
def test_row_order_and_repeats_change_nothing(name, rng):
    survey = total_survey()
    rows = rng.permutation(np.r_[np.arange(len(survey)), np.arange(9)])
    assert_allclose(fit(name, survey.select(rows)).predict(POINTS), reference(name), atol=1e-9)


@every_method
def test_nothing_is_clipped_so_a_constant_carries_through(name):
    weak = replace(total_survey(), power_db=total_survey().power_db - 90)
    assert_allclose(fit(name, weak).predict(POINTS) + 90, reference(name), atol=0.01)


@every_method
def test_moving_the_site_moves_the_map(name):
    survey, shift = total_survey(), np.array([690_000.0, 5_330_000.0])
    area = np.add(survey.site.area, shift.repeat(2))
    site = replace(survey.site, x=15 + shift[0], y=shift[1] - 3, area=area)
    moved = fit(name, Survey(survey.positions + shift, survey.power_db, site))
    assert_allclose(moved.predict(POINTS + shift), reference(name), atol=0.01)


@every_method
def test_a_value_does_not_depend_on_the_other_points(name):
    assert_allclose(fit(name, total_survey()).predict(POINTS[5]), reference(name)[[5]], atol=1e-4)


@pytest.mark.slow
@every_method
def test_missing_beams_are_filled(name, rng):
    power = np.where(rng.random((90, 15)) < 0.3, np.nan, total_survey().power_db)
    power[:, 6] = np.nan
    estimate = fit(name, replace(total_survey(), power_db=power)).predict(POINTS)
    assert np.isfinite(estimate).all()
    assert rmse(TRUTH, estimate) < 1.35 * rmse(TRUTH, reference(name))


@every_method
def test_reports_of_the_strongest_beams_still_find_the_best_beam(name):
    estimator = fit(
        name, replace(total_survey(), power_db=keep_strongest(total_survey().power_db, 4))
    )
    assert "strongest" in estimator.notes[0]
    assert beamrecon.scoring.beam_loss(TRUTH, estimator.predict(POINTS)) < 1.5


@pytest.mark.slow
@every_method
@pytest.mark.parametrize("direction", [(1, 0), (0, 1), (0.6, 0.8)])
def test_a_straight_road_with_stops(name, direction, rng):
    xy = [15, 2] + np.repeat(np.arange(15.0), 2)[:, None] * direction
    survey = Survey(xy, rng.normal(-80, 5, (30, 15)), replace(SCENE.site, area=None))
    assert np.isfinite(fit(name, survey).grid(2).power_db).all()


@pytest.mark.slow
@every_method
@pytest.mark.parametrize("beams", [1, 2, 5])
def test_the_smallest_and_flattest_surveys(name, beams):
    site = Site(x=0, y=0, boresight_deg=0, beam_angles_deg=np.linspace(-20, 40, beams))
    estimator = fit(name, Survey([[0, 0], [5, 1], [3, -4]], np.full((3, beams), -70.0), site))
    assert_allclose(estimator.predict([[5, 1]]), -70, atol=1)
    with pytest.raises(InputError, match="at least 3 distinct locations"):
        fit(name, Survey([[1, 1]] * 4, np.zeros((4, beams)), site))


@every_method
def test_values_stay_plausible_far_away_and_beside_a_stop(name, rng):
    survey = total_survey()
    stop = survey.xy[0] + rng.normal(0, 0.01, (20, 2))
    powers = np.r_[survey.power_db, survey.power_db[0] + rng.normal(0, 3, (20, 15))]
    estimator = fit(name, Survey(np.r_[survey.xy, stop], powers, survey.site))
    assert estimator.predict(np.r_[POINTS, 100 * POINTS]).max() <= powers.max() + 10.001


@pytest.mark.slow
@every_method
def test_a_path_without_a_row_is_absent_there(name):
    survey, shade = total_survey(), total_survey().xy[:, :1] > 15
    paths = {"direct": np.where(shade, np.nan, survey.power_db), "wall": survey.power_db * 0 - 50}
    site = replace(survey.site, sources={"wall": (15, 43)})
    estimator = fit(name, Survey.of_paths(survey.xy, paths, site=site))
    assert "Path direct is absent" in estimator.notes[0]
    assert np.median(estimator.predict(POINTS[POINTS[:, 0] > 22])) < -42


@pytest.mark.slow
@every_method
def test_data_frames_and_grids(name):
    survey = total_survey()
    table = (
        pd.DataFrame(survey.power_db)
        .add_prefix("beam_")
        .assign(y=survey.xy[:, 1], x=survey.xy[:, 0])
    )
    estimator = method_class(name)().fit(table, survey.site)
    assert_allclose(
        estimator.predict(pd.DataFrame({"y": POINTS[:, 1], "x": POINTS[:, 0]})), reference(name)
    )
    grid = estimator.grid(1)
    assert grid.shape == (20, 30)
    assert_allclose(grid.power_db[::7], reference(name), atol=1e-4)
    assert (grid.std_db is not None) == estimator.gives_std


@every_method
def test_predicting_before_fitting_says_so(name):
    with pytest.raises(BeamreconError, match="Call fit"):
        method_class(name)().predict(POINTS)


@pytest.mark.parametrize(
    ("absent", "words"),
    [
        ({"x": None, "y": None}, "x and y"),
        ({"boresight_deg": None}, "boresight_deg"),
        ({"beam_angles_deg": None}, "beam_angles_deg"),
    ],
)
def test_a_missing_site_value_is_named(absent, words):
    with pytest.raises(InputError, match=words):
        Proposed().fit(total_survey(), replace(SCENE.site, **absent))


@pytest.mark.parametrize("power", [[-60, -70, -80], [[-60], [-70], [-80]]])
def test_a_pair_of_arrays_may_hold_one_beam(power):
    estimator = beamrecon.Knn().fit(([[0, 0], [1, 0], [0, 1]], power))
    assert_allclose(estimator.predict([[0, 0]]), [[-70]])


def test_a_file_name_is_not_mistaken_for_a_site():
    with pytest.raises(InputError, match="read_site"):
        Proposed().fit(total_survey(), "site.json")


def test_a_path_without_a_source_is_named():
    survey = simulate(Scene(walls=[[(48, 0), (48, 48)]]))
    with pytest.raises(InputError, match="path 'reflected'"):
        Proposed().fit(survey, replace(survey.site, sources={}))


def test_proposed_takes_beams_even_in_angle(rng):
    angles, xy = np.linspace(-50, 50, 21), rng.uniform([5, -20], [40, 20], (300, 2))
    distance = np.hypot(*xy.T)[:, None]
    gain = beamrecon.simulation.beam_gain(np.sin(np.radians(angles)) - xy[:, 1:] / distance, 6)
    power = 10 * np.log10((gain + 0.3) / distance**2)
    site = Site(x=0, y=0, boresight_deg=0, beam_angles_deg=angles)
    assert (
        rmse(power[150:], Proposed().fit(Survey(xy[:150], power[:150], site)).predict(xy[150:])) < 2
    )


@pytest.mark.parametrize("seed", range(5))
def test_strongest_reports_are_told_from_other_gaps(seed):
    rng, survey = np.random.default_rng(seed), simulate(Scene(beams=32), 0.02, trial=seed)
    power = survey.power_db

    def recognised(values, **flag):
        return reports_strongest(Survey(survey.xy, values, **flag))

    four_at_random = np.where(np.isnan(keep_strongest(rng.random(power.shape), 4)), np.nan, power)
    assert recognised(keep_strongest(power, 1))
    assert recognised(keep_strongest(power, 4))
    assert recognised(keep_strongest(power, 16))
    assert recognised(np.where(power > -20, power, np.nan))
    assert not recognised(power)
    assert not recognised(four_at_random)
    assert not recognised(np.where(rng.random(power.shape) < 0.5, np.nan, power))
    assert not recognised(np.where(np.arange(32) < 16, np.nan, power))
    assert recognised(four_at_random, strongest_only=True)
    assert not recognised(keep_strongest(power, 4), strongest_only=False)
