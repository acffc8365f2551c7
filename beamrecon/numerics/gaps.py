"""Columns of values that are missing at some locations, or at all of them."""

from collections.abc import Iterator

import numpy as np

from beamrecon.core.arrays import Bools, Floats, Ints
from beamrecon.numerics.tiles import group_rows


def beam_groups(known: Bools) -> Iterator[tuple[Ints, Ints]]:
    """Rows and columns of each set of beams that are reported at the same locations."""
    if known.size and known.all():
        yield np.arange(len(known)), np.arange(known.shape[1])
        return
    patterns: dict[bytes, int] = {}
    labels = np.array([patterns.setdefault(column.tobytes(), len(patterns)) for column in known.T])
    for columns in group_rows(labels):
        if (rows := np.flatnonzero(known[:, columns[0]])).size:
            yield rows, columns


def fill_unseen_beams(values: Floats, known: Bools) -> Floats:
    """Interpolate, in place, the columns of (m, beams) values for beams never `known`."""
    seen = known.any(axis=0)
    at = np.flatnonzero(seen)
    for beam in np.flatnonzero(~seen):
        place = np.interp(beam, at, np.arange(len(at)))
        before, after, share = at[int(place)], at[int(np.ceil(place))], place % 1
        values[:, beam] = (1 - share) * values[:, before] + share * values[:, after]
    return values
