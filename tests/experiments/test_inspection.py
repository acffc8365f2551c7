"""The flags that print and run nothing."""

import logging
from pathlib import Path

import pytest
import yaml

import beamrecon


def test_help_lists_every_choice(cli):
    for command in ((), ("run",)):
        printed = cli(*command, "--help")[1]
        assert all(name in printed for name in ("reflect_block", "gridless", "sampling-ratio"))


def test_the_version(cli):
    project = (Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8")
    assert f'version = "{beamrecon.__version__}"' in project
    assert cli("--version") == (0, f"beamrecon {beamrecon.__version__}\n")


def test_cfg_job_shows_interpolations_until_it_is_told_to_resolve(cli):
    plain, resolved = (
        cli("run", "scenario=block", "--cfg", "job", *f)[1] for f in ([], ["--resolve"])
    )
    assert "terms: 2  # ${scenario.terms}" in plain
    assert "${" not in resolved
    assert yaml.safe_load(plain) == yaml.safe_load(resolved)
    assert not list(Path().iterdir())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--cfg job -p method", "floor_db: ${scenario.floor_db}"),
        ("--cfg job --package method --resolve", "floor_db: -60"),
        ("--cfg hydra --resolve", "dir: results/runs/los-knn-"),
        ("--cfg hydra hydra/launcher=joblib", "n_jobs: -1"),
        ("--cfg all --resolve out=o_${seed}", "out: o_0"),
        ("--info", "Installed Hydra Plugins"),
        ("--info seed=9", "seed: 9"),
        ("-i defaults", "method/knn"),
        ("--info=defaults-tree", "method: knn"),
        ("--info searchpath", "pkg://beamrecon.configs"),
        ("--info config -m seed=8,9", "seed: 8"),
        ("--info plugins", "JoblibLauncher"),
        ("--hydra-help", "hydra/launcher: basic, joblib"),
    ],
)
def test_hydra_prints_the_rest(cli, flags, words):
    handlers = list(logging.getLogger().handlers)
    code, printed = cli("run", "method=knn", *flags.split())
    assert (code, list(Path().iterdir())) == (0, [])
    assert words in printed
    assert logging.getLogger().handlers == handlers


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--cfg jobs", "Did you mean job?"),
        ("--info default", "Did you mean defaults?"),
        ("--resolve", "go with --cfg"),
        ("--cfg job --info", "either"),
        ("-sc install=csh", "bash, zsh or fish"),
    ],
)
def test_bad_flags_are_named(cli, flags, words):
    code, printed = cli("run", *flags.split())
    assert code == 1
    assert words in printed
