"""The ground that a map covers, as panels in local metres with the survey drawn over them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colorbar import Colorbar
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from beamrecon.core.arrays import Bools, Floats
from beamrecon.core.frame import Frame
from beamrecon.core.radio_map import RadioMap
from beamrecon.writers import ground

_PANEL_INCHES = 4.2
_STATION_REACH = 3  # map widths within which the view takes in the station
_MAST_ROOM = 0.12  # map widths round a network's mast, for its sectors and their names
_MANY_ESTIMATES = 8  # masts, beyond which they are drawn finer
_HATCH = "////"


@dataclass(frozen=True, eq=False)
class MapView:
    """All positions are in local metres.

    Attributes:
        xy: (m, 2) the map's points, and `shape` their grid's, if they are one.
        extrapolated: (m,) which of them lie beyond the survey.
        samples, stations: (n, 2).
        walls: (k, 2, 2).
        outlines: (k, 2) the buildings' corners, with NaN after each building.
        masts: (k, 2) a network's masts, stated or estimated, round which the view leaves room.
        estimates: (j, 2) the masts that the log places.
        regions: (k, 2) the outlines of their regions, with NaN after each.
    """

    frame: Frame
    xy: Floats
    shape: tuple[int, int] | None
    extrapolated: Bools
    samples: Floats
    stations: Floats
    walls: Floats
    outlines: Floats
    masts: Floats
    estimates: Floats
    regions: Floats

    @classmethod
    def of(cls, source: RadioMap) -> MapView:
        """The view of a map. Its stations are the masts whose positions are stated."""
        frame, flags = source.frame, source.extrapolated
        markers = ground.masts(source)
        masts = frame.to_metres(np.array([own.position for own in markers]).reshape(-1, 2))
        is_estimated = np.array([own.is_estimated for own in markers], bool)
        rings = [own.region for own in markers if own.region is not None]
        regions = [np.r_[frame.to_metres(ring), np.full((1, 2), np.nan)] for ring in rings]
        return cls(
            frame,
            frame.to_metres(source.positions),
            source.shape,
            np.zeros(len(source.positions), bool) if flags is None else flags & ~source.mask,
            frame.to_metres(source.samples),
            masts[~is_estimated],
            frame.to_metres(np.concatenate([own.walls for own in source.cell_maps])),
            frame.to_metres(source.outlines),
            masts[:0] if source.lone_cell else masts,
            masts[is_estimated],
            np.concatenate([np.zeros((0, 2)), *regions]),
        )

    def layout(self, count: int) -> tuple[Figure, Any]:
        """A figure with so many panels: in a row, a column for a wide map, or two by two."""
        size = np.ptp(self._limits, axis=0)
        width, height = _PANEL_INCHES * size / size.max()
        rows, columns = (2, 2) if count == 4 else (count, 1) if width > 1.4 * height else (1, count)
        figure = Figure(figsize=(columns * (width + 1.3), rows * (height + 0.65) + 0.55))
        return figure, figure.subplots(rows, columns, squeeze=False).ravel()

    def draw(self, axes: Axes, title: str, values: Floats, label: str, **colours: Any) -> Colorbar:
        """One panel of (m,) values, with its colour bar. NaN is left blank."""
        if self._is_grid:
            # A grid in the user's system is a little turned against true north.
            x, y, cells = (np.reshape(column, self.shape or -1) for column in (*self.xy.T, values))
            image: Any = axes.pcolormesh(x, y, cells, shading="nearest", rasterized=True, **colours)
        else:
            x, y = self.xy.T
            image = axes.scatter(
                x, y, c=values, s=self._point_area, marker="s", linewidths=0, **colours
            )
        self._mark_extrapolation(axes)
        self._draw_survey(axes)
        (left, bottom), (right, top) = self._limits
        axes.set(
            xlim=(left, right), ylim=(bottom, top), aspect="equal", title=title, **self._labels
        )
        axes.ticklabel_format(useOffset=False, style="plain")
        return axes.figure.colorbar(image, ax=axes, label=label, shrink=0.9)

    def finish(self, figure: Figure, title: str) -> None:
        """Add the legend and the title."""
        artists, labels = figure.axes[0].get_legend_handles_labels()
        handles: list[Artist] = list(dict(zip(labels, artists, strict=True)).values())
        if self._is_grid and self.extrapolated.any():
            handles.append(Patch(fc="0.6", ec="white", hatch=_HATCH, label="extrapolated"))
        if handles:
            figure.legend(handles=handles, loc="outside lower center", ncols=len(handles))
        figure.suptitle(title)

    @property
    def _is_grid(self) -> bool:
        return self.shape is not None and min(self.shape) > 1

    @property
    def _point_area(self) -> float:
        return float(np.clip(3e4 / len(self.xy), 1, 40))

    @property
    def _labels(self) -> dict[str, str]:
        if self.frame.origin is None:
            return {"xlabel": "x (m)", "ylabel": "y (m)"}
        lat, lon = self.frame.origin
        return {"xlabel": f"East of {lon:.5f}° (m)", "ylabel": f"North of {lat:.5f}° (m)"}

    @cached_property
    def _limits(self) -> Floats:
        """(2, 2) the lower left and the upper right corner."""
        shown = np.concatenate([self.xy, self.samples])
        width = max(np.ptp(shown, axis=0).max(), 1.0)
        stations, masts = (
            places[np.linalg.norm(places - shown.mean(axis=0), axis=1) < _STATION_REACH * width]
            for places in (np.r_[self.stations, self.estimates], self.masts)
        )
        shown = np.concatenate([shown, stations, masts])
        room = _MAST_ROOM * max(np.ptp(shown, axis=0).max(), width)
        shown = np.concatenate([shown, masts - room, masts + room])
        centre = (shown.min(axis=0) + shown.max(axis=0)) / 2
        # A single road still gets a panel that is tall enough to read.
        size = np.maximum(np.ptp(shown, axis=0), width / 4) + 0.06 * width
        return np.array([centre - size / 2, centre + size / 2])

    def _mark_extrapolation(self, axes: Axes) -> None:
        if not self.extrapolated.any():
            return
        if not self._is_grid:
            x, y = self.xy[self.extrapolated].T
            axes.scatter(
                x, y, s=self._point_area, c="0.55", marker="x", linewidths=0.5, label="extrapolated"
            )
            return
        x, y, flags = (
            np.reshape(c, self.shape or -1) for c in (*self.xy.T, 1.0 * self.extrapolated)
        )
        veil = axes.contourf(x, y, flags, [0.5, 1.5], colors=[(1, 1, 1, 0.2)], hatches=[_HATCH])
        veil.set(edgecolor="white", linewidth=0)

    def _draw_survey(self, axes: Axes) -> None:
        if len(self.outlines):
            axes.plot(*self.outlines.T, color="0.25", linewidth=0.5, label="buildings", zorder=1)
        if count := len(self.samples):
            # Thousands of fixes make a line, which outlines would turn into a black band.
            look: dict[str, Any] = {
                "c": "white",
                "edgecolors": "black",
                "linewidths": 0.4,
                "s": min(1500 / count, 7),
            }
            if count > 1000:
                look = {"c": "black", "linewidths": 0, "s": 0.5, "alpha": 0.5}
            axes.scatter(*self.samples.T, label="samples", rasterized=count > 1000, **look)
        if len(self.walls):
            walls = list(self.walls)
            axes.add_collection(LineCollection(walls, colors="white", linewidths=3))
            axes.add_collection(
                LineCollection(walls, colors="black", linewidths=1.5, label="walls found")
            )
        is_crowded = len(self.estimates) > _MANY_ESTIMATES
        if len(self.regions):
            look = {"linewidth": 0.4 if is_crowded else 1, "label": "its 90 % region"}
            axes.plot(*self.regions.T, "--", color="red", **look)
        if len(self.estimates):
            look = {"markersize": 4 if is_crowded else 8, "label": "mast, estimated"}
            axes.plot(*self.estimates.T, "^", color="white", mec="red", **look)
        if len(self.stations):
            axes.plot(
                *self.stations.T, "^", color="red", mec="black", markersize=8, label="station"
            )
