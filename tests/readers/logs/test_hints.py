"""Following an error's advice, as it is printed, leads to the right reading."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest


def csv(drive, names, **columns):
    rows = drive[["lat", "lon"]].assign(**columns)
    return rows.to_csv(index=False, header=names.split(",") if names else False)


def with_beams(drive, name):
    rows = pd.concat([drive.assign(beam=n, rsrp=drive.rsrp - 9 * n) for n in range(3)])
    return csv(rows, f"lat,lon,{name},rsrp", a=rows.beam, b=rows.rsrp)


def noisy(drive):
    """Powers that are not smooth on the ground, and so are not found by their values."""
    return drive.rsrp.sample(frac=1, random_state=0).to_numpy()


LOGS = {
    "no header": lambda d: csv(d, "", time=d.index, kind="x", power=d.rsrp),
    "no header, and the position last": lambda d: d[["rsrp", "eci", "lat", "lon"]].to_csv(
        index=False, header=False
    ),
    "unknown positions": lambda d: csv(d, "szerokosc,dlugosc,rsrp", a=d.rsrp),
    "degrees called x and y": lambda d: csv(d, "y,x,rsrp", a=d.rsrp),
    "two positions": lambda d: csv(
        d, "lat,lon,gps_lat,gps_lon,rsrp", a=d.lat + 1, b=d.lon, c=d.rsrp
    ),
    "an unknown power": lambda d: csv(d, "lat,lon,moc", a=noisy(d)),
    "two powers": lambda d: csv(d, "lat,lon,gain h,gain v", a=d.rsrp, b=d.rsrp - 9),
    "linear": lambda d: csv(d, "lat,lon,power", a=10 ** (d.rsrp / 10)),
    "not linear": lambda d: csv(d, "lat,lon,power_mW", a=d.rsrp),
    "unknown beams": lambda d: with_beams(d, "wiazka"),
    "unknown cells": lambda d: csv(d, "lat,lon,komorka,rsrp", a=d.pci, b=d.rsrp),
    "unknown ranks": lambda d: csv(
        d, "lat,lon,k1,rsrp1,k2,rsrp2", a=0, b=d.rsrp, c=1, d=d.rsrp - 9
    ),
    "another script": lambda d: csv(d, "纬度,经度,功率", a=d.rsrp).encode("gbk"),
}
# What a user would fill in, where the advice lists the choices or gives an example in words.
FILLED_IN = {"--encoding": "gbk"}


def first_advice(message):
    """The first run of flags in a message, with their values."""
    if "--encoding" in message:
        return ["--encoding", FILLED_IN["--encoding"]]
    value = r'(?:"[^"]*"|[^\s,]*[^\s,.])'
    return shlex.split(re.search(rf"--[a-z-]+ {value}(?: --[a-z-]+ {value})*", message)[0])


@pytest.mark.slow
@pytest.mark.parametrize("case", LOGS)
def test_the_advice_leads_to_a_map(case, drive, saved, cli):
    command, messages = ["reconstruct", saved(LOGS[case](drive)), "--all-cells"], []
    fixed = ["--method", "knn", "--jobs", 1, "--resolution", 100, "--out", "map.npz"]
    while (result := cli(*command, *fixed))[0]:
        assert result[1] not in messages, "The advice changed nothing."
        messages.append(result[1])
        command += first_advice(result[1])
    assert messages, "This log needs no advice."
    with np.load("map.npz") as result:
        assert np.allclose(result["samples"], drive[["lat", "lon"]])
        assert -160 < np.nanmedian(result["best_power"]) < -70


@pytest.mark.parametrize(
    ("column", "values", "flag"),
    [
        ("pci", [7, 8], "--cell"),
        ("arfcn", [7, 8], "--carrier"),
        ("z", [7, 18], "--receiver-height"),
    ],
)
def test_a_choice_that_is_listed_can_be_made(column, values, flag, drive, saved, cli):
    rows = pd.concat([drive[["lat", "lon", "rsrp"]].assign(**{column: value}) for value in values])
    command = "reconstruct", saved(rows.to_csv()), "--method", "knn", "--out", "map.csv"
    code, printed = cli(*command)
    assert (code, f"7 and {values[1]}" in printed, f"with {flag}" in printed) == (1, True, True)
    assert cli(*command, flag, 7)[0] == 0


@pytest.mark.parametrize(
    "fault",
    [
        lambda d: {"pci": d.pci.where(d.index % 3 == 0)},
        lambda d: {"rsrp": d.rsrp.where(d.index % 3 == 0, -24)},
    ],
    ids=["few ids", "stuck"],
)
def test_a_warnings_advice_uses_the_rows(fault, drive, saved, cli):
    path = saved(drive[["lat", "lon", "pci", "rsrp"]].assign(**fault(drive)).to_csv(index=False))
    warning = re.search("WARNING: .*", cli("inspect", path)[1])[0]
    flags = re.findall(r"--keep-outliers|--column cell=(?=\.)", warning)[0].split()
    assert "read 90 rows and used 90." in cli("inspect", path, *flags)[1]
