"""The basic reproduction number: the spectral radius of the next-generation matrix K = F V^-1.

K is not negative, so by Perron and Frobenius its spectral radius is an eigenvalue, the largest
of those of its irreducible blocks. R0 > 1 exactly when infection grows at first.

If all cases make new ones in the same proportions u, then F = u v' has rank one, and R0 = v' V^-1 u.

Source: Diekmann, Heesterbeek and Roberts (2010), "The construction of next-generation matrices
for compartmental epidemic models", doi:10.1098/rsif.2009.0386.
"""

from functools import reduce
from typing import Any

import numpy as np
import sympy as sp
from scipy.linalg import matrix_balance

from ..common.arguments import checked
from ..common.deadline import GaveUp, within
from ..common.inputs import Values, require_explicit
from ..common.printing import upright
from ..common.rounding import exact
from ..model import Model
from ..proofs.signs import evidently, is_zero
from .matrices import characteristic
from .next_generation import next_generation

_NUMBERS = "Pass values= for R0 as a number."


@checked
def r0(
    model: Model,
    at: Values | None = None,
    *,
    values: Values | None = None,
    frozen: bool = False,
    assume: Any = (),
    where: Any = (),
    invader: Any = None,
) -> Any:
    """Return the basic reproduction number: the spectral radius of F V^-1.

    It is a SymPy expression, or a float if `values` is given (which large models need). `at`
    gives states of the disease-free equilibrium, where that is not unique and R0 depends on
    the choice. A state that is not at rest is refused, unless `frozen=True` asks for the
    reproduction number at that instant. `where=[sympy.Eq(S + I + R, 1)]` fixes a conserved total.

    A model that breaks one of van den Driessche and Watmough's conditions is refused, with the
    state that does so. If infection could grow with no new infections for only some values, a
    warning gives the condition under which the formula holds; `assume` can state it. The same
    goes for a population, such as a vector's, that survives for only some values.

    `invader` lists the infected states of one strain, and asks for its invasion number: its
    reproduction number at an equilibrium of the other strains, which `at` gives.

    >>> r0(sir, at={S: 1, R: 0})
    beta/gamma
    """
    F, V = next_generation(
        model, at, values=values, frozen=frozen, assume=assume, where=where, invader=invader
    )
    if values is None:
        return upright(within(lambda: radius(F, V), "find R0 in closed form", _NUMBERS))
    require_explicit([F, V])
    f, v = np.array(F, dtype=float), np.array(V, dtype=float)
    units = matrix_balance(f + np.abs(v), permute=False, separate=True)[1][0]  # people, or bacteria
    f, v = (matrix * units / units[:, None] for matrix in (f, v))
    return float(np.abs(np.linalg.eigvals(np.linalg.solve(v, f))).max())


def _hidden(V: sp.Matrix) -> tuple[sp.Matrix, dict]:
    """Give each total exit rate a letter, so that it stays whole. Return what the letters mean."""
    names = {e: sp.Dummy() for e in V.diagonal() if e.is_Add}
    return V.applyfunc(lambda e: names.get(e, e)), {letter: e for e, letter in names.items()}


def generations(
    F: sp.Matrix, V: sp.Matrix, columns: list[int] | None = None
) -> tuple[list[int], sp.Matrix]:
    """Return the states that receive new infections, and their rows of F V^-1; the rest are zero."""
    rows, every = [i for i in range(F.rows) if any(F[i, :])], list(range(F.rows))
    general, back = _hidden(V)
    times = general.LUsolve(sp.eye(F.rows).extract(every, columns or rows))

    def entry(i: int, j: int) -> sp.Expr:
        return _added([sp.factor(F[rows[i], k] * times[k, j]) for k in every]).xreplace(back)

    return rows, sp.Matrix(len(rows), times.cols, entry)


def _added(routes: list[sp.Expr]) -> sp.Expr:
    """Add routes of infection over one denominator, unless they are much shorter apart."""
    whole, apart = sp.factor(sp.Add(*routes)), sp.Add(*map(upright, routes))
    return apart if 1.5 * sp.count_ops(apart) < sp.count_ops(whole) else whole


def rank_one(F: sp.Matrix) -> tuple[sp.Matrix, sp.Matrix] | None:
    """Return the columns u and v with F = u v', if there are any."""
    i, j = min(F.todok())
    v = F[i, :].T.applyfunc(sp.factor)
    shared = reduce(sp.gcd, map(sp.numer, v)) / reduce(sp.gcd, (sp.denom(e) for e in v if e != 0))
    v = (v / shared).applyfunc(sp.factor)
    u = (F[:, j] / v[j]).applyfunc(sp.factor)
    return (u, v) if all(is_zero(e) for e in F - u * v.T) else None


def _by_routes(u: sp.Matrix, v: sp.Matrix, V: sp.Matrix) -> sp.Expr:
    """Return v' V^-1 u, as a sum over the states in which a new case can begin."""
    general, back = _hidden(V)
    starts = [i for i, share in enumerate(u) if share != 0]
    times = general.LUsolve(sp.eye(V.rows)[:, starts])
    caused = [
        _added([sp.factor(a * b) for a, b in zip(v, times[:, k], strict=True)])
        for k in range(len(starts))
    ]
    routes = [upright(u[i] * e.xreplace(back)) for i, e in zip(starts, caused, strict=True)]
    return sp.factor_terms(sp.Add(*routes), clear=False) if len(routes) > 1 else routes[0]


def cycles(F: sp.Matrix, V: sp.Matrix) -> list[list[int]]:
    """Return each set of infected states within which a case can lead to a new one."""
    links = sp.Matrix(F.rows, F.rows, lambda i, j: int(F[i, j] != 0 or V[i, j] != 0))
    blocks = links.strongly_connected_components()
    return [sorted(block) for block in blocks if F.extract(block, block).todok()]


def radius(F: sp.Matrix, V: sp.Matrix) -> sp.Expr:
    """Return the spectral radius of F V^-1, as a formula."""
    radii = []
    for block in cycles(F, V):
        f, v = F.extract(block, block), V.extract(block, block)
        if pair := rank_one(f):
            radii.append(_by_routes(*pair, v))
        else:
            K = generations(f, v)[1]
            radii += [_perron(K.extract(part, part)) for part in K.strongly_connected_components()]
    return sp.Max(*([radius for radius in radii if radius != 0] or [0]))


def _least_degree(K: sp.Matrix) -> int:
    """Count the terms of the characteristic polynomial, after the first, at one rational point."""
    symbols = sorted(K.free_symbols, key=sp.default_sort_key)
    point = exact(K).xreplace({x: sp.Rational(1, sp.prime(i + 1)) for i, x in enumerate(symbols)})
    if not all(entry.is_Rational for entry in point):
        return 0
    return sum(c != 0 for c in point.to_DM().charpoly()[1:])


def _perron(K: sp.Matrix) -> sp.Expr:
    """Return the largest eigenvalue of an irreducible non-negative matrix."""
    if K.rows == 1:
        return K[0, 0]
    common = next(entry for entry in K if entry != 0)
    if not (shape := (K / common).applyfunc(sp.cancel)).free_symbols and K.rows > 2:
        return common * sp.Float(np.abs(np.linalg.eigvals(np.array(shape, dtype=float))).max())
    if K.rows > 4 and (degree := _least_degree(K)) > 2:
        raise GaveUp(f"R0 is a root of a polynomial of degree {degree} or more. {_NUMBERS}")
    c = [sp.factor(coefficient) for coefficient in characteristic(K).all_coeffs()]
    powers = [k for k in range(1, len(c)) if c[k] != 0]
    if len(powers) == 1:  # one cycle, as from host to vector and back
        return sp.Pow(-c[powers[0]], sp.Rational(1, powers[0]), evaluate=powers == [1])
    if len(powers) == 2 and powers[1] == 2 * powers[0]:
        b, d = -c[powers[0]], -c[powers[1]]
        gap = b**2 + 4 * d
        if K.rows == 2 and not evidently(d, False):
            gap = (K[0, 0] - K[1, 1]) ** 2 + 4 * K[0, 1] * K[1, 0]
        return sp.root((b + sp.sqrt(gap)) / 2, powers[0])
    raise GaveUp(f"R0 is a root of a polynomial of degree {powers[-1]}. {_NUMBERS}")
