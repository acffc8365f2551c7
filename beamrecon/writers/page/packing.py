"""Arrays as compressed blocks, which the page unpacks only when it needs them: see data.js."""

from __future__ import annotations

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from beamrecon.core.arrays import Floats, Ints, chunks, evenly
from beamrecon.core.radio_map import CellMap

POINTS_A_BLOCK = 4096  # a click unpacks only the block that holds its point

_MOST_STEPS = 2**16 - 2
# The steps in dB of each beam's power and of its standard deviation, from the finest.
_STEPS_DB = ((0.1, 0.1), (0.2, 0.2), (0.2, 0.5), (0.5, 0.5), (1.0, 0.5), (1.0, 1.0), (2.0, 2.0))
# 500 × 500 points of 64 beams get this much, which leaves the page under 25 MB in base 64.
_BUDGET_BYTES, _BUDGET_VALUES = 16_000_000, 500 * 500 * 64
_TRIAL_BLOCKS = 6


@dataclass
class Blocks:
    """A page's blocks. Each method adds some, and returns what the page needs to read them."""

    packed: list[bytes] = field(default_factory=list)

    def exact(self, values: np.ndarray) -> int:
        """The place of a block of plain bytes."""
        self.packed.append(zlib.compress(values.tobytes()))
        return len(self.packed) - 1

    def rounded(self, values: Floats, step: float) -> dict[str, Any]:
        """A block of values that are rounded to multiples of `step`."""
        data, lowest = _pack(values, step)
        self.packed.append(data)
        return {"block": len(self.packed) - 1, "lowest": lowest, "step": step}

    def by_beam(self, values: Floats, step: float) -> list[dict[str, Any]]:
        """(k, beams) values in blocks of points, each a beam after another."""
        return [self.rounded(values[rows].T, step) for rows in chunks(len(values), POINTS_A_BLOCK)]

    def runs(self, points: Ints) -> int:
        """Ascending points, as the first one and the length of each unbroken run."""
        starts = np.flatnonzero(np.diff(points, prepend=-2) != 1)
        lengths = np.diff(starts, append=len(points))
        return self.exact(np.column_stack([points[starts], lengths]).astype("<i4"))


def finest_steps(cells: Sequence[CellMap]) -> tuple[float, float]:
    """The steps for power and its deviation that keep the page small, judged from a few blocks."""
    count = sum(own.power_db.size for own in cells)
    if 4 * count <= _BUDGET_BYTES:  # it would fit without any compression
        return _STEPS_DB[0]
    every = [(own, rows) for own in cells for rows in chunks(len(own.points), POINTS_A_BLOCK)]
    trial = [every[place] for place in evenly(len(every), _TRIAL_BLOCKS)]
    tried = sum(own.power_db[rows].size for own, rows in trial)
    for steps in _STEPS_DB:
        size = sum(
            len(_pack(values[rows].T, step)[0])
            for own, rows in trial
            for values, step in zip((own.power_db, own.std_db), steps, strict=True)
            if values is not None
        )
        if size / tried <= _BUDGET_BYTES / min(count, _BUDGET_VALUES):
            break
    return steps


def _pack(values: Floats, step: float) -> tuple[bytes, int]:
    """The block, and how many steps its code 1 stands for. Code 0 is no value.

    Neighbours are alike, so each 16-bit code is stored as its difference from the last. The sign
    goes in the lowest bit and the high bytes after all the low ones, where they are mostly zero.
    """
    steps = np.rint(values.ravel() / step)
    known = steps[np.isfinite(steps)]
    lowest = int(max(known.min(), known.max() - _MOST_STEPS)) if len(known) else 0
    codes = np.where(np.isfinite(steps), np.maximum(steps - lowest, 0) + 1, 0).astype(np.uint16)
    change = np.diff(codes, prepend=np.uint16(0)).view(np.int16)
    folded = ((change << 1) ^ (change >> 15)).astype("<i2")
    # Differences seldom repeat as phrases, so looking for runs alone is smaller and much quicker.
    packer = zlib.compressobj(strategy=zlib.Z_RLE)
    return packer.compress(
        folded.view(np.uint8).reshape(-1, 2).T.tobytes()
    ) + packer.flush(), lowest
