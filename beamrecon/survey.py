"""Measured beam powers at a set of locations: the one input of every method."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from beamrecon.arrays import Bools, Floats, Ints, add_powers
from beamrecon.errors import InputError
from beamrecon.geometry import Frame, Source
from beamrecon.limits import require_survey_size
from beamrecon.site import Site, require_site

DIRECT_PATH_NAMES = ("direct", "los")
TOTAL = "total"


@dataclass(frozen=True, eq=False)
class Survey:
    """Beam powers at n locations. Anything that NumPy turns into an array is accepted.

    Attributes:
        positions: (n, 2): (x, y) in metres, or (lat, lon) in degrees if `geographic`.
        power_db: (n, beams) total power. NaN is a beam that was not reported.
        site: The base station.
        beams: (beams,) the user's beam numbers, ascending. By default 0, 1, 2 …
        geographic: Whether positions are in degrees.
        unit: What `power_db` is in, such as dB or dBm.
        paths: (n, beams) power in dB of each separated path, if the survey has them.
        strongest_only: Whether a missing beam is weaker than those reported at its location.
            None leaves it to be recognised from the pattern of missing values.
        notes: What a reader left out or assumed, in sentences for the user.

    >>> Survey([[0, 1], [3, 4]], [[-70, -80], [-75, np.nan]]).beams.tolist()
    [0, 1]
    """

    positions: Floats
    power_db: Floats
    site: Site = field(default_factory=Site)
    beams: Ints = field(default_factory=lambda: np.zeros(0, int))
    geographic: bool = False
    unit: str = "dB"
    paths: Mapping[str, Floats] = field(default_factory=dict)
    strongest_only: bool | None = None
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.site is None:
            object.__setattr__(self, "site", Site())
        positions = as_positions(self.positions, self.geographic)
        power = _as_floats(self.power_db, "power_db")
        if power.ndim != 2 or len(power) != len(positions):
            raise InputError(
                f"power_db must be shaped ({len(positions)} locations, beams), not {power.shape}."
            )
        require_survey_size(len(power), power.shape[1], max(len(self.paths), 1))
        paths = {name: _as_floats(path, f"Path {name}") for name, path in self.paths.items()}
        if any(path.shape != power.shape for path in paths.values()):
            raise InputError(f"Every path must be shaped like power_db, {power.shape}.")
        if any(np.isinf(values).any() for values in (power, *paths.values())):
            raise InputError("The survey holds infinite powers. Use NaN for a missing beam.")
        if np.isnan(power).all():
            raise InputError("The survey holds no measurement.")
        paths = {name: path for name, path in paths.items() if not np.isnan(path).all()}
        beams = np.asarray(self.beams, int) if len(self.beams) else np.arange(power.shape[1])
        if beams.shape != power.shape[1:] or (np.diff(beams) <= 0).any():
            raise InputError(f"beams must be {power.shape[1]} ascending numbers, one a column.")
        checked = {"positions": positions, "power_db": power, "beams": beams, "paths": paths}
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        self._check_site()

    def _check_site(self) -> None:
        angles = require_site(self.site).beam_angles_deg
        if angles is not None and len(angles) != len(self.beams):
            raise InputError(
                f"There are {len(self.beams)} beams in the survey, but {len(angles)} in the "
                "site's beam_angles_deg."
            )
        if not self.site.position(self.geographic) and self.site.position(not self.geographic):
            ours, theirs = (position_keys(g) for g in (self.geographic, not self.geographic))
            raise InputError(f"The survey has {ours}, but the site has {theirs}. Give it {ours}.")

    @classmethod
    def of_paths(cls, positions: Floats, paths: Mapping[str, Floats], **rest: Any) -> Survey:
        """A survey of separated paths, whose total is their sum."""
        return cls(positions, add_powers(paths.values()), paths=paths, **rest)

    def __len__(self) -> int:
        return len(self.positions)

    @cached_property
    def frame(self) -> Frame:
        """Local metres; for degrees, around the station or else a location of the survey."""
        if not self.geographic:
            return Frame()
        lat, lon = np.quantile(self.positions, 0.5, axis=0, method="lower")
        return Frame(self.site.position(geographic=True) or (float(lat), float(lon)))

    @cached_property
    def xy(self) -> Floats:
        """(n, 2) positions in metres."""
        return self.frame.to_metres(self.positions)

    @property
    def area(self) -> tuple[float, ...]:
        """(x_min, x_max, y_min, y_max) in metres: the site's, or else the survey's bounds."""
        if self.site.area is not None:
            return tuple(self.site.area)
        return tuple(np.stack([self.xy.min(axis=0), self.xy.max(axis=0)]).T.ravel().tolist())

    @property
    def path_powers(self) -> Mapping[str, Floats]:
        """The separated paths, or else the total as the only path."""
        return self.paths or {TOTAL: self.power_db}

    def source(self, path: str = TOTAL) -> Source:
        """Where a path comes from, in metres. A missing boresight is taken as +x."""
        position = self.site.position(self.geographic)
        if position is None:
            keys = position_keys(self.geographic)
            raise InputError(f"This method needs the station's position: give the site {keys}.")
        station = Source.facing(
            self.frame.to_metres(np.array(position)),
            self.site.facing_deg or 0.0,
            self.site.height or 0.0,
        )
        if path in self.site.sources:
            return station.mirrored_to(self.frame.to_metres(np.array(self.site.sources[path])))
        if path.lower() in (TOTAL, *DIRECT_PATH_NAMES):
            return station
        raise InputError(f"This method needs the source of path '{path}' in the site's sources.")

    def select(self, rows: Ints | Bools) -> Survey:
        """The survey at some of its locations."""
        paths = {name: path[rows] for name, path in self.paths.items()}
        return replace(
            self, positions=self.positions[rows], power_db=self.power_db[rows], paths=paths
        )

    def merged(self) -> Survey:
        """One row a location, sorted, with repeats averaged in dB and empty rows dropped."""
        kept = self.select(np.flatnonzero(~np.isnan(self.power_db).all(axis=1)))
        positions, location = np.unique(kept.positions, axis=0, return_inverse=True)

        def average(power: Floats) -> Floats:
            return average_by_group(power, location.ravel(), len(positions))

        paths = {name: average(path) for name, path in kept.paths.items()}
        return replace(self, positions=positions, power_db=average(kept.power_db), paths=paths)


def average_by_group(values: Floats, group: Ints, groups: int) -> Floats:
    """(groups, columns) means of the rows of `values`, skipping NaN; NaN where there is none."""
    known = ~np.isnan(values)
    total, count = np.zeros((2, groups, values.shape[1]))
    np.add.at(total, group, np.where(known, values, 0))
    np.add.at(count, group, known.astype(float))
    return np.divide(total, count, out=np.full_like(total, np.nan), where=count > 0)


def as_positions(values: ArrayLike, geographic: bool) -> Floats:
    """(n, 2) finite positions, or an error that says what is wrong with them."""
    positions = np.atleast_2d(_as_floats(values, "Positions"))
    if positions.shape[1:] != (2,) or len(positions) == 0:
        raise InputError(f"Positions must be shaped (n, 2), not {positions.shape}.")
    if not np.isfinite(positions).all():
        raise InputError("Positions must be finite numbers.")
    if geographic and (np.abs(positions) > (90, 360)).any():
        raise InputError("Positions must be (lat, lon) in degrees, with latitude within ±90.")
    return positions


def _as_floats(values: ArrayLike, name: str) -> Floats:
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers ({error}).") from None


def position_keys(geographic: bool) -> str:
    """The names of a position's two values, for a message."""
    return "lat and lon" if geographic else "x and y"
