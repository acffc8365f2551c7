"""The best power and the covered share, which one cell and a network define alike."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import KDTree

from beamrecon import (
    Cell,
    Frame,
    Gridless,
    Knn,
    Kriging,
    NetworkEstimator,
    NetworkSurvey,
    Site,
    Survey,
    load_map,
    save_map,
)
from beamrecon.evaluation.generated_sites import TUNING_SITES
from beamrecon.evaluation.reference_site import canyon, draw_survey

SEEDS = 0, 1, 2


@cache
def whole():
    return TUNING_SITES["6+2"].whole_map(36, 120_000)


@cache
def mapped(seed):
    """A map of the unsurveyed locations, and their true best power."""
    survey, rest = draw_survey(whole(), 80, seed)
    return Gridless().fit(survey).map_at(rest.xy), rest.power_db.max(axis=1)


def as_network(survey):
    location, beam = np.nonzero(np.isfinite(survey.power_db))
    power_db, cells = survey.power_db[location, beam], (Cell(7, survey.site),)
    given = survey.positions, cells, location, 0 * beam, beam, power_db
    return NetworkSurvey(*given, geographic=survey.geographic, unit="dBm")


@pytest.mark.parametrize("site", ["metres", "degrees", "unknown"])
@pytest.mark.parametrize("method", [Gridless, Kriging, Knn])
def test_one_cell_is_a_network_of_one(method, site):
    survey, rest = draw_survey(whole(), 40, seed=0)
    points = rest.xy[:200]
    if site == "degrees":
        in_degrees = Frame((48.0, 11.0)).from_metres
        (lat, lon), points = in_degrees(survey.station), in_degrees(points)
        mast = replace(survey.site, x=None, y=None, lat=lat, lon=lon)
        survey = replace(survey, positions=in_degrees(survey.xy), geographic=True, site=mast)
    survey = replace(survey, site=None) if site == "unknown" else survey
    alone = method().fit(survey).map_at(points).as_radio_map()
    network = NetworkEstimator(method()).fit(as_network(survey)).map_at(points)
    assert_allclose(network.cell_maps[0].power_db, alone.cell_maps[0].power_db, atol=1e-3)
    assert_allclose(network.best_power, alone.best_power, atol=1e-3)
    shares = [own.with_threshold(-80).covered_share for own in (network, alone)]
    assert shares[0] == pytest.approx(shares[1], abs=1e-4)


def test_it_lacks_the_bias_of_the_largest_estimate_and_the_covered_share_comes_true():
    biases, shares = [], []
    for result, true_db in map(mapped, SEEDS):
        biases.append(np.mean([result.best_power, result.power_db.max(axis=1)] - true_db, axis=1))
        shares.append(result.as_radio_map().with_threshold(np.quantile(true_db, 0.3)).covered_share)
    ours, of_largest = np.mean(biases, axis=0)
    assert of_largest < -2 < -1 < ours < 1
    assert np.mean(shares) == pytest.approx(0.7, abs=0.04)


def test_its_interval_holds_and_no_beams_ends_above_it():
    inside = []
    for result, true_db in map(mapped, SEEDS):
        reach_db = 1.645 * result.best_power_std_db
        inside.append(np.abs(result.best_power - true_db) <= reach_db)
        top_db = (result.power_db + 1.645 * result.std_db).max(axis=1)
        assert (top_db <= result.best_power + reach_db + 1e-6).all()
    assert 0.85 < np.mean(inside) < 0.97


def test_of_eight_independent_beams_it_is_the_expected_maximum(rng):
    """The largest of eight standard normal values has the mean 1.4236."""
    survey = Survey(rng.uniform(0, 500, (280, 2)), rng.normal(-80, 5, (280, 8)), cleaned=True)
    result = Kriging().fit(survey).map_at(rng.uniform(100, 400, (200, 2)))
    assert result.best_power.mean() == pytest.approx(-80 + 5 * 1.4236, abs=0.6)


def test_beams_that_are_missing_at_random_do_not_lower_it(rng):
    xy = rng.uniform(0, 500, (200, 2))
    power_db = np.linspace(-100, -65, 8) + xy[:, :1] / 50 + rng.normal(0, 0.3, (200, 8))
    gappy = np.where(rng.random(power_db.shape) < 0.5, np.nan, power_db)
    result = Kriging().fit(Survey(xy, gappy, strongest_only=False)).map_at([[250, 250]])
    assert result.best_power.item() == pytest.approx(-60, abs=0.5)


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
def test_it_is_saved_and_follows_a_change_of_the_beams(tmp_path, suffix):
    result = mapped(0)[0]
    save_map(result, tmp_path / f"map{suffix}")
    loaded = load_map(tmp_path / f"map{suffix}")
    assert_allclose(loaded.best_power, result.best_power, atol=1e-9)
    assert_array_equal(loaded.best_power_std_db, result.best_power_std_db)
    assert_allclose(replace(result, power_db=result.power_db + 3).best_power, result.best_power + 3)
    cut = replace(result, positions=result.positions[:2], power_db=result.power_db[:2])
    assert_array_equal(cut.best_power, result.power_db[:2].max(axis=1))


def test_far_from_the_survey_its_interval_is_as_wide_as_the_beams(rng):
    """A drive 500 m and more from the mast says little of the power at 50 m, which is −73 dB."""
    ground, bearing = rng.uniform(500, 1500, 60), rng.uniform(-1, 1, 60)
    xy = ground[:, None] * np.c_[np.cos(bearing), np.sin(bearing)]
    power_db = -30 - 25 * np.log10(ground)[:, None] - [0, 6] + rng.normal(0, 1, (60, 2))
    model = Gridless().fit(Survey(xy, power_db, Site(x=0, y=0, height=10, boresight_deg=0)))
    result = model.map_at([[50, 0]])
    assert result.best_power < -80 < -73 < result.best_power + 1.645 * result.best_power_std_db


class LouderOut(Kriging):
    def _predict_with_std(self, xy):
        power_db = super()._predict(xy) + 20
        return power_db, np.broadcast_to(3.0, power_db.shape)


class LouderMap(Kriging):
    def map_at(self, *given, **named):
        result = super().map_at(*given, **named)
        return replace(result, power_db=result.power_db + 20)


class LouderIn(Gridless):
    def _fit(self, survey):
        super()._fit(replace(survey, power_db=survey.power_db + 20))


@pytest.mark.parametrize("method", [LouderOut, LouderMap, LouderIn])
def test_a_subclass_that_changes_the_powers_is_not_overruled(rng, method):
    xy, power_db = rng.uniform(0, 99, (20, 2)), rng.normal([-70, -90], 0.1, (20, 2))
    alone = method().fit(Survey(xy, power_db)).map_at([[50, 50]])
    location, cell = np.divmod(np.arange(40), 2)
    log = NetworkSurvey(xy, (Cell(1), Cell(2)), location, cell, 0 * cell, power_db.ravel())
    network = NetworkEstimator(method()).fit(log).map_at([[50, 50]])
    assert_allclose([alone.best_power, network.best_power], -50, atol=0.3)


@pytest.mark.slow
def test_its_interval_holds_at_the_samples_themselves():
    inside, truth = [], canyon()
    for seed in (100, 101):
        survey = draw_survey(truth, 150, seed)[0]
        true_db = truth.power_db[KDTree(truth.xy).query(survey.xy)[1]].max(axis=1)
        result = Gridless().fit(survey).map_at(survey.xy)
        inside.append(np.abs(result.best_power - true_db) <= 1.645 * result.best_power_std_db)
    assert np.mean(inside) > 0.85
