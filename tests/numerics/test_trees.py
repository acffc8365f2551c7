import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from beamrecon.numerics.forest import Forest
from beamrecon.numerics.trees import STEPS, Trees, grow


@pytest.fixture
def planted(rng):
    features = (rng.normal(size=(90, 4)) * STEPS).astype(np.int32)
    targets = rng.normal(size=(90, 2)).astype(np.float32)
    members = [rng.permutation(90)[: 40 + 10 * tree] for tree in range(5)]
    return features, targets, members


def leaves(trees, points):
    return trees.location[trees.descend(trees.roots[:, None].repeat(len(points), 1), points)]


def test_every_member_has_a_leaf_to_itself(planted):
    features, _, members = planted
    for found, own in zip(leaves(grow(*planted, 0), features), members, strict=True):
        assert_array_equal(found[own], own)
        assert set(found) == set(own)


def test_a_tree_is_the_same_whichever_others_grow_with_it(planted, rng):
    features, targets, members = planted
    apart = [grow(features, targets, [own], tree) for tree, own in enumerate(members)]
    points = (rng.normal(size=(200, 4)) * STEPS).astype(np.int32)
    assert_array_equal(leaves(Trees.joined(apart), points), leaves(grow(*planted, 0), points))


def test_locations_that_coincide_share_a_leaf():
    trees = grow(np.zeros((5, 2), np.int32), np.eye(5, dtype=np.float32), [np.arange(5)], 0)
    assert len(trees.cuts) == 1


def test_points_that_go_down_together_end_where_each_would_alone(rng):
    features = rng.random((60, 2))
    forest = Forest(features, np.sin(9 * features), [np.arange(60)])
    points = np.linspace([-0.2, 0], [1.2, 0.9], 50)
    alone = np.vstack([forest.weights(point[None]).toarray() for point in points])
    assert_array_equal(forest.weights(points).toarray(), alone)


def test_forest_finds_a_step_and_holds_whole_blocks_out(rng):
    features, blocks = rng.random((200, 3)), np.arange(200) // 5
    step = (features[:, :1] > 0.5).astype(float)
    forest = Forest(features, step, [blocks])
    assert_allclose(
        forest.weights(np.array([[0.4, 0.5, 0.5], [0.6, 0.5, 0.5]])) @ step, [[0], [1]], atol=0.05
    )
    weights = forest.held_out_weights(np.arange(200), blocks)
    assert_allclose(weights.sum(axis=1), 1, rtol=1e-6)
    assert not weights.toarray()[blocks[:, None] == blocks].any()
