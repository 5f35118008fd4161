"""The Sphinx extension behind the built book."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Any

from docutils import nodes

from epibook.audit.text import STRICT
from epibook.common.outputs import SITE
from epibook.solvers.backends.compiler import COMPILER

from . import across, checks, launch, parallel, search, sheets, solutions, theme, weight

ONLY = "EPIBOOK_ONLY"  # names the one chapter to run


def _dress(app: Any, config: Any) -> None:
    """Give the theme the book's own header, mark and icon."""
    here = Path(__file__).parent
    config.html_static_path = [*config.html_static_path, str(here / "static")]
    config.templates_path = [*config.templates_path, str(here / "templates")]
    config.html_favicon = config.html_favicon or str(here / "static" / "mark.svg")
    brand = "navbar-logo.html" if config.html_logo else "brand.html"
    config.html_sidebars = config.html_sidebars or {
        "**": [brand, "search-button-field.html", "sbt-sidebar-nav.html"]
    }
    config.html_theme_options["article_header_start"] = ["toggle-primary-sidebar", "brand"]
    config.html_theme_options["back_to_top_button"] = False  # it would cover the explorer


def _run_only(app: Any, config: Any) -> None:
    if name := os.environ.get(ONLY):
        others = (x.name for x in Path(app.srcdir, "chapters").iterdir() if x.stem != name)
        config.nb_execution_excludepatterns = sorted(x for x in others if "." in x)


def _keep_tags(app: Any, doctree: Any) -> None:
    """Sphinx puts an equation of several lines in `split`, where a tag is not allowed."""
    for node in doctree.findall(nodes.math_block):
        if r"\tag" in node.astext() and not node.get("nowrap"):
            node[:], node["nowrap"] = [nodes.Text(rf"\[{node.astext()}\]")], True


def _follow_headings(app: Any, name: str, source: list[str]) -> None:
    """A notebook links to its own heading as JupyterLab does, `#Try-it`. Here that is `#try-it`."""

    def slug(match: re.Match) -> str:
        return re.sub(r"[^\w-]", "", match[0].lower())

    source[0] = re.sub(r"(?<=\]\(#)[^)\s]+(?=\))", slug, source[0])


def _restate_markdown(app: Any, what: str, name: str, obj: Any, options: Any, lines: list) -> None:
    """Docstrings are Markdown with doctests; the API page reads them as reStructuredText."""
    lines[:] = [line.replace("`", "``") for line in lines]


def setup(app: Any) -> dict[str, Any]:
    os.environ[STRICT] = os.environ[SITE] = "1"  # the chapters' kernels inherit them
    app.connect("builder-inited", lambda app: COMPILER.wait())
    app.connect("config-inited", _dress)
    app.connect("config-inited", _run_only)
    app.connect("doctree-read", _keep_tags)
    app.connect("source-read", sheets.link)
    app.connect("source-read", solutions.fold)
    app.connect("source-read", _follow_headings)
    app.connect("source-read", checks.append)
    app.setup_extension("sphinx.ext.autodoc")
    app.connect("autodoc-process-docstring", _restate_markdown)
    app.add_css_file("theme.css")
    app.add_css_file("epibook.css")
    app.add_js_file("epibook.js", loading_method="defer")
    app.add_js_file("place.js", loading_method="defer")
    across.setup(app)
    weight.setup(app)
    launch.setup(app)
    parallel.setup(app)
    app.connect("build-finished", sheets.publish)
    app.connect("build-finished", search.write)
    app.connect("build-finished", theme.lighten, priority=900)
    return {"parallel_read_safe": True}
