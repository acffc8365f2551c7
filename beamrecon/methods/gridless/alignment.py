"""Where the array faces, where its beams point and how wide they are, checked against the survey."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize

from beamrecon.arrays import Floats, to_db, to_linear
from beamrecon.geometry import Source
from beamrecon.methods.gridless.pattern import Codebook
from beamrecon.methods.gridless.readings import Readings

_LOCATIONS = 150  # enough to settle a handful of numbers
_APERTURES = np.geomspace(1.5, 256, 44)  # in half wavelengths
_FILLS = (1e-4, 3e-3, 3e-2, 0.2)  # of nulls, by other arrivals and receiver noise
_OUTLIER_DB = 3.0
_EVIDENCE = 4.0  # standard errors by which a fitted geometry must beat the site's own
_WRONG_DEG = 3.0


@dataclass(frozen=True, eq=False)
class Alignment:
    """The geometry that the rest of the method works in."""

    source: Source
    codebook: Codebook

    def misfit(self, readings: Readings) -> Floats:
        """(n,) how badly the direct path alone, at its best level, explains each location."""
        gain = self.codebook.gain(self.source.sine(readings.xy))
        model = to_db(gain)
        weight = readings.known * np.sqrt(gain)
        level = np.nansum(weight * (readings.power_db - model), axis=1) / weight.sum(axis=1)
        residual = readings.residual(model + level[:, None])
        return np.log1p((residual / _OUTLIER_DB) ** 2).mean(axis=1)


def align(
    readings: Readings,
    source: Source,
    beam_sines: Floats | None,
    facing_known: bool,
    height_known: bool,
) -> tuple[Alignment, list[str]]:
    """Take what the site states unless the survey contradicts it, and learn the rest."""
    readings = readings.thinned(_LOCATIONS)
    if beam_sines is None:
        guesses = [_with_best_width(readings, *guess) for guess in _guess_beams(readings, source)]
        best = min(guesses, key=lambda guess: guess.misfit(readings).sum())
        note = "The site gives no beam angles, so they were learned from the bearings."
        return _refine(readings, best, ("facing", "beams")), [note]

    stated = _refine(readings, _with_best_width(readings, source, beam_sines), ())
    notes = []
    guess = _with_best_width(readings, _guess_facing(readings, source, beam_sines), beam_sines)
    turned = _refine(readings, guess, ("facing",))
    if not facing_known:
        stated = turned
        notes.append(f"The site gives no boresight. The survey points to {_describe(turned.source)}.")
    elif _differ(turned.source, source) and _clearly_better(readings, turned, stated):
        stated = turned
        notes.append(
            f"The site's boresight, {_describe(source)}, does not fit the survey, which points to "
            f"{_describe(turned.source)}. That is used instead: check the site file."
        )
    if not height_known:
        guess = min(_raised(readings, stated), key=lambda guess: guess.misfit(readings).sum())
        raised = _refine(readings, guess, ("height",) if facing_known else ("height", "facing"))
        if _clearly_better(readings, raised, stated):
            stated = raised
            notes.append(f"The site gives no height. About {raised.source.height:.0f} m fits.")
    return stated, notes


def _clearly_better(readings: Readings, new: Alignment, old: Alignment) -> bool:
    gain = old.misfit(readings) - new.misfit(readings)
    return bool(gain.mean() * np.sqrt(len(gain)) > _EVIDENCE * gain.std() + 1e-3)


def _differ(first: Source, second: Source) -> bool:
    """Sines depend on the axis alone."""
    return bool(first.axis @ second.axis < np.cos(np.radians(_WRONG_DEG)))


def _describe(source: Source) -> str:
    (x, y), (across_x, across_y) = source.boresight, source.axis
    order = "" if x * across_y > y * across_x else ", with the beams in reverse order"
    return f"{np.degrees(np.arctan2(y, x)):.0f}° counter-clockwise from +x{order}"


def _turned(source: Source, angle: float) -> Source:
    cos, sin = np.cos(angle), np.sin(angle)
    return replace(
        source,
        boresight=cos * source.boresight + sin * source.axis,
        axis=cos * source.axis - sin * source.boresight,
    )


def _toward_survey(readings: Readings, source: Source) -> Source:
    """The source turned to the mean bearing, a start that turns with the site."""
    return _turned(source, float(np.angle(np.exp(1j * source.azimuth(readings.xy)).sum())))


def _raised(readings: Readings, alignment: Alignment) -> Iterator[Alignment]:
    for share in (0.05, 0.1, 0.2, 0.4, 0.8):
        height = share * float(np.median(alignment.source.distance(readings.xy)))
        yield replace(alignment, source=replace(alignment.source, height=height))


def _guess_facing(readings: Readings, source: Source, beam_sines: Floats) -> Source:
    """The turn that best puts each location on its strongest beam."""
    strongest = beam_sines[np.nanargmax(readings.power_db, axis=1)]
    source = _toward_survey(readings, source)
    angles = np.radians(np.arange(-180, 180))
    ahead, across = source.local(readings.xy).T / source.distance(readings.xy)
    sines = np.cos(angles)[:, None] * across - np.sin(angles)[:, None] * ahead
    angle = angles[np.log1p(((sines - strongest) / 0.05) ** 2).sum(axis=1).argmin()]
    turned = _turned(source, angle)
    # Facing away from the survey is the same array with its beams numbered the other way.
    return turned if np.cos(angle) >= 0 else replace(turned, boresight=-turned.boresight)


def _guess_beams(readings: Readings, source: Source) -> Iterator[tuple[Source, Floats]]:
    """Beams numbered evenly in sine, evenly in angle, or in no order at all."""
    source = _toward_survey(readings, source)
    azimuth, numbers = source.azimuth(readings.xy), np.arange(readings.power_db.shape[1])
    strongest = np.nanargmax(readings.power_db, axis=1)
    for turn in np.radians([0, -20, 20, -40, 40]):
        turned = _turned(source, turn)
        start, step = _robust_line(strongest, turned.sine(readings.xy))
        yield turned, start + step * numbers
    start, step = _robust_line(strongest, azimuth)
    middle = start + step * numbers.mean()
    yield _turned(source, middle), np.sin(start + step * numbers - middle)
    share = np.nan_to_num(to_linear(2 * (readings.power_db - np.nanmax(readings.power_db, axis=1)[:, None])))
    yield source, source.sine(readings.xy) @ share / (share.sum(axis=0) + 1e-12)


def _robust_line(x: Floats, y: Floats) -> Floats:
    """Intercept and slope, by least absolute deviations."""
    design, weight = np.c_[np.ones(len(x)), x], np.ones(len(x))
    for _ in range(30):
        line = np.linalg.solve(design.T * weight @ design + 1e-6 * np.eye(2), design.T * weight @ y)
        weight = 1 / np.maximum(np.abs(y - design @ line), 0.02)
    return line


def _with_best_width(readings: Readings, source: Source, sines: Floats) -> Alignment:
    options = [Alignment(source, Codebook(sines, n, fill)) for n in _APERTURES for fill in _FILLS[1::2]]
    coarse = min(options, key=lambda option: option.misfit(readings).sum()).codebook.elements
    # Side lobes make the misfit ripple with the aperture, so the search is fine near the best.
    apertures = coarse * np.linspace(0.8, 1.25, 31)
    options = [Alignment(source, Codebook(sines, n, fill)) for n in apertures for fill in _FILLS]
    return min(options, key=lambda option: option.misfit(readings).sum())


def _refine(readings: Readings, start: Alignment, free: tuple[str, ...]) -> Alignment:
    """Polish the aperture and the fill, and whichever of facing, beams and height are `free`."""
    codebook = start.codebook
    lobe = 1 / codebook.elements
    steps = {"width": [0.01], "fill": [0.5], "facing": [0.2 * lobe], "height": [0.2], "beams": [0.2 * lobe] * 2}
    names = ["width", "fill", *free]
    ends = np.cumsum([len(steps[name]) for name in names])

    def build(values: Floats) -> Alignment:
        move = {name: np.zeros(len(step)) for name, step in steps.items()}
        move |= dict(zip(names, np.split(values, ends[:-1]), strict=True))
        source = _turned(start.source, move["facing"][0])
        return Alignment(
            replace(source, height=source.height * np.exp(np.clip(move["height"][0], -3, 3))),
            Codebook(
                codebook.sines + move["beams"][0] + move["beams"][1] * codebook.sines,
                codebook.elements * np.exp(np.clip(move["width"][0], -1, 1)),
                codebook.null_depth * np.exp(np.clip(move["fill"][0], -8, 4)),
            ),
        )

    simplex = np.vstack([np.zeros(ends[-1]), np.diag(np.concatenate([steps[name] for name in names]))])
    options = {"initial_simplex": simplex, "xatol": 1e-3, "fatol": 1e-6}
    fit = minimize(lambda v: build(v).misfit(readings).mean(), simplex[0], method="Nelder-Mead", options=options)
    return build(fit.x)
