"""The lobes' formulas, against sums over the elements."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from beamrecon import Beam, Codebook
from beamrecon.radio.array import PlanarArray, directions_of
from beamrecon.radio.beams import as_array, as_codebook

ANGLES = np.radians(np.linspace(-89, 89, 3561))


@pytest.mark.parametrize("taper", [0, 0.4, 1])
def test_a_row_is_the_sum_of_its_elements(taper):
    index = np.arange(12) - 5.5
    feed = 1 + taper * np.cos(2 * np.pi * index / 12)
    expected = np.abs(np.exp(1j * np.pi * np.outer(np.sin(ANGLES) - 0.7, index)) @ feed / 12) ** 2
    gain = PlanarArray.row([0.7], 12, taper=taper).gain(directions_of(ANGLES, 0 * ANGLES))
    assert_allclose(gain[:, 0], expected, atol=1e-4)


@pytest.mark.parametrize("taper", [0, 0.5])
def test_a_codebooks_widths_are_between_the_half_power_points(taper):
    codebook = Codebook([Beam(0, 25, 8, width_deg=12, vertical_width_deg=9, gain_db=0)], taper)
    array = as_array(codebook)
    across = array.gain(directions_of(ANGLES, np.radians(8)))[:, 0]
    down = array.gain(directions_of(np.radians(25), ANGLES))[:, 0]
    for gain, middle, width in ((across, 25, 12), (down, 8, 9)):
        assert np.degrees(ANGLES[gain.argmax()]) == pytest.approx(middle, abs=0.3)
        assert np.degrees(np.ptp(ANGLES[gain > gain.max() / 2])) == pytest.approx(width, rel=0.06)
    [beam] = as_codebook(array, Codebook([Beam(0)]), np.array([True])).beams
    assert (beam.angle_deg, beam.tilt_deg, beam.width_deg, beam.vertical_width_deg) == (
        25,
        8,
        12,
        9,
    )
