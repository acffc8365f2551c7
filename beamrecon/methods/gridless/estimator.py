"""The estimator, which fits a `PathModel` to each path and tells the user what it found."""

from dataclasses import dataclass, replace

import numpy as np

from beamrecon.core.arrays import SILENCE_DB, Floats, Ints, add_powers, add_variances, any_in_row
from beamrecon.core.messages import Message
from beamrecon.core.site import Site
from beamrecon.core.survey import DIRECT_PATH_NAMES, TOTAL, Survey
from beamrecon.methods.base import FlooredEstimator
from beamrecon.methods.gridless.antenna.learning import Learned, learn_antenna
from beamrecon.methods.gridless.path_model import PathModel
from beamrecon.methods.gridless.readings import Readings
from beamrecon.methods.kriging import Kriging
from beamrecon.methods.missing import reports_strongest, strongest_note, upper_bounds
from beamrecon.methods.stops import merge_stops

_FEWEST_LOCATIONS = 8
_DECIMALS = 3  # of a dB: enough for any receiver, and the same whether saved in dB or in mW


@dataclass(kw_only=True)
class Gridless(FlooredEstimator):
    """The default method: learns the antenna, path loss, shadows and walls from the survey itself.

    It needs the station's position, and falls back to kriging without one. Whatever else the site
    states of the antenna is used. Its standard deviations leave out the measurement noise.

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
        self._paths: list[PathModel] = []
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
        self._offset_db, self._order = float(np.nanmax(merged.power_db)), _beam_order(merged)
        for name in merged.path_powers:
            self._fit_path(merged, name, strongest_only)
        self.noise_db = max(path.noise_db for path in self._paths)

    def _fit_path(self, survey: Survey, name: str, strongest_only: bool) -> None:
        source, power_db = survey.source(name), survey.path_powers[name]
        bound_db = upper_bounds(survey, power_db, strongest_only)
        rows = np.flatnonzero(any_in_row(~np.isnan(power_db) | np.isfinite(bound_db)))
        rows = rows[_location_order(survey.xy[rows] - source.position)]
        cells = np.ix_(rows, self._order)
        readings = Readings(
            survey.xy[rows],
            *((v[cells] - self._offset_db).round(_DECIMALS) for v in (power_db, bound_db)),
        )
        learned = learn_antenna(readings, source, survey.site, survey.codebook, self._order)
        floor_db = SILENCE_DB if self.floor_db is None else self.floor_db - self._offset_db
        model = PathModel(readings, learned.antenna, name == TOTAL, learned.beams_known, floor_db)
        notes = learned.notes
        if walls := len(model.walls):
            notes.append(f"Found {walls} reflecting wall{'s' * (walls > 1)}.")
        self.notes += (
            notes if name == TOTAL else [Message(f"Path {name}: ", note) for note in notes]
        )
        self._paths.append(model)
        if name.lower() in (TOTAL, *DIRECT_PATH_NAMES):
            self.learned_site = _learned_site(survey.site, learned)

    def _predict(self, xy: Floats) -> Floats:
        return self._fallback._predict(xy) if self._fallback else self._predict_with_std(xy)[0]

    def _predict_with_std(self, xy: Floats) -> tuple[Floats, Floats]:
        if self._fallback:
            return self._fallback._predict_with_std(xy)
        means, variances = zip(*(path.predict(xy) for path in self._paths), strict=True)
        restored = np.argsort(self._order)
        std_db = np.sqrt(add_variances(means, variances))
        return add_powers(means)[:, restored] + self._offset_db, std_db[:, restored]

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
        if (~np.isnan(path)).any(axis=1).sum() < _FEWEST_LOCATIONS:
            which = f" of path {name}" if survey.paths else ""
            return f"gridless needs {_FEWEST_LOCATIONS} locations{which} to learn a pattern"
    return None


def _learned_site(site: Site, learned: Learned) -> Site:
    """The site that would give this antenna if it were stated."""
    source, codebook = learned.antenna.source, learned.codebook
    (east, north), (across_east, across_north) = source.boresight, source.axis
    if east * across_north < north * across_east:  # the beams were stated in reverse order
        codebook = replace(
            codebook,
            beams=[replace(b, angle_deg=b.angle_deg and -b.angle_deg) for b in codebook.beams],
        )
    azimuth_deg = round(float(np.degrees(np.arctan2(east, north))), 2) % 360
    is_as_stated = (
        site.facing_deg is not None and abs((azimuth_deg + site.facing_deg + 90) % 360 - 180) < 0.01
    )
    if not is_as_stated:
        site = replace(site, boresight_deg=None, azimuth_deg=azimuth_deg)
    height = (
        site.height if site.height is not None or not source.height else round(source.height, 1)
    )
    return replace(site, height=height, beam_angles_deg=None, codebook=codebook)


def _location_order(offsets: Floats) -> Ints:
    """An order of locations that moves and turns with the site, and that no lattice leaves tied."""
    relative = offsets @ [1, 1j]
    ahead = relative * np.conj(relative.mean())
    return np.argsort(np.abs(ahead) + ahead.imag / np.pi, kind="stable")


def _beam_order(survey: Survey) -> Ints:
    """An order of beams that their numbers play no part in, so that neither does the map."""
    power_db = np.nan_to_num(survey.power_db - np.nanmax(survey.power_db), nan=-200).round(
        _DECIMALS
    )
    return np.lexsort(
        ((power_db**2).sum(axis=0), power_db.sum(axis=0), survey.codebook.column("angle_deg"))
    )
