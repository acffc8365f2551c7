from pathlib import Path
from textwrap import dedent

import pandas as pd
import pytest

from beamrecon.experiments import store


@pytest.fixture
def small():
    """Overrides for a scene that is rebuilt in milliseconds."""
    return "scenario.size=[24,20]", "scenario.beams=10", "scenario.elements=4"


@pytest.fixture
def numbers():
    """Read a folder's `metrics.csv`, without the one column that differs between runs."""
    return lambda folder: pd.read_csv(Path(folder, "metrics.csv")).drop(columns="seconds")


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Write indented text to a file under an empty working folder."""
    monkeypatch.chdir(tmp_path)

    def write_file(name, text):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(dedent(text).lstrip(), encoding="utf-8")

    return write_file


@pytest.fixture
def trials_run(monkeypatch):
    """The numbers of the trials that this process really runs."""
    ran, run_trial = [], store.run_trial
    monkeypatch.setattr(
        store, "run_trial", lambda p, trial: ran.append(trial) or run_trial(p, trial)
    )
    return ran
