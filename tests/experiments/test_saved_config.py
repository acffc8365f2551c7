"""A saved run or sweep can be run again."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from beamrecon.experiments.plan import make_plan

pytestmark = pytest.mark.slow

OLD_SWEEP = Path(__file__).parent / "data/sweep_of_version_0_1"


@pytest.mark.parametrize(
    "settings",
    [
        "method=proposed seed=5 trials=2",
        "-m method=knn,tps sweep=noise sweep.values=[0,2]",
        "-m method=knn +foo=1,2 method.k=${foo} scenario=hall.yaml",
        "-m method=knn scenario.station=[0,0],[1,2]",
    ],
)
def test_a_replay_gives_the_same_table(cli, write, small, numbers, settings):
    write("hall.yaml", "walls: [[[24, 0], [24, 20]]]")
    assert cli("run", *settings.split(), "out=first", *small)[0] == 0
    Path("hall.yaml").unlink()
    code, printed = cli("run", "--config-path", "first", "--config-name", "config", "out=again")
    assert code == 0, printed
    pd.testing.assert_frame_equal(numbers("first"), numbers("again"), check_exact=True)


def test_a_sweep_saved_by_version_0_1_replays(cli, numbers):
    assert cli("run", "-cp", OLD_SWEEP, "out=again")[0] == 0
    labels_and_score = ["scenario", "method", "noise_db", "nmse"]
    expected = pd.read_csv(OLD_SWEEP / "summary.csv")[labels_and_score]
    pd.testing.assert_frame_equal(numbers("again")[labels_and_score], expected)


def test_its_config_alone_is_enough(tmp_path):
    shutil.copy(OLD_SWEEP / "config.yaml", tmp_path)
    points = make_plan(config_path=tmp_path).points
    found = [(point.labels["method"], point.labels["noise_db"]) for point in points]
    assert found == [("knn", 0), ("knn", 2), ("tps", 0), ("tps", 2)]


@pytest.mark.parametrize(
    "change", ["domain=linear", "scenario.floor_db=-50", "scenario.buildings=[]", "method=tps"]
)
def test_an_override_acts_on_a_replay_as_on_the_original(cli, write, change):
    write("saved/config.yaml", cli("run", "scenario=block", "--cfg", "job")[1])
    (replayed,) = make_plan([change], config_path="saved").points
    (typed,) = make_plan(["scenario=block", change]).points
    assert (replayed.config["method"], replayed.labels) == (typed.config["method"], typed.labels)


def test_a_value_that_was_set_apart_stays_apart(cli, write):
    write("saved/config.yaml", cli("run", "method.floor_db=-70", "--cfg", "job")[1])
    assert make_plan(config_path="saved").points[0].estimator().floor_db == -70


def test_a_replay_leaves_the_original_alone(cli, small):
    cli("run", "method=knn", "out=first", *small)
    before = Path("first/metrics.csv").read_text()
    assert cli("run", "-cp", "first", "trials=2")[0] == 0
    assert "would replace an input" in cli("run", "-cp", "first", "seed=1", "out=first")[1]
    assert Path("first/metrics.csv").read_text() == before


def test_a_copied_document_is_not_silently_dropped(cli, write):
    document = cli("run", "--cfg", "job")[1]
    write("saved/config.yaml", f"{document}---\n{document.replace('seed: 0', 'seed: 1')}")
    assert "Two different points" in cli("run", "-cp", "saved")[1]
