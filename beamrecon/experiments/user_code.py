"""The code from outside the package that this process has loaded, as it was when loaded.

A user's method may import a helper at any moment, even halfway through a fit, so the files are
found by watching the interpreter and not by reading the method's imports.
"""

import hashlib
import sys
import sysconfig
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from types import CodeType
from typing import Any

# `environment.fingerprint` already answers for these.
_COVERED_PACKAGES = ("beamrecon", "numpy", "scipy")
_digests: dict[str, str | None] = {}  # by file name; None for a file that does not count


@cache
def watch_imports() -> None:
    """From now on, note each file as it is executed, even one that bypasses `sys.modules`."""
    _covered_folders()
    loaded_files()
    sys.addaudithook(_note_execution)


def loaded_files() -> dict[str, str]:
    """The digest of every file of code loaded so far, except Python's own and the package's."""
    for module in list(sys.modules.values()):  # adds compiled extensions, which are not executed
        name = getattr(module, "__dict__", {}).get("__file__")
        if isinstance(name, str) and name not in _digests:
            _note(name)
    return {name: digest for name, digest in list(_digests.items()) if digest}


def file_digest(name: str | Path) -> str | None:
    """A digest of what a file holds now, or None if it cannot be read."""
    try:
        return hashlib.sha256(Path(name).read_bytes()).hexdigest()[:16]
    except (OSError, ValueError):
        return None


def _note_execution(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "exec" and isinstance(code := arguments[0], CodeType):
        _note(code.co_filename)


def _note(name: str) -> None:
    path = Path(name)
    installed = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    standard, *packages = _covered_folders()
    if any(map(path.is_relative_to, packages)) or (path.is_relative_to(standard) and not installed):
        _digests[name] = None
    else:
        _digests[name] = file_digest(path)


@cache
def _covered_folders() -> list[Path]:
    """The standard library's folder, then those of the covered packages."""
    specs = (find_spec(package) for package in _COVERED_PACKAGES)
    packages = [Path(spec.origin).parent for spec in specs if spec and spec.origin]
    return [Path(sysconfig.get_path("stdlib")), *packages]
