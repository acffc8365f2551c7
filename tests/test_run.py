"""`beamrecon run`, as its users and their scripts see it."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from beamrecon.core.catalogue import choices
from beamrecon.experiments import point, store
from beamrecon.experiments.plan import make_plan
from beamrecon.experiments.trial import run_trial

SMALL = ("scenario.size=[24,20]", "scenario.beams=10", "scenario.elements=4")
COLUMNS = (
    "scenario method sampling_ratio noise_db trial nmse nmse_linear rmse_db beam_loss_db seconds"
)
HALL = """
size: [30, 20]
station: [0, 10]
elements: 8
beams: 32
beam_span_rad: [-1.2, 1.2]
walls:
  - [[30, 0], [30, 20]]
  - [[0, 20], [30, 20]]
buildings:
  - [[10, 4], [14, 4], [14, 7], [10, 7]]
  - [[20, 12], [23, 12], [22, 15]]
"""


def numbers(folder):
    return pd.read_csv(Path(folder, "metrics.csv")).drop(columns="seconds")


def mean_nmse(*overrides):
    chosen = make_plan(overrides).points[0]
    return np.mean([run_trial(chosen, trial)[0]["nmse"] for trial in range(4)])


@pytest.mark.parametrize(
    ("scenario", "ratio", "share", "reference"),
    [
        ("los", 0.04, 0.8, (0.058, 0.074, 0.0106)),
        ("reflect", 0.04, 0.8, (0.027, 0.034, 0.0046)),
        ("block", 0.1, 0.6, (0.063, 0.066, 0.021)),
        ("reflect_block", 0.1, 0.8, (0.041, 0.040, 0.018)),
    ],
)
def test_proposed_beats_the_baselines(scenario, ratio, share, reference):
    """The reference figures are from an independent prototype."""
    knn, tps, btd, proposed = (
        mean_nmse(f"scenario={scenario}", f"sampling_ratio={ratio}", f"method={method}")
        for method in ("knn", "tps", "btd", "proposed")
    )
    assert (knn, tps) == pytest.approx(reference[:2], rel=0.2)
    assert proposed < min(share * min(knn, tps), 1.3 * reference[2])
    assert proposed < btd < min(knn, tps)


def test_a_run_writes_its_files(cli):
    code, printed = cli(
        "run", "scenario=reflect", "method=knn", "trials=2", "out=my run (é)", *SMALL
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


def test_help_lists_every_choice(cli):
    for command in ((), ("run",)):
        printed = cli(*command, "--help")[1]
        assert all(name in printed for name in choices("scenario") + choices("method"))


@pytest.mark.parametrize(
    "how", [("scenario=mine/scenario/hall.yaml",), ("-cd", "mine", "scenario=hall")]
)
def test_a_users_own_scene(cli, how):
    Path("mine/scenario").mkdir(parents=True)
    Path("mine/scenario/hall.yaml").write_text(HALL)
    settings = "method=proposed,knn", "sampling_ratio=0.3"
    assert cli("run", "-m", *how, *settings, "out=o")[0] == 0
    metrics = numbers("o")
    assert set(metrics["scenario"]) == {"hall"}
    assert metrics["nmse"][0] < metrics["nmse"][1]


def test_a_users_scene_can_extend_a_shipped_one(tmp_path):
    (tmp_path / "wide.yaml").write_text("defaults: [block]\nelements: 8\n", encoding="utf-16")
    chosen = make_plan([f"scenario={tmp_path / 'wide.yaml'}"]).points[0]
    assert (chosen.scene.elements, len(chosen.scene.buildings)) == (8, 1)
    assert chosen.estimator().terms == 2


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


def test_equal_values_are_one_point():
    assert len(make_plan(["noise_db=0,0.0,1"], multirun=True).points) == 2


def test_a_sweep_needs_no_multirun_flag(cli):
    assert cli("run", "method=knn", "sweep=noise", "trials=3", "out=o", *SMALL)[0] == 0
    metrics, summary = numbers("o"), pd.read_csv("o/summary.csv")
    assert summary["noise_db"].tolist() == [0, 1, 2, 3, 4]
    first = metrics["nmse"][:3]
    assert summary["nmse_high"][0] == pytest.approx(first.mean() + 4.302653 * first.sem())
    assert Path("o/summary.png").exists()


def test_each_scenario_sweeps_its_own_ratios():
    plan = make_plan(["scenario=los,reflect_block", "sweep=sampling-ratio"], multirun=True)
    ratios = [chosen.labels["sampling_ratio"] for chosen in plan.points]
    assert (ratios[0], ratios[3], ratios[4], ratios[7]) == (0.04, 0.1, 0.1, 0.2)


def test_other_swept_keys_stay_distinguishable(cli):
    assert cli("run", "-m", "method=knn", "method.k=1,5", "seed=range(2)", "out=o", *SMALL)[0] == 0
    summary = pd.read_csv("o/summary.csv")
    assert summary[["method.k", "seed"]].to_numpy().tolist() == [[1, 0], [1, 1], [5, 0], [5, 1]]
    assert summary["nmse"].nunique() == 4


@pytest.mark.parametrize("launcher", ["joblib", "submitit_local"])
def test_every_launcher_gives_the_same_numbers(cli, launcher):
    sweep = "run", "-m", "method=proposed,tps", "trials=2", *SMALL
    assert cli(*sweep, "out=here")[0] == 0
    command = [sys.executable, "-m", "beamrecon", *sweep, f"hydra/launcher={launcher}", "out=there"]
    subprocess.run(command, check=True, capture_output=True)
    assert Path("there/trials/launcher/multirun.yaml").exists()
    pd.testing.assert_frame_equal(numbers("here"), numbers("there"), check_exact=True)


def test_finished_trials_are_reused_and_stale_ones_never(cli, monkeypatch):
    ran = []
    monkeypatch.setattr(
        store, "run_trial", lambda p, trial: ran.append(trial) or run_trial(p, trial)
    )
    base = "run", "method=knn", "out=o", *SMALL
    cli(*base, "trials=2")
    cli(*base, "trials=3")
    assert ran == [0, 1, 2]
    cli(*base, "method.k=4")
    monkeypatch.setattr(point, "fingerprint", lambda kind: "a new version")
    cli(*base)
    assert ran == [0, 1, 2, 0, 0]


def test_one_failed_point_is_reported_and_the_others_kept(cli):
    code, printed = cli("run", "-m", "method=knn", "sampling_ratio=0.002,0.1", "out=o", *SMALL)
    assert code == 1
    assert "sampling_ratio=0.002 gives too few locations" in printed
    assert numbers("o")["sampling_ratio"].tolist() == [0.1]
    assert pd.read_csv("o/failures.csv")["sampling_ratio"].tolist() == [0.002]
    cli("run", "method=knn", "out=o", *SMALL)
    assert not Path("o/failures.csv").exists()


@pytest.mark.parametrize("launcher", ["basic", "joblib"])
def test_ctrl_c_ends_cleanly_and_keeps_finished_trials(tmp_path, launcher):
    command = [sys.executable, "-m", "beamrecon", "run", "method=knn", "sweep=noise", "trials=9999"]
    with subprocess.Popen(
        [*command, f"hydra/launcher={launcher}", f"out={tmp_path}"],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not list(tmp_path.glob("trials/*/40.json")):
            time.sleep(0.1)
        os.killpg(process.pid, signal.SIGINT)
        assert "Traceback" not in process.communicate()[1]
    assert process.returncode == 130
    assert json.loads(next(tmp_path.glob("trials/*/40.json")).read_text())["nmse"] > 0


def test_a_scenes_name_stays_text(cli):
    Path("=$a_$.yaml").write_text("size: 12\nbeams: 4\n")
    assert cli("run", "scenario==$a_$.yaml", "method=knn", "sweep=noise", "out=o")[0] == 0
    assert set(numbers("o")["scenario"]) == {"'=$a_$"}
