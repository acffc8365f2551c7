"""Means and 95 % intervals over trials."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from beamrecon.core.arrays import Floats


def half_width(values: Floats) -> float:
    """Of Student's 95 % interval for the mean. NaN for a single value."""
    if len(values) < 2:
        return np.nan
    return float(stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / np.sqrt(len(values)))


def summarise(table: pd.DataFrame, keys: Sequence[str], scores: Sequence[str]) -> pd.DataFrame:
    """A row for each value of `keys`: `trials`, and each score with its `_low` and `_high`."""
    rows = []
    for labels, trials in table.groupby(list(keys), sort=False, dropna=False):
        row = dict(zip(keys, labels, strict=True)) | {"trials": len(trials)}
        for name in scores:
            values = trials[name].to_numpy(float)
            mean, half = values.mean(), half_width(values)
            row |= {name: mean, f"{name}_low": mean - half, f"{name}_high": mean + half}
        rows.append(row)
    return pd.DataFrame(rows)


def paired_improvement(errors: Floats, baseline: Floats) -> tuple[float, float]:
    """1 − mean(errors) / mean(baseline) on the same surveys, and its 95 % half width.

    The width is the delta method's, from the trials' residuals about the common ratio.
    """
    ratio = errors.mean() / baseline.mean()
    return float(1 - ratio), half_width(errors - ratio * baseline) / float(baseline.mean())
