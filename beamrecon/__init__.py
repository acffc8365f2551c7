"""Rebuild a MIMO beam map from a few measured locations.

Names are imported on first use, which keeps the command line quick to start.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from beamrecon.released_paths import MOVED as _MOVED
from beamrecon.released_paths import install as _install_released_paths

if TYPE_CHECKING:
    from beamrecon.api import *  # noqa: F403

    __version__: str

_install_released_paths()


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name in _MOVED:
        return import_module(f"{__name__}.{name}")
    # `from beamrecon import tensor` asks here first, and must not load everything to do so.
    if name != "__all__" and (name.startswith("_") or find_spec(f"{__name__}.{name}")):
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return getattr(import_module("beamrecon.api"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__getattr__("__all__")})
