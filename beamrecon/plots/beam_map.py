"""A user's map: the best beam, its power, its uncertainty, and the antenna's beams."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from beamrecon.core.beam_map import BeamMap
from beamrecon.core.cell import Cell, place_of
from beamrecon.core.errors import InputError
from beamrecon.core.messages import Setting
from beamrecon.core.network_map import NetworkMap
from beamrecon.plots.codebook import draw_codebook
from beamrecon.plots.map_view import MapView
from beamrecon.plots.network_map import draw_network
from beamrecon.plots.style import POWER_COLOURS, styled
from beamrecon.writers.colours import beam_colours, beam_directions

_MOST_TICKS = 16


@styled
def plot_map(
    beam_map: BeamMap | NetworkMap, beam: int | None = None, cell: Cell | str | int | None = None
) -> Figure:
    """Draw the best beam and its power, or one beam's power; then the standard deviation, if any.

    Where the map is extrapolation it is hatched. A learned codebook gets a panel of its own. A
    network gets its best server, best power and SINR, with the masts and their sectors.

    Args:
        beam_map: The map.
        beam: The number of the beam to draw, in place of the best one.
        cell: The one cell of a network to draw, as `NetworkMap.cell_map` takes it.

    Returns:
        A Matplotlib figure, to change further or to `savefig`.

    Raises:
        InputError: If the map has no such beam or cell.

    >>> from beamrecon import Knn, Scene, simulate
    >>> figure = plot_map(Knn().fit(simulate(Scene())).grid(4), beam=20)
    >>> figure.axes[0].get_title()
    'Power of beam 20'
    """
    name = "Beam map"
    if cell is not None:
        if not isinstance(beam_map, NetworkMap):
            raise InputError(Setting("cell"), " needs the map of a network.")
        name += f" of cell {beam_map.cells[place_of(cell, beam_map.cells)].label}"
        beam_map = beam_map.cell_map(cell)
    if isinstance(beam_map, NetworkMap):
        if beam is not None:
            raise InputError(
                Setting("beam", beam), " is one cell's: pick that with ", Setting("cell"), "."
            )
        return draw_network(beam_map)
    shows_best = beam is None and len(beam_map.beams) > 1
    if beam is None:
        column = beam_map.power_db.argmax(axis=1)
        title = "Power of the best beam" if shows_best else "Power"
    elif beam in beam_map.beams:
        column = np.full(len(beam_map.positions), np.searchsorted(beam_map.beams, beam))
        title = f"Power of beam {beam}"
    else:
        first, last = beam_map.beams[[0, -1]]
        raise InputError(
            Setting("beam", beam), f" is not in the map, whose beams run from {first} to {last}."
        )
    chosen = np.arange(len(column)), column
    layers = [(title, f"Power ({beam_map.unit})", beam_map.power_db[chosen], POWER_COLOURS)]
    if beam_map.std_db is not None:
        layers.append(
            ("Its uncertainty", "Standard deviation (dB)", beam_map.std_db[chosen], "magma")
        )
    codebook = beam_map.codebook if shows_best else None
    if codebook is not None and np.isnan(codebook.column("angle_deg")).all():
        codebook = None

    view = MapView.of(beam_map)
    figure, all_axes = view.layout(len(layers) + shows_best + (codebook is not None))
    remaining = iter(all_axes)
    if shows_best:
        _draw_best_beam(figure, next(remaining), view, beam_map, column)
    for (heading, label, values, colours), axes in zip(layers, remaining, strict=False):
        view.draw(axes, heading, values, label, cmap=colours)
    if codebook is not None:
        draw_codebook(next(remaining), codebook.of(beam_map.beams.tolist()), beam_colours(beam_map))
    view.finish(figure, f"{name} by {beam_map.method}" if beam_map.method else name)
    return figure


def _draw_best_beam(
    figure: Figure, axes: Axes, view: MapView, beam_map: BeamMap, column: Any
) -> None:
    order = beam_directions(beam_map).argsort(kind="stable")
    rank = np.where(beam_map.mask, np.nan, order.argsort()[column])
    colours = ListedColormap(beam_colours(beam_map)[order])
    bar = view.draw(
        axes, "Best beam", rank, "Beam number", cmap=colours, vmin=-0.5, vmax=len(order) - 0.5
    )
    ticks = np.arange(0, len(order), -(-len(order) // _MOST_TICKS))
    bar.set_ticks(ticks.tolist(), labels=[str(number) for number in beam_map.beams[order][ticks]])
