"""A log's strongest readings, averaged for each cell in small squares."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from beamrecon.core.arrays import Floats, Ints, least_rows, weighted_means
from beamrecon.core.network_survey import NetworkSurvey
from beamrecon.numerics.tiles import square_of

_PLACE_M = 20.0  # about shadowing's shortest range, and a few times a phone's error of position
_FEWEST_ACROSS = 50  # places over a small log


@dataclass(frozen=True, eq=False)
class Places:
    """An entry for each cell that served in each square. Arrays have k entries.

    Attributes:
        size_m: A square's side.
        of_location: (n,) the square of each of the log's locations.
        place, cell: The entry's square, and its place among the log's cells.
        xy: (k, 2) its mean position, in metres.
        rows: How many rows of the log it stands for.
        power_db, sinr_db, rsrq_db: Their means. The last two are NaN where the log has none.
    """

    size_m: float
    of_location: Ints
    place: Ints
    cell: Ints
    xy: Floats
    rows: Floats
    power_db: Floats
    sinr_db: Floats
    rsrq_db: Floats

    @classmethod
    def of(cls, log: NetworkSurvey, all_served: bool) -> Places:
        """Only each location's strongest cell counts, unless `all_served` as a phone's did."""
        xy = log.strongest.xy
        size_m, square = _squares(xy)
        if all_served:
            used = _strongest_beams(log)
        else:
            used = np.flatnonzero(log.power_db == log.strongest.power_db[log.location, 0])
        keys = square[log.location[used]] * len(log.cells) + log.cell[used]
        keys, entry = np.unique(keys, return_inverse=True)
        rows = np.ones(len(used)) if log.rows is None else log.rows[used]

        def mean(values: Floats | None) -> Floats:
            known = np.full(len(used), np.nan) if values is None else values[used]
            return weighted_means(known, entry, rows)

        return cls(
            size_m,
            square,
            *np.divmod(keys, len(log.cells)),
            np.column_stack([mean(column) for column in xy[log.location].T]),
            np.bincount(entry, rows).astype(float),
            *map(mean, (log.power_db, log.sinr_db, log.rsrq_db)),
        )

    def as_if_alone(self, values_db: Floats) -> Floats:
        """(k,) values, less what goes with serving only a small share of a square's rows.

        Such a cell is weaker than the square's mean, and would otherwise count as much.
        """
        rows = np.where(np.isnan(values_db), 0, self.rows)
        share = rows / np.maximum(np.bincount(self.place, rows), 1)[self.place]
        more, over_db = (
            np.nan_to_num(own - weighted_means(own, self.place, rows)[self.place]) * (rows > 0)
            for own in (share, values_db)
        )
        return values_db - more * (more @ over_db) / (more @ more + 1)


def _squares(xy: Floats) -> tuple[float, Ints]:
    """A place's side in metres, and the (n,) place of each of (n, 2) locations."""
    size_m = float(np.clip(np.ptp(xy, axis=0).max() / _FEWEST_ACROSS, 1e-3, _PLACE_M))
    return size_m, square_of(xy, size_m)[1]


def _strongest_beams(log: NetworkSurvey) -> Ints:
    """The readings that are their cell's strongest at their location, in the log's order."""
    return np.sort(least_rows(-log.power_db, log.location * len(log.cells) + log.cell))


def as_served(log: NetworkSurvey) -> NetworkSurvey:
    """The mean of each place's rows, whichever cell served: what a phone's map estimates."""
    used = _strongest_beams(log)
    as_one = replace(
        log,
        location=log.location[used],
        cell=0 * used,
        beam=0 * used,
        power_db=log.power_db[used],
        **{name: values[used] for name, values in log._extras.items()},
    )
    return as_one.merged(_squares(log.strongest.xy)[1])
