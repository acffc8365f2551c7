"""From Hydra overrides to the points that they ask for, all checked before any is run."""

from __future__ import annotations

import hashlib
import itertools
import re
from collections.abc import Container, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra import compose, initialize_config_module
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from beamrecon.core.catalogue import CONFIG_PACKAGE, GROUPS, choices
from beamrecon.core.errors import InputError, suggest
from beamrecon.experiments.point import Point
from beamrecon.io.config_files import read_mapping

LABELS = ("scenario", "method", "sampling_ratio", "noise_db")
_DEFAULT_ROOT = Path("results/runs")


@dataclass(frozen=True)
class Plan:
    """What a command line asks for.

    Attributes:
        points: Every combination.
        out: The folder for the results.
        swept: The keys that differ between points, the sweep's own first.
        launcher: The class of Hydra's launcher.
        overrides: Those of the first combination, which configure the launcher.
        inputs: The user's own config files.
    """

    points: list[Point]
    out: Path
    swept: list[str]
    launcher: str
    overrides: list[str]
    inputs: list[Path]


def make_plan(
    overrides: Sequence[str], multirun: bool = False, config_dir: Path | None = None
) -> Plan:
    """Expand Hydra's multirun syntax and the `sweep` group.

    >>> plan = make_plan(["sweep=noise", "method=knn,tps"], multirun=True)
    >>> len(plan.points), plan.swept
    (10, ['noise_db', 'method'])
    """
    # A path is taken as typed, since Hydra's grammar rejects brackets, accents and much else.
    outs = [text[4:] for text in overrides if text.startswith("out=") and "${" not in text]
    typed = [text for text in overrides if not text.startswith("out=") or "${" in text]
    files: dict[str, Path] = {}
    prepared = [_register_files(text, files) for text in typed]
    names = _file_labels(files)
    if config_dir is not None:
        if not config_dir.is_dir():
            raise InputError(f"--config-dir {config_dir} is not a folder.")
        prepared.append(f"hydra.searchpath=[{quoted(f'file://{config_dir.resolve()}')}]")

    with hydra_session():
        options = _expand(prepared, multirun)
        combinations = [list(chosen) for chosen in itertools.product(*options.values())]
        configs = [_compose(chosen) for chosen in combinations]
        swept = [_sweep_key(config, options) for config in configs]
        swept += [key for key, texts in options.items() if len(texts) > 1]
        keys = [key for key in dict.fromkeys(swept) if key]
        points = [point for config in configs for point in _points(config, keys, names)]
    if outs and not outs[-1].strip("'\" "):
        raise InputError("out= is empty: give a folder, or leave out the key.")
    if outs:
        out = Path(re.sub(r"^(['\"])(.*)\1$", r"\2", outs[-1]))
    elif (configured := points[0].config["out"]) is not None:
        out = Path(str(configured))
    else:
        out = _default_out(points, typed)
    launcher = configs[0].hydra.launcher["_target_"]
    distinct = list({tuple(point.labels.values()): point for point in points}.values())
    return Plan(distinct, out.expanduser(), keys, launcher, combinations[0], list(files.values()))


def quoted(text: str) -> str:
    """`text` as one string of Hydra's override grammar."""
    return QuotedString(text.replace("${", r"\${"), Quote.single).with_quotes()


@contextmanager
def hydra_session() -> Iterator[None]:
    """Let `compose` find the package's configs, and turn Hydra's errors into short ones."""
    OmegaConf.register_new_resolver("conditions", _conditions, replace=True)
    try:
        with initialize_config_module(CONFIG_PACKAGE, version_base="1.3"):
            yield
    except OverrideParseException as error:
        raise InputError(
            f"Cannot read '{error.override}'. Write key=value, such as scenario=block."
        ) from None
    except MissingConfigException as error:
        group, _, name = (error.missing_cfg_file or "").rpartition("/")
        if group == "hydra/launcher" and name.startswith("submitit"):
            raise InputError(f"{group}={name} needs beamrecon's slurm extra installed.") from None
        options = [option for option in error.options or [] if not option.startswith("_file")]
        hint = suggest(name, options) if options else ""
        raise InputError(f"{group or 'defaults'}={name} is not known. {hint}") from None
    except (HydraException, OmegaConfBaseException, ValueError) as error:
        raise InputError(str(error).splitlines()[0]) from None


def _conditions(walls: object, buildings: object) -> int:
    return 1 if not buildings else 3 if walls else 2


def _register_files(override: str, files: dict[str, Path]) -> str:
    """Let a group's value be a YAML file anywhere, by handing its content to Hydra."""
    group, _, values = override.partition("=")
    if group not in GROUPS or not values:
        return override
    options = values.split(",")
    for index, choice in enumerate(options):
        path = Path(choice.strip("'\"")).expanduser()
        if path.suffix.lower() in (".yaml", ".yml"):
            options[index] = name = f"_file{len(files)}"
            files[name] = path
            content = read_mapping(path)
            if defaults := content.pop("defaults", None):
                defaults = defaults if isinstance(defaults, list) else [defaults]
                content["defaults"] = defaults if "_self_" in defaults else [*defaults, "_self_"]
            ConfigStore.instance().store(name, content, group=group)
    return f"{group}={','.join(options)}"


def _file_labels(files: dict[str, Path]) -> dict[str, str]:
    """A file goes by its stem, unless another choice has that name."""
    taken = [path.stem for path in files.values()] + [n for group in GROUPS for n in choices(group)]
    return {
        name: path.stem if taken.count(path.stem) == 1 else str(path)
        for name, path in files.items()
    }


def _expand(overrides: list[str], multirun: bool) -> dict[str, list[str]]:
    """Each key's alternatives, as whole overrides."""
    parser = OverridesParser.create(GlobalHydra.instance().config_loader())
    options = {}
    for override in parser.parse_overrides(overrides):
        key = override.get_key_element()
        if override.is_delete() and not override.is_hydra_override():
            raise InputError(f"{override.input_line}: a setting can be changed, but not removed.")
        if not override.is_sweep_override():
            texts = [str(override.input_line)]
        elif not multirun:
            raise InputError(f"{key} has several values. Add -m to run them all.")
        elif not override.is_discrete_sweep() or override.is_hydra_override() or key == "out":
            raise InputError(f"{override.input_line} cannot be swept.")
        elif not (texts := [f"{key}={value}" for value in override.sweep_string_iterator()]):
            raise InputError(f"{override.input_line} holds no value.")
        options[override.key_or_group] = texts
    return options


def _sweep_key(config: DictConfig, overridden: Container[str]) -> str | None:
    """The key that the chosen `sweep` steps through, if any."""
    key, values = config.sweep.get("key"), config.sweep.get("values")
    if key is None:
        if values:
            raise InputError("sweep.values needs a sweep, such as sweep=noise, or a sweep.key.")
        return None
    if key in overridden:
        raise InputError(f"The sweep sets {key}. Leave {key} out, or set sweep.values=[…].")
    if OmegaConf.is_dict(OmegaConf.select(config, str(key), default=config)):
        raise InputError(f"sweep.key={key} is not allowed: name one setting, such as noise_db.")
    if not OmegaConf.is_list(values) or not values:
        raise InputError(f"sweep.values={values} is not allowed: give a list, such as [1,2].")
    return key


def _compose(overrides: Sequence[str]) -> DictConfig:
    try:
        return compose("config", list(overrides), return_hydra_config=True)
    except HydraException as error:
        if not (unknown := re.match(r"Could not override '(.+?)'", str(error))):
            raise
    key = unknown[1]
    group, _, name = key.rpartition(".")
    groups = [text for text in overrides if text.partition("=")[0] in (*GROUPS, "hydra/launcher")]
    siblings = OmegaConf.select(compose("config", groups, return_hydra_config=True), group)
    allowed = [str(k) for k in siblings if k != "_target_"] if OmegaConf.is_dict(siblings) else []
    raise InputError(f"Unknown key {key}. {suggest(name, allowed) if allowed else ''}")


def _points(config: DictConfig, swept: list[str], names: dict[str, str]) -> Iterator[Point]:
    """A point for each step of the config's sweep, labelled with the `swept` keys."""
    chosen = config.hydra.runtime.choices
    task = OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])

    def label(key: str) -> Any:
        if key in GROUPS:
            return names.get(chosen[key], chosen[key])
        value = OmegaConf.select(task, key)
        return str(value) if OmegaConf.is_config(value) or value is None else value

    stepped = task.sweep.get("key")
    for step in list(task.sweep["values"]) if stepped else [None]:
        if stepped:
            OmegaConf.update(task, stepped, step)
        values: Any = OmegaConf.to_container(task, resolve=True)
        yield Point(values, {key: label(key) for key in (*LABELS, *swept)})


def _default_out(points: list[Point], overrides: list[str]) -> Path:
    """The same settings give the same folder, so a repeated command resumes."""
    settings = sorted(text for text in overrides if not text.startswith(("hydra", "trials=")))
    digest = hashlib.sha256(" ".join(settings).encode(errors="replace")).hexdigest()[:6]
    names = [{str(point.labels[key]) for point in points} for key in ("scenario", "method")]
    parts = [re.sub(r"\W+", "_", min(values)) if len(values) == 1 else "multi" for values in names]
    return _DEFAULT_ROOT / "-".join([*parts, digest])
