"""Slices and factors of the polar tensor."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from beamrecon.core.arrays import Floats
from beamrecon.core.beam_map import BeamMap
from beamrecon.plots.panels import central_beam, power_scale, show_grid
from beamrecon.plots.style import COLUMN, PAGE, POWER_COLOURS, styled
from beamrecon.tensor import PolarGrid

_LOCATION_SINE = "Location, sin φ"


@styled
def draw_polar_form(truth: BeamMap, polar_db: Floats, grid: PolarGrid, floor_db: float) -> Figure:
    """One beam over (x, y) and over (sine, distance), then all beams at one distance."""
    beam, radii = central_beam(truth), next(iter(grid.radii.values()))
    ring = len(radii) // 4
    figure = Figure(figsize=(PAGE, 2.35))
    panels = figure.subplots(1, 3)
    scale = power_scale(truth.power_db[:, beam], floor_db)
    image = show_grid(panels[0], truth, truth.power_db[:, beam], **scale)
    panels[0].set_title(f"(a) Cartesian, beam {beam}")
    panels[1].pcolormesh(grid.sines, radii, polar_db[beam].T, rasterized=True, **scale)
    panels[1].set(xlabel=_LOCATION_SINE, ylabel="Distance (m)", title=f"(b) Polar, beam {beam}")
    panels[1].set_box_aspect(1)
    _show_matrix(panels[2], grid.sines, polar_db[:, :, ring], **scale)
    panels[2].set_title(f"(c) Polar, at {radii[ring]:.0f} m")
    figure.colorbar(image, ax=panels, label="Power (dB)", extend="both", shrink=0.85)
    return figure


@styled
def draw_gains(gains: Floats, sines: Floats) -> Figure:
    """The (N, N, R) matrices Gᵣ, each scaled to its own peak."""
    figure = Figure(figsize=(COLUMN, 2.55))
    panels = figure.subplots(1, gains.shape[2], sharey=True, squeeze=False)[0]
    for term, axes in enumerate(panels):
        gain = gains[..., term] / gains[..., term].max()
        image = _show_matrix(axes, sines, gain, cmap=POWER_COLOURS, vmin=0, vmax=1)
        axes.set_title(f"G{chr(ord('₁') + term)}")
        axes.label_outer()
    figure.colorbar(
        image, ax=panels, label="Gain (share of the peak)", location="bottom", aspect=35
    )
    return figure


def _show_matrix(axes: Axes, sines: Floats, matrix: Floats, **colours: Any) -> ScalarMappable:
    axes.set(xlabel=_LOCATION_SINE, ylabel="Beam, sin θ", aspect="equal")
    return axes.pcolormesh(sines, sines, matrix, rasterized=True, **colours)
