"""The look that every picture shares. Restyle here."""

import warnings
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import matplotlib
from matplotlib.figure import Figure

from beamrecon.core.errors import InputError
from beamrecon.writers.atomic import replacing

COLUMN, PAGE = 3.5, 7.16  # inches: a journal's column, and both of them
POWER_COLOURS = "viridis"  # rises steadily in grey too
PICTURE_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")

# Okabe and Ito's colours, which the colour-blind can tell apart. Markers and dashes do in grey.
METHOD_LINES: dict[str, dict[str, Any]] = {
    "proposed": {"color": "#D55E00", "marker": "o", "linestyle": "-"},
    "btd": {"color": "#0072B2", "marker": "s", "linestyle": "--"},
    "knn": {"color": "#009E73", "marker": "^", "linestyle": "-."},
    "tps": {"color": "#CC79A7", "marker": "v", "linestyle": ":"},
    "kriging": {"color": "#E69F00", "marker": "D", "linestyle": "--", "markerfacecolor": "white"},
    "gridless": {"color": "#000000", "marker": "p", "linestyle": "-", "markerfacecolor": "white"},
}
OTHER_LINES: list[dict[str, Any]] = [
    {"color": "#56B4E9", "marker": "X", "linestyle": "--"},
    {"color": "#555555", "marker": "P", "linestyle": ":"},
    {"color": "#882255", "marker": "<", "linestyle": "-."},
    {"color": "#999933", "marker": ">", "linestyle": "-"},
    {"color": "#332288", "marker": "*", "linestyle": "--"},
]
AXIS_LABELS = {
    "sampling_ratio": "Sampling ratio (locations per cell)",
    "noise_db": "Noise on the direct path (dB)",
    "reflected_noise_db": "Noise on reflected paths (dB)",
    "locations": "Survey size (locations)",
    "toeplitz": "Toeplitz weight (relative to the data's)",
    "sharing_gain": "Improvement from sharing G (%)",
    "nmse": "NMSE of the level (ratio)",
    "nmse_polar": "NMSE of the polar tensor (ratio)",
    "nmse_reflected": "NMSE of the reflected map (ratio)",
    "rmse_db": "RMSE (dB)",
    "beam_loss_db": "Beam loss (dB)",
}
_SETTINGS: Any = {
    "font.size": 8,
    "axes.titlesize": 8,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "axes.linewidth": 0.6,
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
    "hatch.linewidth": 0.4,
    "grid.linewidth": 0.4,
    "grid.color": "0.88",
    "figure.constrained_layout.use": True,
    "savefig.dpi": 250,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "text.parse_math": False,  # a user's label may hold dollar signs
}

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def styled(draw: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Run a function under these settings, leaving the caller's own untouched."""

    @wraps(draw)
    def with_style(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        with matplotlib.rc_context(_SETTINGS):
            return draw(*args, **kwargs)

    return with_style


def require_picture_suffix(path: Path) -> None:
    """Refuse a file type that cannot be drawn."""
    if path.suffix.lower() not in PICTURE_SUFFIXES:
        raise InputError(
            f"Cannot draw {path}: end its name in one of {', '.join(PICTURE_SUFFIXES)}."
        )


@styled
def save_figure(figure: Figure, path: Path) -> None:
    """Write a figure atomically, in the format that the suffix names."""
    require_picture_suffix(path)
    with replacing(path) as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a label in another script
        figure.savefig(scratch)
