"""What the name of a column or an array says about it."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from unicodedata import normalize

from beamrecon.core.errors import InputError, suggest
from beamrecon.core.messages import Setting, column_setting, listing
from beamrecon.readers.table import vocabulary
from beamrecon.readers.table.units import POWER_UNITS, unit_named

ROLES = (
    *("x", "y", "lat", "lon", "beam", "power"),
    *("cell", "node", "carrier", "technology", "height", "device", "path", "positions"),
    *vocabulary.QUALITIES,
)
_IN_SERIES = ("beam", "power", "cell", "carrier")  # roles that a ranked table has for each rank
# Naming one kind of position rules out the others.
_RIVALS = {"x": ["lat"], "y": ["lon"], "lat": ["x"], "lon": ["y"], "positions": ROLES[:4]}

_NOISE = re.compile(
    r"(?<![a-z\d])(l[13]|[2-5]g|layer ?[1-3]|wgs.?84|[\d.]+ ?[gm]hz)(?![a-z\d])", re.IGNORECASE
)
_TOKEN = re.compile(
    r"(?:(?<![^\W_])-)?\d+(?:\.\d+)?|(?<![a-z])(?:dB(?:m|W|FS)?|[munp]W)(?![a-z])"
    r"|[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[^\W\d_]+"
)
_ORDINALS = {"first": "1", "second": "2", "third": "3", "fourth": "4"}


class AbsentColumnError(InputError):
    """The user names a column that the table lacks. Another of several files may have it."""

    name = ""


@dataclass(frozen=True, eq=False)
class Header:
    """A name, taken apart.

    Attributes:
        name: As the user wrote it.
        key: Its words in lower case, run together, without the number and the unit.
        number: A beam's number or a rank.
        unit: The unit that it states.
        role: One of `ROLES`, or `operator`. A numbered `beam` column may hold beam numbers or one
            beam's power.
        measure: One of `MEASURES`, if the column could be power. A `step` is a power
            relative to the strongest beam.
        words: Those of the key, apart.
        id_kind: How a column of cells identifies them: see `vocabulary.kind_of_id`.
        cell_set: The cells that it is about, such as the neighbours, if the name says.
        technology: The one that the name states or implies.
        is_given: Whether the user gave it its role, which its values then cannot overrule.

    >>> header = Header.parse("SS-RSRP Beam 12 [dBm]")
    >>> header.role, header.number, header.unit
    ('power', 12, 'dBm')
    """

    name: str
    key: str = ""
    number: int | None = None
    unit: str | None = None
    role: str | None = None
    measure: str | None = None
    words: tuple[str, ...] = ()
    id_kind: str = vocabulary.LOCAL
    cell_set: str | None = None
    technology: str | None = None
    is_given: bool = False

    @classmethod
    def parse(cls, name: str) -> Header:
        """Recognise a name whatever its case, punctuation and word order."""
        name = " ".join(name.split())
        tokens = _tokens(name)
        # A lone letter is a unit only at the end, as in x_m.
        stated = [t for t in tokens if unit_named(t) and (len(t) > 1 or t == tokens[-1])]
        unit = unit_named(stated[-1]) if stated else None
        words = tuple(token for token in tokens if token.isalpha() and token not in stated)
        key, number = "".join(words), _number(tokens)
        role, measure = vocabulary.role_of(key), None
        if not role and (key or number is not None or unit in POWER_UNITS):
            measure = vocabulary.measure_of(key, number is not None or unit in POWER_UNITS)
        return cls(
            name,
            key,
            number,
            unit,
            "power" if measure else role,
            measure,
            words,
            vocabulary.kind_of_id(key) if role == "cell" else vocabulary.LOCAL,
            vocabulary.set_of(key, number is not None),
            vocabulary.technology_of(name[:200], words),
        )

    @property
    def axis(self) -> tuple[str, str] | None:
        """The coordinate that it holds, if any, and the rest of its key, which says whose it is."""
        found = vocabulary.axis_among(self.words)
        if self.role in ROLES[:4]:
            return self.role, found[1] if found else ""
        return found if self.role is None or self.measure == "unknown" else None


def with_given_roles(headers: list[Header], columns: Mapping[str, str]) -> list[Header]:
    """The headers with the roles that the user names in `columns`. An empty name leaves one out."""
    given: dict[Header, str] = {}
    taken: set[str] = set()
    for role, name in columns.items():
        if role not in ROLES:
            raise InputError(
                column_setting(role, name), f" names no role. {suggest(role, [*ROLES])}"
            )
        chosen = _named(headers, str(name), whole_series=role in _IN_SERIES)
        given |= {header: role for header in chosen if header not in given or len(chosen) == 1}
        taken |= {role, *_RIVALS.get(role, ())}

    def with_role(header: Header) -> Header:
        if header not in given:
            is_replaced = header.role in taken and header.measure != "step"
            return replace(header, role=None, is_given=True) if is_replaced else header
        measure = header.measure if header.measure in ("loss", "step") else "power"
        return replace(header, role=given[header], measure=measure, is_given=True)

    return [with_role(header) for header in headers]


def coordinate_roles(header: Header) -> list[str]:
    """The order of the coordinates in an array of positions, such as `xy` or `lon_lat`."""
    named = re.search("(lat)(lon)|(lon)(lat)", header.key)
    return list(filter(None, named.groups())) if named else ["x", "y"]


def only(candidates: Sequence[Header], role: str) -> Header:
    """The one column that could have a role. If there are several, the user has to say."""
    if len(candidates) > 1:
        names = listing([header.name for header in candidates])
        example = column_setting(role, candidates[0].name)
        raise InputError(f"Each of {names} could be the {role}. Name one, as in ", example, ".")
    return candidates[0]


def _tokens(name: str) -> list[str]:
    plain = re.sub("[\u0300-\u036f]", "", normalize("NFKD", name[:200]))  # without accents
    plain = plain.replace("μ", "u").replace("°", " deg ")
    plain = re.sub(r"(?<=\d)(st|nd|rd|th)(?![a-z])", "", _NOISE.sub(" ", plain))
    tokens = (token.lower() for token in _TOKEN.findall(plain))
    return [_ORDINALS.get(token, token) for token in tokens if token != "in"]


def _number(tokens: list[str]) -> int | None:
    """The whole number after the word for a beam, or else the last one."""
    numbers = [
        (before.endswith(("beam", "ssb")), place, int(float(token)))
        for place, (before, token) in enumerate(zip(["", *tokens], tokens, strict=False))
        if re.fullmatch(r"-?\d{1,9}(\.0+)?", token)
    ]
    return max(numbers)[2] if numbers else None


def _named(headers: list[Header], name: str, whole_series: bool) -> list[Header]:
    """The column of this name, or every one of the numbered series that the name stands for."""
    if not name:
        return []
    wanted = Header.parse(name)
    exact = [h for h in headers if h.name.casefold() == wanted.name.casefold()]
    alike = [h for h in headers if h.key == wanted.key and h.key]
    if whole_series and alike and (not exact or wanted.number is not None):
        return alike
    if not exact and not alike:
        names = listing([header.name for header in headers if header.name])
        error = AbsentColumnError(
            Setting("columns"), f" names '{name}', but there are only {names}."
        )
        error.name = name
        raise error
    return exact or alike
