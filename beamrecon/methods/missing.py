"""Beams that a survey does not report."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial import KDTree

from beamrecon.arrays import Bools, Floats, Ints
from beamrecon.survey import Survey
from beamrecon.tiles import group_rows

# A side lobe of a uniform array is 13 dB below its peak, and most beams are weaker still.
_BELOW_REPORTED_DB = 10.0
_LEAST_MISSING = 0.2
_LEAST_SCORE = 3.5
_ROWS_TESTED = 1000


def beam_groups(known: Bools) -> Iterator[tuple[Ints, Ints]]:
    """Rows and columns of each set of beams that are reported at the same locations."""
    patterns: dict[bytes, int] = {}
    labels = np.array([patterns.setdefault(column.tobytes(), len(patterns)) for column in known.T])
    for columns in group_rows(labels):
        if (rows := np.flatnonzero(known[:, columns[0]])).size:
            yield rows, columns


def fill_unseen_beams(values: Floats, known: Bools) -> Floats:
    """Interpolate, in place, the columns of (m, beams) values for beams never `known`."""
    seen = known.any(axis=0)
    at = np.flatnonzero(seen)
    for beam in np.flatnonzero(~seen):
        place = np.interp(beam, at, np.arange(len(at)))
        before, after, share = at[int(place)], at[int(np.ceil(place))], place % 1
        values[:, beam] = (1 - share) * values[:, before] + share * values[:, after]
    return values


def reports_strongest(survey: Survey) -> bool:
    """Whether a missing beam is weaker than those reported at its location.

    Unless the survey says, the gaps decide. A receiver's strongest beams lie side by side, and
    are much the same at neighbouring locations; lost samples are neither.
    """
    known = ~np.isnan(survey.power_db)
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
    blurred = gaussian_filter1d(surprise, 1.5, axis=1, mode="constant")
    overlap = blurred @ blurred.T
    nearest = KDTree(survey.xy[rows]).query(survey.xy[rows], 2)[1][:, 1]
    pairs = np.unique(np.sort(np.c_[np.arange(len(rows)), nearest]), axis=0)
    chance = overlap[np.triu_indices(len(rows), 1)]
    nearby = (overlap[tuple(pairs.T)].mean() - chance.mean()) * np.sqrt(
        len(pairs) / (chance.var() + 1e-12)
    )
    return bool(max(beside, nearby) > _LEAST_SCORE)


def ceilings(power_db: Floats) -> Floats:
    """(n, 1) the weakest reported beam of each location, which bounds its missing ones."""
    return np.fmin.reduce(power_db, axis=1, keepdims=True)


def strongest_note(treatment: str) -> str:
    """Tells the user how gaps were read, and how to say otherwise."""
    return (
        f"Read as reports of the strongest beams only: a missing beam is {treatment} reported "
        "there. Pass --no-strongest-only if beams are missing for another reason."
    )


def fill_absent_paths(survey: Survey, notes: list[str]) -> Survey:
    """Make a path weak where a location reports only others, as a ray tracer's shadows do."""
    if survey.strongest_only is False or not survey.paths:
        return survey
    weakest = min(np.nanmin(path) for path in survey.paths.values())
    paths = {}
    for name, path in survey.paths.items():
        absent = np.isnan(path).all(axis=1, keepdims=True)
        paths[name] = np.where(absent, weakest, path)
        if absent.any():
            notes.append(
                f"Path {name} is absent at {absent.sum():,} of {len(path):,} locations, and is "
                "taken as weak there. Pass --no-strongest-only if it was just not measured."
            )
    return replace(survey, paths=paths)


def fill_weak_beams(survey: Survey, notes: list[str]) -> Survey:
    """For a method that cannot use a bound, put unreported weak beams well below it."""
    if not reports_strongest(survey):
        return survey
    notes.append(strongest_note(f"put {_BELOW_REPORTED_DB:g} dB below the weakest one"))

    def fill(power_db: Floats) -> Floats:
        return np.where(np.isnan(power_db), ceilings(power_db) - _BELOW_REPORTED_DB, power_db)

    paths = {name: fill(path) for name, path in survey.paths.items()}
    return replace(survey, power_db=fill(survey.power_db), paths=paths)
