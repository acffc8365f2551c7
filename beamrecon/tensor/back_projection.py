"""From a polar tensor back to points of the map, by thin plate spline."""

from functools import lru_cache

import numpy as np

from beamrecon.core.arrays import Floats
from beamrecon.numerics import spline
from beamrecon.tensor.binning import PolarGrid, unfold

_LARGEST_OPERATOR = 2**23  # entries: 64 MiB


def back_project(tensor: Floats, grid: PolarGrid, xy: Floats) -> dict[str, Floats]:
    """Interpolate a completed tensor from its bin centres to points of the map.

    Args:
        tensor: (N, N, paths × K) values with no NaN, such as `Decomposition.tensor`.
        grid: The tensor's bins.
        xy: (m, 2) points in metres.

    Returns:
        Each path's (m, beams) values, in the tensor's unit. `Domain.decode` adds them up.

    Example:
        >>> from beamrecon import Scene, simulate
        >>> from beamrecon.tensor.domain import Domain
        >>> from beamrecon.tensor import bin_survey
        >>> tensor = bin_survey(simulate(Scene(beams=12, elements=4)), Domain("level", -60), 10)
        >>> flat = np.full(tensor.values.shape, 7.0)
        >>> back_project(flat, tensor.grid, np.array([[20.0, 5.0]]))["direct"].round(6)[:, :3]
        array([[7., 7., 7.]])
    """
    maps = {}
    for path, source in grid.sources.items():
        values = tensor[grid.beam_rows, :, grid.segment(path)].reshape(len(grid.beam_rows), -1).T
        # Beyond the last ring the spline would run away, so that ring's values are held.
        points = unfold(source.sine(xy), np.minimum(source.distance(xy), grid.radii[path][-1]))
        nodes = grid.nodes(path)
        if len(nodes) > spline.WHOLE_BELOW:
            maps[path] = spline.interpolate(nodes, values, points)
        elif len(nodes) <= len(points) <= _LARGEST_OPERATOR / len(nodes):
            maps[path] = _operator(nodes.tobytes(), points.tobytes()) @ values
        else:
            maps[path] = _factored(nodes.tobytes())(values, points)
    return maps


def forget_geometry() -> None:
    """Free the factorisations, which otherwise serve every later trial of the same scene."""
    _factored.cache_clear()
    _operator.cache_clear()


@lru_cache(maxsize=4)
def _factored(nodes: bytes) -> spline.ThinPlateSpline:
    return spline.ThinPlateSpline(np.frombuffer(nodes).reshape(-1, 2))


@lru_cache(maxsize=4)
def _operator(nodes: bytes, points: bytes) -> Floats:
    return _factored(nodes).operator(np.frombuffer(points).reshape(-1, 2))
