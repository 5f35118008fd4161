"""Keep each page light: it links to its styles, figures and sliders, and holds nothing that is never read."""

from __future__ import annotations

import base64
import hashlib
import re
from pathlib import Path
from typing import Any

from epibook.common.display import stylesheet

_FIGURE = re.compile(r'src="data:image/svg\+xml;base64,([^"]*)"')
_EXPLORER = re.compile(r"<script>(\(\(\) => \{\"use strict\";.*?)</script>", re.S)
# What the theme loads for every page, and what shows that a page's body needs it.
_EXTRAS = {"thebe": "thebe", "design": "sd-", "togglebutton": "toggle|dropdown"}
_PATH = re.compile(r' d="[^"]*"')
# Names, punctuation and spaces have the plain colour of code, and are half of a page's elements.
_PLAIN_TOKEN = re.compile(r'<span class="[npw]">([^<]*)</span>')


def _shortened(svg: str) -> str:
    """Round the points of each path to a hundredth of a printer's point."""
    return _PATH.sub(lambda path: re.sub(r"(?<=\.\d\d)\d+| (?=\n)", "", path[0]), svg)


def _file(app: Any, folder: str, text: str, suffix: str) -> str:
    """Write a file that is named for its content, and return its place in the site."""
    name = f"{folder}/{hashlib.sha256(text.encode()).hexdigest()[:16]}.{suffix}"
    (path := Path(app.outdir, name)).parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, "utf-8")
    return name


def _link(app: Any, page: str, template: str, context: dict, doctree: Any) -> None:
    """Move the figures and the explorer's script into files, which load as they come near."""

    def figure(match: re.Match) -> str:
        svg = _shortened(base64.b64decode(match[1]).decode())
        width, height = (round(float(x)) for x in re.findall(r'"([\d.]+)pt"', svg)[:2])
        address = context["pathto"](_file(app, "_images", svg, "svg"), 1)
        return f'width="{width}" height="{height}" loading="lazy" src="{address}"'

    def explorer(match: re.Match) -> str:
        address = context["pathto"](_file(app, "_static/explorers", match[1], "js"), 1)
        return f'<template data-script="{address}"></template>'

    if "body" in context:
        context["body"] = _EXPLORER.sub(explorer, _FIGURE.sub(figure, context["body"]))


def _drop_unused(app: Any, page: str, template: str, context: dict, doctree: Any) -> None:
    """An explorer needs no widget's state, and most pages need none of the theme's extras."""
    body = context["body"] = _PLAIN_TOKEN.sub(r"\1", context.get("body", ""))
    extras = (x for x, mark in _EXTRAS.items() if not re.search(f'class="[^"]*({mark})', body))
    unused = "|".join(["widget-state", *extras])
    for files in (context["script_files"], context["css_files"]):
        files[:] = [x for x in files if not re.search(unused, f"{x.filename} {x.attributes}", re.I)]


def _write_styles(app: Any) -> None:
    (folder := Path(app.outdir, "_static")).mkdir(parents=True, exist_ok=True)
    (folder / "results.css").write_text(stylesheet(), "utf-8")


def _typeset_later(app: Any, config: Any) -> None:
    """`epibook.js` sets each formula when it comes near the window. MathJax's menu is left out."""
    parts = ["input/tex", "output/chtml", "a11y/assistive-mml"]
    ours = {"startup": {"typeset": False}, "loader": {"load": parts}}
    config.mathjax3_config = (config.mathjax3_config or {}) | ours
    config.mathjax_path = "mathjax/startup.js"


def setup(app: Any) -> None:
    app.connect("config-inited", _typeset_later)
    app.connect("builder-inited", _write_styles)
    app.connect("html-page-context", _link)
    app.connect("html-page-context", _drop_unused, priority=900)
    app.add_css_file("results.css", priority=900)
