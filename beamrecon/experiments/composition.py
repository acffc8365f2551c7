"""Having Hydra compose the config of every combination that a command line asks for."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from hydra import compose
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from beamrecon.core.catalogue import GROUPS
from beamrecon.core.errors import InputError, suggest
from beamrecon.experiments.hydra_session import APP_NAME, PRIMARY_CONFIG
from beamrecon.experiments.overrides import as_override_value, combine, key_of, out_overrides
from beamrecon.experiments.saved_config import SETTINGS, Document, name_after_class
from beamrecon.experiments.user_configs import DOCUMENT_GROUP, UserConfigs

_ABSENT = object()


@dataclass(frozen=True)
class Combination:
    """One value for each key: its overrides, and the config that they give, with its `hydra`."""

    overrides: list[str]
    config: DictConfig


@dataclass
class Composition:
    """Every combination of a command line.

    Attributes:
        multirun: Whether Hydra's mode is MULTIRUN, by the flag or by `hydra.mode`.
        combinations: In the order of Hydra's basic sweeper.
        swept: The keys that differ between them.
        notes: What the user may not expect.
    """

    multirun: bool
    combinations: list[Combination] = field(default_factory=list)
    swept: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def compose_all(overrides: Sequence[str], multirun: bool, user: UserConfigs) -> Composition:
    """Compose each combination of the saved points, the overrides and `hydra.sweeper.params`.

    Call it inside a Hydra session on `user.sources`.

    Raises:
        InputError: If a key is unknown, or several values are given outside a multirun.
    """
    typed, out = _take_out(overrides)
    stored = [user.store_files(text) for text in typed]
    typed_combinations, sweeps = combine(stored)
    result = Composition(multirun, swept=_saved_sweep(user.documents))
    for document in user.documents or [Document({})]:
        start = [user.store_document(document)] if document.values else []
        for chosen in typed_combinations:
            config = _compose(user.sources.primary, start + chosen)
            result.multirun |= config.hydra.mode == RunMode.MULTIRUN
            if sweeps and not result.multirun:
                raise InputError(f"{sweeps[0]} has several values. Add -m to run them all.")
            for each in _with_sweeper_params(Combination(start + chosen, config), user, result):
                _name_choices(each.config, user.file_labels(), document)
                _name_files_in_dirname(each.config.hydra.job, user.file_labels())
                result.combinations.append(each)
    result.swept = list(dict.fromkeys(result.swept + _differing(sweeps, typed_combinations)))

    name = _run_name(result.combinations, typed, user)
    for each in result.combinations:
        each.config.hydra.mode = RunMode.MULTIRUN if result.multirun else RunMode.RUN
        job = each.config.hydra.job
        if not OmegaConf.is_interpolation(job, "name") and job.name == APP_NAME:
            job.name = name
            each.overrides.append(f"hydra.job.name={as_override_value(name)}")
        if out is not None:
            each.config.out = out
            each.overrides.extend(out_overrides(out))
    return result


def _take_out(overrides: Sequence[str]) -> tuple[list[str], str | None]:
    """Take a plain `out` as typed, since Hydra's grammar rejects brackets, accents and more."""
    others = [text for text in overrides if key_of(text) != "out" or text.startswith("~")]
    outs = [text.partition("=")[2] for text in overrides if text not in others]
    if not outs:
        return others, None
    if "${" in outs[-1] or outs[-1] == "null":
        return [*others, f"out={outs[-1]}"], None
    return others, re.sub(r"^(['\"])(.*)\1$", r"\2", outs[-1])


def _with_sweeper_params(
    typed: Combination, user: UserConfigs, result: Composition
) -> Iterator[Combination]:
    """The combinations that `hydra.sweeper.params` adds. The command line wins, as in Hydra."""
    sweeper = typed.config.hydra.sweeper
    if result.multirun and not str(sweeper.get("_target_")).endswith(".BasicSweeper"):
        raise InputError("Only hydra/sweeper=basic is supported: every point is planned first.")
    params: Any = OmegaConf.to_container(sweeper.params) if sweeper.get("params") else {}
    if params and not result.multirun and not result.notes:
        result.notes.append("hydra.sweeper.params applies only with -m, so it was not used.")
    given = {key_of(text) for text in typed.overrides}
    added = [f"{key}={value}" for key, value in params.items() if key_of(key) not in given]
    if not (added and result.multirun):
        yield typed
        return
    combinations, sweeps = combine([user.store_files(text) for text in added])
    result.swept += _differing(sweeps, combinations)
    for chosen in combinations:
        overrides = chosen + typed.overrides
        yield Combination(overrides, _compose(user.sources.primary, overrides))


def _differing(keys: list[str], combinations: list[list[str]]) -> list[str]:
    varying = {key_of(texts[0]) for texts in zip(*combinations, strict=True) if len(set(texts)) > 1}
    return [key for key in keys if key in varying]


def _saved_sweep(documents: list[Document]) -> list[str]:
    """The labels that differ between the points of a saved run."""
    keys = dict.fromkeys(key for document in documents for key in document.labels)
    return [key for key in keys if len({str(each.labels.get(key)) for each in documents}) > 1]


def _compose(primary: str, overrides: list[str]) -> DictConfig:
    try:
        config = compose(primary, overrides, return_hydra_config=True)
    except HydraException as error:
        if misplaced := re.match(r"In '(.+?)': Could not override '\w+@", str(error)):
            raise InputError(f"Start {misplaced[1]} with the line: # @package _global_") from None
        if not (refused := re.match(r"Could not override '(.+?)'", str(error))):
            raise
        key = refused[1]
        if "No match in the defaults list" in str(error):
            raise InputError(f"{key} is not in the defaults list. Add it with +{key}=…") from None
        if not (same := [text for text in overrides if key_of(text) == key]):
            raise
        raise _unknown_key(key, primary, [text for text in overrides if text not in same]) from None
    if lacking := [key for key in SETTINGS if key not in set(config)]:
        raise InputError(
            f"The config {primary} lacks {lacking[0]}. Start its defaults list with {APP_NAME}."
        )
    for group in GROUPS:
        if not OmegaConf.is_dict(config[group]):
            raise InputError(
                f"{group} must hold settings. In a file, choose one by name in the defaults "
                f"list: - override /{group}: NAME"
            )
    return config


def _unknown_key(key: str, primary: str, others: list[str]) -> InputError:
    config = _compose(primary, others)
    parent, _, name = key.rpartition(".")
    siblings = OmegaConf.select(config, parent)
    keys = list(map(str, siblings)) if OmegaConf.is_dict(siblings) else []
    allowed = [each for each in keys if each not in ("_target_", "hydra")]
    return InputError(f"Unknown key {key}. {suggest(name, allowed) if allowed else ''}".strip())


def _name_choices(config: DictConfig, names: dict[str, str], document: Document) -> None:
    """Replace the names that files have in Hydra's store with those that the user knows."""
    chosen, saved = config.hydra.runtime.choices, document.labels
    OmegaConf.set_struct(chosen, False)
    chosen.pop(DOCUMENT_GROUP, None)
    for key, label in saved.items():
        value = OmegaConf.select(config, key, default=_ABSENT)
        if value is _ABSENT or (key == "sweep" and chosen.get(key) == "none"):
            chosen[key] = label  # an experiment's name, say, which the values do not hold
    for group in GROUPS:
        choice = chosen.get(group)
        if choice in names:
            chosen[group] = names[choice]
        elif choice is None or choice.startswith("_file"):
            unnamed = name_after_class(config[group].get("_target_", "custom"))
            chosen[group] = saved.get(group, unnamed)


def _name_files_in_dirname(job: DictConfig, names: dict[str, str]) -> None:
    """Make `hydra.job.override_dirname` read as the user typed it, with files by their labels."""
    raw_job: Any = OmegaConf.to_container(job)
    separator = job.config.override_dirname.item_sep
    items = [
        item for item in raw_job["override_dirname"].split(separator) if DOCUMENT_GROUP not in item
    ]
    job.override_dirname = re.sub(
        r"_file\d+_", lambda name: names.get(name[0], name[0]), separator.join(items)
    )


def _run_name(combinations: list[Combination], typed: list[str], user: UserConfigs) -> str:
    """The same settings give the same name, and so the same folder: a repeated command resumes."""
    settings = sorted(
        text
        for text in typed
        if not key_of(text).startswith(("hydra", "trials")) or "hydra.sweeper.params" in text
    )
    settings += [*user.sources.before.values(), *map(repr, user.documents)]
    if user.sources.primary != PRIMARY_CONFIG:
        settings.append(user.sources.primary)
    parts = []
    for group in ("scenario", "method"):
        names = {str(each.config.hydra.runtime.choices[group]) for each in combinations}
        parts.append(re.sub(r"\W+", "_", min(names)) if len(names) == 1 else "multi")
    digest = hashlib.sha256(" ".join(settings).encode(errors="replace")).hexdigest()[:6]
    return "-".join([*parts, digest])
