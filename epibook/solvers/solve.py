"""Solve an optimal control problem, and say how far the answer can be trusted."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..control import ControlProblem
from ..inputs import Values, assign, count, keyed
from ..model import as_expression, find, symbols_of
from .loops import work
from .machine import MAX_STEPS, Machine, Setting, ddp_library, setting, sweep_library
from .run import Run, SolverError
from .simulate import simulate

FIRST_GRID, LAST_GRID = 200, 409_600
_STATUS = ("converged", "out of iterations", "stalled", "infeasible", "too coarse")


class ConvergenceWarning(UserWarning):
    """`solve` returned something that is not an optimum."""


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Run):
    """What `solve` found: a `Run` of states, controls and costates, and its standing.

    - `cost`: the objective's value.
    - `converged`: true only if the residual is below 1e-6, the constraints hold to 1e-6 of
      their size, and the grid follows the dynamics. The optimum is local.
    - `status` and `message`: why it stopped, in a few words and with the remedy.
    - `residual`: the integral of H - min H over time, divided by the cost's size. Pontryagin's
      principle says it is zero.
    - `violation`: the worst error in a constraint, relative to that constraint's size.
    - `costates`: `{state: curve}`. `iterations` and `steps`: the work done, and the grid.
    - `grid_error`: an estimate of the cost's relative error due to the grid.

    With `method="ddp"` a control is constant from each time to the next.
    """

    cost: float
    status: str
    message: str
    residual: float
    violation: float
    iterations: int
    costates: dict[Any, np.ndarray]
    _setting: Setting
    _attempt: Callable[..., Solution]
    _carried: dict[str, np.ndarray] = field(default_factory=dict)

    @property
    def converged(self) -> bool:
        return self.status == "converged"

    @property
    def steps(self) -> int:
        return len(self.t) - 1

    @cached_property
    def grid_error(self) -> float:
        """Found, when first asked for, by solving again on a grid twice as fine."""
        return 4 / 3 * _difference(self, self._attempt(2 * self.steps, self))

    def __getitem__(self, key: Any) -> np.ndarray:
        symbols = self._setting.problem.costates
        costates = {symbols[x]: curve for x, curve in self.costates.items()}
        return Run(self.t, self.curves | costates, self.values)[key]

    def replay(self, start: Values, feedback: bool = False) -> Solution:
        """Apply this solution from another `start`: as a fixed plan, or with its feedback law.

        The law is u = u* + K(t) (x - x*), clipped to the bounds. It is the optimal response to
        small departures from the optimal path x*. Only `method="ddp"` has one.
        """
        if "dual" not in self._carried:
            raise ValueError('replay needs a solution found with method="ddp".')
        given = replace(self._setting, start=assign(start, tuple(self._setting.start), "start"))
        machine = Machine(given, self.steps, "ddp", ddp_library(given.problem))
        w = machine.w
        for name, array in self._carried.items():
            getattr(w, name)[:] = array
        w.info[work.TASK] = work.FEEDBACK if feedback else work.REPLAY
        if machine.run() == work.BLEW_UP:
            raise SolverError("The solution blows up from that start. Try a nearer one.")
        kind = "feedback law" if feedback else "plan"
        return replace(
            self,
            curves=dict(zip(self.curves, w.trial.T.copy(), strict=True)),
            cost=float(w.vector[5, 0]),
            status="replayed",
            message=f"The {kind} of another solution, not an optimum from this start.",
            residual=np.inf,
            violation=np.inf if w.constraints else 0.0,
            costates={},
            _setting=given,
            _carried={},
        )

    def __repr__(self) -> str:
        return f"Cost {self.cost:.7g} on {self.steps} steps. {self.message}"

    def _repr_markdown_(self) -> str:
        return repr(self)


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
    attempt = partial(_attempt, given, budget, system, printed)
    try:
        best = _refine(attempt) if steps is None else attempt(count(steps, "steps", MAX_STEPS))
    except SolverError:
        raise _diagnose(given, steps) from None
    if system is not None and steps is not None:
        best = _confirm_grid(best)
    if warn and best.status not in ("converged", "fixed point"):
        warnings.warn(best.message, ConvergenceWarning, stacklevel=2)
    return best


def _confirm_grid(best: Solution) -> Solution:
    """The sweep has no check of its own that the grid follows the dynamics."""
    with suppress(SolverError):
        if best.grid_error <= 1e-2:
            return best
    message = _message(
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


def _attempt(
    given: Setting, budget: int, system: tuple | None, printed: bool, steps: int,
    guess: Solution | None = None,
) -> Solution:  # fmt: skip
    """Solve on one grid."""
    problem = given.problem
    if system is None:
        machine = Machine(given, steps, "ddp", ddp_library(problem))
    else:
        machine = Machine(given, steps, "sweep", sweep_library(problem, *system))
    w = machine.w
    if guess is not None and guess.converged and system is None:
        for name, array in guess._carried.items():
            getattr(w, name)[: len(array)] = array
        w.info[work.GUESS], w.info[work.ITERATIONS] = guess.steps, 0
    w.info[work.BUDGET] = budget
    code = machine.run()
    if code == work.BLEW_UP:
        raise SolverError("The solution overflows on this grid. Raise steps.")
    status, info = _STATUS[code], w.info.tolist()
    if system is not None and status == "converged" and not info[work.RESIDUAL] <= work.ACCEPTED:
        status = "fixed point" if printed else "stalled"
    z = w.z.copy()
    best = Solution(
        t=np.linspace(0, given.horizon, steps + 1),
        curves=dict(zip((*problem.model.states, *problem.controls), z.T, strict=True)),
        values=given.values,
        cost=info[work.COST],
        status=status,
        message=_message(status, info, problem, steps, system is not None),
        residual=info[work.RESIDUAL],
        violation=info[work.VIOLATION],
        iterations=int(info[work.ITERATIONS]),
        costates=dict(zip(problem.model.states, w.costate.T.copy(), strict=True)),
        _setting=given,
        _attempt=partial(_attempt, given, budget, system, printed),
        _carried={"info": w.info.copy(), "z": z},
    )
    if system is None:
        best._carried.update(dual=w.dual.copy(), unit=w.unit.copy(), span=w.span.copy())
    return best


def _message(
    status: str, info: list[float], problem: ControlProblem, steps: int, sweep: bool
) -> str:
    residual = f"residual {info[work.RESIDUAL]:.1e}"
    if status == "converged":
        return f"Converged to a local optimum ({residual})."
    if status == "fixed point":
        return f"The sweep settled on the equations given, but not at an optimum ({residual})."
    if status == "too coarse":
        return f"Not converged: {steps} steps are too coarse for the dynamics. Raise steps."
    if status == "infeasible":
        worst = (*problem.path_constraints, *problem.final_constraints)[int(info[work.WORST])]
        return (
            f"Not converged: the problem seems infeasible, as {worst} is still missed by "
            f"{100 * info[work.VIOLATION]:.2g}%. Relax it, or widen the controls' bounds."
        )
    other = 'use method="ddp"' if sweep else "add a small quadratic cost on the controls"
    if status == "stalled":
        return f"Not converged: no step improves ({residual}). Smooth any kink, or {other}."
    return (
        f"Not converged after {info[work.ITERATIONS]:.0f} iterations ({residual}). "
        f"Raise max_iterations, or {other}."
    )


def _difference(coarse: Solution, fine: Solution) -> float:
    """Return the change in cost, relative to the cost, or to its terms if they nearly cancel."""
    info = fine._carried["info"]
    size = max(abs(fine.cost), 1e-3 * info[work.SIZE], 1e-12 * info[work.SCALE], 1e-300)
    return abs(fine.cost - coarse.cost) / size


def _refine(attempt: Callable[..., Solution]) -> Solution:
    """Double the grid until the cost settles."""
    steps, last = FIRST_GRID, None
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
        if last is not None and last.status == best.status != "too coarse":
            change = best.__dict__["grid_error"] = _difference(last, best)
            if best.status not in ("converged", "fixed point") or change <= tolerance:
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
