"""The numbers of a site's beams, when a survey reports only some of them."""

from dataclasses import replace

import numpy as np

from beamrecon.core.arrays import Floats, Ints
from beamrecon.core.errors import InputError
from beamrecon.core.messages import Message, Setting
from beamrecon.core.site import Site
from beamrecon.core.survey import Survey

_CLEAR_MAJORITY = 3  # times the votes for the other start, with one added to those


def lacks_beams(beams: Ints, site: Site, is_wide: bool) -> bool:
    """Whether the site has beams that went unreported, rather than being another codebook."""
    is_complete = is_wide and beams[0] in (0, 1) and beams[-1] - beams[0] == len(beams) - 1
    return len(beams) < len(site.beam_angles_deg or ()) and not is_complete


def with_every_beam(
    survey: Survey, site: Site, first_beam: int | None, is_ssb: bool, notes: list[str]
) -> Survey:
    """The survey at `site`, with a column of NaN for each of the site's beams that it lacks."""
    count = len(site.beam_angles_deg or ())
    low, high = survey.beams[[0, -1]].tolist()
    possible = range(high - count + 1, low + 1)  # first numbers that leave room for the survey's
    usual = [first for first in (0, 1) if first in possible]
    reason: str
    if first_beam is not None and first_beam in possible:
        first, reason = first_beam, Message(Setting("first_beam"), " says")
    elif first_beam is not None or not possible:
        start = [] if first_beam is None else [" from ", Setting("first_beam", first_beam)]
        raise InputError(
            f"The survey's beams run from {low} to {high}, which does not fit the site's "
            f"{count} beams",
            *start,
            ".",
        )
    elif len(possible) == 1 or len(usual) == 1:
        first, reason = (usual or possible)[0], "the survey's numbers show"
    elif usual and is_ssb:
        first, reason = 0, "SSB indexes do"
    elif usual and (shown := _first_by_bearing(survey, site)) is not None:
        first, reason = shown, "the bearings of the strongest beams show"
    else:
        raise InputError(
            f"The survey has beams {low} to {high} of the site's {count}, so it is unclear where "
            "their numbers start. Pass ",
            Setting("first_beam"),
            ", such as 0 or 1.",
        )
    absent = count - len(survey.beams)
    notes.append(
        Message(
            f"The survey never reports {absent} of the site's {count} beams. They are "
            f"numbered from {first}, as ",
            reason,
            ".",
        )
    )

    return _widened(survey, first + np.arange(count), site)


def with_listed_beams(survey: Survey, notes: list[str]) -> Survey:
    """The survey with a column of NaN for each beam that only the site's table has."""
    listed = survey.site.codebook.numbers if survey.site.codebook else []
    if not (absent := np.setdiff1d(listed, survey.beams)).size or survey.site.beam_angles_deg:
        return survey
    notes.append(
        f"The survey never reports {len(absent)} of the {len(listed)} beams in the site's table."
    )
    return _widened(survey, np.array(listed), survey.site)


def _widened(survey: Survey, beams: Ints, site: Site) -> Survey:
    def widened(values: Floats) -> Floats:
        wide = np.full((len(survey), len(beams)), np.nan)
        wide[:, np.searchsorted(beams, survey.beams)] = values
        return wide

    return replace(
        survey,
        power_db=widened(survey.power_db),
        paths={name: widened(path) for name, path in survey.paths.items()},
        bound_db=None if survey.bound_db is None else widened(survey.bound_db),
        beams=beams,
        site=site,
    )


def _first_by_bearing(survey: Survey, site: Site) -> int | None:
    """0 or 1, if under that start the strongest beams clearly point at their locations."""
    if site.facing_deg is None or survey.station is None:
        return None
    sines = np.sin(np.radians(np.asarray(site.beam_angles_deg)))
    aimed: Ints = np.abs(survey.source().sine(survey.xy)[:, None] - sines).argmin(axis=1)
    heard = ~np.isnan(survey.power_db).all(axis=1)
    offsets = survey.beams[np.nanargmax(survey.power_db[heard], axis=1)] - aimed[heard]
    votes = [int((offsets == first).sum()) for first in (0, 1)]
    is_clear = max(votes) >= max(_CLEAR_MAJORITY * (min(votes) + 1), len(survey) / 5)
    return votes.index(max(votes)) if is_clear else None
