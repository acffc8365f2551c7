"""Array types, and power in decibels."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from beamrecon.core.errors import InputError

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

# Stands for "no power" where a value in dB has to stay finite.
SILENCE_DB = -300.0
DB_PER_NEPER = 10 / math.log(10)  # of power; a plain float leaves single precision as it is
DB_DECIMALS = 3  # enough for any receiver, and the same whether a power was saved in dB or in mW
LEAST_SCATTER_DB = 0.1  # added to a deviation that is divided by, since some surveys are flat
GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))  # radians: turning by it spreads points most evenly
_NEPERS_PER_DB = math.log(10) / 10


def to_linear(power_db: Floats) -> Floats:
    """Linear power from dB."""
    return np.exp(power_db * _NEPERS_PER_DB)


def to_db(power: Floats) -> Floats:
    """dB from linear power, never below `SILENCE_DB`."""
    power = np.maximum(power, 10 ** (SILENCE_DB / 10))
    if power.dtype == np.float32:  # where NumPy's log is several times faster than its log10
        return np.log(power) * DB_PER_NEPER
    return 10 * np.log10(power)


def add_powers(paths_db: Iterable[Floats]) -> Floats:
    """Add paths in linear power. NaN is a missing path, and stays where every path is missing.

    >>> add_powers([np.array([0.0, np.nan]), np.array([0.0, -7.0])]).round(2).tolist()
    [3.01, -7.0]
    """
    stack = np.stack(list(paths_db))
    if len(stack) == 1:
        return stack[0]
    total = to_db(np.nansum(to_linear(stack), axis=0))
    return np.where(np.isnan(stack).all(axis=0), np.nan, total)


def add_variances(paths_db: Sequence[Floats], variances: Sequence[Floats]) -> Floats:
    """The variance in dB² of `add_powers`, to first order, for paths with independent errors."""
    if len(variances) == 1:
        return variances[0]
    total = add_powers(paths_db)
    shares = [to_linear(path - total) for path in paths_db]
    return np.sum([share**2 * var for share, var in zip(shares, variances, strict=True)], axis=0)


def chunks(count: int, size: int) -> Iterator[slice]:
    """Slices of at most `size` that cover `range(count)`."""
    size = max(size, 1)
    return (slice(start, min(start + size, count)) for start in range(0, count, size))


def as_floats(values: ArrayLike, name: str) -> Floats:
    """An array of numbers, or an error that names the argument."""
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers ({error}).") from None


def average_by_group(values: Floats, group: Ints, groups: int) -> Floats:
    """(groups, columns) means of the rows of `values`, skipping NaN; NaN where there is none."""
    means = np.full((groups, values.shape[1]), np.nan)
    for column, mean in zip(values.T, means.T, strict=True):
        known = ~np.isnan(column)
        count = np.bincount(group[known], minlength=groups)
        np.divide(np.bincount(group[known], column[known], groups), count, mean, where=count > 0)
    return means


def median_of_known(values: Floats) -> Floats:
    """(n,) the median of each row of (n, k) values, skipping NaN; NaN where there is none."""
    if not values.shape[1]:
        return np.full(len(values), np.nan)
    ordered, count = np.sort(values, axis=1), np.count_nonzero(~np.isnan(values), axis=1)
    rows = np.arange(len(values))
    return (ordered[rows, (count - 1) // 2] + ordered[rows, count // 2]) / 2


def evenly(count: int, most: int) -> Ints:
    """At most `most` of the rows 0 … count − 1, evenly spaced."""
    return np.linspace(0, count - 1, min(count, most)).astype(int)


def any_in_row(flags: Bools) -> Bools:
    """(n,) which rows of (n, k) flags have one set."""
    return np.asarray(flags.any(axis=1))


def weighted_quantile(values: Floats, weights: Floats, share: float) -> float:
    """The least of (n,) values at or below which a `share` of the weight lies."""
    order = np.argsort(values)
    total = np.cumsum(weights[order])
    return float(values[order][np.searchsorted(total, share * total[-1])])


def chance_of_reaching(threshold_db: float, power_db: Floats, std_db: Floats | None) -> Floats:
    """That each power is at or above a threshold, if its error is normal in dB."""
    from scipy.special import ndtr

    return ndtr((power_db - threshold_db) / (1e-9 if std_db is None else std_db + 1e-9))


def spread(values: Floats, points: Ints, count: int) -> Floats:
    """(count, …) with the (k, …) values in the ascending rows `points`, and NaN in the others."""
    if len(points) == count:
        return values
    everywhere = np.full((count, *values.shape[1:]), np.nan, values.dtype)
    everywhere[points] = values
    return everywhere


def least_rows(values: Floats, group: Ints | Floats) -> Ints:
    """For each group that occurs, in ascending order: the first row with its least (n,) value.

    >>> least_rows(np.array([5.0, 2, 1, 2]), np.array([7, 7, 3, 7])).tolist()
    [2, 1]
    """
    order = np.lexsort((values, group))
    return order[np.unique(group[order], return_index=True)[1]]


def middle_rows(xy: Floats, group: Ints) -> Ints:
    """(groups,) the row of (n, 2) positions that is nearest to the mean of each (n,) group."""
    middles = average_by_group(xy, group, len(np.bincount(group)))
    return least_rows(np.linalg.norm(xy - middles[group], axis=1), group)


def weighted_means(values: Floats, group: Ints, weights: Floats) -> Floats:
    """(groups,) of (k,) values, skipping NaN; NaN where there is none. No group is empty."""
    weights = np.where(np.isnan(values), 0, weights)
    total = np.bincount(group, weights)
    sums = np.bincount(group, np.nan_to_num(values) * weights)
    return np.divide(sums, total, out=np.full(len(total), np.nan), where=total > 0)
