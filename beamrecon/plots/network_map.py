"""A network's map: the best server, its power, its SINR, and how sure all that is."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Wedge
from matplotlib.patheffects import withStroke

from beamrecon.core.arrays import Floats
from beamrecon.core.radio_map import RadioMap
from beamrecon.plots.map_view import MapView
from beamrecon.plots.style import POWER_COLOURS
from beamrecon.writers.colours import cell_colours

_MOST_NAMED = 24  # cells on the colour bar
_SECTOR_DEG, _SECTOR_SHARE = 65.0, 0.07  # a wedge's width, and its length as a share of the map's


def draw_network(view: MapView, network: RadioMap) -> Figure:
    """Up to four panels, each with the masts and their sectors."""
    colours = cell_colours(network)
    layers: list[tuple[str, Floats, str, dict[str, Any]]] = [
        ("Best power", network.best_power, f"Power ({network.unit})", {"cmap": POWER_COLOURS}),
    ]
    if network.sinr_source:
        layers.append((network.sinr_title, network.sinr_db, "SINR (dB)", {"cmap": "cividis"}))
    elif network.rsrq_db is not None:
        layers.append(("RSRQ as measured", network.rsrq_db, "RSRQ (dB)", {"cmap": "cividis"}))
    elif network.server_probability is not None:
        look = {"cmap": "cividis", "clim": (0, 100)}
        layers.append(("Chance of that server", 100 * network.server_probability, "%", look))
    if network.coverage is not None:
        title = f"Chance of reaching {network.threshold_db:g} {network.unit}"
        layers.append((title, 100 * network.coverage, "%", {"cmap": "magma", "clim": (0, 100)}))
    elif network.best_power_std_db is not None:
        title, label = "Uncertainty of the best power", "Standard deviation (dB)"
        layers.append((title, network.best_power_std_db, label, {"cmap": "magma"}))
    figure, (first, *others) = view.layout(len(layers) + 1)
    _draw_servers(first, view, network, colours)
    for axes, (title, values, label, look) in zip(others, layers, strict=True):
        view.draw(axes, title, values, label, **look)
    for axes in (first, *others):
        _draw_sectors(axes, network, colours, with_names=axes is first)
    return figure


def _draw_servers(axes: Axes, view: MapView, network: RadioMap, colours: Floats) -> None:
    serving, rank = np.unique(network.server[~network.mask], return_inverse=True)
    values = np.full(len(network.server), np.nan)
    values[~network.mask] = rank
    palette = ListedColormap(colours[serving] if len(serving) else colours)
    bar = view.draw(axes, "Best server", values, "Cell", cmap=palette, clim=(-0.5, palette.N - 0.5))
    ticks = np.arange(0, len(serving), len(serving) // (_MOST_NAMED + 1) + 1)
    labels = [network.cells[place].label[:36] for place in serving[ticks]]
    bar.set_ticks(ticks.tolist(), labels=labels, parse_math=False)


def _draw_sectors(axes: Axes, network: RadioMap, colours: Floats, with_names: bool) -> None:
    length = _SECTOR_SHARE * max(np.ptp(axes.get_xlim()), np.ptp(axes.get_ylim()))
    for own, colour in zip(network.cell_maps, colours, strict=True):
        cell = own.cell
        if (station := network.frame.station(cell.site)) is None:
            continue
        facing, place = (own.learned_site or cell.site).facing_deg, (station[0], station[1])
        if facing is not None and not cell.located:
            sides = facing - _SECTOR_DEG / 2, facing + _SECTOR_DEG / 2
            axes.add_patch(Wedge(place, length, *sides, fc=colour, ec="black", lw=0.8, zorder=2))
        if with_names and len(network.cells) <= _MOST_NAMED:
            turn = np.exp(1j * np.radians(90 if facing is None else facing))
            away = turn * length * (0.6 if facing is None else 1.5)
            axes.annotate(
                cell.id[:12],
                (place[0] + away.real, place[1] + away.imag),
                ha="center",
                va="center",
                fontsize=8,
                parse_math=False,
                path_effects=[withStroke(linewidth=2.5, foreground="white")],
            )
