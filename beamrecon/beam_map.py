"""A reconstructed map, with the geometry and units that make it readable."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from beamrecon.arrays import Floats, Ints
from beamrecon.site import Site


@dataclass(frozen=True, eq=False)
class BeamMap:
    """Every beam's power at m points.

    All positions are (x, y) in metres, or (lat, lon) in degrees if `geographic`.

    Attributes:
        positions: (m, 2). On a grid, row by row from the south-west corner, east fastest.
        power_db: (m, beams).
        beams: (beams,) the survey's beam numbers.
        site: The base station.
        geographic: Whether positions are in degrees.
        unit: What `power_db` is in, such as dB or dBm.
        method: The estimator's name.
        shape: (rows, columns) if the points are a grid.
        std_db: (m, beams) standard deviation of each value, if the method gives one.
        samples: (n, 2) the surveyed locations.
        walls: (k, 2, 2) the two ends of each reflecting wall that the method found.
        truth_db: (m, beams) the true map, for a simulated scene.
    """

    positions: Floats
    power_db: Floats
    beams: Ints
    site: Site = field(default_factory=Site)
    geographic: bool = False
    unit: str = "dB"
    method: str = ""
    shape: tuple[int, int] | None = None
    std_db: Floats | None = None
    samples: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    walls: Floats = field(default_factory=lambda: np.zeros((0, 2, 2)))
    truth_db: Floats | None = None

    @property
    def best_beam(self) -> Ints:
        """(m,) the number of the strongest beam at each point."""
        return self.beams[self.power_db.argmax(axis=1)]


def grid_points(x: Floats, y: Floats) -> Floats:
    """(len(y) × len(x), 2) points of a grid, x fastest."""
    return np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
