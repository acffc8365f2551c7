"""A user's own scenes and primary configs."""

from pathlib import Path

import pytest
import yaml

from beamrecon.experiments.plan import make_plan

pytestmark = pytest.mark.slow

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


@pytest.mark.parametrize(
    "how", [("scenario=mine/scenario/hall.yaml",), ("-cd", "mine", "scenario=hall")]
)
def test_a_users_own_scene(cli, numbers, how):
    Path("mine/scenario").mkdir(parents=True)
    Path("mine/scenario/hall.yaml").write_text(HALL)
    settings = "method=proposed,knn", "sampling_ratio=0.3"
    assert cli("run", "-m", *how, *settings, "out=o")[0] == 0
    metrics = numbers("o")
    assert set(metrics["scenario"]) == {"hall"}
    assert metrics["nmse"][0] < metrics["nmse"][1]


def test_the_results_may_lie_in_the_config_folder(cli, small):
    assert cli("run", "-cd", ".", "method=knn", "out=out", *small)[0] == 0


def test_a_users_scene_can_extend_a_shipped_one(tmp_path):
    (tmp_path / "wide.yaml").write_text("defaults: [block]\nelements: 8\n", encoding="utf-16")
    chosen = make_plan([f"scenario={tmp_path / 'wide.yaml'}"]).points[0]
    assert (chosen.scene.elements, len(chosen.scene.buildings)) == (8, 1)
    assert chosen.estimator().terms == 2


@pytest.mark.parametrize(
    ("name", "text", "flags"),
    [
        ("study", "defaults: [config, _self_, override method: knn]", "-cp mine -cn study"),
        ("study", "defaults: [config, _self_, override method: knn]", "-cd mine -cn study.yaml"),
        ("config", "defaults: [beamrecon, _self_, override method: knn]", "--config-path mine"),
        ("plain", "method: knn", "--config-path {here}/mine --config-name plain"),
    ],
)
def test_a_primary_config_of_the_users_own(cli, write, name, text, flags):
    write(f"mine/{name}.yaml", f"{text}\nseed: 4\n")
    write("mine/scenario/hall.yaml", HALL)
    code, printed = cli("run", *flags.format(here=Path.cwd()).split(), "scenario=hall", "-c", "job")
    assert code == 0, printed
    config = yaml.safe_load(printed)
    assert (config["seed"], config["method"]["k"], config["scenario"]["beams"]) == (4, 3, 32)


@pytest.mark.parametrize(
    ("text", "flags", "words"),
    [
        ("seed: 1", "-cp nowhere", "--config-path nowhere is not a folder"),
        ("seed: 1", "-cd nowhere", "--config-dir nowhere is not a folder"),
        ("seed: 1", "-cp mine -cn other", "has no other.yaml"),
        ("seed: 1", "-cn other", "--config-name other is not found"),
        ("sead: 1", "-cp mine", "Unknown key sead. Did you mean seed?"),
        ("seed: 1\n---\nseed: [1", "-cp mine", "line 3 is not YAML"),
        ("defaults: [_self_, method: knn]", "-cp mine", "Start its defaults list with beamrecon"),
        ("defaults: [config, _self_]", "-cp mine", "includes itself"),
    ],
)
def test_a_bad_primary_config_is_explained(cli, write, text, flags, words):
    write("mine/config.yaml", text)
    code, printed = cli("run", *flags.split())
    assert code == 1
    assert words in printed
