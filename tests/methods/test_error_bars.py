"""Intervals that hold on drives, on one road and beside a long stop."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.spatial import KDTree

from beamrecon import Gridless, Kriging, Survey, compare
from beamrecon.evaluation.reference_site import canyon, draw_drive, draw_survey
from beamrecon.evaluation.scoring import rmse
from beamrecon.methods.error_bars import ErrorBars
from beamrecon.methods.hold_out import hold_outs
from beamrecon.methods.stops import merge_stops

pytestmark = pytest.mark.slow

both = pytest.mark.parametrize("method", [Gridless, Kriging])
whole = cache(canyon)


def inside_90(model, truth):
    result = model.map_at(truth.xy)
    return np.mean(np.abs(result.power_db - truth.power_db) < 1.645 * result.std_db)


@both
def test_on_drives(method):
    drives = [draw_drive(whole(), 150, seed) for seed in range(6)]
    shares = [
        inside_90(method().fit(drive), rest.select(np.arange(0, len(rest), 7)))
        for drive, rest in drives
    ]
    assert 0.8 < np.mean(shares) < 0.97


@both
def test_on_one_road(method, street, rng):
    shares = []
    for y in (2.25, -3.75, 5.25):
        road = whole().select(whole().xy[:, 1] == y)
        road = replace(road, power_db=road.power_db + rng.normal(0, 2, road.power_db.shape))
        shares.append(inside_90(method().fit(road), street[1]))
    assert 0.8 < np.mean(shares) < 0.98


@both
def test_a_long_stop_counts_as_one_location(method, rng):
    scores = []
    for survey, rest in (draw_survey(whole(), 80, seed) for seed in (101, 102, 103)):
        xy = np.r_[survey.xy, survey.xy[9] + rng.normal(0, 1, (200, 2))]
        power_db = np.r_[survey.power_db, survey.power_db[9] + rng.normal(0, 0.3, (200, 32))]
        models, rest = (
            [method().fit(Survey(xy, power_db, survey.site))],
            rest.select(np.arange(300)),
        )
        models.append(method().fit(survey))
        stopped, plain = (rmse(rest.power_db, model.predict(rest.xy)) for model in models)
        scores.append([inside_90(models[0], rest), stopped / plain])
    inside, ratio = np.mean(scores, axis=0)
    assert 0.85 < inside < 0.97
    assert ratio < 1.03


def test_a_dense_road_or_patch_is_no_stop(rng):
    road = np.c_[np.arange(0, 200, 0.1), np.zeros(2000)]
    for xy in (road, np.r_[rng.uniform(0, 30, (2000, 2)), rng.uniform(0, 900, (200, 2))]):
        assert len(merge_stops(Survey(xy, np.zeros((len(xy), 1))), [])) == len(xy)


@pytest.mark.parametrize("count", [40, 300, 3000])
def test_hold_outs_book_the_true_gaps_and_span_wide_ones(count):
    xy = np.c_[np.arange(count), np.sin(np.arange(count) / 9)]
    trials = hold_outs(xy)
    for trial in trials:
        serving = np.arange(count) if trial.among is None else trial.among
        for judge, gap in list(zip(trial.rows, trial.gaps, strict=True))[::17]:
            others = serving[trial.blocks[serving] != trial.blocks[judge]]
            assert gap == pytest.approx(KDTree(xy[others]).query(xy[judge])[0])
    assert trials[0].gaps.max() < 8
    assert trials[-1].gaps.max() > count / 20


def test_error_bars_follow_the_gap_and_leave_the_noise_out(rng):
    gaps = np.repeat([1.0, 10, 100], 2000)
    features = rng.uniform(1, 4, (2, 6000, 4))
    true_variance = features[0] * np.repeat([2, 4, 12], 2000)[:, None]
    errors = rng.normal(size=(6000, 4)) * np.sqrt(true_variance + 2**2)
    ratios = ErrorBars(features, errors, gaps, noise_db=2)(features, gaps) / true_variance
    assert 1 < ratios[4000:].mean() < 1.3
    assert 1 < ratios[:2000].mean() < 2.2  # each gap borrows a little from the others


def test_compare_says_how_often_the_intervals_held(street):
    table = compare(street[0], [Gridless(), Kriging()], folds=3)
    assert table["method"].tolist() == ["gridless", "kriging"]
    assert table["inside_90"].between(0.8, 0.97).all()
