"""Simulate a model."""

import math
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import sympy as sp

from ..common.arguments import checked
from ..common.inputs import Values, count, is_function, positive, spare_values
from ..common.starts import Start
from ..model import Model, require_model
from .integrator import LSODA, NO_FLOOR, Integrator, first_floor, in_numpy, returns_from, value_at
from .path import Path, Tabulated, sampled
from .run import Run, SolverError

MAX_EVALUATIONS = 500_000
_NO_SLOPE = 1e-200  # a state that decays to the last floats makes LSODA's Jacobian overflow


@checked
def simulate(model: Model, values: Values, start: Values, horizon: float, steps: int = 1000) -> Run:
    """Integrate `model` from `start` at time 0 to `horizon`, and report `steps + 1` times.

    SciPy's LSODA picks its own steps, to a relative tolerance of 1e-10, and copes with stiff
    rates; `steps` only sets the times reported. A solution that blows up raises `SolverError`.

    A state in `start` may be an expression in the values, as in `{S: N - I0, I: I0}`.

    A value may be a function of time. It is sampled to find its jumps and peaks, so a pulse is
    sure to be seen if it lasts 1/5,000 of the horizon. Write a shorter one into the rates, with
    `Piecewise` and a state whose derivative is 1: those switching times are found exactly.

    >>> run = simulate(sir, {beta: 0.5, gamma: 0.25}, {S: 0.99, I: 0.01, R: 0}, 100)
    >>> round(float(run[I].max()), 3)
    0.158
    """
    times = np.linspace(0, positive(horizon, "horizon"), count(steps, "steps", 10**7) + 1)
    return integrate(model, values, start, times)


class _System:
    """One copy of a model, which says why if it cannot be followed. `given` has its parameters."""

    def __init__(self, model: Model, given: dict, first: np.ndarray, horizon: float) -> None:
        self.states, self.first, self.horizon = model.states, first, horizon
        self.varying = {p: f for p, f in given.items() if is_function(f)}
        numbers = [0.0 if p in self.varying else given[p] for p in model.parameters]
        self._integrator = Integrator(model, self.varying, horizon)
        self._rates = in_numpy(model, tuple(self.varying))
        self._constants = np.array([[*numbers, *first, 0.0]])
        self._calls, self._begin, self._latest = 0, 0.0, 0.0

    def _derivative(self, t: float, x: np.ndarray, begin: float, end: float) -> list[float]:
        self._calls = self._calls + 1 if begin == self._begin else 1
        self._begin, self._latest = begin, t
        self._integrator.vary(self._constants, t, begin, end)
        slope = [*map(float, self._rates(*x, *self._constants[0]))]
        if not math.hypot(*slope) < 1e150:
            state = self.states[int(np.argmax(np.abs(slope)))]
            raise SolverError(
                f"The solution blows up or is undefined near t = {t:.6g}, in the rate of {state}. "
                "Check that rate's signs, its denominators and the values, or shorten the horizon."
            )
        if self._calls > MAX_EVALUATIONS:
            raise SolverError(
                f"The integration is stuck near t = {t:.6g}: the solution blows up there, or a "
                "rate switches without end. Check the rates, or smooth the switch."
            )
        return [0.0 if -_NO_SLOPE < rate < _NO_SLOPE else rate for rate in slope]

    def follow(self, times: np.ndarray, floor: float) -> np.ndarray:
        """Return the states at `times`, a row for each, to the absolute tolerance `floor`."""
        self._calls = 0
        path = self._integrator.follow(
            self._derivative, self._constants, self.first, times,
            rtol=1e-10, atol=floor, hmax=self.horizon / 200, mxstep=MAX_EVALUATIONS,
        )  # fmt: skip
        if not np.isfinite(path).all():
            raise SolverError(
                f"The solution blows up near t = {self._latest:.6g}. "
                "Check the rates' signs and the values, or shorten the horizon."
            )
        return path

    def dense(self, floor: float) -> Path:
        """Integrate again, and keep the polynomial of each of the integrator's steps."""
        from scipy.integrate import OdeSolution, solve_ivp

        x, knots, pieces = self.first, [0.0], []
        for span in pairwise(self._integrator.stops(self._constants).tolist()):
            self._constants[:, -1] = np.mean(span)
            with LSODA, np.errstate(all="ignore"):
                found = solve_ivp(
                    self._derivative, span, x, "LSODA", dense_output=True, args=span, rtol=1e-10,
                    atol=floor, max_step=self.horizon / 200,
                )  # fmt: skip
            if not found.success:
                raise SolverError(f"The solution cannot be followed past t = {self._latest:.6g}.")
            x = found.y[:, -1]
            knots += list(found.sol.ts[1:])
            pieces += found.sol.interpolants
        solution = OdeSolution(knots, pieces)
        return Path(np.array(knots), lambda times: self.curves(times, solution(times)))

    def curves(self, times: np.ndarray, states: np.ndarray) -> dict[sp.Symbol, np.ndarray]:
        """Name the states' curves, and add those of the values that vary."""
        curves = dict(zip(self.states, states, strict=True))
        return curves | {
            p: np.array([value_at(p, f, t) for t in times]) for p, f in self.varying.items()
        }


@dataclass(frozen=True)
class _Again:
    """How to repeat a simulation, for a total or a peak. `varied` has each function at `times`."""

    model: Model
    given: dict
    first: np.ndarray
    floor: float
    times: np.ndarray
    varied: dict[sp.Symbol, np.ndarray]

    def __reduce__(self) -> tuple:
        """A function of time may not be pickled, so a copy keeps the path that it gives."""
        if not self.varied:
            return type(self), tuple(vars(self).values())
        return Tabulated, sampled(self())

    def __call__(self) -> Path:
        for p, curve in self.varied.items():
            if not np.array_equal([value_at(p, self.given[p], t) for t in self.times], curve):
                raise ValueError(
                    f"The function for {p} has changed since this run. Simulate again."
                )
        return _System(self.model, self.given, self.first, self.times[-1]).dense(self.floor)


def integrate(model: Model, values: Values, start: Values, times: np.ndarray) -> Run:
    """Simulate, and report at `times`, which rise from 0."""
    require_model(model)
    begin = Start(start, model.states, model.parameters)
    given = begin.values(values, model.parameters)
    first = np.array([*begin.numbers(given).values()])
    parameters = {p: given[p] for p in model.parameters}
    system = _System(model, parameters, first, float(times[-1]))
    floor = first_floor(first)
    try:
        path = system.follow(times, floor)
        if returns_from(1e3 * floor, path):
            with suppress(SolverError):
                path, floor = system.follow(times, NO_FLOOR), NO_FLOOR
    except SolverError as error:
        try:
            path, floor = system.follow(times, NO_FLOOR), NO_FLOOR
        except SolverError:
            raise error from None
    curves = system.curves(times, path.T)
    varied = {p: curves[p] for p in system.varying}
    again = _Again(model, parameters, first, floor, times, varied)
    constants = {p: v for p, v in given.items() if p not in varied}
    return Run(times, curves, constants, _follow=again, _spare=spare_values(values, given))
