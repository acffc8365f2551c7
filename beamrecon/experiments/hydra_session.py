"""A Hydra of our own, which leaves a calling program's Hydra as it found it."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from importlib.resources import files
from typing import TYPE_CHECKING, Any

import yaml
from hydra import initialize_config_module
from hydra.core.config_search_path import ConfigSearchPath, SearchPathQuery
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.core.utils import JobRuntime
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from hydra.plugins.search_path_plugin import SearchPathPlugin
from hydra.version import VersionBase
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from beamrecon.core.catalogue import CONFIG_PACKAGE, GROUPS, choices
from beamrecon.core.errors import InputError, suggest
from beamrecon.core.messages import Message, Setting

if TYPE_CHECKING:
    from hydra._internal.hydra import Hydra

APP_NAME = "beamrecon"
PRIMARY_CONFIG = "config"


def count_conditions(walls: object, buildings: object) -> int:
    """The paper's R: 1 in the open, 2 with a building, 3 with a building and a wall."""
    return 1 if not buildings else 3 if walls else 2


# On import, so that a researcher's own Hydra can also resolve the package's configs.
OmegaConf.register_new_resolver("beamrecon.conditions", count_conditions, replace=True)


@contextmanager
def released_resolver() -> Iterator[None]:
    """Lend `${conditions:…}`, the name in release 0.1, unless the caller has one of that name.

    Resolvers are global, so ours must be gone before the caller registers its own.
    """
    name = "conditions"
    if OmegaConf.has_resolver(name):
        yield
        return
    OmegaConf.register_new_resolver(name, count_conditions)
    lent = OmegaConf._get_resolver(name)  # OmegaConf has no public way to tell whose it is
    try:
        yield
    finally:
        if OmegaConf._get_resolver(name) is lent:  # a method's module may have replaced it
            OmegaConf.clear_resolver(name)


@dataclass
class ConfigSources:
    """Where Hydra finds configs, besides the package.

    Attributes:
        primary: The name of the config that composition starts from.
        before: Search paths that are tried before the package, by the flag that gave each.
        after: Search paths that are tried after it.
        stored: Configs held in memory, as the arguments of `ConfigStore.store`.
    """

    primary: str = PRIMARY_CONFIG
    before: dict[str, str] = field(default_factory=dict)
    after: dict[str, str] = field(default_factory=dict)
    stored: list[dict[str, Any]] = field(default_factory=list)

    def store(self, group: str, content: dict[str, Any], package: str | None = None) -> str:
        """Make `content` a choice of `group` in the open session and later ones. Gives its name."""
        name = f"_file{len(self.stored)}_"
        self.stored.append({"name": name, "node": content, "group": group, "package": package})
        ConfigStore.instance().store(**self.stored[-1])
        return name


_opening: ContextVar[ConfigSources | None] = ContextVar("opening", default=None)


class BeamreconSearchPath(SearchPathPlugin):
    """Adds the user's folders while a session opens. It does nothing to any other Hydra."""

    def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
        if sources := _opening.get():
            for flag, path in sources.before.items():
                search_path.prepend(flag, path, anchor=SearchPathQuery(provider="main"))
            for flag, path in sources.after.items():
                search_path.append(flag, path)


@contextmanager
def hydra_session(sources: ConfigSources) -> Iterator[Hydra]:
    """Start Hydra on the package's configs and the user's.

    Hydra keeps its state in singletons. A caller's are set aside, and put back afterwards.

    Args:
        sources: The user's folders and files.

    Yields:
        The object behind `hydra.main`, which composes, prints and completes configs.
    """
    Plugins.instance().register(BeamreconSearchPath)
    with ExitStack() as stack:
        stack.enter_context(_root_logger_restored())
        stack.enter_context(released_resolver())
        for singleton, attribute, value in (
            (GlobalHydra, "hydra", None),
            (HydraConfig, "cfg", None),
            (JobRuntime, "conf", OmegaConf.create()),
            (VersionBase, "version_base", None),
            (ConfigStore, "repo", _without_clashes(ConfigStore.instance().repo)),
        ):
            stack.enter_context(_set_aside(singleton, attribute, value))
        # A user's primary config may itself be called `config`, so ours has a second name.
        shipped = (files(CONFIG_PACKAGE) / f"{PRIMARY_CONFIG}.yaml").read_text(encoding="utf-8")
        ConfigStore.instance().store(APP_NAME, OmegaConf.create(shipped), provider=APP_NAME)
        for arguments in sources.stored:
            ConfigStore.instance().store(**arguments)
        token = _opening.set(sources)
        try:
            initialize_config_module(CONFIG_PACKAGE, APP_NAME, version_base="1.3")
        finally:
            _opening.reset(token)
        hydra = GlobalHydra.instance().hydra
        assert hydra is not None
        yield hydra


@contextmanager
def short_errors() -> Iterator[None]:
    """Turn what Hydra, OmegaConf and YAML raise over a user's settings into an `InputError`."""
    try:
        yield
    except InputError:
        raise
    except OverrideParseException as error:
        raise InputError(
            f"Cannot read '{error.override}'. Write key=value, such as scenario=block."
        ) from None
    except MissingConfigException as error:
        raise InputError(_missing_config(error)) from None
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        where = f"{mark.name}: line {mark.line + 1}" if mark else "A config file"
        raise InputError(f"{where} is not YAML: {error.problem}.") from None
    except RecursionError:
        raise InputError(
            f"A config includes itself. To extend the shipped one, write defaults: [{APP_NAME}]."
        ) from None
    except (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError) as error:
        raise InputError(_first_sentence(error)) from None


def _first_sentence(error: BaseException) -> str:
    first, *rest = (str(error) or str(error.__cause__)).strip().splitlines()
    return f"{first} {rest[0].strip()}" if first.endswith(":") and rest else first


def _missing_config(error: MissingConfigException) -> str:
    if error.missing_cfg_file is None:
        return _first_sentence(error)
    if str(error).startswith("Cannot find primary config"):
        return Message(
            Setting("config_name", error.missing_cfg_file),
            " is not found. Give its folder with ",
            Setting("config_path"),
            " or ",
            Setting("config_dir"),
            ".",
        )
    group, _, name = error.missing_cfg_file.rpartition("/")
    if group == "hydra/launcher" and name.startswith("submitit"):
        return f"{group}={name} needs beamrecon's slurm extra installed."
    options = [option for option in error.options or [] if not option.startswith("_file")]
    hint = suggest(name, options) if options else ""
    return f"{group or 'defaults'}={name} is not known. {hint}"


def _without_clashes(repo: dict[str, Any]) -> dict[str, Any]:
    """A copy of a ConfigStore's content, less the names that the package's files have.

    Hydra would take a caller's `config`, say, as the schema of our file of that name.
    """
    kept = {name: dict(entry) if isinstance(entry, dict) else entry for name, entry in repo.items()}
    kept.pop(f"{PRIMARY_CONFIG}.yaml", None)
    for group in GROUPS:
        for name in choices(group):
            kept.get(group, {}).pop(f"{name}.yaml", None)
    return kept


@contextmanager
def _set_aside(singleton: Any, attribute: str, meanwhile: object) -> Iterator[None]:
    original = singleton.instance()
    before = getattr(original, attribute)
    setattr(original, attribute, meanwhile)
    try:
        yield
    finally:
        # A launcher that runs jobs in this process replaces the instance with a copy.
        for instance in (original, singleton.instance()):
            setattr(instance, attribute, before)


@contextmanager
def _root_logger_restored() -> Iterator[None]:
    root = logging.getLogger()
    handlers, level = list(root.handlers), root.level
    try:
        yield
    finally:
        for added in set(root.handlers) - set(handlers):
            added.close()
        root.handlers[:] = handlers
        root.setLevel(level)
