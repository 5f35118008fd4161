"""Take out of the theme's own files what would only slow a phone down."""

import re
from importlib.resources import files
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any

import tinycss2

SOURCE = files("pydata_sphinx_theme") / "theme/pydata_sphinx_theme/static"
STYLES, SCRIPT = "styles/pydata-sphinx-theme.css", "scripts/pydata-sphinx-theme.js"
_COMPOSED = {"bs-tooltip-auto"}  # a class whose name Bootstrap's script puts together
# The theme measures every block of code, at the start and after each change, which lays out the
# whole page. `epibook.js` does that job for the blocks that are in sight.
_TAB_STOPS = r',"complete"===document\.readyState\?(\w+)\(\):window\.addEventListener\("load",\1\)'


def _can_apply(rule: Any, words: set[str]) -> bool:
    """Has one of a rule's selectors no class but those in `words`?"""
    selectors = (x for comma, x in groupby(rule.prelude, lambda x: x == ",") if not comma)
    return any(all(b.value in words for a, b in pairwise(x) if a == ".") for x in selectors)


def _used(rules: list, words: set[str]) -> str:
    kept = []
    for rule in rules:
        if rule.type == "at-rule" and rule.lower_at_keyword == "media":
            inside = _used(tinycss2.parse_rule_list(rule.content), words)
            kept.append(f"@media{tinycss2.serialize(rule.prelude)}{{{inside}}}")
        elif rule.type != "qualified-rule" or _can_apply(rule, words):
            kept.append(rule.serialize())
    return "".join(kept)


def lighten(app: Any, error: Exception | None) -> None:
    """Keep the styles of the classes that some page or script names, which are about a quarter."""
    static = Path(app.outdir, "_static")
    if error or not (static / STYLES).exists():
        return
    words = set(_COMPOSED)
    scripts = (x for x in static.rglob("*.js") if not x.is_relative_to(static / "mathjax"))
    for path in (*static.parent.rglob("*.html"), *scripts):
        words.update(re.findall(r"[\w-]+", path.read_text("utf-8")))
    styles, script = ((SOURCE / name).read_text("utf-8") for name in (STYLES, SCRIPT))
    (static / STYLES).write_text(_used(tinycss2.parse_stylesheet(styles), words), "utf-8")
    (static / SCRIPT).write_text(re.sub(_TAB_STOPS, "", script), "utf-8")
