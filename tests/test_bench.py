"""The benchmarks' verdicts, on made-up costs. Speed itself is judged by `make bench`."""

from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose


@pytest.fixture
def bench(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "scripts")
    return import_module("bench")


def make_up_start_up(bench, monkeypatch, help_seconds):
    """Let the help take so long, against one second for the imports that it must beat."""
    commands = bench.bench_command
    monkeypatch.setattr(
        commands,
        "of_command",
        lambda *words, repeats: commands.Cost(help_seconds if "--help" in words else 1, 10),
    )


def test_a_met_target_passes(bench, monkeypatch, capsys):
    make_up_start_up(bench, monkeypatch, help_seconds=0.25)
    bench.main(["start_up"])
    assert "4x as fast (target 1x: met)" in capsys.readouterr().out


def test_a_missed_target_fails_the_script(bench, monkeypatch):
    make_up_start_up(bench, monkeypatch, help_seconds=2)
    with pytest.raises(SystemExit, match=r"1 target\(s\) missed: 0.5x as fast"):
        bench.main(["start_up"])


def test_a_documented_miss_is_shown_and_not_counted(bench):
    targets = bench.Targets()
    assert "MISSED" in targets.judged("3x faster", "20x", met=False, known_miss=True)
    assert targets.missed == []


def test_a_misspelled_name_is_refused_before_anything_runs(bench, capsys):
    with pytest.raises(SystemExit, match="Did you mean solvers"):
        bench.main(["start_up", "solver"])
    assert capsys.readouterr().out == ""


def test_a_commands_memory_is_its_own_peak(bench):
    of_command = bench.bench_command.of_command
    idle, busy = (of_command("-c", f"b'x' * {mebibytes} * 2**20") for mebibytes in (0, 200))
    assert busy.mebibytes - idle.mebibytes == pytest.approx(200, abs=15)


def test_the_exact_solve_is_the_map_that_scikit_learn_makes(bench):
    rivals, rng = bench.bench_rivals.rivals, np.random.default_rng(0)
    xy, points = rng.random((2, 80, 2)) * [100, 40]
    power_db = 9 * np.sin(xy / 9) + rng.normal(size=(80, 2))
    kernel = rivals.fitted_kernel(xy, power_db, 50)
    expected = rivals.scikit_learn(xy, power_db, points, 50)
    assert_allclose(rivals.exact_solve(xy, power_db, points, kernel), expected, atol=1e-4)
    assert np.std(expected - 9 * np.sin(points / 9)) < 2
