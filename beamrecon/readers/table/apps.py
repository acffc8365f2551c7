"""Recognising the layouts of known apps and tools, which apps.yaml lists."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from importlib.resources import files

from beamrecon.readers.table.headers import Header, with_given_roles
from beamrecon.readers.table.numbers import parse_number
from beamrecon.readers.table.vocabulary import GLOBAL, LOCAL, NAME, PCI

_ROWS_TESTED, _MOST_OF_THEM = 20, 0.8
_WIDEST = 30  # fields of a row, which is more than any app writes without a header


@dataclass(frozen=True)
class App:
    """One entry of apps.yaml. Its patterns match a whole `plain_name`.

    Attributes:
        name: For the user.
        signatures: It is recognised by any one of these lists of patterns, if each has a column.
        columns: The role for each pattern: one of `headers.ROLES`, a kind of cell id, or `unused`.
        judges_others: Whether other columns keep the roles that their names suggest.
        headerless: If it writes no header: the `names` of its columns, and a pattern for a `row`
            whose fields are joined by bars, with each number in plain digits.
        unit: Of the power.
        blanks: What it writes in a column for "unknown", besides the usual markers.
        technologies: The technology that each of these columns shows a whole file to be of.
        is_phone: Whether a phone or the like wrote it, which never measures cells in turn.
        is_ragged: Whether a row may end before the header does, or after.
        may_be_asu: Whether a power of 0 or more is in Android's arbitrary strength units.
        anchor_power: A column that has the LTE anchor's power on just those 5G rows whose own
            power is NR's. Other 5G rows have the anchor's in its place.
        sender: The column that names the cell, unless the senders move. It then names the device.
        lists_cells: Whether it is a table of cells, and no log.
        omni_from_deg: In such a table, the azimuth from which an antenna has no direction.
    """

    name: str
    signatures: Sequence[Sequence[str]]
    columns: Mapping[str, str] = field(default_factory=dict)
    judges_others: bool = False
    headerless: Mapping[str, str] | None = None
    unit: str | None = None
    blanks: Mapping[str, Sequence[str]] = field(default_factory=dict)
    technologies: Mapping[str, str] = field(default_factory=dict)
    is_phone: bool = False
    is_ragged: bool = False
    may_be_asu: bool = False
    anchor_power: str | None = None
    sender: str | None = None
    lists_cells: bool = False
    omni_from_deg: float | None = None

    def needs(self, header: Header) -> bool:
        """Whether a column plays any part in the reading, once the roles are given."""
        return (
            bool(self.judges_others or header.role) or plain_name(header.name) == self.anchor_power
        )

    def with_role(self, header: Header) -> Header:
        """A header with the role that this layout gives it."""
        name = plain_name(header.name)
        role = next((r for pattern, r in self.columns.items() if re.fullmatch(pattern, name)), None)
        if role is None and self.judges_others:
            return header
        if role in (GLOBAL, LOCAL, PCI, NAME):
            return replace(header, role="cell", id_kind=role, measure=None)
        if role == "power":
            unit = header.unit or self.unit
            return replace(header, role=role, measure=header.measure or "power", unit=unit)
        return replace(header, role=None if role == "unused" else role, measure=None)


@cache
def known_apps() -> tuple[App, ...]:
    """Every entry of apps.yaml."""
    import yaml

    text = (files(__package__) / "apps.yaml").read_text(encoding="utf-8")
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)  # every command waits for this
    return tuple(App(**entry) for entry in yaml.load(text, loader))


def plain_name(name: str) -> str:
    """A column's name in lower case, without spaces or punctuation."""
    return re.sub(r"[\W_]", "", name[:200].lower())


def parse_headers(
    names: Sequence[str], columns: Mapping[str, str]
) -> tuple[list[Header], App | None]:
    """The headers, and the app that wrote them if it is a known one.

    A role comes from the user's `columns`, or else from the app, or else from the name.
    """
    headers, app = [Header.parse(name) for name in names], app_with(names)
    if app:
        headers = [app.with_role(header) for header in headers]
    return with_given_roles(headers, columns), app


def names_of_headerless(rows: Sequence[Sequence[str]]) -> list[str] | None:
    """The column names of the known app that writes such rows with no header, if there is one."""
    lines = [
        "|".join(map(_plain_field, fields[:_WIDEST])).rstrip("|") for fields in rows[:_ROWS_TESTED]
    ]
    for app in known_apps():
        if app.headerless and lines:
            fitting = sum(bool(re.fullmatch(app.headerless["row"], line)) for line in lines)
            if fitting >= _MOST_OF_THEM * len(lines):
                return app.headerless["names"].split()[: max(map(len, rows))]
    return None


def _plain_field(text: str) -> str:
    """A number in one spelling, however a spreadsheet saved it, and other text in lower case."""
    number = parse_number(text, ".")
    return text.strip().lower()[:40] if number is None else f"{number:.15g}".replace("nan", "")


def app_with(names: Sequence[str]) -> App | None:
    """The known app whose log has these column names, if there is one."""
    lines = "\n".join(map(plain_name, names))

    def fits(signature: Sequence[str]) -> bool:
        return all(re.search(f"^({pattern})$", lines, re.MULTILINE) for pattern in signature)

    return next((app for app in known_apps() if any(map(fits, app.signatures))), None)
