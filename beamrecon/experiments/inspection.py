"""The flags that print and run nothing: `--cfg`, `--info` and `--hydra-help`."""

from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

# Hydra describes its flags only through its own parser.
from hydra._internal.utils import get_args_parser

from beamrecon.experiments.composition import compose_all
from beamrecon.experiments.hydra_session import hydra_session, short_errors
from beamrecon.experiments.user_configs import UserConfigs

CONFIG_PARTS = ("job", "hydra", "all")
INFO_TOPICS = ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath")


def show_config(
    overrides: Sequence[str],
    multirun: bool,
    user: UserConfigs,
    part: str,
    package: str | None,
    resolve: bool,
) -> None:
    """Have Hydra print one of `CONFIG_PARTS`, or a package in it. Of a sweep, the first point's."""
    with _first_combination(overrides, multirun, user) as (hydra, chosen):
        hydra.show_cfg(user.sources.primary, chosen, part, package, resolve)


def show_info(overrides: Sequence[str], multirun: bool, user: UserConfigs, topic: str) -> None:
    """Have Hydra print one of `INFO_TOPICS`. Of a sweep, for the first point."""
    with _first_combination(overrides, multirun, user) as (hydra, chosen):
        hydra.show_info(topic, user.sources.primary, chosen)


def show_hydra_help(user: UserConfigs) -> None:
    """Have Hydra print its flags and its own config groups."""
    with short_errors(), hydra_session(user.sources) as hydra:
        hydra.hydra_help(None, get_args_parser(), Namespace(overrides=[]))


@contextmanager
def _first_combination(
    overrides: Sequence[str], multirun: bool, user: UserConfigs
) -> Iterator[tuple[Any, list[str]]]:
    with short_errors(), hydra_session(user.sources) as hydra:
        yield hydra, compose_all(overrides, multirun, user).combinations[0].overrides
