"""Tab completion, through Hydra's plugins."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("beamrecon r", "reconstruct run"),
        ("beamrecon run noi", "noise_db="),
        ("beamrecon run scenario=re", "scenario=reflect scenario=reflect_block"),
        ("beamrecon run -m --fresh seed=1,2 method=knn method.k", "method.k="),
        ("beamrecon run --config-dir mine +experiment=", "+experiment=two"),
        ("beamrecon run hydra/launcher=j", "hydra/launcher=joblib"),
        ("beamrecon run -cd nowhere se", ""),
        ("beamrecon run --con", ""),
        ("beamrecon reconstruct se", ""),
    ],
)
def test_what_completes(cli, write, monkeypatch, line, expected):
    write("mine/experiment/two.yaml", "seed: 2")
    monkeypatch.setenv("COMP_LINE", line)
    code, printed = cli("-sc", "query=bash")
    assert (code, printed.split()) == (0, expected.split())


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
def test_bash_completes_once_the_script_is_installed():
    script = """
        eval "$(beamrecon run -sc install=bash)"
        COMP_LINE='beamrecon run method=k' COMP_POINT=22 COMP_CWORD=2
        $(complete -p beamrecon | sed 's/.*-F //; s/ .*//')
        echo "${COMPREPLY[@]}"
    """
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        ["bash", "-c", script], env=os.environ | {"PATH": path}, capture_output=True, text=True
    )
    assert done.stdout.split() == ["method=knn", "method=kriging"], done.stderr
