"""Which code a result came from."""

import hashlib
import platform
import sys
from functools import cache
from importlib.metadata import version
from pathlib import Path

import beamrecon
from beamrecon.experiments.user_code import file_digest

_NUMERICAL = ("beamrecon", "numpy", "scipy", "qpsolvers", "daqp", "piqp")
_OTHERS = ("pandas", "matplotlib", "hydra-core", "omegaconf")
_PACKAGE = Path(beamrecon.__file__).parent
# Every module counts unless it is named here, so a new or moved one is never overlooked.
# These only present results, and restyling a figure should keep the saved trials.
_PRESENTATION = (
    "cli/",
    "plots/",
    "experiments/paper/claims.py",
    "experiments/paper/figures.py",
    "experiments/paper/pictures.py",
)


def versions() -> dict[str, str]:
    """Python's version and those of the main packages."""
    return {"python": platform.python_version()} | {p: version(p) for p in _NUMERICAL + _OTHERS}


def is_shipped(estimator: type) -> bool:
    """Whether a method is part of the package, so that its fingerprint covers all of its code."""
    return estimator.__module__.startswith("beamrecon.")


def source_file(estimator: type) -> str | None:
    """The file that defines a class. None for one typed into a notebook or a prompt."""
    name = getattr(sys.modules.get(estimator.__module__), "__file__", None)
    return name if name and Path(name).is_file() else None


def fingerprint(estimator: type) -> str:
    """A digest of the package's code, its numerical libraries and the estimator's own module.

    What else a user's method loads is known only once it has run: see `cache.TrialCache`.
    """
    parts = [_installed_digest()]
    if not is_shipped(estimator):
        # With other places to import from, the same name may be another helper.
        places = dict.fromkeys(str(Path(entry).resolve()) for entry in sys.path)
        parts += [str(file_digest(source_file(estimator) or "")), *places]
    return hashlib.sha256("\n".join(parts).encode(errors="replace")).hexdigest()


def _source_digest(package: Path) -> str:
    """A digest of every module in a package's folder that can change a trial's numbers."""
    names = sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py"))
    counted = [name for name in names if not name.startswith(_PRESENTATION)]
    listing = "\n".join(f"{name} {file_digest(package / name)}" for name in counted)
    return hashlib.sha256(listing.encode()).hexdigest()


@cache
def _installed_digest() -> str:
    return " ".join([_source_digest(_PACKAGE), *map(version, _NUMERICAL)])
