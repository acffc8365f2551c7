"""A Hough transform (Duda and Hart, 1972), in which unexplained paths vote for walls."""

import numpy as np

from beamrecon.core.arrays import Bools, Floats, Ints, to_linear
from beamrecon.core.source import Source
from beamrecon.methods.gridless.propagation.multipath import (
    fit_paths,
    free_departures,
    free_directions,
)
from beamrecon.methods.gridless.readings import Readings
from beamrecon.numerics.smoothing import gaussian_smoothed, windows
from beamrecon.radio.array import PlanarArray

_SINES = np.linspace(-1, 1, 513)  # at which the odds are tabulated: 16 for a lobe of 32 elements
_PRECISION = 0.12  # of a path's sine, in lobes from peak to first null
_LEAST_SHARE = 0.5  # of the power on its own beams, for a path to count as seen
_SEEN_SHARE = 0.4  # of the locations before a wall that receive its reflection
_MISS = -0.15  # the most that one location counts against a wall, as walls are finite
_CROWD_WIDTH, _LEAST_CHANCE = 0.75, 0.01  # of the paths that any sine gets by chance: lobes, share
# Of the grid's sines: a path between two is spread over three, and a peak stands alone in five.
_PATH_SINES, _PEAK_SINES = 3, 5
_SAME_PATH = 3  # deviations within which a path is an accepted wall's


class WallVotes:
    """For each location and sine: the log odds that a reflection leaves there."""

    def __init__(self, readings: Readings, array: PlanarArray, source: Source, noise_db: float):
        self._lobe, self._direct = 2 / array.aperture, source.sine(readings.xy)
        self._rows, self._sines = _unexplained(readings, array, source, noise_db)
        self._keep(_apart(self._sines, self._direct[self._rows]) >= self._lobe / 2)

    def withdraw(self, sines: Floats, lit: Bools) -> None:
        """Take out the paths that an accepted wall's (n,) sines explain."""
        near = _apart(self._sines, sines[self._rows]) < _SAME_PATH * _PRECISION * self._lobe
        self._keep(~(near & lit[self._rows]))

    def could_reach(self, least: float) -> bool:
        """Whether enough paths are left for any wall to get `least`."""
        return bool(self._odds.max(axis=1).sum() >= least)

    def entries(self, sines: Floats, lit: Bools) -> Ints:
        """Where (walls, n) sines fall in the table of odds, for `count` to use again and again."""
        column = np.where(lit, np.rint((sines + 1) / 2 * (len(_SINES) - 1)), len(_SINES))
        row_starts = np.arange(len(self._odds), dtype=np.int32) * self._odds.shape[1]
        return column.astype(np.int32) + row_starts

    def count(self, entries: Ints) -> Floats:
        """(walls,) total votes."""
        return self._odds.take(entries).sum(axis=1)

    def votes(self, sines: Floats) -> Floats:
        """(n,) each location's vote, interpolated between the tabulated sines."""
        place = np.clip((sines + 1) / 2, 0, 1 - 1e-9) * (len(_SINES) - 1)
        rows, left, share = np.arange(len(sines)), place.astype(int), place % 1
        return (1 - share) * self._odds[rows, left] + share * self._odds[rows, left + 1]

    def _keep(self, kept: Bools) -> None:
        """Tabulate the odds from some of the paths."""
        self._rows, self._sines = self._rows[kept], self._sines[kept]
        miss = _apart(_SINES, self._sines[:, None]) / (_PRECISION * self._lobe)
        peaks = np.zeros((len(self._direct), len(_SINES)))
        np.add.at(peaks, self._rows, np.exp(-0.5 * miss**2))
        # A sine at which every location has paths is no evidence for one wall.
        blur = _CROWD_WIDTH * self._lobe * len(_SINES) / 2
        chance = gaussian_smoothed(peaks.mean(axis=0), blur, "wrap") + _LEAST_CHANCE
        odds = np.maximum(np.log(1 - _SEEN_SHARE + _SEEN_SHARE * peaks / chance), _MISS)
        odds[np.abs(_SINES - self._direct[:, None]) < self._lobe / 2] = 0
        self._odds = np.pad(odds, ((0, 0), (0, 1)))  # the last column is for "not lit"


def _unexplained(
    readings: Readings, array: PlanarArray, source: Source, noise_db: float
) -> tuple[Ints, Floats]:
    """The location and sine of each clear path besides the direct one."""
    fit = fit_paths(readings, array, [source], noise_db)
    departures = free_departures(array)
    gain = array.gain(free_directions(array))
    by_tilt = len(readings), -1, len(departures)
    spectrum = fit.spectrum.reshape(by_tilt).sum(axis=1)
    strength = windows(spectrum, _PATH_SINES, "wrap").sum(axis=-1)
    share = (to_linear(-fit.fitted_db) @ (gain**2).T) / gain.sum(axis=1) * fit.spectrum
    share = windows(share.reshape(by_tilt).sum(axis=1), _PATH_SINES, "wrap").sum(axis=-1)
    is_peak = strength == windows(strength, _PEAK_SINES, "wrap").max(axis=-1)
    rows, at = np.nonzero(is_peak & (share > _LEAST_SHARE))
    steps = np.arange(_PEAK_SINES) - _PEAK_SINES // 2
    mass = spectrum[rows[:, None], (at[:, None] + steps) % len(departures)]
    return rows, departures[at] + mass @ steps / mass.sum(axis=1) * 2 / len(departures)


def _apart(first: Floats, second: Floats) -> Floats:
    """The distance between sines, which wrap around at ±1 as the pattern does."""
    return np.abs((first - second + 1) % 2 - 1)
