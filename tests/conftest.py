import gc
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_limits

from beamrecon.cli import main


def pytest_make_parametrize_id(val, argname):
    """Bytes never name a test. Archives hold the time, so each worker would collect other names."""
    return argname if isinstance(val, bytes) else None


def pytest_collection_finish():
    """Hydra and Matplotlib make many objects, and each collection would walk the libraries'."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(autouse=True, scope="session")
def one_blas_thread():
    """The tests run in parallel, and their matrices are small."""
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be limited)

    with threadpool_limits(1):
        yield


@pytest.fixture
def rng():
    return np.random.default_rng(7)


@pytest.fixture
def cli(monkeypatch, capsys, tmp_path):
    """Run the command line in an empty folder. Gives the exit status and all that it printed."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["beamrecon", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        printed = "".join(capsys.readouterr())
        code = stop.value.code
        return (1, printed + code) if isinstance(code, str) else (code or 0, printed)

    return run


@pytest.fixture
def saved(tmp_path):
    """Save text or bytes in a scratch file, and return its path."""

    def save(contents, name="survey.csv"):
        path = tmp_path / name
        path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return path

    return save


@pytest.fixture(scope="session")
def street():
    """80 noisy locations of the example canyon, and 300 others with their true values."""
    from beamrecon.evaluation.reference_site import canyon, draw_survey

    survey, rest = draw_survey(canyon(), 80, seed=101)
    survey = replace(survey, power_db=survey.power_db.round(1), cleaned=False)
    return survey.merged(), rest.select(np.arange(300))


@pytest.fixture
def wide(street):
    """That survey as a wide table."""
    survey = street[0]
    table = pd.DataFrame(survey.power_db).add_prefix("beam_")
    return pd.concat([pd.DataFrame(survey.xy, columns=["x", "y"]), table], axis=1)


@pytest.fixture
def long(wide):
    """That survey with a row for each beam: x, y, ssb and rsrp."""
    table = wide.melt(["x", "y"], var_name="ssb", value_name="rsrp")
    return table.assign(ssb=table["ssb"].str[5:].astype(int))
