"""The coloured views of a map, which the page and Google Earth both show."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from beamrecon.core.arrays import Floats
from beamrecon.core.layers import Layer, summary_layers
from beamrecon.core.radio_map import RadioMap
from beamrecon.writers.colours import (
    as_hex,
    beam_colours,
    beam_directions,
    cell_colours,
    has_directions,
    ramp,
)

_SHADES = 128
_CLIPPED_PERCENT = 0.5  # at each end, so that a few extreme points do not flatten the rest
_WEAK_BEAM_PERCENT = 10
_VALUES_FOR_A_RANGE = 100_000
# For each layer that is a quantity: its short name, and a colour map that rises in lightness.
_QUANTITIES = {
    "best_power": ("Best power", "viridis"),
    "sinr_db": ("SINR", "plasma"),
    "rsrq_db": ("RSRQ", "plasma"),
    "server_probability": ("Chance of that server", "plasma"),
    "margin_db": ("Lead over next cell", "plasma"),
    "coverage": ("", "plasma"),  # its title, which names its threshold
    "best_power_std_db": ("Uncertainty", "magma"),
    "sinr_std_db": ("Uncertainty of SINR", "magma"),
    "rsrq_std_db": ("Uncertainty of RSRQ", "magma"),
}


@dataclass(frozen=True)
class Ramp:
    """Colours for a quantity, evenly spaced from `low` to `high`. Values beyond take the ends'."""

    colours: list[str]
    low: float
    high: float
    ticks: list[float]
    unit: str

    @classmethod
    def over(cls, low: float, high: float, colour_map: str, unit: str) -> Ramp:
        """The ramp between round numbers that takes in both values."""
        from matplotlib.ticker import MaxNLocator

        def round_numbers(most: int, first: float, last: float) -> list[float]:
            numbers = MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(first, last)
            return (np.round(numbers, 6) + 0.0).tolist()  # the sum makes −0 plain 0

        low, *_, high = round_numbers(30, low, max(high, low + 1))
        ticks = [tick for tick in round_numbers(6, low, high) if low <= tick <= high]
        return cls(as_hex(ramp(colour_map, np.linspace(0, 1, _SHADES))), low, high, ticks, unit)

    def places(self, values: Floats) -> Floats:
        """Each value's place in `colours`, or NaN."""
        share = (values - self.low) / (self.high - self.low)
        return np.floor(share * len(self.colours)).clip(0, len(self.colours) - 1)


@dataclass(frozen=True)
class Classes:
    """Colours for things that have names. A view's values are places in `colours`.

    Attributes:
        colours: Of each class.
        key: The name and colour of each entry of the legend.
        note: What the colours mean, if that needs saying.
    """

    colours: list[str]
    key: list[tuple[str, str]]
    note: str = ""

    def places(self, values: Floats) -> Floats:
        """Each value's place in `colours`, or NaN."""
        return values


@dataclass(frozen=True, eq=False)
class View:
    """(m,) values with their colours. `label` is for a menu, and `title` for the legend."""

    name: str
    label: str
    title: str
    values: Floats
    scale: Ramp | Classes


def summary_views(source: RadioMap) -> list[View]:
    """The best power, then the best cell and beam where there is a choice, then the rest."""
    layers = summary_layers(source)
    power, *others = (
        _quantity(layers[name], *style) for name, style in _QUANTITIES.items() if name in layers
    )
    views = [power]
    if not source.lone_cell:
        views.append(_best_cell(source))
    if any(len(own.beams) > 1 for own in source.cell_maps):
        views.append(_best_beam(source))
    return views + [view for view in others if not np.isnan(view.values).all()]


def beam_ramp(source: RadioMap, best: Ramp) -> Ramp:
    """One scale for all single beams, so that they can be compared. It runs lower than `best`."""
    some = [
        own.power_db[:: 1 + own.power_db.size // _VALUES_FOR_A_RANGE].ravel()
        for own in source.cell_maps
    ]
    low = min(_percentile(np.concatenate(some), _WEAK_BEAM_PERCENT), best.low)
    return Ramp.over(low, best.high, _QUANTITIES["best_power"][1], source.unit)


def _quantity(layer: Layer, label: str, colour_map: str) -> View:
    values, unit = (100 * layer.values, "%") if layer.unit == "1" else (layer.values, layer.unit)
    low, high = (_percentile(values, at) for at in (_CLIPPED_PERCENT, 100 - _CLIPPED_PERCENT))
    if unit == "%":
        low, high = 0, 100
    scale = Ramp.over(low, high, colour_map, unit or "")
    return View(layer.name, label or layer.title, layer.title, values, scale)


def _percentile(values: Floats, percent: float) -> float:
    finite = values[np.isfinite(values)]
    return float(np.percentile(finite, percent)) if len(finite) else 0.0


def _best_cell(network: RadioMap) -> View:
    colours = as_hex(cell_colours(network))
    serving = np.unique(network.server[~network.mask])
    key = [(network.cell_maps[n].cell.label, colours[n]) for n in serving]
    values = np.where(network.mask, np.nan, network.server)
    return View("best_cell", "Best cell", "Serving cell", values, Classes(colours, key))


def _best_beam(source: RadioMap) -> View:
    """Its classes are every cell's beams in turn."""
    values, best_beam = np.full(len(source.positions), np.nan), source.best_beam
    colours: list[str] = []
    keys = []
    for place, own in enumerate(source.cell_maps):
        served = source.server == place
        by_number = own.beams.argsort()
        columns = by_number[np.searchsorted(own.beams, best_beam[served], sorter=by_number)]
        values[served] = len(colours) + columns
        own_colours = as_hex(beam_colours(own))
        colours += own_colours
        leftmost_first = beam_directions(own).argsort(kind="stable")[::-1]
        keys.append([(str(own.beams[n]), own_colours[n]) for n in leftmost_first])
    key = max(keys, key=len)
    is_shared = all(other == key for other in keys)  # each number has one colour
    if any(has_directions(own) for own in source.cell_maps):
        ends, note = ("left", "right"), "From the antenna's left to its right."
    else:
        key, ends, note = key[::-1], ("first", "last"), "By number: directions are not known."
    if not is_shared:
        key = [(ends[0], key[0][1]), ("middle", key[len(key) // 2][1]), (ends[1], key[-1][1])]
    return View("best_beam", "Best beam", "Strongest beam", values, Classes(colours, key, note))
