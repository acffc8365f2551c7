"""The beams of a planar array, each the product of a horizontal and a vertical lobe.

Directions are unit vectors (ahead, across, down) in the antenna's own frame. An array's gain
depends on the last two alone, the direction sines, and a lobe keeps its shape in them wherever it
is steered. A line of N elements at half a wavelength, steered to the sine s₀, has the amplitude

    D(x) = sin(πx) / (N sin(πx / N)),    x = N (s − s₀) / 2,

with nulls at whole x. Feeding it by 1 + t cos(2πn / N) lowers the side lobes, and gives
D(x) + t (D(x − 1) + D(x + 1)) / 2. See Balanis, Antenna Theory, chapter 6.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from beamrecon.core.arrays import Floats, Ints, to_linear
from beamrecon.core.codebook import Pattern

_UNIFORM_HALF_POWER = 0.886  # the main lobe's width in x, without a taper
_WIDENING = 0.55  # of the main lobe, by a full taper
_VERTICAL_NULL = 0.01  # the ground's reflection leaves a little lower, and fills each null
_PI = np.float32(np.pi)


@dataclass(frozen=True, eq=False)
class PlanarArray:
    """Each array here is (beams,), or has leading axes that list alternatives.

    Attributes:
        sines: Of each beam's direction, across.
        columns: Its horizontal aperture in half wavelengths, which need not be whole.
        tilt_sines: Of its direction, down.
        rows: Its vertical aperture. 1 is no vertical shaping.
        peak_db: Its gain at its peak.
        taper: t above, shared by all beams.
        blur: From 0, side lobes as the formula has them, to 1, only their envelope. Real ones
            are moved by the elements' errors.
        null_floor: The gain that is left everywhere, as a share of a peak of 0 dB.
        patterns: A vendor's pattern in place of the formula, by the beam's place.
    """

    sines: Floats
    columns: Floats
    tilt_sines: Floats
    rows: Floats
    peak_db: Floats
    taper: float = 0.0
    blur: float = 0.0
    null_floor: float = 0.0
    patterns: dict[int, Pattern] = field(default_factory=dict)

    @classmethod
    def row(cls, sines: Floats, columns: float, **rest: Any) -> PlanarArray:
        """One row of equal beams."""
        zeros = np.zeros(len(sines))
        return cls(np.asarray(sines, float), zeros + columns, zeros, zeros + 1, zeros, **rest)

    @property
    def has_rows(self) -> bool:
        """Whether the beams differ in the vertical."""
        return bool(self.rows.max() > 1 or self.patterns)

    @property
    def aperture(self) -> float:
        """The typical beam's `columns`."""
        return float(np.median(self.columns))

    def gain(self, directions: Floats) -> Floats:
        """(..., beams) linear gain toward (..., 3) directions, in single precision."""
        gain = self.horizontal(directions[..., 1:2])
        gain *= self.vertical(directions[..., 2:]) * to_linear(self.peak_db).astype(np.float32)
        if self.patterns:
            angle, depression = angles_of(directions)
            strongest_dbi = max(pattern.gain_dbi for pattern in self.patterns.values())
            for place, pattern in self.patterns.items():
                gain[..., place] = to_linear(pattern.gain_db(angle, depression) - strongest_dbi)
        return gain + np.float32(self.null_floor)

    def horizontal(self, across: Floats) -> Floats:
        """The horizontal lobes, with a peak of 1, at sines that broadcast against the beams'."""
        offset = (self.sines - across).astype(np.float32)
        offset -= 2 * np.rint(offset / 2)  # beyond ±1 lie the grating lobes
        return _lobe(offset, self.columns.astype(np.float32), self.taper, self.blur)

    def vertical(self, down: Floats) -> Floats:
        """The vertical lobes, likewise."""
        if self.rows.max() <= 1:
            return np.ones((), np.float32)
        offset = (self.tilt_sines - down).astype(np.float32)
        lobe = _lobe(offset, self.rows.astype(np.float32), self.taper, max(self.blur, 0.5))
        return np.where(
            self.rows > 1, lobe + np.float32(_VERTICAL_NULL * (1 - self.taper)), np.float32(1)
        )

    def select(self, places: Ints) -> PlanarArray:
        """The array with its beams in another order."""
        per_beam = ("sines", "columns", "tilt_sines", "rows", "peak_db")
        arrays: dict[str, Any] = {name: getattr(self, name)[places] for name in per_beam}
        patterns = {
            new: self.patterns[old]
            for new, old in enumerate(places.tolist())
            if old in self.patterns
        }
        return replace(self, patterns=patterns, **arrays)


def half_power_product(taper: float) -> float:
    """A main lobe's width between its half-power points, in sine, times its aperture."""
    return 2 * _UNIFORM_HALF_POWER * (1 + _WIDENING * taper)


def angles_of(directions: Floats) -> tuple[Floats, Floats]:
    """Radians counter-clockwise from the boresight, and below the horizon, of (..., 3) vectors."""
    return np.arctan2(directions[..., 1], directions[..., 0]), np.arcsin(
        directions[..., 2].clip(-1, 1)
    )


def directions_of(angle: Floats, depression: Floats) -> Floats:
    """The inverse of `angles_of`."""
    level = np.cos(depression)
    return np.stack(
        np.broadcast_arrays(level * np.cos(angle), level * np.sin(angle), np.sin(depression)), -1
    )


def _lobe(offset: Floats, aperture: Floats, taper: float, blur: float) -> Floats:
    """Power against the offset in sine. Single precision is ample, and several times faster."""
    half_phase = _PI / 2 * offset
    gain = np.zeros((), np.float32)
    if blur < 1:
        amplitude = _dirichlet(half_phase, aperture)
        if taper:
            beside = _dirichlet(half_phase - _PI / aperture, aperture)
            beside += _dirichlet(half_phase + _PI / aperture, aperture)
            amplitude += np.float32(taper / 2) * beside
        gain = np.float32(1 - blur) * amplitude**2
    if blur > 0:
        squared = (aperture * np.sin(half_phase)) ** 2  # (πx)², but periodic like the array
        width2 = np.float32((1 + _WIDENING * taper) ** 2)
        main = np.exp(np.maximum(np.float32(-0.36) / width2 * squared, np.float32(-40)))
        side = np.float32(0.5 * (1 - taper) ** 2 + 0.01) / np.maximum(squared, 25 * width2)
        gain = gain + np.float32(blur) * (main + side)
    return gain


def _dirichlet(half_phase: Floats, aperture: Floats) -> Floats:
    half_phase = np.maximum(np.abs(half_phase), np.float32(1e-9))  # the ratio is 0 / 0 at 0
    return np.sin(aperture * half_phase) / (
        aperture * np.sin(np.minimum(half_phase, np.float32(2)))
    )
