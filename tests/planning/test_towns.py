"""Forecasts in generated streets, averaged over several surveys."""

from dataclasses import replace

import numpy as np
import pytest

from beamrecon import Beam, Gridless, Kriging, NetworkEstimator, Site, Survey
from beamrecon.evaluation.generated_network import GeneratedNetwork
from beamrecon.evaluation.planted_faults import KnownNetwork
from beamrecon.evaluation.scoring import rmse
from beamrecon.simulation.panels import BeamRow, Panel
from beamrecon.simulation.streets import Streets

pytestmark = pytest.mark.slow

SEEDS = (100, 101, 102)
SITE = Site(x=-10, y=8, height=28.5, azimuth_deg=20, codebook=[Beam(0, 0, 5, 65, 9.5)])
CHANGES = {"turn": {"azimuth_deg": 60}, "tilt": {"downtilt_deg": 6}, "raise": {"height": 36.5}}


@pytest.fixture(scope="module")
def town():
    """The streets, some points in them, and the truth there today and after each change."""
    streets = Streets.generate(101, 450, blocks=7, built=0.8)
    traces = {h: streets.trace((-10, 8, h + 1.5), 8, 300_000, 101) for h in (28.5, 36.5)}
    _, *rows = np.intersect1d(*(own.xy @ [1, 1j] for own in traces.values()), return_indices=True)
    xy, rows = traces[28.5].xy[rows[0]], dict(zip(traces, rows, strict=True))

    def truth(site):
        panel = Panel(
            [BeamRow(1, 0, 5, 1, 8)], site.facing_deg, downtilt_deg=site.downtilt_deg or 0
        )
        return traces[site.height].power_db(panel)[rows[site.height]].clip(-130)

    kept = ~streets.footprints.contains(xy)
    after = {name: truth(replace(SITE, **values))[kept] for name, values in CHANGES.items()}
    return streets, xy[kept], truth(SITE)[kept], after


@pytest.fixture(scope="module")
def forecasts(town):
    """By whether there are footprints and by the change: each survey's points and planned map."""
    streets, xy, before_db, _ = town
    found = {}
    for has_footprints, seed in ((own, seed) for own in (False, True) for seed in SEEDS):
        rng = np.random.default_rng(seed)
        known, wanted = np.split(rng.permutation(len(xy))[:700], [200])
        site = replace(SITE, buildings=streets.footprints if has_footprints else None)
        fitted = Gridless().fit(
            Survey(xy[known], before_db[known] + rng.normal(0, 2, (200, 1)), site)
        )
        today = fitted.map_at(xy[wanted])
        small = {"small turn": {"azimuth_deg": 25}, "moved": {"x": 60}}
        for name, values in (CHANGES | small).items():
            planned = fitted.forecast(replace(site, **values), today)
            found.setdefault((has_footprints, name), []).append((wanted, planned))
    return found


def mean_error(town, runs, name):
    """Of the change, as a share of the change's size."""
    change_db = town[3][name] - town[2]
    errors = [rmse(change_db[at], p.power_db - p.forecast.before.power_db) for at, p in runs]
    return np.mean(errors) / rmse(change_db, 0 * change_db)


@pytest.mark.parametrize(("name", "most"), [("turn", 0.65), ("tilt", 0.85), ("raise", 1.0)])
def test_a_change_is_foreseen_and_footprints_help(town, forecasts, name, most):
    without, traced = (mean_error(town, forecasts[own, name], name) for own in (False, True))
    assert without < most
    assert traced < 0.9 * without


@pytest.mark.parametrize("name", CHANGES)
@pytest.mark.parametrize("has_footprints", [False, True])
def test_the_intervals_hold(town, forecasts, has_footprints, name):
    before_db, after_db = town[2], town[3][name]
    inside = []
    for at, planned in forecasts[has_footprints, name]:
        error_db = (planned.power_db - after_db[at])[:, 0]
        of_change = error_db - (planned.forecast.before.power_db - before_db[at])[:, 0]
        pairs = (error_db, planned.std_db[:, 0]), (of_change, planned.forecast.change_std_db)
        inside.append([np.mean(np.abs(error) <= 1.645 * std_db) for error, std_db in pairs])
    assert ((np.mean(inside, axis=0) > 0.8) & (np.mean(inside, axis=0) < 0.99)).all()


@pytest.mark.parametrize("has_footprints", [False, True])
def test_error_bars_grow_with_the_change(forecasts, has_footprints):
    maps = [forecasts[has_footprints, name][0][1] for name in ("small turn", "turn", "moved")]
    of_map = [maps[0].forecast.before.std_db.mean(), *(own.std_db.mean() for own in maps)]
    assert (np.diff(of_map) > 0).all()
    assert (np.diff([0, *(own.forecast.change_std_db.mean() for own in maps)]) > 0.2).all()


def test_a_far_higher_mast_is_no_less_sure_than_two_unrelated_maps(town):
    """Shadows of 8 dB each would differ by 11 dB. The rest of the forecast adds to that."""
    _, xy, before_db, _ = town
    known, wanted = np.split(np.random.default_rng(100).permutation(len(xy))[:500], [200])
    fitted = Gridless().fit(Survey(xy[known], before_db[known], SITE))
    planned = fitted.forecast(replace(SITE, height=3 * SITE.height), fitted.map_at(xy[wanted]))
    assert 8 < np.median(planned.forecast.change_std_db) < 2 * 8 * np.sqrt(2)


@pytest.fixture(scope="module")
def two_masts():
    return GeneratedNetwork.traced(100, cell_m=8, rays=250_000)


def surveyed(network, cells, seed, buildings=None):
    rng = np.random.default_rng(seed)
    known, wanted = np.split(rng.permutation(len(network.xy))[:600], [150])
    power_db = network.with_cells(cells, 100).power_db.clip(-120)
    log = KnownNetwork(tuple(cells), network.xy, power_db).logged(known, rng, False)
    return replace(log, site=Site(buildings=buildings)), wanted


def test_a_traced_new_mast_is_about_as_good_as_a_second_drive(two_masts):
    errors, inside = [], []
    for seed, old in zip(SEEDS, (two_masts.cells[:3], two_masts.cells[3:]), strict=False):
        log, wanted = surveyed(two_masts, old, seed, two_masts.streets.footprints)
        fitted = NetworkEstimator(jobs=1).fit(log)
        planned = fitted.forecast(list(two_masts.cells), fitted.map_at(two_masts.xy[wanted]))
        redriven = Kriging().fit(surveyed(two_masts, two_masts.cells, seed)[0].strongest)
        true_db = two_masts.power_db[wanted].max(axis=(1, 2))
        estimates = planned.best_power, redriven.predict(two_masts.xy[wanted])[:, 0]
        errors.append([rmse(true_db, own) for own in estimates])
        inside.append(np.abs(planned.best_power - true_db) <= 1.645 * planned.best_power_std_db)
    ours, kriging = np.mean(errors, axis=0)
    assert ours < kriging
    assert np.mean(inside) > 0.85


def test_a_sibling_shows_the_ground_that_a_sector_turns_to(two_masts, monkeypatch):
    first, second, third = cells = two_masts.cells[:3]
    plan = [replace(first, site=replace(first.site, azimuth_deg=second.site.azimuth_deg)), third]
    true_db, errors = two_masts.with_cells(plan, 100).power_db.clip(-120).max(axis=(1, 2)), []
    for seed in SEEDS:
        log, wanted = surveyed(two_masts, cells, seed)
        fitted = NetworkEstimator(jobs=1).fit(log)
        today = fitted.map_at(two_masts.xy[wanted])
        helped = fitted.forecast(plan, today)
        with monkeypatch.context() as patch:
            patch.setattr("beamrecon.planning.siblings._ONE_MAST_M", 0)
            alone = fitted.forecast(plan, today)
        errors.append([rmse(true_db[wanted], own.best_power) for own in (helped, alone)])
    helped_db, alone_db = np.mean(errors, axis=0)
    assert helped_db < 0.95 * alone_db


def test_a_tilt_does_not_rest_on_a_vertical_lobe_that_few_beams_seem_to_show(two_masts):
    cells = [replace(c, site=replace(c.site, electrical_tilt_deg=9)) for c in two_masts.cells[:3]]
    plan = [replace(own, site=replace(own.site, downtilt_deg=8)) for own in cells]
    before_db, after_db = (
        two_masts.with_cells(own, 100).power_db.clip(-120).max(axis=(1, 2)) for own in (cells, plan)
    )
    ratios = []
    for seed in SEEDS:
        log, wanted = surveyed(two_masts, cells, seed)
        fitted = NetworkEstimator(jobs=1).fit(log)
        today, true_db = fitted.map_at(two_masts.xy[wanted]), (after_db - before_db)[wanted]
        change_db = fitted.forecast(plan, today).best_power - today.best_power
        ratios.append(rmse(true_db, change_db) / rmse(true_db, 0 * true_db))
    assert np.mean(ratios) < 1  # which is what foreseeing no change gives
