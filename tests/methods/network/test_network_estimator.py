"""Networks in generated streets, and small ones whose answers are known."""

import pickle
import re
import subprocess
import sys
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from joblib import parallel_config
from numpy.testing import assert_allclose, assert_array_equal

from beamrecon import (
    Cell,
    CellMap,
    Gridless,
    InputError,
    Knn,
    Kriging,
    NetworkEstimator,
    NetworkSurvey,
    Site,
    compare,
)
from beamrecon.evaluation.generated_network import GeneratedNetwork
from beamrecon.methods.gridless.propagation import tracing
from beamrecon.methods.network.service import computed_sinr_db, service

pytestmark = pytest.mark.slow

SEEDS = 0, 1, 2


@cache
def truth():
    return GeneratedNetwork.traced(seed=3, cell_m=8, rays=150_000)


@cache
def town(seed=0):
    """The truth, a log of 90 locations, and the rows of 300 others."""
    order = np.random.default_rng(seed).permutation(len(truth().xy))
    return truth(), truth().scanned(order[:90], seed=seed), order[90:390]


@cache
def mapped(seed=0, method=Gridless):
    network, log, rest = town(seed)
    return NetworkEstimator(method()).fit(log).map_at(network.xy[rest], threshold_db=-85)


def errors(results):
    """For a map of each seed's log, the mean RMSE of the best power, and serving loss."""
    found = []
    for seed, result in enumerate(results):
        power_db = truth().power_db[town(seed)[2]]
        cell = [[cell.id for cell in truth().cells].index(name) for name in result.best_cell]
        best, served = power_db.max(axis=(1, 2)), power_db[range(300), cell, result.best_beam]
        found.append([np.sqrt(np.mean((result.best_power - best) ** 2)), np.mean(best - served)])
    return np.mean(found, axis=0)


def road(masts, length=2000, count=200, range_db=25, seed=0):
    """One-beam cells 30 m beside a road, of which a scanner hears the strongest."""
    x = np.linspace(0, length, count)
    power_db = -35 * np.log10(np.hypot(x[:, None] - masts, 30)) - 10
    power_db += np.random.default_rng(seed).normal(0, 1, power_db.shape)
    location, cell = np.nonzero(power_db > power_db.max(axis=1, keepdims=True) - range_db)
    cells = tuple(Cell(n) for n in range(len(masts)))
    heard_db = power_db[location, cell]
    return NetworkSurvey(np.c_[x, 0 * x], cells, location, cell, 0 * cell, heard_db, unit="dBm")


def test_its_best_power_beats_kriging_each_cell():
    def largest_estimate(seed):
        result = mapped(seed, Kriging)
        return replace(result, best_power=service(result.cell_maps, 300).power_db)

    assert errors(map(mapped, SEEDS))[0] < 0.85 * errors(map(largest_estimate, SEEDS))[0]


def test_footprints_help_a_subclass_too_and_each_mast_is_traced_once(monkeypatch):
    class Own(Gridless):
        def _fit(self, survey):
            super()._fit(survey)

    masts, model, maps = [], tracing.FootprintModel, []
    monkeypatch.setattr(
        tracing, "FootprintModel", lambda *a, **k: masts.append(a[1]) or model(*a, **k)
    )
    for seed, method in enumerate([Gridless(), Own()]):
        network, log, rest = town(seed)
        log = replace(log, site=Site(buildings=network.streets.footprints))
        estimator = NetworkEstimator(method).fit(log)
        maps.append(estimator.map_at(network.xy[rest]))
        notes = str(estimator.notes)
        [said] = re.findall(r"about (\d+) % of the weight in the map of 6 cells", notes)
        assert 30 <= int(said) <= 100
    assert [mast.position[0] for mast in masts] == [-95, 90] * 2
    assert (errors(maps) < 0.85 * errors(map(mapped, range(2)))).all()
    grid = estimator.grid(40)
    assert_array_equal(grid.mask, network.streets.footprints.contains(grid.positions))
    assert np.isnan(grid.best_power[grid.mask]).all()
    assert not estimator.grid(40, indoors=True).mask.any()


def test_the_chance_of_coverage_comes_true():
    chance = np.concatenate([mapped(seed).coverage for seed in SEEDS])
    rows = np.concatenate([town(seed)[2] for seed in SEEDS])
    is_covered = truth().power_db[rows].max(axis=(1, 2)) >= -85
    share = np.mean([mapped(seed).covered_share for seed in SEEDS])
    assert share == pytest.approx(is_covered.mean(), abs=0.08)
    assert is_covered[chance < 0.3].mean() < 0.3 < 0.7 < is_covered[chance > 0.7].mean()


@pytest.mark.parametrize("method", [Gridless, Kriging])
def test_no_beam_nor_its_interval_exceeds_the_best(method):
    result = mapped(0, method)
    top_db = result.best_power + 1.645 * result.best_power_std_db
    for own in result.cell_maps:
        assert (own.power_db <= result.best_power[own.points, None] + 1e-6).all()
        assert (own.power_db + 1.645 * own.std_db <= top_db[own.points, None] + 1e-6).all()


def test_server_margin_and_sinr_by_hand():
    def own(name, carrier, beams, *power_db):
        cell = Cell(name, carrier=carrier)
        return CellMap(cell, np.zeros(1, int), np.array(beams), np.array([power_db], float))

    cell_maps = [
        own("in step", "a", [1, 2], -95, -110),  # only its beam 2 is on the air with the server's
        own("server", "a", [2, 5], -90, -99),
        own("one beam", "a", [0], -113),
        own("no beam 2", "a", [3, 4], -97, -98),
        own("other carrier", "b", [2], -92),
    ]
    found = service(cell_maps, 2)
    noise = 1.380649e-23 * 290 * 30e3 * 1e3 * 10**0.7  # kTB in mW, and the noise figure
    assert (found.server.tolist(), found.beam.tolist()) == ([1, -1], [2, -1])
    assert_allclose(found.margin_db, [2, np.nan])
    sinr = 1e-9 / (1e-11 + 10**-11.3 + noise)
    computed_db = computed_sinr_db(cell_maps, found, "dBm", noise_dbm=None)
    assert_allclose(computed_db, [10 * np.log10(sinr), np.nan], atol=0.01)


@pytest.mark.parametrize("has_table", [False, True])
def test_a_cell_is_weak_where_it_was_never_heard(has_table):
    """Cell 0 is strong up to a tunnel at 300 m, beyond which only cell 1 is heard."""
    log = road([250, 700], length=1000, range_db=60)
    kept = (log.cell == 1) | (log.positions[log.location, 0] < 300)
    arrays = {name: getattr(log, name)[kept] for name in ("location", "cell", "beam", "power_db")}
    cells = [Cell(n, Site(x=x, y=30, height=20)) for n, x in enumerate([250, 700])]
    log = replace(log, cells=tuple(cells) if has_table else log.cells, **arrays)
    result = NetworkEstimator().fit(log).map_at([[280, 0], [330, 0], [900, 0]])
    assert result.best_cell.tolist() == ["0", "1", "1"]
    assert result.cell_map(0).mask.tolist() == [False, False, True]  # and is not held far away


def test_cells_that_were_measured_in_turn_count_as_scans():
    together = road([300, 700], length=1000, range_db=60)
    positions = (
        together.positions[together.location] + np.c_[0.7 * together.cell, 0 * together.cell]
    )
    in_turn = replace(together, positions=positions, location=np.arange(len(positions)))
    points = np.c_[[100, 300, 450, 800], np.zeros(4)]
    estimator = NetworkEstimator().fit(in_turn)
    expected, found = NetworkEstimator().fit(together).map_at(points), estimator.map_at(points)
    assert "one after another" in estimator.notes[0]
    assert_allclose(found.best_power, expected.best_power, atol=1.5)
    assert_allclose(found.margin_db, expected.margin_db, atol=3)


def test_a_mast_is_located_only_where_the_powers_show_it(rng):
    xy = rng.uniform(-300, 300, (150, 2))
    peaked_db = -35 * np.log10(np.linalg.norm(xy - [120, -60], axis=1) + 20)
    power_db = np.r_[peaked_db, np.full(150, -85)] + rng.normal(0, 3, 300)
    cell, location = np.divmod(np.arange(300), 150)
    log = NetworkSurvey(xy, (Cell(1), Cell(2)), location, cell, 0 * cell, power_db)
    found, flat = NetworkEstimator().fit(log).map_at([[0, 0]]).cells
    assert (found.located, flat.located, flat.site.x) == (True, False, None)
    assert np.hypot(found.site.x - 120, found.site.y + 60) < 30


def test_a_rare_cell_is_left_out_by_name():
    log = road([300, 1700])
    cell = np.where(np.arange(len(log.cell)) < 3, 2, log.cell)
    estimator = NetworkEstimator(Knn()).fit(replace(log, cells=(*log.cells, Cell(99)), cell=cell))
    assert "99" in estimator.notes[0]
    assert [cell.id for cell in estimator.map_at([[0, 0]]).cells] == ["0", "1"]
    with pytest.raises(InputError, match="needs gridless or kriging"):
        estimator.map_at([[0, 0]], threshold_db=-90)


def test_kriged_cells_are_named_with_the_reason():
    log = road([300, 900, 1700])
    cell = np.where((log.location < 5) & (log.cell == 0), 3, log.cell)
    cells = Cell(0, Site(x=300, y=30)), *log.cells[1:], Cell(99, Site(x=0, y=30))
    log = replace(log, cells=cells, cell=cell)
    notes = NetworkEstimator().fit(log).notes
    assert "Kriged for being heard at under 8 locations: cell 99." in notes
    assert any(note.startswith("Estimated the masts of 2 of 2 cells") for note in notes)
    assert not any("mast" in note for note in NetworkEstimator(Kriging()).fit(log).notes)


def test_footprints_without_a_mast_are_said_to_be_idle():
    log = replace(road([50], 100, 20), site=Site(buildings=town()[0].streets.footprints))
    assert any("do not affect" in note for note in NetworkEstimator().fit(log).notes)


def placed_road():
    cells = tuple(Cell(n, Site(x=x, y=30)) for n, x in enumerate([300, 900, 1700]))
    return replace(road([300, 900, 1700], count=60), cells=cells)


def test_a_subclass_of_gridless_maps_as_gridless_does():
    fitted = []

    class Counting(Gridless):
        def _fit(self, survey):
            fitted.append(len(survey))
            super()._fit(survey)

    estimators = (NetworkEstimator(method()).fit(placed_road()) for method in (Gridless, Counting))
    same_numbers(*(estimator.map_at([[1300, 0]]) for estimator in estimators))
    assert len(fitted) == 3


def test_far_from_the_log_cells_without_a_mast_fade_by_about_30_db_a_decade():
    estimator = NetworkEstimator().fit(road([300, 900, 1700], count=60))
    far, farther = estimator.map_at([[900, 30_000], [900, 300_000]]).best_power
    assert far - farther == pytest.approx(30, abs=5)


def test_far_from_the_log_cells_that_are_only_kriged_fade_by_30_db_a_decade():
    estimator = NetworkEstimator().fit(road([300, 900, 1700], count=7, range_db=90))
    far, farther = estimator.map_at([[900, 30_000], [900, 300_000]]).best_power
    assert far - farther == pytest.approx(30, abs=0.5)


@pytest.mark.parametrize(("floor_db", "is_floored"), [(None, False), (-90, True)])
def test_the_methods_floor_is_honoured(floor_db, is_floored):
    result = NetworkEstimator(Gridless(floor_db=floor_db)).fit(placed_road()).map_at([[1300, 0]])
    assert (result.cell_map(1).power_db.item() >= -90.001) == is_floored


def same_numbers(first, second):
    for name in ("server", "best_power", "best_power_std_db", "sinr_db"):
        assert_array_equal(getattr(first, name), getattr(second, name))


def test_any_number_of_jobs_gives_the_same_numbers():
    network, log, rest = town()
    calls = []
    estimator = NetworkEstimator(jobs=2).fit(log, lambda *counts: calls.append(counts))
    same_numbers(pickle.loads(pickle.dumps(estimator)).map_at(network.xy[rest]), mapped())
    assert calls == [(done, 6) for done in range(1, 7)]


def test_a_back_end_that_gives_all_results_at_the_end_does_the_work():
    """In a process of its own, since Python warns of forking one that has threads."""
    program = """if __name__ == "__main__":
        import pickle, sys, joblib, beamrecon
        with joblib.parallel_config(backend="multiprocessing", n_jobs=2):
            estimator = beamrecon.NetworkEstimator().fit(pickle.load(sys.stdin.buffer))
            pickle.dump(estimator.map_at([[100, 5], [1000, 5]]), sys.stdout.buffer)"""
    log = road([300, 900, 1700], count=40)
    done = subprocess.run(
        [sys.executable, "-c", program], input=pickle.dumps(log), capture_output=True
    )
    assert done.returncode == 0, done.stderr
    same_numbers(
        pickle.loads(done.stdout), NetworkEstimator().fit(log).map_at([[100, 5], [1000, 5]])
    )


def test_a_dask_cluster_does_the_work():
    from distributed import Client, get_task_stream

    log, points = road([300, 900, 1700]), [[100, 5], [1000, 5]]
    cluster = {"processes": False, "n_workers": 2, "threads_per_worker": 1}
    with (
        Client(**cluster, dashboard_address=None, protocol="inproc://"),
        get_task_stream() as tasks,
        parallel_config(backend="dask", n_jobs=-1),
    ):
        result = NetworkEstimator().fit(log).map_at(points)
    assert len(tasks.data) >= 3
    same_numbers(result, NetworkEstimator().fit(log).map_at(points))


def test_compare_scores_the_best_power_and_the_server():
    """A mean over a third of the road moves the border of a weak cell between two strong ones."""
    tables = []
    for seed in SEEDS:
        log = road([300, 1000, 1700], range_db=80, seed=seed)
        log = replace(log, power_db=log.power_db - 20 * (log.cell == 1))
        tables.append(compare(log, [Knn(k=60), Kriging()], folds=3).set_index("method"))
    kriging, knn = (
        np.mean([table.loc[name, ["rmse_db", "beam_loss_db"]] for table in tables], axis=0)
        for name in ("kriging", "knn")
    )
    assert (kriging < 0.5 * knn).all()
    assert np.mean([table["inside_90"]["kriging"] for table in tables]) > 0.7
