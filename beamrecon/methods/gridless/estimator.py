"""The estimator, which fits a `PathModel` to each path and tells the user what it found."""

from dataclasses import dataclass

import numpy as np

from beamrecon.core.arrays import Floats, Ints, add_powers, add_variances
from beamrecon.core.messages import Message, counted
from beamrecon.core.survey import DIRECT_PATH_NAMES, TOTAL, Survey
from beamrecon.methods.base import FlooredEstimator
from beamrecon.methods.gridless.path_model import PathModel
from beamrecon.methods.gridless.sector import FEWEST_LOCATIONS, Sector
from beamrecon.methods.gridless.tracing import Tracing
from beamrecon.methods.kriging import Kriging
from beamrecon.methods.missing import reports_strongest, strongest_note
from beamrecon.methods.stops import merge_stops


@dataclass(kw_only=True)
class Gridless(FlooredEstimator):
    """The default method: learns the antenna, path loss, shadows and walls from the survey itself.

    It needs the station's position, and falls back to kriging without one. Whatever else the site
    states of the antenna is used, and so are its buildings.
    Its standard deviations leave out the measurement noise.

    Args:
        floor_db: Where the map stops. By default no measurement is clipped.

    Attributes:
        learned_site: After `fit`, the site with the antenna as it was used, for a later survey.

    Raises:
        InputError: If a setting is not allowed.

    >>> from beamrecon import Scene, Site, simulate
    >>> survey = simulate(Scene(beams=8, elements=8, beam_span_rad=(0.1, 1.0)), noise_db=1)
    >>> model = Gridless().fit(survey, Site(x=0, y=0, height=0, boresight_deg=0))
    >>> round(model.learned_site.codebook.beams[0].angle_deg)
    6
    """

    name = "gridless"
    gives_std = True

    def _fit(self, survey: Survey) -> None:
        self._fallback: Kriging | None = None
        self._tracing: Tracing | None = None
        self._paths: list[PathModel] = []
        self.noise_db = 0.0
        merged_notes: list[str] = []
        merged = merge_stops(survey, merged_notes)
        if obstacle := _obstacle(merged):
            self._fallback = Kriging(floor_db=self.floor_db).fit(survey)
            self.notes += [*self._fallback.notes, f"Fell back to kriging: {obstacle}."]
            return
        strongest_only = reports_strongest(merged)
        if strongest_only:
            self.notes.append(strongest_note("weaker than those"))
        self.notes += merged_notes
        for name in merged.path_powers:
            self._fit_path(merged, name, strongest_only)
        self.noise_db = max(path.noise_db for path in self._paths)

    def _fit_path(self, survey: Survey, name: str, strongest_only: bool) -> None:
        sector, held_out = Sector.of(survey, name, strongest_only), None
        if name == TOTAL and survey.footprints is not None:
            self._tracing = Tracing(survey.footprints, [sector])
            [sector], [held_out] = self._tracing.sectors, self._tracing.held_out
        model = PathModel(sector, held_out, name == TOTAL and held_out is None, self.floor_db)
        notes = sector.learned.notes
        if len(model.walls):
            notes.append(f"Found {counted(len(model.walls), 'reflecting wall')}.")
        if self._tracing:
            notes += [model.footprints_note(), *self._tracing.notes]
        self.notes += notes if name == TOTAL else [Message(f"Path {name}: ", n) for n in notes]
        self._paths.append(model)
        if name.lower() in (TOTAL, *DIRECT_PATH_NAMES):
            self.learned_site = sector.learned.site

    def _uses_footprints(self) -> bool:
        return self._tracing is not None

    def _predict(self, xy: Floats) -> Floats:
        if self._fallback:
            return self._fallback._predict(xy)
        return add_powers(mean for mean, _ in self._of_paths(xy, with_variance=False))

    def _predict_with_std(self, xy: Floats) -> tuple[Floats, Floats]:
        if self._fallback:
            return self._fallback._predict_with_std(xy)
        means, variances = zip(*self._of_paths(xy, with_variance=True), strict=True)
        return add_powers(means), np.sqrt(add_variances(means, variances))

    def _of_paths(self, xy: Floats, with_variance: bool) -> list[tuple[Floats, Floats]]:
        traced = self._tracing.at(xy)[0] if self._tracing else None
        return [path.predict(xy, traced, with_variance) for path in self._paths]

    def _visit_order(self, xy: Floats) -> Ints:
        return self._fallback._visit_order(xy) if self._fallback else self._paths[0].visit_order(xy)

    def _walls(self) -> Floats:
        return np.concatenate([super()._walls(), *(path.walls for path in self._paths)])


def _obstacle(survey: Survey) -> str | None:
    """Why there is no geometry to learn, if so."""
    if survey.station is None:
        keys = " and ".join(survey.frame.axes)
        return f"gridless needs the station's position, so give the site {keys}"
    for name, path in survey.path_powers.items():
        if (~np.isnan(path)).any(axis=1).sum() < FEWEST_LOCATIONS:
            which = f" of path {name}" if survey.paths else ""
            return f"gridless needs {FEWEST_LOCATIONS} locations{which} to learn a pattern"
    return None
