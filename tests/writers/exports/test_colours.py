from dataclasses import replace

import numpy as np

from beamrecon.core.cell import Cell
from beamrecon.writers.colours import cell_colours


def test_neighbouring_cells_differ_when_colours_run_out(make_network):
    network = make_network()
    server = np.arange(len(network.positions)).reshape(14, 9)  # each is 9 after the one below it
    cell_maps = tuple(replace(network.cell_maps[0], cell=Cell(n)) for n in range(server.size))
    many = replace(network, cell_maps=cell_maps, server=server.ravel(), shape=server.shape)
    colours = cell_colours(many)[server]
    for axis in (0, 1):
        assert np.diff(colours, axis=axis).any(axis=-1).all()
