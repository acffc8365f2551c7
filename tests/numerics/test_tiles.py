import numpy as np
import pytest

from beamrecon.numerics.tiles import split


@pytest.mark.parametrize(("count", "size"), [(1, 4), (7, 2), (1000, 33), (1024, 16)])
def test_split_deals_every_location_once_into_groups_that_are_not_tiny(rng, count, size):
    groups = split(rng.random((count, 2)).round(1), size)  # with many ties
    assert sorted(np.concatenate(groups)) == list(range(count))
    assert all(min(count, size // 2) <= len(group) <= size for group in groups)


def test_split_keeps_clusters_whole(rng):
    cluster = rng.permutation(np.arange(80) // 10)
    xy = np.c_[cluster % 4 * 100, cluster // 4 * 70] + rng.random((80, 2))
    assert [np.ptp(cluster[group]) for group in split(xy, 10)] == [0] * 8
