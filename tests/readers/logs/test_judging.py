"""A table of no known layout is judged by its values as well as its names."""

import numpy as np
import pandas as pd
import pytest

from beamrecon import InputError, Setting, read_network, read_survey


def table(drive, columns):
    return drive[["lat", "lon"]].assign(**columns)


def rarely(values):
    return pd.Series(values).where(np.arange(90) % 15 == 0)


POWERS = {
    "fuller": lambda d: {"RSRP": rarely(d.rsrp - 9), "Level": d.rsrp},
    "bars": lambda d: {"level": d.rsrp // -25, "signal": d.rsrp},
    "asu": lambda d: {"signal": d.rsrp + 140, "RSSI": d.rsrp},
    "never changes": lambda d: {"rsrp": -44, "Signal (dBm)": d.rsrp},
    "only a marker": lambda d: {"ss_rsrp": -1, "csi_rsrp": 2147483647, "rsrp": d.rsrp},
    "a copy": lambda d: {"power (dBm)": d.rsrp, "Power [dBm]": d.rsrp},
    "sub": lambda d: {"RxLev Full": d.rsrp - 6, "RxLev Sub": d.rsrp},
    "full, if sub is sparse": lambda d: {"RxLev Sub": (d.rsrp - 6)[::3], "RxLev Full": d.rsrp},
    "throughputs": lambda d: {"DL Thp 1": d.pci, "DL Thp 2": d.node, "Serving RSRP": d.rsrp},
    "serving beside others": lambda d: {"RSSI": d.rsrp + 20, "SINR": 9, "Serving RSRP": d.rsrp},
    "antennas": lambda d: {"RSRP Rx0": d.rsrp - 5, "RSRP Rx1": d.rsrp + 5, "RSRP": d.rsrp},
    "indexed antennas": lambda d: {"RSRP[0]": d.rsrp - 5, "RSRP[1]": d.rsrp + 5, "RSRP": d.rsrp},
    "the mean": lambda d: {"rsrp_min": d.rsrp - 6, "rsrp_max": d.rsrp + 6, "rsrp_avg": d.rsrp},
    "an index": lambda d: {"level_0": d.index, "rxlev": d.rsrp},
    "no name, but smooth": lambda d: {"Empfang": d.rsrp, "Tempo": d.rsrp + 120},
    "no name, but a unit": lambda d: {"text": d.rsrp.astype(str) + " dBm"},
}


@pytest.mark.parametrize("case", POWERS)
def test_the_power_is_found(case, drive):
    survey = read_survey(table(drive, POWERS[case](drive)))
    assert (survey.power_db.tolist(), survey.unit) == (drive[["rsrp"]].to_numpy().tolist(), "dBm")


@pytest.mark.parametrize(
    "text",
    [
        "x,y,beam_0,beam_1,beam_1\n1,2,-70,-80,-80\n",
        "x,y,x,y,ssb,SSB,rsrp\n1,2,1,2,0,0,-70\n1,2,1,2,1,1,-80\n",
    ],
)
def test_identical_columns_are_one(text, saved):
    assert read_survey(saved(text)).power_db.tolist() == [[-70, -80]]


def test_a_choice_between_equals_is_said(drive):
    rows = table(drive, POWERS["sub"](drive))
    note = read_survey(rows).notes[0]
    assert note.startswith("Took RxLev Sub as the power, and not RxLev Full")
    assert read_survey(rows, **{s.name: s.value for s in note.settings}).power_db[0] == -94


@pytest.mark.parametrize("name", ["Throughput {} (kbps)", "SCell[{}] DL Tput", "MCS{}", "BLER {}"])
def test_a_throughput_is_never_offered(name, drive):
    with pytest.raises(InputError, match="No power column") as refusal:
        read_survey(table(drive, {name.format(n): drive.pci + n for n in (1, 2)}))
    assert refusal.value.settings == (Setting("columns", {"power": "NAME"}),)


IDS = {
    "nearly empty": lambda d: {"psc": rarely(d.node), "pci": d.pci},
    "a nearly empty carrier": lambda d: {"pci": d.pci, "ARFCN": rarely(d.pci), "BCCH": d.pci},
    "only a nearly empty carrier": lambda d: {"pci": d.pci, "earfcn": rarely(d.pci)},
    "a map's pixels": lambda d: {"cell": 2000 + d.index, "pci": d.pci},
    "an interval": lambda d: {"ci": d.rsrp / 7.3, "pci": d.pci},
    "a kind of cell": lambda d: {"Cell Type": "Macro", "PCI": d.pci},
    "coarser than the PCI": lambda d: {"Cell": "Town", "PCI": d.pci},
    "a radio's number": lambda d: {"pci": d.pci, "radio": d.index % 2},
    "only a carrier, on GSM": lambda d: {"BCCH": d.pci},
    "always 0": lambda d: {"Cell ID": 0, "PSC": d.pci},
    "a long name": lambda d: {"LTE Serving Cell Physical Cell Id": d.pci},
    "an unknown prefix": lambda d: {"quectel_pci": d.pci},
}


@pytest.mark.parametrize("case", IDS)
def test_the_ids_are_found(case, drive, readings, expected):
    log = read_network(table(drive, IDS[case](drive) | {"rsrp": drive.rsrp}))
    assert readings(log) == expected()


@pytest.mark.slow
@pytest.mark.parametrize(
    "names",
    [
        "Active PSC(0);Active RSCP (dBm)(0);Neighbor PSC(0);Neighbor RSCP (dBm)(0)",
        "Active Set SC PSC[1];Active Set SC RSCP[1];Monitored PSC[1];Monitored RSCP[1]",
        "Serving PCI;Serving RSRP;Neighbor Cell PCI: N1;Neighbor Cell RSRP (dBm): N1",
        "SC (active) 1;RSCP (active) 1;SC (monitored) 1;RSCP (monitored) 1",
        "scPci;scRsrp;ncPci1;ncRsrp1",
        "sima_pci;sima_rsrp;simb_pci;simb_rsrp",
        "PCell PCI;PCell RSRP;SCell[1] PCI;SCell[1] RSRP",
    ],
)
@pytest.mark.parametrize("order", [[0, 1, 2, 3], [2, 0, 3, 1], [3, 2, 1, 0]])
@pytest.mark.parametrize("case", [str, str.lower, str.upper])
def test_ids_pair_with_the_powers_of_their_own_set(names, order, case, drive, readings, expected):
    pairs = list(
        zip(case(names).split(";"), [drive.pci, drive.rsrp, 7, drive.rsrp - 9], strict=True)
    )
    rows = table(drive, dict(pairs[n] for n in order) | {"Rx Power (dBm)": drive.rsrp + 15})
    other = {(lat, "7", power - 9) for lat, _, power in expected()}
    assert readings(read_network(rows)) == expected() | other


def test_one_cell_is_read_from_the_active_set_and_not_the_total_power(drive):
    columns = {"Rx Power (dBm)": drive.rsrp + 15, "Active PSC(0)": 7, "Active RSCP(0)": drive.rsrp}
    columns |= {"Neighbor PSC(0)": 8, "Neighbor RSCP(0)": drive.rsrp - 9}
    assert read_survey(table(drive, columns)).power_db.ravel().tolist() == drive.rsrp.tolist()


def test_ids_on_rows_of_their_own_hold_until_the_next(drive, saved, readings, expected):
    events = drive[::30][["lat", "lon", "pci"]].set_axis([-0.5, 29.5, 59.5])
    rows = pd.concat([drive[["lat", "lon", "rsrp"]], events]).sort_index()
    assert readings(read_network(saved(rows.to_csv(index=False)))) == expected()


@pytest.mark.parametrize(
    ("moving", "fixed"),
    [("tx_{}", "rx_{}"), ("{}", "ServingCell_{}"), ("Sender {}", "{}"), ("gps_{}", "{}")],
)
def test_the_positions_that_move_are_used(moving, fixed, drive, rng):
    columns = {fixed.format("lat"): 48.1 + rng.normal(0, 1e-5, 90), fixed.format("lon"): 11.2}
    columns |= {moving.format(axis): drive[axis] for axis in ("lat", "lon")}
    survey = read_survey(pd.DataFrame(columns | {"rssi": drive.rsrp}))
    assert survey.positions[:, 0].tolist() == drive.lat.tolist()


@pytest.mark.parametrize("ids", [[], ["eci"]])
def test_repeated_fixes_are_one_beam(ids, drive, rng):
    rows = drive.loc[drive.index.repeat(10), ["lat", "lon", "rsrp", *ids]][:300]
    rows = rows.assign(rsrp=rows.rsrp + rng.integers(-9, 10, 300), cqi=rng.integers(15, size=300))
    survey = read_survey(rows.assign(dl_rate=rng.integers(9, size=300), accuracy=[3, 4] * 150))
    assert survey.power_db.shape == (30, 1)


@pytest.mark.parametrize(
    "columns",
    [
        lambda d: {"Location": d.lat.map("-{}, ".format) + d.lon.map("-{}".format)},
        lambda d: {"WKT": d.lon.map("POINT (-{} ".format) + d.lat.map("-{})".format)},
        lambda d: {"Latitude": d.lat, "N/S": "S", "Longitude": d.lon, "E/W": "W"},
    ],
    ids=["one field", "wkt", "hemispheres"],
)
def test_other_forms_of_a_position(columns, drive):
    survey = read_survey(pd.DataFrame(columns(drive) | {"rsrp": drive.rsrp}))
    assert survey.positions.tolist() == (-drive[["lat", "lon"]][::-1]).to_numpy().tolist()


def test_access_points_are_known_by_their_addresses(drive):
    addresses = drive.pci.map(lambda pci: f"02:00:00:00:01:{pci % 100:02}")
    log = read_network(table(drive, {"AP": addresses, "rssi": drive.rsrp}))
    assert [cell.id for cell in log.cells] == addresses.unique().tolist()
    assert (
        len(
            read_network(
                table(drive, {"AP": addresses, "rssi": drive.rsrp}), columns={"cell": ""}
            ).cells
        )
        == 1
    )
