"""Letting several commands share a group of options, which Typer has no way to declare."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any

Command = Callable[..., None]


def with_options(group: type) -> Callable[[Command], Command]:
    """Make a command's first parameter, a dataclass, appear as one option for each of its fields.

    Typer builds a command from its function's signature. So the command is wrapped in a function
    whose signature lists the fields, and which packs their values into the dataclass again.
    """
    fields = inspect.signature(group).parameters

    def decorate(command: Command) -> Command:
        @wraps(command)
        def packed(**values: Any) -> None:
            group_values = {name: values.pop(name) for name in fields}
            command(group(**group_values), **values)

        # In the help, the group's argument comes first, then the command's own options.
        argument, *group_options = fields.values()
        _, *own_options = inspect.signature(command).parameters.values()
        # As keywords, a required option may follow one that has a default.
        shown = [p.replace(kind=p.KEYWORD_ONLY) for p in (argument, *own_options, *group_options)]
        packed.__signature__ = inspect.Signature(shown)  # type: ignore[attr-defined]
        packed.__annotations__ = {parameter.name: parameter.annotation for parameter in shown}
        return packed

    return decorate
