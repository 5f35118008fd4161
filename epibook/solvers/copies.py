"""Integrate many copies of a model at once, each with its own values, on compiled rates.

The copies form one system, so they share the integrator's steps and each call of Python. Their
differences are then smooth in the values, which suits a derivative by finite differences.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
import sympy as sp

from ..model import Model
from .backends.programs import plain
from .integrator import NO_FLOOR, Integrator, first_floor, in_numpy, returns_from, timed

MOST_STEPS = 20_000  # between two times. A search does better to turn back than to go on.

# Given a table of states, of constants and of rates, a row for each copy: what fills in the last.
Binder = Callable[[np.ndarray, np.ndarray, np.ndarray], Callable[[], None]]


@lru_cache(maxsize=64)
def _binder(model: Model, varying: tuple[sp.Symbol, ...]) -> Binder:
    from .backends.machine import Rows

    def bind(x: np.ndarray, p: np.ndarray, out: np.ndarray) -> Callable[[], None]:
        def fill() -> None:
            for i, rate in enumerate(rates(*x.T, *p.T)):
                out[:, i] = rate

        return fill

    found = timed(model, varying)
    try:
        return Rows(plain(model.states, found.constants, rates=found.rates)).bind
    except ValueError:  # a function that only SciPy knows, such as erf
        rates = in_numpy(model, varying)
        return bind


class Copies(Integrator):
    def __call__(
        self, values: np.ndarray, first: np.ndarray, times: np.ndarray, tolerance: float
    ) -> np.ndarray:
        """Return the states by time, copy and state; or NaN, if any copy cannot be followed.

        `values` and `first` have a row for each copy. `times` rise from 0.
        """
        constants = np.concatenate([values, first, np.zeros((len(first), 1))], axis=1)
        x, out, varying = first.copy(), np.zeros_like(first), tuple(self.varying)
        fill, states, rates = (
            _binder(self.model, varying)(x, constants, out),
            x.ravel(),
            out.ravel(),
        )

        def derivative(t: float, y: np.ndarray, begin: float, end: float) -> np.ndarray:
            if varying:
                self.vary(constants, t, begin, end)
            states[...] = y
            fill()
            return rates

        band = None if len(first) == 1 else first.shape[1] - 1  # the copies do not interact
        longest = self.horizon / 200 if self.timed.clocked or varying else 0.0  # to miss no pulse
        options = {"ml": band, "mu": band, "rtol": tolerance, "hmax": longest, "mxstep": MOST_STEPS}
        floor = first_floor(first)
        path = self.follow(derivative, constants, first.ravel(), times, atol=floor, **options)
        if returns_from(1e3 * floor, path):
            finer = self.follow(
                derivative, constants, first.ravel(), times, atol=NO_FLOOR, **options
            )
            path = finer if np.isfinite(finer).all() else path
        return path.reshape(len(times), *first.shape)
