"""Scores against a swept setting, with 95 % bands."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from beamrecon.plots.style import AXIS_LABELS, COLUMN, METHOD_LINES, OTHER_LINES, PAGE, styled

_LOG_SPAN = 4  # largest over smallest value, from which the axis is logarithmic


@styled
def draw_curves(
    summary: pd.DataFrame,
    x: str,
    scores: Sequence[str],
    title: str = "",
    legend: Mapping[str, str] | None = None,
    claimed: Mapping[str, float] | None = None,
) -> Figure:
    """A panel for each score, and a line for each value of the `curve` column.

    `claimed` gives, by score, a value of the paper's to mark.
    """
    figure = Figure(figsize=(COLUMN if len(scores) == 1 else PAGE, 3.0))
    for axes, score in zip(figure.subplots(1, len(scores), squeeze=False)[0], scores, strict=True):
        _plot(axes, summary, x, score, legend or {})
        if claimed and score in claimed:
            axes.axhline(claimed[score], color="black", linewidth=0.6, label="the paper's claim")
        axes.set_title(title)
    _add_legend(figure, columns=2 if len(scores) == 1 else 4)
    return figure


@styled
def draw_side_by_side(
    summaries: Mapping[str, pd.DataFrame], x: str, score: str, legend: Mapping[str, str]
) -> Figure:
    """A panel for each titled summary, with a scale of its own."""
    figure = Figure(figsize=(PAGE, 3.0))
    panels = figure.subplots(1, len(summaries), squeeze=False)[0]
    for axes, (title, summary) in zip(panels, summaries.items(), strict=True):
        _plot(axes, summary, x, score, legend)
        axes.set_title(title)
    _add_legend(figure, columns=3)
    return figure


@styled
def draw_sweep(summary: pd.DataFrame, swept: Sequence[str]) -> Figure:
    """`nmse` against the first numeric key of `swept`, with a panel for each scenario."""
    x = next((key for key in swept if summary[key].dtype.kind in "if"), swept[0])
    others = [key for key in swept if key not in (x, "scenario", "method")]
    named = summary.assign(
        curve=[
            ", ".join([str(row["method"]), *(f"{key}={row[key]}" for key in others)])
            for _, row in summary.iterrows()
        ]
    )
    panels = [("", named)] if x == "scenario" else list(named.groupby("scenario", sort=False))
    height = 2.8 + 0.16 * -(-named["curve"].nunique() // len(panels))
    figure = Figure(figsize=(1 + COLUMN * len(panels), height))
    all_axes = figure.subplots(1, len(panels), squeeze=False)[0]
    for axes, (scenario, rows) in zip(all_axes, panels, strict=True):
        _plot(axes, rows, x, "nmse", {})
        axes.set_title(str(scenario))
    _add_legend(figure, columns=len(panels))
    return figure


def _plot(axes: Axes, summary: pd.DataFrame, x: str, score: str, legend: Mapping[str, str]) -> None:
    spare = cycle(OTHER_LINES)
    numeric = summary[x].dtype.kind in "if"
    for name, rows in summary.groupby("curve", sort=False):
        line = METHOD_LINES.get(name) or next(spare)
        label = legend.get(name, name)
        if numeric:
            rows = rows.sort_values(x)
            axes.plot(rows[x], rows[score], label=label, **line)
            band = rows[f"{score}_low"], rows[f"{score}_high"]
            axes.fill_between(rows[x], *band, color=line["color"], alpha=0.18, linewidth=0)
        else:
            half = rows[f"{score}_high"] - rows[score]
            marks: dict[str, Any] = {**line, "linestyle": "none"}
            axes.errorbar(rows[x].astype(str), rows[score], half, label=label, capsize=2, **marks)
    low, high = summary[score].min(), summary[score].max()
    if low > 0 and high > _LOG_SPAN * low:
        axes.set_yscale("log")
        axes.set_ylim(bottom=max(axes.get_ylim()[0], low / 3))  # a band may reach below 0
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter(lambda value, _: f"{value:.9f}".rstrip("0").rstrip("."))
        axes.yaxis.set_minor_formatter(NullFormatter())
    if numeric and (steps := summary[x].unique()).size <= 8:
        if steps.min() > 0 and steps.max() > 10 * steps.min():
            axes.set_xscale("log")
            axes.set_xticks([], minor=True)
        axes.set_xticks(steps, [f"{step:g}" for step in steps])
    axes.set(xlabel=AXIS_LABELS.get(x, x), ylabel=AXIS_LABELS[score])
    axes.grid()
    axes.set_axisbelow(True)


def _add_legend(figure: Figure, columns: int) -> None:
    entries: dict[str, Artist] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    figure.legend(
        handles=list(entries.values()),
        loc="outside lower center",
        ncols=columns,
        handlelength=3,
        columnspacing=1,
    )
