"""Reading and writing Hydra's override grammar."""

import itertools
import json
from collections.abc import Mapping, Sequence

from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString

from beamrecon.core.errors import InputError


def key_of(override: str) -> str:
    """The key or group that an override sets.

    >>> key_of("++method.k=3")
    'method.k'
    """
    return override.partition("=")[0].lstrip("+~")


def as_override_value(value: object) -> str:
    """Plain data as the right side of an override, with any text taken literally.

    >>> print(as_override_value([1.5, None, "a b"]))
    [1.5,null,'a b']
    """
    if isinstance(value, str):
        return QuotedString(value.replace("${", r"\${"), Quote.single).with_quotes()
    if isinstance(value, Mapping):
        return "{" + ",".join(f"{k}:{as_override_value(v)}" for k, v in value.items()) + "}"
    if isinstance(value, Sequence):
        return "[" + ",".join(map(as_override_value, value)) + "]"
    return json.dumps(value)


def out_overrides(folder: str) -> list[str]:
    """What tells Hydra the value of `out`, inside a Hydra session.

    Nothing can if a searched folder holds one called `out`: that makes the key a config group.
    """
    is_group = "out" in GlobalHydra.instance().config_loader().list_groups("")
    return [] if is_group else [f"out={as_override_value(folder)}"]


def combine(overrides: Sequence[str]) -> tuple[list[list[str]], list[str]]:
    """Expand lists, `range()` and `glob()` with Hydra's parser, inside a Hydra session.

    Args:
        overrides: As typed. Of two that are spelled with the same key, the later counts.

    Returns:
        The overrides of every combination, the last key varying fastest, and the keys that
        were written as sweeps.

    Raises:
        InputError: If a setting is deleted, or a sweep is empty or cannot be run.
    """
    parser = OverridesParser.create(GlobalHydra.instance().config_loader())
    alternatives, is_sweep = {}, {}
    for override in parser.parse_overrides(list(overrides)):
        key, typed = override.get_key_element(), str(override.input_line)
        if override.is_delete() and not override.is_hydra_override():
            raise InputError(f"{typed}: a setting can be changed, but not removed.")
        if not override.is_sweep_override():
            texts = [typed]
        elif not override.is_discrete_sweep() or override.is_hydra_override() or key == "out":
            raise InputError(f"{typed} cannot be swept.")
        elif not (texts := [f"{key}={value}" for value in override.sweep_string_iterator()]):
            raise InputError(f"{typed} holds no value.")
        alternatives[key], is_sweep[key] = texts, override.is_sweep_override()
    combinations = [list(chosen) for chosen in itertools.product(*alternatives.values())]
    return combinations, [key_of(key) for key in alternatives if is_sweep[key]]
