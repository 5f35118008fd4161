"""Equilibria and their local stability."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from ..deadline import GaveUp, within
from ..display import Html, grid, markup
from ..inputs import Values, assign, numerical, require_explicit
from ..model import Equations, Model, require_model, symbols_of
from .proof import as_facts
from .roots import free, solutions
from .signs import exact


@dataclass(frozen=True)
class Equilibrium:
    """A `state` at rest, and the Jacobian's `eigenvalues` there, largest real part first.

    `stable` is None where linearisation cannot tell, and both are None without values.
    """

    state: Equations
    eigenvalues: np.ndarray | None = None
    stable: bool | None = None

    def _repr_latex_(self) -> str:
        return self.state._repr_latex_()


class Equilibria(list):
    """A list of equilibria. Its `note` says what it may leave out."""

    note = ""

    def _repr_html_(self) -> str:
        rows = [
            [markup(x), *(markup(e.state[x]) for e in self)]
            for x in (self[0].state if self else ())
        ]
        if self and self[0].eigenvalues is not None:
            words = {True: "stable", False: "unstable", None: "not decided"}
            rows.append(["Largest real part", *(markup(e.eigenvalues[0].real) for e in self)])
            rows.append(["Linearisation", *(words[e.stable] for e in self)])
        header = ["State", *(f"Equilibrium {i + 1}" for i in range(len(self)))]
        body = grid(header, rows) if self else "<p>No isolated non-negative equilibrium.</p>"
        return Html(body + (f"<p>{markup(self.note)}</p>" if self.note else ""), "")._repr_html_()


def equilibria(model: Model, values: Values | None = None, where: Any = ()) -> Equilibria:
    """List the isolated non-negative equilibria, those with least infection first.

    With `values`, rational rates are solved exactly, so none is missed. Other rates, and
    systems too large for that, are searched numerically with a warning. Without `values` you
    get closed forms, which may be non-negative only for some values, or `GaveUp`.

    A conserved total makes a family of equilibria. `where=[sympy.Eq(S + I, 1)]` picks from it,
    and stability is then judged within that set.

    >>> sis = Model.from_flows([Flow(S, I, beta * S * I), Flow(I, S, gamma * I)], infected=[I])
    >>> found = equilibria(sis, {beta: 0.5, gamma: 0.25}, where=[sp.Eq(S + I, 1)])
    >>> [(point.state[I], point.stable) for point in found]
    [(0.0, False), (0.5, True)]
    """
    require_model(model)
    facts = as_facts(where, "where")
    if any(fact.relation != "==" for fact in facts):
        raise ValueError("where takes equations, such as sympy.Eq(S + I, 1).")
    system = [*model.rates.values(), *(fact.value for fact in facts)]
    require_explicit(system)
    if values is not None:
        parameters = [p for p in symbols_of(system) if p not in model.rates]
        numbers = assign(values, parameters, "values")
        system = [e.xreplace({p: exact(sp.Float(v)) for p, v in numbers.items()}) for e in system]
    signed = {x: sp.Dummy(x.name, nonnegative=True) for x in model.states}
    system, states = [e.xreplace(signed) for e in system], tuple(signed.values())
    result, remedy = Equilibria(), "Give values, for the equilibria as numbers."
    try:
        found = within(lambda: solutions(system, states), "solve for the equilibria", remedy)
        points = [list(point.values()) for point in found if not free(point)]
        if names := sorted({x.name for point in found for x in free(point)}):
            result.note = (
                f"Equilibria that are not isolated are left out: {', '.join(names)} can vary. "
                "Fix a conserved total with `where`, or drop states that only count."
            )
    except GaveUp as error:
        if values is None:
            raise GaveUp(
                f"No closed form was found. {error}".removesuffix(remedy) + " " + remedy
            ) from None
        points = _search(system, states)
        result.note = "Found by a numerical search, which may have missed an equilibrium."
        warnings.warn(result.note, stacklevel=2)
    if values is None:
        result.extend(Equilibrium(Equations(zip(model.states, p, strict=True))) for p in points)
        result.sort(key=lambda e: sum(value != 0 for value in e.state.values()))
        return result
    jacobian = numerical(states, tuple(sp.Matrix(system).jacobian(states)))
    for point in ([float(sp.N(value, 30)) for value in p] for p in points):
        if min(point) >= 0:
            matrix = np.array(jacobian(*np.array(point)), dtype=float).reshape(len(system), -1)
            result.append(_linearise(model, point, matrix))
    result.sort(key=lambda e: (sum(e.state[x] for x in model.infected), *e.state.values()))
    return result


def _linearise(model: Model, point: list[float], matrix: np.ndarray) -> Equilibrium:
    from scipy.linalg import null_space

    state, n = Equations(zip(model.states, point, strict=True)), len(point)
    if not np.isfinite(matrix).all():
        return Equilibrium(state, np.full(n, np.nan))
    along = null_space(matrix[n:]) if len(matrix) > n else np.eye(n)
    spectrum = np.linalg.eigvals(along.T @ matrix[:n] @ along)
    spectrum = spectrum[np.argsort(-spectrum.real)]
    clear = len(spectrum) and abs(spectrum[0].real) > 1e-11 * np.abs(spectrum).max()
    return Equilibrium(state, spectrum, bool(spectrum[0].real < 0) if clear else None)


def _search(system: list[sp.Expr], states: tuple[sp.Symbol, ...]) -> list[list[Any]]:
    """Run Newton's method from seeded starts of every size. Keep the regular roots."""
    from scipy.optimize import root

    f = numerical(states, tuple(system))
    df = numerical(states, tuple(sp.Matrix(system).jacobian(states)))
    rng, n = np.random.default_rng(0), len(states)
    points: list[np.ndarray] = []

    def both(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.array(f(*x), dtype=float), np.array(df(*x), dtype=float).reshape(-1, n)

    for _ in range(max(40, 4000 // n if n < 10 else 2000 // n)):
        guess = 10 ** rng.uniform(-2, 9) * 10 ** rng.uniform(-3, 0, n)
        with np.errstate(all="ignore"):
            x = root(both, guess, jac=True, method="lm", options={"xtol": 1e-14, "maxiter": 100}).x
            x = np.where(np.abs(x) < 1e-12 * max(np.abs(x).max(), 1e-6), 0.0, x)
            value, slope = both(x)
        if x.min() < 0 or not np.isfinite(slope).all() or np.linalg.matrix_rank(slope) < n:
            continue
        size = max(x.max(), 1e-6)
        settled = np.abs(value).max() <= 1e-9 * np.abs(slope).max() * size
        if settled and np.abs(np.linalg.lstsq(slope, value)[0]).max() <= 1e-9 * size:
            if not any(np.allclose(x, other, rtol=1e-6, atol=1e-9 * size) for other in points):
                points.append(x)
    return [list(point) for point in points]
