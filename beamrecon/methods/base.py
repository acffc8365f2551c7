"""The contract that every estimator keeps."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from functools import partial
from os import PathLike
from typing import Any, ClassVar, TypeVar

import numpy as np

from beamrecon.cleaning import clean_survey
from beamrecon.core.arrays import Bools, Floats, Ints, chunks, evenly
from beamrecon.core.beam_map import BeamMap
from beamrecon.core.cell import Cell
from beamrecon.core.conversion import as_points, as_survey, forecast_of
from beamrecon.core.errors import InputError, require_number
from beamrecon.core.finding import Finding, converted
from beamrecon.core.footprints import credits_for, outlines_in
from beamrecon.core.frame import LAT_LON, Points
from beamrecon.core.limits import require_map_size
from beamrecon.core.route import of_one_cell
from beamrecon.core.site import Site, require_site
from beamrecon.core.survey import BELOW_FLOOR_DB, Survey
from beamrecon.core.threads import each, kept, sharing_cores, together
from beamrecon.methods.best_power import Beams, BestPower
from beamrecon.methods.default_grid import MapGrid, wanted_points
from beamrecon.methods.failures import numerical_failures, require_finite
from beamrecon.methods.locating.posterior import MastPosterior
from beamrecon.methods.missing import fill_absent_paths, reports_strongest, upper_bounds
from beamrecon.methods.scikit_learn import Regressor, columns_like, require_fitted
from beamrecon.methods.stops import merge_stops
from beamrecon.numerics.extent import Extent

Self = TypeVar("Self", bound="Estimator")
Progress = Callable[[int, int], object]  # points done, points in all

_VALUES_AT_ONCE = 2**21  # of a map, which bounds the memory
_POINTS_AT_ONCE = 2**12  # for one thread, whose arrays then stay in the processor's cache
_BEST_POWER_LOCATIONS = 150  # more add only detail that one cell's own beams have already


class Estimator(Regressor, ABC):
    """Learns a beam map from a survey. A subclass implements `_fit` and `_predict`.

    Points are arrays of (x, y) or (lat, lon), like the survey, or DataFrames with such columns.
    It has a scikit-learn regressor's interface, so `clone` and `GridSearchCV` take it.

    Attributes:
        survey: After `fit`, the cleaned survey with one row a location.
        notes: After `fit`, what the method assumed or found, in sentences for the user.
        learned_site: After `fit`, the site with the antenna that the method learned, if it does.
        noise_db: After `fit`, the measurement noise that its standard deviations leave out.

    >>> class Mean(Estimator):
    ...     name = "mean"
    ...     def _fit(self, survey):
    ...         self._mean_db = np.nanmean(survey.power_db, axis=0)
    ...     def _predict(self, xy):
    ...         return np.tile(self._mean_db, (len(xy), 1))
    >>> Mean().fit([[0, 0], [9, 0], [0, 9]], [-60, -70, -80]).predict([[5, 5]]).tolist()
    [-70.0]
    """

    name: ClassVar[str]
    gives_std: ClassVar[bool] = False
    locates_masts: ClassVar[bool] = False  # in a network, those that no table places
    survey: Survey
    notes: list[str]
    learned_site: Site | None = None
    noise_db: float = 0.0
    _columns: Any = slice(None)  # of a map's powers, as `predict` returns them

    @property
    def min_locations(self) -> int:
        """The smallest survey that this method can fit."""
        return 3

    @property
    def traces_footprints(self) -> bool:
        """Whether the site's buildings can go into the fit, rather than only be drawn."""
        return False

    def fit(self: Self, survey: Any, y: Any = None, site: Site | None = None) -> Self:
        """Learn from a survey, as `fit(survey)`, `fit(survey, site)` or `fit(X, y, site=site)`.

        Args:
            survey: A `Survey`, a DataFrame or a pair (positions, powers). With `y`, it is the
                (n, 2) positions alone.
            y: (n, beams) powers in dB, or (n,) for one beam, as an array or a DataFrame.
            site: The base station, in place of the survey's own.

        Returns:
            The estimator itself.

        Raises:
            InputError: If the survey cannot be read, is too small, or lacks a value of the site
                that the method needs.

        >>> from beamrecon import Knn, Scene, simulate
        >>> len(Knn().fit(simulate(Scene())).survey)
        230
        """
        if isinstance(y, Site | str | PathLike | Mapping):
            y, site = None, require_site(y)
        if hasattr(survey, "toarray"):
            raise InputError("A sparse matrix is not supported: give positions as an (n, 2) array.")
        cleaning_notes: list[str] = []
        given = as_survey(survey if y is None else (survey, y), site)
        survey = clean_survey(given, cleaning_notes).merged()
        if len(survey) < self.min_locations:
            raise InputError(
                f"{self.name} needs at least {self.min_locations} distinct locations, and the "
                f"survey has {len(survey)}."
            )
        vars(self).pop("survey", None)  # so that a failed fit leaves nothing to predict from
        vars(self).pop("_best_power", None)
        self.notes, self.learned_site = [], None
        footprints = survey.footprints  # refused before the work, if they lie elsewhere
        with sharing_cores(), numerical_failures(self.name):
            self._fit(fill_absent_paths(survey, self.notes))
        if footprints is not None and not self._uses_footprints():
            self.notes.append(
                "The footprints are only drawn and masked. They are traced by gridless alone, for "
                "a survey of total power with a station."
            )
        self.notes += cleaning_notes
        self.survey, self._columns = survey, columns_like(y, survey.beams)
        return self

    def predict(self, points: Any) -> Floats:
        """Each beam's power at m points.

        Args:
            points: (m, 2) like the survey's positions, or a DataFrame that names them.

        Returns:
            (m, beams) in the survey's dB unit. After `fit(X, y)`, its columns are those of `y`.

        Raises:
            BeamreconError: If the estimator is not fitted, or the points cannot be read.

        >>> from beamrecon import Knn
        >>> model = Knn(k=1).fit([[0, 0], [10, 0]], [[-60, -70], [-80, -75]])
        >>> model.predict([[9, 1]]).round(6).tolist()
        [[-80.0, -75.0]]
        """
        return self.map_at(points, std=False).power_db[:, self._columns]

    def predict_std(self, points: Any) -> Floats:
        """The standard deviation of the error of each value of `predict`.

        Args:
            points: As for `predict`.

        Returns:
            dB, shaped as `predict`'s result.

        Raises:
            InputError: If the method gives none: see `gives_std`.

        >>> from beamrecon import Kriging
        >>> model = Kriging().fit([[0, 0], [10, 0], [20, 0], [30, 0]], [-60, -70, -80, -90])
        >>> near, far = model.predict_std([[11, 0], [11, 50]])
        >>> bool(near < far)
        True
        """
        std_db = self.map_at(points, std=True).std_db
        assert std_db is not None
        return std_db[:, self._columns]

    def map_at(
        self, points: Any, std: bool | None = None, progress: Progress | None = None
    ) -> BeamMap:
        """The map at some points, in their order and in their kind of position.

        Args:
            points: As for `predict`.
            std: Whether to add standard deviations. By default, if the method gives them.
            progress: Called now and then with the points done and the points in all.

        Returns:
            The map.

        Raises:
            BeamreconError: As for `predict`, and if the map would be too large.

        >>> from beamrecon import Knn
        >>> model = Knn(k=1).fit([[0, 0], [10, 0]], [[-60, -70], [-80, -75]])
        >>> model.map_at([[1, 0], [9, 0]]).best_beam.tolist()
        [0, 1]
        """
        return self._map(as_points(points, self._fitted()), None, std, progress)

    def grid(
        self,
        resolution: float | None = None,
        std: bool | None = None,
        progress: Progress | None = None,
        indoors: bool = False,
    ) -> BeamMap:
        """The map on a grid over the site's `area`, or else over the survey's bounds.

        Args:
            resolution: A pixel's width in metres. By default it follows the surveyed ground, and
                in a large area the ground far from any sample has no value.
            std: As for `map_at`.
            progress: As for `map_at`.
            indoors: Whether pixels inside the site's buildings get a value too.

        Returns:
            The map, with its `shape`.

        Raises:
            BeamreconError: If the estimator is not fitted, or the map would be too large.

        >>> from beamrecon import Knn
        >>> Knn().fit([[0, 0], [20, 0], [0, 10]], [-60, -70, -80]).grid(resolution=5).shape
        (3, 5)
        """
        grid, farthest_m = MapGrid.of(self._fitted(), resolution)
        points = Points(grid.positions, grid.axes)
        return self._map(points, grid.shape, std, progress, indoors, farthest_m)

    def forecast(self, plan: Any, today: BeamMap | None = None) -> BeamMap:
        """The map as it would be with another antenna, power or position.

        Args:
            plan: The site as edited: a `Site`, or its file. Only `Gridless` can forecast more than
                another power.
            today: This estimator's map, at the points that are wanted. By default its `grid` is
                made, so pass one to try several plans.

        Returns:
            The planned map. Its `forecast` holds today's, and the changes that were understood.

        Raises:
            BeamreconError: If the estimator is not fitted, or the plan cannot be read or forecast.

        >>> from beamrecon import Knn
        >>> model = Knn(k=1).fit([[0, 0], [9, 0]], [-60, -70], site=Site(transmit_power_dbm=40))
        >>> model.forecast(Site(transmit_power_dbm=43), model.map_at([[0, 0]])).best_power.round()
        array([-57.])
        """
        return forecast_of(self, plan, today)

    @abstractmethod
    def _fit(self, survey: Survey) -> None:
        """Learn from a survey that has one row a location."""

    @abstractmethod
    def _predict(self, xy: Floats) -> Floats:
        """(m, beams) finite dB at (m, 2) points in metres."""

    def _predict_with_std(self, xy: Floats) -> tuple[Floats, Floats]:
        """`_predict` and its standard deviation, for a method that `gives_std`."""
        raise InputError(f"{self.name} gives no standard deviation. Use gridless or kriging.")

    def _held_out(self, xy: Floats) -> Floats | None:
        """(m, beams) at surveyed locations, each predicted without it, if the method can.

        The best power then has a model of its own. Otherwise it is the largest estimate. A method
        that has this keeps the powers that its `_fit` was given as `_fitted_db`.
        """
        return None

    def _for_mast(
        self, surveys: Sequence[Survey], located: MastPosterior | None = None
    ) -> Sequence[Estimator]:
        """A copy to `fit` to each sector of a mast. They may share work that is done here.

        `located` is what the whole log says of the mast, for a method that `locates_masts`.
        """
        return [copy(self) for _ in surveys]

    def _visit_order(self, xy: Floats) -> Ints:
        """The order in which to work through points, for a method that solves tile by tile."""
        return np.arange(len(xy))

    def _walls(self) -> Floats:
        """(k, 2, 2) the ends, in metres, of the reflecting walls that the method found."""
        return np.zeros((0, 2, 2))

    def _site_findings(self, cell: Cell | None = None) -> list[Finding]:
        """What the fit overruled of the site, in the survey's metres. `cell` names it."""
        return []

    def _uses_footprints(self) -> bool:
        """Whether the fit drew on the site's buildings."""
        return False

    def _fitted(self) -> Survey:
        require_fitted(self, f"a map by {self.name}")
        return self.survey

    def _in_metres(self, points: Any) -> Floats:
        """(m, 2) a user's points in the survey's local metres."""
        survey = self._fitted()
        points = as_points(points, survey)
        return survey.frame.with_axes(points.axes, survey.site).to_metres(points.positions)

    def _checked_held_out(self, survey: Survey, xy: Floats) -> Floats | None:
        """`_held_out`, unless a subclass changes the powers of `survey` on their way in or out.

        The best power is fitted to the survey itself, and would undo such a change.
        """
        owner = next(kind for kind in type(self).__mro__ if "_held_out" in vars(kind))
        names = "_predict", "_predict_with_std", "map_at"
        if any(getattr(type(self), name) is not getattr(owner, name) for name in names):
            return None
        fitted_db = getattr(self, "_fitted_db", survey.power_db)
        is_same = np.isclose(np.nanmean(fitted_db), np.nanmean(survey.power_db))
        return self._held_out(xy) if is_same else None

    @kept
    def _best_power(self) -> BestPower | None:
        """The model of the best power, also in a network of this one cell."""
        whole = merge_stops(self.survey, [])
        rows = evenly(len(whole), _BEST_POWER_LOCATIONS)
        xy, power_db = whole.xy[rows], whole.power_db[rows]
        if (
            len(whole.beams) == 1
            or (held_out_db := self._checked_held_out(self.survey, xy)) is None
        ):
            return None
        bound_db = upper_bounds(whole, whole.power_db, reports_strongest(whole))[rows]
        # A beam that is merely missing may well have been the strongest.
        missing_db = np.where(np.isinf(bound_db), held_out_db, bound_db - BELOW_FLOOR_DB)
        strongest_db = np.where(np.isnan(power_db), missing_db, power_db).max(axis=1)
        beams = Beams(np.arange(len(xy)), held_out_db)
        return BestPower().fit(xy, strongest_db, [beams], noise_db=self.noise_db)

    def _map(
        self,
        points: Points,
        shape: tuple[int, int] | None,
        std: bool | None,
        progress: Progress | None,
        indoors: bool = True,
        farthest_m: float = np.inf,
    ) -> BeamMap:
        survey = self.survey
        require_map_size(len(points.positions), len(survey.beams))
        frame, xy = survey.frame.with_axes(points.axes, survey.site), self._in_metres(points)
        is_wanted = wanted_points(survey, xy, farthest_m, indoors)
        wanted = np.flatnonzero(is_wanted)
        with_std = self.gives_std if std is None else std
        power_db = _blank_unless(is_wanted, len(survey.beams))
        std_db = _blank_unless(is_wanted, len(survey.beams)) if with_std else None
        excess_db, best_std_db = np.full((2, len(xy)), np.nan)
        extent = Extent(survey.xy)
        extrapolated = np.zeros(len(xy), bool)

        def store(rows: Ints, predicted: Sequence[Floats], part: slice) -> None:
            rows = rows[part]
            own = Beams(np.arange(len(rows)), *(values[part] for values in predicted))
            if best:
                best_db, best_std_db[rows], [own] = best.predict(xy[rows], [own], with_std)
                excess_db[rows] = best_db - own.power_db.max(axis=1)
            power_db[rows], extrapolated[rows] = own.power_db, extent.is_beyond(xy[rows])
            if std_db is not None:
                std_db[rows] = own.std_db

        with sharing_cores(), numerical_failures(self.name):
            best, order = together(
                lambda: self._best_power,
                lambda: wanted[self._visit_order(xy[wanted])] if len(wanted) else wanted,
            )
            for block in chunks(len(order), _VALUES_AT_ONCE // len(survey.beams)):
                at = xy[order[block]]
                predicted = self._predict_with_std(at) if with_std else [self._predict(at)]
                require_finite(*predicted)
                each(partial(store, order[block], predicted), chunks(len(at), _POINTS_AT_ONCE))
                if progress:
                    progress(block.stop, len(order))
        return BeamMap(
            positions=points.positions,
            power_db=power_db,
            beams=survey.beams,
            site=survey.site,
            geographic=points.axes == LAT_LON,
            unit=survey.unit,
            method=self.name,
            shape=shape,
            std_db=std_db,
            samples=survey.positions if frame == survey.frame else frame.from_metres(survey.xy),
            walls=frame.from_metres(self._walls()),
            extrapolated=extrapolated,
            learned_site=self.learned_site,
            outlines=outlines_in(frame, survey.footprints),
            credits=credits_for(survey.footprints),
            best_excess_db=excess_db if best else None,
            best_power_std_db=best_std_db if best and with_std else None,
            route=of_one_cell(survey.power_db, survey.beams),
            table_findings=tuple(converted(f, frame.from_metres) for f in self._site_findings()),
        )


def _blank_unless(is_wanted: Bools, beams: int) -> Floats:
    """(m, beams) NaN. The wanted rows are left unset, as filling them first takes one core long."""
    values = np.empty((len(is_wanted), beams))
    values[~is_wanted] = np.nan
    return values


@dataclass(kw_only=True)
class FlooredEstimator(Estimator):
    """An estimator that can disregard what lies below a floor, as the simulated scenes' score does.

    Args:
        floor_db: Where the map stops. By default no measurement is clipped.
    """

    floor_db: float | None = None

    def __post_init__(self) -> None:
        if self.floor_db is not None:
            require_number("floor_db", self.floor_db)
