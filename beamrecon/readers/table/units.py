"""The units that headers, fields and settings may state."""

import math

from beamrecon.core.frame import metres_per_unit

# For each linear unit, the dB unit that it becomes and what is added to 10 log10 of it.
LINEAR_POWER = {
    "linear": ("dB", 0),
    "W": ("dBm", 30),
    "mW": ("dBm", 0),
    "uW": ("dBm", -30),
    "nW": ("dBm", -60),
    "pW": ("dBm", -90),
}
POWER_UNITS = ("dB", "dBm", "dBW", "dBFS", *LINEAR_POWER)
METRES = {"m": 1.0, "km": 1000.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "mi": 1609.344}

_SPELLINGS = {unit.lower(): unit for unit in (*POWER_UNITS, *METRES, "deg", "rad")} | {
    spelling: unit
    for unit, spellings in {
        "linear": "lin",
        "W": "watt watts",
        "mW": "milliwatt milliwatts",
        "uW": "µw μw",
        "m": "meter meters metre metres",
        "ft": "foot feet",
        "deg": "° degree degrees",
        "rad": "radian radians",
    }.items()
    for spelling in spellings.split()
}


def unit_named(text: str) -> str | None:
    """The unit that `text` spells, if any.

    >>> unit_named("[DBM]"), unit_named("feet"), unit_named("beam")
    ('dBm', 'ft', None)
    """
    return _SPELLINGS.get(text.strip(" ()[]").lower())


def length_in(unit: str, crs: str | None) -> float:
    """One `unit` of length in the units of a coordinate system, or in metres without one."""
    length = METRES.get(unit, 1.0) / (metres_per_unit(crs) or 1.0)
    # A column in "ft" is in the system's own foot, which may be the slightly longer US one.
    return 1.0 if math.isclose(length, 1, rel_tol=1e-5) else length
