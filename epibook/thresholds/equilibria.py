"""Equilibria, and their stability by linearisation.

An equilibrium is asymptotically stable if every eigenvalue of the Jacobian there has a negative
real part, and unstable if one has a positive real part. Otherwise linearisation cannot tell.

Source: Kuttler, Engineering Math, section 31.3, "Stability of equilibrium points".
"""

import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import sympy as sp
from scipy.linalg import matrix_balance, null_space
from scipy.optimize import root

from ..common.arguments import checked
from ..common.deadline import GaveUp, attempt, within
from ..common.display import Html, Shown, grid, markup
from ..common.inputs import Values, numbers_for, numerical, require_explicit
from ..common.printing import Displayed, Equations, latex
from ..common.rounding import magnitude
from ..model import Model, require_model
from ..proofs import conservation
from ..proofs.limits import SWITCHES, slope
from ..proofs.prover import as_facts, equations, holds, possible
from ..proofs.regions import require_met, stated, with_numbers
from ..proofs.witnesses import Fact
from .polynomial_systems import free, solutions


@dataclass(frozen=True)
class Equilibrium(Displayed):
    """A `state` at rest, and the Jacobian's `eigenvalues` there, largest real part first.

    `stable` is None where linearisation cannot tell, and both are None without values.
    """

    state: Equations
    eigenvalues: np.ndarray | None = None
    stable: bool | None = None

    def _latex(self, printer: Any) -> str:
        return sp.latex(self.state)


class Equilibria(list, Shown):
    """A list of equilibria. Its `note` says what it may leave out, such as the `families`."""

    note = ""
    families: tuple[Equations, ...] = ()

    def __repr__(self) -> str:
        return f"{super().__repr__()} {self.note}".strip().replace("$", "")

    def _repr_html_(self) -> str:
        states = self[0].state if self else ()
        rows = [[markup(x), *(markup(e.state[x]) for e in self)] for x in states]
        if self and self[0].eigenvalues is not None:
            words = {True: "stable", False: "unstable", None: "not decided"}
            rows.append(["Largest real part", *(markup(e.eigenvalues[0].real) for e in self)])
            rows.append(["Linearisation", *(words[e.stable] for e in self)])
        header = ["State", *(f"Equilibrium {i + 1}" for i in range(len(self)))]
        body = grid(header, rows) if self else "<p>No isolated non-negative equilibrium.</p>"
        return Html(body + (f"<p>{markup(self.note)}</p>" if self.note else ""), "")._repr_html_()


@checked
def equilibria(
    model: Model, values: Values | None = None, where: Any = (), *, assume: Any = ()
) -> Equilibria:
    """List the isolated non-negative equilibria, those with least infection first.

    With `values`, rational rates are solved exactly, so none is missed. Other rates, and
    systems too large for that, are searched numerically with a warning. Without `values` you
    get closed forms, which may be non-negative only for some values, or `GaveUp`.

    A conserved total makes a family of equilibria. `where=[sympy.Eq(S + I, 1)]` picks from it,
    and stability is then judged within that set. If solutions leave that set, a warning says so,
    and stability is judged in the whole space.

    `assume` leaves out the equilibria that it is shown to rule out. So `[I > 0]` keeps the
    endemic ones, and a condition on the parameters drops the closed forms that it makes negative.

    >>> sis = Model.from_flows([Flow(S, I, beta * S * I), Flow(I, S, gamma * I)], infected=[I])
    >>> found = equilibria(sis, {beta: 0.5, gamma: 0.25}, where=[sp.Eq(S + I, 1)])
    >>> [(point.state[I], point.stable) for point in found]
    [(0.0, False), (0.5, True)]
    """
    require_model(model)
    given = (fact.value for fact in (*equations(where), *as_facts(assume, "assume")))
    numbers = (
        {} if values is None else numbers_for(values, [*model.parameters, *given], model.states)
    )
    (model, fixed, moving, floats), numbers = with_numbers(model, numbers, assume, where)
    fixed = require_met(fixed, numbers)
    if not possible(fixed):
        raise ValueError("No values were found that meet all of assume. Is it contradictory?")
    region = [fact.subs(numbers) for fact in (*equations(where, floats), *moving)]
    totals = [fact for fact in region if fact.relation == "=="]
    rates = {x: sp.S(rate.xreplace(numbers)) for x, rate in model.rates.items()}
    require_explicit([*rates.values(), *(fact.value for fact in region)])

    result = Equilibria()
    points, result.families, searched = _solve(rates, totals, values is not None)
    if fixed or moving:
        limits = [fact for fact in region if fact.relation != "=="]
        points = [point for point in points if not _ruled_out(point, limits, fixed)]
    kept, loose = conservation.kept(rates, totals)
    doubts = _doubts(searched, loose)
    for doubt in doubts:
        warnings.warn(doubt.replace("$", ""), stacklevel=3)
    result.note = " ".join([*_left_out(model, result.families), *doubts])
    if values is None:
        result.extend(Equilibrium(Equations(point)) for point in points)
        result.sort(key=lambda e: sum(value != 0 for value in e.state.values()))
        return result
    found = [
        _linearise(rates, kept, p) for p in points if min(sp.N(v, 30) for v in p.values()) >= 0
    ]
    found.sort(key=lambda e: (sum(e.state[x] for x in model.infected), *e.state.values()))
    for e in found:
        if not any(_split_by_rounding(e, other) for other in result):
            result.append(e)
    return result


def _ruled_out(point: dict, limits: list[Fact], fixed: list[Fact]) -> bool:
    """Is the point shown to be negative, or to break one of the `limits` on the states?"""
    for limit in (*limits, *(Fact(x, ">=") for x in point)):
        value = limit.subs(point).value
        if value.is_number:
            if limit.true_at(point) is False and not limit.within_rounding(point):
                return True
            continue
        opposite = ">" if limit.relation == ">=" else ">="
        if attempt(partial(holds, -value, fixed, opposite), False):
            return True
    return False


def _doubts(searched: bool, loose: list[Fact]) -> list[str]:
    doubts = []
    if searched:
        doubts.append("Found by a numerical search, which may have missed an equilibrium.")
    if loose:
        doubts.append(
            f"Solutions do not keep to {stated(loose)}. Equilibria elsewhere are left out, "
            "and stability is judged in the whole space."
        )
    return doubts


def _left_out(model: Model, families: tuple[Equations, ...]) -> list[str]:
    if not families:
        return []
    shown = "; or ".join(map(_family, families))
    remedy = conservation.advice(model) or " Drop states that only count, or pick one with `where`."
    return [f"Equilibria that are not isolated are left out: {shown}.{remedy}"]


def _family(family: Equations) -> str:
    """Describe a family by its short formulas. The rest are in `Equilibria.families`."""
    short = {x: v for x, v in family.items() if v != x and sp.count_ops(v) <= 4}
    names = ", ".join(x.name for x in free(family))
    words = " and ".join(
        [*(f"${latex(x)} = {latex(v)}$" for x, v in short.items()), f"any {names}"]
    )
    if len(short) + len(free(family)) < len(family):
        words += " (see `families` for the rest)"
    return words


def _solve(
    rates: dict, facts: list[Fact], numeric: bool
) -> tuple[list[dict], tuple[Equations, ...], bool]:
    """Return the isolated solutions, the families, and whether they had to be searched for."""
    signed = {x: sp.Dummy(x.name, nonnegative=True) for x in rates}
    system = [e.xreplace(signed) for e in (*rates.values(), *(fact.value for fact in facts))]
    states, back = tuple(signed.values()), {dummy: x for x, dummy in signed.items()}
    remedy = "Give values, for the equilibria as numbers."
    try:
        found = within(lambda: solutions(system, states), "solve for the equilibria", "")
    except GaveUp as error:
        if not numeric:
            raise GaveUp(f"No closed form was found. {error} {remedy}") from None
        roots = _search(system, states)
        return [dict(zip(rates, map(sp.Rational, p), strict=True)) for p in roots], (), True
    points = [{back[x]: sp.S(v.xreplace(back)) for x, v in point.items()} for point in found]
    return [p for p in points if not free(p)], tuple(Equations(p) for p in points if free(p)), False


def _linearise(rates: dict, kept: list[Fact], point: dict) -> Equilibrium:
    states, n = tuple(rates), len(rates)
    at = np.array([float(sp.N(point[x], 30)) for x in states])
    state = Equations(zip(states, at.tolist(), strict=True))
    rows = [*rates.values(), *(f.value for f in kept)]
    entries = [slope(e, x, point) if e.has(*SWITCHES) else e.diff(x) for e in rows for x in states]
    if any(entry.has(sp.nan, sp.zoo) for entry in entries):
        return Equilibrium(state, np.full(n, np.nan))
    with np.errstate(all="ignore"):
        matrix, sizes = (
            np.array(numerical(states, tuple(map(f, entries)))(*at), dtype=float).reshape(-1, n)
            for f in (sp.S, magnitude)
        )
    if not np.isfinite(sizes).all():
        return Equilibrium(state, np.full(n, np.nan))
    units = matrix_balance(sizes[:n], permute=False, separate=True)[1][0]
    along = null_space(matrix[n:] * units) if kept else np.eye(n)

    def spectrum(J: np.ndarray) -> np.ndarray:
        found = np.linalg.eigvals(along.T @ (J * units / units[:, None]) @ along)
        return found[np.argsort(-found.real)]

    # Stability is decided only if a shake far larger than rounding hardly moves the eigenvalue.
    found, shakes = spectrum(matrix[:n]), np.random.default_rng(0).uniform(-1e-13, 1e-13, (6, n, n))
    if not len(found):
        return Equilibrium(state, found)
    moved = max(abs(spectrum(matrix[:n] + x * sizes[:n])[0].real - found[0].real) for x in shakes)
    clear = abs(found[0].real) > max(2 * moved, 1e-14 * np.abs(found).max())
    return Equilibrium(state, found, bool(found[0].real < 0) if clear else None)


def _split_by_rounding(a: Equilibrium, b: Equilibrium) -> bool:
    """At a threshold two equilibria are one, which rounding in the values may have parted."""
    x, y = (np.array(list(e.state.values())) for e in (a, b))
    return a.stable is None and b.stable is None and np.abs(x - y).max() <= 1e-11 * x.max()


def _search(system: list[sp.Expr], states: tuple[sp.Symbol, ...]) -> list[list[Any]]:
    """Run Newton's method from seeded starts of every size. Keep the regular roots."""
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
            value, slopes = both(x)
        if x.min() < 0 or not np.isfinite(slopes).all() or np.linalg.matrix_rank(slopes) < n:
            continue
        size = max(x.max(), 1e-6)
        settled = np.abs(value).max() <= 1e-9 * np.abs(slopes).max() * size
        if settled and np.abs(np.linalg.lstsq(slopes, value)[0]).max() <= 1e-9 * size:
            if not any(np.allclose(x, other, rtol=1e-6, atol=1e-9 * size) for other in points):
                points.append(x)
    return [list(point) for point in points]
