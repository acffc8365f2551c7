"""Which columns hold the power, and whether the table is wide, long, ranked or of one beam."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from beamrecon.core.arrays import Floats
from beamrecon.core.errors import InputError
from beamrecon.core.messages import column_setting, listing
from beamrecon.readers.columns.markers import is_marker
from beamrecon.readers.table.headers import MEASURES, Header, only
from beamrecon.readers.table.table import Table

_BEST = re.compile("best|serving|strongest")
_ANOTHER_CELL = re.compile("neighbo|second|scell|^n(rx|rsrp|cell|level)")
_BARS = re.compile("asu|bars")  # Android's own scales of signal strength
# Markers for an unknown beam that could also be a beam's number.
DOUBTFUL_BEAMS = (99, 127, 255, 999, 9999, 99999)


@dataclass(frozen=True)
class Layout:
    """Where a row's readings are.

    Attributes:
        power: A column for each reading.
        beam: The column that names each reading's beam, in a long or ranked table.
        numbers: Each reading's beam, in a wide table.
        ranked: Whether a row holds only the strongest beams.
        lacks_beam_column: Whether the table is taken as one beam, for want of a column of beams.
    """

    power: list[Header]
    beam: list[Header] = field(default_factory=list)
    numbers: Sequence[int] = ()
    ranked: bool = False
    lacks_beam_column: bool = False


def find_layout(table: Table, first_beam: int | None, notes: list[str]) -> Layout:
    """Recognise the form of a table, or say what is missing or ambiguous."""
    if not (table.has_names or table.having("power")):
        raise InputError("There is no column of power beside the positions.")
    if not (table.has_names or table.having("beam")):
        notes.append(f"Took the other columns as beams, numbered from {first_beam or 0}.")
        power = table.having("power")
        return Layout(power, numbers=range(first_beam or 0, (first_beam or 0) + len(power)))
    layout = _recognise(table, first_beam or 0)
    used = {*layout.power, *layout.beam}
    ignored = [h.name for h in table.columns if h.role in (None, "beam", "power") and h not in used]
    if any(ignored):
        notes.append(f"Did not use {listing(list(filter(None, ignored)), most=5)}.")
    return layout


def _recognise(table: Table, first_beam: int) -> Layout:
    if not table.has_names:
        return Layout([only(table.having("power"), "power")], table.having("beam"))
    if differential := _differential_layout(table):
        return differential
    beams, powers = _series(table.having("beam")), _series(_absolute(table))
    # Beside rsrp_1, beam_1 names a beam. Alone, it is the power of beam 1.
    indexes = [s for s in beams if _holds_indexes(table, s) and _is_paired(s, powers)]
    powers += [s for s in beams if s not in indexes and not _is_only_indexes(table, s)]
    series = _first_choice(powers)
    plain_beams, plain_powers = _plain(table, "beam"), _plain(table, "power")
    is_long = bool(plain_beams and plain_powers)

    paired = [s for s in indexes if _is_paired(s, [series])]
    if paired:
        by_rank = {header.number: header for header in _only(paired, "beam")}
        power = [header for header in series if header.number in by_rank]
        # The first rank's power may have a name of its own, as rsrp_1 has before offset_2.
        if (first := next(iter(by_rank))) != power[0].number:
            alone = [s for s in powers if [(h.number, h.measure) for h in s] == [(first, "power")]]
            power = _first_choice(alone) + power
        beam = [by_rank[header.number] for header in power]
        if is_long:  # a serving beam, then its neighbours
            serving = _long_layout(plain_beams, plain_powers)
            beam, power = serving.beam + beam, serving.power + power
        return Layout(power, beam, ranked=True)
    if is_long and (len(series) < 2 or _is_beside_the_point(table, series)):
        return _long_layout(plain_beams, plain_powers)
    if plain_powers and (not series or _is_beside_the_point(table, series)):
        return Layout(
            [_one_power(table, plain_powers)], numbers=[first_beam], lacks_beam_column=True
        )
    if series and _ranks_cells(table, series):
        return Layout(series, numbers=[first_beam] * len(series), lacks_beam_column=True)
    if series and (len(series) > 1 or series[0].measure != "unknown"):
        _require_wide(table, series, powers)
        return Layout(series, numbers=[header.number or 0 for header in series])
    raise InputError(
        f"No power column is among {table.names}. Name it rsrp, or the columns beam_0, beam_1 …, "
        "or pass ",
        column_setting("power"),
        ".",
    )


def _absolute(table: Table) -> list[Header]:
    """The power columns that are not steps below another."""
    return [header for header in table.having("power") if header.measure != "step"]


def _differential_layout(table: Table) -> Layout | None:
    """A 3GPP beam report: the strongest beam's power, then steps for the other beams."""

    def in_order(headers: Iterable[Header]) -> list[Header]:
        return sorted(headers, key=lambda header: (header.number is not None, header.number))

    steps = in_order(header for header in table.having("power") if header.measure == "step")
    beams, absolute = in_order(table.having("beam")), _absolute(table)
    if not (steps and beams and absolute):
        return None
    first = _first_choice([[h] for h in absolute if h.number is None] + _series(absolute))
    if len(first) > 1:  # every beam has its own power, so the steps add nothing
        return None
    if len(beams) == len(steps) == 1:  # a row for each beam, with its power or its step
        cells = table.readings(first[0], table.unit(first[0]))[0]
        return Layout([*first, *steps], beams * 2, ranked=True) if np.isnan(cells).any() else None
    if len(steps) == len(beams):  # the strongest beam has a step too, of 0
        steps = steps[1:]
    if len(beams) != len(steps) + 1:
        raise InputError(
            f"The steps {listing([h.name for h in steps])} need a beam column each, after that of "
            f"{first[0].name}, but there are {listing([h.name for h in beams])}."
        )
    return Layout([*first, *steps], beams, ranked=True)


def _is_beside_the_point(table: Table, series: list[Header]) -> bool:
    """Whether numbered columns are some other measure, or the neighbouring cells' powers."""
    is_neighbours = _ANOTHER_CELL.search(series[0].key) or _ranks_cells(table, series)
    return series[0].measure in ("snr", "unknown") or bool(is_neighbours)


def _ranks_cells(table: Table, series: list[Header]) -> bool:
    """Whether numbered powers each have a cell of their own, and so are not one cell's beams."""
    for cells in _series(table.having("cell")):
        if len(cells) > 1 and _is_paired(cells, [series]):
            first, second = (
                np.array(names)[codes] for names, codes in map(table.labels, cells[:2])
            )
            return not ((first == second) & (first != "")).any()
    return False


def _one_power(table: Table, candidates: list[Header]) -> Header:
    """The serving cell's power among a phone's many measures of signal."""

    def is_empty(header: Header) -> bool:
        try:
            values = table.readings(header, table.unit(header))[0]
        except InputError:
            return False
        values = values[~np.isnan(values) & ~is_marker(values)]
        return bool(np.isin(values, range(6)).all())  # or only counts the bars on the screen

    def rank(header: Header) -> tuple[bool, ...]:
        return (
            len(candidates) > 1 and is_empty(header),
            bool(_ANOTHER_CELL.search(header.key) or _BARS.search(header.key)),
            "csi" in header.key,
            "rsrp" not in header.key,
        )

    best = min(map(rank, candidates))
    return _first_choice([[header] for header in candidates if rank(header) == best])[0]


def beam_numbers(table: Table, header: Header) -> Floats:
    """(n,) the beam that each row names, as 7 or 'SSB 7'. NaN where there is none."""
    try:
        numbers = table.numbers(header)
    except InputError:
        labels, codes = table.labels(header)
        named = [re.fullmatch(r"[^\W\d]+[ #-]*(\d+)|", label) for label in labels]
        if not all(named):
            raise
        numbers = np.array([float(match[1] or "nan") for match in named if match])[codes]
    numbers[is_marker(numbers) & ~np.isin(numbers, DOUBTFUL_BEAMS)] = np.nan
    if not (numbers < -1).any():
        numbers[numbers == -1] = np.nan
    odd = (numbers % 1 > 0) | (np.abs(numbers) > 1e9)
    if odd.any():
        raise table.bad_cell(header, odd.argmax(), "is not a beam number")
    return numbers


def _series(headers: Iterable[Header]) -> list[list[Header]]:
    """Numbered columns, grouped by the rest of their names and sorted by number."""
    groups = defaultdict(list)
    for header in headers:
        if header.number is not None:
            groups[header.key].append(header)
    return [sorted(group, key=lambda header: header.number or 0) for group in groups.values()]


def _plain(table: Table, role: str) -> list[Header]:
    """A role's unnumbered columns. A summary such as best_beam counts if there is no other."""
    headers = [h for h in table.having(role) if h.number is None and h.measure != "step"]
    return [header for header in headers if not _BEST.search(header.key)] or headers


def _long_layout(beams: list[Header], powers: list[Header]) -> Layout:
    if len(beams) == len(powers) > 1 and len({h.name for h in beams + powers}) == 2:
        return Layout(powers, beams, ranked=True)  # the same two names for every rank
    beam = _only([[header] for header in beams], "beam")
    power = _first_choice([[header] for header in powers])
    return Layout(power, beam, ranked=_BEST.search(beam[0].key) is not None)


def _require_wide(table: Table, power: list[Header], others: list[list[Header]]) -> None:
    """Refuse to take ranks for beams only because the beams' columns have an unknown name."""
    for other in others:
        is_unknown = other is not power and other[0].measure == "unknown"
        if is_unknown and _is_paired(other, [power]) and _holds_indexes(table, other):
            raise InputError(
                f"If {other[0].name} names the beam of {power[0].name}, pass ",
                column_setting("beam", other[0].name),
                ". If not, pass ",
                column_setting("power", power[0].name),
                ".",
            )


def _is_paired(series: list[Header], others: list[list[Header]]) -> bool:
    """Whether one of the others has mostly the same numbers."""
    numbers = {header.number for header in series}
    theirs = ({header.number for header in other} for other in others)
    return any(2 * len(numbers & other) >= len(numbers | other) for other in theirs)


def _holds_indexes(table: Table, series: list[Header]) -> bool:
    try:
        return series[0].unit is None and not (beam_numbers(table, series[0]) < 0).any()
    except InputError:
        return False


def _is_only_indexes(table: Table, series: list[Header]) -> bool:
    return re.search("index|idx|id$", series[0].key) is not None and _holds_indexes(table, series)


def _first_choice(candidates: list[list[Header]]) -> list[Header]:
    """The columns of the measure that is nearest to power. A series comes before a lone column."""

    def rank(series: list[Header]) -> tuple[bool, bool, int]:
        measure = series[0].measure or "power"
        is_summary = _BEST.search(series[0].key) is not None
        return len(series) == 1, is_summary and measure == "power", MEASURES.index(measure)

    if not candidates:
        return []
    best = min(map(rank, candidates))
    return _only([series for series in candidates if rank(series) == best], "power")


def _only(candidates: list[list[Header]], role: str) -> list[Header]:
    only([series[0] for series in candidates], role)
    [series] = candidates
    number, count = Counter(header.number for header in series).most_common(1)[0]
    if count > 1:
        names = listing([header.name for header in series if header.number == number])
        raise InputError(f"Columns {names} have the same number. Rename or remove one.")
    return series
