"""From overrides to points."""

import pytest

from beamrecon import InputError
from beamrecon.experiments.plan import make_plan


def test_equal_values_are_one_point():
    assert len(make_plan(["noise_db=0,0.0,1"], multirun=True).points) == 2


def test_each_scenario_sweeps_its_own_ratios():
    plan = make_plan(["scenario=los,reflect_block", "sweep=sampling-ratio"], multirun=True)
    ratios = [chosen.labels["sampling_ratio"] for chosen in plan.points]
    assert (ratios[0], ratios[3], ratios[4], ratios[7]) == (0.04, 0.1, 0.1, 0.2)


def test_a_sweep_does_not_silently_replace_a_typed_value():
    with pytest.raises(InputError, match="The sweep sets noise_db"):
        make_plan(["sweep=noise", "noise_db=1"])


def test_planning_writes_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    make_plan(["seed=1,2", "hydra.sweep.dir=s"], multirun=True)
    assert not list(tmp_path.iterdir())


def test_settings_lie_between_the_defaults_and_the_overrides():
    settings = {"scenario": "block", "method": {"toeplitz": 2}, "seed": 3, "noise_db": 1}
    (point,) = make_plan(["seed=5"], settings=settings).points
    assert (point.estimator().toeplitz, point.estimator().terms) == (2, 2)
    assert (point.config["seed"], point.config["noise_db"]) == (5, 1)
