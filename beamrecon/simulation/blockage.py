"""Whether straight lines get past walls and buildings."""

import numpy as np

from beamrecon.core.arrays import Bools, Floats

_TOUCH = 1e-9


def crossing(start: Floats, end: Floats, edge: Floats) -> Floats:
    """(n,) how far along each start → end line, from 0 to 1, it meets a (2, 2) edge; else NaN."""
    line, side, gap = end - start, edge[1] - edge[0], edge[0] - start
    with np.errstate(divide="ignore", invalid="ignore"):
        along_line = _cross(gap, side) / _cross(line, side)
        along_edge = _cross(gap, line) / _cross(line, side)
    meets = (np.abs(along_line - 0.5) <= 0.5 + _TOUCH) & (np.abs(along_edge - 0.5) <= 0.5 + _TOUCH)
    return np.where(meets, along_line, np.nan)


def passes_through(start: Floats, end: Floats, wall: Floats) -> Bools:
    """(n,) whether each line goes through a wall. One that starts or ends on it does not."""
    return np.abs(crossing(start, end, wall) - 0.5) < 0.5 - _TOUCH


def meets_building(start: Floats, end: Floats, corners: Floats) -> Bools:
    """(n,) whether each line meets a polygon of (k, 2) corners or ends inside it."""
    blocked, inside = np.zeros((2, len(end)), bool)
    for edge in np.stack([corners, np.roll(corners, -1, axis=0)], axis=1):
        blocked |= ~np.isnan(crossing(start, end, edge))
        # Even-odd rule, along a ray toward +x.
        straddles = (edge[0, 1] > end[:, 1]) != (edge[1, 1] > end[:, 1])
        left = _cross(edge[1] - edge[0], end - edge[0]) > 0
        inside ^= straddles & (left == (edge[1, 1] > edge[0, 1]))
    return blocked | inside


def _cross(a: Floats, b: Floats) -> Floats:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]
