"""Numbers as the fields of a CSV file, many times faster than formatting each one.

Fields are rows of bytes: a comma and a number for each column, padded with zeros to one width.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from beamrecon.core.arrays import Floats

Fields = NDArray[np.uint8]
_TABULATED = 1000  # the size below which a number's text is looked up


def fixed_fields(values: Floats, decimals: int) -> Fields:
    """(m, k) values with up to three decimals. NaN is blank."""
    is_blank, scale = np.isnan(values), 10**decimals
    steps = np.rint(np.abs(np.where(is_blank, 0, values), dtype=float) * scale)
    if steps.max(initial=0) >= _TABULATED * scale:
        return _formatted(values, f",%.{decimals}f")
    whole, fraction = np.divmod(steps.astype(np.int32), scale)
    wholes, fractions = _texts(decimals)
    fields = np.empty(values.shape, [("whole", wholes.dtype), ("fraction", fractions.dtype)])
    fields["whole"] = wholes.take(np.where(is_blank, -1, whole + _TABULATED * (values < 0)))
    fields["fraction"] = fractions.take(np.where(is_blank, -1, fraction))
    return fields.view(np.uint8)


def shortest_fields(values: Floats) -> Fields:
    """(m, k) values with as many digits as it takes to read them back exactly."""
    return _formatted(values, ",%r")


def as_lines(fields: Sequence[Fields]) -> bytes:
    """Some blocks of columns side by side."""
    lines = np.hstack([*fields, np.full((len(fields[0]), 1), ord("\n"), np.uint8)])
    return lines[:, 1:].tobytes().translate(None, b"\0")


def _formatted(values: Floats, pattern: str) -> Fields:
    text = (pattern * values.shape[1] + "\n") * len(values) % tuple(values.ravel().tolist())
    lines = np.array(text.replace("nan", "").encode().splitlines())
    return lines[:, None].view(np.uint8)


@cache
def _texts(decimals: int) -> tuple[NDArray[np.uint64], NDArray[np.uint32]]:
    """Of the whole parts, positive and then negative, and of the fractions. The last are blank."""
    wholes = [f",{sign}{number}" for sign in ("", "-") for number in range(_TABULATED)]
    fractions = [f".{number:0{decimals}}" if decimals else "" for number in range(10**decimals)]
    return (
        np.array([*wholes, ","], "S8").view(np.uint64),
        np.array([*fractions, ""], "S4").view(np.uint32),
    )
