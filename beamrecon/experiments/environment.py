"""Which code a result came from."""

import hashlib
import inspect
import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path

import beamrecon

_NUMERICAL = ("beamrecon", "numpy", "scipy", "qpsolvers", "daqp", "piqp")
_OTHERS = ("pandas", "matplotlib", "hydra-core", "omegaconf")
# Everything that can change a trial's numbers. Plots and reports are left out, so that
# restyling a figure keeps the saved results.
_NUMERICAL_SOURCE = (
    "*.py",
    "methods/**/*.py",
    "simulation/*.py",
    "tensor/*.py",
    "experiments/trial.py",
    "experiments/reference_site.py",
)


def versions() -> dict[str, str]:
    """Python's version and those of the main packages."""
    return {"python": platform.python_version()} | {p: version(p) for p in _NUMERICAL + _OTHERS}


@cache
def fingerprint(estimator: type) -> str:
    """A digest of the numerical code and libraries, and of the estimator's own module."""
    package = Path(beamrecon.__file__).parent
    sources = sorted(path for pattern in _NUMERICAL_SOURCE for path in package.glob(pattern))
    digest = hashlib.sha256(" ".join(map(version, _NUMERICAL)).encode())
    for path in (*sources, Path(inspect.getfile(estimator))):
        digest.update(path.read_bytes())
    return digest.hexdigest()
