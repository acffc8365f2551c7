"""The contract that every estimator keeps."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

import numpy as np

from beamrecon.arrays import Floats, Ints, chunks
from beamrecon.beam_map import BeamMap, grid_points
from beamrecon.errors import BeamreconError, InputError, require_number
from beamrecon.limits import require_map_size
from beamrecon.methods.missing import fill_absent_paths
from beamrecon.site import Site
from beamrecon.survey import Survey
from beamrecon.tables.points import as_points
from beamrecon.tables.survey import as_survey

Self = TypeVar("Self", bound="Estimator")
Progress = Callable[[int, int], object]  # points done, points in all

_VALUES_AT_ONCE = 2**19
_DEFAULT_CELLS_ACROSS = 100


class Estimator(ABC):
    """Learns a beam map from a survey. A subclass implements `_fit` and `_predict`.

    Points are arrays of (x, y) or (lat, lon), like the survey, or DataFrames with such columns.

    Attributes:
        survey: After `fit`, the survey with one row a location.
        notes: After `fit`, what the method assumed or found, in sentences for the user.
    """

    name: ClassVar[str]
    gives_std: ClassVar[bool] = False

    survey: Survey
    notes: list[str]

    @property
    def min_locations(self) -> int:
        """The smallest survey that this method can fit."""
        return 3

    def fit(self: Self, survey: Any, site: Site | None = None) -> Self:
        """Fit a `Survey`, a DataFrame or a (positions, powers) pair; `site` replaces its site."""
        survey = as_survey(survey, site).merged()
        if len(survey) < self.min_locations:
            raise InputError(
                f"{self.name} needs at least {self.min_locations} distinct locations, and the "
                f"survey has {len(survey)}."
            )
        vars(self).pop("survey", None)  # so that a failed fit leaves nothing to predict from
        self.notes = []
        self._fit(fill_absent_paths(survey, self.notes))
        self.survey = survey
        return self

    def predict(self, points: Any) -> Floats:
        """(m, beams) power at m points, in the survey's dB unit."""
        return self.map_at(points, std=False).power_db

    def predict_std(self, points: Any) -> Floats:
        """(m, beams) standard deviation, in dB, of the error of each value of `predict`."""
        std_db = self.map_at(points, std=True).std_db
        assert std_db is not None
        return std_db

    def map_at(
        self, points: Any, std: bool | None = None, progress: Progress | None = None
    ) -> BeamMap:
        """The map at m points. By default it has standard deviations if the method gives them."""
        return self._map(as_points(points, self._fitted().geographic), None, std, progress)

    def grid(
        self,
        resolution: float | None = None,
        std: bool | None = None,
        progress: Progress | None = None,
    ) -> BeamMap:
        """The map on a grid over the survey's area, with cells `resolution` metres wide."""
        x, y = grid_axes(self._fitted(), resolution)
        positions = self.survey.frame.from_metres(grid_points(x, y))
        return self._map(positions, (len(y), len(x)), std, progress)

    @abstractmethod
    def _fit(self, survey: Survey) -> None:
        """Learn from a survey that has one row a location."""

    @abstractmethod
    def _predict(self, xy: Floats) -> Floats:
        """(m, beams) finite dB at (m, 2) points in metres."""

    def _predict_with_std(self, xy: Floats) -> tuple[Floats, Floats]:
        """`_predict` and its standard deviation, for a method that `gives_std`."""
        raise InputError(f"{self.name} gives no standard deviation. Use gridless or kriging.")

    def _visit_order(self, xy: Floats) -> Ints:
        """The order in which to work through points, for a method that solves tile by tile."""
        return np.arange(len(xy))

    def _walls(self) -> Floats:
        """(k, 2, 2) the ends, in metres, of the reflecting walls that the method found."""
        return np.zeros((0, 2, 2))

    def _fitted(self) -> Survey:
        if "survey" not in vars(self):
            raise BeamreconError(f"Call fit before asking {self.name} for a map.")
        return self.survey

    def _map(
        self,
        positions: Floats,
        shape: tuple[int, int] | None,
        std: bool | None,
        progress: Progress | None,
    ) -> BeamMap:
        survey = self.survey
        require_map_size(len(positions), len(survey.beams))
        xy = survey.frame.to_metres(positions)
        power_db = np.empty((len(xy), len(survey.beams)))
        std_db = np.empty_like(power_db) if (self.gives_std if std is None else std) else None
        order = self._visit_order(xy)
        for block in chunks(len(xy), _VALUES_AT_ONCE // len(survey.beams)):
            rows = order[block]
            if std_db is None:
                power_db[rows] = self._predict(xy[rows])
            else:
                power_db[rows], std_db[rows] = self._predict_with_std(xy[rows])
            if progress:
                progress(block.stop, len(xy))
        return BeamMap(
            positions=positions,
            power_db=power_db,
            beams=survey.beams,
            site=survey.site,
            geographic=survey.geographic,
            unit=survey.unit,
            method=self.name,
            shape=shape,
            std_db=std_db,
            samples=survey.positions,
            walls=survey.frame.from_metres(self._walls()),
        )


@dataclass(kw_only=True)
class FlooredEstimator(Estimator):
    """An estimator that can disregard what lies below a floor, as the simulated scenes' score does.

    Attributes:
        floor_db: Where the map stops. By default no measurement is clipped.
    """

    floor_db: float | None = None

    def __post_init__(self) -> None:
        if self.floor_db is not None:
            require_number("method.floor_db", self.floor_db)


def grid_axes(survey: Survey, resolution: float | None = None) -> tuple[Floats, Floats]:
    """The x and y, in metres, of a grid that covers the survey's area.

    By default its cells are a round size that puts 100 to 250 along the longer side.
    """
    low, high = np.reshape(survey.area, (2, 2)).T
    if resolution is None:
        rough = max((high - low).max(), 1e-3) / _DEFAULT_CELLS_ACROSS
        sizes = np.array([0.5, 1, 2, 5]) * 10 ** np.floor(np.log10(rough))
        resolution = float(sizes[sizes <= rough].max())
    require_number("resolution", resolution, at_least=1e-6)
    counts = np.ceil((high - low) / resolution - 1e-6) + 1
    require_map_size(float(counts.prod()), len(survey.beams))
    x, y = (start + resolution * np.arange(count) for start, count in zip(low, counts, strict=True))
    return x, y
