"""The estimator, which fits a `SectorModel` to each path and tells the user what it found."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from beamrecon.core.arrays import Floats, Ints, add_powers, add_variances
from beamrecon.core.errors import InputError, suggest
from beamrecon.core.messages import Message, Setting
from beamrecon.core.survey import DIRECT_PATH_NAMES, TOTAL, Survey
from beamrecon.methods.base import Estimator, FlooredEstimator
from beamrecon.methods.gridless.components import COMPONENTS, Component
from beamrecon.methods.gridless.mast import Sector, fit_mast, missing_geometry
from beamrecon.methods.gridless.notes import findings, warnings
from beamrecon.methods.gridless.sector_model import SectorModel
from beamrecon.methods.kriging import Kriging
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

    def __post_init__(self) -> None:
        super().__post_init__()
        names = [*(own.name for own in self.components), *STAGES]
        for name in self._left_out:
            if name not in names:
                raise InputError(Setting("without"), f" has {name}. {suggest(name, names)}")
        if all(own.prior.uses_footprints for own in self._chosen):
            raise InputError(Setting("without"), " must keep a component that needs no footprints.")
        # In a network, the sectors of its mast that were fitted together, each with its survey.
        self._siblings: Sequence[tuple[Survey, Sector]] = ()

    @property
    def traces_footprints(self) -> bool:
        """Whether any component that is kept uses the site's buildings."""
        return any(own.prior.uses_footprints for own in self._chosen)

    @property
    def _left_out(self) -> list[str]:
        if isinstance(self.without, Iterable) and not isinstance(self.without, str):
            return [*map(str, self.without)]
        return [] if self.without is None else [str(self.without)]

    @property
    def _chosen(self) -> list[type[Component]]:
        return [own for own in self.components if own.name not in self._left_out]

    def _for_mast(self, surveys: Sequence[Survey]) -> Sequence[Estimator]:
        merged = (merge_stops(survey.merged(), []) for survey in surveys)
        usable = [survey for survey in merged if not missing_geometry(survey)]
        siblings = list(zip(usable, self._fit_mast(usable, TOTAL), strict=True)) if usable else []
        copies = super()._for_mast(surveys)
        for own in copies:
            vars(own)["_siblings"] = siblings
        return copies

    def _fit_mast(self, surveys: Sequence[Survey], path: str) -> list[Sector]:
        learns_antenna = "antenna_learning" not in self._left_out
        return fit_mast(surveys, path, learns_antenna, self.traces_footprints)

    def _fit(self, survey: Survey) -> None:
        self._fallback: Kriging | None = None
        self.sectors: list[SectorModel] = []  # one for each path
        self.noise_db = 0.0
        merged_notes: list[str] = []
        merged = merge_stops(survey, merged_notes)
        if reason := missing_geometry(merged):
            self._fallback = Kriging(floor_db=self.floor_db).fit(survey)
            self.notes += [*self._fallback.notes, f"Fell back to kriging: {reason}."]
            return
        if reports_strongest(merged):
            self.notes.append(strongest_note("weaker than those"))
        self.notes += merged_notes
        for name in merged.path_powers:
            self._fit_path(merged, name)
        self.noise_db = max(model.noise_db for model in self.sectors)

    def _fit_path(self, survey: Survey, name: str) -> None:
        # A subclass may have changed the survey on its way here, and then gets a fit of its own.
        same = [sector for own, sector in vars(self).pop("_siblings", ()) if _is_same(own, survey)]
        [sector, *_] = same or self._fit_mast([survey], name)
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
    arrays = ((getattr(own, name) for own in (first, second)) for name in ("xy", "power_db"))
    return first.site == second.site and all(np.array_equal(a, b, True) for a, b in arrays)
