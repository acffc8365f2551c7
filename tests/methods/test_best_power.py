"""The best power and the covered share, which one cell and a network define alike."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from beamrecon import (
    Cell,
    Gridless,
    Knn,
    Kriging,
    NetworkEstimator,
    NetworkSurvey,
    Survey,
    load_map,
    save_map,
)
from beamrecon.evaluation.generated_sites import TUNING_SITES
from beamrecon.evaluation.reference_site import draw_survey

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
    return NetworkSurvey(survey.positions, cells, location, 0 * beam, beam, power_db, unit="dBm")


@pytest.mark.parametrize("has_mast", [True, False])
@pytest.mark.parametrize("method", [Gridless, Kriging, Knn])
def test_one_cell_is_a_network_of_one(method, has_mast):
    survey, rest = draw_survey(whole(), 40, seed=0)
    survey = survey if has_mast else replace(survey, site=None)
    alone = method().fit(survey).map_at(rest.xy).as_radio_map()
    network = NetworkEstimator(method()).fit(as_network(survey)).map_at(rest.xy)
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
