"""Live parameters: one description, shown as a widget with a kernel or as a page without one."""

import re
import warnings
from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import sympy as sp

from ...common.arguments import checked
from ...common.deadline import GaveUp
from ...common.inputs import Values, as_expression, count, find, keyed, number
from ...common.printing import latex
from ...control import ControlProblem, gap
from ...model import Model, complemented
from ...solvers.pace import HORIZON
from ...solvers.run import SolverError
from ...solvers.setting import Setting, setting
from ...solvers.solve import solve
from ...thresholds import reproduction
from .scene import Scene
from .sliders import Slider, by_default, likely_shares, starting_shares, stated_shares, widened
from .widget import Explorer


@checked
def explore(
    problem: Model | ControlProblem,
    values: Values,
    start: Values,
    horizon: float,
    steps: int | None = 200,
    *,
    hold: Values | None = None,
    sliders: Mapping[Any, Slider | tuple] | None = None,
    panels: Mapping[str, Any] | None = None,
    log: Collection[Any] = (),
    presets: Mapping[str, Values] | None = None,
    baseline: Values | None = None,
    baseline_label: str | None = None,
    r0: Any = None,
    peak: Any = None,
    finals: Mapping[str, Any] | None = None,
    switches: Mapping[Any, str] | None = None,
    valid: Mapping[str, Any] | None = None,
    name: str = "model",
    time: str = "Time (days)",
) -> Explorer:
    """Make sliders that solve a model or a control problem again at every move.

    - `steps` is the grid, which is doubled up to five times where it is too coarse, and grows
      with the horizon.
    - `hold` fixes controls, as in `solve`. Each is then a parameter, and may have a slider.
    - `sliders` maps a parameter, a state (its start), a control (its upper bound) or "horizon"
      to a `Slider`. By default each has one, from a third of its value to three times.
      A value that could be a probability or a share stops at 1. A range that leaves out the
      given value is widened to hold it. A start that is an expression follows its values.
    - `panels`, `log` and `time` are as in `plot`.
    - `presets` maps a button's label to the values it changes. `{u: "off"}` switches `u` off.
    - `baseline` gives each control's value when off: 0, or its nearest bound, by default.
      `baseline_label` names the run with all of them off.
    - The readouts are `r0` (an expression in parameters and starting states; by default,
      derived), the `peak` of an expression (by default, all the infected), the cost, and the
      labelled expressions in `finals` at the horizon. `peak` may be `{label: expression}`.
    - `switches` gives the words beside each control's switch. By default they are its panel's.
    - `valid` maps a message to an inequality in the values and the initial states. A setting that
      breaks it shows the message, and is not solved.
    - `name` tells this explorer's settings from another's in a page's address.

    The result is a widget. Its `values` (a dict by name), `active` (the controls that are on)
    and `solution` can be read and assigned.

    >>> live = explore(problem, values | {c: 0.1}, start, 100, sliders={beta: Slider(0.2, 1)})
    >>> live.values = {beta: 0.6}
    >>> live.solution.values[beta], live.solution.converged
    (0.6, True)
    """
    if not re.fullmatch(r"[\w-]+", name, re.ASCII):
        raise ValueError(f"name must be letters, digits, _ and -, not {name!r}.")
    problem = ControlProblem(problem, {}) if isinstance(problem, Model) else problem
    given = _setting(problem, values, start, horizon, hold)
    problem, model, formulas = given.problem, given.problem.model, given.formulas
    firsts = {x: first for x, first in given.start.items() if x not in formulas}
    defaults = given.values | given.own | firsts | {HORIZON: given.horizon}
    off, shares = _when_off(given, baseline), complemented(model)
    if sliders is None:
        shares |= likely_shares(given)
        sliders = by_default(given, defaults, shares)
    for x in (x for x in formulas if x.name in map(str, sliders)):
        raise ValueError(
            f"{x} starts at {formulas[x]}, so sliders cannot move it. Move those values."
        )
    sliders = keyed(sliders, (*defaults, *off), "sliders")
    shares |= stated_shares(sliders) | starting_shares(given)
    # An upper bound with a slider becomes a parameter, so that moving it compiles nothing.
    tops = {u: sp.Symbol(f"{u.name}_max", real=True) for u in sliders if u in off}
    defaults |= {x: number(given.bounds[u][1], f"The upper bound of {u}") for u, x in tops.items()}
    shares |= {x for u, x in tops.items() if u in shares}
    bounds = {u: (lower, tops.get(u, upper)) for u, (lower, upper) in problem.controls.items()}

    panels = panels or _default_panels(problem)
    label, r0 = _reproduction(model) if r0 is None else ("$R_0$", r0)
    peak_label, peak = _peak(model, peak)
    curve = partial(_curve, known=(*defaults, *formulas, *off))
    scene = Scene(
        name=name, problem=_with_controls(problem, bounds), defaults=defaults, formulas=formulas,
        baseline=off, baseline_label=baseline_label, sliders=widened(sliders, defaults, tops),
        shares=[x for x, v in defaults.items() if x in shares and v <= 1],
        in_shares=bool(starting_shares(given)),
        panels={
            title: {k: curve(e, "panels") for k, e in (c if isinstance(c, Mapping) else {"": c}).items()}
            for title, c in panels.items()
        },
        log=[title for title, c in panels.items() if any(item in (title, c) for item in log)],
        presets=dict(presets or {}),
        r0=None if r0 is None else (label, curve(r0, "r0").subs(off)),
        peak=None if peak is None else curve(peak, "peak"), peak_label=peak_label,
        switches=keyed(switches or {}, tuple(off), "switches"),
        valid={words: curve(_gap(x), "valid") for words, x in (valid or {}).items()},
        finals={title: curve(e, "finals") for title, e in (finals or {}).items()},
        steps=count(200 if steps is None else steps, "steps", 20_000), time=time,
    )  # fmt: skip
    return Explorer(scene)


def _setting(
    problem: ControlProblem, values: Values, start: Values, horizon: float, hold: Values | None
) -> Setting:
    """Check the numbers, and make each held control a parameter."""
    given = setting(problem, values, start, horizon, hold)
    if "horizon" in (x.name for x in (*given.values, *given.start, *problem.controls)):
        raise ValueError("A symbol named horizon would be taken for the horizon. Rename it.")
    held = {u: given.bounds[u][0] for u in keyed(hold or {}, tuple(problem.controls), "hold")}
    controls = {u: bounds for u, bounds in problem.controls.items() if u not in held}
    problem, values = _with_controls(problem, controls), given.values | given.own | held
    with suppress(SolverError):  # solving adds the state constraints that declared signs need
        problem = solve(problem, values, start, horizon, 200, warn=False)._request.given.problem
    return setting(problem, values, start, horizon)


def _with_controls(problem: ControlProblem, controls: Mapping) -> ControlProblem:
    if controls == problem.controls:
        return problem
    return ControlProblem(
        problem.model, controls, problem.running_cost, problem.terminal_cost,
        problem.path_constraints, problem.final_constraints,
    )  # fmt: skip


def _when_off(given: Setting, baseline: Values | None) -> dict[sp.Symbol, float]:
    off = {u: min(max(0.0, low), high) for u, (low, high) in given.bounds.items()}
    chosen = keyed(baseline or {}, tuple(off), "baseline")
    return off | {u: number(value, f"{u} in baseline", u) for u, value in chosen.items()}


def _curve(e: Any, what: str, known: Collection[sp.Symbol]) -> sp.Expr:
    e = find(e, known, f"name in {what}:") if isinstance(e, str) else as_expression(e, what)
    return e.xreplace({x: find(x, known, "symbol") for x in e.free_symbols})


def _gap(condition: Any) -> sp.Expr:
    if not isinstance(condition, sp.Le | sp.Ge):
        raise ValueError(f"valid takes inequalities with <= or >=, not {condition!r}.")
    return gap(condition)


def _peak(model: Model, peak: Any) -> tuple[str, Any]:
    """Return the label and the expression of the peak that is read out."""
    if isinstance(peak, Mapping) and len(peak) == 1:
        return next(iter(peak.items()))
    return "", sp.Add(*model.infected) if peak is None and model.infected else peak


def _default_panels(problem: ControlProblem) -> dict[str, dict]:
    shown = problem.model.infected or problem.model.states
    panels = {"States": shown[:7], "Controls": tuple(problem.controls)}
    return {title: {f"${latex(x)}$": x for x in xs} for title, xs in panels.items() if xs}


def _reproduction(model: Model) -> tuple[str, Any]:
    """Return R0; or, with no single disease-free state, the like number at the start."""
    now = {x: sp.Dummy(positive=True) for x in model.states if x not in model.infected}
    for label, at in (("$R_0$", None), ("Reproduction number at the start", now)):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", UserWarning)  # a formula that a slider could falsify
                found = reproduction.r0(model, at, frozen=at is not None)
            return label, found.xreplace({dummy: x for x, dummy in now.items()})
        except GaveUp:
            break
        except (ValueError, UserWarning):
            continue
    return "", None
