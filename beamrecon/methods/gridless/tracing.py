"""Footprints as the sectors of one mast see them: traced once, and fitted to all of their beams."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from beamrecon.core.arrays import Floats, to_linear
from beamrecon.core.footprints import Footprints
from beamrecon.core.messages import Message, Setting
from beamrecon.methods.footprint_model import FootprintModel
from beamrecon.methods.gridless.sector import Sector

_USUAL_HEIGHT = 20.0  # m above the receiver, for a mast whose site gives none
_NOTABLE_SHIFT = 2.0  # m

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Traced:
    """What the footprints say of one sector at m points.

    Attributes:
        power_db: (m, beams), like the sector's readings.
        shares: (m, 2) of the power that is direct, and that is reflected.
        doubt_db: (m,) the deviation of the level between plausible versions of the town.
    """

    power_db: Floats
    shares: Floats
    doubt_db: Floats

    def select(self, rows: np.ndarray) -> Traced:
        """At some of the points."""
        return Traced(self.power_db[rows], self.shares[rows], self.doubt_db[rows])


class Tracing:
    """Fits on creation, to sectors that have the same mast and the same locations.

    Attributes:
        sectors: The same, with their beams learned again along the traced paths.
        held_out: For each, the prediction at every surveyed location as if it were left out.
        notes: What was assumed or found, in sentences for the user.
    """

    def __init__(self, footprints: Footprints, sectors: Sequence[Sector]) -> None:
        self.sectors, self.notes = list(sectors), list[str]()
        self._gains_db = np.zeros(len(sectors))
        source, xy = sectors[0].learned.antenna.source, sectors[0].readings.xy
        if not source.height:
            source = replace(source, height=_USUAL_HEIGHT)
            self.notes.append(
                Message(
                    f"Traced from a guessed {_USUAL_HEIGHT:.0f} m up. Give ", Setting("height"), "."
                )
            )
        power_db = np.hstack([s.readings.power_db + s.offset_db for s in sectors])
        bound_db = np.hstack([s.readings.ceiling_db + s.offset_db for s in sectors])
        # Powers are traced below the first sector's strongest, whatever their unit.
        self._offset_db = sectors[0].offset_db
        _log.debug("tracing the footprints")
        self._model = FootprintModel(
            footprints,
            source,
            self._gain,
            xy,
            power_db - self._offset_db,
            bound_db - self._offset_db,
        )
        self._refit()
        traced_db, features = self._model.predict(xy)
        self.held_out = self._split(traced_db + self._model.held_out_change_db, features)
        if np.hypot(*(shift := self._model.geometry.shift)) > _NOTABLE_SHIFT:
            east = f"{abs(shift[0]):.0f} m {'east' if shift[0] > 0 else 'west'}"
            north = f"{abs(shift[1]):.0f} m {'north' if shift[1] > 0 else 'south'}"
            self.notes.append(f"The footprints fit best {east} and {north} of their stated place.")

    def at(self, xy: Floats) -> list[Traced]:
        """For each sector, the prediction at (m, 2) points."""
        return self._split(*self._model.predict(xy))

    def _refit(self) -> None:
        """With each sector's beams as the traced paths show them, and with its own power."""
        before = self.sectors[0].learned.antenna
        self.sectors = [
            replace(sector, learned=sector.learned.along(self._model.strongest_paths))
            for sector in self.sectors
        ]
        if len(self.sectors) > 1:
            some = slice(None, None, len(self.sectors[0].readings) // 500 + 1)
            traced = self.at(self.sectors[0].readings.xy[some])
            for place, (sector, own) in enumerate(zip(self.sectors, traced, strict=True)):
                excess_db = (sector.readings.power_db[some] - own.power_db).ravel()
                self._gains_db[place] = np.nanmedian(np.append(excess_db, 0))
        elif self.sectors[0].learned.antenna is before:
            return
        self._model = self._model.with_gain(self._gain)

    def _gain(self, azimuth: Floats, depression: Floats) -> Floats:
        gains = [
            sector.learned.antenna.gain(azimuth, depression) * factor
            for sector, factor in zip(self.sectors, to_linear(self._gains_db), strict=True)
        ]
        return np.concatenate(gains, axis=-1)

    def _split(self, power_db: Floats, features: Floats) -> list[Traced]:
        ends = np.cumsum([len(sector.columns) for sector in self.sectors])[:-1]
        return [
            Traced(own_db + self._offset_db - sector.offset_db, features[:, 1:3], features[:, 3])
            for sector, own_db in zip(self.sectors, np.hsplit(power_db, ends), strict=True)
        ]
