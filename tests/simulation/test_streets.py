"""The ray tracer behind the generated sites, against free space and the mirror image."""

import numpy as np
from numpy.testing import assert_allclose

from beamrecon.simulation.streets import Streets


def isotropic(directions):
    return np.ones((len(directions), 1))


def test_open_ground_is_free_space_plus_its_reflection():
    trace = Streets.generate(0, size=100, built=0).trace((0, 0, 11.5), pixel=10, rays=200_000)
    direct, mirrored = (np.sqrt((trace.xy**2).sum(axis=1) + height**2) for height in (10, 13))
    reflected = 0.15 + 0.85 * (1 - 13 / mirrored) ** 4
    expected = 10 * np.log10(1 / direct**2 + reflected / mirrored**2) - 43.3
    assert_allclose(trace.power_db(isotropic)[:, 0], expected, atol=0.7)


def test_a_building_casts_its_shadow():
    wall = Streets(100, np.array([[20.0, 0]]), np.array([[5.0, 15]]), np.zeros(1), np.array([30.0]))
    xy = wall.trace((0, 0, 10), pixel=2, rays=100_000).xy
    assert not ((xy[:, 0] > 16) & (np.abs(xy[:, 1]) < 0.9 * xy[:, 0] - 2)).any()
    assert ((xy[:, 0] > 16) & (np.abs(xy[:, 1]) > xy[:, 0] + 2)).sum() > 100
