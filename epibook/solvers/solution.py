"""What `solve` returns."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from ..common.arguments import checked
from ..common.inputs import Values, as_expression
from .integrator import in_numpy
from .loops.task import Job, Outcome, Status
from .messages import explain
from .pace import HORIZON
from .path import Path
from .request import Request
from .run import Run, SolverError


class ConvergenceWarning(UserWarning):
    """`solve` returned something that is not an optimum."""


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Run):
    """What `solve` found: a `Run` of states, controls and costates, and its standing.

    - `cost`: the objective's value.
    - `converged`: true only if the residual is below 1e-6, the constraints hold to 1e-6 of
      their size, no nearby policy was found to be cheaper, and the grid follows the dynamics.
      The optimum is local.
    - `status` and `message`: why it stopped, in a few words and with the remedy.
    - `residual`: the integral of H - min H over time, divided by the cost's scale.
      Pontryagin's principle says it is zero.
    - `violation`: the worst error in a constraint, relative to that constraint's size.
    - `costates`: `{state: curve}`. `multipliers`: a curve for each path constraint, and a number
      for each final one. `bounds`: those of each control, with a held one's two equal.
    - `steps` and `iterations`: the last grid, and the work on it.
    - `grid_error`: an estimate of the cost's relative error due to the grid.
    - `rival`: a second local optimum, which costs more, if the search met one, or else `None`.

    With `method="ddp"` a control is constant from each time to the next. The times are evenly
    spaced between the model's switching times.
    """

    cost: float
    status: str
    message: str
    residual: float
    violation: float
    iterations: int
    costates: dict[Any, np.ndarray]
    multipliers: dict[Any, Any]
    bounds: dict[sp.Symbol, tuple[float, float]]
    _request: Request
    _outcome: Outcome

    @property
    def converged(self) -> bool:
        return self.status == "converged"

    @property
    def steps(self) -> int:
        return len(self.t) - 1

    @cached_property
    def grid_error(self) -> float:
        """The last change in cost; or, with `steps` given, found by solving on twice as many."""
        if self.status == "replayed":
            raise ValueError("A replay has no grid error of its own. Ask the original solution.")
        if self._outcome.change < math.inf:
            return self._outcome.change
        finer = self._request.run(2 * self.steps, 2 * self.steps, guess=self._outcome.plan)
        return 4 / 3 * finer.change

    @cached_property
    def rival(self) -> Solution | None:
        """Solved to the end when first asked for."""
        if len(self._outcome.rival.t) == 0:
            return None
        found = self._request.run(self.steps, 32 * self.steps, guess=self._outcome.rival)
        return solution(self._request, found._replace(change=math.inf))

    def __getitem__(self, key: Any) -> np.ndarray:
        if isinstance(key, sp.Symbol) and key in self.curves:
            return self.curves[key].copy()
        return Run(self.t, self.curves | self._prices(), self.values, _spare=self._spare)[key]

    def _prices(self) -> dict[sp.Symbol, np.ndarray]:
        problem = self._request.given.problem
        prices = {problem.costates[x]: curve for x, curve in self.costates.items()}
        return prices | {
            problem.multipliers[c]: curve + np.zeros_like(self.t)
            for c, curve in self.multipliers.items()
        }

    def peak(self, expression: Any) -> tuple[float, float]:
        """As for any `Run`. But a control is chosen only at the times `t`, and is read there."""
        if {x.name for x in _symbols(expression)} & {u.name for u in self.bounds}:
            with np.errstate(invalid="ignore"):
                heights = self[expression]
            return float(self.t[np.nanargmax(heights)]), float(np.nanmax(heights))
        return super().peak(expression)

    def _path(self) -> Path:
        """Follow the states through each step by the cubic that has their values and slopes."""
        given, t, held = self._request.given, self.t, self._request.system is None
        model, count = given.problem.model, len(self.bounds)
        applied = self._outcome.plan.z.T[len(self._outcome.plan.z.T) - count :]
        controls = dict(zip(self.bounds, applied, strict=True))
        rates = in_numpy(model, tuple(self.bounds))
        x, h = np.array([self.curves[state] for state in model.states]), np.diff(t)

        def slopes(states: np.ndarray, steps: slice) -> np.ndarray:
            now = self.values | {u: curve[steps] for u, curve in controls.items()}
            constants = *(now[p] for p in model.parameters), *x[:, 0], t[:-1] + h / 2
            return np.array([rate * h for rate in rates(*states, *constants)])

        leaving = slopes(x[:, :-1], slice(None, -1))
        arriving = slopes(x[:, 1:], slice(None, -1) if held else slice(1, None))
        prices, costates = self._prices(), set(given.problem.costates.values())

        def at(times: np.ndarray) -> dict[sp.Symbol, np.ndarray]:
            k = np.minimum(np.searchsorted(t, times, "right"), np.searchsorted(t, t[-1])) - 1
            s, rise = (times - t[k]) / h[k], x[:, k + 1] - x[:, k]
            bend = (1 - s) * (leaving[:, k] - rise) - s * (arriving[:, k] - rise)
            curves = dict(zip(model.states, x[:, k] + s * rise + s * (1 - s) * bend, strict=True))
            curves |= {u: y[k] if held else np.interp(times, t, y) for u, y in controls.items()}
            return curves | {
                p: np.interp(times, t, y) if p in costates else y[k] for p, y in prices.items()
            }

        return Path(np.unique(t), at)

    @checked
    def replay(
        self, start: Values | None = None, feedback: bool = False, values: Values | None = None
    ) -> Solution:
        """Apply this solution from another `start`, or with some other `values`, and price it.

        It is a fixed plan, unless `feedback` asks for the law u = u* + K(t) (x - x*), clipped to
        the bounds. That is the optimal response to small departures from the optimal path x*,
        under this solution's own values. Only `method="ddp"` can be replayed.

        >>> best = solve(problem, values | {c: 0.2}, start, 100)
        >>> best.replay(values={beta: 0.6}).cost > best.cost
        True
        """
        if self._request.system is not None or self.status == "replayed":
            raise ValueError('replay needs a solution found with method="ddp".')
        if feedback and values:
            raise ValueError(
                "The feedback law is for this solution's own values. Replay other values as a "
                "fixed plan, or solve again as the states are observed."
            )
        request = replace(self._request, given=self._request.given.changed(start, values or {}))
        job = Job.FEEDBACK if feedback else Job.REPLAY
        found = request.run(self.steps, 256 * self.steps, guess=self._outcome.plan, job=job)
        if found.plan.status == Status.BLEW_UP:
            raise SolverError("The solution blows up. Try a nearer start, or nearer values.")
        kind = "feedback law" if feedback else "plan"
        return replace(
            solution(request, found),
            status="replayed",
            message=f"The {kind} of another solution, and no optimum.",
            residual=np.inf,
            violation=np.inf if self.multipliers else 0.0,
            iterations=self.iterations,
            costates={},
            multipliers={},
        )

    def __repr__(self) -> str:
        return f"Cost {self.cost:.7g} on {self.steps} steps. {self.message}"

    def _repr_markdown_(self) -> str:
        return repr(self)


def _symbols(key: Any) -> set[sp.Symbol]:
    return {sp.Symbol(key)} if isinstance(key, str) else as_expression(key, "A curve").free_symbols


def solution(request: Request, outcome: Outcome) -> Solution:
    """Put names to the loops' tables."""
    plan, given = outcome.plan, request.given
    if plan.status == Status.BLEW_UP:
        raise SolverError("The solution overflows on this grid. Raise steps.")
    problem, states = given.problem, given.problem.model.states
    curves = dict(zip((*states, *given.free, *problem.controls), outcome.curves.T, strict=True))
    chosen = {x: float(curves.pop(x)[0]) for x in given.free}
    t, paths = request.stretch(plan.t, chosen), len(problem.path_constraints)
    chosen.pop(HORIZON, None)
    along = plan.multiplier[:, :paths].T
    if paths and request.statement.pieces.moving:  # they are wanted per unit of true time
        pace = np.diff(t) / np.diff(plan.t)
        along = along / np.append(pace, pace[-1]).clip(min=1e-12)
    multipliers = dict(zip(problem.path_constraints, along, strict=True))
    multipliers |= zip(problem.final_constraints, plan.multiplier[-1, paths:].tolist(), strict=True)
    status, message = explain(request, outcome)
    return Solution(
        t=t,
        curves=curves,
        values=given.values | given.own | chosen,
        cost=float(outcome.cost),
        status=status,
        message=message,
        residual=float(plan.residual),
        violation=float(plan.violation),
        iterations=outcome.iterations,
        costates=dict(zip(states, plan.costate.T, strict=False)),
        multipliers=multipliers,
        bounds=given.bounds,
        _spare=given.spare,
        _request=request,
        _outcome=outcome,
    )
