"""Run the manual's own commands, and draw docs/pictures again from them. Needs Chromium."""

import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import expect, sync_playwright

DOCS = Path(__file__).parents[1] / "docs"
PAGES = ("walkthrough.md", "maps.md", "forecasts.md")
PLOTS = ("log_alone.png", "network.png", "network_cell_11.png")
# A spot in a street of each .html map. A click's balloon would hide the plan's new mast.
CLICKS = {"network": (450, 725), "canyon": (1040, 400), "planned": None}
BROWSERS = ("chromium", "chromium-browser", "google-chrome")
WIDTH, HEIGHT = 1200, 800  # of the browser's window, and no picture is wider


def find_chromium() -> str:
    """The browser's program."""
    if not (browser := next(filter(None, map(shutil.which, BROWSERS)), None)):
        sys.exit("Install Chromium, in which the .html map is opened.")
    return browser


def run_commands(page: Path, folder: Path) -> None:
    text = page.read_text("utf-8").replace("\\\n", "")
    for contents, name in re.findall(r"^```text\n(# (\w+\.csv)\n.*?)^```", text, re.M | re.S):
        (folder / name).write_text(contents, "utf-8")
    for command in re.findall(r"^beamrecon (?:example|reconstruct|plot) .*", text, re.M):
        print(command, flush=True)
        subprocess.run([sys.executable, "-m", *shlex.split(command)], cwd=folder, check=True)


def photograph(html: Path, click: tuple[int, int] | None, browser: str) -> Path:
    """A picture of a map in the browser, after any click on it."""
    picture = html.with_name(f"{html.stem}_page.png")
    with sync_playwright() as playwright:
        window = playwright.chromium.launch(executable_path=browser)
        page = window.new_page(offline=True, viewport={"width": WIDTH, "height": HEIGHT})
        page.goto(html.as_uri())
        expect(page.locator("body")).to_have_attribute("aria-busy", "false")
        if html.stem == "canyon":
            page.select_option("#layer", label="Best beam")
        if html.stem == "planned":
            page.get_by_label("Difference").check()
        if click:
            page.mouse.click(*click)
            expect(page.locator(".leaflet-popup")).to_have_css("opacity", "1")
        page.screenshot(path=picture)
    return picture


def shrink(source: Path, target: Path) -> None:
    """A copy with 256 colours, which is a fraction of the size."""
    with Image.open(source) as original:
        picture = original.convert("RGB")
    picture.thumbnail((WIDTH, 2 * WIDTH), Image.Resampling.LANCZOS)
    picture.quantize(method=Image.Quantize.MAXCOVERAGE, kmeans=1).save(target, optimize=True)


def main() -> None:
    browser = find_chromium()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for page in PAGES:
            run_commands(DOCS / page, folder)
        pictures = [folder / name for name in PLOTS]
        pictures += [photograph(folder / f"{n}.html", at, browser) for n, at in CLICKS.items()]
        for picture in pictures:
            shrink(picture, DOCS / "pictures" / picture.name)


if __name__ == "__main__":
    main()
