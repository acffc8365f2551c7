"""Which surveyed locations resemble a point: a forest of extremely randomised trees.

Every tree cuts the plane until each region holds one location, preferring cuts that separate unlike
locations. Cuts in azimuth and distance make wedges, which is the shape of a shadow, so counting the
trees that pair a point with a location averages over the shadows that fit the survey.

The random numbers of a node depend on its place in its tree alone. A library's forest draws them
from one stream, so moving a location by a millimetre would redraw whole trees, and the same survey
in degrees and in metres would give different maps.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from beamrecon.core.arrays import Bools, Floats, Ints, chunks

_CANDIDATES = 12  # cuts tried at each node
_FOLDS = 8  # each tree leaves one out
_WORK = 400_000  # trees × locations, within the bounds below
_FEWEST_TREES, _MOST_TREES = 64, 400
_MOST_LOCATIONS = 20_000  # in one tree
_SLOTS_AT_ONCE = 40_000  # trees × locations, which stay in the processor's cache
_UNCUT = 1e-3  # the extent, in a feature's deviations, below which locations coincide


class Forest:
    """Grown on (n, F) features to explain (n, D) targets.

    `blockings` are some ways of grouping the n locations. Each gets a share of the trees, and
    those leave its blocks out whole.
    """

    def __init__(self, features: Floats, targets: Floats, blockings: Sequence[Ints]) -> None:
        count = len(features)
        self._centre, self._scale = features.mean(axis=0), features.std(axis=0) + 1e-6
        self._features = self._standard(features)
        rng = np.random.default_rng(0)
        all_rounds = int(np.clip(_WORK // count, _FEWEST_TREES, _MOST_TREES)) // _FOLDS
        members: list[Ints] = []
        self._blockings, self._left_out_by = blockings, []  # (rounds, blocks) trees, for each
        for number, blocks in enumerate(blockings):
            rounds = all_rounds * (1 if number else 2) // (len(blockings) + 1)  # most for the first
            folds = min(_FOLDS, blocks.max() + 1)
            fold = np.stack([rng.permutation(blocks.max() + 1) % folds for _ in range(rounds)])
            self._left_out_by.append(len(members) + fold + folds * np.arange(rounds)[:, None])
            members += [np.flatnonzero(f[blocks] != k) for f in fold for k in range(folds)]
        members = [
            m if len(m) <= _MOST_LOCATIONS else rng.choice(m, _MOST_LOCATIONS, False)
            for m in members
        ]

        self._nodes = 0
        self._levels: list[tuple[Ints, Floats, Ints]] = []
        roots = []
        for trees in chunks(len(members), _SLOTS_AT_ONCE // len(members[0])):
            roots.append(self._nodes + np.arange(trees.stop - trees.start))
            self._grow(members[trees], np.arange(trees.start, trees.stop), targets)
        self._roots = np.concatenate(roots)
        # For each node: its feature, its threshold, and its left child or, in a leaf, ~location.
        self._feature, self._threshold, self._child = map(
            np.concatenate, zip(*self._levels, strict=True)
        )
        del self._levels

    def weights(self, features: Floats) -> csr_array:
        """(m, n) the share of the trees that pair each point with each location."""
        roots = np.broadcast_to(self._roots, (len(features), len(self._roots)))
        return self._descend(self._standard(features), roots)

    def held_out_weights(self, rows: Ints, blocking: int) -> list[csr_array]:
        """The same for surveyed locations, by each half of the trees that left them out."""
        trees = self._left_out_by[blocking][:, self._blockings[blocking][rows]]
        return [
            self._descend(self._features[rows], self._roots[trees[half::2].T]) for half in (0, 1)
        ]

    def _standard(self, features: Floats) -> Floats:
        return ((features - self._centre) / self._scale).astype(np.float32)

    def _descend(self, features: Floats, roots: Ints) -> csr_array:
        points, trees = roots.shape
        location = np.empty(roots.size, np.int32)
        # Tree by tree, so that neighbouring points walk the same nodes.
        node, slot = roots.T.ravel(), np.arange(roots.size)
        start = np.tile(np.arange(points) * features.shape[1], trees)
        while len(node):
            child = self._child.take(node)
            if (done := child < 0).any():
                location[slot[done]] = ~child[done]
                going = np.flatnonzero(~done)
                node, slot, start, child = (
                    node.take(going),
                    slot.take(going),
                    start.take(going),
                    child.take(going),
                )
            node = child + (
                features.take(start + self._feature.take(node)) > self._threshold.take(node)
            )
        parts = (
            np.full(roots.size, 1 / trees),
            location.reshape(trees, points).T.ravel(),
            np.arange(points + 1) * trees,
        )
        weights = csr_array(parts, (points, len(self._features)))
        weights.sum_duplicates()
        return weights

    def _grow(self, members: Sequence[Ints], trees: Ints, targets: Floats) -> None:
        """Grow several trees together, a level at a time. `rows` lists each node's in turn."""
        rows, sizes = np.concatenate(members), np.array([len(m) for m in members])
        keys = _scramble(trees.astype(np.uint64))
        while len(sizes):
            starts = np.cumsum(sizes) - sizes
            feature, threshold = np.zeros(len(sizes), np.int16), np.zeros(len(sizes), np.float32)
            child = ~rows[starts].astype(np.int32)
            open_nodes = np.flatnonzero(sizes > 1)
            self._nodes += len(sizes)
            self._levels.append((feature, threshold, child))
            rows, sizes, keys = (
                rows[np.repeat(sizes > 1, sizes)],
                sizes[open_nodes],
                keys[open_nodes],
            )
            if not len(sizes):
                return
            feature[open_nodes], threshold[open_nodes], cut = self._best_cuts(
                rows, sizes, keys, targets
            )
            child[open_nodes[cut]] = self._nodes + 2 * np.arange(cut.sum())
            nodes = open_nodes[cut]
            rows, node = rows[np.repeat(cut, sizes)], np.repeat(np.arange(len(nodes)), sizes[cut])
            side = 2 * node + (self._features[rows, feature[nodes][node]] > threshold[nodes][node])
            rows, sizes = rows[np.argsort(side, kind="stable")], np.bincount(side)
            keys = _scramble(keys[cut, None] + np.array([1, 2], np.uint64)).ravel()

    def _best_cuts(
        self, rows: Ints, sizes: Ints, keys: NDArray[np.uint64], targets: Floats
    ) -> tuple[Ints, Floats, Bools]:
        """Each node's feature and threshold that explain the most variance, and if it has any."""
        bounds, node = np.r_[0, np.cumsum(sizes)], np.repeat(np.arange(len(sizes)), sizes)
        draws = _scramble(keys + np.arange(3, 3 + _CANDIDATES, dtype=np.uint64)[:, None])
        features = (draws % np.uint64(self._features.shape[1])).astype(int)  # (candidates, nodes)
        values = self._features.take(rows * self._features.shape[1] + features.take(node, axis=1))
        low, high = (
            extreme.reduceat(values, bounds[:-1], axis=1) for extreme in (np.minimum, np.maximum)
        )
        share = 0.01 + 0.98 * (draws >> np.uint64(40)).astype(np.float32) / 2**24
        thresholds = low + share * (high - low)
        right = (values > thresholds.take(node, axis=1)).astype(float)

        own = targets[rows]
        centred = own - (np.add.reduceat(own, bounds[:-1]) / sizes[:, None])[node]
        counts = np.add.reduceat(right, bounds[:-1], axis=1)
        sums = [csr_array((side, np.arange(len(rows)), bounds)) @ centred for side in right]
        explained = np.einsum("cnd,cnd->cn", sums, sums) / np.maximum(counts * (sizes - counts), 1)
        # Many cuts part a small node alike. Among equals the first wins, whatever the rounding.
        explained = (
            (explained + 1e-9)
            * (1 - 1e-6 * np.arange(_CANDIDATES))[:, None]
            * (high - low > _UNCUT)
        )
        best = explained.argmax(axis=0), np.arange(len(sizes))
        return features[best], thresholds[best], explained[best] > 0


def _scramble(keys: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """The output function of the SplitMix64 generator: well-mixed bits from any counter."""
    keys = keys + np.uint64(0x9E3779B97F4A7C15)
    keys = (keys ^ (keys >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    keys = (keys ^ (keys >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return keys ^ (keys >> np.uint64(31))
