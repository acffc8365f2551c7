"""Radio technologies. Each reports a quantity of its own as its power, so a map is of one."""

import re
from dataclasses import dataclass

NR, LTE, UMTS, GSM = "NR", "LTE", "UMTS", "GSM"
UNKNOWN = "unknown"  # of the rows that name none, in a log whose other rows do
ALL = "all"
_BAND = re.compile(r"[ _(-]+(band ?|[bn])?\d+( ?mhz)?\)?$|(?<=[a-z])\d{3,4}$")  # after a name


@dataclass(frozen=True)
class Technology:
    """One technology.

    Attributes:
        spellings: A pattern for what logs call it, in lower case and without punctuation.
        floors_dbm: The lowest values that phones report, which stand for that or less.
        hops: Whether one transmitter changes its carrier from packet to packet.
        reported_hz: The bandwidth that its power is of, unless that depends on the band.
        timing_step_m: The path length of one step of its timing advance, if logs agree on that.
    """

    spellings: str
    floors_dbm: tuple[float, ...] = ()
    hops: bool = False
    reported_hz: float | None = None
    timing_step_m: float | None = None


# The newest cellular one comes first, and wins a tie. The floors are the ends of the ranges of
# Android's CellSignalStrength classes, and of the reported indexes of TS 38.133 and TS 36.133.
TECHNOLOGIES = {
    NR: Technology(r"(lte|4g)?(5g|nr|nsa|endc)+(sa|plus|uw|uc|mmwave|sub6)?", (-140, -156)),
    LTE: Technology(
        r"(fdd|tdd)?(4g|lte|eutran?)+(a|ca|advanced|pro|fdd|tdd|m|catm1?)*",
        (-140,),
        reported_hz=15e3,
        timing_step_m=78.07,
    ),
    "NB-IoT": Technology(r"(lte)?nb(iot|1|2)", reported_hz=15e3, timing_step_m=78.07),
    UMTS: Technology(
        r"(3g|umts|wcdma|utran?|tdscdma|(dc)?hs[du]?pap?)+(fdd|dc)?",
        (-120, -121),
        reported_hz=3.84e6,
    ),
    GSM: Technology(
        r"(2g|[ep]?gsm|dcs|e?gprs|edge|geran)+", (-113,), reported_hz=200e3, timing_step_m=553.5
    ),
    "CDMA": Technology(r"cdma(2000)?|1xrtt|evdo[0ab]?|ehrpd|is95[ab]", reported_hz=1.2288e6),
    "Wi-Fi": Technology(r"wifi(beacon)?|wlan|80211[a-z]{1,2}", reported_hz=20e6),
    "Bluetooth": Technology(r"bluetooth|bt|ble", hops=True, reported_hz=1e6),
    "LoRa": Technology(r"lora(wan)?", hops=True, reported_hz=125e3),
}


def technology_named(text: str) -> str | None:
    """The technology that a log's label or a user's word stands for, if any.

    >>> [technology_named(text) for text in ("4G", "HSPA+", "5G NSA", "GSM 900", "5 GHz")]
    ['LTE', 'UMTS', 'NR', 'GSM', None]
    """
    plain = re.sub(r"[\W_]", "", _BAND.sub("", text[:40].partition(";")[0].lower()))
    plain = re.sub("^(networktype|cellinfo)|record$", "", plain)
    return next((n for n, own in TECHNOLOGIES.items() if re.fullmatch(own.spellings, plain)), None)
