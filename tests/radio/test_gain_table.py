import numpy as np
import pytest

from beamrecon.radio.gain_table import GainTable
from beamrecon.radio.paths import Paths


def two_beams(azimuth, depression):
    return np.stack([2 + np.sin(5 * azimuth + 1), np.exp(-(((depression - 0.1) / 0.4) ** 2))], -1)


def test_the_table_sums_what_the_antenna_gives():
    rng = np.random.default_rng(0)
    azimuth, depression = rng.uniform(-7, 7, 500), rng.uniform(-0.5, 1.5, 500)
    paths = Paths(np.arange(500) // 2, np.zeros(500, int), azimuth, depression, rng.random(500))
    expected, table = paths.gain[:, None] * two_beams(azimuth, depression), GainTable(two_beams)
    total = table.total(paths, paths.receiver, 250)
    assert total == pytest.approx(expected.reshape(250, 2, 2).sum(axis=1), abs=0.01)
    assert table.beam_average(paths) == pytest.approx(expected.mean(axis=1), abs=0.01)
