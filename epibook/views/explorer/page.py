"""An explorer's HTML, and the description that its JavaScript reads."""

from __future__ import annotations

import html
import json
import re
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

import sympy as sp
from sympy.printing.pretty.pretty_symbology import greek_unicode

from ...display import Html, grid
from ...solvers.codegen import ddp_program, plain_program
from ...solvers.loops import work
from ...solvers.machine import kinds, sizes
from ...solvers.run import SolverError
from .. import javascript
from ..figures import COLOURS, GREY, plot
from .scene import BUDGET, FINEST, HORIZON, Scene

_FAILURES = {
    work.OUT_OF_ITERATIONS: "The solver did not converge for this setting. Try a nearby one.",
    work.STALLED: "The solver did not converge for this setting. Try a nearby one.",
    work.INFEASIBLE: "No control meets the constraints in this setting. Relax one, or a bound.",
    work.TOO_COARSE: "These rates are too fast to follow. Lower them, or shorten the horizon.",
    work.BLEW_UP: "The solution blows up in this setting. Lower the rates, or the horizon.",
}


def asset(name: str) -> str:
    return Path(__file__).with_name(name).read_text("utf-8")


def module() -> str:
    """Return the page's three scripts as one, since a notebook cannot import files."""
    source = "".join(map(asset, ("chart.js", "link.js", "explorer.js")))
    return re.sub(r"^import .*\n", "", source, flags=re.MULTILINE)


def _label(text: str) -> str:
    """Set simple $math$ as HTML, since nothing typesets a widget's labels."""

    def mathematics(match: re.Match) -> str:
        math = re.sub(r"\\(?:left|right|mathrm|mathcal|text|operatorname)\b", "", match[1])
        math = re.sub(
            r"\\(?:var)?([a-zA-Z]+)",
            lambda m: greek_unicode.get(m[1].replace("ambda", "amda"), m[1]),
            math,
        )
        for mark, tag in (("_", "sub"), (r"\^", "sup")):
            math = re.sub(mark + r"(?:\{([^{}]*)\}|(\w))", rf"<{tag}>\1\2</{tag}>", math)
        return "<i>" + re.sub(r"[{}\\]", "", math) + "</i>"

    return re.sub(r"\$([^$]+)\$", mathematics, html.escape(text))


def _symbol(x: sp.Symbol) -> str:
    return _label(f"${sp.latex(x)}$")


def _spoken(label: str) -> str:
    return re.sub(r"<[^>]*>", "", label)


def _curves(scene: Scene) -> list[sp.Expr]:
    """Return all that the worker evaluates along a run: states and controls come first."""
    drawn = [e for panel in scene.panels.values() for e in panel.values()]
    read = [e for e in (scene.peak, *scene.finals.values()) if e is not None]
    return list(dict.fromkeys([*scene.problem.model.states, *scene.baseline, *drawn, *read]))


def spec(scene: Scene) -> dict[str, Any]:
    """Describe the scene for `explorer.js`, with the worker's source."""
    problem, curves = scene.problem, _curves(scene)
    names = {
        "states": [x.name for x in problem.model.states],
        "controls": [u.name for u in problem.controls],
    }
    solving = names | {
        "parameters": [p.name for p in problem.parameters],
        "sizes": sizes(problem),
        "kinds": kinds(problem),
        "baseline": list(scene.baseline.values()),
        "curves": len(curves),
        "steps": scene.steps,
        "mostSteps": FINEST * scene.steps,
        "budget": BUDGET,
        "failures": _FAILURES,
    }
    extras = plain_program(
        problem,
        bounds=[limit for pair in problem.controls.values() for limit in pair],
        curves=curves,
        r0=[scene.r0[1]] if scene.r0 else [],
    )
    model = javascript.functions(ddp_program(problem)) + javascript.functions(extras)
    worker = f'"use strict";const spec={json.dumps(solving)};const model={{{model}}};\n'
    panels = [
        {
            "log": title in scene.log,
            "control": all(e in scene.baseline for e in panel.values()),
            "curves": [
                {
                    "index": curves.index(e),
                    "colour": colour,
                    "muted": colour if label else GREY,
                    "thin": not e.has(*problem.model.states, *problem.controls),
                }
                for (label, e), colour in zip(panel.items(), COLOURS * len(panel), strict=False)
            ],
        }
        for title, panel in scene.panels.items()
    ]
    return names | {
        "name": scene.name,
        "time": scene.time,
        "defaults": scene.preset({})["values"],
        "signs": {
            x.name: 1 if x.is_nonnegative else -1 if x.is_nonpositive else 0 for x in scene.defaults
        },
        "sliders": {
            x.name: {"low": float(s.low), "high": float(s.high), "log": bool(s.log)}
            for x, s in scene.sliders.items()
        },
        "presets": [scene.preset(changes) for changes in scene.presets.values()],
        "panels": panels,
        "worker": worker + javascript.solver() + asset("worker.js"),
    }


def _slider(scene: Scene, x: sp.Symbol) -> str:
    slider, symbol = scene.sliders[x], _symbol(x)
    if x in scene.problem.model.states:
        symbol += "(0)"
    for u, (_, upper) in scene.problem.controls.items():
        if upper == x and x.name == f"{u.name}_max":
            symbol = f"max {_symbol(u)}"
    words = _label(slider.label or ("Horizon" if x == HORIZON else ""))
    text = words if x == HORIZON else ", ".join(filter(None, [words, symbol]))
    text += f" ({_label(slider.unit)})" if slider.unit else ""
    return (
        f'<div class="eb-slider" data-name="{html.escape(x.name)}"><span>{text}</span>'
        f'<input type="range" min="0" max="200" aria-label="{_spoken(text)}">'
        f'<input type="text" spellcheck="false" aria-label="{_spoken(text)}, exact value"></div>'
    )


def _keys(entries: list[tuple[str, str]]) -> str:
    keys = (
        f'<span><span class="eb-key" style="border-top:3px {line}"></span>{text}</span>'
        for text, line in entries
    )
    return f'<div class="eb-legend">{"".join(keys)}</div>'


def _readouts(scene: Scene) -> str:
    curves, columns = _curves(scene), []
    if scene.r0:
        columns.append((_label(scene.r0[0]), "r0", 0))
    if scene.peak is not None:
        columns.append((f"Peak of {_symbol(scene.peak)}", "peak", curves.index(scene.peak)))
    columns += [(_label(title), "final", curves.index(e)) for title, e in scene.finals.items()]
    runs = {"main": "This run"}
    if scene.baseline:
        columns.append(("Cost", "cost", 0))
        runs = {"main": "Optimal control", "base": "No control"}
    rows = [
        [title, *(
            "" if (kind, run, len(runs)) == ("r0", "main", 2)
            else f'<span data-readout="{kind}" data-index="{index}" data-run="{run}"></span>'
            for _, kind, index in columns
        )]
        for run, title in runs.items()
    ]  # fmt: skip
    return grid(["", *(title for title, _, _ in columns)], rows) if columns else ""


def form(scene: Scene, still: str = "", attributes: str = "") -> str:
    """Return the explorer's elements, which stay hidden behind `still` until scripts run."""
    buttons = "".join(
        f'<button type="button" data-preset>{_label(x)}</button>' for x in scene.presets
    )
    switches = "".join(
        f'<label><input type="checkbox" value="{html.escape(u.name)}"> Use {_symbol(u)}</label>'
        for u in scene.baseline
    )
    charts = "".join(
        f'<div class="eb-chart"><strong>{_label(title)}</strong>'
        + _keys(
            [
                (_label(k), f"solid {c}")
                for k, c in zip(panel, COLOURS * len(panel), strict=False)
                if k
            ]
        )
        + f'<svg role="img" aria-label="Live chart of {_spoken(_label(title))}"></svg></div>'
        for title, panel in scene.panels.items()
    )
    lines = [("Optimal control", "solid"), ("No control", "dashed")] if scene.baseline else []
    body = (
        f'<style>{asset("explorer.css")}</style><div class="epibook-explorer" {attributes}>'
        f'<div class="eb-live"><div class="eb-row">{buttons}</div>'
        f'<div class="eb-sliders">{"".join(_slider(scene, x) for x in scene.sliders)}</div>'
        f'<div class="eb-row">{switches}<button type="button" class="eb-reset">Reset</button>'
        '<button type="button" class="eb-download">Download CSV</button></div>'
        '<div><p class="eb-notice" role="status"></p><p class="eb-status" role="status"></p></div>'
        f'<div class="eb-charts">{charts}</div>{_keys(lines)}{_readouts(scene)}</div>'
        f'<div class="eb-still">{still}</div></div>'
    )
    return Html(body, "")._repr_html_()


def standalone(scene: Scene, description: dict[str, Any], values: dict, active: Any) -> str:
    """Return HTML that needs no kernel: the form, its script, and a figure to stand in."""
    runs, still = {}, "<p>There is no converged solution to show for this setting.</p>"
    for label, on in (
        {"Optimal control": active, "No control": ()} if scene.baseline else {"": ()}
    ).items():
        with suppress(SolverError):
            best = scene.solve(values, on)
            if best.converged or (best.status == "infeasible" and not on):
                runs[label] = best
    if runs:
        panels = {title: panel.get("", panel) for title, panel in scene.panels.items()}
        caption = "The explorer's first setting. On screen, with scripts on, it has sliders."
        baseline = "No control" if "No control" in runs else None
        still = plot(runs, panels, caption, baseline=baseline, log=scene.log, time=scene.time).body
    key = uuid.uuid4().hex
    data = json.dumps(description | {"defaults": dict(values)}).replace("<", "\\u003c")
    root = f"document.querySelector(\"[data-key='{key}']\")"
    script = f'<script type="module">{module()}\nmountOnPage({root}, {data});</script>'
    return form(scene, still, f'id="explorer-{scene.name}" data-key="{key}"') + script
