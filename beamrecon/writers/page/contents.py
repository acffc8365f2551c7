"""What the page is told of a map, as values that JSON takes. Its arrays go into blocks."""

from dataclasses import asdict
from typing import Any

import numpy as np

from beamrecon.core.arrays import Floats, chance_of_reaching
from beamrecon.core.beam_map import BeamMap
from beamrecon.core.layers import AnyMap, Layer, cell_maps, summary_layers
from beamrecon.writers.ground import Raster, azimuth_deg, masts, rings
from beamrecon.writers.page.packing import POINTS_A_BLOCK, Blocks, finest_steps
from beamrecon.writers.page.plane import Plane
from beamrecon.writers.views import Ramp, View, beam_ramp, summary_views

_SUMMARY_STEP = 0.01  # dB or per cent
_REACH_DB = 200  # of the slider, either way from the threshold


def describe(source: AnyMap, threshold_db: float, blocks: Blocks) -> dict[str, Any]:
    """The page's contents."""
    layers = summary_layers(source)
    views = summary_views(source, layers)
    assert isinstance(views[0].scale, Ramp)
    beam_scale = beam_ramp(source, views[0].scale)
    cells, flags = cell_maps(source), layers.get("extrapolated")
    power_step, std_step = finest_steps(cells)
    return {
        "title": "Beam map" if isinstance(source, BeamMap) else "Network map",
        "method": source.method,
        "unit": source.unit,
        "count": len(source.positions),
        "slider": _slider(threshold_db, beam_scale, layers),
        "views": [_view(view, blocks) for view in views],
        "beamScale": asdict(beam_scale),
        "extrapolated": blocks.rounded(flags.values, 1) if flags and 1 in flags.values else None,
        "pointsABlock": POINTS_A_BLOCK,
        "powerStep": power_step,
        "cells": [
            {
                "label": own.cell.label,
                "beams": own.beams.tolist(),
                "runs": blocks.runs(own.points),
                "power": blocks.by_beam(own.power_db, power_step),
                "std": None if own.std_db is None else blocks.by_beam(own.std_db, std_step),
            }
            for own in cells
        ],
        "ground": _ground(source, blocks),
    }


def _slider(threshold_db: float, scale: Ramp, layers: dict[str, Layer]) -> dict[str, Any]:
    """Its stops, a dB apart over the legends' powers, and the share expected at each."""
    below, above = np.ceil([threshold_db - scale.low, scale.high - threshold_db]).clip(0, _REACH_DB)
    stops = (threshold_db + np.arange(-below, above + 1)).round(6).tolist()
    power, std = layers["best_power"].values, layers.get("best_power_std_db")
    expected = None
    if std is not None and (known := np.isfinite(power + std.values)).any():
        estimate = power[known], std.values[known]
        expected = [float(chance_of_reaching(stop, *estimate).mean()) for stop in stops]
    return {"stops": stops, "first": int(below), "expected": expected}


def _view(view: View, blocks: Blocks) -> dict[str, Any]:
    values, step = view.values, 1.0
    if isinstance(view.scale, Ramp):
        # Rounded down, so that no value just short of the threshold comes to reach it.
        values, step = np.floor(values / _SUMMARY_STEP + 1e-6) * _SUMMARY_STEP, _SUMMARY_STEP
    return {
        "name": view.name,
        "label": view.label,
        "title": view.title,
        "scale": asdict(view.scale),
        "values": blocks.rounded(values, step),
    }


def _ground(source: AnyMap, blocks: Blocks) -> dict[str, Any]:
    frame = source.frame
    plane = Plane.at(source.positions[0], frame)

    def line(positions: Floats) -> int | None:
        return blocks.exact(plane.project(positions).astype("<f4")) if len(positions) else None

    outlines = rings(source.outlines)
    ground = {
        "isOnEarth": frame.origin is not None,
        "origin": plane.origin,
        "axes": frame.axes,
        "unit": frame.unit,
        "crs": frame.crs,
        "sampleCount": len(source.samples),
        "samples": line(source.samples),
        "corners": line(np.concatenate(outlines)) if outlines else None,
        "cornerCounts": [len(ring) for ring in outlines],
        "masts": [
            {
                "name": mast.name,
                "at": plane.project(mast.position).tolist(),
                "sectors": [{"id": cell.id, "azimuth": azimuth_deg(cell)} for cell in mast.cells],
            }
            for mast in masts(source)
        ],
    }
    if (grid := source.grid) is None:
        positions = blocks.exact(source.positions.astype("<f8"))
        return ground | {"points": line(source.positions), "positions": positions}
    axes = {"east": grid.east.tolist(), "north": grid.north.tolist()}
    return ground | {"grid": axes | plane.lattice(Raster.of(source))}
