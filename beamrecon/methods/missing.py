"""Beams that a survey does not report."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from beamrecon.core.arrays import Bools, Floats, any_in_row
from beamrecon.core.messages import Message, Setting
from beamrecon.core.survey import BELOW_FLOOR_DB, Survey
from beamrecon.numerics.smoothing import gaussian_smoothed

# A side lobe of a uniform array is 13 dB below its peak, and most beams are weaker still.
_BELOW_REPORTED_DB = 10.0
_LEAST_MISSING = 0.2  # of the values: a receiver that picks beams drops more
_LEAST_SCORE = 3.5  # deviations, which random gaps reach in under one survey of 2,000
_ROWS_TESTED = 1000  # the time grows as their square
_LOBE_BEAMS = 1.5  # by which the strongest beams may shift between neighbouring locations


def reports_strongest(survey: Survey) -> bool:
    """Whether a missing beam is weaker than those reported at its location.

    Unless the survey says, the gaps decide. A receiver's strongest beams lie side by side, and
    are much the same at neighbouring locations; lost samples are neither.
    """
    known = ~np.isnan(survey.power_db)
    if survey.bound_db is not None:
        known |= ~np.isnan(survey.bound_db)
    if survey.strongest_only is not None:
        return survey.strongest_only and not known.all()
    # Beams that are never reported say nothing about the locations.
    if known[:, known.any(axis=0)].mean() > 1 - _LEAST_MISSING:
        return False
    rows = np.arange(0, len(known), -(-len(known) // _ROWS_TESTED))
    known = known[np.ix_(rows, known.any(axis=0))]
    if len(np.unique(known, axis=0)) < 3:
        return False
    surprise = known - known.mean(axis=0)
    surprise -= surprise.mean(axis=1, keepdims=True)
    # Each score is in standard deviations of what gaps that fall at random would give.
    spread = np.mean(surprise**2, axis=0)
    beside = np.sum(surprise[:, 1:] * surprise[:, :-1]) / np.sqrt(
        len(rows) * spread[1:] @ spread[:-1] + 1e-12
    )
    blurred = gaussian_smoothed(surprise, _LOBE_BEAMS, "constant")
    overlap = blurred @ blurred.T
    nearest = KDTree(survey.xy[rows]).query(survey.xy[rows], 2)[1][:, 1]
    pairs = np.unique(np.sort(np.c_[np.arange(len(rows)), nearest]), axis=0)
    chance = overlap[np.triu_indices(len(rows), 1)]
    nearby = (overlap[tuple(pairs.T)].mean() - chance.mean()) * np.sqrt(
        len(pairs) / (chance.var() + 1e-12)
    )
    return bool(max(beside, nearby) > _LEAST_SCORE)


def weakest_reported(power_db: Floats) -> Floats:
    """(n, 1) the weakest reported beam of each location, which bounds its missing ones."""
    return np.fmin.reduce(power_db, axis=1, keepdims=True)


def strongest_note(treatment: str) -> str:
    """Tells the user how gaps were read, and how to say otherwise."""
    return Message(
        f"Read as reports of the strongest beams only: a missing beam is {treatment} reported "
        "there. Pass ",
        Setting("strongest_only", False),
        " if beams are missing for another reason.",
    )


def fill_absent_paths(survey: Survey, notes: list[str]) -> Survey:
    """Make a path weak where a location reports only others, as a ray tracer's shadows do."""
    if survey.strongest_only is False or not survey.paths:
        return survey
    weakest = min(np.nanmin(path) for path in survey.paths.values())
    is_bounded: Bools = np.zeros((len(survey), 1), bool)
    if survey.bound_db is not None:
        is_bounded = any_in_row(~np.isnan(survey.bound_db))[:, None]
    paths = {}
    for name, path in survey.paths.items():
        absent = np.isnan(path).all(axis=1, keepdims=True) & ~is_bounded
        paths[name] = np.where(absent, weakest, path)
        if absent.any():
            notes.append(
                Message(
                    f"Path {name} is absent at {absent.sum():,} of {len(path):,} locations, and is "
                    "taken as weak there. Pass ",
                    Setting("strongest_only", False),
                    " if it was just not measured.",
                )
            )
    return replace(survey, paths=paths)


def upper_bounds(survey: Survey, power_db: Floats, strongest_only: bool) -> Floats:
    """(n, beams) what each missing value of one of the survey's paths is below; ∞ if nothing."""
    bound_db = np.full(power_db.shape, np.inf)
    if strongest_only:
        bound_db = np.fmin(bound_db, weakest_reported(power_db))
    if survey.bound_db is not None:
        bound_db = np.fmin(bound_db, survey.bound_db)
    return np.where(np.isnan(power_db), bound_db, np.inf)


def fill_weak_beams(survey: Survey, notes: list[str]) -> Survey:
    """For a method that cannot use a bound, put the beams that have one well below it."""
    strongest_only = reports_strongest(survey)
    if strongest_only:
        notes.append(strongest_note(f"put {_BELOW_REPORTED_DB:g} dB below the weakest one"))
    elif survey.bound_db is None:
        return survey
    else:
        notes.append(f"A beam that was not heard is put {BELOW_FLOOR_DB:g} dB below its bound.")
    depth_db = _BELOW_REPORTED_DB if strongest_only else BELOW_FLOOR_DB

    def fill(power_db: Floats) -> Floats:
        bound_db = upper_bounds(survey, power_db, strongest_only)
        return np.where(np.isfinite(bound_db), bound_db - depth_db, power_db)

    paths = {name: fill(path) for name, path in survey.paths.items()}
    return replace(survey, power_db=fill(survey.power_db), paths=paths)
