"""`beamrecon run`, as its users and their scripts see it."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from beamrecon import Knn, Scene, score, simulate, true_map
from beamrecon.experiments.plan import make_plan
from beamrecon.experiments.run import run

pytestmark = pytest.mark.slow

COLUMNS = (
    "scenario method sampling_ratio noise_db trial nmse nmse_linear rmse_db beam_loss_db seconds"
)


def test_a_run_writes_its_files(cli, small):
    code, printed = cli(
        "run", "scenario=reflect", "method=knn", "trials=2", "out=my run (é)", *small
    )
    out = Path("my run (é)")
    assert code == 0
    assert "rmse (dB)" in printed
    assert str(out) in printed
    metrics = pd.read_csv(out / "metrics.csv")
    assert list(metrics) == COLUMNS.split()
    with np.load(out / "map.npz") as saved:
        assert saved["truth_db"].shape == saved["estimate_db"].shape == (10, 20, 24)
        assert (saved["x"][-1], saved["y"][-1]) == (23.5, 19.5)
        truth, estimate = (np.maximum(saved[key] + 60, 0) for key in ("truth_db", "estimate_db"))
    assert metrics["nmse"][0] == pytest.approx(((truth - estimate) ** 2).sum() / (truth**2).sum())
    assert yaml.safe_load((out / "config.yaml").read_text("utf-8"))["method"]["floor_db"] == -60
    assert json.loads((out / "versions.json").read_text())["numpy"] == np.__version__
    assert (out / "map.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("scenario=reflct", "scenario=reflct is not known. Did you mean reflect?"),
        ("sampling_ration=0.1", "Unknown key sampling_ration. Did you mean sampling_ratio?"),
        ("method.toeplits=1", "Did you mean toeplitz?"),
        ("+scenario.wall=3", "Unknown key scenario.wall"),
        ("sampling_ratio=0", "sampling_ratio=0 is not allowed: give a number, above 0"),
        ("sampling_ratio=abc", "sampling_ratio=abc is not allowed"),
        ("sampling_ratio=0.001", "proposed needs at least 3"),
        ("noise_db=-1", "noise_db=-1 is not allowed: give a number, at least 0"),
        ("trials=0", "trials=0 is not allowed"),
        ("domain=db", "level, linear"),
        ("method=knn,tps", "Add -m"),
        ("scenario", "key=value"),
        ("~seed", "not removed"),
        ("out=", "out= is empty"),
        ("sweep.values=[1,2]", "needs a sweep"),
        ("scenario.floor_db=100", "above the whole map"),
        ("scenario.elements='8'", "scenario.elements='8'"),
        ("noise_db=???", "Missing mandatory value: noise_db"),
        ("noise_db=${nope}", "'nope' not found"),
        ("scenario=missing.yaml", "missing.yaml"),
        ("out=o/metrics.csv/below", "out: cannot write"),
    ],
)
def test_bad_settings_are_named_and_earlier_results_stay(cli, override, words):
    Path("o").mkdir()
    Path("o/metrics.csv").write_text("earlier")
    code, printed = cli("run", "out=o", override)
    assert code == 1
    assert words in printed
    assert len(printed) < 300
    assert Path("o/metrics.csv").read_text() == "earlier"


def test_a_run_never_replaces_the_users_scene(cli):
    Path("config.yaml").write_text("defaults: block\nwalls:\n")
    assert "would replace an input" in cli("run", "scenario=config.yaml", "out=.")[1]
    assert Path("config.yaml").read_text() == "defaults: block\nwalls:\n"


def test_a_sweep_needs_no_multirun_flag(cli, small, numbers):
    assert cli("run", "method=knn", "sweep=noise", "trials=3", "out=o", *small)[0] == 0
    metrics, summary = numbers("o"), pd.read_csv("o/summary.csv")
    assert summary["noise_db"].tolist() == [0, 1, 2, 3, 4]
    first = metrics["nmse"][:3]
    assert summary["nmse_high"][0] == pytest.approx(first.mean() + 4.302653 * first.sem())
    assert summary["nmse_low"][0] == pytest.approx(first.mean() - 4.302653 * first.sem())
    assert Path("o/summary.png").read_bytes().startswith(b"\x89PNG")


def test_other_swept_keys_stay_distinguishable(cli, small):
    assert cli("run", "-m", "method=knn", "method.k=1,5", "seed=range(2)", "out=o", *small)[0] == 0
    summary = pd.read_csv("o/summary.csv")
    assert summary[["method.k", "seed"]].to_numpy().tolist() == [[1, 0], [1, 1], [5, 0], [5, 1]]
    assert summary["nmse"].nunique() == 4


def test_one_failed_point_is_reported_and_the_others_kept(cli, small, numbers):
    code, printed = cli("run", "-m", "method=knn", "sampling_ratio=0.002,0.1", "out=o", *small)
    assert code == 1
    assert "sampling_ratio=0.002 gives too few locations" in printed
    assert numbers("o")["sampling_ratio"].tolist() == [0.1]
    assert pd.read_csv("o/failures.csv")["sampling_ratio"].tolist() == [0.002]
    cli("run", "method=knn", "out=o", *small)
    assert not Path("o/failures.csv").exists()


def test_a_scenes_name_stays_text(cli, numbers):
    Path("=$a_$.yaml").write_text("size: 12\nbeams: 4\n")
    assert cli("run", "scenario==$a_$.yaml", "method=knn", "sweep=noise", "out=o")[0] == 0
    assert set(numbers("o")["scenario"]) == {"'=$a_$"}


def test_every_setting_reaches_the_trial(tmp_path, small):
    settings = "sampling_ratio=0.2", "noise_db=2", "reflected_noise_db=5", "seed=7", "method.k=2"
    plan = make_plan(
        ["scenario=reflect", "method=knn", "trials=2", f"out={tmp_path}", *settings, *small]
    )
    scene = Scene(size=(24, 20), beams=10, elements=4, walls=[[(48, 0), (48, 48)]])
    survey = simulate(scene, 0.2, noise_db=2, reflected_noise_db=5, seed=7, trial=1)
    estimate = Knn(k=2, floor_db=-60).fit(survey).predict(scene.cells)
    assert run(plan).metrics["nmse"][1] == pytest.approx(
        score(true_map(scene), estimate, -60)["nmse"]
    )


def test_the_printed_table_has_the_saved_scores(cli, small):
    printed = cli("run", "-m", "method=knn,tps", "out=o", *small)[1]
    for _, row in pd.read_csv("o/summary.csv").iterrows():
        assert re.search(rf"{row['method']} +1 +{row['nmse']:.3g} ", printed)
        saved = json.loads(Path("o", row["folder"], "0.json").read_text())
        assert saved["nmse"] == pytest.approx(row["nmse"])
