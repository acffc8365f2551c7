"""Finding the keys of a config that nothing reads, directly or through an interpolation."""

from collections.abc import Collection
from contextlib import suppress
from difflib import get_close_matches
from typing import Any

from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from beamrecon.core.errors import InputError, suggest
from beamrecon.core.messages import Message, Setting
from beamrecon.experiments.point import SCENARIO_KEYS, method_keys
from beamrecon.experiments.saved_config import SETTINGS, leaves

_PROBE = "beamrecon.probe"
_ALIKE = 0.7  # difflib's default would take `mine` for `domain`
# The parts of Hydra's own config that act on a run, and so may read a user's key.
_HYDRA_READERS = tuple(
    f"hydra.{key}"
    for key in ("run", "sweep", "launcher", "callbacks", "job.name", "job.env_set", "job_logging")
)


def extra_keys(config: DictConfig) -> dict[str, bool]:
    """Each dotted key that is not a setting, and whether an interpolation in a setting reads it."""
    real = _real_keys(config)
    raw: Any = OmegaConf.to_container(config)
    readers = [*real, *_HYDRA_READERS]
    return {
        key: _is_read(config, key, value, readers)
        for key, value in leaves({key: raw[key] for key in raw if key != "hydra"})
        if not any(f"{key}.".startswith(f"{setting}.") for setting in real) and key not in SETTINGS
    }


def real_values(config: DictConfig) -> dict[str, Any]:
    """The resolved settings as plain data, without Hydra's own or any extra key."""
    real, values = _real_keys(config), dict[str, Any]()
    for key in (str(key) for key in config if key in SETTINGS):
        if key in real:
            values[key] = _resolve(config, key)
        else:
            names = [name for name in config[key] if f"{key}.{name}" in real]
            values[key] = {name: _resolve(config, f"{key}.{name}") for name in names}
    return values


def is_slip(key: str, config: DictConfig) -> bool:
    """Whether an unread key was probably meant to set something, unlike a user's own `tag`."""
    real = _real_keys(config)
    first, _, rest = key.partition(".")
    if key == "experiment" or _last(key) in map(_last, real):
        return True
    if first in SETTINGS:
        siblings = [_last(each) for each in real if each.startswith(f"{first}.")]
        return bool(get_close_matches(rest, siblings, cutoff=_ALIKE))
    lacks_package = bool(rest) and first in config.hydra.runtime.choices
    return lacks_package or bool(get_close_matches(first, SETTINGS, cutoff=_ALIKE))


def unknown_key(key: str, config: DictConfig) -> InputError:
    """The error for a key that nothing reads, with the nearest real one."""
    real = [each for each in _real_keys(config) if not each.endswith("._target_")]
    first, _, rest = key.partition(".")
    if rest and first not in SETTINGS and first in config.hydra.runtime.choices:
        hint = f"Start the {first} file with the line: # @package _global_"
    elif key == "experiment":
        hint = Message("Give the folder that holds experiment/ with ", Setting("config_dir"), ".")
    elif misplaced := [each for each in real if _last(each) == _last(key)]:
        hint = f"Did you mean {misplaced[0]}?"
    elif first in SETTINGS:
        hint = suggest(rest, [_last(each) for each in real if each.startswith(f"{first}.")])
    else:
        hint = suggest(first, list(SETTINGS))
    return InputError(f"Unknown key {key}. ", hint)


def _real_keys(config: DictConfig) -> list[str]:
    """The dotted keys that the run reads for itself."""
    groups = {
        "scenario": SCENARIO_KEYS,
        "method": ("_target_", *method_keys(config.method.get("_target_"))),
        "sweep": ("key", "values"),
    }
    nested = [f"{group}.{name}" for group, names in groups.items() for name in names]
    return [key for key in SETTINGS if key not in groups] + nested


def _is_read(config: DictConfig, key: str, raw_value: object, readers: Collection[str]) -> bool:
    """Put a tripwire in the key's place, and resolve the readers.

    OmegaConf then follows relative, nested and chained interpolations and resolvers for us.
    """
    tripped: list[bool] = []
    OmegaConf.register_new_resolver(_PROBE, lambda: tripped.append(True), replace=True)
    OmegaConf.update(config, key, f"${{{_PROBE}:}}", merge=False, force_add=True)
    try:
        for reader in readers:
            with suppress(OmegaConfBaseException):
                _resolve(config, reader)
    finally:
        OmegaConf.update(config, key, raw_value, merge=False, force_add=True)
        OmegaConf.clear_resolver(_PROBE)
    return bool(tripped)


def _resolve(config: DictConfig, key: str) -> Any:
    value = OmegaConf.select(config, key, throw_on_missing=True)
    if OmegaConf.is_config(value):
        return OmegaConf.to_container(value, resolve=True, throw_on_missing=True)
    return value


def _last(key: str) -> str:
    return key.rpartition(".")[2]
