import subprocess
import sys

import numpy as np
import pytest
from scipy import ndimage

from beamrecon.numerics.smoothing import gaussian_smoothed, windows

SCIPYS_ENDS = {"constant": "constant", "edge": "nearest", "symmetric": "reflect", "wrap": "wrap"}
VALUES = np.random.default_rng(0).normal(size=(3, 2, 17))


@pytest.mark.parametrize("ends", SCIPYS_ENDS)
@pytest.mark.parametrize("deviation", [0.1, 0.4, 2, 9])
def test_smoothing_is_scipys(ends, deviation):
    expected = ndimage.gaussian_filter1d(VALUES, deviation, mode=SCIPYS_ENDS[ends])
    np.testing.assert_allclose(gaussian_smoothed(VALUES, deviation, ends), expected, atol=1e-12)


@pytest.mark.parametrize("ends", SCIPYS_ENDS)
@pytest.mark.parametrize("width", [1, 2, 5, 8])
def test_windows_are_centred_as_scipys(ends, width):
    expected = ndimage.uniform_filter1d(VALUES, width, mode=SCIPYS_ENDS[ends])
    np.testing.assert_allclose(windows(VALUES, width, ends).mean(axis=-1), expected, atol=1e-12)


@pytest.mark.slow
def test_a_map_at_points_does_without_scipys_filters(cli):
    """Which is the only reason to have our own."""
    cli("example", "demo")
    command = [sys.executable, "-X", "importtime", "-m", "beamrecon", "reconstruct"]
    command += ["demo/survey.csv", "--site", "demo/site.json", "--at", "demo/points.csv"]
    imports = subprocess.run([*command, "--out", "map.npz"], check=True, capture_output=True).stderr
    assert b"beamrecon.numerics.smoothing" in imports and b"scipy.ndimage" not in imports
