"""A phone's log: one cell a row, with the quality that it measured."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial import KDTree

from beamrecon import Cell, Gridless, Knn, NetworkEstimator, NetworkSurvey, Site, compare
from beamrecon.evaluation.generated_drive import GeneratedTown
from beamrecon.evaluation.scoring import rmse
from beamrecon.evaluation.trust import held_out_trust
from beamrecon.numerics.tiles import square_of


@cache
def driven(seed):
    """The log of a drive, places all over the town with their rows' means, and the map at those."""
    town = GeneratedTown.of(seed, side_m=1500)
    log, rest = town.driven(900, seed), town.driven(6000, seed + 50)
    rest = rest.merged(square_of(rest.positions, 20)[1])
    rest = rest.select((np.bincount(rest.location) == 1) & (np.arange(len(rest)) % 3 == 0))
    return log, rest, NetworkEstimator(jobs=1).fit(log).map_at(rest.positions)


def nearest_means(log, rest, values):
    return values[KDTree(log.positions).query(rest.positions, 8)[1]].mean(axis=1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("measured", "mapped", "deviation"),
    [("power_db", "best_power", "best_power_std_db"), ("sinr_db", "sinr_db", "sinr_std_db")],
)
def test_it_beats_the_nearest_rows_and_its_intervals_hold(measured, mapped, deviation):
    ratios, inside = [], []
    for log, rest, result in map(driven, range(3)):
        true_db, found_db = getattr(rest, measured), getattr(result, mapped)
        plain_db = nearest_means(log, rest, getattr(log, measured))
        ratios.append(rmse(true_db, found_db) / rmse(true_db, plain_db))
        inside.append(np.mean(abs(found_db - true_db) < 1.645 * getattr(result, deviation)))
        assert result.sinr_source == "measured"
    assert np.mean(ratios) < 0.95
    assert 0.83 < np.mean(inside) < 0.97


@pytest.mark.slow
def test_the_chance_of_the_server_comes_true():
    runs = [*map(driven, range(3))]
    chance = np.concatenate([result.server_probability for *_, result in runs])
    is_right = np.concatenate(
        [result.best_cell == [rest.cells[n].id for n in rest.cell] for _, rest, result in runs]
    )
    for chosen in (chance < 0.6, chance >= 0.6):
        assert is_right[chosen].mean() == pytest.approx(chance[chosen].mean(), abs=0.12)


@pytest.mark.slow
def test_the_server_has_the_best_power_and_no_other_cell_more():
    result = driven(0)[2]
    assert np.isnan(result.margin_db).all()
    for place, own in enumerate(result.cell_maps):
        over_db = own.power_db.max(axis=1) - result.best_power[own.points]
        assert (over_db < 1e-6).all()
        assert_allclose(over_db[result.server[own.points] == place], 0, atol=1e-6)


@pytest.mark.slow
def test_the_masts_of_a_table_help():
    errors = []
    for seed in range(2):
        log, rest, plain = driven(seed)
        listed = replace(log, cells=GeneratedTown.of(seed, side_m=1500).cells)
        maps = NetworkEstimator(jobs=1).fit(listed).map_at(rest.positions), plain
        errors.append([rmse(rest.power_db, own.best_power) for own in maps])
    assert np.divide(*np.mean(errors, axis=0)) < 1


def road(rng, count=200, **more):
    """Cell 0 hands over to cell 1 half-way along 2 km."""
    x = np.linspace(0, 2000, count)
    power_db = -90 + 8 * np.sin(x / 150) + rng.normal(0, 2, count)
    cell, cells = (x > 1000).astype(int), (Cell(0), Cell(1), Cell(2))
    return NetworkSurvey(
        np.c_[x, 0 * x], cells, np.arange(count), cell, 0 * cell, power_db, unit="dBm", **more
    )


def test_off_the_road_the_power_does_not_fade_but_grows_unsure(rng):
    result = NetworkEstimator().fit(road(rng)).map_at([[950, 0], [950, 600]])
    assert result.best_power[1] == pytest.approx(-90, abs=3)
    assert result.best_power_std_db[1] > 1.5 * result.best_power_std_db[0]
    assert result.server_probability[1] < 0.7 < result.server_probability[0]


def test_a_cell_that_was_heard_briefly_serves_there(rng):
    """Stray handovers elsewhere make kriging take a single place for noise."""
    log = road(rng, count=80)
    cell = np.where(log.location % 4 == 3, 1 - log.cell, log.cell)
    log = replace(log, cell=np.where(log.location == 21, 2, cell))
    result = NetworkEstimator().fit(log).map_at(log.positions[[20, 21, 22]])
    assert result.best_cell.tolist() == ["0", "2", "0"]


def test_a_long_stop_counts_for_more_than_a_row_but_not_for_hundreds(rng):
    log = road(rng, count=80)
    power_db, maps = log.power_db + 8 * (log.location == 30), []
    for rows in (1, 20, 500):
        stopped = replace(log, power_db=power_db, rows=np.where(log.location == 30, rows, 1))
        maps.append(NetworkEstimator().fit(stopped).map_at(log.positions[[30]]).best_power.item())
    first_rows, the_rest = np.diff(maps)
    assert first_rows > 0.5
    assert abs(the_rest) < 0.25 * first_rows


def test_the_power_helps_to_predict_a_quality_that_was_seldom_logged(rng):
    log = road(rng)
    rsrq_db = 0.5 * (log.power_db + 70)
    log = replace(log, rsrq_db=np.where(log.location < 90, rsrq_db, np.nan))
    result = NetworkEstimator().fit(log).map_at(log.positions[120:])
    assert rmse(rsrq_db[120:], result.rsrq_db) < 0.5 * rsrq_db[120:].std()


@pytest.mark.parametrize("sinr_db", [None, np.full(200, 30.0)], ids=["absent", "constant"])
@pytest.mark.parametrize("given", [{}, {"method": Knn()}], ids=["gridless", "knn"])
def test_without_a_measured_sinr_it_is_empty_and_the_notes_say_why(rng, sinr_db, given):
    estimator = NetworkEstimator(**given).fit(road(rng, sinr_db=sinr_db))
    result = estimator.map_at([[500, 0], [1000, 0]])
    assert (result.sinr_source, np.isnan(result.sinr_db).all()) == (None, True)
    assert "only one cell at a time to compute it from" in " ".join(estimator.notes)


def test_compare_gives_no_serving_loss_where_no_two_cells_were_heard_together(rng):
    [row] = compare(road(rng), [Knn()], folds=2).itertuples()
    assert np.isnan(row.beam_loss_db) and row.rmse_db < 8


def with_a_weaker_beam(log):
    """Each row again, for a second beam that is 12 dB down."""
    location, cell = np.tile(log.location, 2), np.tile(log.cell, 2)
    beam, power_db = np.repeat([0, 1], len(log)), np.r_[log.power_db, log.power_db - 12]
    return replace(log, location=location, cell=cell, beam=beam, power_db=power_db)


def test_weaker_beams_of_the_serving_cell_do_not_lower_the_best_power(rng):
    log = road(rng)
    fitted = NetworkEstimator(jobs=1).fit(with_a_weaker_beam(log))
    error_db = fitted.map_at(log.positions).best_power - log.power_db
    assert abs(error_db.mean()) < 0.5
    assert abs(held_out_trust(fitted).bias_db) < 3


def test_compare_scores_a_phone_on_the_means_of_its_places():
    """Rows a metre apart alternate about -90 dBm. Each is 6 dB off, and their mean is not."""
    x = np.arange(2000.0)
    cells, cell, power_db = (Cell(0), Cell(1)), (x >= 1000).astype(int), -90 + 6 * (-1) ** x
    log = NetworkSurvey(np.c_[x, 0 * x], cells, np.arange(len(x)), cell, 0 * cell, power_db)
    [row] = compare(log, [Gridless()], folds=2, jobs=1).itertuples()
    assert row.rmse_db < 1


def heard_together(first, second, **settings):
    """The SINR where two cells are at −100 and −106 dBm."""
    xy, (cell, location) = np.c_[np.arange(5), np.zeros(5)], np.divmod(np.arange(10), 5)
    log = NetworkSurvey(xy, (first, second), location, cell, 0 * cell, -100 - 6 * cell, unit="dBm")
    result = NetworkEstimator(Knn(), **settings).fit(log).map_at([[2, 0]])
    assert result.sinr_source == "computed"
    return result.sinr_db.item()


@pytest.mark.parametrize(
    ("radio", "spacing_hz"),
    [
        ({"technology": "LTE"}, 15e3),
        ({"technology": "NR", "frequency_mhz": 700}, 15e3),
        ({"technology": "NR", "frequency_mhz": 3600}, 30e3),
        ({"technology": "NR", "frequency_mhz": 27_000}, 120e3),
        ({}, 30e3),
    ],
)
def test_the_noise_follows_the_radio(radio, spacing_hz):
    noise_dbm = 10 * np.log10(1.380649e-23 * 290 * spacing_hz * 1e3) + 7
    found = heard_together(Cell(1, carrier="a", **radio), Cell(2, Site(), carrier="b"))
    assert found == pytest.approx(-100 - noise_dbm, abs=0.05)


def test_a_given_noise_overrides_it():
    found = heard_together(Cell(1, technology="LTE"), Cell(2), noise_dbm=-106)
    assert found == pytest.approx(6 - 3.01, abs=0.01)
