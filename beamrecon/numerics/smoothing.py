"""Running windows along an array's last axis.

`scipy.ndimage` has these too, but importing it adds a twentieth to a small map's whole time.
"""

from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from beamrecon.core.arrays import Floats

Ends = Literal["constant", "edge", "symmetric", "wrap"]  # what lies beyond them, as in `np.pad`

_REACH = 4  # deviations, beyond which a Gaussian's weights are under 0.04 % of its peak


def windows(values: Floats, width: int, ends: Ends) -> Floats:
    """(..., n, width) a view of the values around each of (..., n).

    >>> windows(np.array([1, 2, 3]), 3, "wrap").tolist()
    [[3, 1, 2], [1, 2, 3], [2, 3, 1]]
    """
    margins = [(0, 0)] * (values.ndim - 1) + [(width // 2, (width - 1) // 2)]
    return sliding_window_view(np.pad(values, margins, ends), width, axis=-1)


def gaussian_smoothed(values: Floats, deviation: float, ends: Ends) -> Floats:
    """(..., n) means under a Gaussian, whose deviation is counted in entries."""
    reach = int(_REACH * deviation + 0.5)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / deviation) ** 2)
    return np.einsum("...w,w->...", windows(values, len(weights), ends), weights / weights.sum())
