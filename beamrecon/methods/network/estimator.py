"""The estimator for a log of several cells."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np
from scipy.spatial import KDTree

from beamrecon.core.arrays import Bools, Floats, Ints
from beamrecon.core.cell import MOST_CELLS_NAMED
from beamrecon.core.conversion import as_points
from beamrecon.core.errors import BeamreconError, InputError, require_jobs, require_number
from beamrecon.core.footprints import outlines_in
from beamrecon.core.frame import LAT_LON, Points
from beamrecon.core.limits import require_map_size
from beamrecon.core.messages import Setting, counted, listing
from beamrecon.core.network_map import NetworkMap
from beamrecon.core.network_survey import NetworkSurvey
from beamrecon.core.radio_map import CellMap
from beamrecon.core.threads import sharing_cores
from beamrecon.core.workers import results_of
from beamrecon.methods.base import Estimator, Progress
from beamrecon.methods.best_power import Beams, BestPower
from beamrecon.methods.failures import numerical_failures
from beamrecon.methods.gridless import Gridless
from beamrecon.methods.network.mast_fit import MastFit
from beamrecon.methods.network.neighbourhoods import neighbourhoods
from beamrecon.methods.network.notes import gridless_notes
from beamrecon.methods.network.scans import as_scans
from beamrecon.methods.network.service import service
from beamrecon.numerics.extent import Extent

Result = TypeVar("Result")
_SERVING_ONLY = 0.9  # of the locations, with a single cell


@dataclass
class NetworkEstimator:
    """Maps every cell of a log on the same points, and says which serves each.

    Args:
        method: What fits each cell. `Gridless` also uses what the cells share.
        jobs: How many processes fit and map the cells; −1 is one for each core. By default
            joblib's `parallel_config` decides, which can also name a cluster.

    Attributes:
        survey: After `fit`, the log with one location a scan.
        notes: After `fit`, what was left out, assumed or found, in sentences for the user.

    Raises:
        InputError: If a setting is not allowed.

    >>> from beamrecon import read_network
    >>> log = {"x": [0, 9, 20, 31] * 2, "y": [0] * 8, "pci": [7] * 4 + [8] * 4}
    >>> log = read_network(log | {"rsrp": [-60, -66, -78, -90, -90, -78, -66, -60]})
    >>> NetworkEstimator().fit(log).map_at([[2, 0], [29, 0]]).best_cell.tolist()
    ['7', '8']
    """

    method: Estimator = field(default_factory=Gridless)
    jobs: int | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.method, Estimator):
            raise InputError(Setting("method"), " must be an estimator, such as Kriging().")
        require_jobs(self.jobs)

    def fit(self, survey: NetworkSurvey, progress: Progress | None = None) -> NetworkEstimator:
        """Learn every cell that was heard often enough.

        Args:
            survey: The log, as `read_network` gives it.
            progress: Called with the cells or masts that are done, and those in all.

        Returns:
            The estimator itself.

        Raises:
            InputError: If no cell can be mapped, or the footprints lie elsewhere.

        >>> from beamrecon import Knn, read_network
        >>> log = {"x": [0, 9, 20, 31, 9], "y": [0] * 5, "pci": [7] * 4 + [8], "rsrp": [-70] * 5}
        >>> NetworkEstimator(Knn()).fit(read_network(log)).notes
        ['Left out for being heard at under 4 locations: 8.']
        """
        if not isinstance(survey, NetworkSurvey):
            raise InputError("Give a NetworkSurvey, such as read_network returns.")
        vars(self).pop("survey", None)  # so that a failed fit leaves nothing to predict from
        self.notes: list[str] = []
        log = as_scans(survey, self.notes)
        self._footprints = log.strongest.footprints
        found = neighbourhoods(log, self.notes)
        self._masts = self._run(
            MastFit.of, [(self.method, near, len(log.cells) == 1) for near in found], progress
        )
        self._rows = [near.rows for near in found]
        self._reached = np.unique(np.concatenate(self._rows))
        with sharing_cores(self.jobs), numerical_failures(self.method.name):
            self._best_power = self._fit_best_power(log)
        if isinstance(self.method, Gridless):
            self.notes += gridless_notes(self._masts, self._footprints is not None)
        self.notes += [note for mast in self._masts for note in mast.notes] + self._remarks(log)
        self.survey = log
        return self

    def map_at(
        self, points: Any, threshold_db: float | None = None, progress: Progress | None = None
    ) -> NetworkMap:
        """The map at some points, in their order and in their kind of position.

        Args:
            points: (m, 2) like the log's positions, or a DataFrame that names them.
            threshold_db: A power in the log's unit. The map then has the chance of reaching it.
            progress: As for `fit`.

        Returns:
            The map.

        Raises:
            BeamreconError: If the estimator is not fitted, or the map would be too large.

        >>> from beamrecon import read_network
        >>> log = {"x": [0, 9, 20, 31], "y": [0] * 4, "pci": [7] * 4, "rsrp": [-60, -66, -78, -90]}
        >>> result = NetworkEstimator().fit(read_network(log)).map_at([[0, 0], [31, 0]], -75)
        >>> result.coverage.round().tolist()
        [1.0, 0.0]
        """
        return self._map(as_points(points, self._fitted().strongest), None, threshold_db, progress)

    def grid(
        self,
        resolution: float | None = None,
        threshold_db: float | None = None,
        progress: Progress | None = None,
        indoors: bool = False,
    ) -> NetworkMap:
        """The map on one grid over the log's bounds.

        Args:
            resolution: A pixel's width in metres. By default, 100 to 250 fit the longer side.
            threshold_db, progress: As for `map_at`.
            indoors: Whether pixels inside buildings get a value too.

        Returns:
            The map, with its `shape`.

        Raises:
            BeamreconError: As for `map_at`.

        >>> from beamrecon import read_network
        >>> log = {"x": [0, 9, 20, 30], "y": [0, 9] * 2, "pci": [7] * 4, "rsrp": [-60, -70] * 2}
        >>> NetworkEstimator().fit(read_network(log)).grid(10).shape
        (2, 4)
        """
        grid = self._fitted().strongest.grid(resolution)
        points = Points(grid.positions, grid.axes)
        return self._map(points, grid.shape, threshold_db, progress, indoors)

    def _fitted(self) -> NetworkSurvey:
        if "survey" not in vars(self):
            raise BeamreconError("Call fit before asking for a map of the network.")
        return self.survey

    def _fit_best_power(self, log: NetworkSurvey) -> BestPower | None:
        if len(log.cells) == 1:
            return self._masts[0].best_power
        held_out, with_geometry = [], 0
        for rows, mast in zip(self._rows, self._masts, strict=True):
            for model, power_db in zip(mast.models, mast.held_out_db, strict=True):
                if power_db is None:
                    return None
                held_out.append(Beams(np.searchsorted(self._reached, rows), power_db))
                with_geometry += len(rows) if model.learned_site else 0
        # A cell that is merely kriged knows nothing that kriging the strongest power does not.
        share = with_geometry / sum(len(own.rows) for own in held_out)
        xy, strongest_db = log.strongest.xy[self._reached], log.strongest.power_db[self._reached, 0]
        return BestPower(getattr(self.method, "floor_db", None)).fit(
            xy, strongest_db, held_out, share
        )

    def _remarks(self, log: NetworkSurvey) -> list[str]:
        remarks, cells = [], [cell for mast in self._masts for cell in mast.cells]
        if located := [cell.label for cell in cells if cell.located]:
            remarks.append(
                f"Estimated roughly where the masts of {listing(located, MOST_CELLS_NAMED)} stand."
            )
        heard = np.unique(log.location * len(log.cells) + log.cell) // len(log.cells)
        if len(cells) > 1 and np.mean(np.bincount(heard) <= 1) > _SERVING_ONLY:
            remarks.append(
                f"The log has one of its {counted(len(cells), 'cell')} at a time, so the margin "
                "and the SINR are little more than guesses."
            )
        return remarks

    def _map(
        self,
        points: Points,
        shape: tuple[int, int] | None,
        threshold_db: float | None,
        progress: Progress | None,
        indoors: bool = True,
    ) -> NetworkMap:
        require_threshold(threshold_db, self.method)
        best, count = self.survey.strongest, len(points.positions)
        frame = best.frame.with_axes(points.axes, best.site)
        xy = frame.to_metres(points.positions)
        is_wanted = np.ones(count, bool) if indoors else ~best.indoors(xy)
        cell_maps = self._cell_maps(points, xy, is_wanted, progress)
        modelled: list[Floats] = []
        if self._best_power and is_wanted.any():
            lone = self._masts[0].models[0] if self._masts[0].best_power else None
            own_xy = lone._in_metres(points) if lone else xy  # which count from its mast
            with sharing_cores(self.jobs), numerical_failures(self.method.name):
                *modelled, cell_maps = _reconciled(self._best_power, own_xy, is_wanted, cell_maps)
        served = service(cell_maps, count, best.unit)
        power_db, std_db = served.power_db, served.std_db
        if modelled:
            power_db[is_wanted], std_db[is_wanted] = modelled
        result = NetworkMap(
            points.positions,
            cell_maps,
            served.server,
            served.beam,
            power_db,
            served.margin_db,
            served.sinr_db,
            std_db if self.method.gives_std else None,
            geographic=points.axes == LAT_LON,
            crs=best.site.crs,
            unit=best.unit,
            method=self.method.name,
            shape=shape,
            samples=best.positions if frame == best.frame else frame.from_metres(best.xy),
            extrapolated=Extent(best.xy).is_beyond(xy) & is_wanted,
            outlines=outlines_in(frame, self._footprints),
        )
        return result if threshold_db is None else result.with_threshold(threshold_db)

    def _cell_maps(
        self, points: Points, xy: Floats, is_wanted: Bools, progress: Progress | None
    ) -> tuple[CellMap, ...]:
        """Each cell at the points whose nearest location is among its own."""
        nearest = self._reached[KDTree(self.survey.strongest.xy[self._reached]).query(xy)[1]]
        reaches: list[Ints] = [
            np.flatnonzero(np.isin(nearest, rows, kind="table") & is_wanted) for rows in self._rows
        ]
        beams = [sum(len(model.survey.beams) for model in mast.models) for mast in self._masts]
        require_map_size(len(xy), -(-int(np.dot(beams, [*map(len, reaches)])) // len(xy)))
        tasks = [
            (mast, Points(points.positions[reach], points.axes))
            for mast, reach in zip(self._masts, reaches, strict=True)
        ]
        results, cell_maps = self._run(MastFit.predict, tasks, progress), []
        for mast, reach, result in zip(self._masts, reaches, results, strict=True):
            for cell, model, powers in zip(mast.cells, mast.models, result, strict=True):
                survey = model.survey
                walls = survey.frame.with_axes(points.axes, survey.site).from_metres(model._walls())
                cell_maps.append(
                    CellMap(cell, reach, survey.beams, *powers, model.learned_site, walls)
                )
        return tuple(cell_maps)

    def _run(
        self, work: Callable[..., Result], tasks: Sequence[tuple], progress: Progress | None
    ) -> list[Result]:
        """A lone task gets all the cores as threads, and several get one process each."""
        jobs, threads = (1, self.jobs) if len(tasks) == 1 else (self.jobs, 1)
        report = (lambda done: progress(done, len(tasks))) if progress else None
        with numerical_failures(self.method.name):
            return results_of(partial(_on_threads, threads, work), tasks, jobs, report)


def _reconciled(
    model: BestPower, xy: Floats, is_wanted: Bools, cell_maps: tuple[CellMap, ...]
) -> tuple[Floats, Floats, tuple[CellMap, ...]]:
    """The best power at the wanted points, its deviation, and the cells' maps to agree with it."""
    row = np.cumsum(is_wanted, dtype=int) - 1
    given = [Beams(row[own.points], own.power_db, own.std_db) for own in cell_maps]
    best_db, std_db, cells = model.predict(xy[is_wanted], given, given[0].std_db is not None)
    pairs = zip(cell_maps, cells, strict=True)
    return (
        best_db,
        std_db,
        tuple(replace(own, power_db=new.power_db, std_db=new.std_db) for own, new in pairs),
    )


def require_threshold(threshold_db: float | None, method: Estimator) -> None:
    """Refuse a threshold that is no number, or that the method can give no chance for."""
    if threshold_db is not None:
        require_number("threshold_db", threshold_db)
        if not method.gives_std:
            raise InputError(
                Setting("threshold_db"),
                f" needs gridless or kriging: {method.name} gives no chance.",
            )


def _on_threads(threads: int | None, work: Callable[..., Result], *arguments: Any) -> Result:
    with sharing_cores(threads):
        return work(*arguments)
