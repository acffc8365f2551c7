"""From a site and one path's readings to the antenna, and to what the user is told of it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from beamrecon.core.arrays import Bools, Floats, Ints, to_db, to_linear
from beamrecon.core.codebook import Beam, Codebook
from beamrecon.core.messages import counted
from beamrecon.core.site import Site
from beamrecon.core.source import Source
from beamrecon.methods.gridless.antenna.alignment import (
    Alignment,
    align,
    along_paths,
    describe,
    likely_line_of_sight,
    with_usual_values,
    wrong_boresight_note,
)
from beamrecon.methods.gridless.antenna.installed import Antenna
from beamrecon.methods.gridless.antenna.misfit import Departures
from beamrecon.methods.gridless.readings import Readings
from beamrecon.radio.array import PlanarArray
from beamrecon.radio.beams import as_array, as_codebook

_SECTOR = np.radians(60)  # to either side of the boresight, on a mast of three
_NEAR_ENOUGH = np.radians(30)  # by which streets may turn the strongest bearing
_FEW_AHEAD = 0.1  # of the strongest locations, which reflections alone could put there


# From (m, 2) metres to (m, K) azimuths, depressions and gains, as `strongest_paths` gives them.
PathsTo = Callable[[Floats], tuple[Floats, Floats, Floats]]


@dataclass(frozen=True, eq=False)
class Learned:
    """What the site states and the survey shows of the antenna.

    Attributes:
        antenna: With its beams in the readings' order.
        stated_site, stated: The site as given, and those of its beams that were not overruled.
        order: The place in `stated` of each of the readings' beams.
        heard: (beams,) which of those were ever reported.
        found: How the antenna fits the survey; None for a lone beam, or if nothing is learned.
        early_notes: What was overruled before that.
    """

    antenna: Antenna
    stated_site: Site
    stated: Codebook
    order: Ints
    heard: Bools
    found: Alignment | None
    early_notes: tuple[str, ...]

    @property
    def beams_known(self) -> bool:
        """Whether there are several beams whose directions come from the site, and fit."""
        is_aimed = not np.isnan(self.stated.column("angle_deg")).any()
        return self.found is not None and (is_aimed or bool(self.antenna.array.patterns))

    @cached_property
    def codebook(self) -> Codebook:
        """The beams for the user, stated values and learned ones together."""
        if self.found is None:
            return self.stated
        restored = np.argsort(self.order)
        return as_codebook(self.antenna.array.select(restored), self.stated, self.heard[restored])

    @property
    def warnings(self) -> list[str]:
        """Sentences for the user on what the site lacks or has wrong."""
        return [*self.early_notes, *(self.found.notes if self.found else ())]

    @property
    def findings(self) -> list[str]:
        """Sentences for the user on what was learned."""
        notes: list[str] = []
        if self.found is None:
            return notes
        if not self.beams_known:
            facing = self.antenna.source if self.stated_site.facing_deg is None else None
            notes.append(_codebook_note(self.codebook, facing))
        if self.found.is_loose:
            notes.append(
                "The strongest beams follow the bearing from the station only loosely, as they do "
                "where most power arrives by reflection. Expect little gain over kriging."
            )
        return notes

    @property
    def site(self) -> Site:
        """The site that would give this antenna if it were stated."""
        return _learned_site(self.stated_site, self.antenna.source, self.codebook)

    def along(self, paths_to: PathsTo) -> Learned:
        """With the beams learned again along traced paths, or itself if that gains nothing."""
        if self.found is None:
            return self
        azimuth, depression, gain = paths_to(self.found.fit.readings.xy)
        directions = self.antenna.leaving(azimuth, depression)
        gain = gain * to_linear(self.antenna.sector_db(directions)) + 1e-30
        ranked = np.arange(len(gain))[:, None], np.argsort(-gain, axis=1)
        total = gain.sum(axis=1)
        departures = Departures(directions[ranked], gain[ranked] / total[:, None], to_db(total))
        fit = along_paths(self.found.fit, as_array(self.stated).select(self.order), departures)
        found = replace(self.found, fit=fit, is_loose=False)  # the paths explain that now
        if fit is self.found.fit:
            return replace(self, found=found)
        return replace(self, antenna=replace(self.antenna, array=fit.array), found=found)


def learn_antenna(
    readings: Readings, source: Source, site: Site, stated: Codebook, order: Ints
) -> Learned:
    """Learn what the site leaves open. The readings hold the `stated` beams in this `order`."""
    array, heard = as_array(stated).select(order), readings.known.sum(axis=0) > 0
    notes: list[str] = []
    facing_known = site.facing_deg is not None
    if np.isnan(array.sines).any() or len(order) == 1:
        source, notes = _checked_by_strength(readings.patterned(), source, facing_known)
    if len(order) == 1:
        antenna = _one_beam(source, array, site)
        return Learned(antenna, site, stated, order, heard, None, tuple(notes))
    found = align(readings, source, array, facing_known, site.height is not None)
    if found.overruled:
        stated = Codebook([Beam(number) for number in stated.numbers])
    antenna = Antenna(found.fit.source, found.fit.array, site.pattern)
    return Learned(antenna, site, stated, order, heard, found, tuple(notes))


def antenna_as_stated(
    readings: Readings, source: Source, site: Site, stated: Codebook, order: Ints
) -> Learned:
    """As `learn_antenna`, with nothing learned: a beam that is not aimed is the same all round."""
    array = as_array(stated).select(order)
    columns = np.where(np.isnan(array.sines), 1.0, array.columns)
    antenna = Antenna(source, with_usual_values(replace(array, columns=columns)), site.pattern)
    return Learned(antenna, site, stated, order, readings.known.sum(axis=0) > 0, None, ())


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
    bearings = source.azimuth(readings.xy[likely_line_of_sight(readings, source)])
    strongest = source.turned(float(np.angle(np.exp(1j * bearings).sum())))
    if not facing_known:
        return strongest, []
    swapped = source.turned(np.pi / 2 - 2 * np.arctan2(*source.boresight[::-1]))
    is_ahead = (
        np.abs(swapped.azimuth(readings.xy[likely_line_of_sight(readings, source)])) < _SECTOR
    )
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


def _learned_site(site: Site, source: Source, codebook: Codebook) -> Site:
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
