"""Sphinx's settings for `make docs`.

The source folder is the whole checkout, so that a relative link means the same on the site as on
a git host. The pages are plain Markdown: what only a site needs is added by the hooks below.
"""

import re
import shutil
from importlib.metadata import files
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.roles import XRefRole
from sphinx.util.docutils import SphinxRole

import beamrecon
import beamrecon.tensor
import beamrecon.tensor.domain

project = "beamrecon"
release = version = beamrecon.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = [
    "*.md",
    "docs/*.md",
    "docs/generated/*.rst",
    "examples/README.md",
    "results/*.md",
    "beamrecon/writers/page/leaflet/README.md",
]
exclude_patterns = [".*", "build", "results/cache", "results/runs"]
nitpicky = True
# The type of `Gridless.components`, whose interface the architecture's page describes.
nitpick_ignore_regex = [("py:class", r"collections\.abc\.Sequence|.*\.Component")]

myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 3

templates_path = [str(Path(__file__).with_name("site"))]
autosummary_generate = ["docs/reference.md"]
autodoc_typehints = "none"  # the docstrings give shapes and units, which say more
autodoc_member_order = "groupwise"
autodoc_preserve_defaults = True
napoleon_use_ivar = True
napoleon_use_param = False  # which would repeat a description that several arguments share
add_module_names = False
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"
default_role = "code-or-link"

html_theme = "furo"
html_title = f"{project} {release}"
# This build of MathJax is one file with its fonts inside, so equations need no network.
mathjax_path = "tex-svg-full.js"
html_static_path = ["site/manual.css"] + [
    str(file.locate())
    for file in files("sphinx-mathjax-offline") or []
    if file.name == mathjax_path
]
html_css_files = ["manual.css"]
html_copy_source = html_show_copyright = html_scaled_image_link = False

HIDDEN_COLON = "\N{MODIFIER LETTER COLON}"
PUBLIC = {
    name: f"{module.__name__}.{name}"
    for module in (beamrecon, beamrecon.tensor, beamrecon.tensor.domain)
    for name in module.__all__
    if name not in ("DOMAINS", "level")  # the first has no page; the second is also a domain
}


class CodeOrLink(SphinxRole):
    """Backticks in a docstring: a link if they hold a public name, and otherwise plain code."""

    def run(self) -> tuple[list[nodes.Node], list[nodes.system_message]]:
        if self.text not in PUBLIC:
            return [nodes.literal(self.rawtext, self.text)], []
        link = f"{self.text} <{PUBLIC[self.text]}>"
        return XRefRole()("py:obj", self.rawtext, link, self.lineno, self.inliner)


def add_navigation(app: Sphinx, page: str, source: list[str]) -> None:
    """Make the sidebar from the README's tables of pages, and keep other pages out of it."""
    if page == root_doc:
        contents = source[0].partition("\n## Manual\n")[2].partition("\n## ")[0]
        for table in contents.strip().split("\n\n"):
            caption = table.split("|")[1].strip()
            links = re.findall(r"^\| \[(.+?)\]\((.+?)\.md\)", table, re.M)
            entries = "".join(f"{title} <{target}>\n" for title, target in links)
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}```\n"
    elif page.startswith("beamrecon/"):
        source[0] = f"---\norphan: true\n---\n{source[0]}"


def hide_colons(
    app: Sphinx, kind: str, name: str, item: Any, options: Any, lines: list[str]
) -> None:
    """Keep Napoleon from taking the words before a colon for a property's or a result's type."""
    for number, line in enumerate(lines):
        if lines[number - 1] == "Returns:" or (number == 0 and kind == "property"):
            lines[number] = line.replace(":", HIDDEN_COLON)


def finish_docstring(
    app: Sphinx, kind: str, name: str, item: Any, options: Any, lines: list[str]
) -> None:
    """Put the colons back, and a heading over the example."""
    lines[:] = [line.replace(HIDDEN_COLON, ":") for line in lines]
    if starts := [number for number, line in enumerate(lines) if line.startswith(">>> ")]:
        lines[starts[0] : starts[0]] = ["", ".. rubric:: Example", ""]


def name_public_base(app: Sphinx, name: str, item: type, options: Any, bases: list[Any]) -> None:
    """Lead from each method to `Estimator`, past the inner classes between them."""
    if issubclass(item, beamrecon.Estimator):
        bases[:] = [beamrecon.Estimator]


def add_index(app: Sphinx, error: Exception | None) -> None:
    """Serve the README as the front page."""
    if error is None:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.add_role("code-or-link", CodeOrLink())
    app.connect("source-read", add_navigation)
    app.connect("autodoc-process-docstring", hide_colons, priority=400)  # Napoleon's is 500
    app.connect("autodoc-process-docstring", finish_docstring, priority=600)
    app.connect("autodoc-process-bases", name_public_base)
    app.connect("build-finished", add_index)
