"""The size of a very large log's .html map, and how soon it answers in a browser."""

import os
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import numpy as np
import pandas as pd
from draw_pictures import HEIGHT, WIDTH, find_chromium
from measure import of_command
from playwright.sync_api import expect, sync_playwright
from verdicts import Targets
from workloads import write_phone_log

_ACROSS, _UP = 6, 5  # copies of the log
_TOWN_ROWS, _TOWN_SIDE_M = 9000, 4000  # of the generated town, which has about 100 cells
_CELLS_A_NODE = 256  # an ECI is its node's number times this, plus the cell's
_FIRST_NODE = 1000  # so that no ECI is as small as a PCI
_MOST_MEGABYTES = 30
_PATIENCE_MS = 60_000


def tiled(log: pd.DataFrame) -> pd.DataFrame:
    """Copies of a log side by side, each with cells of its own."""
    axes = ["lon", "lat"] if "lat" in log else ["x", "y"]
    span = np.ptp(log[axes].to_numpy(), axis=0)
    nodes, distinct = pd.factorize(log["eci"] // _CELLS_A_NODE)
    copies = []
    for index, place in enumerate(np.ndindex(_ACROSS, _UP)):
        own_nodes = _FIRST_NODE + index * len(distinct) + nodes
        copies.append(log.assign(eci=_CELLS_A_NODE * own_nodes + log["eci"] % _CELLS_A_NODE))
        copies[-1][axes] += span * place
    return pd.concat(copies)


def browser_seconds(html: Path, cell: str) -> dict[str, float]:
    """How long the page takes to open, and to answer each kind of action."""
    with sync_playwright() as playwright:
        window = playwright.chromium.launch(executable_path=find_chromium())
        page = window.new_page(offline=True, viewport={"width": WIDTH, "height": HEIGHT})
        actions: dict[str, Callable[[], object]] = {
            "opening": lambda: page.goto(html.as_uri()),
            "a new layer": lambda: page.select_option("#layer", label="Best cell"),
            "a search": lambda: page.fill("#search", cell),
            "a click": lambda: page.locator("#map").click(),
        }
        seconds = {}
        for name, action in actions.items():
            start = perf_counter()
            action()
            expect(page.locator("body")).to_have_attribute(
                "aria-busy", "false", timeout=_PATIENCE_MS
            )
            page.evaluate("new Promise(requestAnimationFrame)")
            seconds[name] = perf_counter() - start
    return seconds


def large_page(targets: Targets) -> None:
    """Thirty copies of a generated town's log, or of `LOG`, a CSV file with lat, lon and eci."""
    with TemporaryDirectory() as scratch:
        path, html = Path(scratch, "log.csv"), Path(scratch, "map.html")
        if not (source := os.environ.get("LOG")):
            write_phone_log(_TOWN_ROWS, _TOWN_SIDE_M, path)
        log = tiled(pd.read_csv(source or path))
        log.to_csv(path, index=False)
        cost = of_command("-m", "beamrecon", "reconstruct", path, "--all-cells", "--out", html)
        megabytes = html.stat().st_size / 1e6
        seconds = browser_seconds(html, str(log["eci"].mode()[0]))
    verdict = targets.judged(
        f"{megabytes:.1f} MB", f"{_MOST_MEGABYTES} MB", megabytes < _MOST_MEGABYTES
    )
    print(f"reconstruct, a page of {log['eci'].nunique():,} cells: {cost}\n  => {verdict}")
    print("  In Chromium:", ", ".join(f"{name} {own:.2f} s" for name, own in seconds.items()))
