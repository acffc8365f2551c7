"""The manual's commands and code run as written, though on smaller studies."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from typer.main import get_command

from beamrecon import read_site
from beamrecon.cli import app
from beamrecon.experiments.plan import make_plan
from beamrecon.experiments.trial import run_trial

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
SMALLER = {
    "run": ["trials=1", "scenario.cell=3", "scenario.beams=12", "scenario.elements=4"],
    "compare": ["--folds", "2"],
    "scripts/score_sites.py": ["--trials", "1", "--sizes", "20"],
}


def run_command(words, cli):
    program, first = words[:2]
    if program == "make":
        subprocess.run([*words, "--dry-run"], cwd=ROOT, check=True, capture_output=True)
    elif program == "python":
        folder = ROOT if first.startswith("scripts/") else Path.cwd()
        subprocess.run(
            [sys.executable, *words[1:], *SMALLER.get(first, [])], cwd=folder, check=True
        )
    elif first == "figures":
        assert words[2:] == ["--redraw"]  # which test_figures runs
    elif program == "pip":
        assert words[1:] == ["install", "."]  # which test_install does
    else:
        assert program == "beamrecon"
        arguments = [word.replace("submitit_slurm", "submitit_local") for word in words[1:]]
        arguments += SMALLER.get(first, [])
        if any("launcher" in word for word in arguments):
            subprocess.run([sys.executable, "-m", "beamrecon", *arguments], check=True)
        else:
            code, printed = cli(*arguments)
            assert code == 0, printed
            assert printed.strip()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_page_runs(page, cli):
    names = {}
    source = page.read_text("utf-8")
    blocks = re.findall(r"^```(\w*)\n(.*?)^```", source, re.S | re.M)
    assert 2 * len(blocks) == source.count("```"), "A block of code would be skipped."
    for language, text in blocks:
        if named := re.match(r"(?:# @.*\n)?# ([\w/]+\.\w+)\n", text):
            Path(named[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(named[1]).write_text(text, "utf-8")
        elif language == "python":
            exec(text, names)
        else:
            assert language == "sh"
            for line in text.splitlines():
                run_command(shlex.split(line, comments=True), cli)
    if "station.yaml" in source:
        assert read_site("station.yaml").facing_deg == 0


@pytest.mark.parametrize("page", [*PAGES, ROOT / "results/README.md"], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https:)(.*?)\)", page.read_text("utf-8")):
        name, _, anchor = target.partition("#")
        path = page.parent / name if name else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_manual_names_every_flag_of_run():
    manual = (ROOT / "docs/experiments.md").read_text("utf-8")
    for option in get_command(app).commands["run"].params[1:]:
        assert any(re.search(rf"[ `]{flag}[ `\n]", manual) for flag in option.opts), option.opts


def test_install(tmp_path):
    """A real install has the configs and the example, and its help loads no heavy library."""
    source, target = tmp_path / "source", tmp_path / "installed"
    shutil.copytree(
        ROOT, source, ignore=shutil.ignore_patterns(".*", "results", "build", "*.egg-info")
    )
    options = "--no-deps", "--no-build-isolation", "--no-index", "--target", target
    subprocess.run([sys.executable, "-m", "pip", "install", *options, source], check=True)
    modules = {path.relative_to(ROOT) for path in ROOT.glob("beamrecon/**/*.py")}
    assert modules <= {path.relative_to(target) for path in target.rglob("*.py")}

    def run(*arguments):
        command = [sys.executable, "-X", "importtime", "-m", "beamrecon", *arguments]
        return subprocess.run(command, cwd=target, check=True, capture_output=True, text=True)

    shipped = {path.relative_to(ROOT) for path in ROOT.glob("configs/**/*.yaml")}
    assert shipped == {path.relative_to(target / "beamrecon") for path in target.rglob("*.yaml")}
    assert (target / "beamrecon/examples/canyon.csv").exists()
    page = {path.relative_to(ROOT) for path in ROOT.glob("beamrecon/writers/page/[al]*/*")}
    assert page and all((target / path).exists() for path in page)
    run("run", "method=knn", "out=knn")
    here = run_trial(make_plan(["method=knn"]).points[0], 0)[0]["nmse"]
    assert pd.read_csv(target / "knn/metrics.csv")["nmse"][0] == pytest.approx(here)
    assert "Wrote" in run("example").stdout
    for light in (["--help"], ["run", "--help"], ["--version"]):
        imports = run(*light).stderr
        assert "beamrecon.cli" in imports
        assert not re.search(r"\b(numpy|pandas|matplotlib|hydra|omegaconf)\b", imports)
