"""What `solve` returns, and one attempt at it on one grid."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..control import ControlProblem
from ..inputs import Values, assign
from .loops import work
from .machine import Machine, Setting, ddp_library, sweep_library
from .run import Run, SolverError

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
    - `costates`: `{state: curve}`. `steps` and `iterations`: the last grid, and the work on it.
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
        if self.status == "replayed":
            raise ValueError("A replay has no grid error of its own. Ask the original solution.")
        return 4 / 3 * cost_change(self, self._attempt(2 * self.steps, self))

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


def on_grid(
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
        message=explain(status, info, problem, steps, system is not None),
        residual=info[work.RESIDUAL],
        violation=info[work.VIOLATION],
        iterations=int(info[work.ITERATIONS]),
        costates=dict(zip(problem.model.states, w.costate.T.copy(), strict=True)),
        _setting=given,
        _attempt=partial(on_grid, given, budget, system, printed),
        _carried={"info": w.info.copy(), "z": z},
    )
    if system is None:
        best._carried.update(dual=w.dual.copy(), unit=w.unit.copy(), span=w.span.copy())
    return best


def explain(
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


def cost_change(coarse: Solution, fine: Solution) -> float:
    """Return the change in cost, relative to the cost, or to its terms if they nearly cancel."""
    info = fine._carried["info"]
    size = max(abs(fine.cost), 1e-3 * info[work.SIZE], 1e-12 * info[work.SCALE], 1e-300)
    return abs(fine.cost - coarse.cost) / size
