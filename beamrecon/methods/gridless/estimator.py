"""The estimator, which fits a `PathModel` to each path and tells the user what it found."""

from dataclasses import dataclass

import numpy as np

from beamrecon.core.arrays import SILENCE_DB, Floats, Ints, add_powers, add_variances
from beamrecon.core.messages import Message
from beamrecon.core.survey import TOTAL, Survey
from beamrecon.methods.base import FlooredEstimator
from beamrecon.methods.gridless.alignment import align
from beamrecon.methods.gridless.path_model import PathModel
from beamrecon.methods.gridless.readings import Readings
from beamrecon.methods.kriging import Kriging
from beamrecon.methods.missing import reports_strongest, strongest_note, upper_bounds

_FEWEST_LOCATIONS, _FEWEST_BEAMS = 8, 3
_DECIMALS = 3  # of a dB: enough for any receiver, and the same whether saved in dB or in mW


@dataclass(kw_only=True)
class Gridless(FlooredEstimator):
    """Learns the beam pattern, path loss, shadows, walls and noise from the survey itself."""

    name = "gridless"
    gives_std = True

    def _fit(self, survey: Survey) -> None:
        self._fallback, self._paths = None, []
        if obstacle := _obstacle(survey):
            self._fallback = Kriging(floor_db=self.floor_db).fit(survey)
            self.notes += [*self._fallback.notes, f"Fell back to kriging: {obstacle}."]
            return
        censored = reports_strongest(survey)
        if censored:
            self.notes.append(strongest_note("weaker than those"))
        self._offset_db = float(np.nanmax(survey.power_db))
        self._paths = [self._fit_path(survey, name, censored) for name in survey.path_powers]

    def _fit_path(self, survey: Survey, name: str, censored: bool) -> PathModel:
        site, source = survey.site, survey.source(name)
        power_db = (survey.path_powers[name] - self._offset_db).round(_DECIMALS)
        rows = np.flatnonzero(~np.isnan(power_db).all(axis=1))
        rows = rows[_own_order(survey.xy[rows] - source.position)]
        ceiling_db = (upper_bounds(survey, survey.path_powers[name], censored) - self._offset_db)[
            rows
        ]
        readings = Readings(survey.xy[rows], power_db[rows], ceiling_db)

        sines = None if site.beam_angles_deg is None else np.sin(np.radians(site.beam_angles_deg))
        stated = site.facing_deg is not None, site.height is not None
        alignment, notes = align(readings, source, sines, *stated)
        floor_db = SILENCE_DB if self.floor_db is None else self.floor_db - self._offset_db
        model = PathModel(readings, alignment, name == TOTAL, floor_db)
        if not model.beats_kriging:
            notes.append(
                "The beams follow the bearing from the station too loosely to gain much, so the "
                "map falls back toward kriging. If that is a surprise, check the site's position."
            )
        if walls := len(model.walls):
            notes.append(f"Found {walls} reflecting wall{'s' * (walls > 1)}.")
        self.notes += (
            notes if name == TOTAL else [Message(f"Path {name}: ", note) for note in notes]
        )
        return model

    def _predict(self, xy: Floats) -> Floats:
        if self._fallback:
            return self._fallback._predict(xy)
        return add_powers(path.predict(xy)[0] for path in self._paths) + self._offset_db

    def _predict_with_std(self, xy: Floats) -> tuple[Floats, Floats]:
        if self._fallback:
            return self._fallback._predict_with_std(xy)
        means, variances = zip(*(path.predict(xy) for path in self._paths), strict=True)
        return add_powers(means) + self._offset_db, np.sqrt(add_variances(means, variances))

    def _visit_order(self, xy: Floats) -> Ints:
        return self._fallback._visit_order(xy) if self._fallback else self._paths[0].visit_order(xy)

    def _walls(self) -> Floats:
        return np.concatenate([super()._walls(), *(path.walls for path in self._paths)])


def _obstacle(survey: Survey) -> str | None:
    """Why there is no geometry to learn, if so."""
    if survey.station is None:
        keys = " and ".join(survey.frame.axes)
        return f"gridless needs the station's position, so give the site {keys}"
    if len(survey.beams) < _FEWEST_BEAMS:
        return f"gridless needs {_FEWEST_BEAMS} beams to learn a pattern"
    for name, path in survey.path_powers.items():
        if (~np.isnan(path)).any(axis=1).sum() < _FEWEST_LOCATIONS:
            which = f" of path {name}" if survey.paths else ""
            return f"gridless needs {_FEWEST_LOCATIONS} locations{which} to learn a pattern"
    return None


def _own_order(offsets: Floats) -> Ints:
    """An order of locations that moves and turns with the site, and that no lattice leaves tied."""
    relative = offsets @ [1, 1j]
    ahead = relative * np.conj(relative.mean())
    return np.argsort(np.abs(ahead) + ahead.imag / np.pi, kind="stable")
