"""Where the antenna faces and what its beams are: as stated, unless the survey rules that out."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from beamrecon.core.arrays import Bools
from beamrecon.core.source import Source
from beamrecon.methods.gridless.antenna.chain import along_chain, chain_of
from beamrecon.methods.gridless.antenna.misfit import AntennaFit, Departures, line_of_sight_log_odds
from beamrecon.methods.gridless.antenna.panel import learn_panel, stands_in_one_row
from beamrecon.methods.gridless.antenna.row import (
    best_of,
    learn_row,
    on_lattice,
    polished,
    with_best_aperture,
    with_best_lobe,
    with_best_sines,
)
from beamrecon.methods.gridless.readings import Readings
from beamrecon.radio.array import PlanarArray

_MOST_VALUES = 6400  # locations × beams that are enough to learn from
_FEWEST_LOCATIONS, _MOST_LOCATIONS = 100, 300  # bounds on that, for many beams and for few
_ROUNDING = 1e-3  # of a cost in single precision, by which two equal fits may differ
_EVIDENCE = 4.0  # standard errors by which a fitted geometry must beat the site's own
_HEIGHT_SHARES = (0.05, 0.1, 0.2, 0.4, 0.8)  # of the median distance, to try for an unstated height
# Shares of the locations that are strongest on a beam aimed at them: where a geometry holds, and
# where most power must arrive by reflection.
_HOLDS, _LOOSE = 0.6, 0.35
# The cost that more freedom must save, for each beam: about one for each value that it adds, and
# four times that where the site's beams stand in one row.
_OWN_SINES_PENALTY, _PANEL_PENALTY, _STATED_ROW_PENALTY = 2.0, 6.0, 24.0
_CLOSE_FIT_DB = 4.0  # a scale of misfits that leaves a panel too little to save on a stated row
_CHAIN_ALLOWANCE = 1.3  # of a cost: free beams fit a real array's flaws, which they cannot predict
_FAR_BETTER = 0.78  # of a cost: lower than free beams reach by fitting a drive's drifting fixes
_DIRECT_SHARE = 0.25  # of the locations: the strongest for their distance, likely in line of sight
_USUAL_COLUMNS, _USUAL_ROWS = 8, 6  # of a mid-band panel, to start from
_FEWEST_AGREEING_BEAMS = 3  # one wall can feed two
_NLOS_LOG_ODDS = -2.0  # of a line of sight, below which a location can be spared
_SAME_FACING = np.radians(10)  # about the error of a boresight that is learned
_LINE_OF_SIGHT_BONUS = 3  # locations' worth, in the survey's mean bearing
_SINE_SCALE = 0.05  # from which a location counts as off its beam: a narrow beam's half width


@dataclass(frozen=True, eq=False)
class Alignment:
    """The antenna as it is used.

    Attributes:
        fit: Its mast and array, held against the locations that it was learned from.
        notes: What was learned or overruled, in sentences for the user.
        overruled: Whether the stated beams were set aside.
        is_loose: Whether few locations are strongest on a beam that is aimed at them.
    """

    fit: AntennaFit
    notes: list[str]
    overruled: bool = False
    is_loose: bool = False


def align(
    readings: Readings, source: Source, stated: PlanarArray, facing_known: bool, height_known: bool
) -> Alignment:
    """Take what the site states, and learn the rest. `stated` has NaN for what it leaves open."""
    most = int(np.clip(_MOST_VALUES // len(stated.sines), _FEWEST_LOCATIONS, _MOST_LOCATIONS))
    readings = readings.patterned()
    if len(readings) > most:  # then those far from being in line of sight can be spared
        log_odds = line_of_sight_log_odds(readings, source)
        readings = readings.select(
            np.flatnonzero(log_odds >= min(_NLOS_LOG_ODDS, np.sort(log_odds)[-most]))
        )
    start = AntennaFit(
        readings.thinned(most), source, with_usual_values(stated)
    ).weighted_by_line_of_sight(agreement=False)
    if np.isnan(stated.sines).any():
        fit = _learned(start, stated, facing_known, height_known)
        found = Alignment(fit, [], is_loose=_agreeing_share(fit) < _LOOSE)
    else:
        found = _checked(start, stated, facing_known, height_known)
    if found.fit.source.height != source.height:
        found.notes.append(f"The site gives no height. About {found.fit.source.height:.0f} m fits.")
    return found


def with_usual_values(stated: PlanarArray) -> PlanarArray:
    """An array to start from, with a middling value wherever none is stated."""
    is_shaped = ~np.isnan(stated.tilt_sines)
    return replace(
        stated,
        sines=np.nan_to_num(stated.sines),
        columns=np.nan_to_num(
            stated.columns, nan=np.nan_to_num(np.fmax.reduce(stated.columns), nan=_USUAL_COLUMNS)
        ),
        tilt_sines=np.nan_to_num(stated.tilt_sines),
        rows=np.where(is_shaped, np.nan_to_num(stated.rows, nan=_USUAL_ROWS), 1),
        peak_db=np.nan_to_num(stated.peak_db),
        blur=0.5,
    )


def _checked(
    start: AntennaFit, stated: PlanarArray, facing_known: bool, height_known: bool
) -> Alignment:
    """For beams whose directions are stated: check the boresight, and then those directions."""

    def settled(fit: AntennaFit) -> AntennaFit:
        if np.isnan(stated.columns).all():
            fit = with_best_aperture(fit)
        return fit if height_known else _with_height(fit)

    fit, notes = settled(start), []
    if not facing_known or not _holds(fit):
        turned = settled(replace(start, source=_guess_facing(fit)))
        turned = polished(turned, _turned, 1 / turned.array.aperture)
        if not facing_known:
            fit = turned
            notes = [f"The site gives no boresight. The survey points to {describe(fit.source)}."]
        elif _overrules(turned, fit):
            fit, notes = turned, [wrong_boresight_note(start.source, turned.source)]
    if not stated.patterns and (not _holds(fit) or _beams_would_move(fit)):
        learned = _learned(
            replace(fit, array=with_usual_values(unknown(stated))),
            unknown(stated),
            facing_known,
            height_known,
        )
        alike = replace(learned, scale_db=fit.scale_db, line_of_sight=fit.line_of_sight)
        if alike.cost < _FAR_BETTER * fit.cost and _overrules(learned, fit):
            note = (
                "The site's beam angles do not fit the survey, so they were learned from it: "
                "check the site file."
            )
            return Alignment(learned, [note], overruled=True)
    is_loose = _agreeing_share(fit) < _LOOSE
    return Alignment(_row_or_panel(fit.rescaled(), stated, penalty=0), notes, is_loose=is_loose)


def unknown(array: PlanarArray) -> PlanarArray:
    """As many beams, of which nothing is stated."""
    return PlanarArray(*np.full((5, len(array.sines)), np.nan))


def _learned(
    start: AntennaFit, stated: PlanarArray, facing_known: bool, height_known: bool
) -> AntennaFit:
    fit = learn_row(start)
    if not height_known:
        fit = _with_height(fit, relearn=True)
    penalty = _OWN_SINES_PENALTY * len(stated.sines)
    if not np.isnan(stated.sines).all():
        fit = fit.with_array(sines=np.where(np.isnan(stated.sines), fit.array.sines, stated.sines))
    elif (tour := chain_of(fit.readings.power_db)) is not None:
        even = along_chain(fit, tour, facing_known)
        if even.cost < _CHAIN_ALLOWANCE * fit.cost + penalty:
            return _row_or_panel(even, stated, penalty + max(even.cost - fit.cost, 0))
    elif (placed := on_lattice(fit)) and (even := with_best_lobe(placed)).cost < fit.cost + penalty:
        return _row_or_panel(on_lattice(even) or even, stated, penalty)
    return _row_or_panel(fit, stated, penalty=0)


def _row_or_panel(row: AntennaFit, stated: PlanarArray, penalty: float) -> AntennaFit:
    """Let the beams differ if the site says so, or if that gains more than it costs."""
    values = ("columns", "tilt_sines", "rows", "peak_db")
    differ = {n: getattr(stated, n) for n in values if not np.isnan(getattr(stated, n)).all()}
    if differ:
        start = with_usual_values(stated)
        merged = {
            n: np.where(np.isnan(v), getattr(row.array, n), getattr(start, n))
            for n, v in differ.items()
        }
        row = row.with_array(**merged, patterns=stated.patterns)
        row = with_best_lobe(row, keep_widths="columns" in differ)
    elif stands_in_one_row(stated) and row.scale_db < _CLOSE_FIT_DB:
        return row
    panel = learn_panel(row, stated)
    gain = row.cost - panel.cost - penalty - _panel_penalty(stated)
    return panel if gain > 0 or differ.keys() & {"tilt_sines", "rows"} else row


def _panel_penalty(stated: PlanarArray) -> float:
    penalty = _STATED_ROW_PENALTY if stands_in_one_row(stated) else _PANEL_PENALTY
    return penalty * len(stated.sines)


def _with_height(fit: AntennaFit, relearn: bool = False) -> AntennaFit:
    """The fit with a height, if one is clearly called for."""

    def at(height: float) -> AntennaFit:
        raised = replace(fit, source=replace(fit.source, height=height))
        return with_best_sines(with_best_sines(raised), nearby=True) if relearn else raised

    distance = float(np.median(fit.source.distance(fit.readings.xy)))
    raised = best_of(at(share * distance) for share in _HEIGHT_SHARES)
    raised = polished(
        raised,
        lambda f, step: replace(f, source=replace(f.source, height=f.source.height * np.exp(step))),
        0.5,
    )
    return raised if _clearly_better(raised, fit) else fit


def likely_line_of_sight(readings: Readings, source: Source) -> Bools:
    """(n,) which locations are the strongest for their distance."""
    log_odds = line_of_sight_log_odds(readings, source)
    return log_odds >= np.quantile(log_odds, 1 - _DIRECT_SHARE)


def _agreeing_share(fit: AntennaFit) -> float:
    """Of all locations or of the strongest, whichever is less: those on a beam aimed at them."""
    agrees = fit.agreement()
    return float(min(agrees.mean(), agrees[likely_line_of_sight(fit.readings, fit.source)].mean()))


def _holds(fit: AntennaFit) -> bool:
    return _agreeing_share(fit) > _HOLDS


def _beams_would_move(fit: AntennaFit) -> bool:
    """Whether the beams fit far better when they are free, though most locations agree."""
    return with_best_sines(with_best_sines(fit)).cost < np.sqrt(_FAR_BETTER) * fit.cost


def _overrules(new: AntennaFit, old: AntennaFit) -> bool:
    """Whether another geometry explains the survey in a way that reflections cannot.

    One wall sends its power through few beams, and a few walls agree on no common turn. So the new
    geometry must hold at most locations, the strongest included, and over several beams.
    """
    beams = np.unique(np.nanargmax(new.readings.power_db[new.agreement()], axis=1))
    is_general = _holds(new) and len(beams) >= min(_FEWEST_AGREEING_BEAMS, len(new.array.sines))
    return bool(is_general and _clearly_better(replace(new, scale_db=old.scale_db), old))


def _clearly_better(new: AntennaFit, old: AntennaFit) -> bool:
    gain = old.costs - new.costs
    return bool(gain.mean() * np.sqrt(len(gain)) > _EVIDENCE * gain.std() + _ROUNDING)


def describe(source: Source) -> str:
    """A boresight, in both of the ways that a site can give it."""
    (x, y), (across_x, across_y) = source.boresight, source.axis
    order = "" if x * across_y > y * across_x else ", with the beams in reverse order"
    degrees = round(float(np.degrees(np.arctan2(y, x))), 1) + 0
    return f"{degrees:g}° counter-clockwise from east (azimuth {(90 - degrees) % 360:g}°){order}"


def wrong_boresight_note(stated: Source, found: Source) -> str:
    """Tells the user that the boresight was replaced, and the likely reason."""
    swapped = stated.boresight[::-1]  # 90° less the angle
    advice = "check the site file"
    if swapped @ found.boresight > np.cos(_SAME_FACING):
        advice += ", which may give an azimuth as a boresight, or the reverse"
    return (
        f"The site's boresight, {describe(stated)}, does not fit the survey, which points to "
        f"{describe(found)}. That is used instead: {advice}."
    )


def _turned(fit: AntennaFit, angle: float) -> AntennaFit:
    return replace(fit, source=fit.source.turned(angle))


def _toward_survey(fit: AntennaFit) -> Source:
    """The source turned to the mean bearing of the locations in line of sight."""
    bearings = fit.source.azimuth(fit.readings.xy)
    weight = 1 + _LINE_OF_SIGHT_BONUS * likely_line_of_sight(fit.readings, fit.source)
    return fit.source.turned(float(np.angle(weight @ np.exp(1j * bearings))))


def _guess_facing(fit: AntennaFit) -> Source:
    """The turn that best puts each location on its strongest beam."""
    strongest = fit.array.sines[np.nanargmax(fit.readings.power_db, axis=1)]
    source, xy = _toward_survey(fit), fit.readings.xy
    angles = np.radians(np.arange(-180, 180))
    ahead, across = source.local(xy).T / source.distance(xy)
    sines = np.cos(angles)[:, None] * across - np.sin(angles)[:, None] * ahead
    angle = angles[np.log1p(((sines - strongest) / _SINE_SCALE) ** 2).sum(axis=1).argmin()]
    facing = source.turned(angle)
    # Facing away from the survey is the same array with its beams numbered the other way.
    return facing if np.cos(angle) >= 0 else replace(facing, boresight=-facing.boresight)


def along_paths(fit: AntennaFit, stated: PlanarArray, departures: Departures) -> AntennaFit:
    """The beams learned again, now that locations without line of sight tell of them too."""
    start = (
        replace(fit, departures=departures).weighted_by_line_of_sight(agreement=False).rescaled()
    )
    panel = learn_panel(start, stated)
    penalty = 0 if fit.array.has_rows else _panel_penalty(stated)
    return panel if panel.cost + penalty < start.cost else fit
