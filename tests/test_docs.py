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

import beamrecon
import beamrecon.tensor.domain
from beamrecon import read_site
from beamrecon.cli import app
from beamrecon.experiments.plan import make_plan
from beamrecon.experiments.trial import run_trial

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
OTHER_PAGES = [
    ROOT / "CHANGELOG.md",
    ROOT / "examples/README.md",
    *sorted(ROOT.glob("results/*.md")),
]
SMALLER = {
    "run": ["trials=1", "scenario.cell=3", "scenario.beams=12", "scenario.elements=4"],
    "compare": ["--folds", "2"],
    "scripts/score_sites.py": ["--trials", "1", "--sizes", "20", "--jobs", "1"],
    "scripts/score_forecasts.py": ["--trials", "1", "--locations", "30", "--jobs", "1"],
    "scripts/score_coverage.py": ["--trials", "1", "--locations", "20", "--jobs", "1"],
    "scripts/score_steadiness.py": ["--trials", "1", "--sizes", "20", "--jobs", "1"],
    "scripts/score_findings.py": ["--trials", "1", "--locations", "30", "--jobs", "1"],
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
        if {"sweep=noise", "sweep=sampling-ratio"} & set(arguments):
            arguments += [] if "sweep.values" in str(words) else ["sweep.values=[0.1,0.2]"]
        if first in ("reconstruct", "compare"):  # the other core is busy, and workers start slowly
            arguments += ["--jobs", "1"]
        if first == "reconstruct" and not {"--at", "--resolution"} & set(arguments):
            arguments += ["--resolution", "10"]
        if any("launcher" in word for word in arguments):
            subprocess.run([sys.executable, "-m", "beamrecon", *arguments], check=True)
        else:
            code, printed = cli(*arguments)
            assert code == 0, printed
            assert printed.strip()


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_page_runs(page, cli):
    names = {}
    source = page.read_text("utf-8")
    if page.name == "README.md":  # whose commands are run in a checkout
        shutil.copytree(ROOT / "examples", "examples")
    blocks = re.findall(r"^```(\S*)\n(.*?)^```", source, re.S | re.M)
    assert 2 * len(blocks) == source.count("```"), "A block of code would be skipped."
    for language, text in blocks:
        if named := re.match(r"(?:# @.*\n)?# ([\w/]+\.\w+)\n", text):
            Path(named[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(named[1]).write_text(text, "utf-8")
        elif language == "python":
            exec(text, names)
        elif language not in ("text", "{eval-rst}"):
            assert language == "sh"
            for line in text.replace("\\\n", "").splitlines():
                run_command(shlex.split(line, comments=True), cli)
    if "station.yaml" in source:
        assert read_site("station.yaml").facing_deg == 0


@pytest.mark.parametrize("page", PAGES + OTHER_PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    """As a git host reads them. Sphinx also accepts forms that work only on the site."""
    for target in re.findall(r"\]\((?!https:)(.*?)\)", page.read_text("utf-8")):
        name, _, anchor = target.partition("#")
        path = page.parent / name if name else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_walkthrough_quotes_the_example_files():
    page = (ROOT / "docs/walkthrough.md").read_text("utf-8")
    log, cells, _ = re.findall(r"^```text\n(.*?)^```", page, re.S | re.M)
    assert (ROOT / "examples/network_log.csv").read_text("utf-8").startswith(log)
    assert (ROOT / "examples/network_cells.csv").read_text("utf-8").startswith(cells)


@pytest.mark.parametrize("command", get_command(app).commands)
def test_the_manual_names_every_flag(command):
    pages = [ROOT / "docs/experiments.md"] if command in ("run", "figures") else PAGES
    manual = "".join(page.read_text("utf-8") for page in pages)
    for option in get_command(app).commands[command].params:
        if flags := [flag for flag in option.opts if flag.startswith("-")]:
            assert any(re.search(rf"[ `]{flag}[ `\n]", manual) for flag in flags), flags


def test_the_reference_lists_every_public_name():
    page = (ROOT / "docs/reference.md").read_text("utf-8")
    public = [
        name
        for module in (beamrecon, beamrecon.tensor, beamrecon.tensor.domain)
        for name in module.__all__
        if callable(getattr(module, name))
    ]
    assert sorted(re.findall(r"^   (\w+)$", page, re.M)) == sorted(public)


def test_the_version_is_cited_and_has_a_changelog():
    assert f"\nversion: {beamrecon.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
    assert f"\n## {beamrecon.__version__}\n" in (ROOT / "CHANGELOG.md").read_text("utf-8")


@pytest.mark.parametrize(
    ("markup", "complaint"),
    [
        ('<a href="a/b.html#here"><a href="#"><a href="https://example.org">', None),
        ('<a href="gone.html">', "no file"),
        ('<a href="../outside.html">', "no file"),
        ('<img src="a/gone.png">', "no file"),
        ('<a href="a/b.html#there">', "no such anchor"),
        ('<a href="#here">', "no such anchor"),
        ('<script src="https://example.org/a.js"></script>', "another host"),
        ('<link rel="stylesheet" href="//example.org/a.css">', "another host"),
    ],
)
def test_the_check_of_the_built_site(tmp_path, markup, complaint):
    """`make docs` runs it on the real site."""
    site = tmp_path / "site"
    (site / "a").mkdir(parents=True)
    (tmp_path / "outside.html").touch()
    (site / "a/b.html").write_text('<h1 id="here"><a href="../index.html">')
    (site / "index.html").write_text(markup)
    command = [sys.executable, ROOT / "scripts/check_site.py", site]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == (1 if complaint else 0)
    assert (complaint or "") in result.stderr


def files_in(folder):
    """The files below a folder, but for Python's caches and hidden ones."""
    paths = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return {path for path in paths if not any(p.startswith((".", "__pyc")) for p in path.parts)}


@pytest.mark.slow
def test_install(tmp_path):
    """A real install has every file of the package, and its help loads no heavy library."""
    source, target = tmp_path / "source", tmp_path / "installed"
    shutil.copytree(
        ROOT, source, ignore=shutil.ignore_patterns(".*", "results", "build", "*.egg-info")
    )
    options = "--no-deps", "--no-build-isolation", "--no-index", "--target", target
    subprocess.run([sys.executable, "-m", "pip", "install", *options, source], check=True)
    expected = files_in(source / "beamrecon")
    for folder in ("configs", "examples"):
        expected |= {folder / path for path in files_in(source / folder)}
    assert files_in(target / "beamrecon") == expected, "Update the packages in pyproject.toml."

    def run(*arguments):
        command = [sys.executable, "-X", "importtime", "-m", "beamrecon", *arguments]
        return subprocess.run(command, cwd=target, check=True, capture_output=True, text=True)

    run("run", "method=knn", "out=knn")
    here = run_trial(make_plan(["method=knn"]).points[0], 0)[0]["nmse"]
    assert pd.read_csv(target / "knn/metrics.csv")["nmse"][0] == pytest.approx(here)
    assert "Wrote" in run("example").stdout
    for light in (["--help"], ["run", "--help"], ["--version"]):
        imports = run(*light).stderr
        assert "beamrecon.cli" in imports
        assert not re.search(r"\b(numpy|pandas|matplotlib|hydra|omegaconf)\b", imports)
