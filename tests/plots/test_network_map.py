"""A network's picture."""

import numpy as np
import pytest

from beamrecon import Cell, CellMap, NetworkMap, Site, plot_map
from beamrecon.core.grid import grid_points


@pytest.mark.parametrize("located", [False, True])
@pytest.mark.parametrize("y", [100, 250], ids=["at the edge", "outside"])
def test_a_mast_and_its_name_are_in_view(located, y):
    positions = grid_points(np.linspace(0, 100, 5), np.linspace(0, 100, 5))
    zeros, power = np.zeros(25, int), np.linspace(-90, -60, 25)
    cell = Cell("7", Site(x=50, y=y, azimuth_deg=None if located else 0), located=located)
    own = CellMap(cell, np.arange(25), np.array([0]), power[:, None])
    network = NetworkMap(positions, (own,), zeros, zeros, power, power, power, shape=(5, 5))
    axes = plot_map(network).axes[0]
    (name,) = axes.texts
    assert y < name.xy[1] < axes.get_ylim()[1]
