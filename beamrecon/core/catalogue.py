"""The scenarios, methods and sweeps that ship with the package. Cheap to import, for --help."""

from importlib import import_module
from importlib.resources import files
from typing import Any

from beamrecon.core.errors import InputError, require_choice
from beamrecon.core.messages import Setting

CONFIG_PACKAGE = "beamrecon.configs"
GROUPS = ("scenario", "method", "sweep")


def choices(group: str) -> list[str]:
    """The names in one of the Hydra groups."""
    names = (entry.name for entry in (files(CONFIG_PACKAGE) / group).iterdir())
    return sorted(name.removesuffix(".yaml") for name in names if name.endswith(".yaml"))


def method_class(name: str) -> Any:
    """The estimator that a method's config file names."""
    import yaml

    require_choice("method", name, choices("method"))
    config = (files(CONFIG_PACKAGE) / "method" / f"{name}.yaml").read_text(encoding="utf-8")
    return import_class(yaml.safe_load(config)["_target_"], Setting("method", name))


def import_class(target: object, asked_as: Setting | None = None) -> Any:
    """The class at a dotted path. An error names `asked_as`, or else Hydra's key."""
    module, _, name = str(target).rpartition(".")
    try:
        return getattr(import_module(module), name)
    except (ImportError, AttributeError, ValueError) as error:
        setting = asked_as or Setting("_target_", target)
        raise InputError(setting, f" cannot be imported ({error}).") from None
