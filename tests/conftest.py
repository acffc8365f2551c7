import sys

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from beamrecon.cli import main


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
