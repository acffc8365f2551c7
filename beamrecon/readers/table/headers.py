"""What the name of a column or an array says about it."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from unicodedata import normalize

from beamrecon.core.errors import InputError, suggest
from beamrecon.core.messages import Setting, column_setting, listing
from beamrecon.readers.table.units import POWER_UNITS, unit_named

ROLES = (
    *("x", "y", "lat", "lon", "beam", "power"),
    *("cell", "carrier", "height", "device", "path", "positions"),
)
_IN_SERIES = ("beam", "power", "cell", "carrier")  # roles that a ranked table has for each rank
# Naming one kind of position rules out the others.
_RIVALS = {"x": ["lat"], "y": ["lon"], "lat": ["x"], "lon": ["y"], "positions": ROLES[:4]}

# Patterns match a name's key: its words run together, without the number and the unit.
_PLACE = r"(?:pos|position|loc|location|coord|coordinate|point|centre|center)s?"
_WHOSE = rf"(?:{_PLACE}|ue|rx|user|receiver|gps|gnss|utm|local|rel|grid|map|axis|decimal|dd)*"
_WHICH = r"(?:nr|lte|ss|dl|top|rank|n|neighbou?r|best|serving|strongest|detected)*"
# Whose cell or carrier it is. Android's fields start with m, as mPci does.
_OF_CELL = rf"m?{_WHICH}(?:pcell|pcc|cell)?{_WHICH}"
_ID = r"(?:index|indexes|indices|idx|ids?|identity|no|nr|num|numbers?|label|name|type)?"
_ROLE_PATTERNS = {
    "x": rf"{_WHOSE}(x|east|easting|utme){_WHOSE}",
    "y": rf"{_WHOSE}(y|north|northing|utmn){_WHOSE}",
    "lat": rf"{_WHOSE}(lat|lats|latitude?|breite|breitengrad){_WHOSE}n?",
    "lon": rf"{_WHOSE}(lon|lons|long|lng|longitude?|lange|langengrad){_WHOSE}e?",
    "positions": rf"{_WHOSE}({_PLACE}|xyz?|latlon|lonlat|cellcenters){_WHOSE}",
    "beam": rf"{_WHICH}(tx|bs|gnb)?(beam|ssbri|ssb|ssblock|cri|csirs|codeword)+s?"
    rf"(resource|res)?(indicator)?{_WHICH}{_ID}",
    "cell": rf"{_OF_CELL}(pci|psc|nci|eci|cid|[en]?cgi|(phy|phys|physical|global|nid)?cell){_ID}",
    "node": rf"(node|[eg]nb|[eg]nodeb){_ID}",  # the base station, within which cells are numbered
    "carrier": rf"{_OF_CELL}(ssb|cent(er|re)|rf|downlink|absolute|component)?"
    rf"([eu]?arfcn|gscn|carrier|fc|freq|frequency|frequenz|chan|channel|band)+{_ID}(dl|ssb)?"
    r"([kmg]?hz)?|(network|radio)?(tech|technology)|networktype|rat",
    "height": rf"{_WHOSE}(z|height|alt|altitude|agl|elevation)(agl|aboveground)?{_WHOSE}"
    r"|(ue|ut|rx|receiver)(h|antennaheight)|h(ue|ut|rx)|flight(altitude|height)|hohe",
    "device": rf"(device|phone|handset|terminal|scanner|modem|ue|imei|imsi|model)+(serial)?{_ID}",
    "path": rf"(path|ray){_ID}",
}
# Measures that can serve as a beam's power, from the first choice to the last.
_MEASURES = {
    "power": r"rsrp|rscp|rxlev|power|pwr|gain|level|signal|rss(?!i)|estimate|pegel|^(p|pr|prx|b|)$",
    "rssi": r"rssi",
    "loss": r"loss|attenuation|^pl$",
    "snr": r"sinr|snr|cinr",
}
MEASURES = (*_MEASURES, "unknown", "step")
_STEP = re.compile(r"^(diff|delta|drsrp)|rsrp(diff|delta|offset|step)|(diff|differential|delta)$")
_NOT_POWER = re.compile(
    r"rsrq|quality|(tx|transmit)(power|pwr)|eirp|noise|interference|^std|std$|sigma|phase|delay"
    r"|angle|azimuth|elevation|time|altitude|height|speed|battery|unnamed"
)
_NOISE = re.compile(r"(?<![a-z\d])(l[13]|[45]g|wgs.?84|[\d.]+ ?[gm]hz)(?![a-z\d])", re.IGNORECASE)
_TOKEN = re.compile(
    r"(?:(?<![^\W_])-)?\d+(?:\.\d+)?|(?<![a-z])(?:dB(?:m|W|FS)?|[munp]W)(?![a-z])"
    r"|[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[^\W\d_]+"
)
_ORDINALS = {"first": "1", "second": "2", "third": "3", "fourth": "4"}


@dataclass(frozen=True, eq=False)
class Header:
    """A name, taken apart.

    Attributes:
        name: As the user wrote it.
        key: Its words in lower case, run together, without the number and the unit.
        number: A beam's number or a rank.
        unit: The unit that it states.
        role: One of `ROLES`, or `node`. A numbered `beam` column may hold beam numbers or one
            beam's power.
        measure: One of `MEASURES`, if the column could be power. A `step` is a power
            relative to the strongest beam.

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

    @classmethod
    def parse(cls, name: str) -> Header:
        """Recognise a name whatever its case, punctuation and word order."""
        name = " ".join(name.split())
        tokens = _tokens(name)
        # A lone letter is a unit only at the end, as in x_m.
        stated = [t for t in tokens if unit_named(t) and (len(t) > 1 or t == tokens[-1])]
        unit = unit_named(stated[-1]) if stated else None
        key = "".join(token for token in tokens if token.isalpha() and token not in stated)
        number = _number(tokens)
        role = next(
            (r for r, pattern in _ROLE_PATTERNS.items() if re.fullmatch(pattern, key)), None
        )
        if role or not (key or number is not None or unit in POWER_UNITS):
            return cls(name, key, number, unit, role)
        measure = _measure(key, is_likely=number is not None or unit in POWER_UNITS)
        return cls(name, key, number, unit, "power" if measure else None, measure)


def parse_headers(names: Sequence[str], columns: Mapping[str, str]) -> list[Header]:
    """Headers whose roles are recognised, or given by `columns`. An empty name leaves one out."""
    headers = [Header.parse(name) for name in names]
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
            return replace(header, role=None) if is_replaced else header
        measure = header.measure if header.measure in ("loss", "step") else "power"
        return replace(header, role=given[header], measure=measure)

    return [with_role(header) for header in headers]


def coordinate_roles(header: Header) -> list[str]:
    """The order of the coordinates in an array of positions, such as `xy` or `lon_lat`."""
    named = re.search("(lat)(lon)|(lon)(lat)", header.key)
    return list(filter(None, named.groups())) if named else ["x", "y"]


def only(candidates: Sequence[Header], role: str) -> Header:
    """The one column that could have a role. If there are several, the user has to say."""
    if len(candidates) > 1:
        names = listing([header.name for header in candidates])
        raise InputError(f"Each of {names} could be the {role}. Pass ", column_setting(role), ".")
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


def _measure(key: str, is_likely: bool) -> str | None:
    if _NOT_POWER.search(key):
        return None
    if _STEP.search(key) and (is_likely or "rsrp" in key):
        return "step"
    found = [measure for measure, pattern in _MEASURES.items() if re.search(pattern, key)]
    if found:
        return found[-1]
    return "unknown" if is_likely or key == "value" else None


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
        raise InputError(Setting("columns"), f" names '{name}', but there are only {names}.")
    return exact or alike
