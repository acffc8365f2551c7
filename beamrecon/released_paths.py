"""Keeps the module paths of release 0.1 importable, now that the modules live elsewhere."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# For each path below `beamrecon`, the modules that hold its names today.
MOVED = {
    "arrays": ["core.arrays"],
    "beam_map": ["core.beam_map", "core.grid"],
    "catalogue": ["core.catalogue"],
    "domain": ["tensor.domain"],
    "errors": ["core.errors"],
    "experiments.cross_validation": ["evaluation.cross_validation"],
    "experiments.reference_site": ["evaluation.reference_site"],
    "geometry": ["core.frame", "core.source"],
    "io": [],
    "io.atomic": ["writers.atomic"],
    "io.maps": ["writers.maps", "readers.saved_map"],
    "io.results": ["writers.scores"],
    "io.sites": ["readers.site"],
    "io.surveys": ["readers.survey", "readers.points"],
    "limits": ["core.limits"],
    "methods.linear_algebra": ["numerics.linear_algebra"],
    "methods.ordinary_kriging": ["numerics.ordinary_kriging"],
    "plots.coverage": ["plots.beam_map"],
    "scoring": ["evaluation.scoring"],
    "site": ["core.site"],
    "spline": ["numerics.spline"],
    "survey": ["core.survey"],
    "tiles": ["numerics.tiles"],
}


class _MovedModules:
    """An import hook that makes a module of the same names for each path in `MOVED`."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: Any = None
    ) -> ModuleSpec | None:
        package, _, below = name.partition(".")
        if package != "beamrecon" or below not in MOVED:
            return None
        loader: Any = self
        return ModuleSpec(name, loader, is_package=not MOVED[below])

    def create_module(self, spec: ModuleSpec) -> None:
        """Leaves Python to make an empty module."""

    def exec_module(self, module: ModuleType) -> None:
        for home in MOVED[module.__name__.removeprefix("beamrecon.")]:
            names = vars(import_module(f"beamrecon.{home}"))
            vars(module).update({k: v for k, v in names.items() if not k.startswith("_")})


def install() -> None:
    """Add the hook behind Python's own, so that it is asked only for what they cannot find."""
    sys.meta_path.append(_MovedModules())
