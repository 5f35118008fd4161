"""Least squares for a model's parameters and starting states, on SciPy."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from ..display import Html, grid, markup
from ..inputs import Values, assign, keyed
from ..model import Equations, Model, require_model
from .run import Run, SolverError
from .simulate import integrate, simulate
from .solution import ConvergenceWarning

# Below this ratio of singular values, a combination of parameters is lost in the integration's
# own error; above this correlation, noise in the data trades one parameter for another.
_SINGULAR, _CORRELATED = 1e-5, 0.9999


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """What `fit` found.

    - `estimates` and `standard_errors`, by symbol. The errors assume independent noise of one
      size, and are too small if the residuals run in streaks.
    - `unidentified`: the symbols that the data cannot tell apart. Their errors are infinite.
    - `values` and `start` with the estimates in place, and the `run` that they give.
    - `r_squared`, `converged` and `message`.
    """

    estimates: Equations
    standard_errors: Equations
    unidentified: tuple[sp.Symbol, ...]
    values: dict[sp.Symbol, float]
    start: dict[sp.Symbol, float]
    run: Run
    r_squared: float
    converged: bool
    message: str

    def __repr__(self) -> str:
        parts = (
            f"{x} = {v:.4g} ± {self.standard_errors[x]:.2g}" for x, v in self.estimates.items()
        )
        return f"{', '.join(parts)}; R² = {self.r_squared:.3f}. {self.message}"

    def _repr_html_(self) -> str:
        errors = {
            x: "not determined" if np.isinf(e) else e for x, e in self.standard_errors.items()
        }
        rows = [[*map(markup, (x, value, errors[x]))] for x, value in self.estimates.items()]
        plain = ", ".join(x.name for x in self.unidentified)
        typeset = ", ".join(f"${sp.latex(x)}$" for x in self.unidentified)
        message = self.message.replace(f"of {plain}:", f"of {typeset}:")
        caption = markup(f"$R^2 = {self.r_squared:.3f}$. {message}")
        return Html(grid(["Fitted", "Estimate", "Standard error"], rows, caption), "")._repr_html_()


def _observations(data: Any) -> list[tuple[Any, np.ndarray, np.ndarray]]:
    """Return (expression, times, counts) for each series, without its empty entries."""
    import pandas as pd

    if not isinstance(data, Mapping) or not data:
        raise ValueError("data must be a dict {expression: its observed series}.")
    series = {key: pd.Series(given) for key, given in data.items()}
    dated = [s.index.min() for s in series.values() if isinstance(s.index, pd.DatetimeIndex)]
    found = []
    for key, s in series.items():
        index = (
            (s.index - min(dated)) / pd.Timedelta(days=1) if len(dated) == len(series) else s.index
        )
        if not (pd.api.types.is_numeric_dtype(index) and pd.api.types.is_numeric_dtype(s)):
            raise ValueError(
                f"The data for {key} must be numbers, indexed by times or all by dates."
            )
        times, counts = np.asarray(index, dtype=float), s.to_numpy(dtype=float, na_value=np.nan)
        if np.isinf(counts).any() or not (np.isfinite(times) & (times >= 0)).all():
            raise ValueError(f"The data for {key} hold an infinite count or a time before 0.")
        if np.isnan(counts).all():
            raise ValueError(f"The data for {key} are empty. Check the range of dates.")
        found.append((key, times[~np.isnan(counts)], counts[~np.isnan(counts)]))
    return found


def fit(model: Model, values: Values, start: Values, data: Any, free: Sequence[Any]) -> Fit:
    """Fit the parameters and starting states in `free`, from their given values as a guess.

    `data` maps an expression to a pandas Series of its observations, indexed by time or by
    date (the first date is then day 0), or to a list for times 0, 1, 2 and so on. Empty
    entries are skipped. Several series are each weighted by their own spread. Declared signs
    are kept. The optimum is local, so try more than one guess.

    >>> observed = simulate(sir, values, start, 60, steps=60).to_frame()["I"]
    >>> found = fit(sir, {beta: 0.4, gamma: 0.2}, start, {I: observed}, free=[beta, gamma])
    >>> round(found.estimates[beta], 4), found.unidentified
    (0.5, ())
    """
    from scipy.optimize import least_squares

    require_model(model)
    guess = assign(values, model.parameters, "values") | assign(start, model.states, "start")
    names = list(keyed(dict.fromkeys(free), tuple(guess), "free"))
    observed = _observations(data)
    times = np.unique(np.concatenate([[0.0], *(t for _, t, _ in observed)]))
    size = sum(len(y) for _, _, y in observed)
    if not 0 < len(names) < size or len(times) < 2:
        raise ValueError(
            f"free names {len(names)} unknowns for {size} observations. "
            "It needs at least one, and fewer unknowns than observations."
        )
    if zero := [x.name for x in names if guess[x] == 0]:
        raise ValueError(f"The guess for {', '.join(zero)} is 0. Give one of about the right size.")
    signed = np.array([bool(x.is_nonnegative or x.is_nonpositive) for x in names])
    first = np.array([guess[x] for x in names])
    spread = [np.std(y) or np.abs(y).max() or 1.0 for _, _, y in observed]

    def setting(theta: np.ndarray) -> tuple[dict, dict]:
        factor = np.where(signed, np.exp(theta - 1), theta)  # 1 at the guess, either way
        now = guess | dict(zip(names, (first * factor).tolist(), strict=True))
        return {p: now[p] for p in model.parameters}, {x: now[x] for x in model.states}

    def misfit(theta: np.ndarray) -> np.ndarray:
        run = integrate(model, *setting(theta), times)
        parts = [run[key][np.searchsorted(times, t)] - y for key, t, y in observed]
        return np.concatenate([part / s for part, s in zip(parts, spread, strict=True)])

    def guarded(theta: np.ndarray) -> np.ndarray:
        try:
            return (
                misfit(theta)
                if np.abs(theta[signed]).max(initial=0) < 50
                else np.full(size, np.inf)
            )
        except SolverError:
            return np.full(size, np.inf)  # SciPy then takes a shorter step

    def slopes(theta: np.ndarray) -> np.ndarray:
        steps = 1e-4 * np.eye(len(names))
        return np.transpose([(misfit(theta + h) - misfit(theta - h)) / 2e-4 for h in steps])

    misfit(np.ones(len(names)))  # a guess that blows up is reported as such
    result = least_squares(guarded, np.ones(len(names)), slopes, max_nfev=200)
    _, singular, directions = np.linalg.svd(result.jac, full_matrices=False)
    lost = singular <= _SINGULAR * singular[0]
    covariance = (directions[~lost].T / singular[~lost] ** 2) @ directions[~lost]
    deviation = np.sqrt(np.diag(covariance))
    correlation = covariance / np.maximum(np.outer(deviation, deviation), 1e-300) - np.eye(
        len(names)
    )
    tied = (np.abs(directions[lost]) > 0.01).any(axis=0) | (np.abs(correlation) > _CORRELATED).any(
        axis=0
    )
    fitted, fitted_start = setting(result.x)
    estimates = np.array([(fitted | fitted_start)[x] for x in names])
    errors = (
        deviation
        * np.sqrt(2 * result.cost / (size - len(names)))
        * np.abs(np.where(signed, estimates, first))
    )
    unidentified = tuple(x for x, is_tied in zip(names, tied, strict=True) if is_tied)
    message = "Converged." if result.success else "Not converged: try another guess, or free less."
    if unidentified:
        listed = ", ".join(x.name for x in unidentified)
        message += f" The data cannot tell apart the values of {listed}: hold one of them fixed."
    if not result.success:
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    total = sum(
        np.sum((y - y.mean()) ** 2) / s**2 for (_, _, y), s in zip(observed, spread, strict=True)
    )
    return Fit(
        estimates=Equations(zip(names, estimates.tolist(), strict=True)),
        standard_errors=Equations(zip(names, np.where(tied, np.inf, errors).tolist(), strict=True)),
        unidentified=unidentified,
        values=fitted,
        start=fitted_start,
        run=simulate(model, fitted, fitted_start, times[-1]),
        r_squared=float(1 - 2 * result.cost / total) if total else float("nan"),
        converged=bool(result.success),
        message=message,
    )
