"""The exceptions that beamrecon raises on purpose. Their messages are written for the user."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from numbers import Integral, Real

from beamrecon.core.messages import Message, Setting, Spelling


class BeamreconError(Exception):
    """Base of every error that beamrecon raises on purpose. Its text is written for the user.

    Args:
        parts: Pieces of text, and any settings that would settle the matter.

    Attributes:
        message: The text, which each interface can spell its own way.
        settings: The settings that it names.

    >>> error = BeamreconError("Pick one with ", Setting("cell"), ".")
    >>> error.settings[0].name
    'cell'
    """

    def __init__(self, *parts: object) -> None:
        self.message = Message(*parts)
        self.settings = self.message.settings
        super().__init__(self.message)


class InputError(BeamreconError, ValueError):
    """A file, setting or argument that cannot be used. It is also a `ValueError`.

    >>> from beamrecon import Knn
    >>> try:
    ...     Knn(k=0)
    ... except InputError as error:
    ...     print(error)
    k=0 is not allowed: give a whole number, at least 1.
    """


class SolverError(BeamreconError, RuntimeError):
    """A numerical solver found no solution. It is also a `RuntimeError`.

    >>> issubclass(SolverError, RuntimeError)
    True
    """


@contextmanager
def spelled_as(spelling: Spelling) -> Iterator[None]:
    """Settle how the settings are spelled in any error that the block raises."""
    try:
        yield
    except BeamreconError as error:
        raise type(error)(error.message.spelled(spelling)) from error.__cause__


def require_choice(key: str, value: object, choices: Iterable[str]) -> None:
    """Refuse a value that is not among `choices`, and suggest the nearest."""
    choices = list(choices)
    if value not in choices:
        raise InputError(Setting(key, value), f" is not allowed. {suggest(str(value), choices)}")


def suggest(word: str, choices: list[str]) -> str:
    """List the choices, after the one that `word` may be a slip for."""
    nearest = get_close_matches(word, choices, n=1)
    hint = f"Did you mean {nearest[0]}? " if nearest else ""
    return f"{hint}Choose from: {', '.join(choices)}."


def require_number(
    key: str,
    value: object,
    *,
    above: float | None = None,
    at_least: float | None = None,
    at_most: float | None = None,
    whole: bool = False,
) -> None:
    """Refuse anything but a finite number within the bounds."""
    if (
        isinstance(value, Integral if whole else Real)
        and not isinstance(value, bool)
        and math.isfinite(number := float(value))  # type: ignore[arg-type]
        and (above is None or number > above)
        and (at_least is None or number >= at_least)
        and (at_most is None or number <= at_most)
    ):
        return
    bounds = {"above": above, "at least": at_least, "at most": at_most}
    wanted = " and ".join(
        f"{word} {bound:,}" for word, bound in bounds.items() if bound is not None
    )
    kind = "a whole number" if whole else "a number"
    advice = f"give {kind}{', ' if wanted else ''}{wanted}"
    raise InputError(Setting(key, value), f" is not allowed: {advice}.")


def require_jobs(jobs: int | None) -> None:
    """Refuse a number of processes or threads, unless it is positive, −1 for all, or None."""
    if jobs not in (None, -1):
        require_number("jobs", jobs, at_least=1, whole=True)
