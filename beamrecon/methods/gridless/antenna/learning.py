"""From a site and one path's readings to the antenna, and to what the user is told of it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from beamrecon.core.arrays import Ints
from beamrecon.core.codebook import Beam, Codebook
from beamrecon.core.messages import counted
from beamrecon.core.site import Site
from beamrecon.core.source import Source
from beamrecon.methods.gridless.antenna.alignment import (
    align,
    describe,
    likely_in_sight,
    wrong_boresight_note,
)
from beamrecon.methods.gridless.antenna.installed import Antenna
from beamrecon.methods.gridless.readings import Readings
from beamrecon.radio.array import PlanarArray
from beamrecon.radio.beams import as_array, as_codebook

_SECTOR = np.radians(60)  # to either side of the boresight
_NEAR_ENOUGH = np.radians(30)
_FEW_AHEAD = 0.1  # of the strongest locations


@dataclass(frozen=True, eq=False)
class Learned:
    """What the survey shows of the antenna.

    Attributes:
        antenna: With its beams in the readings' order.
        codebook: The same for the user, stated values and learned ones together.
        beams_known: Whether the beams' directions come from the site, and fit the survey.
        notes: Sentences for the user.
    """

    antenna: Antenna
    codebook: Codebook
    beams_known: bool
    notes: list[str]


def learn_antenna(
    readings: Readings, source: Source, site: Site, stated: Codebook, order: Ints
) -> Learned:
    """Learn what the site leaves open. The readings hold the `stated` beams in this `order`."""
    array = as_array(stated).select(order)
    notes: list[str] = []
    facing_known = site.facing_deg is not None
    if np.isnan(array.sines).any() or len(order) == 1:
        source, notes = _checked_by_strength(readings.patterned(), source, facing_known)
    if len(order) == 1:
        return Learned(_one_beam(source, array, site), stated, False, notes)
    found = align(readings, source, array, facing_known, site.height is not None)
    if found.overruled:
        stated = Codebook([Beam(number) for number in stated.numbers])
    fit, notes = found.fit, notes + found.notes
    restored = np.argsort(order)
    shown = readings.known[:, restored].sum(axis=0) > 0
    codebook = as_codebook(fit.array.select(restored), stated, shown)
    is_aimed = not np.isnan(stated.column("angle_deg")).any() or bool(array.patterns)
    if not is_aimed:
        notes.append(_codebook_note(codebook, fit.source if not facing_known else None))
    if found.is_loose:
        notes.append(
            "The strongest beams follow the bearing from the station only loosely, as they do "
            "where most power arrives by reflection. Expect little gain over kriging."
        )
    return Learned(Antenna(fit.source, fit.array, site.pattern), codebook, is_aimed, notes)


def _one_beam(source: Source, stated: PlanarArray, site: Site) -> Antenna:
    """A lone beam has no others to be compared with, so the sector's pattern is all there is."""
    flat = PlanarArray.row(np.zeros(1), 1.0)
    if stated.patterns or np.isnan(stated.columns + stated.sines).any():
        return Antenna(source, flat, stated.patterns.get(0, site.pattern))
    return Antenna(
        source, replace(flat, sines=stated.sines, columns=stated.columns, blur=1.0), site.pattern
    )


def _checked_by_strength(
    readings: Readings, source: Source, facing_known: bool
) -> tuple[Source, list[str]]:
    """The boresight, as far as the bearings of the strongest locations show it.

    Streets and reflections can move those by tens of degrees. So a stated boresight gives way only
    to one reading of it: as an azimuth, and only if next to nothing strong lies ahead of it.
    """
    bearings = source.azimuth(readings.xy[likely_in_sight(readings, source)])
    strongest = source.turned(float(np.angle(np.exp(1j * bearings).sum())))
    if not facing_known:
        return strongest, []
    swapped = source.turned(np.pi / 2 - 2 * np.arctan2(*source.boresight[::-1]))
    is_ahead = np.abs(swapped.azimuth(readings.xy[likely_in_sight(readings, source)])) < _SECTOR
    if (
        np.mean(np.abs(bearings) < _SECTOR) < _FEW_AHEAD
        and is_ahead.mean() > 1 - 2 * _FEW_AHEAD
        and swapped.boresight @ strongest.boresight > np.cos(_NEAR_ENOUGH)
    ):
        return swapped, [wrong_boresight_note(source, swapped)]
    return source, []


def _codebook_note(codebook: Codebook, unstated_facing: Source | None) -> str:
    def span(name: str) -> str:
        values = codebook.column(name)
        return " to ".join(
            dict.fromkeys(f"{round(end)}°" for end in (np.nanmin(values), np.nanmax(values)))
        )

    beams = counted(np.count_nonzero(~np.isnan(codebook.column("angle_deg"))), "beam")
    tilts = (
        "one row" if np.isnan(codebook.column("tilt_deg")).all() else f"tilts of {span('tilt_deg')}"
    )
    facing = "the boresight" if unstated_facing is None else describe(unstated_facing)
    return (
        f"Learned {beams} from the bearings: {tilts}, pointing from {span('angle_deg')} "
        f"off {facing}, and {span('width_deg')} wide."
    )
