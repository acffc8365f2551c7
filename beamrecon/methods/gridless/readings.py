"""One path's measurements, with what is known of the gaps in them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from beamrecon.core.arrays import Bools, Floats, Ints, evenly
from beamrecon.core.survey import BELOW_FLOOR_DB

_CENSORED_SHARE = 0.3  # of the values: about what lies below a row's side lobes


@dataclass(frozen=True, eq=False)
class Readings:
    """Powers at n locations, each of which has at least one power or bound."""

    xy: Floats  # (n, 2) m
    power_db: Floats  # (n, beams), NaN where missing
    bound_db: Floats  # (n, beams) what a missing beam is known to be below; infinite if nothing

    def __len__(self) -> int:
        return len(self.xy)

    @cached_property
    def known(self) -> Bools:
        """(n, beams) which values were reported."""
        return ~np.isnan(self.power_db)

    @cached_property
    def is_complete(self) -> bool:
        """Whether all were."""
        return bool(self.known.all())

    @cached_property
    def at_most_db(self) -> Floats:
        """(n, beams) each power, or else its bound; a very large number where nothing is known."""
        return np.where(self.known, self.power_db, np.minimum(self.bound_db, 1e4)).astype(
            np.float32
        )

    @cached_property
    def is_censored(self) -> bool:
        """Whether so many beams are known only to be weak that side lobes do not show."""
        return bool(np.isfinite(self.bound_db).mean() > _CENSORED_SHARE)

    def select(self, rows: Ints | slice) -> Readings:
        """The readings at some locations."""
        return Readings(self.xy[rows], self.power_db[rows], self.bound_db[rows])

    def patterned(self) -> Readings:
        """Without the locations where every beam is the same: a floor, or an absent path."""
        rows = np.flatnonzero((np.ptp(self.power_db, axis=1) != 0) & self.known.any(axis=1))
        rows = rows if len(rows) else np.flatnonzero(self.known.any(axis=1))
        return self.select(rows)

    def thinned(self, most: int) -> Readings:
        """At most so many locations, spread evenly over the rows."""
        return self.select(evenly(len(self), most))

    def with_a_power_everywhere(self) -> Readings:
        """With a location that heard nothing taken as just below its bounds."""
        is_deaf = ~self.known.any(axis=1, keepdims=True) & np.isfinite(self.bound_db)
        if not is_deaf.any():
            return self
        return Readings(
            self.xy,
            np.where(is_deaf, self.bound_db - BELOW_FLOOR_DB, self.power_db),
            self.bound_db,
        )

    def completed(self, model_db: Floats) -> Floats:
        """The powers, with the gaps taken from a model but kept within their bounds."""
        return np.where(self.known, self.power_db, np.minimum(model_db, self.bound_db))
