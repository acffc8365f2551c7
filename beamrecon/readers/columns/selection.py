"""The readings of one cell on one carrier. Others must never be averaged with them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from beamrecon.core.arrays import Bools, Ints
from beamrecon.core.errors import InputError
from beamrecon.core.messages import Setting, column_setting, counted, listing
from beamrecon.readers.columns.markers import is_marker
from beamrecon.readers.options import ReadOptions
from beamrecon.readers.table.headers import Header
from beamrecon.readers.table.numbers import parse_number
from beamrecon.readers.table.table import Table, as_label

_UNKNOWN_WORDS = ("", "unknown", "unavailable", "undefined", "unk")
_ALL_ONES = (2**28 - 1, 2**36 - 1)  # in the 28 bits of an LTE cell identity and the 36 of an NR one
_WHOLE_NETWORK = (", or map them all with ", Setting("cells"), " or ", Setting("all_cells", True))
_LARGEST_PCI = 1007
_SAME_FREQUENCY = 1e-5  # relative spread, within which a measured frequency is one carrier's


@dataclass(frozen=True, eq=False)
class _Labels:
    """What one role's columns call each reading.

    Attributes:
        role: `cell` or `carrier`, which is also the setting that picks one.
        column: The name of the first of the columns.
        names: The distinct labels. The first is '', for unknown.
        codes: (rows, readings in a row) places in `names`.
    """

    role: str
    column: str
    names: list[str]
    codes: Ints

    def among(self, wanted: Bools) -> list[str]:
        """The known labels of some readings, in natural order."""
        codes = (
            self.codes[wanted.any(axis=1), 0] if self.codes.shape[1] == 1 else self.codes[wanted]
        )
        return sorted(sorted(self.names[code] for code in np.unique(codes) if code), key=len)

    def matching(self, choice: object) -> Bools:
        """Which readings have this label."""
        wanted = as_label(str(choice)).casefold()
        return np.array([bool(n) and n.casefold() == wanted for n in self.names])[self.codes]


def of_cell_and_carrier(
    table: Table, power: list[Header], options: ReadOptions, notes: list[str]
) -> Bools:
    """(rows, power columns) which readings are of the chosen cell and carrier, or the only ones."""
    wanted = np.ones((len(table), len(power)), bool)
    choices = {"cell": options.cell, "carrier": options.carrier}
    labelled = {role: _labellings(table, role, power) for role in choices}
    # What the user chose goes first, since one carrier may leave only one cell, and vice versa.
    for role, choice in choices.items():
        if choice is not None:
            wanted = _chosen(labelled[role], role, choice, wanted, notes)
    for role, choice in choices.items():
        if choice is None and labelled[role]:
            wanted = _only_one(labelled[role][0], wanted, options, notes)
    return wanted


def row_labels(table: Table, role: str) -> list[tuple[list[str], Ints]]:
    """Each way in which a table names the one cell or carrier of a row, the most telling first.

    Each has the distinct labels, of which the first is '' for unknown, and (rows,) places in them.
    """
    found = [
        (labels.names, labels.codes[:, 0]) for labels in _labellings(table, role, [Header("")])
    ]
    return [
        pair
        for pair in found
        if role == "cell" or not (len(pair[0]) > 2 and _is_one_frequency(pair[0][1:]))
    ]


def _chosen(
    labellings: list[_Labels], role: str, choice: object, wanted: Bools, notes: list[str]
) -> Bools:
    if not labellings:
        raise InputError(
            Setting(role, choice), f" needs a column of {role}s. Pass ", column_setting(role), "."
        )
    # A log may name its cells both by PCI and by identity, and the user may know either.
    for labels in labellings:
        if (kept := wanted & labels.matching(choice)).any():
            if others := (wanted.any(axis=1) & ~kept.any(axis=1)).sum():
                notes.append(f"Left out {counted(others, 'row')} not of {role} {choice}.")
            elif (kept != wanted).any():
                notes.append(f"Left out the ranks that are not of {role} {choice}.")
            return kept
    found = listing(labellings[0].among(wanted)) or "none"
    raise InputError(Setting(role, choice), f" is not among its {role}s: {found}.")


def _only_one(labels: _Labels, wanted: Bools, options: ReadOptions, notes: list[str]) -> Bools:
    found = labels.among(wanted)
    if len(found) > 1 and not (labels.role == "carrier" and _is_one_frequency(found)):
        beside = [", beside ", Setting("carrier", options.carrier)] if options.carrier else []
        raise InputError(
            f"It holds {labels.role}s {listing(found)} in {labels.column}. Pick one with ",
            Setting(labels.role),
            *beside,
            *(_WHOLE_NETWORK if labels.role == "cell" else ()),
            ".",
        )
    # A row that does not know its cell may be of any. One that does is on that cell's carrier.
    unknown = wanted & (labels.codes == 0)
    if labels.role == "carrier" or not found or not unknown.any():
        return wanted
    if rows := (unknown.any(axis=1) & ~(wanted & ~unknown).any(axis=1)).sum():
        notes.append(
            f"Left out {counted(rows, 'row')} whose cell is unknown in {labels.column}, and kept "
            f"cell {found[0]}."
        )
    return wanted & ~unknown


def _is_one_frequency(labels: list[str]) -> bool:
    numbers = np.array([parse_number(label) for label in labels], float)
    is_channel_number = not (numbers % 1).any() and numbers.max() < 1e7
    return bool(not is_channel_number and np.ptp(numbers) < _SAME_FREQUENCY * numbers.max())


def _labellings(table: Table, role: str, power: list[Header]) -> list[_Labels]:
    """Each way in which the table labels its readings, the most telling first."""
    # A PCI is what tells cells apart on the air, and a channel number is finer than a band.
    headers = sorted(
        table.having(role),
        key=lambda header: (not re.search("pci|psc|arfcn", header.key), _coarseness(header)),
    )
    labellings = []
    for key in dict.fromkeys(header.key for header in headers):
        # A ranked table can have a column for each rank. A neighbour's says nothing of the rest.
        own = {header.number: header for header in reversed(headers) if header.key == key}
        shared = next((header for header in headers if header.number is None), headers[0])
        sources = [own.get(header.number) or own.get(None) or shared for header in power]
        if any(source.key == key for source in sources):
            labellings.append(
                _labels(table, role, sources if len(set(sources)) > 1 else sources[:1])
            )
    labellings.sort(key=lambda labels: len(labels.names) == 1)  # an empty column tells nothing
    return labellings


def _coarseness(header: Header) -> int:
    """A band holds many carriers, and a technology such as 5G many bands."""
    return 2 if re.search("tech|network|^rat$", header.key) else int("band" in header.key)


def _labels(table: Table, role: str, sources: Sequence[Header]) -> _Labels:
    places = {"": 0}
    columns = []
    for header in sources:
        is_unknown = _unknown_test(role, header)
        names, codes = table.labels(header)
        names = ["" if is_unknown(name) else name for name in names]
        if role == "cell" and not re.search("pci|psc", header.key):
            names, codes = _with_node(table, names, codes)
        numbers = [places.setdefault(name, len(places)) for name in names]
        columns.append(np.array(numbers, int)[codes])
    return _Labels(role, sources[0].name, list(places), np.column_stack(columns))


def _with_node(table: Table, names: list[str], codes: Ints) -> tuple[list[str], Ints]:
    """Labels such as 4117-12, where a cell's number is its own only within its base station."""
    if not (headers := table.having("node")):
        return names, codes
    nodes, node = table.labels(headers[0])
    pairs, pair = np.unique(node * len(names) + codes, return_inverse=True)
    both = [(nodes[place // len(names)], names[place % len(names)]) for place in pairs]
    known = [cell for station, cell in both if station and cell]
    if len(set(known)) == len(known):
        return names, codes
    return [f"{station}-{cell}" if station and cell else "" for station, cell in both], pair


def _unknown_test(role: str, header: Header) -> Callable[[str], bool]:
    """Tells whether a label of this column is a logger's marker for 'unknown'."""
    is_pci = role == "cell" and re.search("pci|phys?(ical)?cell", header.key) is not None
    has_no_zero = re.search("nci|eci", header.key) is not None

    def is_unknown(label: str) -> bool:
        number = parse_number(label)
        if number is None or np.isnan(number):
            return label.casefold() in _UNKNOWN_WORDS
        # A spreadsheet rounds the largest 64-bit integer to 9.22337E+18.
        if number < 0 or number > 9e18 or number in _ALL_ONES or (has_no_zero and number == 0):
            return True
        is_large = number > (_LARGEST_PCI if is_pci else 2**15)
        return is_large and bool(is_marker(np.array([number]))[0])

    return is_unknown
