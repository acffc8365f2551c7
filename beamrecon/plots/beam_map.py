"""A user's map: the best beam, its power and its uncertainty."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from beamrecon.core.beam_map import BeamMap
from beamrecon.core.errors import InputError
from beamrecon.core.messages import Setting
from beamrecon.plots.style import POWER_COLOURS, styled

_PANEL_INCHES = 4.2
_STATION_REACH = 3  # map widths within which the view takes in the station


@styled
def plot_map(beam_map: BeamMap, beam: int | None = None) -> Figure:
    """Draw the best beam and its power, or one beam's power; then the standard deviation, if any.

    Args:
        beam_map: The map.
        beam: The number of the beam to draw, in place of the best one.

    Returns:
        A Matplotlib figure, to change further or to `savefig`.

    Raises:
        InputError: If the map has no such beam.

    >>> from beamrecon import Knn, Scene, simulate
    >>> figure = plot_map(Knn().fit(simulate(Scene())).grid(4), beam=20)
    >>> figure.axes[0].get_title()
    'Power of beam 20'
    """
    has_one_beam = len(beam_map.beams) == 1
    if beam is None:
        column, title = (
            beam_map.power_db.argmax(axis=1),
            "Power" if has_one_beam else "Power of the best beam",
        )
    elif beam in beam_map.beams:
        column = np.full(len(beam_map.positions), np.searchsorted(beam_map.beams, beam))
        title = f"Power of beam {beam}"
    else:
        first, last = beam_map.beams[[0, -1]]
        raise InputError(
            Setting("beam", beam), f" is not in the map, whose beams run from {first} to {last}."
        )
    chosen = np.arange(len(column)), column
    panels = [(title, f"Power ({beam_map.unit})", beam_map.power_db[chosen], POWER_COLOURS)]
    if beam is None and not has_one_beam:
        panels.insert(0, ("Best beam", "Beam number", beam_map.best_beam, "turbo"))
    if beam_map.std_db is not None:
        panels.append(
            ("Its uncertainty", "Standard deviation (dB)", beam_map.std_db[chosen], "magma")
        )

    view = _View(beam_map)
    figure, all_axes = view.layout(len(panels))
    for axes, (heading, label, values, colours) in zip(all_axes, panels, strict=True):
        bar = figure.colorbar(view.paint(axes, values, colours), ax=axes, label=label, shrink=0.9)
        if values.dtype.kind == "i":
            bar.locator = MaxNLocator(integer=True)
        view.annotate(axes)
        axes.set_title(heading)
    handles = all_axes[0].get_legend_handles_labels()[0]
    if handles:
        figure.legend(handles=handles, loc="outside lower center", ncols=3)
    figure.suptitle(f"Beam map by {beam_map.method}" if beam_map.method else "Beam map")
    return figure


class _View:
    """The map's geometry in metres, and the part of the plane to show."""

    def __init__(self, beam_map: BeamMap) -> None:
        self._map = beam_map
        self._frame = beam_map.frame
        self._xy = self._frame.to_metres(beam_map.positions)
        self._samples = self._frame.to_metres(beam_map.samples)
        self._station = self._frame.station(beam_map.site)
        shown = np.concatenate([self._xy, self._samples])
        width = max(np.ptp(shown, axis=0).max(), 1.0)
        if self._station is not None and (
            np.linalg.norm(self._station - shown.mean(axis=0)) < _STATION_REACH * width
        ):
            shown = np.vstack([shown, self._station])
        self._centre = (shown.min(axis=0) + shown.max(axis=0)) / 2
        # A single road still gets a panel that is tall enough to read.
        self._size = np.maximum(np.ptp(shown, axis=0), width / 4) + 0.06 * width

    def layout(self, count: int) -> tuple[Figure, Any]:
        width, height = _PANEL_INCHES * self._size / self._size.max()
        stacked = width > 1.4 * height
        rows, columns = (count, 1) if stacked else (1, count)
        figure = Figure(figsize=(columns * (width + 1.3), rows * (height + 0.55) + 0.55))
        return figure, figure.subplots(rows, columns, squeeze=False).ravel()

    def paint(self, axes: Axes, values: Any, colours: str) -> ScalarMappable:
        shape = self._map.shape
        if shape is None or min(shape) == 1:
            area = np.clip(3e4 / len(values), 1, 40)
            x, y = self._xy.T
            return axes.scatter(x, y, c=values, s=area, marker="s", cmap=colours, linewidths=0)
        # A grid in the user's system is a little turned against true north.
        x, y = self._xy.T.reshape(2, *shape)
        return axes.pcolormesh(
            x, y, values.reshape(shape), cmap=colours, shading="nearest", rasterized=True
        )

    def annotate(self, axes: Axes) -> None:
        if count := len(self._samples):
            area = np.clip(1500 / count, 0.2, 7)
            outline: dict[str, Any] = {"edgecolors": "black", "linewidths": min(0.4, area / 10)}
            x, y = self._samples.T
            axes.scatter(x, y, s=area, c="white", label="samples", **outline)
        if len(self._map.walls):
            walls = list(self._frame.to_metres(self._map.walls))
            axes.add_collection(LineCollection(walls, colors="white", linewidths=3))
            axes.add_collection(
                LineCollection(walls, colors="black", linewidths=1.5, label="walls found")
            )
        if self._station is not None:
            axes.plot(*self._station, "^", color="red", mec="black", markersize=8, label="station")
        low, high = self._centre - self._size / 2, self._centre + self._size / 2
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
        axes.ticklabel_format(useOffset=False, style="plain")
        if origin := self._frame.origin:
            axes.set(
                xlabel=f"East of {origin[1]:.5f}° (m)", ylabel=f"North of {origin[0]:.5f}° (m)"
            )
        else:
            axes.set(xlabel="x (m)", ylabel="y (m)")
