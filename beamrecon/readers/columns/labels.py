"""The labels of a column, and the path and the device that each row belongs to."""

import re

import numpy as np

from beamrecon.core.arrays import Bools, Ints
from beamrecon.core.cell import LARGEST_ECI, LARGEST_PCI
from beamrecon.core.site import Site
from beamrecon.core.survey import TOTAL
from beamrecon.readers.columns.markers import is_marker
from beamrecon.readers.table.headers import Header, only
from beamrecon.readers.table.numbers import parse_number
from beamrecon.readers.table.table import Table
from beamrecon.readers.table.vocabulary import PCI

_UNKNOWN_WORDS = ("", "unknown", "unavailable", "undefined", "unk")
_ALL_ONES = (
    LARGEST_ECI,
    2**36 - 1,
)  # in the 28 bits of an LTE cell identity and the 36 of an NR one
_NO_ADDRESS = re.compile(r"0[02](:00){5}|7?f{4,}|ff(:ff){5}", re.IGNORECASE)

Labels = tuple[list[str], Ints]  # as `Table.labels` gives them, with '' for unknown


def known_labels(table: Table, header: Header) -> Labels:
    """`Table.labels`, with '' for a logger's marker for 'unknown', and ids in plain digits."""
    labels, codes = table.labels(header)
    if header.key.endswith("hex"):
        labels = [str(int(n, 16)) if re.fullmatch("[0-9a-fA-F]{1,15}", n) else "" for n in labels]
    elif header.role != "carrier":
        labels = list(map(_plain_id, labels))
    is_pci = header.role == "cell" and header.id_kind == PCI

    def is_unknown(label: str) -> bool:
        number = float(label) if label.isdecimal() else parse_number(label)
        if number is None or np.isnan(number):
            return label.casefold() in _UNKNOWN_WORDS or bool(_NO_ADDRESS.fullmatch(label))
        # A spreadsheet rounds the largest 64-bit integer to 9.22337E+18.
        if number < 0 or number > 9e18 or number in _ALL_ONES:
            return True
        is_large = number > (LARGEST_PCI if is_pci else 2**15)
        return is_large and bool(is_marker(np.array([number]))[0])

    return ["" if is_unknown(label) else label for label in labels], codes


def _plain_id(label: str) -> str:
    """A whole number that is written in hexadecimal, in thousands, or as zeros, in plain digits."""
    if label.isdecimal():
        return label
    if re.fullmatch(r"0x[0-9a-f]{1,15}", label, re.IGNORECASE):
        return str(int(label, 16))
    if re.fullmatch(r"[1-9]\d{0,2}([,.'\s]\d{3})+", label):
        return re.sub(r"\D", "", label)
    return "0" if re.fullmatch("0+([-_]0+)+", label) else label


def path_labels(
    table: Table, site: Site, measured: Bools, notes: list[str]
) -> tuple[list[str], Ints]:
    """The names of the separated paths, and (rows,) each row's place among them, or −1."""
    headers = table.having("path")
    if not headers:
        return [], np.zeros(len(table), int)
    labels, codes = table.labels(only(headers, "path"))
    spellings = {label.casefold(): label for label in (*reversed(labels), *site.sources)}
    present = {labels[code].casefold() for code in np.unique(codes[measured])}
    keys = sorted(present - {"", TOTAL})
    if not keys:
        return [], np.zeros(len(table), int)
    if "" in present:
        row = np.argmax(measured & (codes == labels.index("")))
        raise table.bad_field(headers[0], row, "names no path")
    if TOTAL in present:
        notes.append("Left out the rows of total power, since the paths add up to it.")
    places = {key: place for place, key in enumerate(keys)}
    path = np.array([places.get(label.casefold(), -1) for label in labels])[codes]
    return [spellings[key] for key in keys], path


def device_labels(table: Table) -> tuple[list[str], Ints]:
    """The names of the devices, and (rows,) each row's place among them.

    Of several columns, such as a model and a serial number, the one that tells most apart counts.
    """
    columns = [table.labels(header) for header in table.having("device")]
    if not columns:
        return [], np.zeros(len(table), int)
    names, device = max(columns, key=lambda column: len(column[0]))
    return [name or "(unnamed)" for name in names], device
