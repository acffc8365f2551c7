"""From scattered measurements to the polar tensor X[beam sine, location sine, distance]."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from beamrecon.core.arrays import Bools, Floats, Ints, average_by_group
from beamrecon.core.errors import InputError
from beamrecon.core.grid import grid_points
from beamrecon.core.source import Source
from beamrecon.core.survey import Survey
from beamrecon.tensor.domain import Domain

_MOST_SINES = 256  # unless there are more beams than that
_EVEN = 0.05  # steps by which a beam may miss an even grid


@dataclass(frozen=True, eq=False)
class PolarGrid:
    """The bins. Beams and locations share one grid even in sine, which makes G Toeplitz.

    Args:
        sines: (N,) the sine of each row and column of G.
        beam_rows: (beams,) the index of the sine nearest to each beam.
        sources: Where each path comes from: the station, or its image in a wall.
        radii: Each path's (K,) distances from its source, in metres.

    Example:
        >>> from beamrecon import Scene, simulate
        >>> survey = simulate(Scene(walls=[[(48, 0), (48, 48)]]))
        >>> grid = bin_survey(survey, Domain("level", -60)).grid
        >>> grid.segment("reflected"), grid.nodes("reflected").shape
        (slice(40, 80, None), (1840, 2))
    """

    sines: Floats
    beam_rows: Ints
    sources: dict[str, Source]
    radii: dict[str, Floats]

    def segment(self, path: str) -> slice:
        """Where a path lies along the tensor's distance axis.

        Args:
            path: A key of `sources`.

        Returns:
            The slice of its K distances.

        >>> from beamrecon import Scene, simulate
        >>> grid = bin_survey(simulate(Scene()), Domain("level", -60), radii=10).grid
        >>> grid.segment("direct")
        slice(0, 10, None)
        """
        count = len(self.radii[path])
        start = list(self.radii).index(path) * count
        return slice(start, start + count)

    def nodes(self, path: str) -> Floats:
        """The centres of a path's bins.

        Args:
            path: A key of `sources`.

        Returns:
            (N × K, 2) metres along its source's boresight and along the array, distance fastest.

        >>> from beamrecon import Scene, simulate
        >>> grid = bin_survey(simulate(Scene()), Domain("level", -60), radii=10).grid
        >>> np.allclose(np.hypot(*grid.nodes("direct")[:10].T), grid.radii["direct"])
        True
        """
        return unfold(self.sines[:, None], self.radii[path]).reshape(-1, 2)


@dataclass(frozen=True, eq=False)
class PolarTensor:
    """Mean value in each bin, with the paths concatenated along distance.

    Args:
        values: (N, N, paths × K) by beam sine, location sine and distance. NaN is unobserved.
        grid: The bins.
        ring_weights: (paths × K,) the weight of each distance's misfit. By default 1.
        logarithmic: Whether a decomposition takes `values` as 10 log₁₀ of its model, with 0
            censored, as `domain=log` does.

    Example:
        >>> from beamrecon import Scene, simulate
        >>> tensor = bin_survey(simulate(Scene(beams=12, elements=4)), Domain("log", -60), 10)
        >>> tensor.observed.shape, tensor.logarithmic
        ((12, 12, 10), True)
    """

    values: Floats
    grid: PolarGrid
    ring_weights: Floats | None = None
    logarithmic: bool = False

    def noise_weighted(self) -> PolarTensor:
        """For linear power, whose noise grows with it: weigh a distance by 1 / its mean square.

        Returns:
            The same tensor with those `ring_weights`.

        >>> from beamrecon import Scene, simulate
        >>> tensor = bin_survey(simulate(Scene()), Domain("linear", -60), radii=10)
        >>> near, far = tensor.noise_weighted().ring_weights[[1, 7]]
        >>> bool(near < far)
        True
        """
        energy = np.nansum(self.values**2, axis=(0, 1)) / np.maximum(
            self.observed.sum(axis=(0, 1)), 1
        )
        return replace(self, ring_weights=1 / (energy + 1))  # 1 is the floor's power

    @property
    def observed(self) -> Bools:
        """The paper's indicator W."""
        return ~np.isnan(self.values)


def unfold(sine: Floats, distance: Floats) -> Floats:
    """(..., 2) the point of the half-plane before an array that has this sine and distance."""
    cosine = np.sqrt(np.maximum(1 - sine**2, 0))
    return np.stack([cosine * distance, sine * distance], axis=-1)


def bin_survey(
    survey: Survey, domain: Domain, radii: int = 40, paths: Sequence[str] | None = None
) -> PolarTensor:
    """Average a survey's measurements in the nearest polar bins.

    Args:
        survey: Its site must have the station's position, boresight and beam angles.
        domain: What is averaged, and so what a decomposition of the result fits.
        radii: K, the distance bins of each path.
        paths: The paths to bin, in this order. By default all, or else the total power.

    Returns:
        The (N, N, paths × K) tensor with its grid.

    Raises:
        InputError: If the site lacks one of those values, or the source of a reflected path.

    Example:
        >>> from beamrecon import Scene, simulate
        >>> bin_survey(simulate(Scene()), Domain("level", floor_db=-60)).values.shape
        (46, 46, 40)
    """
    grid = polar_grid(survey, radii, paths or list(survey.path_powers))
    count = len(grid.sines)
    segments = []
    for path, source in grid.sources.items():
        column = _nearest(grid.sines, source.sine(survey.xy))
        ring = _nearest(grid.radii[path], source.distance(survey.xy))
        bins, bin_of_location = np.unique(column * radii + ring, return_inverse=True)
        means = average_by_group(
            domain.encode(survey.path_powers[path]), bin_of_location, len(bins)
        )
        segment = np.full((count, count * radii), np.nan)
        segment[:, bins] = average_by_group(means.T, grid.beam_rows, count)
        segments.append(segment.reshape(count, count, radii))
    return PolarTensor(np.concatenate(segments, axis=2), grid, logarithmic=domain.name == "log")


def polar_grid(survey: Survey, radii: int, paths: Sequence[str]) -> PolarGrid:
    """Bins that cover the survey's area as seen from each path's source."""
    sources = {path: survey.source(path) for path in paths}
    site = survey.site
    if site.beam_angles_deg is None:
        raise InputError("This method needs beam_angles_deg in the site.")
    if site.facing_deg is None:
        raise InputError("This method needs boresight_deg or azimuth_deg in the site.")
    beam_sines = np.sin(np.radians(site.beam_angles_deg))
    x_min, x_max, y_min, y_max = survey.area
    lattice = grid_points(np.linspace(x_min, x_max, 65), np.linspace(y_min, y_max, 65))
    seen = np.concatenate([source.sine(lattice) for source in sources.values()])
    sines = _even_sines(beam_sines, seen.min(), seen.max())
    rings = {}
    for path, source in sources.items():
        closest = np.clip(source.position, (x_min, y_min), (x_max, y_max))
        nearest, farthest = source.distance(closest), source.distance(lattice).max()
        # At radius 0 all the nodes of a ring would coincide.
        nearest = max(nearest, farthest / (4 * radii))
        rings[path] = np.linspace(nearest, max(farthest, 1.01 * nearest), radii)
    return PolarGrid(sines, _nearest(sines, beam_sines), sources, rings)


def _even_sines(beam_sines: Floats, low: float, high: float) -> Floats:
    """An even grid through the beams, as nearly as they allow, extended over low … high."""
    distinct = np.unique(beam_sines.round(9))
    first, last = distinct[0], distinct[-1]
    span = max(high, last) - min(low, first)
    step = 1 / 16
    if len(distinct) > 1:
        gaps = np.diff(distinct)
        step = (last - first) / round((last - first) / max(gaps.min(), np.median(gaps) / 2))
        miss = (distinct - first) / step
        if np.abs(miss - miss.round()).max() > _EVEN:
            step = min(step, (last - first) / (2 * len(gaps)))
    step = max(step, span / (max(_MOST_SINES, len(beam_sines)) - 1))
    # Less than a step beyond the outer beams goes to their bins.
    start = min(int((low - first) / step), 0)
    stop = max(int((high - first) / step), round((last - first) / step), start + 1)
    sines = first + step * np.arange(start, stop + 1)
    inside = sines[np.abs(sines) <= 1 + 1e-9]
    return inside if len(inside) > 1 else np.array([first - np.copysign(step, first), first])


def _nearest(grid: Floats, values: Floats) -> Ints:
    return np.clip(np.rint((values - grid[0]) / (grid[1] - grid[0])), 0, len(grid) - 1).astype(int)
