"""An explorer as one piece of HTML, and the description that its scripts read."""

import json
import math
import re
import uuid
from collections.abc import Iterable
from contextlib import suppress
from itertools import cycle
from pathlib import Path
from typing import Any

import sympy as sp

from ...common.display import Html
from ...common.figures import COLOURS, GREY
from ...common.outputs import on_site
from ...solvers.backends import javascript, programs
from ...solvers.loops.task import Job, Status
from ...solvers.pace import HORIZON
from ...solvers.request import prepared
from ...solvers.run import SolverError
from ..plot import plot
from . import labels
from .form import STROKES, form
from .labels import plain
from .scene import BUDGET, FINEST, Scene

_MODULES = "numbers chart redraw results engine saving table stage link explorer memory hosts"
_FAILURES = dict.fromkeys(
    Status, "The solver did not converge for this setting. Try a nearby one."
) | {
    Status.CONVERGED: "",
    Status.JUMPED: "The path crosses a jump in the rates, so it may not be optimal. Smooth the jump.",
    Status.INFEASIBLE: "No control meets the constraints in this setting. Relax one, or a bound.",
    Status.NEGATIVE: "A state loses its declared sign in this setting. Lower what drains it.",
    Status.TOO_COARSE: "These rates are too fast to follow. Lower them, or shorten the horizon.",
    # An overflow on the finest grid cannot tell these two causes apart.
    Status.BLEW_UP: "This setting cannot be followed: a rate is too fast for the solver, or the "
    "solution grows without limit. Try a less extreme value, or a shorter horizon.",
}


def asset(name: str) -> str:
    return Path(__file__).with_name(name).read_text("utf-8")


def scripts() -> str:
    """Return the explorer's modules as one script, since a notebook cannot import files."""
    source = "".join(asset(f"{name}.js") for name in _MODULES.split())
    return re.sub(r"^import .*\n|^export ", "", source, flags=re.MULTILINE)


def _bounds(scene: Scene, controls: Iterable[sp.Expr]) -> list[float]:
    """Return the finite bounds that these controls can be given."""
    limits = [limit for u in controls for limit in scene.problem.controls[u]]
    found = [float(limit.subs(scene.defaults)) for limit in limits]
    found += [float(scene.sliders[limit].high) for limit in limits if limit in scene.sliders]
    return [x for x in found if math.isfinite(x)]


def _panel(scene: Scene, title: str) -> dict[str, Any]:
    problem, panel = scene.problem, scene.panels[title]
    control = all(e in scene.baseline for e in panel.values())
    thin = {run: re.sub(r'width="[^"]*"', 'width="1.2"', x) for run, x in STROKES.items()}
    strokes = {
        e: STROKES if e.has(*problem.model.states, *problem.controls) else thin
        for e in panel.values()
    }
    if control and len(strokes) > 1:  # two controls at one bound would hide each other
        strokes[next(iter(strokes))] = STROKES | {"main": 'stroke-width="4.6"'}
    return {
        "log": title in scene.log,
        "control": control,
        "bounds": _bounds(scene, panel.values()) if control else None,
        "curves": [
            {
                "index": scene.curves.index(e),
                "colour": colour,
                "muted": colour if name else GREY,
                "strokes": strokes[e],
            }
            for (name, e), colour in zip(panel.items(), cycle(COLOURS))
        ],
    }


def _columns(scene: Scene) -> list[str]:
    """Return each curve's name in the download: its symbol, or else its label on the screen."""
    called = {e: title for title, e in scene.finals.items()}
    for title, panel in scene.panels.items():
        called |= {e: f"{title}: {name}" if name else title for name, e in panel.items()}
    own = (*scene.problem.model.states, *scene.baseline)
    return [
        str(e) if e in own or e not in called else plain(labels.label(called[e]))
        for e in scene.curves
    ]


def _reversed(scene: Scene, u: sp.Symbol) -> str:
    moved = [x for x in scene.defaults if sp.Tuple(*scene.problem.controls[u]).has(x)]
    names = " or ".join(f"“{plain(labels.setting(scene, x))}”" for x in moved)
    return f"The upper bound of {plain(labels.symbol(u))} is below its lower bound. Change {names}."


def _negative(scene: Scene, x: sp.Symbol) -> str:
    """Return what to say if a state's formula starts it below 0; or "" if it may."""
    if x not in scene.formulas or not x.is_nonnegative:
        return ""
    moved = [p for p in scene.defaults if scene.formulas[x].has(p)]
    names = " or ".join(f"“{plain(labels.setting(scene, p))}”" for p in moved)
    return f"{plain(labels.symbol(x))} would start below 0. Change {names}."


def _sign(x: sp.Symbol) -> int:
    if x.is_nonnegative:
        return 1
    return -1 if x.is_nonpositive else 0


def spec(scene: Scene) -> dict[str, Any]:
    """Describe the scene for the scripts, with the worker's source."""
    problem, curves = scene.problem, scene.curves
    names = {
        "states": [x.name for x in problem.model.states],
        "controls": [u.name for u in problem.controls],
    }
    statement, runner = prepared(problem)
    solving = names | {
        "parameters": [p.name for p in scene.constants],
        "used": len(problem.parameters),
        "negative": [_negative(scene, x) for x in problem.model.states],
        "invalid": list(scene.valid),
        "signs": [*map(_sign, problem.model.states)],
        "horizon": scene.defaults[HORIZON],
        "peak": None if scene.peak is None else curves.index(scene.peak),
        "task": {
            "job": Job.DDP,
            "shape": runner.program.shape._asdict(),
            "equality": statement.equality,
            "mixed": statement.mixed,
            "fewest": scene.steps,
            "most": FINEST * scene.steps,
            "budget": BUDGET,
        },
        "infeasible": Status.INFEASIBLE,
        "baseline": list(scene.baseline.values()),
        "curves": len(curves),
        "failures": _FAILURES,
        "reversed": [_reversed(scene, u) for u in problem.controls],
    }
    extras = programs.plain(
        (*problem.model.states, *problem.controls),
        scene.constants,
        start=[scene.formulas.get(x, x) for x in problem.model.states],
        bounds=[limit for pair in problem.controls.values() for limit in pair],
        valid=list(scene.valid.values()),
        curves=curves,
        motion=list(problem.model.rates.values()),
        r0=[scene.r0[1]] if scene.r0 else [],
    )
    model = (
        javascript.functions(runner.program)
        + javascript.products(runner.program)
        + javascript.functions(extras)
    )
    worker = f'"use strict";const spec={json.dumps(solving)};const model={{{model}}};\n'
    called = {x.name: labels.setting(scene, x) for x in scene.defaults}
    called |= {u.name: labels.symbol(u) for u in scene.baseline}
    return names | {
        "name": scene.name,
        "key": uuid.uuid4().hex,
        "time": scene.time,
        "defaults": scene.preset({})["values"],
        "signs": {x.name: _sign(x) for x in scene.defaults},
        "sliders": {
            x.name: {"low": float(s.low), "high": float(s.high), "log": bool(s.log)}
            for x, s in scene.sliders.items()
        },
        "presets": [scene.preset(changes) for changes in scene.presets.values()],
        "panels": [_panel(scene, title) for title in scene.panels],
        "shares": [x.name for x in scene.shares],
        "inShares": scene.in_shares and not scene.formulas,
        "columns": _columns(scene),
        "labels": {name: plain(text) for name, text in called.items()},
        "whenOff": {u.name: labels.when_off(scene, u) for u in scene.baseline},
        "baseLabel": plain(labels.label(labels.baseline(scene))),
        "form": form(scene),
        "worker": worker + javascript.solver() + asset("worker.js"),
    }


def frame(inside: str = "", attributes: str = "") -> str:
    """Return the box that the scripts fill."""
    box = f'<div class="epibook-explorer" {attributes}>{inside}</div>'
    return Html(f"<style>{asset('explorer.css')}</style>{box}", "")._repr_html_()


def _still(scene: Scene, values: dict, active: Any) -> str:
    """Return a figure to stand in where scripts do not run."""
    runs, base = {}, labels.baseline(scene)
    for name, on in ({"Optimal control": active, base: ()} if scene.baseline else {"": ()}).items():
        with suppress(SolverError):
            best = scene.solve(values, on)
            if best.converged or (best.status == "infeasible" and not on):
                runs[name] = best
    if not runs:
        return "<p>There is no converged solution to show for this setting.</p>"
    panels = {title: panel.get("", panel) for title, panel in scene.panels.items()}
    caption = "A still picture of the explorer's first setting."
    if not on_site():
        caption += " For the sliders, run or trust the notebook, or export it with “Sanitize HTML output” unticked."
    baseline = base if base in runs else None
    return plot(runs, panels, caption, baseline=baseline, log=scene.log, time=scene.time).body


def standalone(scene: Scene, description: dict[str, Any], values: dict, active: Any) -> str:
    """Return HTML that needs no kernel: a figure, and the script that puts the sliders there."""
    given = [description | {"defaults": dict(values)}, {"values": dict(values), "active": active}]
    data = json.dumps(given).replace("<", "\\u003c")
    output = uuid.uuid4().hex
    script = f'(() => {{"use strict";\n{scripts()}start("{output}", ...{data});}})();'
    inside = f'<div class="eb-still">{_still(scene, values, active)}</div><script>{script}</script>'
    return frame(inside, f'id="explorer-{scene.name}" data-output="{output}"')
