"""Any mixture of names and values is read or refused in words. Warnings are errors here."""

import json
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest

from beamrecon import InputError, inspect_log, read_network, read_survey

POWERS = "rsrp,Level,RxLev Full,ss_rsrp,LTE RSRP,rscp,rssi,n1_rsrp,Active RSCP(0),sinr,beam_0"
LABELS = "pci,eci,CellID,Node,NODEHEX,n1_pci,Active PSC(0),earfcn,band,BCCH,ssb,SiteID,NR_PCI,z"


def odd_table(rng):
    count = rng.choice([1, 2, 5, 30, 120])
    columns = {"lat": 48 + rng.uniform(0, 0.01, count).round(rng.choice([2, 6]))}
    columns["lon"] = 11 + rng.uniform(0, 0.01, count)
    for name in rng.choice(POWERS.split(","), rng.integers(1, 5), replace=False):
        markers = rng.choice([-113, -24, -200, -1, -140, np.inf], rng.integers(1, 4))
        is_real = rng.random() < 0.7
        columns[name] = rng.normal(-90, 9, count).round() if is_real else rng.choice(markers, count)
    for name in rng.choice(LABELS.split(","), rng.integers(6), replace=False):
        ids = rng.choice(
            ["0", "1", "7", "1049857", "2147483647", "", "a", "-1"], rng.integers(1, 4)
        )
        columns[name] = rng.choice(ids, count)
    if rng.random() < 0.5:
        labels = rng.choice(["4G", "5G", "2G", "3G", "", "x", "13"], 3)
        columns[rng.choice(["tech", "NetworkTech", "NTech1", "type"])] = rng.choice(labels, count)
    table = pd.DataFrame(columns).astype(object)
    return table.mask(rng.random(table.shape) < rng.choice([0, 0, 0, 0.1, 0.9, 1], table.shape[1]))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_the_ledger_accounts_for_whatever_is_read(seed, saved):
    rng, read = np.random.default_rng(seed), 0
    for _ in range(40):
        table = odd_table(rng)
        path = saved(table.assign(time=1).to_csv(index=False))
        options = rng.choice([{}, {"technology": "all"}, {"keep_outliers": True}])
        for reader in (read_network, read_survey):
            with suppress(InputError):
                log = reader(path, **options)
                assert len(log) <= log.ledger.used <= log.ledger.read == len(table)
                read += 1
        with suppress(InputError):
            json.dumps(inspect_log(path, **options).to_dict(), allow_nan=False)
    assert read > 10


def test_a_column_of_technologies_beside_no_power_is_refused():
    rows = {"lat": [48.0, 48.1], "lon": [11.0] * 2, "tech": ["4G", "2G"], "level": [None] * 2}
    with pytest.raises(InputError, match="holds no measurement"):
        read_network(rows)
