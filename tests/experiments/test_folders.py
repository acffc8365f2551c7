"""Where the results go."""

import re
from pathlib import Path

import pandas as pd
import pytest

from beamrecon.experiments.plan import make_plan

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("overrides", "expected"),
    [
        ("hydra.run.dir=r hydra.sweep.dir=s", "r"),
        ("hydra.run.dir=r hydra.sweep.dir=s hydra.mode=MULTIRUN", "s"),
        ("hydra.run.dir=r out=o", "o"),
        ("hydra.run.dir=r out=null", "r"),
        ("hydra.run.dir=r sweep=noise", "r"),
        ("hydra.sweep.dir=s sweep=noise", "s"),
        ("hydra.run.dir=r/${seed} seed=4", "r/4"),
        ("hydra.job.name=mine", "results/runs/mine"),
        ("method=knn scenario.beams=8", "results/runs/los-knn-01702b"),  # as version 0.1 named it
        ("method=knn scenario.beams=8 trials=9", "results/runs/los-knn-01702b"),
        ("++out=é(1)", "é(1)"),
        ("method=tps out=${hydra:runtime.choices.method}", "tps"),
        ("scenario=hall.yaml out=${hydra:runtime.choices.scenario}", "hall"),
        ("scenario=hall.yaml hydra.run.dir=${hydra.job.override_dirname}", "scenario=hall"),
        ("hydra.run.dir=r out=${hydra:runtime.output_dir}/in", "r/in"),
    ],
)
def test_the_folder(write, overrides, expected):
    write("hall.yaml", "size: 12")
    assert make_plan(overrides.split()).out.absolute() == Path(expected).absolute()


@pytest.mark.parametrize("key", ["out", "hydra.sweep.dir"])
def test_each_point_gets_the_folder_that_it_names(cli, small, numbers, key):
    assert cli("run", "-m", "method=knn", "seed=3,4", f"{key}=o_${{seed}}", *small)[0] == 0
    assert sorted(map(str, Path().iterdir())) == ["o_3", "o_4"]
    cli("run", "method=knn", "seed=4", "out=alone", *small)
    assert numbers("o_3")["seed"].tolist() == [3]
    assert numbers("o_4")["nmse"].tolist() == numbers("alone")["nmse"].tolist()
    assert Path("o_4/map.png").exists()


def test_a_subdir_adds_each_points_reports_to_the_sweeps(cli, small, numbers):
    folders = "hydra.sweep.dir=s", "hydra.sweep.subdir=${hydra.job.num}_${hydra:job.num}"
    assert cli("run", "-m", "method=knn,tps", *folders, *small)[0] == 0
    assert numbers("s")["method"].tolist() == ["knn", "tps"]
    assert numbers("s/1_1")["nmse"].tolist() == numbers("s")["nmse"].tolist()[1:]
    assert Path("s/1_1", pd.read_csv("s/1_1/summary.csv")["folder"][0], "0.json").exists()


def test_a_sweep_has_one_time_stamp():
    plan = make_plan(["seed=1,2,3", "hydra.sweep.dir=${now:%S-%f}"], multirun=True)
    assert {job.root for job in plan.jobs} == {plan.out}
    assert re.fullmatch(r"\d\d-\d{6}", str(plan.out))


@pytest.mark.parametrize(
    "override", ["out=${method}", "out=o_${method}", "hydra.run.dir=${method}"]
)
def test_a_folder_is_never_named_after_a_whole_group(cli, override):
    code, printed = cli("run", override)
    assert (code, list(Path().iterdir())) == (1, [])
    assert "${hydra:runtime.choices.method}" in printed


def test_a_directory_of_the_other_mode_is_mentioned():
    (note,) = make_plan(["hydra.run.dir=r"], multirun=True).notes
    assert note.startswith("hydra.run.dir was not used")
