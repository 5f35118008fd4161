"""Solve an optimal control problem, and say how far the answer can be trusted."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from ..control import ControlProblem
from ..inputs import Values, count, keyed
from ..model import as_expression, find, symbols_of
from .machine import MAX_STEPS, Setting, setting
from .run import Run, SolverError
from .simulate import simulate
from .solution import ConvergenceWarning, Solution, cost_change, explain, on_grid

FIRST_GRID, LAST_GRID = 200, 409_600
_SETTLED = ("converged", "fixed point")


def solve(
    problem: ControlProblem,
    values: Values,
    start: Values,
    horizon: float,
    steps: int | None = None,
    method: str = "ddp",
    *,
    hold: Values | None = None,
    adjoint_equations: Values | None = None,
    control_law: Values | None = None,
    max_iterations: int = 5000,
    warn: bool = True,
) -> Solution:
    """Find controls that minimise the cost locally. No guess and no scaling is needed.

    `steps=None` doubles the grid until the cost settles to about 1e-5 (1e-4 with constraints).
    `hold` fixes controls at constant values: hold them all to price doing nothing.

    `method="ddp"`, differential dynamic programming, takes every problem. `method="sweep"` is
    the textbook forward-backward sweep: it takes no constraints and fails on singular arcs,
    but it accepts a paper's printed `adjoint_equations` (by state) and `control_law` (by
    control) in place of any derived ones. If those settle on something that is not an optimum,
    the status is "fixed point".

    Any other outcome but convergence gives a `ConvergenceWarning`, unless `warn=False`. If no
    finite solution exists on the grid, `SolverError` is raised.

    >>> best = solve(problem, values | {c: 0.1}, start, 100)
    >>> best.converged, round(best.cost, 3)
    (True, 2.63)
    """
    given = setting(problem, values, start, horizon, hold)
    budget = count(max_iterations, "max_iterations", 10**9)
    printed = adjoint_equations is not None or control_law is not None
    if method not in ("ddp", "sweep"):
        raise ValueError(f'method must be "ddp" or "sweep", not {method!r}.')
    if method == "ddp" and printed:
        raise ValueError('adjoint_equations and control_law need method="sweep".')
    system = _system(problem, adjoint_equations, control_law) if method == "sweep" else None
    attempt = partial(on_grid, given, budget, system, printed)
    try:
        best = _refine(attempt) if steps is None else attempt(count(steps, "steps", MAX_STEPS))
    except SolverError:
        raise _diagnose(given, steps) from None
    if system is not None and steps is not None:
        best = _confirm_grid(best)
    if warn and best.status not in _SETTLED:
        warnings.warn(best.message, ConvergenceWarning, stacklevel=2)
    return best


def _confirm_grid(best: Solution) -> Solution:
    """The sweep has no check of its own that the grid follows the dynamics."""
    with suppress(SolverError):
        if best.grid_error <= 1e-2:
            return best
    message = explain(
        "too coarse", best._carried["info"].tolist(), best._setting.problem, best.steps, True
    )
    return replace(best, status="too coarse", message=message)


def _system(problem: ControlProblem, adjoints: Values | None, law: Values | None) -> tuple:
    """Return the sweep's adjoint equations and control law, the caller's before ours."""
    if problem.path_constraints or problem.final_constraints:
        raise ValueError('method="sweep" takes no constraints. Use method="ddp".')
    states, controls = problem.model.states, tuple(problem.controls)
    known = (*states, *controls, *problem.parameters, *problem.costates.values())

    def complete(given: Values | None, keys: tuple, argument: str) -> tuple:
        found = keyed(given or {}, keys, argument)
        found = {key: as_expression(e, f"{argument}[{key}]") for key, e in found.items()}
        for symbol in symbols_of([*known, *found.values()]):
            find(symbol, known, f"symbol in {argument}:")
        return tuple(
            found[key] if key in found else getattr(problem, argument)[key] for key in keys
        )

    return complete(adjoints, states, "adjoint_equations"), complete(law, controls, "control_law")


def _refine(attempt: Callable[..., Solution]) -> Solution:
    """Double the grid until the cost settles."""
    steps, last, failures = FIRST_GRID, None, 0
    while True:
        try:
            best = attempt(steps, last)
        except SolverError:
            if steps >= LAST_GRID:
                raise
            steps, last = 2 * steps, None
            continue
        problem = best._setting.problem
        tolerance = 1e-4 if problem.path_constraints or problem.final_constraints else 1.5e-5
        failures += best.status not in (*_SETTLED, "too coarse")
        if failures == 2:  # once may be the grid's fault
            return best
        if last is not None and last.status == best.status and best.status in _SETTLED:
            best.__dict__["grid_error"] = cost_change(last, best)
            if best.grid_error <= tolerance:
                return best
        if steps >= LAST_GRID:
            message = f"Not converged: the cost still changes at {steps:,} steps. Smooth the rates."
            return replace(best, status="too coarse", message=message)
        steps, last = 2 * steps, best


def _diagnose(given: Setting, steps: int | None) -> SolverError:
    """Tell a solution that blows up from a grid that cannot follow it, by asking SciPy."""
    model = given.problem.model
    numbers = given.values | {u: min(max(0, a), b) for u, (a, b) in given.bounds.items()}
    try:
        run = simulate(model, {p: numbers[p] for p in model.parameters}, given.start, given.horizon)
    except SolverError as error:
        return error
    run, problem = Run(run.t, run.curves, numbers), given.problem
    with np.errstate(all="ignore"):
        cost = run[problem.running_cost].sum() + run[problem.terminal_cost][-1]
    if not np.isfinite(cost):
        return SolverError("The cost is undefined or infinite. Check its logarithms and divisions.")
    return SolverError(
        f"The solution blows up on {steps or LAST_GRID:,} steps: the grid is too coarse for the "
        "fastest rate. Raise steps, or leave it as None; or eliminate the fastest state."
    )
