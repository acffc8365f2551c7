"""Generated sites with antennas like deployed ones, whose whole map is known."""

from dataclasses import dataclass

import numpy as np

from beamrecon.core.site import RECEIVER_HEIGHT_M, Site
from beamrecon.core.survey import Survey
from beamrecon.simulation.panels import BeamRow, Panel
from beamrecon.simulation.streets import Streets

_TRANSMIT_DBM, _FLOOR_DBM = 15.0, -110.0


@dataclass(frozen=True)
class GeneratedSite:
    """A panel on a mast at (x, y, height above the ground), in the streets of a seed."""

    panel: Panel
    mast: tuple[float, float, float]
    seed: int
    size: float = 240.0

    @property
    def streets(self) -> Streets:
        """Its buildings."""
        return Streets.generate(self.seed, self.size)

    def whole_map(self, pixels_across: int = 70, rays: int = 1_000_000) -> Survey:
        """Every covered pixel's true powers. The site gives the mast, and nothing of the beams."""
        trace = self.streets.trace(self.mast, self.size / pixels_across, rays, self.seed)
        power_db = np.maximum(trace.power_db(self.panel) + _TRANSMIT_DBM, _FLOOR_DBM)
        covered = power_db.max(axis=1) > _FLOOR_DBM + 5
        x, y, height = self.mast
        site = Site(
            x=x, y=y, height=height - RECEIVER_HEIGHT_M, boresight_deg=self.panel.boresight_deg
        )
        return Survey(trace.xy[covered], power_db[covered], site, unit="dBm", cleaned=True)


def _site(
    seed: int, height: float, size: float, taper_db: float, flaw_deg: float, *rows: tuple
) -> GeneratedSite:
    """The mast stands off the middle of the open square, and faces across it."""
    boresight_deg = float(np.random.default_rng(seed).integers(360))
    x, y = (
        -0.08
        * size
        * np.array([np.cos(np.radians(boresight_deg)), np.sin(np.radians(boresight_deg))])
    )
    panel = Panel([BeamRow(*row) for row in rows], boresight_deg, taper_db, flaw_deg, seed)
    return GeneratedSite(panel, (round(float(x), 1), round(float(y), 1), height), seed, size)


# Each is named after its rows of beams. Tuning and tests may use the first set, never the second.
TUNING_SITES = {
    "1": _site(101, 28, 400, 6, 5, (1, 0, 8, 1, 6)),
    "4+4": _site(102, 28, 400, 3, 10, (4, 55, 5, 4, 8), (4, 55, 13, 4, 8)),
    "6+2": _site(103, 20, 300, 6, 10, (6, 55, 6, 8, 6), (2, 50, 20, 2, 4)),
    "24+12+4": _site(
        104, 10, 200, 10, 12, (24, 58, 4, 24, 8), (12, 58, 13, 12, 6), (4, 55, 28, 4, 3)
    ),
    "16": _site(105, 7, 200, 0, 20, (16, 55, 3, 12, 2)),
    "5+3": _site(2, 30, 500, 5, 8, (5, 55, 4, 6, 8), (3, 50, 12, 3, 6)),
    "3+3+2": _site(3, 22, 300, 8, 15, (3, 50, 4, 4, 8), (3, 50, 12, 4, 8), (2, 45, 24, 2, 4)),
    "20+7": _site(5, 8, 160, 4, 15, (20, 60, 5, 16, 4), (7, 55, 22, 6, 3)),
}
HELD_OUT_SITES = {
    "2": _site(1, 25, 400, 3, 10, (2, 50, 8, 2, 8)),
    "4+3": _site(6, 32, 450, 4, 12, (4, 52, 5, 5, 8), (3, 48, 14, 4, 6)),
    "4+2+2": _site(7, 24, 320, 7, 10, (4, 54, 3, 5, 8), (2, 45, 11, 3, 8), (2, 45, 22, 2, 4)),
    "16×4": _site(4, 14, 200, 8, 8, *((16, 56, tilt, 16, 8) for tilt in (3, 10, 17, 25))),
    "18+9": _site(8, 9, 180, 6, 12, (18, 58, 4, 14, 4), (9, 55, 19, 8, 4)),
}
