"""The quantity that the paper's methods fit: a level above a floor, or linear power."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from beamrecon.core.arrays import Floats, to_db, to_linear

DOMAINS = ("level", "linear")


def level(power_db: Floats, floor_db: float) -> Floats:
    """max(dB − floor, 0). NaN stays NaN."""
    return np.maximum(power_db - floor_db, 0)


@dataclass(frozen=True)
class Domain:
    """Converts each path's dB to fitted values, and fitted values back to a whole map.

    >>> domain = Domain("level", floor_db=-60)
    >>> domain.encode(np.array([-20.0, -75.0])).tolist()
    [40.0, 0.0]
    >>> domain.decode([np.array([40.0, 0.0]), np.array([0.0, 0.0])]).round(6).tolist()
    [-20.0, -60.0]
    """

    name: str
    floor_db: float

    def encode(self, power_db: Floats) -> Floats:
        """The level, or linear power in units of the floor."""
        if self.name == "level":
            return level(power_db, self.floor_db)
        return to_linear(power_db - self.floor_db)

    def decode(self, paths: Iterable[Floats]) -> Floats:
        """Add the paths' estimates. At or below 0 is no power, and no power at all is the floor."""
        total = np.sum([self._power(values) for values in paths], axis=0)
        return to_db(np.maximum(total, 1)) + self.floor_db

    def _power(self, values: Floats) -> Floats:
        if self.name == "linear":
            return np.maximum(values, 0)
        return to_linear(values) * (values > 0)
