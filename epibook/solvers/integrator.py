"""Integrate a model with SciPy's LSODA, afresh from each time at which a rate may jump or turn.

`clocks` says what to watch in the rates. In a value that is a function of time, we watch whether it
is about to rise or to fall. `switching_times` finds where any of those changes, as for the solver.
"""

import math
import threading
import warnings
from collections.abc import Callable, Mapping
from functools import lru_cache, partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from ..common.inputs import number, numerical
from ..model import Model
from .clocks import MIDDLE, Clocks
from .loops import grid
from .loops.task import NOW
from .run import SolverError

MAX_SWITCHES = 100_000
SAMPLES = 5000  # of a function of time, over the horizon
NO_FLOOR = 1e-140  # LSODA squares a slope divided by this
LSODA = threading.RLock()  # before SciPy 1.17, it can solve only one problem at a time


class Timed(NamedTuple):
    """A model's `rates` in its states and `constants`, with each switch frozen over an interval.

    The constants are the parameters, the initial states, and the middle of the interval.
    """

    constants: tuple[sp.Symbol, ...]
    rates: tuple[sp.Expr, ...]
    switches: tuple[sp.Expr, ...]
    moving: list[int]  # the constants that move a switch
    clocked: bool


@lru_cache(maxsize=64)
def timed(model: Model, varying: tuple[sp.Symbol, ...]) -> Timed:
    clocks = Clocks(model.rates, varying)
    rates = tuple(map(clocks.freeze, model.rates.values()))
    constants = (*model.parameters, *clocks.starts.values(), MIDDLE)
    switches = tuple(clocks.switches(rates))
    moving = [i for i, x in enumerate(constants[:-1]) if sp.Tuple(*switches).has(x)]
    return Timed(constants, rates, switches, moving, bool(clocks.readings))


def in_numpy(model: Model, varying: tuple[sp.Symbol, ...]) -> Callable:
    """Return the rates as a function of the states and the constants."""
    found = timed(model, varying)
    return numerical((*model.states, *found.constants), found.rates)


class Integrator:
    """A model up to a `horizon`, in which the parameters in `varying` are functions of time.

    Its methods take a table of `constants`, with a row for each copy of the model.
    """

    def __init__(self, model: Model, varying: Mapping[sp.Symbol, Callable], horizon: float) -> None:
        self.model, self.varying, self.horizon = model, varying, horizon
        self.timed = timed(model, tuple(varying))
        self._slots = [(model.parameters.index(p), p, f) for p, f in varying.items()]
        self._turns = self._changes(self._trends, len(varying), SAMPLES + 1)
        self._stops: dict[bytes, np.ndarray] = {}

    def _trends(self, t: float) -> list[int]:
        trends, soon = [], min(float(t) + self.horizon / SAMPLES, self.horizon)
        for p, f in self.varying.items():
            now, then = value_at(p, f, float(t)), value_at(p, f, soon)
            trends.append(0 if math.isclose(now, then, rel_tol=1e-13) else 1 if then > now else -1)
        return trends

    def _changes(self, read: Callable[[float], Any], count: int, samples: int) -> np.ndarray:
        """Return 0, the times at which any of the `count` numbers `read(t)` changes, and the horizon."""

        def watch(p: np.ndarray, out: np.ndarray) -> None:
            out[:] = read(p[NOW])

        with np.errstate(all="ignore"):
            p = np.full(3, self.horizon)
            found = grid.switching_times(watch, count, p, samples, MAX_SWITCHES)
        if len(found) > MAX_SWITCHES:
            raise SolverError(f"The rates switch over {MAX_SWITCHES:,} times. Shorten the horizon.")
        return found

    def stops(self, constants: np.ndarray) -> np.ndarray:
        """Return 0, every time at which a rate of some copy may jump or turn, and the horizon."""
        symbols, _, switches, moving, _ = self.timed
        if not switches:
            return self._turns
        watch, found = numerical(symbols, switches), [self._turns]
        for row in constants:
            if (key := row[moving].tobytes()) not in self._stops:
                read = partial(watch, *row[:-1])
                self._stops[key] = self._changes(read, len(switches), grid.SAMPLES)
            found.append(self._stops[key])
        times = np.unique(np.concatenate(found))
        return np.append(0, times[np.append(np.diff(times) > 1e-12 * self.horizon, True)][1:])

    def vary(self, constants: np.ndarray, t: float, begin: float, end: float) -> None:
        """Write the values at `t`, but never from the far side of a jump at either end."""
        margin = 2e-15 * self.horizon
        for i, p, f in self._slots:
            constants[:, i] = value_at(p, f, min(max(t, begin + margin), end - margin))

    def follow(
        self, derivative: Callable, constants: np.ndarray, first: np.ndarray, times: np.ndarray,
        **options: Any,
    ) -> np.ndarray:  # fmt: skip
        """Return the states at `times`, a row for each; or NaN. `derivative` is told its interval."""
        from scipy.integrate import ODEintWarning, odeint

        path, x = np.full((len(times), len(first)), first), first
        for begin, end in pairwise(self.stops(constants).tolist()):
            constants[:, -1] = (begin + end) / 2
            inside = slice(*times.searchsorted([begin, end], "right"))
            wanted = np.concatenate([[begin], times[inside], [end]])
            wanted[wanted < begin * (1 + 1e-14)] = begin  # too near for LSODA
            with LSODA, np.errstate(all="ignore"), warnings.catch_warnings():
                warnings.simplefilter("error", ODEintWarning)  # which is how it reports a failure
                try:
                    found = odeint(
                        derivative, x, wanted, (begin, end), tcrit=[end], tfirst=True, **options
                    )
                except ODEintWarning:
                    return np.nan * path
            path[inside], x = found[1:-1], found[-1]
        return path


def value_at(p: sp.Symbol, f: Callable, t: float) -> float:
    value = f(t)
    if isinstance(value, float) and 0 < value < math.inf and not p.is_nonpositive:
        return value  # the usual case, for which no message need be prepared
    return number(value, f"{p.name} at t = {t:g}", p)


def first_floor(first: np.ndarray) -> float:
    """Return the absolute tolerance that suits an initial condition."""
    sizes = np.abs(first[first != 0])
    return 1e-14 * (sizes.min() if sizes.size else 1.0)


def returns_from(depth: float, path: np.ndarray) -> bool:
    """Does a state fall below `depth`, and later rise well above it? `path` has a row for each time.

    Between two waves the infected can fall below the absolute tolerance, and come back with the
    wrong size or sign. The run must then be made again, to relative accuracy alone.
    """
    sizes = np.abs(path)
    fallen = (sizes < depth) & (np.maximum.accumulate(sizes) > depth)
    return bool((np.logical_or.accumulate(fallen) & (sizes > 10 * depth)).any())
