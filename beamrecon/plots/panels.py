"""One beam of simulated maps, side by side on one colour scale."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from beamrecon.core.arrays import Floats
from beamrecon.core.beam_map import BeamMap
from beamrecon.plots.style import PAGE, POWER_COLOURS, styled


def central_beam(truth: BeamMap) -> int:
    """The column of the beam that serves the middle of the map."""
    middle = np.linalg.norm(truth.positions - truth.positions.mean(axis=0), axis=1).argmin()
    return int((truth.power_db if truth.truth_db is None else truth.truth_db)[middle].argmax())


def show_grid(axes: Axes, grid: BeamMap, values: Floats, **colours: Any) -> ScalarMappable:
    """Draw (cells,) values of a gridded map in metres."""
    assert grid.shape is not None
    low, high = grid.positions[0], grid.positions[-1]
    half = max((high - low).max() / max(max(grid.shape) - 1, 1), 1e-3) / 2
    extent = low[0] - half, high[0] + half, low[1] - half, high[1] + half
    axes.set(xlabel="x (m)", ylabel="y (m)")
    image = values.reshape(grid.shape)
    return axes.imshow(image, origin="lower", extent=extent, interpolation="nearest", **colours)


def power_scale(truth_db: Floats, floor_db: float) -> dict[str, Any]:
    """From the floor to the truth's peak, less the few cells beside the antenna."""
    top = max(float(np.quantile(truth_db, 0.998)), floor_db + 1)
    return {"cmap": POWER_COLOURS, "vmin": floor_db, "vmax": top}


@styled
def draw_trial(result: BeamMap, floor_db: float) -> Figure:
    """Truth, estimate with the sample locations, and error."""
    assert result.truth_db is not None
    beam = central_beam(result)
    truth, estimate = (np.maximum(m[:, beam], floor_db) for m in (result.truth_db, result.power_db))
    figure = Figure(figsize=(PAGE + 1.2, 2.9))
    left, middle, right = figure.subplots(1, 3, sharey=True)
    scale = power_scale(truth, floor_db)
    show_grid(left, result, truth, **scale)
    image = show_grid(middle, result, estimate, **scale)
    left.scatter(*result.samples.T, s=4, c="white", edgecolors="black", linewidths=0.3)
    figure.colorbar(image, ax=[left, middle], label="Power (dB)", extend="both", shrink=0.85)
    reach = max(float(np.quantile(np.abs(estimate - truth), 0.99)), 0.1)
    error = show_grid(right, result, estimate - truth, cmap="RdBu_r", vmin=-reach, vmax=reach)
    figure.colorbar(error, ax=right, label="Estimate − truth (dB)", extend="both", shrink=0.85)
    left.set_title(f"Truth, and the {len(result.samples)} samples")
    middle.set(title=f"Estimate: {result.method}", ylabel="")
    right.set(title="Error", ylabel="")
    figure.suptitle(f"Beam {result.beams[beam]}, above a floor of {floor_db:g} dB")
    return figure


@styled
def draw_comparison(truth: BeamMap, estimates: Mapping[str, Floats], floor_db: float) -> Figure:
    """The truth with the sample locations, then each titled (cells, beams) estimate."""
    beam = central_beam(truth)
    panels = {"Truth and samples": truth.power_db, **estimates}
    figure = Figure(figsize=(PAGE, 0.6 + 5.9 / len(panels)))
    grid = figure.subplots(1, len(panels), sharey=True)
    scale = power_scale(truth.power_db[:, beam], floor_db)
    for axes, (title, power_db) in zip(grid, panels.items(), strict=True):
        image = show_grid(axes, truth, power_db[:, beam], **scale)
        axes.set_title(title)
        axes.label_outer()
    grid[0].scatter(*truth.samples.T, s=3, c="white", edgecolors="black", linewidths=0.25)
    label = f"Power of beam {truth.beams[beam]} (dB)"
    figure.colorbar(image, ax=grid, label=label, extend="both", shrink=0.9, pad=0.015)
    return figure
