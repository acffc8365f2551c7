"""Extremely randomised trees (Geurts, Ernst and Wehenkel, 2006), grown and walked many at a time.

Every tree cuts until each region holds one location. At each node it tries a few random cuts, and
takes the one that best separates unlike locations.

A library's trees draw from one random stream, and place a cut between a node's outermost values.
Moving one location a little would then redraw all that follows. Here a node's draws depend on its
place in its tree alone, and a cut falls on a random lattice, so most cuts stay where they were.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from beamrecon.core.arrays import Bools, Floats, Ints, chunks

Keys = NDArray[np.uint64]

STEPS = 2**20  # in one standard deviation of a feature: trees work on whole numbers
LARGEST_FEATURE = 500 * STEPS
_UNCUT = STEPS // 1000  # the extent below which locations coincide
_CANDIDATES = 12  # cuts tried at each node
_DRAW_BITS = 13  # of a node's key, which pick its candidates from a table
_ROWS_AT_ONCE = 2**14  # which stay in the processor's cache
_WALKS_AT_ONCE = 2**17  # with fewer, threads lose time in waiting for the interpreter
_CHILD_SHIFT, _THRESHOLD_SHIFT = 8, 32  # bits: room for 256 features and 16 million nodes
_FEATURE_MASK, _BELOW_THRESHOLD = 2**_CHILD_SHIFT - 1, 2**_THRESHOLD_SHIFT - 1
_NEVER = 2**31 - 1  # a leaf's threshold
_LEAF = _NEVER << _THRESHOLD_SHIFT


@dataclass(frozen=True, eq=False)
class Trees:
    """The nodes of some trees. A point goes to a node's child, or from its threshold to the next.

    A leaf is its own child, and no point reaches its threshold.

    Attributes:
        roots: (trees,) nodes.
        cuts: (nodes,) the threshold, child and feature of each, packed in that order in 64 bits.
            A walk's time goes on fetching from memory, and so it fetches once a step.
        location: (nodes,) the location of each leaf.
    """

    roots: Ints
    cuts: Ints
    location: Ints

    @classmethod
    def joined(cls, parts: Sequence[Trees]) -> Trees:
        """All their trees, in order."""
        firsts = np.cumsum([0, *(len(part.cuts) for part in parts[:-1])]).tolist()
        placed = list(zip(parts, firsts, strict=True))
        return cls(
            np.concatenate([part.roots + first for part, first in placed]),
            np.concatenate([part.cuts + (first << _CHILD_SHIFT) for part, first in placed]),
            np.concatenate([part.location for part in parts]),
        )

    def descend(self, nodes: Ints, low: Ints, high: Ints | None = None) -> Ints:
        """From (trees, m) nodes, the leaves that m points with (m, F) features `low` reach.

        With `high` each is a box of points, and stops at the first cut that would part them.
        """
        reached = nodes.astype(np.intp, order="C")
        low, high = _beside_cuts(low), None if high is None else _beside_cuts(high)
        for trees in chunks(len(nodes), _WALKS_AT_ONCE // len(low)):
            self._walk(reached[trees].reshape(-1), low, high)
        return reached

    def _walk(self, reached: Ints, low: Ints, high: Ints | None) -> None:
        """Move, in place, each of some trees' m nodes as far down as it goes."""
        slot: Ints = np.arange(len(reached))
        node, cut = reached, _pick(self.cuts, reached)
        start = np.tile(np.arange(len(low)) * low.shape[1], len(reached) // len(low))
        going = np.flatnonzero(cut < _LEAF)
        while len(going):
            slot, node, start, cut = (_pick(own, going) for own in (slot, node, start, cut))
            # Sorting out those that have arrived costs as much as a step, so it waits for three.
            for _ in range(3):
                before, entry = node, start + (cut & _FEATURE_MASK)
                is_right = _pick(low, entry) >= cut
                node = ((cut & _BELOW_THRESHOLD) >> _CHILD_SHIFT) + is_right
                if high is not None:
                    node = np.where(is_right == (_pick(high, entry) >= cut), node, before)
                cut = _pick(self.cuts, node)
            reached[slot] = node
            going = np.flatnonzero((node != before) & (cut < _LEAF))


def _beside_cuts(features: Ints) -> Ints:
    """Features that compare with a packed cut as they would with its threshold."""
    return features.astype(np.int64) << _THRESHOLD_SHIFT | _BELOW_THRESHOLD


def _pick(values: Ints, places: Ints) -> Ints:
    """`values.flat[places]`. They are all in range, and NumPy is quicker to wrap than to check."""
    return values.take(places, mode="wrap")


def grow(features: Ints, targets: Floats, members: Sequence[Ints], first_tree: int) -> Trees:
    """A tree for each list of `members`: rows of (n, F) features and of (n, D) float32 targets.

    Nodes of about the same size are cut together, as rows of one array, the largest first.
    """
    rows, count = np.concatenate(members), len(members)
    # For each node: where its locations lie in `rows`, and the key to its random numbers.
    start, size = np.zeros((2, 2 * len(rows)), np.intp)
    key = np.zeros(len(start), np.uint64)
    size[:count] = [len(own) for own in members]
    start[:count] = np.cumsum(size[:count]) - size[:count]
    key[:count] = _scramble(np.arange(first_tree, first_tree + count, dtype=np.uint64))
    feature, threshold = np.zeros(len(start), np.int16), np.full(len(start), _NEVER, np.int32)
    child = np.arange(len(start), dtype=np.int32)

    pending = np.flatnonzero(size[:count] > 1)
    while len(pending):
        is_large = size[pending] > size[pending].max() * 2 // 3
        large, pending, first_new = pending[is_large], pending[~is_large], count
        for batch in chunks(len(large), _ROWS_AT_ONCE // size[large].max()):
            nodes = large[batch]
            place = np.arange(size[nodes].max())[:, None]
            is_real = place < size[nodes]  # the others repeat the node's last location
            own = rows.take(start[nodes] + np.minimum(place, size[nodes] - 1))
            best, at, is_cut = _best_cuts(features, targets, own, is_real, key[nodes])
            is_left = (features.take(own * features.shape[1] + best) < at) & is_real
            lefts = np.cumsum(is_left, axis=0)
            new_place = np.where(is_left, lefts - 1, lefts[-1] + place - lefts)
            rows[(start[nodes] + new_place)[is_real]] = own[is_real]

            nodes, on_left = nodes[is_cut], lefts[-1, is_cut]
            left = count + 2 * np.arange(len(nodes))
            feature[nodes], threshold[nodes], child[nodes] = best[is_cut], at[is_cut], left
            start[left], start[left + 1] = start[nodes], start[nodes] + on_left
            size[left], size[left + 1] = on_left, size[nodes] - on_left
            new = slice(count, count + 2 * len(nodes))
            key[new] = _scramble(key[nodes, None] + np.array([1, 2], np.uint64)).ravel()
            count = new.stop
        pending = np.concatenate([pending, first_new + np.flatnonzero(size[first_new:count] > 1)])
    location = rows[start[:count]].astype(np.int32)
    cuts = threshold[:count].astype(np.int64) << _THRESHOLD_SHIFT
    cuts |= child[:count] << _CHILD_SHIFT | feature[:count]
    return Trees(np.arange(len(members)), cuts, location)


def _best_cuts(
    features: Ints, targets: Floats, rows: Ints, is_real: Bools, keys: Keys
) -> tuple[Ints, Ints, Bools]:
    """For (size, nodes) rows: the feature and threshold that explain most, and if there is any."""
    draw = (keys >> np.uint64(64 - _DRAW_BITS)).astype(np.intp)
    tried, shift = (table.take(draw, axis=0) for table in _candidates(features.shape[1]))
    values = _pick(features, (rows * features.shape[1])[..., None] + tried)  # (size, nodes, tried)
    low, high = values.min(axis=0), values.max(axis=0)
    thresholds = _roundest(low + shift, high + shift) - shift

    real = is_real.astype(np.float32)
    sizes, own = real.sum(axis=0)[:, None], targets.take(rows, axis=0) * real[..., None]
    own -= real[..., None] * (own.sum(axis=0) / sizes)
    is_right = (values >= thresholds).astype(np.float32)
    sums = is_right.transpose(1, 2, 0) @ own.transpose(1, 0, 2)  # (nodes, tried, D)
    counts = np.einsum("snc,sn->nc", is_right, real)
    explained = np.einsum("ncd,ncd->nc", sums, sums) / np.maximum(counts * (sizes - counts), 1)
    # Many cuts part a small node alike. Among equals the first wins, whatever the rounding.
    explained += np.float32(1e-6)
    explained *= (1 - 1e-3 * np.arange(_CANDIDATES, dtype=np.float32)) * (high - low > _UNCUT)
    best = np.arange(len(keys)) * _CANDIDATES + explained.argmax(axis=1)
    return tried.take(best), thresholds.take(best), explained.take(best) > 0


def _roundest(low: Ints, high: Ints) -> Ints:
    """The number above `low`, and up to `high`, that ends in the most binary zeros.

    >>> _roundest(np.array([5, 9]), np.array([11, 14])).tolist()
    [8, 12]
    """
    differing = low ^ high
    for span in (1, 2, 4, 8, 16):  # sets every bit below the highest
        differing |= differing >> span
    return high & ~(differing >> 1)


@cache
def _candidates(features: int) -> tuple[Ints, Ints]:
    """(draws, candidates) features to try, and shifts of their lattices that make all positive."""
    rng, shape = np.random.default_rng(0), (2**_DRAW_BITS, _CANDIDATES)
    shifts = LARGEST_FEATURE + rng.integers(64 * STEPS, size=shape, dtype=np.int32)
    return rng.integers(features, size=shape), shifts


def _scramble(keys: Keys) -> Keys:
    """The output function of the SplitMix64 generator: well-mixed bits from any counter."""
    keys = keys + np.uint64(0x9E3779B97F4A7C15)
    keys = (keys ^ (keys >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    keys = (keys ^ (keys >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return keys ^ (keys >> np.uint64(31))
