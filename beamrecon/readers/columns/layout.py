"""Which columns hold the power, and whether the table is wide, long, ranked or of one beam."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from beamrecon.core.arrays import Floats
from beamrecon.core.errors import InputError
from beamrecon.core.messages import column_setting, listing
from beamrecon.readers.columns.evidence import look_like_dbm, powers_in
from beamrecon.readers.columns.markers import is_marker
from beamrecon.readers.columns.sets import best_power, cell_sets, labels_of, power_rank
from beamrecon.readers.table.headers import Header, only
from beamrecon.readers.table.table import Table
from beamrecon.readers.table.vocabulary import OTHER_CELLS, SERVING

_BEST = re.compile("best|serving|strongest")
_MOST_ANTENNAS = 4  # of a phone, whose powers a tool may number as RSRP[0] does
_ANTENNA = re.compile("(rx|ant|antenna|port|chain|branch)$")  # the word before a column's number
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

    @property
    def has_beams(self) -> bool:
        """Whether the table tells beams apart, by a column of them or by a column for each."""
        return bool(self.beam) or len(set(self.numbers)) > 1


def find_layout(table: Table, first_beam: int | None, every_cell: bool, notes: list[str]) -> Layout:
    """Recognise the form of a table, or say what is missing or ambiguous.

    With `every_cell`, the layout has the powers of the neighbours too.
    """
    if not table.has_names:
        return _headerless_layout(table, first_beam or 0, notes)
    if differential := _differential_layout(table):
        return differential
    if every_cell and (powers := cell_sets(table, notes)):
        return _layout_of_sets(table, powers, first_beam or 0, notes)
    return _recognise(table, first_beam or 0, notes)


def _headerless_layout(table: Table, first_beam: int, notes: list[str]) -> Layout:
    power = table.having("power")
    if not power:
        raise InputError("There is no column of power beside the positions.")
    if table.having("beam"):
        return Layout([only(power, "power")], table.having("beam"))
    values = {header: powers_in(table, header) for header in power}
    of_dbm = [header for header in power if look_like_dbm(values[header])]
    # Beside powers in dBm, a column without a negative number is a time, an id or the like.
    if of_dbm and any(not (own < 0).any() for own in values.values() if not np.isnan(own).all()):
        power = of_dbm
        notes.append(f"Took only column {listing([h.name for h in power])} as power.")
    else:
        notes.append(f"Took the other columns as beams, numbered from {first_beam}.")
    return Layout(power, numbers=range(first_beam, first_beam + len(power)))


def _layout_of_sets(
    table: Table, powers: list[Header], first_beam: int, notes: list[str]
) -> Layout:
    beams = [labels_of(table, header, "beam", header is powers[0]) for header in powers]
    if all(beams):
        return Layout(powers, [own[0] for own in beams], ranked=True)
    if any(beams):
        notes.append("The neighbours name no beam, so each cell is mapped as its best beam alone.")
    return Layout(powers, numbers=[first_beam] * len(powers))


def _recognise(table: Table, first_beam: int, notes: list[str]) -> Layout:
    beams, powers = _series(table.having("beam")), _series(_absolute(table))
    # Beside rsrp_1, beam_1 names a beam. Alone, it is the power of beam 1.
    indexes = [s for s in beams if _holds_indexes(table, s) and _is_paired(s, powers)]
    powers += [s for s in beams if s not in indexes and not _is_only_indexes(table, s)]
    plain_beams, plain_powers = _plain(table, "beam"), _plain(table, "power")
    is_long = bool(plain_beams and plain_powers)
    if plain_powers:  # which can stand in for numbered columns, so those need not be told apart
        powers = [s for s in powers if s[0].measure not in ("snr", "unknown")]
    series = _first_choice([s for s in powers if len(s) > 1 or s[0].measure != "unknown"])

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
            serving = _long_layout(table, plain_beams, plain_powers, notes)
            beam, power = serving.beam + beam, serving.power + power
        return Layout(power, beam, ranked=True)
    if is_long and (len(series) < 2 or _is_beside_the_point(table, series)):
        return _long_layout(table, plain_beams, plain_powers, notes)
    if plain_powers and (not series or _is_beside_the_point(table, series)):
        is_outranked = series and power_rank(series[0]) < min(map(power_rank, plain_powers))
        if not is_outranked:
            power = [best_power(table, plain_powers, notes)]
            return Layout(power, numbers=[first_beam], lacks_beam_column=True)
    if series and _ranks_cells(table, series):
        numbers = [first_beam] * len(series)
        return Layout(series, numbers=numbers, lacks_beam_column=True)
    if series and not _could_be_beams(series):
        return Layout(series[:1], numbers=[first_beam], lacks_beam_column=True)
    if series:
        _require_wide(table, series, powers)
        return Layout(series, numbers=[header.number or 0 for header in series])
    of_dbm = [
        h.name for h in table.having(None) if look_like_dbm(powers_in(table, h)) and not h.axis
    ]
    raise InputError(
        f"No power column is among {table.names}. Name it rsrp, or the columns beam_0, beam_1 …, "
        "or pass ",
        column_setting("power", *of_dbm[:1]),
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
    """Whether numbered columns are the powers of other cells, or of the receiver's antennas."""
    first = series[0]
    is_other = first.cell_set in OTHER_CELLS or "second" in first.name.lower()
    is_indexed = len(series) <= _MOST_ANTENNAS and re.search(r"^rsrp ?[\[(]\d", first.name, re.I)
    is_no_beams = _ANTENNA.search(first.key) or is_indexed or not _could_be_beams(series)
    return bool(is_other or is_no_beams) or _ranks_cells(table, series)


def _could_be_beams(series: list[Header]) -> bool:
    """GSM and UMTS have none, and a tool may number a serving cell's one power."""
    is_lone = len(series) == 1 and series[0].cell_set == SERVING
    return not (is_lone or re.search("rxlev|rscp", series[0].key))


def _ranks_cells(table: Table, series: list[Header]) -> bool:
    """Whether numbered powers each have a cell of their own, and so are not one cell's beams."""
    for cells in _series(table.having("cell")):
        if len(cells) > 1 and _is_paired(cells, [series]):
            first, second = (
                np.array(names)[codes] for names, codes in map(table.labels, cells[:2])
            )
            return not ((first == second) & (first != "")).any()
    return False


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
        raise table.bad_field(header, odd.argmax(), "is not a beam number")
    return numbers


def _series(headers: Iterable[Header]) -> list[list[Header]]:
    """Numbered columns, grouped by the rest of their names and sorted by number."""
    groups = defaultdict(list)
    for header in headers:
        if header.number is not None:
            groups[header.key].append(header)
    return [sorted(group, key=lambda header: header.number or 0) for group in groups.values()]


def _plain(table: Table, role: str) -> list[Header]:
    """A role's unnumbered columns."""
    return [h for h in table.having(role) if h.number is None and h.measure != "step"]


def _long_layout(
    table: Table, beams: list[Header], powers: list[Header], notes: list[str]
) -> Layout:
    if len(beams) == len(powers) > 1 and len({h.name for h in beams + powers}) == 2:
        return Layout(powers, beams, ranked=True)  # the same two names for every rank
    # A summary such as best_beam, or another cell's beam, counts only if there is no other.
    beams = [header for header in beams if header.cell_set not in OTHER_CELLS] or beams
    beam = only([header for header in beams if not _BEST.search(header.key)] or beams, "beam")
    is_summary = _BEST.search(beam.key) is not None
    alike = [h for h in powers if h.measure == "power" and bool(_BEST.search(h.key)) == is_summary]
    alike = [header for header in alike if header.cell_set not in OTHER_CELLS]
    return Layout([best_power(table, alike or powers, notes)], [beam], ranked=is_summary)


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

    def rank(series: list[Header]) -> tuple[int, ...]:
        first = series[0]
        is_other, *measure = power_rank(first)
        is_summary = _BEST.search(first.key) is not None and first.measure in ("power", None)
        is_summary &= first.cell_set is None
        return is_other, len(series) == 1, is_summary, *measure, "full" in first.key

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
