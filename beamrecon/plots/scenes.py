"""Plans of simulated scenes."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Polygon, Rectangle

from beamrecon.core.arrays import Floats
from beamrecon.core.beam_map import BeamMap
from beamrecon.plots.panels import central_beam, power_scale, show_grid
from beamrecon.plots.style import COLUMN, PAGE, styled
from beamrecon.simulation import Scene
from beamrecon.simulation.blockage import crossing
from beamrecon.simulation.scene import mirror

_PLAN_SIZE = (COLUMN, 2.5)


@styled
def draw_scene(scene: Scene) -> Figure:
    """A scene of one wall and one building, with one path of each kind."""
    figure = Figure(figsize=_PLAN_SIZE)
    axes = figure.subplots()
    station, image = _plan(axes, scene)
    user = np.multiply(scene.size, (0.6, 0.35))
    bounce = image + crossing(image, user, np.array(scene.walls[0])) * (user - image)
    hidden = station + 1.35 * (np.mean(scene.buildings[0], axis=0) - station)
    _line(axes, [station, user], color="#D55E00", label="direct")
    _line(axes, [station, bounce, user], color="#0072B2", linestyle="--", label="reflected")
    _line(axes, [image, bounce], color="#0072B2", linestyle="--", linewidth=0.5)
    _line(axes, [station, hidden], color="#009E73", linestyle=":", label="obstructed")
    _line(axes, [user, hidden], color="black", marker="o", linestyle="none", label="receiver")
    figure.legend(loc="outside lower center", ncols=4, columnspacing=0.8, handletextpad=0.4)
    return figure


@styled
def draw_regimes(scene: Scene) -> Figure:
    """The distances from the mirror station at which its path meets each building."""
    figure = Figure(figsize=_PLAN_SIZE)
    axes = figure.subplots()
    _, image = _plan(axes, scene)
    building = np.array(scene.buildings[0])
    outlines = mirror(building, np.array(scene.walls[0])), building
    first, second = (np.linalg.norm(corners - image, axis=1).min() for corners in outlines)
    frame = Rectangle((0, 0), image[0], scene.size[1], transform=axes.transData)
    regimes = (
        (np.hypot(image[0], scene.size[1]), "#F0B78F", "d > d₂: blocked twice"),
        (second, "#F9E3C8", f"d ≤ d₂ = {second:.0f} m: once"),
        (first, "#FFFFFF", f"d ≤ d₁ = {first:.0f} m: clear"),
    )
    for radius, colour, label in regimes:
        ring = Circle(tuple(image), radius, fc=colour, ec="0.3", lw=0.5, label=label, zorder=0)
        axes.add_artist(ring).set_clip_path(frame)
    for corners, line in zip(outlines, ("--", ":"), strict=True):
        bearings = np.arctan2(*(corners - image).T)
        for edge in corners[[bearings.argmin(), bearings.argmax()]]:
            rays = axes.plot(
                *np.array([image, image + 3 * (edge - image)]).T,
                line,
                c="0.2",
                lw=0.6,
                scalex=False,
                scaley=False,
            )
            rays[0].set_clip_path(frame)
    handles = [patch for patch in axes.patches if isinstance(patch, Circle)][::-1]
    figure.legend(handles=handles, loc="outside lower center", ncols=2, columnspacing=0.8)
    return figure


@styled
def draw_scenarios(scenarios: Mapping[str, tuple[Scene, BeamMap]]) -> Figure:
    """One beam of each titled scene's true map, under its walls and buildings."""
    figure = Figure(figsize=(PAGE, 2.5))
    panels = figure.subplots(1, len(scenarios), sharey=True)
    first_scene, first_map = next(iter(scenarios.values()))
    beam = central_beam(first_map)
    scale = power_scale(first_map.power_db[:, beam], first_scene.floor_db)
    for axes, (title, (scene, truth)) in zip(panels, scenarios.items(), strict=True):
        image = show_grid(axes, truth, truth.power_db[:, beam], **scale)
        _obstacles(axes, scene, wall_colour="#D55E00")
        axes.set_title(title)
        axes.label_outer()
    figure.colorbar(
        image, ax=panels, label=f"Power of beam {beam} (dB)", extend="both", shrink=0.85
    )
    return figure


def _plan(axes: Axes, scene: Scene) -> tuple[Floats, Floats]:
    """Draw the scene and its mirror image. Returns the two stations."""
    station, image = (source.position for source in scene.sources.values())
    wall = np.array(scene.walls[0])
    axes.add_patch(Rectangle((0, 0), scene.size[0], scene.size[1], fill=False, linewidth=0.6))
    _obstacles(axes, scene, wall_colour="black")
    axes.annotate("wall", (wall[0, 0] + 1.5, wall[:, 1].max() - 4), fontsize=7)
    for corners in map(np.array, scene.buildings):
        axes.add_patch(Polygon(mirror(corners, wall), fill=False, hatch="////", linewidth=0.6))
        for name, outline in (("building", corners), ("its image", mirror(corners, wall))):
            top = outline[:, 0].mean(), outline[:, 1].max() + 1.5
            axes.annotate(name, top, ha="center", fontsize=7)
    for name, at, align in (("station", station, "left"), ("mirror station", image, "right")):
        axes.plot(*at, "k^", markersize=6, markerfacecolor="black" if align == "left" else "white")
        axes.annotate(name, (at[0], at[1] - 6), ha=align, fontsize=7)
    axes.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")
    axes.set(xlim=(-4, image[0] + 4), ylim=(-8, scene.size[1] + 3))
    return station, image


def _obstacles(axes: Axes, scene: Scene, wall_colour: str) -> None:
    for corners in scene.buildings:
        axes.add_patch(Polygon(corners, facecolor="0.7", edgecolor="black", linewidth=0.6))
    for wall in scene.walls:
        axes.plot(*np.array(wall).T, c=wall_colour, lw=3, clip_on=False, scalex=False, scaley=False)


def _line(axes: Axes, points: list[Floats], **style: object) -> None:
    axes.plot(*np.array(points).T, **style)  # type: ignore[arg-type]
