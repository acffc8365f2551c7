"""Where the array faces and where its beams point, checked against the survey."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from beamrecon.core.arrays import Floats
from beamrecon.core.source import Source
from beamrecon.methods.gridless.geometry_fit import (
    Alignment,
    best_of,
    refine,
    turned,
    with_best_width,
)
from beamrecon.methods.gridless.readings import Readings

_LOCATIONS = 150  # enough to settle a handful of numbers
_EVIDENCE = 4.0  # standard errors by which a fitted geometry must beat the site's own
_WRONG_DEG = 0.5
_TURNS = np.radians([0, -15, 15, -30, 30, -45, 45])  # from the mean bearing, to try as boresights
_TRUSTED = 0.6  # of locations on or beside the beam that faces them, for beam angles to stand


def align(
    readings: Readings,
    source: Source,
    beam_sines: Floats | None,
    facing_known: bool,
    height_known: bool,
) -> tuple[Alignment, list[str]]:
    """Take what the site states unless the survey contradicts it, and learn the rest."""
    readings = readings.patterned().thinned(_LOCATIONS)
    heights = _heights(readings, source, height_known)
    notes = []
    if beam_sines is None:
        best = _learn_beams(readings, source, heights)
        notes.append("The site gives no beam angles, so they were learned from the bearings.")
    else:
        best = _with_height(readings, with_best_width(readings, source, beam_sines), heights, ())
        guess = with_best_width(
            readings, _guess_facing(readings, best.source, beam_sines), beam_sines
        )
        facing = _with_height(readings, guess, heights, ("facing",))
        if not facing_known:
            best = facing
            notes = [f"The site gives no boresight. The survey points to {_describe(best.source)}."]
        elif _differ(facing.source, source) and _clearly_better(readings, facing, best):
            best = facing
            notes = [
                f"The site's boresight, {_describe(source)}, does not fit the survey, which points "
                f"to {_describe(best.source)}. That is used instead: check the site file."
            ]
        if best.agreement(readings) < _TRUSTED:
            learned = _learn_beams(readings, source, heights)
            if learned.agreement(readings) > _TRUSTED and _clearly_better(readings, learned, best):
                best = learned
                notes = [
                    "The site's boresight and beam angles do not fit the survey, so they were "
                    "learned from the bearings: check the site file."
                ]
    if best.source.height != source.height:
        notes.append(f"The site gives no height. About {best.source.height:.0f} m fits.")
    return best, notes


def _heights(readings: Readings, source: Source, known: bool) -> Floats:
    """The heights to try besides the source's own."""
    shares = np.array([] if known else [0.05, 0.1, 0.2, 0.4, 0.8])
    return shares * np.median(source.distance(readings.xy))


def _with_height(
    readings: Readings, start: Alignment, heights: Floats, free: tuple[str, ...]
) -> Alignment:
    """Refine what is `free`, and also the height if one of `heights` is clearly called for."""
    level = refine(readings, start, free)
    if not len(heights):
        return level
    guess = best_of(
        readings, (replace(level, source=replace(level.source, height=h)) for h in heights)
    )
    raised = refine(readings, guess, (*free, "height"))
    return raised if _clearly_better(readings, raised, level) else level


def _learn_beams(readings: Readings, source: Source, heights: Floats) -> Alignment:
    """Beams numbered evenly in sine or in angle."""
    free = "facing", "beams"
    source = _toward_survey(readings, source)

    def even_at(height: float, free: tuple[str, ...]) -> Alignment:
        guesses = _even_beams(readings, replace(source, height=height))
        return refine(
            readings, best_of(readings, (with_best_width(readings, *g) for g in guesses)), free
        )

    best = even_at(source.height, free)
    if len(heights):
        raised = best_of(readings, (even_at(height, (*free, "height")) for height in heights[:4]))
        best = raised if _clearly_better(readings, raised, best) else best
    return best


def _clearly_better(readings: Readings, new: Alignment, old: Alignment) -> bool:
    gain = old.misfit(readings) - new.misfit(readings)
    return bool(gain.mean() * np.sqrt(len(gain)) > _EVIDENCE * gain.std() + 1e-3)


def _differ(first: Source, second: Source) -> bool:
    """Sines depend on the axis alone."""
    return bool(first.axis @ second.axis < np.cos(np.radians(_WRONG_DEG)))


def _describe(source: Source) -> str:
    (x, y), (across_x, across_y) = source.boresight, source.axis
    order = "" if x * across_y > y * across_x else ", with the beams in reverse order"
    return f"{round(np.degrees(np.arctan2(y, x)), 1) + 0:g}° counter-clockwise from +x{order}"


def _toward_survey(readings: Readings, source: Source) -> Source:
    """The source turned to the mean bearing, a start that turns with the site."""
    return turned(source, float(np.angle(np.exp(1j * source.azimuth(readings.xy)).sum())))


def _guess_facing(readings: Readings, source: Source, beam_sines: Floats) -> Source:
    """The turn that best puts each location on its strongest beam."""
    strongest = beam_sines[np.nanargmax(readings.power_db, axis=1)]
    source = _toward_survey(readings, source)
    angles = np.radians(np.arange(-180, 180))
    ahead, across = source.local(readings.xy).T / source.distance(readings.xy)
    sines = np.cos(angles)[:, None] * across - np.sin(angles)[:, None] * ahead
    angle = angles[np.log1p(((sines - strongest) / 0.05) ** 2).sum(axis=1).argmin()]
    facing = turned(source, angle)
    # Facing away from the survey is the same array with its beams numbered the other way.
    return facing if np.cos(angle) >= 0 else replace(facing, boresight=-facing.boresight)


def _even_beams(readings: Readings, source: Source) -> Iterator[tuple[Source, Floats]]:
    """Lines through the strongest beams' numbers: in sine at several boresights, and in angle."""
    numbers, strongest = (
        np.arange(readings.power_db.shape[1]),
        np.nanargmax(readings.power_db, axis=1),
    )
    for turn in _TURNS:
        start, step = _robust_line(strongest, turned(source, turn).sine(readings.xy))
        yield turned(source, turn), start + step * numbers
    start, step = _robust_line(strongest, source.azimuth(readings.xy))
    middle = start + step * numbers.mean()
    yield turned(source, middle), np.sin(start + step * numbers - middle)


def _robust_line(x: Floats, y: Floats) -> Floats:
    """Intercept and slope, by least absolute deviations."""
    design, weight = np.c_[np.ones(len(x)), x], np.ones(len(x))
    for _ in range(30):
        line = np.linalg.solve(design.T * weight @ design + 1e-6 * np.eye(2), design.T * weight @ y)
        weight = 1 / np.maximum(np.abs(y - design @ line), 0.02)
    return line
