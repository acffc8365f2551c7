"""The readings of all a log's files and technologies, joined."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from beamrecon.core.arrays import Bools, Floats, Ints, any_in_row
from beamrecon.core.errors import InputError
from beamrecon.core.frame import LAT_LON, Axes, metres_per_unit
from beamrecon.core.limits import MAX_SURVEY_VALUES, require_within
from beamrecon.core.messages import Message, Setting, column_setting, counted
from beamrecon.core.site import Site
from beamrecon.readers.columns.naming import Naming
from beamrecon.readers.log.parts import FileParts, Part, PartValues, read_parts
from beamrecon.readers.log.sources import LogFile, require_a_log
from beamrecon.readers.log.tally import Reason, Tally
from beamrecon.readers.options import ReadOptions

_METRES_A_DEGREE = 111_200.0
_NO_POSITION = Reason(
    "without a position",
    Message(
        "If the receiver had a fix, other columns may hold it: name them with ",
        Setting("columns", {"lat": "NAME", "lon": "NAME"}),
        ".",
    ),
)
_NO_MEASUREMENT = Reason(
    "without a measurement",
    Message(
        "That is usual if the tool writes a row for each event. If not, another column may hold "
        "the power: name it with ",
        column_setting("power"),
        ".",
    ),
)
_TOTAL = Reason("of total power", has_own_note=True)


@dataclass(eq=False)
class Rows:
    """An entry for each cell on each row of a file. All arrays are (entries,).

    Attributes:
        origin: The row, as the `Tally` numbers it.
        part, part_row: Its place among the log's parts, and in that part's table.
        naming, device, path: Places among the log's namings, devices and paths.
        is_first: Whether it is the cell of the row's first power, which is the one that serves.
    """

    origin: Ints
    part: Ints
    part_row: Ints
    naming: Ints
    device: Ints
    path: Ints
    is_first: Bools


@dataclass(eq=False)
class Log:
    """A log on its way to a survey. Each step narrows the readings, through `keep`.

    Attributes:
        files, parts: What it was read from. `part_file` has each part's place among the files.
        positions, axes: (rows, 2) by origin, and their kind.
        rows: The entries that the readings point to.
        row, beam, power_db, bound_db: (readings,) each one's entry and beam number, and its values
            as `Records` has them. Both are NaN for a beam that a long table lists without a value.
        namings, device_names, path_names: What the entries point to.
        file_notes: For each file, what was assumed in reading it. `notes` has what came later.
        technologies: The usable readings of each, once one has been chosen.
        floor_db: The lowest power that the technology reports, if the log reaches it.
    """

    files: list[LogFile]
    parts: list[Part]
    part_file: list[int]
    site: Site
    positions: Floats
    axes: Axes
    rows: Rows
    row: Ints
    beam: Floats
    power_db: Floats
    bound_db: Floats
    namings: list[Naming]
    device_names: list[str]
    path_names: list[str]
    tally: Tally
    file_notes: list[list[str]]
    notes: list[str]
    technologies: dict[str, int] = field(default_factory=dict)
    floor_db: float | None = None

    @cached_property
    def rough_xy(self) -> Floats:
        """(rows, 2) metres by origin, good enough to tell near from far before there is a frame."""
        if self.axes != LAT_LON:
            return self.positions * (metres_per_unit(self.site.crs) or _METRES_A_DEGREE)
        lat, lon = self.positions.T
        return _METRES_A_DEGREE * np.column_stack(
            [lon * np.cos(np.radians(np.nanmedian(lat))), lat]
        )

    @property
    def present(self) -> Bools:
        """(readings,) which have a power or a bound."""
        return ~(np.isnan(self.power_db) & np.isnan(self.bound_db))

    @property
    def entries(self) -> Ints:
        """The entries that still have a reading, in order."""
        return np.flatnonzero(np.bincount(self.row))

    @property
    def naming_counts(self) -> Ints:
        """(namings,) how many such entries have each."""
        return np.bincount(self.rows.naming[self.entries], minlength=len(self.namings))

    @property
    def namings_in_use(self) -> list[Naming]:
        """Those that still have a reading, in order."""
        return [self.namings[place] for place in np.flatnonzero(self.naming_counts)]

    @property
    def parts_in_use(self) -> list[int]:
        """The places of the parts that still have a reading."""
        return np.unique(self.rows.part[self.entries]).tolist()

    def keep(self, is_kept: Bools, reason: Reason) -> None:
        """Drop the other readings, and count the rows that are left with none."""
        if not is_kept.all():
            self._narrow(is_kept)
            self.count_unused_rows(reason)

    def drop_blank_beams(self) -> None:
        """Drop the beams that are listed without a value. The tally never counted them."""
        if not (present := self.present).all():
            self._narrow(present)

    def _narrow(self, is_kept: Bools) -> None:
        self.row, self.beam = self.row[is_kept], self.beam[is_kept]
        self.power_db, self.bound_db = self.power_db[is_kept], self.bound_db[is_kept]

    def keep_entries(self, is_kept: Bools, reason: Reason) -> None:
        """`keep`, with a flag for each entry."""
        if not is_kept.all():
            self.keep(is_kept[self.row], reason)

    def keep_namings(self, is_kept: Sequence[bool], reason: Reason) -> None:
        """`keep`, with a flag for each naming."""
        self.keep_entries(np.array(is_kept, bool)[self.rows.naming], reason)

    def count_unused_rows(self, reason: Reason) -> None:
        """Tell the tally which rows still have a reading."""
        self.tally.keep(
            self.rows.origin[np.flatnonzero(np.bincount(self.row[self.present]))], reason
        )

    def all_notes(self) -> list[str]:
        """Those of the files and parts that are used, each once, and then the later ones."""
        owners: dict[str, list[int]] = {}
        for place in self.parts_in_use:
            file = self.part_file[place]
            for note in (*self.file_notes[file], *self.parts[place].notes):
                owners.setdefault(note, []).append(file)

        def with_its_file(note: str) -> str:
            is_of_one = len(self.files) > 1 and len(set(owners[note])) == 1
            return Message(f"{self.files[owners[note][0]].path}: ", note) if is_of_one else note

        return [*map(with_its_file, owners), *self.notes]

    def part_named_in_errors(self, place: int) -> AbstractContextManager[None]:
        """Within `named_in_errors`, also say which of several files a complaint is about."""
        file = self.files[self.part_file[place]]
        return file.named_in_errors() if len(self.files) > 1 else nullcontext()

    @contextmanager
    def named_in_errors(self) -> Iterator[None]:
        """Put the file's name, or how many there are, before any complaint about the log."""
        if len(self.files) == 1:
            with self.files[0].named_in_errors():
                yield
            return
        try:
            yield
        except InputError as error:
            raise InputError(
                f"The log of {counted(len(self.files), 'file')}: ", error.message
            ) from error


def join_files(
    files: list[LogFile], skipped: list[str], site: Site, options: ReadOptions, every_cell: bool
) -> Log:
    """The readings of some files that have a position. `skipped` is as `open_files` gives it."""
    read: dict[LogFile, FileParts] = {}
    skipped = list(skipped)
    for file in files:
        try:
            with file.named_in_errors():
                read[file] = read_parts(file.table, site, options, every_cell)
        except InputError as error:
            if not file.is_optional:
                raise
            skipped.append(error.message)
    require_a_log(list(read), [file.path.parent for file in files[:1] if file.path], skipped)
    log = _joined(read, site, [Message("Skipped ", reason) for reason in skipped])
    with log.named_in_errors():
        _require_alike(read)
        has_position = ~any_in_row(np.isnan(log.positions))
        log.tally.keep(np.flatnonzero(has_position), _NO_POSITION)
        log.keep_entries(has_position[log.rows.origin], _NO_MEASUREMENT)
        log.count_unused_rows(_NO_MEASUREMENT)
        log.keep_entries(log.rows.path >= 0, _TOTAL)
    return log


def _require_alike(read: dict[LogFile, FileParts]) -> None:
    """Refuse files whose positions, or whose paths, cannot be put together."""
    by_axes = {own.axes: file.path for file, own in read.items()}
    if len(by_axes) > 1:
        found = ", but ".join(
            [f"{path} has {' and '.join(axes)}" for axes, path in by_axes.items()]
        )
        raise InputError(f"{found}. Give all positions alike.")
    if len({bool(v.path_names) for own in read.values() for _, v in own.parts}) > 1:
        raise InputError("Some have separated paths, and others total power. Map them apart.")


def _joined(read: dict[LogFile, FileParts], site: Site, notes: list[str]) -> Log:
    files, tally = list(read), Tally(list(read), notes)
    parts, part_file, namings = list[Part](), list[int](), list[Naming]()
    devices, paths = dict[str, int](), dict[str, int]()
    has_devices = any(values.device_names for own in read.values() for _, values in own.parts)
    entries, readings, count = [], [], 0
    for number, own in enumerate(read.values()):
        for part, values in own.parts:
            part_row, naming, is_first, row, *numbers = _flattened(part, values)
            device_names = values.device_names or ["(unnamed)"] * has_devices
            entries.append(
                (
                    tally.starts[number] + part.rows[part_row],
                    np.full(len(part_row), len(parts)),
                    part_row,
                    len(namings) + naming,
                    _renumbered(values.device[part_row], device_names, devices),
                    _renumbered(values.path[part_row], values.path_names, paths),
                    is_first,
                )
            )
            readings.append((count + row, *numbers))
            count += len(part_row)
            parts.append(part)
            part_file.append(number)
            namings += values.namings
    if len(files) > 1:
        total = sum(len(own[0]) for own in readings)
        require_within(total, MAX_SURVEY_VALUES, "readings", "Map fewer files at a time.")
    row, beam, power_db, bound_db = map(_concatenated, zip(*readings, strict=True))
    return Log(
        files,
        parts,
        part_file,
        site,
        _concatenated([own.positions for own in read.values()]),
        read[files[0]].axes,
        Rows(*map(_concatenated, zip(*entries, strict=True))),
        row,
        beam,
        power_db,
        bound_db,
        namings,
        list(devices),
        list(paths),
        tally,
        [own.notes for own in read.values()],
        notes,
    )


def _flattened(
    part: Part, values: PartValues
) -> tuple[Ints, Ints, Bools, Ints, Floats, Floats, Floats]:
    """Each entry's row, naming and `is_first`, and each reading's entry, beam, power and bound."""
    is_reading = ~(np.isnan(values.power_db) & np.isnan(values.bound_db))
    if part.layout.beam:
        is_reading |= ~np.isnan(part.beam)
    row = np.repeat(np.arange(len(is_reading)), is_reading.sum(axis=1))
    numbers = part.beam[is_reading], values.power_db[is_reading], values.bound_db[is_reading]
    if values.naming.shape[1] == 1:
        is_first = np.ones(len(is_reading), bool)
        return np.arange(len(is_reading)), values.naming[:, 0], is_first, row, *numbers
    is_first = np.nonzero(is_reading)[1] == 0
    return row, values.naming[is_reading], is_first, np.arange(len(row)), *numbers


def _renumbered(codes: Ints, names: list[str], places: dict[str, int]) -> Ints:
    """Places among a part's names as places among the whole log's. The code −1 stays."""
    own = [places.setdefault(name, len(places)) for name in names] or [0]
    return np.array([*own, -1])[codes]


def _concatenated(arrays: Sequence[np.ndarray]) -> np.ndarray:
    """Without a copy, if there is only one."""
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)
