"""An antenna on its mast: the beams, and the pattern that they all share."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from beamrecon.core.arrays import Floats, to_db, to_linear
from beamrecon.core.codebook import Pattern
from beamrecon.core.source import Source
from beamrecon.radio.array import PlanarArray, angles_of, directions_of
from beamrecon.radio.sector import element_db

_SIDE_LOBE = 0.01  # of a beam's peak: about what scattering leaves in its nulls


@dataclass(frozen=True, eq=False)
class Antenna:
    """What the stages after the alignment know of the station.

    Attributes:
        source: Where it stands and faces.
        array: Its beams.
        pattern: The sector's pattern, if the site states one.
    """

    source: Source
    array: PlanarArray
    pattern: Pattern | None = None

    @property
    def sector_is_stated(self) -> bool:
        """Whether a vendor's pattern gives the sector's shape: its own, or those of the beams."""
        return self.pattern is not None or len(self.array.patterns) == len(self.array.sines)

    def sector_db(self, directions: Floats) -> Floats:
        """(...) the gain that the beams share toward (..., 3) directions, at most 0 dB."""
        if len(self.array.patterns) == len(self.array.sines):
            return np.zeros(directions.shape[:-1])
        if self.pattern is None:
            return element_db(*angles_of(directions))
        return self.pattern.gain_db(*angles_of(directions)) - self.pattern.gain_dbi

    def lone_beam_db(self, xy: Floats) -> Floats:
        """(m,) the gain of an antenna of one beam toward (m, 2) points, down to a side lobe's."""
        directions = self.source.direction(xy)
        return self.sector_db(directions) + to_db(self.array.gain(directions)[:, 0] + _SIDE_LOBE)

    def gain(self, azimuth: Floats, depression: Floats) -> Floats:
        """(..., beams) linear gain, at radians from +x toward +y and below the horizon."""
        directions = self.leaving(azimuth, depression)
        return self.array.gain(directions) * to_linear(self.sector_db(directions))[..., None]

    def leaving(self, azimuth: Floats, depression: Floats) -> Floats:
        """(..., 3) the same angles as directions in the antenna's frame."""
        return self.source.from_world(directions_of(azimuth, depression))
