"""Measured beam powers at a set of locations: the one input of every method."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from beamrecon.core.arrays import (
    Bools,
    Floats,
    Ints,
    add_powers,
    any_in_row,
    as_floats,
    average_by_group,
)
from beamrecon.core.codebook import Beam, Codebook
from beamrecon.core.errors import InputError
from beamrecon.core.footprints import Footprints, reaching
from beamrecon.core.frame import LAT_LON, XY, Axes, Frame, as_positions
from beamrecon.core.grid import Grid, grid_points
from beamrecon.core.ledger import Ledger
from beamrecon.core.limits import require_survey_size
from beamrecon.core.messages import Setting, counted
from beamrecon.core.site import Site, require_site
from beamrecon.core.source import Source

DIRECT_PATH_NAMES = ("direct", "los")
TOTAL = "total"
BELOW_FLOOR_DB = 5.0  # powers thin out below a receiver's floor, so most lie close under it


@dataclass(frozen=True, eq=False)
class Survey:
    """Beam powers at n locations. Anything that NumPy turns into an array is accepted.

    Args:
        positions: (n, 2): (lat, lon) in degrees if `geographic`. Otherwise (x, y), in the site's
            `crs` if it has one, or else in local metres.
        power_db: (n, beams) total power. NaN is a beam that was not reported.
        site: The base station.
        beams: (beams,) the user's beam numbers, ascending. By default 0, 1, 2 …
        geographic: Whether positions are in degrees.
        unit: What `power_db` is in, such as dB or dBm.
        paths: (n, beams) power in dB of each separated path, if the survey has them.
        strongest_only: Whether a missing beam is weaker than those reported at its location.
            None leaves it to be recognised from the pattern of missing values.
        notes: What a reader left out or assumed, in sentences for the user.
        bound_db: (n, beams) what each beam that was not heard is known to be weaker than, and NaN
            elsewhere. None if every gap is merely unknown.
        cleaned: Whether floors, wild values and stray fixes have been dealt with already. If
            not, `fit` deals with them, so True keeps the values exactly as they are.
        ledger: What became of each row, if a reader made the survey.

    Raises:
        InputError: If the arrays do not fit each other or the site.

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
    bound_db: Floats | None = None
    cleaned: bool = False
    ledger: Ledger | None = None

    def __post_init__(self) -> None:
        if self.site is None:
            object.__setattr__(self, "site", Site())
        positions = as_positions(self.positions, self._axes)
        power = as_floats(self.power_db, "power_db")
        if power.ndim != 2 or len(power) != len(positions):
            raise InputError(
                f"power_db must be shaped ({len(positions)} locations, beams), not {power.shape}."
            )
        require_survey_size(len(power), power.shape[1], max(len(self.paths), 1))
        paths = {name: as_floats(path, f"Path {name}") for name, path in self.paths.items()}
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
        object.__setattr__(self, "bound_db", self._checked_bounds())
        self._check_site()

    @property
    def _axes(self) -> Axes:
        return LAT_LON if self.geographic else XY

    def _checked_bounds(self) -> Floats | None:
        """The bounds of the values that are missing from some path, or None if there are none."""
        if self.bound_db is None:
            return None
        bounds = as_floats(self.bound_db, "bound_db")
        try:
            bounds = np.broadcast_to(bounds, self.power_db.shape)
        except ValueError:
            raise InputError(
                f"bound_db must be shaped like power_db, {self.power_db.shape}."
            ) from None
        missing = np.any([np.isnan(path) for path in self.path_powers.values()], axis=0)
        bounded = missing & np.isfinite(bounds)
        return np.where(bounded, bounds, np.nan) if bounded.any() else None

    def _check_site(self) -> None:
        site = require_site(self.site)
        if site.beam_angles_deg is not None and len(site.beam_angles_deg) != len(self.beams):
            raise InputError(
                f"Found {counted(len(self.beams), 'beam')} in the survey, but "
                f"{len(site.beam_angles_deg)} in the site's beam_angles_deg."
            )
        if site.codebook is not None:
            listed, surveyed = set(site.codebook.numbers), set(self.beams.tolist())
            # Each may lack some of the other's beams, but both at once is another numbering.
            if listed - surveyed and surveyed - listed:
                raise InputError(
                    f"The survey has beam {min(surveyed - listed)}, which the site's table lacks, "
                    f"and lacks its beam {min(listed - surveyed)}. Number them alike."
                )
        if (site.x is not None or site.lat is not None) and self.station is None:
            ours = " and ".join(self._axes)
            theirs = " and ".join(XY if self.geographic else LAT_LON)
            raise InputError(
                f"The survey has {ours}, but the site has {theirs}. Give it {ours}, or say what "
                "x and y are with ",
                Setting("crs"),
                ".",
            )

    @classmethod
    def of_paths(cls, positions: Floats, paths: Mapping[str, Floats], **rest: Any) -> Survey:
        """A survey of separated paths, whose total is their sum.

        Args:
            positions: (n, 2).
            paths: (n, beams) power in dB under each path's name.
            rest: Any other argument of `Survey`.

        Returns:
            The survey.

        >>> paths = dict.fromkeys(["direct", "wall"], np.array([[-60.0]]))
        >>> Survey.of_paths([[0, 0]], paths).power_db.round().tolist()
        [[-57.0]]
        """
        return cls(positions, add_powers(paths.values()), paths=paths, **rest)

    def __len__(self) -> int:
        return len(self.positions)

    @cached_property
    def frame(self) -> Frame:
        """How the positions become local metres."""
        return Frame.around(self.site, self.positions, self._axes)

    @cached_property
    def xy(self) -> Floats:
        """(n, 2) positions in local metres."""
        return self.frame.to_metres(self.positions)

    @property
    def station(self) -> Floats | None:
        """(2,) the station in local metres, or None if the site does not place it."""
        return self.frame.station(self.site)

    @property
    def area(self) -> tuple[float, ...]:
        """(x_min, x_max, y_min, y_max) in local metres: the site's, or else the survey's bounds."""
        return _bounds(self.xy if self.site.area is None else self._area_corners())

    @cached_property
    def footprints(self) -> Footprints | None:
        """The site's buildings that matter to the survey, in local metres.

        Raises:
            InputError: If they lie elsewhere, or are too many.
        """
        return None if self.site.buildings is None else self.site.buildings.around(self)

    def indoors(self, xy: Floats) -> Bools:
        """Which points are inside a building, rather than beside it or above its roof.

        Args:
            xy: (m, 2) local metres, at the receiver's height.

        Returns:
            (m,) all false if the site has no buildings.

        >>> import shapely
        >>> house = Footprints.of([shapely.box(0, 0, 10, 10)], [15])
        >>> for height in (1.5, 20):
        ...     site = Site(buildings=house, receiver_height=height)
        ...     print(Survey([[20, 5]], [[-70]], site).indoors(np.array([[5, 5]])))
        [ True]
        [False]
        """
        if self.footprints is None:
            return np.zeros(len(xy), bool)
        return reaching(self.footprints, self.site.receiver_height).contains(xy)

    def grid(self, resolution: float | None = None) -> Grid:
        """The grid over the site's area, or else over the survey's bounds.

        Args:
            resolution: A pixel's width in metres. By default, 100 to 250 fit the longer side.

        Returns:
            The grid, in the survey's kind of position.

        Raises:
            InputError: If the resolution is not positive, or the map would be too large.

        >>> survey = Survey([[0, 0], [20, 10]], [[-60], [-70]])
        >>> survey.grid(5).shape
        (3, 5)
        """
        outline = self.positions
        if self.site.area is not None:
            outline = self.frame.from_metres(self._area_corners())
        return Grid.covering(outline, self.frame, resolution, len(self.beams))

    def with_fixed_area(self) -> Survey:
        """State the area in the site, so that any part of the survey keeps that area.

        Returns:
            The survey with its site's `area` set.

        >>> survey = Survey([[0, 0], [20, 10]], [[-60], [-70]])
        >>> survey.with_fixed_area().select([0]).area
        (0.0, 20.0, 0.0, 10.0)
        """
        if self.site.area is not None:
            return self
        in_site = self.xy
        if self.site.crs is not None:
            in_site = self.frame.with_axes(XY, self.site).from_metres(self.xy)
        return replace(self, site=replace(self.site, area=_bounds(in_site)))

    def _area_corners(self) -> Floats:
        """(4, 2) the corners of the site's area in local metres."""
        corners = grid_points(*np.reshape(np.asarray(self.site.area), (2, 2)))
        if self.site.crs is None:
            return corners
        return self.frame.with_axes(XY, self.site).to_metres(corners)

    @property
    def path_powers(self) -> Mapping[str, Floats]:
        """The separated paths, or else the total as the only path."""
        return self.paths or {TOTAL: self.power_db}

    @cached_property
    def codebook(self) -> Codebook:
        """What the site states of each of the survey's beams."""
        numbers = self.beams.tolist()
        stated = (self.site.codebook or Codebook([Beam(numbers[0])])).of(numbers)
        if self.site.beam_angles_deg is None:
            return stated
        # A row of elements cannot tell a beam behind it from its mirror image in front.
        angles = np.degrees(np.arcsin(np.sin(np.radians(self.site.beam_angles_deg)))).round(9)
        beams = [
            replace(beam, angle_deg=angle) if beam.angle_deg is None else beam
            for beam, angle in zip(stated.beams, angles, strict=True)
        ]
        return replace(stated, beams=beams)

    def source(self, path: str = TOTAL) -> Source:
        """Where a path comes from. A missing boresight is taken as +x.

        Args:
            path: The name of a separated path. By default, the station itself.

        Returns:
            The array or its mirror image, in local metres.

        Raises:
            InputError: If the site does not place the station, or the path's mirror station.

        >>> Survey([[0, 0]], [[-60]], Site(x=3, y=4)).source().position.tolist()
        [3.0, 4.0]
        """
        if (position := self.station) is None:
            keys = " and ".join(self._axes)
            raise InputError(f"This method needs the station's position: give the site {keys}.")
        station = Source.facing(position, self.site.facing_deg or 0.0, self.site.height or 0.0)
        station = replace(station, downtilt=np.radians(self.site.downtilt_deg or 0.0))
        if path in self.site.sources:
            return station.mirrored_to(self.frame.to_metres(self.site.sources[path]))
        if path.lower() in (TOTAL, *DIRECT_PATH_NAMES):
            return station
        raise InputError(f"This method needs the source of path '{path}' in the site's sources.")

    def select(self, rows: Ints | Bools) -> Survey:
        """The survey at some of its locations.

        Args:
            rows: Their numbers, or an (n,) mask.

        Returns:
            A new survey with the same site and beams.

        Raises:
            InputError: If no measurement is left.

        >>> survey = Survey([[0, 0], [20, 10]], [[-60], [-70]])
        >>> survey.select(survey.xy[:, 0] > 5).power_db.tolist()
        [[-70.0]]
        """
        return replace(
            self,
            positions=self.positions[rows],
            power_db=self.power_db[rows],
            paths={name: path[rows] for name, path in self.paths.items()},
            bound_db=None if self.bound_db is None else self.bound_db[rows],
        )

    def merged(self) -> Survey:
        """Average the repeats in dB, and drop the empty rows.

        Returns:
            A new survey with one row a location, sorted by position.

        >>> Survey([[1, 2], [1, 2]], [[-60], [-70]]).merged().power_db.tolist()
        [[-65.0]]
        """
        informative = any_in_row(~np.isnan(self.power_db))
        if self.bound_db is not None:
            informative |= any_in_row(~np.isnan(self.bound_db))
        kept = self if informative.all() else self.select(informative)
        positions, location = distinct_positions(kept.positions)

        def average(power: Floats) -> Floats:
            return average_by_group(power, location, len(positions))

        return replace(
            self,
            positions=positions,
            power_db=average(kept.power_db),
            paths={name: average(path) for name, path in kept.paths.items()},
            bound_db=None if kept.bound_db is None else average(kept.bound_db),
        )


def distinct_positions(positions: Floats) -> tuple[Floats, Ints]:
    """The sorted distinct rows of (n, 2) positions, and (n,) each one's place among them."""
    # Complex numbers sort by one coordinate and then the other, much faster than rows do.
    distinct, place = np.unique(positions[:, 0] + 1j * positions[:, 1], return_inverse=True)
    return np.column_stack([distinct.real, distinct.imag]), place


def _bounds(xy: Floats) -> tuple[float, ...]:
    return tuple(np.stack([xy.min(axis=0), xy.max(axis=0)]).T.ravel().tolist())
