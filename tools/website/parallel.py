"""Run two chapters at a time, by Sphinx's parallel reading."""

import sys
from typing import Any

# These do not say whether they allow it. They do, as they keep nothing while a page is read.
_SILENT = "sphinx-mathjax-offline", "sphinx_multitoc_numbering", "sphinx_jupyterbook_latex"


def _begin(app: Any, env: Any, pages: list[str]) -> None:
    for name in app.extensions.keys() & _SILENT:
        app.extensions[name].parallel_read_safe = True
    if all(extension.parallel_read_safe for extension in app.extensions.values()):
        # Sphinx gives each process a run of pages, so the long ones are dealt out in turn.
        pages.sort(key=lambda page: -app.srcdir.joinpath(env.doc2path(page)).stat().st_size)
        pages[:], app.parallel = pages[::2] + pages[1::2], 2


def _end(app: Any, env: Any) -> None:
    app.parallel = 1


def setup(app: Any) -> None:
    if sys.platform == "linux":  # elsewhere a process cannot safely fork
        app.connect("env-before-read-docs", _begin)
        app.connect("env-updated", _end)
