"""The level of one beam: its parts against formulas, and its maps against kriging."""

import json
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_t

from beamrecon import Gridless, Kriging, Site, Survey
from beamrecon.evaluation.scoring import rmse
from beamrecon.methods.level.priors import shipped_priors
from beamrecon.methods.level.trend import Regression, Variants, terms_at
from beamrecon.methods.level.warp import FloorWarp

SEEDS = range(6)


def test_the_trends_evidence_is_a_students_t(rng):
    terms, values = terms_at(rng.uniform(-300, 300, (2, 15, 2))), rng.normal(0, 3, (15, 1))
    variants = Variants.of(shipped_priors())
    expected = [
        multivariate_t(mean @ own, np.eye(15) + own.T * deviation**2 @ own, 10).logpdf(values.T)
        + log_chance
        for own in terms
        for mean, deviation, log_chance in zip(*variants, strict=True)
    ]
    found = Regression(terms, values, variants).log_evidence.ravel()
    assert_allclose(found - found[0], expected - expected[0], atol=1e-6)


def test_the_warp_keeps_the_density_and_its_moments_are_those_of_sampling(rng):
    power_db = rng.normal(-90, 10, 200)
    warp = FloorWarp(power_db, strength=3)
    slopes = (warp(power_db + 1e-4) - warp(power_db)) / 1e-4
    assert np.log(slopes).mean() == pytest.approx(0, abs=1e-4)
    table_db, centre = np.linspace(-200, 0, 4000), warp(np.array([-100.0]))
    drawn = np.interp(rng.normal(centre, 5, 100_000), warp(table_db), table_db)
    assert_allclose(
        np.ravel(warp.moments(centre, np.array([25.0]))), [drawn.mean(), drawn.var()], atol=0.2
    )


def unvisited_half(cell, site, floor_db=-np.inf):
    """Mean over seeds of the RMSE over kriging's, the bias, and the share inside the interval."""
    found = []
    for seed in SEEDS:
        xy, power_db = cell(seed, 260)
        power_db = np.logaddexp(power_db / 4.343, floor_db / 4.343) * 4.343
        is_driven = np.hypot(*xy.T) < np.median(np.hypot(*xy.T))
        survey, true_db = Survey(xy[is_driven], power_db[is_driven], site), power_db[~is_driven]
        result = Gridless().fit(survey).map_at(xy[~is_driven])
        kriged_db, errors = Kriging().fit(survey).predict(xy[~is_driven]), result.power_db - true_db
        ratio = rmse(true_db, result.power_db) / rmse(true_db, kriged_db)
        found.append([ratio, errors.mean(), np.mean(abs(errors) < 1.645 * result.std_db)])
    return np.mean(found, axis=0)


@pytest.mark.slow
@pytest.mark.parametrize("site", [Site(x=0, y=0), Site()], ids=["stated", "unknown"])
def test_unvisited_ground_is_mapped_better_than_by_kriging_and_without_bias(shadowed_cell, site):
    ratio, bias_db, inside = unvisited_half(shadowed_cell, site)
    assert ratio < 0.85
    assert abs(bias_db) < 1.5
    assert 0.85 < inside < 0.99


@pytest.mark.slow
def test_the_map_does_not_fall_far_through_a_receivers_floor(shadowed_cell):
    assert abs(unvisited_half(shadowed_cell, Site(x=0, y=0), floor_db=-88)[1]) < 1.5


@pytest.mark.slow
@pytest.mark.parametrize("wrong", [{"x": 1500}, {"azimuth_deg": 200}], ids=["position", "azimuth"])
def test_what_the_site_has_wrong_costs_no_more_than_leaving_it_out(shadowed_cell, wrong):
    def facing_north(seed, count):
        xy, power_db = shadowed_cell(seed, count)
        return xy, power_db - np.minimum(12 * (np.arctan2(*xy.T) / 1.5) ** 2, 15)[:, None]

    stated = {"x": 0, "y": 0} | wrong
    without = Site() if "x" in wrong else Site(x=0, y=0)
    ratios = [unvisited_half(facing_north, site)[0] for site in (Site(**stated), without)]
    assert ratios[0] < 1.02 * ratios[1]


@pytest.mark.slow
def test_the_script_learns_the_numbers_that_its_sites_were_made_with(
    shadowed_cell, tmp_path, monkeypatch, capsys
):
    monkeypatch.syspath_prepend(Path(__file__).parents[3] / "scripts")
    script, folders = import_module("learn_priors"), [tmp_path / f"{n}_town" for n in "abcd"]
    for seed, folder in enumerate(folders):
        xy, power_db = shadowed_cell(seed, 130)
        folder.mkdir()
        table = pd.DataFrame(np.c_[xy, power_db], columns=["x", "y", "beam_0"])
        table.assign(**{"pass": np.arange(130) % 4}).to_csv(folder / "truth.csv", index=False)
        (folder / "site.json").write_text('{"x": 0, "y": 0}')
    script.main(folders, tmp_path / "priors.json", jobs=1)
    learned = json.loads((tmp_path / "priors.json").read_text())
    assert learned.keys() == vars(shipped_priors()).keys()
    assert learned["slope_db"][0] == pytest.approx(-32, abs=4)
    assert learned["warp_chances"][0] > 0.7
    monkeypatch.setattr(script, "ROUNDS", 1)
    monkeypatch.setattr(script, "SURVEYS", script.SURVEYS[:1])
    script.main(folders[:2], validation=1, jobs=1)
    assert "RMSE over kriging's" in capsys.readouterr().out
