"""An antenna's beams."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Ellipse

from beamrecon.core.arrays import Floats
from beamrecon.core.codebook import Codebook

_ROW_HEIGHT = 1.6  # of the plot's three units, for beams with no tilt of their own


def draw_codebook(axes: Axes, codebook: Codebook, colours: Floats) -> None:
    """Each beam's half-power outline, as seen from behind the antenna."""
    angle, tilt, width, height = (
        codebook.column(name)
        for name in ("angle_deg", "tilt_deg", "width_deg", "vertical_width_deg")
    )
    shown, is_row = ~np.isnan(angle), np.isnan(tilt).all()
    rank = np.nan_to_num(angle, nan=999).argsort(kind="stable").argsort()
    if is_row:
        tilt, height = np.zeros(len(angle)), np.full(len(angle), _ROW_HEIGHT)
    else:  # a beam with no vertical lobe of its own spans the others
        low, high = (
            np.nanmin(tilt - np.nan_to_num(height) / 2),
            np.nanmax(tilt + np.nan_to_num(height) / 2),
        )
        tilt, height = (
            np.nan_to_num(tilt, nan=(low + high) / 2),
            np.nan_to_num(height, nan=high - low + 2),
        )
    width = np.nan_to_num(width, nan=2).clip(max=120)
    for place in np.flatnonzero(shown)[np.argsort(-(width * height)[shown])]:
        centre = angle[place], tilt[place]
        lobe = Ellipse(
            centre,
            width[place],
            height[place],
            fc=(*colours[place], 0.4),
            ec=colours[place],
            lw=0.7,
        )
        axes.add_patch(lobe)
        if shown.sum() <= 64:
            # Close neighbours take turns above and below the middle, so that both can be read.
            stagger = (rank[place] % 4 - 1.5) * height[place] * 0.14 * (shown.sum() > 8)
            axes.text(
                centre[0],
                centre[1] + stagger,
                str(codebook.numbers[place]),
                ha="center",
                va="center",
                size=5.5,
            )
    axes.autoscale_view()
    axes.invert_xaxis()
    axes.invert_yaxis()
    is_learned = any("angle_deg" in beam.learned for beam in codebook.beams)
    axes.set(
        title="Beams, as learned"
        if is_learned
        else "Beams: stated directions, half-power outlines",
        xlabel="Left of the boresight (°)",
        ylabel="One row" if is_row else "Tilt below the horizon (°)",
    )
    if is_row:
        axes.set_yticks([])
