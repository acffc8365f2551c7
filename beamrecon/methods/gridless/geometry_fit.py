"""A candidate geometry, how well it explains the survey, and how to polish it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize

from beamrecon.core.arrays import Floats, to_db
from beamrecon.core.source import Source
from beamrecon.methods.gridless.pattern import Codebook
from beamrecon.methods.gridless.readings import Readings

_APERTURES = np.r_[1.5, np.arange(2, 33), np.geomspace(34, 256, 20)]  # in half wavelengths
_FILLS = (1e-4, 3e-3, 3e-2, 0.2)  # of nulls, by other arrivals and receiver noise
_OUTLIER_DB = 3.0
_CLOSE = 1 / 30  # of the beams' span in sine


@dataclass(frozen=True, eq=False)
class Alignment:
    """Where an array stands and faces, and its beams."""

    source: Source
    codebook: Codebook

    def misfit(self, readings: Readings) -> Floats:
        """(n,) how badly the direct path alone, at its best level, explains each location."""
        gain = self.codebook.gain(self.source.sine(readings.xy))
        pattern, weight = to_db(gain), readings.known * np.sqrt(gain)
        level = np.nansum(weight * (readings.power_db - pattern), axis=1) / weight.sum(axis=1)
        # Cauchy's loss: reflections and shadows are outliers here.
        residual = readings.residual(pattern + level[:, None])
        return np.log1p((residual / _OUTLIER_DB) ** 2).mean(axis=1)

    def agreement(self, readings: Readings) -> float:
        """The share of locations whose strongest beam is the one that faces them, or close."""
        sines = self.codebook.sines
        miss = np.abs(sines - self.source.sine(readings.xy)[:, None])
        if not readings.censored:  # the facing beam may just not have been measured
            miss = np.where(readings.known, miss, np.inf)
        strongest = miss[np.arange(len(miss)), np.nanargmax(readings.power_db, axis=1)]
        return float(np.mean(strongest <= miss.min(axis=1) + _CLOSE * np.ptp(sines)))


def best_of(readings: Readings, options: Iterable[Alignment]) -> Alignment:
    """The option of least misfit."""
    return min(options, key=lambda option: option.misfit(readings).sum())


def with_best_width(readings: Readings, source: Source, sines: Floats) -> Alignment:
    """Search all apertures, since side lobes make the misfit ripple with the aperture."""

    def search(apertures: Floats, fills: tuple[float, ...]) -> Alignment:
        codebooks = (Codebook(sines, elements, fill) for elements in apertures for fill in fills)
        return best_of(readings, (Alignment(source, codebook) for codebook in codebooks))

    coarse = search(_APERTURES, _FILLS[1::2]).codebook.elements
    return search(coarse * np.linspace(0.94, 1.06, 13), _FILLS)


def turned(source: Source, angle: float) -> Source:
    """The source with its boresight moved `angle` radians toward its axis."""
    cos, sin = np.cos(angle), np.sin(angle)
    return replace(
        source,
        boresight=cos * source.boresight + sin * source.axis,
        axis=cos * source.axis - sin * source.boresight,
    )


def refine(readings: Readings, start: Alignment, free: tuple[str, ...]) -> Alignment:
    """Polish the aperture, the fill, and whichever of facing, beams and height are `free`."""
    codebook = start.codebook
    lobe = 2 / codebook.elements
    steps = {
        "width": [0.01],
        "fill": [0.5],
        "facing": [0.1 * lobe],
        "height": [0.2],
        "beams": [0.1 * lobe] * 2,
    }
    names = ["width", "fill", *free]
    ends = np.cumsum([len(steps[name]) for name in names])

    def build(values: Floats) -> Alignment:
        move = {name: np.zeros(len(step)) for name, step in steps.items()}
        move |= dict(zip(names, np.split(values, ends[:-1]), strict=True))
        source, sines = turned(start.source, move["facing"][0]), codebook.sines
        return Alignment(
            replace(source, height=source.height * np.exp(np.clip(move["height"][0], -3, 3))),
            Codebook(
                sines + move["beams"][0] + move["beams"][1] * sines,
                codebook.elements * np.exp(np.clip(move["width"][0], -1, 1)),
                codebook.null_depth * np.exp(np.clip(move["fill"][0], -8, 4)),
            ),
        )

    simplex = np.vstack(
        [np.zeros(ends[-1]), np.diag(np.concatenate([steps[name] for name in names]))]
    )
    options = {"initial_simplex": simplex, "xatol": 1e-3, "fatol": 1e-6}
    fit = minimize(
        lambda v: build(v).misfit(readings).mean(),
        simplex[0],
        method="Nelder-Mead",
        options=options,
    )
    return build(fit.x)
