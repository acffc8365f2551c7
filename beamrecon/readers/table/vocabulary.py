"""The words in which columns are named. `headers` takes a name apart and looks it up here.

Patterns match a name's key: its words in lower case, run together, without the number and the unit.
"""

import re
from collections.abc import Sequence

from beamrecon.core.technologies import GSM, LTE, NR, UMTS

# How a column identifies a cell: uniquely; by a number that may be only its sector's; by the PCI or
# its like, which other cells use too; or by the operator's name for it.
GLOBAL, LOCAL, PCI, NAME = "global", "local", "pci", "name"
SERVING, NEIGHBOUR = "serving", "neighbour"
OTHER_CELLS = (NEIGHBOUR, "secondary", "detected", "monitored")  # sets that do not serve

_PLACE = r"(?:pos|position|loc|location|coord|coordinate|point|centre|center)s?"
_WHOSE = (
    rf"(?:{_PLACE}|ue|rx|user|receiver|gps|gnss|utm|local|rel|grid|map|axis|decimal|dd"
    r"|current|all)*"
)
_WHICH = r"(?:nr|lte|ss|dl|top|rank|n|neighbou?r|best|serving|strongest|detected)*"
# Tools put these round a quantity's own name. Android's fields start with m, as mPci does.
_CONTEXT = (
    r"(?:all|ms|kpi|call|rf|nr|lte|eutran?|gsm|umts|wcdma|wifi|server|report|serving|serv|srv"
    r"|primary|secondary|s?p?cell|pscell|[ps]cc|active|neighbou?r(?:ing|s)?|nbr|detected|monitored"
    r"|scanned|sorted|best|strongest|top|rank|set|ss|dl|downlink|info|data|current|m|n){0,8}"
)
_ID = r"(?:index|indexes|indices|idx|ids?|identity|identifier|no|nr|num|numbers?|label|name)?"
_AXES = {
    "x": "x|east|easting|utme",
    "y": "y|north|northing|utmn",
    "lat": "lat|lats|latt?itude?|breite|breitengrad",
    "lon": "lon|lons|long|lng|longt?itude?|lange|langengrad",
}
_CELL_IDS = {
    PCI: r"(pci|psc|bsic)+|pcid|nidcell|(primary)?scramblingcode"
    r"|(phy|phys|physical)(cell|layer|layercell)",
    GLOBAL: r"[enx]ci|[en]?cgi|[lu]cid|(raw|global|long|full)(cell|cid|ci)|bssid|mac(address)?"
    r"|gtw|gateway|gwaddr",
    NAME: "cell(name|label)",
    LOCAL: "(local)?(cell|cid|ci)(identitycellpart)?",
}
_ROLE_PATTERNS = {
    "x": rf"{_WHOSE}({_AXES['x']}){_WHOSE}",
    "y": rf"{_WHOSE}({_AXES['y']}){_WHOSE}",
    "lat": rf"{_WHOSE}({_AXES['lat']}){_WHOSE}n?",
    "lon": rf"{_WHOSE}({_AXES['lon']}){_WHOSE}e?",
    "positions": rf"{_WHOSE}({_PLACE}|xyz?|latlon|lonlat|cellcenters){_WHOSE}",
    "beam": rf"{_CONTEXT}(tx|bs|gnb)?(beam|ssbri|ssb|ssblock|cri|csirs|codeword)+s?"
    rf"(resource|res)?(indicator)?{_WHICH}({_ID}|(index|idx|id){_CONTEXT})",
    "cell": rf"{_CONTEXT}({'|'.join(_CELL_IDS.values())}){_ID}{_CONTEXT}",
    # The base station, within which cells are numbered.
    "node": rf"{_CONTEXT}(node|[egx]nb|[eg]?nodeb|rnc|cellidentityenbpart){_ID}(hex)?",
    "carrier": rf"{_CONTEXT}(ssb|cent(er|re)|absolute|absoluterf|component)?"
    r"([eu]?arfcn|bcch|gscn|carrier|fc|freq|frequency|frequenz|chan|channel|band)+"
    rf"{_ID}(ssb|f)?([kmg]?hz)?{_CONTEXT}",
    "technology": rf"{_CONTEXT}(event|cellular)?((net|network|radio|access|radioaccess)?"
    r"(tech|technology)|(net|network)(type|mode)|radiotype|rat|act)",
    "operator": r"(home|network|net)?(operator(name)?|plmn|mnc)",
    "height": rf"{_WHOSE}(z|height|alt|altitude|agl|elevation)(agl|aboveground)?{_WHOSE}"
    r"|(ue|ut|rx|receiver)(h|antennaheight)|h(ue|ut|rx)|flight(altitude|height)|hohe",
    "device": r"(device|phone|handset|terminal|scanner|modem|ue|imei|imsi|model)+"
    rf"(serial|type)?{_ID}",
    "path": rf"(path|ray)({_ID}|type)",
}
_ROLES = {role: re.compile(pattern) for role, pattern in _ROLE_PATTERNS.items()}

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
    r"rsrq|qual|(tx|transmit)(power|pwr)|eirp|noise|interference|^std|std$|sigma|phase|delay"
    r"|angle|azimuth|elevation|time|altitude|height|speed|batt|unnamed|distance|bearing|accuracy"
    r"|throughput|(?<!ou)tput|(^|[du]l)thr?p|bitrate|datarate|[kmg]bps|bytes|bler|mcs|cqi|ec[in]o"
    r"|count|headroom|(ping|packet)loss|pusch|pucch|prach"
)
# What a row may say of its cell besides the power.
_QUALITIES = {
    "sinr": rf"{_CONTEXT}(rs|ssb|crs)?(sinr|snr|cinr|snir){_CONTEXT}(avg|average|mean)?",
    "rsrq": rf"{_CONTEXT}(ssb)?rsrq{_CONTEXT}(avg|average|mean)?",
    "timing_advance": rf"{_CONTEXT}(ta|timingadv(ance)?)(value|index|steps|meters|metres)?",
}
QUALITIES = tuple(_QUALITIES)
_SETS = {
    NEIGHBOUR: r"neighbo|nbr|^n(rx|rsrp|rscp|cell|level|pci|psc|ssb|tech|bcch|bsic)",
    "secondary": r"(?<![a-z]p)(?<!^p)(?<!phy)scell(?!id)|scc|secondary",
    "detected": "detected",
    "monitored": "monitored",
    "active": "active",
    "scanned": "scanned",
    SERVING: "serving|pcell|pscell|^pcc",
}
_TECHNOLOGIES = {
    NR: r"^m?nr(?!x|srp|scp|srq)|(ss|ssb|csi)rsrp|^m?nci$|nrarfcn|(rsrp|pci|arfcn)nr$",
    LTE: r"^m?lte|lte$|eutra|earfcn|^m?eci$",
    UMTS: r"umts|wcdma|uarfcn|^(?!.*rsrp).*rscp",
    GSM: "gsm|bcch|^bsic",
    "CDMA": "^(cdma|evdo)",
    "Wi-Fi": "wifi|bssid",
    "LoRa": "^(gtw|gateway|gwaddr)",
}
_GENERATIONS = {"5": NR, "4": LTE, "3": UMTS, "2": GSM}


def role_of(key: str) -> str | None:
    """The role that a key names, if it is not a power's."""
    return next((role for role, pattern in _ROLES.items() if pattern.fullmatch(key)), None)


def axis_among(words: Sequence[str]) -> tuple[str, str] | None:
    """The coordinate in a name such as 'sender lat', and the other words, which say whose it is."""
    key = "".join(words)
    for axis, pattern in _AXES.items():
        if found := [word for word in words if re.fullmatch(pattern, word)]:
            return axis, "".join(word for word in words if word != found[0])
    if match := re.search("latitude|longitude|^(lat|lon)(?!g)|(lat|lon|lng|long)$", key):
        return "lat" if match[0].startswith("lat") else "lon", key.replace(match[0], "", 1)
    return None


def kind_of_id(key: str) -> str:
    """`GLOBAL`, `LOCAL`, `PCI` or `NAME`, for a column of cells."""
    for kind, pattern in _CELL_IDS.items():
        if re.fullmatch(rf"{_CONTEXT}({pattern}){_ID}{_CONTEXT}", key):
            return kind
    return PCI if re.search("pci|psc", key) else LOCAL


def measure_of(key: str, is_likely: bool) -> str | None:
    """One of `MEASURES`, if a key could be a power's. It `is_likely` with a number or a unit."""
    if _NOT_POWER.search(key):
        return None
    if _STEP.search(key) and (is_likely or "rsrp" in key):
        return "step"
    found = [measure for measure, pattern in _MEASURES.items() if re.search(pattern, key)]
    if found:
        return found[-1]
    return "unknown" if is_likely or key == "value" else None


def quality_of(key: str) -> str | None:
    """One of `QUALITIES`, if a key names it."""
    plain = re.sub("^.*(?<=kpi)", "", key)  # whatever a tool puts before its KPIs
    return next((name for name, own in _QUALITIES.items() if re.fullmatch(own, plain)), None)


def set_of(key: str, is_numbered: bool) -> str | None:
    """The set of cells that a column is about, such as the neighbours, if it says."""
    if is_numbered and key == "narfcn":  # without a number, that is NR's
        return NEIGHBOUR
    return next((name for name, pattern in _SETS.items() if re.search(pattern, key)), None)


def technology_of(name: str, words: Sequence[str]) -> str | None:
    """The one technology that a column's name states or implies, if any."""
    if generation := re.search(r"(?<![a-z\d.])([2-5])g(?![a-z\d])", name, re.IGNORECASE):
        return _GENERATIONS[generation[1]]
    if "nr" in words[:-1]:  # at the end it means a number
        return NR
    if "lte" in words:
        return LTE
    key = "".join(words)
    return next((name for name, pattern in _TECHNOLOGIES.items() if re.search(pattern, key)), None)
