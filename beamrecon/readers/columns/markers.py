"""The numbers that loggers write where they have no value."""

from collections.abc import Iterable

import numpy as np

from beamrecon.core.arrays import Bools, Floats
from beamrecon.readers.table.numbers import parse_number

# Runs of nines, and the ends of the integer types. Either sign counts.
_NINES = (999, 999.9, 999.99, 9999, 99999)
_LARGEST_INTEGERS = (2**15 - 1, 2**15, 2**16 - 1, 2**31 - 1, 2**31, 2**32 - 1, 2**63, 2**64)


def is_marker(values: Floats) -> Bools:
    """Where a value is one that loggers write for 'none', such as −999 or the largest integer."""
    size = np.abs(values)
    found = size >= min(_NINES)
    found[found] = np.isin(size[found], _NINES + _LARGEST_INTEGERS) | (size[found] > 1e30)
    return found


def numeric_markers(markers: Iterable[str | float]) -> list[float]:
    """Those of the user's markers that are numbers, however they are typed."""
    numbers = (parse_number(str(marker)) for marker in markers)
    return [number for number in numbers if number is not None and not np.isnan(number)]
