"""The PNG files of a KMZ: overlays, legends and icons."""

from __future__ import annotations

import textwrap
import warnings
from dataclasses import dataclass
from io import BytesIO
from typing import Any

import matplotlib
import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from PIL import Image, ImageDraw

from beamrecon.core.arrays import Bools, Ints
from beamrecon.core.grid import grid_points
from beamrecon.writers.ground import Raster, lon_lat
from beamrecon.writers.views import Classes, Ramp, View

# Google Earth blurs one pixel into the next, so each point of the map gets several.
_PIXELS_ACROSS, _MOST_PIXELS_A_POINT = 1024, 16
_OPACITY, _EXTRAPOLATED_OPACITY = 215, 110  # of 255
_MOST_KEYS, _KEYS_A_COLUMN, _LONGEST_KEY = 96, 16, 32


@dataclass(frozen=True, eq=False)
class Drape:
    """A north-up picture in degrees, which is the one kind of overlay that every viewer takes.

    Attributes:
        box: Its west, south, east and north edges.
        points: (height, width) the map's point that each pixel shows, or −1.
        faint: (height, width) which pixels are extrapolated.
    """

    box: tuple[float, ...]
    points: Ints
    faint: Bools

    @classmethod
    def over(cls, raster: Raster, extrapolated: Bools | None) -> Drape:
        """The picture that takes in a whole raster."""
        outline = lon_lat(raster.outline, raster.frame)
        (west, south), (east, north) = outline.min(axis=0), outline.max(axis=0)
        zoom = np.clip(_PIXELS_ACROSS // max(raster.shape), 2, _MOST_PIXELS_A_POINT)
        height, width = zoom * np.array(raster.shape)
        lon = west + (east - west) * (np.arange(width) + 0.5) / width
        lat = north - (north - south) * (np.arange(height) + 0.5) / height
        points = raster.points(raster.places(grid_points(lon, lat))).reshape(height, width)
        faint = np.zeros(points.shape, bool) if extrapolated is None else extrapolated[points]
        return cls((west, south, east, north), points, faint)

    def picture(self, view: View) -> bytes:
        """A view in its colours, and clear where it has no value."""
        opaque = [[*bytes.fromhex(colour[1:]), _OPACITY] for colour in view.scale.colours]
        faint = [[*colour[:3], _EXTRAPOLATED_OPACITY] for colour in opaque]
        palette = np.array([*opaque, *faint, [0, 0, 0, 0]], np.uint8)
        places = np.nan_to_num(view.scale.places(view.values), nan=-1).astype(int)
        pixels = np.append(places, -1)[self.points]
        pixels[self.faint & (pixels >= 0)] += len(opaque)
        return _png(Image.fromarray(palette[pixels]))


def legend(title: str, scale: Ramp | Classes, has_faint: bool) -> bytes:
    """A colour bar with its unit, or a key of names."""
    settings: Any = {"font.size": 10, "text.parse_math": False}  # a name may hold dollar signs
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in another script
        figure = Figure(figsize=(3.2, 0.2), dpi=100)
        notes = ["Faint where extrapolated."] if has_faint else []
        if isinstance(scale, Ramp):
            _draw_bar(figure, f"{title} ({scale.unit})", scale, notes)
        else:
            _draw_key(figure, title, scale, notes)
        file = BytesIO()
        figure.savefig(file, format="png", bbox_inches="tight", facecolor="white")
    return file.getvalue()


def mast_icon() -> bytes:
    """A red triangle."""
    image = Image.new("RGBA", (64, 64))
    ImageDraw.Draw(image).polygon([(32, 4), (60, 56), (4, 56)], "#d7191c", "white", 5)
    return _png(image)


def sample_icon() -> bytes:
    """A white dot."""
    image = Image.new("RGBA", (64, 64))
    ImageDraw.Draw(image).ellipse((4, 4, 60, 60), "white", "black", 8)
    return _png(image)


def _draw_bar(figure: Figure, title: str, scale: Ramp, notes: list[str]) -> None:
    axes = figure.add_axes((0, 0, 1, 1))
    colours = ScalarMappable(Normalize(scale.low, scale.high), ListedColormap(scale.colours))
    figure.colorbar(colours, axes, orientation="horizontal", ticks=scale.ticks)
    axes.set_title(title, size=10, weight="bold")
    axes.set_xlabel(" ".join(notes), size=8)


def _draw_key(figure: Figure, title: str, scale: Classes, notes: list[str]) -> None:
    key = scale.key[:_MOST_KEYS]
    if more := len(scale.key) - len(key):
        key.append((f"and {more:,} more", "white"))
    names = [name if len(name) <= _LONGEST_KEY else f"{name[:_LONGEST_KEY]}…" for name, _ in key]
    axes = figure.add_axes((0, 0, 0.01, 0.01))  # the key stands on it, and the note hangs below
    axes.set_axis_off()
    axes.legend(
        [Patch(color=colour) for _, colour in key],
        names,
        ncols=max(-(-len(key) // _KEYS_A_COLUMN), 1),
        title=title,
        title_fontproperties={"weight": "bold"},
        alignment="left",
        loc="lower left",
        frameon=False,
        labelspacing=0.25,
    )
    note = textwrap.fill(" ".join([scale.note, *notes]).strip(), 30)
    axes.annotate(note, (0, 0), (9, 0), textcoords="offset points", size=8, va="top")


def _png(image: Image.Image) -> bytes:
    file = BytesIO()
    image.save(file, "png", compress_level=3)
    return file.getvalue()
