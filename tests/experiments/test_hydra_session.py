"""Experiments from inside a researcher's own Hydra application."""

import json
import subprocess
import sys

import hydra
import pytest
from omegaconf import OmegaConf

from beamrecon.experiments.hydra_session import ConfigSources, hydra_session
from beamrecon.experiments.plan import make_plan
from beamrecon.experiments.trial import run_trial

PROGRAM = """
    import json
    from dataclasses import dataclass

    import hydra
    from hydra.core.config_store import ConfigStore
    from hydra.core.hydra_config import HydraConfig

    from beamrecon.experiments.plan import make_plan
    from beamrecon.experiments.run import run


    @dataclass
    class Config:
        noise: float = 1.0


    ConfigStore.instance().store("config", Config)  # the name of beamrecon's own primary config


    def state():
        composed = hydra.compose("config", return_hydra_config=True)
        own = composed.noise, composed.hydra.job.name, str(composed.hydra.runtime.version_base)
        return *own, HydraConfig.get().runtime.output_dir, sorted(ConfigStore.instance().repo)


    @hydra.main(None, "config", version_base="1.2")
    def main(config):
        before = state()
        scores = []
        for launcher in ([], ["hydra/launcher=joblib", "hydra.launcher.n_jobs=1"]):
            overrides = [f"noise_db={config.noise}", "scenario=small.yaml", "out=o", *launcher]
            outcome = run(make_plan(overrides, settings={"method": "knn"}), fresh=True)
            scores.append(outcome.summary["nmse"][0])
            assert state() == before
        print(json.dumps(scores))


    main()
"""


@pytest.mark.slow
def test_a_program_runs_experiments_and_keeps_its_own_hydra(write):
    write("small.yaml", "size: 12\nbeams: 4")
    write("program.py", PROGRAM)
    command = [sys.executable, "program.py", "-m", "noise=0,6", "hydra/hydra_logging=none"]
    command.append("hydra/job_logging=none")
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    points = make_plan(["scenario=small.yaml", "method=knn", "noise_db=0,6"], multirun=True).points
    for line, point in zip(done.stdout.splitlines(), points, strict=True):
        assert json.loads(line) == pytest.approx(2 * [run_trial(point, 0)[0]["nmse"]])


def test_a_program_may_compose_the_shipped_configs_itself():
    with hydra.initialize_config_module("beamrecon.configs", version_base="1.3"):
        config = hydra.compose("config", ["scenario=reflect_block", "method=btd", "seed=3"])
        (point,) = make_plan(settings=config).points
        assert hydra.compose("config").seed == 0
    assert (point.estimator().name, point.estimator().terms, point.config["seed"]) == ("btd", 3, 3)


@pytest.fixture
def old_scene(write):
    """A scene that names the resolver as release 0.1 did."""
    write("old.yaml", "defaults: [reflect_block]\nterms: ${conditions:${.walls},${.buildings}}")
    yield "scenario=old.yaml"
    OmegaConf.clear_resolver("conditions")


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [[], ["hydra/launcher=joblib", "hydra.launcher.n_jobs=1"], ["--cfg", "job"]]
)
def test_the_resolvers_released_name_works_and_is_not_left_behind(options, old_scene, cli):
    code, printed = cli("run", old_scene, "method=knn", "scenario.beams=4", "out=o", *options)
    assert code == 0, printed
    assert make_plan([old_scene]).points[0].estimator().terms == 3
    assert not OmegaConf.has_resolver("conditions")


def test_a_programs_own_resolver_of_that_name_is_kept_apart(old_scene):
    OmegaConf.register_new_resolver("conditions", lambda *_: 5)
    assert make_plan([old_scene]).points[0].estimator().terms == 5
    assert make_plan(["scenario=reflect_block"]).points[0].estimator().terms == 3
    assert OmegaConf.create({"own": "${conditions:}"}).own == 5


def test_a_resolver_that_replaces_ours_meanwhile_stays(old_scene):
    with hydra_session(ConfigSources()):
        OmegaConf.register_new_resolver("conditions", lambda: 5, replace=True)
    assert OmegaConf.create({"own": "${conditions:}"}).own == 5
