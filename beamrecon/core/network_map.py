"""A map of several cells: which one serves each place, and how well."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from beamrecon.core.arrays import Bools, Floats, Ints, spread
from beamrecon.core.beam_map import BeamMap
from beamrecon.core.cell import Cell, place_of
from beamrecon.core.frame import LAT_LON, XY, Frame
from beamrecon.core.grid import Grid
from beamrecon.core.site import Site

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

NETWORK_FORMAT_VERSION = 2  # a single cell's map is still saved as version 1
POINT_ARRAYS = (
    *("server", "best_beam", "best_power", "margin_db", "sinr_db"),
    *("best_power_std_db", "coverage", "extrapolated"),
)


@dataclass(frozen=True, eq=False)
class CellMap:
    """One cell's beams, at the k points of a network's map that lie within its reach.

    Args:
        cell: The cell.
        points: (k,) ascending rows of the network's `positions`.
        beams: (beams,) its beam numbers.
        power_db: (k, beams).
        std_db: (k, beams), if the method gives it.
        learned_site: Its site with the antenna that the method learned, if it learns one.

    >>> CellMap(Cell("7"), np.array([4]), np.array([0, 1]), np.array([[-70.0, -80]])).cell.label
    '7'
    """

    cell: Cell
    points: Ints
    beams: Ints
    power_db: Floats
    std_db: Floats | None = None
    learned_site: Site | None = None


@dataclass(frozen=True, eq=False)
class NetworkMap:
    """The serving cell and beam at m points, and each cell's own map.

    Positions are as in a `BeamMap`. A point that has no value has −1 for each whole number, and
    NaN for each other value.

    Args:
        positions: (m, 2). On a grid, row by row from the south-west corner, east fastest.
        cell_maps: Each cell's beams, within its reach.
        server: (m,) the place in `cell_maps` of the cell that is most likely the strongest.
        best_beam: (m,) the number of that cell's strongest beam.
        best_power: (m,) the strongest power of any cell and beam, in `unit`.
        margin_db: (m,) by how much the server leads the next cell. NaN if no other is in reach.
        sinr_db: (m,) the estimated SS-SINR.
        best_power_std_db: (m,) the standard deviation of `best_power`, if the method gives one.
        threshold_db: The power, in `unit`, from which a point counts as covered, if one was asked.
        coverage: (m,) the probability that `best_power` reaches that threshold.
        geographic: Whether positions are in degrees.
        crs: What x and y are, if they are not local metres.
        unit: What powers are in, such as dBm.
        method: The estimator's name.
        shape: (rows, columns) if the points are a grid.
        samples: (n, 2) the surveyed locations.
        extrapolated: (m,) which points lie outside the survey's outline, or far from any sample.
        outlines: (k, 2) the corners of each building in turn, with a row of NaN after each.

    >>> one, points = np.ones(1), np.zeros(1, int)
    >>> only = CellMap(Cell("7"), points, np.array([3]), np.array([[-70.0]]))
    >>> network = NetworkMap(np.zeros((1, 2)), (only,), points, points + 3, -70 * one, one, one)
    >>> network.best_cell.tolist()
    ['7']
    """

    positions: Floats
    cell_maps: tuple[CellMap, ...]
    server: Ints
    best_beam: Ints
    best_power: Floats
    margin_db: Floats
    sinr_db: Floats
    best_power_std_db: Floats | None = None
    threshold_db: float | None = None
    coverage: Floats | None = None
    geographic: bool = False
    crs: str | None = None
    unit: str = "dB"
    method: str = ""
    shape: tuple[int, int] | None = None
    samples: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    extrapolated: Bools | None = None
    outlines: Floats = field(default_factory=lambda: np.zeros((0, 2)))

    @property
    def cells(self) -> tuple[Cell, ...]:
        """The cells, in the order of `cell_maps`."""
        return tuple(cell_map.cell for cell_map in self.cell_maps)

    @cached_property
    def frame(self) -> Frame:
        """How the positions become local metres."""
        return Frame.around(Site(crs=self.crs), self.positions, LAT_LON if self.geographic else XY)

    @property
    def grid(self) -> Grid | None:
        """The grid's axes, if the points are a grid."""
        return self.shape and Grid.through(self.positions, self.shape, self.frame.axes)

    @property
    def mask(self) -> Bools:
        """(m,) which points have no value."""
        return self.server < 0

    @property
    def best_cell(self) -> np.ndarray:
        """(m,) the serving cell's id as text, which is empty where there is no value."""
        return np.array([*(cell.id for cell in self.cells), ""])[self.server]

    @property
    def covered_share(self) -> float | None:
        """The expected share of the points with a value that reach `threshold_db`, if it is set."""
        if self.coverage is None or self.mask.all():
            return None
        return float(self.coverage[~self.mask].mean())

    def cell_map(self, cell: Cell | str | int) -> BeamMap:
        """One cell's own map, at all the points. It has no value beyond the cell's reach.

        Args:
            cell: One of `cells`, its `label`, or its id if no other cell has that.

        Returns:
            The map.

        Raises:
            InputError: If no cell is called so, or several are.

        >>> one, points = np.ones(1), np.zeros(1, int)
        >>> only = CellMap(Cell("7"), points, np.array([3]), np.array([[-70.0]]))
        >>> network = NetworkMap(np.zeros((1, 2)), (only,), points, points + 3, -70 * one, one, one)
        >>> network.cell_map(7).power_db.tolist()
        [[-70.0]]
        """
        own = self.cell_maps[place_of(cell, self.cells)]
        count = len(self.positions)
        return BeamMap(
            self.positions,
            spread(own.power_db, own.points, count),
            own.beams,
            site=own.cell.site,
            geographic=self.geographic,
            unit=self.unit,
            method=self.method,
            shape=self.shape,
            std_db=None if own.std_db is None else spread(own.std_db, own.points, count),
            samples=self.samples,
            extrapolated=self.extrapolated,
            learned_site=own.learned_site,
            outlines=self.outlines,
        )

    def to_xarray(self, beams: bool = True) -> xr.Dataset:
        """The map with named dimensions and units, by the CF conventions.

        Args:
            beams: Whether to add `power` and any `std_db`, over (cell, beam) and the places.

        Returns:
            `best_power`, `best_cell`, `sinr_db` and the other layers, over (y, x), (lat, lon) or
            (point,).

        Raises:
            InputError: If every beam at every point would be too many values.

        >>> one, points = np.ones(1), np.zeros(1, int)
        >>> only = CellMap(Cell("7"), points, np.array([3]), np.array([[-70.0]]))
        >>> network = NetworkMap(np.zeros((1, 2)), (only,), points, points + 3, -70 * one, one, one)
        >>> network.to_xarray()["power"].sel(cell=7, beam=3).item()
        -70.0
        """
        from beamrecon.core.dataset import as_dataset

        return as_dataset(self, beams)

    def to_dataframe(self, beams: bool = False) -> pd.DataFrame:
        """The map as a table, with a row for each point.

        Args:
            beams: Whether to add `cell_C_beam_N` for each beam of each cell.

        Returns:
            The position, `best_power`, `best_cell`, `sinr_db` and the other layers. Its `attrs`
            hold the `units` and the `crs`.

        Raises:
            InputError: If every beam at every point would be too many values.

        >>> one, points = np.ones(1), np.zeros(1, int)
        >>> only = CellMap(Cell("7"), points, np.array([3]), np.array([[-70.0]]))
        >>> network = NetworkMap(np.zeros((1, 2)), (only,), points, points + 3, -70 * one, one, one)
        >>> network.to_dataframe(beams=True)[["best_cell", "cell_7_beam_3"]].to_numpy().tolist()
        [['7', -70.0]]
        """
        from beamrecon.core.data_frame import as_data_frame

        return as_data_frame(self, beams)
