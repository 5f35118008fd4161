"""Hand a problem and its numbers to the compiled loops."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from ..control import ControlProblem
from ..inputs import Values, assign, keyed, number, positive
from .codegen import ddp_program, plain_program
from .loops import work
from .native import Library, compile_program, loops

MAX_STATES = 200
MAX_CONTROLS = 50
MAX_STEPS = 2_000_000
MAX_BYTES = 2 * 2**30


@dataclass(frozen=True)
class Setting:
    """Checked numbers for one problem."""

    problem: ControlProblem
    values: dict[sp.Symbol, float]
    start: dict[sp.Symbol, float]
    horizon: float
    bounds: dict[sp.Symbol, tuple[float, float]]


def setting(
    problem: ControlProblem, values: Values, start: Values, horizon: Any, hold: Values | None = None
) -> Setting:
    """Check a caller's numbers."""
    if not isinstance(problem, ControlProblem):
        raise ValueError("problem must be a ControlProblem. To run a Model, use simulate.")
    for what, size, most in (
        ("states", len(problem.model.states), MAX_STATES),
        ("controls", len(problem.controls), MAX_CONTROLS),
    ):
        if size > most:
            raise ValueError(f"{size} {what} are past the limit of {most}. Merge some groups.")
    for u in keyed(values, (*problem.parameters, *problem.controls), "values"):
        if u in problem.controls:
            raise ValueError(f"{u} is a control, not a parameter. Fix it with hold={{{u}: ...}}.")
    numbers = assign(values, problem.parameters, "values")
    held = keyed(hold or {}, tuple(problem.controls), "hold")
    bounds = {}
    for u, pair in problem.controls.items():
        lower, upper = (float(limit.xreplace(numbers)) for limit in pair)
        if not lower <= upper:
            raise ValueError(f"The bounds of {u} are reversed: ({lower:g}, {upper:g}).")
        if u in held:
            lower = upper = number(held[u], f"{u} in hold", u)
        bounds[u] = lower, upper
    states = assign(start, problem.model.states, "start")
    return Setting(problem, numbers, states, positive(horizon, "horizon"), bounds)


@lru_cache(maxsize=64)
def ddp_library(problem: ControlProblem) -> Library:
    return compile_program(ddp_program(problem), len(problem.model.states) + len(problem.controls))


@lru_cache(maxsize=64)
def sweep_library(problem: ControlProblem, adjoints: tuple, law: tuple) -> Library:
    H = problem.hamiltonian
    program = plain_program(
        problem,
        step=[*problem.model.rates.values(), problem.running_cost],
        pullback=adjoints,
        expand=law,
        limits=[H.diff(u, order) for order in (1, 2) for u in problem.controls],
        along=list(problem.adjoint_equations.values()),
        final=[*problem.transversality.values(), problem.terminal_cost],
    )
    return compile_program(program)


@lru_cache(maxsize=64)
def kinds(problem: ControlProblem) -> list[int]:
    """Return the kind of each constraint."""
    return [
        work.EQUALITY if isinstance(c, sp.Eq)
        else work.MIXED if c.free_symbols & set(problem.controls)
        else work.INEQUALITY
        for c in (*problem.path_constraints, *problem.final_constraints)
    ]  # fmt: skip


def sizes(problem: ControlProblem) -> list[int]:
    """Return the five sizes that `workspace` asks for."""
    parts = problem.model.states, problem.controls, problem.parameters, problem.path_constraints
    return [*map(len, parts), len(kinds(problem))]


@lru_cache(maxsize=256)
def _doubles(shape: tuple[int, ...]) -> int:
    counter = np.zeros(1)
    work.workspace(counter, (*shape, *[0] * 8))
    return int(counter[0]) + 16


class Machine:
    """The memory for one solve, filled with a setting. `w` views it."""

    def __init__(self, given: Setting, steps: int, method: str, library: Library) -> None:
        shape = (*sizes(given.problem), steps)
        if 8 * _doubles(shape) > MAX_BYTES:
            raise ValueError(
                f"steps = {steps:,} needs {8 * _doubles(shape) / 2**30:.1f} GiB for this model, "
                f"past the limit of {MAX_BYTES // 2**30} GiB. Use fewer steps."
            )
        memory = np.zeros(_doubles(shape))
        self._memory = memory[-memory.ctypes.data // 8 % 8 :]  # aligned to a cache line
        described = [*shape, *library.addresses, 0, 0][:14]
        self._sizes, self._library = np.array(described, dtype=np.int64), library
        self.method, self.w = method, work.workspace(self._memory, described)
        self.w.info[work.HORIZON] = given.horizon
        self.w.kind[:] = kinds(given.problem)
        self.w.lower[:] = [lower for lower, _ in given.bounds.values()]
        self.w.upper[:] = [upper for _, upper in given.bounds.values()]
        self.load(given)

    def load(self, given: Setting) -> None:
        self.w.p[1:] = list(given.values.values())
        self.w.start[:] = list(given.start.values())

    def run(self) -> int:
        """Run the loops, without the interpreter's lock, and return their status."""
        loops(self.method)(self._memory.ctypes.data, self._sizes.ctypes.data)
        return int(self.w.info[work.STATUS])
