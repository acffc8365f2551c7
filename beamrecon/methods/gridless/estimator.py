"""The estimator, which fits a `SectorModel` to each path and tells the user what it found."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from copy import copy
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from beamrecon.core.arrays import Floats, Ints, add_powers, add_variances
from beamrecon.core.errors import InputError, suggest
from beamrecon.core.messages import Message, Setting
from beamrecon.core.survey import DIRECT_PATH_NAMES, TOTAL, Survey
from beamrecon.methods.base import Estimator, FlooredEstimator
from beamrecon.methods.gridless.components import COMPONENTS, Component
from beamrecon.methods.gridless.fallback import FadingKriging
from beamrecon.methods.gridless.mast import Sector, fit_mast, missing_geometry
from beamrecon.methods.gridless.notes import findings, warnings
from beamrecon.methods.gridless.sector_model import SectorModel
from beamrecon.methods.missing import reports_strongest, strongest_note
from beamrecon.methods.stops import merge_stops

STAGES = ("antenna_learning", "walls")  # which serve all components, and can be left out too


@dataclass(kw_only=True)
class Gridless(FlooredEstimator):
    """The default method: learns the antenna, path loss, shadows and walls from the survey itself.

    It needs the station's position, and falls back to kriging without one. Whatever else the site
    states of the antenna is used, and so are its buildings.
    Its standard deviations leave out the measurement noise.

    Args:
        floor_db: Where the map stops. By default no measurement is clipped.
        without: The names of components to leave out: direct_path, multipath, line_of_sight,
            polar_kriging, planar_kriging, traced_paths or traced_residuals. Also antenna_learning
            or walls, which serve them all.

    Attributes:
        components: The classes of the base predictors that it blends. A subclass may add its own.
        learned_site: After `fit`, the site with the antenna as it was used, for a later survey.

    Raises:
        InputError: If a setting is not allowed.

    >>> from beamrecon import Scene, Site, simulate
    >>> survey = simulate(Scene(beams=8, elements=8, beam_span_rad=(0.1, 1.0)), noise_db=1)
    >>> model = Gridless(without=["walls"]).fit(survey, Site(x=0, y=0, height=0, boresight_deg=0))
    >>> round(model.learned_site.codebook.beams[0].angle_deg)
    6
    """

    name = "gridless"
    gives_std = True
    locates_masts = True
    components: ClassVar[Sequence[type[Component]]] = COMPONENTS
    without: Sequence[str] | str | None = None
    # Until `fit`, the sectors of a network's mast that were fitted together, with their surveys.
    _siblings = ()  # type: Sequence[tuple[Survey, Sector]]

    def __post_init__(self) -> None:
        super().__post_init__()
        names = [*(own.name for own in self.components), *STAGES]
        for name in self._left_out:
            if name not in names:
                raise InputError(Setting("without"), f" has {name}. {suggest(name, names)}")
        if all(own.prior.uses_footprints for own in self._chosen):
            raise InputError(Setting("without"), " must keep a component that needs no footprints.")

    @property
    def traces_footprints(self) -> bool:
        """Whether any component that is kept uses the site's buildings."""
        return any(own.prior.uses_footprints for own in self._chosen)

    @property
    def _left_out(self) -> list[str]:
        if isinstance(self.without, Collection) and not isinstance(self.without, str):
            return [*map(str, self.without)]
        return [] if self.without is None else [str(self.without)]

    @property
    def _chosen(self) -> list[type[Component]]:
        return [own for own in self.components if own.name not in self._left_out]

    def _for_mast(self, surveys: Sequence[Survey]) -> Sequence[Estimator]:
        merged = (merge_stops(survey.merged(), []) for survey in surveys)
        usable = [survey for survey in merged if not missing_geometry(survey)]
        siblings = list(zip(usable, self._fit_mast(usable, TOTAL), strict=True)) if usable else []
        shared = copy(self)
        shared._siblings = siblings
        return [copy(shared) for _ in surveys]

    def _fit_mast(self, surveys: Sequence[Survey], path: str) -> list[Sector]:
        learns_antenna = "antenna_learning" not in self._left_out
        return fit_mast(surveys, path, learns_antenna, self.traces_footprints)

    def _fit(self, survey: Survey) -> None:
        self._fallback: FadingKriging | None = None
        self.sectors: list[SectorModel] = []  # one for each path
        self.noise_db, self._fitted_db = 0.0, survey.power_db
        siblings, self._siblings = self._siblings, ()
        merged_notes: list[str] = []
        merged = merge_stops(survey, merged_notes)
        if reason := missing_geometry(merged):
            self._fallback = FadingKriging(floor_db=self.floor_db).fit(survey)
            self.notes += [*self._fallback.notes, f"Fell back to kriging: {reason}."]
            return
        if reports_strongest(merged):
            self.notes.append(strongest_note("weaker than those"))
        self.notes += merged_notes
        for name in merged.path_powers:
            # A subclass may have changed the survey on its way here, and then gets its own fit.
            same = [sector for own, sector in siblings if _is_same(own, merged)]
            self._fit_path((same or self._fit_mast([merged], name))[0], name)
        self.noise_db = max(model.noise_db for model in self.sectors)

    def _fit_path(self, sector: Sector, name: str) -> None:
        seeks_walls = name == TOTAL and sector.tracing is None and "walls" not in self._left_out
        model = SectorModel(sector, [own() for own in self._chosen], self.floor_db, seeks_walls)
        notes = [*warnings(model), *findings(model)]
        self.notes += notes if name == TOTAL else [Message(f"Path {name}: ", n) for n in notes]
        self.sectors.append(model)
        if name.lower() in (TOTAL, *DIRECT_PATH_NAMES):
            self.learned_site = sector.learned.site

    def _uses_footprints(self) -> bool:
        return any(model.sector.tracing for model in self.sectors)

    def _predict(self, xy: Floats) -> Floats:
        if self._fallback:
            return self._fallback._predict(xy)
        return add_powers(model.predict(xy, with_variance=False)[0] for model in self.sectors)

    def _predict_with_std(self, xy: Floats) -> tuple[Floats, Floats]:
        if self._fallback:
            return self._fallback._predict_with_std(xy)
        means, variances = zip(*(model.predict(xy) for model in self.sectors), strict=True)
        return add_powers(means), np.sqrt(add_variances(means, variances))

    def _held_out(self, xy: Floats) -> Floats:
        if self._fallback:
            return self._fallback._held_out(xy)
        return add_powers(model.held_out(xy) for model in self.sectors)

    def _visit_order(self, xy: Floats) -> Ints:
        return (
            self._fallback._visit_order(xy) if self._fallback else self.sectors[0].visit_order(xy)
        )

    def _walls(self) -> Floats:
        return np.concatenate([super()._walls(), *(model.walls for model in self.sectors)])


def _is_same(first: Survey, second: Survey) -> bool:
    first_db, second_db = (
        np.nan if own.bound_db is None else own.bound_db for own in (first, second)
    )
    return (
        (first.site, first.strongest_only) == (second.site, second.strongest_only)
        and first.site.buildings is second.site.buildings
        and np.array_equal(first.xy, second.xy)
        and np.array_equal(first.power_db, second.power_db, equal_nan=True)
        and np.array_equal(first_db, second_db, equal_nan=True)
    )
