"""One path's measurements, with what is known of the gaps in them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from beamrecon.core.arrays import Bools, Floats, Ints, evenly


@dataclass(frozen=True, eq=False)
class Readings:
    """Powers at n locations, each of which reports at least one beam."""

    xy: Floats  # (n, 2) m
    power_db: Floats  # (n, beams), NaN where missing
    ceiling_db: Floats  # (n, beams) what a missing beam is known to be below; infinite if nothing

    def __len__(self) -> int:
        return len(self.xy)

    @cached_property
    def known(self) -> Bools:
        """(n, beams) which values were reported."""
        return ~np.isnan(self.power_db)

    @property
    def censored(self) -> bool:
        """Whether so many beams are known only to be weak that side lobes do not show."""
        return bool(np.isfinite(self.ceiling_db).mean() > 0.3)

    def select(self, rows: Ints | slice) -> Readings:
        """The readings at some locations."""
        return Readings(self.xy[rows], self.power_db[rows], self.ceiling_db[rows])

    def patterned(self) -> Readings:
        """Without the locations where every beam is the same: a floor, or an absent path."""
        rows = np.flatnonzero(np.ptp(self.power_db, axis=1) != 0)
        return self.select(rows) if len(rows) else self

    def thinned(self, most: int) -> Readings:
        """At most so many locations, spread evenly over the rows."""
        return self.select(evenly(len(self), most))

    def completed(self, model_db: Floats) -> Floats:
        """The powers, with beams known to be weak taken from a model. Other gaps stay."""
        return np.where(
            np.isinf(self.ceiling_db), self.power_db, np.minimum(model_db, self.ceiling_db)
        )

    def residual(self, model_db: Floats) -> Floats:
        """Measured less modelled dB. A missing beam counts only above its ceiling."""
        return np.where(
            self.known, self.power_db - model_db, np.minimum(self.ceiling_db - model_db, 0)
        )
