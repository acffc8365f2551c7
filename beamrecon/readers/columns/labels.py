"""The path and the device that each row belongs to."""

import numpy as np

from beamrecon.core.arrays import Bools, Ints
from beamrecon.core.site import Site
from beamrecon.core.survey import TOTAL
from beamrecon.readers.table.headers import only
from beamrecon.readers.table.table import Table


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
        raise table.bad_cell(headers[0], row, "names no path")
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
