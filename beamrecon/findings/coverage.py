"""Holes in the coverage of a grid, and where a drive would settle a doubt. In local metres."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree
from scipy.special import betainc

from beamrecon.core.arrays import Floats, Ints
from beamrecon.core.finding import COVERAGE_HOLE, DRIVE_HERE, LEAST_CONFIDENCE, Finding
from beamrecon.core.messages import counted
from beamrecon.core.radio_map import RadioMap
from beamrecon.core.raster import Raster
from beamrecon.findings.wording import area_text, ids_of, length_text, main_cells, power_text
from beamrecon.numerics.extent import Extent
from beamrecon.numerics.tiles import group_rows

_FEWEST_PIXELS = 4  # of an inferred hole: less is within the map's own grain
_MOST_PLACES = 5  # to drive to
_LEAST_DOUBT = 0.25  # the chance that a measurement changes the verdict, for a place to be worth it
_APART_SHARE = 0.1  # of the survey's diameter, between two such places


def holes(source: RadioMap) -> Iterator[Finding]:
    """Each connected piece of surveyed ground under the threshold that is sure, largest first."""
    assert source.shape and source.coverage is not None and source.threshold_db is not None
    is_under = source.is_surveyed & (source.best_power < source.threshold_db)
    if not is_under.any():
        return
    from scipy import ndimage  # slow to import, and a map at points never needs it

    raster, piece = Raster.of(source), ndimage.label(is_under.reshape(source.shape))[0].ravel()
    measured_db, sample_piece = np.zeros(0), np.zeros(0, int)
    if source.route is not None:
        # A location that heard nothing is under any threshold.
        measured_db = np.nan_to_num(source.route.power_db, nan=-np.inf)
        sample_piece = np.append(piece, 0)[raster.points_at(source.samples)]
    readings = {int(sample_piece[own[0]]): measured_db[own] for own in group_rows(sample_piece)}
    under = np.flatnonzero(is_under)
    for rows in sorted(group_rows(piece[under]), key=len, reverse=True):
        points = under[rows]
        if found := _hole(source, raster, points, readings.get(piece[points[0]], np.zeros(0))):
            yield found


def _hole(source: RadioMap, raster: Raster, points: Ints, readings_db: Floats) -> Finding | None:
    assert source.coverage is not None and source.threshold_db is not None
    low = int(np.sum(readings_db < source.threshold_db))
    # That most readings there would be under it, from a flat prior.
    by_readings = float(1 - betainc(low + 1, len(readings_db) - low + 1, 0.5))
    by_map = 0.0
    if len(points) >= _FEWEST_PIXELS and source.best_power_std_db is not None:
        by_map = float(1 - np.sort(source.coverage[points])[_FEWEST_PIXELS - 1])
    if (confidence := max(by_readings, by_map)) < LEAST_CONFIDENCE:
        return None
    area_m2, weakest = len(points) * raster.pixel_m2, points[source.best_power[points].argmin()]
    basis = (
        f"It was measured: {low:,} of {counted(len(readings_db), 'reading')} there "
        f"{'is' if low == 1 else 'are'} under it."
        if low
        else "It is only inferred: no reading there is under it, so drive it first."
    )
    summary = (
        f"About {area_text(area_m2)} are under {power_text(source.threshold_db, source.unit)}, "
        f"down to {power_text(source.best_power[weakest], source.unit)}. {basis}"
    )
    evidence = {
        "area_m2": round(area_m2),
        "measured": bool(low),
        "readings": len(readings_db),
        "readings_under": low,
        "weakest_db": round(float(source.best_power[weakest]), 1),
        "threshold_db": source.threshold_db,
    }
    cells, in_metres = main_cells(source.cells, source.server[points]), source.frame.to_metres
    outline = raster.positions(np.array(raster.union(points).simplify(0).exterior.coords))
    at = in_metres(source.positions[weakest])
    return Finding(
        COVERAGE_HOLE, ids_of(cells), summary, at, evidence, confidence, in_metres(outline)
    )


def places_to_drive(source: RadioMap) -> Iterator[Finding]:
    """The few unsurveyed places round which the verdict on coverage is most in doubt."""
    assert source.shape and source.coverage is not None and source.threshold_db is not None
    doubt = np.nan_to_num(np.minimum(source.coverage, 1 - source.coverage))
    points = np.flatnonzero((doubt >= _LEAST_DOUBT) & source.is_surveyed)
    if not len(points) or not len(source.samples):
        return
    from scipy import ndimage

    extent, pixel_m = (
        Extent(source.frame.to_metres(source.samples)),
        Raster.of(source).pixel_m2 ** 0.5,
    )
    xy = source.frame.to_metres(source.positions[points])
    gap_m = extent.gap(xy)
    # One drive settles the ground round it too, so a wide doubt counts for more than a speck.
    width = max(round(extent.reach / pixel_m), 1)
    around = ndimage.uniform_filter((doubt * source.is_surveyed).reshape(source.shape), width)
    is_unsurveyed = gap_m > max(extent.spacing, extent.reach / 4, pixel_m)
    worth, tree = around.ravel()[points] * doubt[points] * is_unsurveyed, KDTree(xy)
    for _ in range(_MOST_PLACES):
        if not worth[best := worth.argmax()]:
            return
        point = points[best]
        summary = (
            f"The map gives {power_text(source.best_power[point], source.unit)} here, "
            f"{length_text(gap_m[best])} from the route, and a "
            f"{100 * source.coverage[point]:.0f} % chance of reaching "
            f"{power_text(source.threshold_db, source.unit)}. "
            "A measurement could well change the verdict."
        )
        evidence = {
            "chance_of_change": round(float(doubt[point]), 2),
            "distance_from_route_m": round(float(gap_m[best])),
            "threshold_db": source.threshold_db,
        }
        cells = ids_of([source.cells[source.server[point]]])
        yield Finding(DRIVE_HERE, cells, summary, xy[best], evidence)
        worth[
            tree.query_ball_point(xy[best], max(_APART_SHARE * extent.diameter, extent.reach))
        ] = 0
