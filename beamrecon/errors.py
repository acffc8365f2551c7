"""The exceptions that beamrecon raises on purpose. Their messages are written for the user."""

import math
from collections.abc import Iterable
from difflib import get_close_matches
from numbers import Integral, Real


class BeamreconError(Exception):
    """Base of every error that the command line reports without a traceback."""


class InputError(BeamreconError, ValueError):
    """A file, setting or argument that cannot be used."""


class SolverError(BeamreconError, RuntimeError):
    """A numerical solver found no solution."""


def require_choice(key: str, value: object, choices: Iterable[str]) -> None:
    """Refuse a value that is not among `choices`, and suggest the nearest."""
    choices = list(choices)
    if value not in choices:
        raise InputError(f"{key}={value} is not allowed. {suggest(str(value), choices)}")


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
    # Text that reads as a number would look like a valid value without its quotes.
    shown = repr(value) if isinstance(value, str) and value[-1:].isdigit() else value
    raise InputError(f"{key}={shown} is not allowed: give {kind}{', ' if wanted else ''}{wanted}.")
