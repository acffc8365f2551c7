"""Masts whose true positions are known."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from beamrecon import (
    Cell,
    Gridless,
    NetworkEstimator,
    NetworkSurvey,
    Site,
    Survey,
    read_site,
    save_site,
)
from beamrecon.core.site import Ellipse
from beamrecon.evaluation.reference_site import canyon, draw_survey
from beamrecon.methods.level.priors import shipped_priors
from beamrecon.methods.locating.posterior import MastPosterior
from beamrecon.methods.locating.search import Ground, log_density, search
from beamrecon.methods.locating.survey import Heard, Locator


def located(*cells):
    return Locator([Heard(*own) for own in cells], shipped_priors()).posterior


def test_the_search_agrees_with_a_sum_over_a_fine_grid():
    def evidence(xy):
        return 3 - (((xy - [150, -40]) / [30, 60]) ** 2).sum(axis=1) / 2

    found = search(Ground(np.zeros(2), 200, 0.3), [evidence], shipped_priors())
    grid = np.mgrid[-400:600:4, -500:500:4].reshape(2, -1).T
    prior = log_density(grid, np.zeros(2), 200 * shipped_priors().mast_scale)
    weights = 16 * np.exp(evidence(grid) + prior)
    assert found.log_odds == pytest.approx(np.log(weights.sum()), abs=0.05)
    assert_allclose(found.mean, np.average(grid, 0, weights), atol=2)
    assert_allclose(found.covariance, np.cov(grid.T, aweights=weights), rtol=0.1, atol=60)


def test_a_region_comes_back_from_its_posterior_and_lies_along_its_azimuth():
    region = Ellipse(200, 50, 30)
    assert_allclose(region.outline(4)[0], [100, 173.2], atol=0.1)
    assert_allclose(MastPosterior.of_region(np.array([5.0, 9]), region).region, region)


def test_regions_hold_the_mast_and_are_much_smaller_than_the_survey(shadowed_cell):
    found = [own for seed in range(20) if (own := located(shadowed_cell(seed, 80))).is_placed]
    assert len(found) >= 16
    assert np.mean([own.deviations_to(np.zeros(2)) < own.region_scale for own in found]) >= 0.85
    assert np.median([own.region.area_m2 for own in found]) < 0.3 * 1000**2


def test_powers_that_show_no_mast_place_none(rng):
    surveys = [Survey(rng.uniform(0, 500, (60, 2)), rng.normal(-90, 5, (60, 1))) for _ in range(5)]
    for model in (Gridless().fit(survey) for survey in surveys):
        assert model.learned_site is None
        assert "cannot place the mast" in " ".join(model.notes)


def test_bearings_place_a_mast_far_better_than_the_level_in_any_order_of_the_beams(rng):
    errors_m = []
    for survey in (draw_survey(canyon(), 100, seed)[0] for seed in range(3)):
        choices = survey.power_db, survey.power_db.max(axis=1, keepdims=True)
        means = [located((survey.xy, power_db)).mean for power_db in choices]
        errors_m.append(np.linalg.norm(means - survey.station, axis=1))
    assert np.divide(*np.mean(errors_m, axis=0)) < 0.5
    shuffled = located((survey.xy, rng.permutation(survey.power_db, axis=1)))
    assert_allclose(shuffled.mean, means[0], atol=0.01)


def test_a_timing_advance_sharpens_it_though_some_are_stale(shadowed_cell, rng):
    errors_m, areas = [], []
    for xy, power_db in (shadowed_cell(seed, 60, shadow_db=8) for seed in range(5)):
        range_m = 78 * np.round((np.hypot(*xy.T) + rng.exponential(40, 60)) / 78)
        range_m[:6] = 2000
        found = located((xy, power_db, range_m)), located((xy, power_db))
        assert found[0].deviations_to(np.zeros(2)) < found[0].region_scale
        errors_m.append([np.hypot(*own.mean) for own in found])
        areas.append([own.region.area_m2 for own in found])
    assert np.divide(*np.mean(errors_m, axis=0)) < 0.4
    assert np.divide(*np.mean(areas, axis=0)) < 0.2


def three_sectors(shadowed_cell, cells, shift_m=0):
    """A phone's log, in which each cell serves a third of the ground."""
    xy, power_db = shadowed_cell(1, 150)
    cell = (np.arctan2(*xy.T) % (2 * np.pi) // (2 * np.pi / 3)).astype(int)
    xy = xy + np.outer(cell == 2, [shift_m, 0])
    log = NetworkSurvey(xy, cells, np.arange(150), cell, 0 * cell, power_db[:, 0])
    return [own.site for own in NetworkEstimator(jobs=1).fit(log).map_at([[0, 0]]).cells]


def test_cells_of_one_node_share_a_mast_unless_they_are_never_heard_together(shadowed_cell):
    cells = tuple(Cell(n, node="7") for n in range(3))
    [(x, y)] = {(site.x, site.y) for site in three_sectors(shadowed_cell, cells)}
    assert np.hypot(x, y) < 100
    first, second, remote = three_sectors(shadowed_cell, cells, shift_m=5000)
    assert first.x == second.x
    assert remote.x is None or remote.x > 4000


def test_an_unlisted_cell_stands_where_the_table_has_its_node(shadowed_cell):
    cells = Cell(0, Site(x=30, y=-20), node="7"), Cell(1, node="7"), Cell(2, node="8")
    listed, sibling, other = three_sectors(shadowed_cell, cells)
    assert (listed.position_region, sibling.x, sibling.y) == (None, 30, -20)
    assert sibling.position_region is not None
    assert other.x != 30


def test_an_estimate_is_saved_as_one_and_serves_a_later_survey(shadowed_cell, tmp_path):
    xy, power_db = shadowed_cell(0, 150)
    estimated = Gridless().fit(Survey(xy, power_db)).learned_site
    save_site(estimated, tmp_path / "site.json")
    site = read_site(tmp_path / "site.json")
    assert (site, site.states_position) == (estimated, False)
    later = Survey(xy[:10], power_db[:10])
    kept = Gridless().fit(later, site).learned_site
    assert_allclose(
        [kept.x, kept.y, *kept.position_region], [site.x, site.y, *site.position_region], atol=0.2
    )
    moved = Gridless().fit(Survey(xy, power_db), replace(site, x=3000)).learned_site
    assert moved.x == pytest.approx(site.x, abs=1)
