"""Check a caller's numbers for one problem."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from ..common.inputs import (
    Values,
    assign,
    interval,
    is_function,
    keyed,
    number,
    parameter_values,
    positive,
    spare_values,
)
from ..common.starts import Start
from ..control import ControlProblem
from .loops.task import Plan, no_plan
from .pace import HORIZON
from .run import Run

MAX_STATES = 200
MAX_CONTROLS = 50
SAMPLES = 3200  # of a guess


@dataclass(frozen=True)
class Setting:
    """Checked numbers for one problem. `free` has the bounds of what the solver chooses too."""

    problem: ControlProblem
    values: dict[sp.Symbol, float]
    start: dict[sp.Symbol, float]
    horizon: float
    bounds: dict[sp.Symbol, tuple[float, float]]
    free: dict[sp.Symbol, tuple[float, float]] = field(default_factory=dict)
    own: dict[sp.Symbol, float] = field(default_factory=dict)  # values that only the start holds
    spare: dict[sp.Symbol, float] = field(default_factory=dict)  # those that nothing here holds
    formulas: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)  # of the start, if it has any

    def changed(self, start: Values | None, values: Values) -> Setting:
        """Return the setting with another start, or with some other values."""
        known, states = self.values | self.own, tuple(self.start)
        given = parameter_values(values, (*known, *self.bounds), states)
        if chosen := [x.name for x in given if x in self.free or x in self.bounds]:
            raise ValueError(f"The solver chose {chosen[0]}, so take it out of values.")
        known |= assign(given, tuple(given), "values")
        begin = Start(self.start | self.formulas if start is None else start, states, known)
        return replace(
            self,
            values={p: known[p] for p in self.values},
            own={p: known[p] for p in self.own},
            start=begin.numbers(known),
            spare=self.spare | spare_values(values, known),
        )

    @property
    def first(self) -> list[float]:
        """The start, then the given value of each free constant."""
        return [*self.start.values(), *(self.values.get(x, self.horizon) for x in self.free)]


def setting(
    problem: ControlProblem, values: Values, start: Values, horizon: Any,
    hold: Values | None = None, free: Values | None = None,
) -> Setting:  # fmt: skip
    """Check a caller's numbers."""
    if not isinstance(problem, ControlProblem):
        raise ValueError("problem must be a ControlProblem. To run a Model, use simulate.")
    for what, size, most in (
        ("states", len(problem.model.states), MAX_STATES),
        ("controls", len(problem.controls), MAX_CONTROLS),
    ):
        if size > most:
            raise ValueError(f"{size} {what} are past the limit of {most}. Merge some groups.")
    begin = Start(start, problem.model.states, (*problem.parameters, *problem.controls))
    symbols = (*problem.parameters, *problem.controls, *begin.own)
    given = parameter_values(values, symbols, problem.model.states)
    for u in (u for u in problem.controls if u in given):
        raise ValueError(f"{u} is a control, not a parameter. Fix it with hold={{{u}: ...}}.")
    numbers = assign(given, (*problem.parameters, *begin.own), "values")
    own = {p: numbers.pop(p) for p in begin.own}
    held = keyed(hold or {}, tuple(problem.controls), "hold")
    bounds = {}
    for u, pair in problem.controls.items():
        lower, upper = (float(limit.xreplace(numbers)) for limit in pair)
        if not lower <= upper:
            raise ValueError(f"The bounds of {u} are reversed: ({lower:g}, {upper:g}).")
        if u in held:
            lower = upper = number(held[u], f"{u} in hold", u)
        bounds[u] = lower, upper
    states, horizon = begin.numbers(numbers | own), positive(horizon, "horizon")
    for x in begin.symbols:
        if x.name in map(str, free or ()):
            raise ValueError(f"{x} is in start, so it cannot be free. Scan its values instead.")
    chosen = {} if free is None else _free(problem, free, numbers | {HORIZON: horizon})
    spare = spare_values(values, symbols)
    return Setting(problem, numbers, states, horizon, bounds, chosen, own, spare, begin.formulas)


def _free(
    problem: ControlProblem, free: Values, given: Values
) -> dict[sp.Symbol, tuple[float, float]]:
    if "horizon" in (
        x.name for x in (*problem.parameters, *problem.model.states, *problem.controls)
    ):
        raise ValueError(
            "With free, a symbol named horizon would be taken for the horizon. Rename it."
        )
    chosen = {}
    for x, pair in keyed(free, (*problem.parameters, HORIZON), "free").items():
        low, high = interval(x, pair, given[x])
        if x == HORIZON:
            positive(low, "The horizon's lower bound in free")
        for u, limits in problem.controls.items():
            if sp.Tuple(*limits).has(x):
                raise ValueError(
                    f"{x} is free, so it cannot be a bound of {u}. Use path_constraints."
                )
        chosen[x] = low, high
    return chosen


@lru_cache(maxsize=64)
def holding(problem: ControlProblem, states: tuple[sp.Symbol, ...]) -> ControlProblem:
    """Return the problem with a state constraint for the declared sign of each of some states."""
    held = [(sp.Ge if x.is_nonnegative else sp.Le)(x, 0, evaluate=False) for x in states]
    return ControlProblem(
        problem.model, problem.controls, problem.running_cost, problem.terminal_cost,
        (*problem.path_constraints, *held), problem.final_constraints,
    )  # fmt: skip


def guessed(given: Setting, guess: Run | Values, stretch: Callable[..., np.ndarray]) -> Plan:
    """Return a plan from an earlier run, or from a number or function of time for some controls.

    `stretch` is `Request.stretch`.
    """
    controls, first = tuple(given.bounds), given.first
    t = np.linspace(0, given.horizon, SAMPLES + 1)
    middles = np.append((t[:-1] + t[1:]) / 2, t[-1])
    if isinstance(guess, Run):
        names = {u.name for u in controls}
        curves = {x.name: curve for x, curve in guess.curves.items() if x.name in names}
        if not curves and controls:
            raise ValueError(f"guess has no curve for any of the controls {controls}.")
        earlier = {x.name: value for x, value in guess.values.items()} | {"horizon": guess.t[-1]}
        for i, x in enumerate(given.free, len(given.start)):
            first[i] = np.clip(earlier.get(x.name, first[i]), *given.free[x])
        chosen = dict(zip(given.free, first[len(given.start) :], strict=True))
        steps = np.searchsorted(guess.t, stretch(middles, chosen), side="right") - 1
        columns = {u: curves[u.name][steps] for u in controls if u.name in curves}
    else:
        columns, times = {}, stretch(middles, {})
        for u, level in keyed(guess, controls, "guess").items():
            levels = map(level, times) if is_function(level) else [level]
            columns[u] = np.array([number(x, f"{u} in guess") for x in levels])
    z = np.zeros((len(t), len(first) + len(controls)))
    z[0, : len(first)] = first
    for j, (u, bounds) in enumerate(given.bounds.items(), len(first)):
        z[:, j] = np.clip(columns.get(u, 0.0), *bounds)
    constraints = len(given.problem.path_constraints) + len(given.problem.final_constraints)
    multiplier = np.zeros((len(t), constraints))
    return no_plan()._replace(t=t, z=z, multiplier=multiplier, cost=-np.inf)  # not yet priced
