"""Experiment files, and the ways of asking for a multirun."""

import re

import pandas as pd
import pytest

from beamrecon import InputError
from beamrecon.experiments.plan import make_plan

pytestmark = pytest.mark.slow

TWO = """
    # @package _global_
    defaults:
      - override /scenario: reflect
    hydra:
      sweeper:
        params:
          method: knn,tps
          seed: range(2)
"""


@pytest.fixture(autouse=True)
def experiment(write):
    write("mine/experiment/two.yaml", TWO)


def labels(*overrides, multirun=True):
    plan = make_plan(overrides, multirun, "mine")
    return [(p.labels["scenario"], p.labels["method"], p.config["seed"]) for p in plan.points]


def test_an_experiment_file_sweeps(cli, small, numbers):
    assert cli("run", "-m", "--config-dir", "mine", "+experiment=two", "out=file", *small)[0] == 0
    cli("run", "-m", "scenario=reflect", "method=knn,tps", "seed=0,1", "out=typed", *small)
    assert numbers("file")["nmse"].nunique() == 4
    pd.testing.assert_frame_equal(numbers("file"), numbers("typed"), check_exact=True)


def test_the_command_line_wins_over_the_file():
    assert labels("+experiment=two", "++seed=7") == [("reflect", "knn", 7), ("reflect", "tps", 7)]
    assert make_plan(["+experiment=two", "seed=7"], True, "mine").swept == ["method"]


def test_hydra_mode_is_as_good_as_the_flag(write):
    assert len(labels("hydra.mode=MULTIRUN", "seed=1,2", multirun=False)) == 2
    write("mine/experiment/always.yaml", TWO + "      mode: MULTIRUN")
    assert labels("+experiment=always", multirun=False) == labels("+experiment=two")


def test_without_a_multirun_the_unused_params_are_mentioned(cli):
    code, printed = cli("run", "-cd", "mine", "+experiment=two", "--cfg", "job")
    assert (code, printed.count("# point")) == (0, 1)
    assert "applies only with -m" in printed


def test_several_experiments_each_keep_their_name_and_sweep(write):
    write("mine/experiment/quiet.yaml", "# @package _global_\nnoise_db: 0")
    plan = make_plan(["+experiment=glob(*)"], True, "mine")
    assert [p.labels["experiment"] for p in plan.points] == ["quiet"] + 4 * ["two"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("# @package _global_\nnoise: 1", "Unknown key noise. Did you mean noise_db?"),
        ("# @package _global_\nmethod: {toeplits: 1}", "Did you mean toeplitz?"),
        ("# @package _global_\nhydra: {sweeper: {params: {noise: '0,6'}}}", "mean noise_db?"),
        ("# @package _global_\nhydra: {sweeper: {params: {+noise: '0,6'}}}", "mean noise_db?"),
        ("# @package _global_\nhydra: {sweeper: {_target_: other.Sweeper}}", "sweeper=basic"),
        ("# @package _global_\nmethod: knn", "override /method"),
        ("noise_db: 1", "# @package _global_"),
        ("defaults: [override /method: knn]", "# @package _global_"),
        ("noise_db: [1", "is not YAML"),
    ],
)
def test_a_bad_experiment_file_is_explained(write, text, words):
    write("mine/experiment/bad.yaml", text)
    with pytest.raises(InputError, match=re.escape(words)):
        labels("+experiment=bad")
