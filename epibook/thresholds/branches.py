"""The disease-free and the endemic branch of equilibria, as one parameter varies."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd
import sympy as sp
from scipy.optimize import brentq

from ..common.inputs import numerical
from ..model import Model
from .continuation import Field, follow
from .disease_free import disease_free
from .next_generation import next_generation


class Branch(NamedTuple):
    points: list[np.ndarray]
    folds: list[float]
    complete: bool  # was it followed until it left the range, or the non-negative states?


class Family:
    """A model with one parameter, `p`, as numerical functions. A point is the states and then `p`."""

    def __init__(self, model: Model, p: sp.Symbol, at: dict) -> None:
        self.model, self.p = model, p
        self.ill = [model.states.index(x) for x in model.infected]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the conditions are checked at the threshold
            self.rest = disease_free(model, at)
            F, V = next_generation(model, at)
        rates = sp.Matrix(list(model.rates.values()))
        self._linear = self._function(F - V)
        self._rates = self._function(rates)
        self._slopes = self._function(rates.jacobian([*model.states, p]))

    def _function(self, matrix: sp.Matrix) -> Field:
        evaluate = numerical((*self.model.states, self.p), tuple(matrix))
        return lambda x: np.array(evaluate(*x), dtype=float).reshape(matrix.shape)

    def jacobian(self, point: np.ndarray) -> np.ndarray:
        return self._slopes(point)[:, :-1]

    def disease_free(self, value: float) -> np.ndarray:
        state = numerical((self.p,), tuple(self.rest.values()))(np.float64(value))
        return np.array([*state, value], dtype=float)

    def growth(self, value: float) -> float:
        """Return the rate at which a small infection grows, or NaN with no disease-free state."""
        point = self.disease_free(value)
        matrix = self._linear(point)
        if not (np.isfinite(matrix).all() and point.min() >= 0):
            return np.nan
        return np.linalg.eigvals(matrix).real.max()

    def thresholds(self, near: float) -> Iterator[float]:
        """Yield the positive values at which that growth changes sign, the nearest to `near` first."""
        grid = near * np.logspace(-16, 16, 641)
        signs = np.sign([self.growth(x) for x in grid])
        for i in sorted(range(640), key=lambda i: abs(i - 319.5)):
            if signs[i] * signs[i + 1] < 0 or (signs[i] == 0 and signs[i - 1] * signs[i + 1] < 0):
                yield float(brentq(self.growth, grid[i], grid[i + 1], xtol=1e-300, rtol=1e-15))

    def endemic(self, origin: np.ndarray, w: np.ndarray, reach: float, most: float) -> Branch:
        """Follow the branch that leaves `origin` along `w`, and bends within about `reach`."""
        occupied = origin[:-1] > 0
        first = origin + 1e-6 * reach * np.append(w, 0)  # so near that the branch is still straight
        floor = np.where(occupied, origin[:-1], 1e-6 * reach * np.maximum(np.abs(w), 1e-9))
        rising = np.append(np.where(occupied, 0, np.sign(w)), 0)
        curve = follow(
            lambda x: self._rates(x)[:, 0],
            self._slopes,
            first,
            np.append(floor, origin[-1]),
            rising,
        )
        points: list[np.ndarray] = [origin]
        folds: list[float] = []
        with suppress(np.linalg.LinAlgError):
            for x, is_fold in curve:
                negative = (x[:-1] < -1e-6 * floor).any()
                if not 0 <= x[-1] <= most or negative or x[self.ill].sum() < 1e-7 * reach:
                    return Branch(points, folds, True)
                points.append(x)
                if is_fold:
                    folds.append(float(x[-1]))
        return Branch(points, folds, False)

    def table(self, endemic: Branch, most: float) -> pd.DataFrame:
        """Return both branches, with the stability of each point."""
        critical = endemic.points[0][-1]
        healthy = map(self.disease_free, np.sort([critical, *np.linspace(0, most, 200)[1:]]))
        shown = [x for x in endemic.points if x[-1] <= most]
        branches = {"disease-free": [x for x in healthy if x.min() >= 0], "endemic": shown}
        rows = []
        for name, points in branches.items():
            for x in points:
                if np.isfinite(self._slopes(x)).all():
                    stable = bool(np.linalg.eigvals(self.jacobian(x)).real.max() < 0)
                    rows.append([name, x[-1], *x[:-1], x[self.ill].sum(), stable])
        states = map(str, self.model.states)
        return pd.DataFrame(rows, columns=["branch", self.p.name, *states, "infected", "stable"])
