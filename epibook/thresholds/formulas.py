"""A bifurcation's threshold and coefficients as formulas; `centre_manifold` has the mathematics.

At R0 = 1 the matrix F - V is singular. No entry off its diagonal is negative, so by Perron and
Frobenius a null vector that is positive shows that zero is simple, and the largest eigenvalue.
"""

from contextlib import suppress
from typing import Any, NamedTuple

import sympy as sp

from ..common.deadline import GaveUp, within
from ..common.printing import Equations, latex, upright
from ..proofs.limits import jacobian, put
from ..proofs.prover import holds, possible
from ..proofs.witnesses import Fact
from .notation import Letters, at_rest, unused
from .reproduction import cycles
from .threshold import Steps, Threshold, Unproved, healthy_block, require_smooth_at_rest


class Formulas(NamedTuple):
    """The bifurcation is backward where `condition` holds."""

    critical: sp.Expr
    a: sp.Expr
    b: sp.Expr
    direction: str
    condition: Any
    steps: tuple


def _critical(on: Threshold, p: sp.Symbol, block: list[int]) -> sp.Expr:
    """Return the one positive value of `p` at which a block of F - V is singular."""
    M = (on.V - on.F).extract(block, block)
    whole = {e: sp.Dummy() for e in M if e != 0}
    det = M.applyfunc(lambda e: whole.get(e, e)).det("berkowitz")
    det = det.xreplace({letter: e for e, letter in whole.items()})
    constant = {e: sp.Dummy() for e in det.atoms(sp.Add) if not e.has(p)}
    top = sp.numer(sp.together(det.xreplace(constant)))
    if not top.has(p):
        raise ValueError(f"R0 does not depend on {p}. Choose another parameter.")
    if not top.is_polynomial(p) or sp.degree(top := sp.factor_terms(top), p) > 4:
        raise GaveUp(f"R0 = 1 cannot be solved for {p}. Choose another parameter, or pass values.")
    back = {letter: e for e, letter in constant.items()}
    found = sp.roots(top, p, cubics=False, quartics=False)
    forms = ((sp.factor(r).xreplace(back), sp.factor(r.xreplace(back))) for r in found)
    roots = [upright(min(pair, key=sp.count_ops)) for pair in forms]
    roots = [r for r in roots if not holds(-r, on.facts)]
    if not roots:
        raise ValueError(f"R0 is 1 for no positive value of {p}. Choose another parameter.")
    if len(roots) > 1:
        raise GaveUp(
            f"R0 may be 1 for several values of {p}. Choose another parameter, or pass values."
        )
    return roots[0]


def _solved(A: sp.Matrix, b: sp.Matrix) -> sp.Matrix:
    if not A.rows:
        return b
    system = A.row_join(b).to_DM().to_field()
    return system[:, :-1].lu_solve(system[:, -1]).to_Matrix().applyfunc(sp.factor)


def _null(M: sp.Matrix, j: int) -> sp.Matrix:
    """Return the null vector whose entry `j` is 1. Row `j` follows from the others, and is left out."""
    others = [i for i in range(M.rows) if i != j]
    found = _solved(-M.extract(others, others), M.extract(others, [j]))
    return sp.Matrix([*found[:j], 1, *found[j:]])


def _second_derivative(rate: sp.Expr, rest: dict, w: dict) -> sp.Expr:
    """Return a rate's second derivative at `rest`, in the direction `w`."""
    t = sp.Dummy(positive=True)
    along = rate.xreplace({x: rest[x] + t * w[x] for x in w})
    return sp.factor(put(along.diff(t, 2), {t: sp.S.Zero}))


def _direction(a: sp.Expr, facts: list[Fact]) -> tuple[str, Any]:
    """Return the direction, and the condition for a backward one, without factors of known sign."""
    if a == 0:
        return "undecided", sp.false
    sign, doubtful = 1, []
    for base, power in (f.as_base_exp() for f in sp.Mul.make_args(sp.factor(a))):
        if holds(-base, facts, ">"):
            sign *= (-1) ** power
        elif not holds(base, facts, ">"):
            doubtful.append(base ** abs(power))
    if not doubtful:
        return ("backward", sp.true) if sign > 0 else ("forward", sp.false)
    parts = sp.Add.make_args(sp.expand_mul(sign * sp.Mul(*doubtful), deep=False))
    less = sp.Add(*(-e for e in parts if e.could_extract_minus_sign()))
    sides = (upright(sp.factor(e)) for e in (sp.Add(*parts) + less, less))
    return "undecided", sp.Gt(*sides, evaluate=False)


def _named(stem: str, values: dict) -> dict:
    """Return a letter for each value that is not a number."""
    return {
        x: e if e.is_number else sp.Symbol(f"{stem}_{{{latex(x)}}}", real=True)
        for x, e in values.items()
    }


def formulas(on: Threshold, p: sp.Symbol) -> Formulas:
    """Return the threshold in `p`, and the coefficients there, scaled as in `centre_manifold`."""
    model, ill = on.model, on.model.infected
    require_smooth_at_rest(on)
    J, _ = healthy_block(on)
    if len(blocks := cycles(on.F, on.V)) != 1:
        raise Unproved("Zero must be a simple eigenvalue, so take one strain at a time.")
    critical = _critical(on, p, blocks[0])
    there = {p: critical}
    facts = [Fact(critical, ">"), *(fact.subs(there) for fact in on.facts)]
    if not possible(facts):
        raise ValueError(f"R0 is 1 for no positive value of {p} that assume allows.")

    def at_threshold(e: sp.Expr) -> sp.Expr:
        return sp.factor(e.xreplace(there))

    M = on.F - on.V
    j = next(i for i in blocks[0] if any(on.F[i, :]))
    right, left = _null(M, j), _null(M.T, j)
    if not all(holds(at_threshold(right[i]), facts, ">") for i in blocks[0]):
        raise Unproved("The null vector was not shown to be positive.")
    feeds = jacobian([model.rates[y] for y in on.healthy], ill, on.rest)
    w = dict(zip((*ill, *on.healthy), (*right, *_solved(-J, feeds * right)), strict=True))
    v = dict(zip(ill, left, strict=True))

    # As on paper, a is first written in the entries of v and w.
    stems = unused(model, "v", "u"), unused(model, "w", "z")
    V, W = (_named(stem, x) for stem, x in zip(stems, (v, w), strict=True))
    rest = at_rest(on.rest)
    entries = {V[x]: v[x] for x in v} | {W[x]: w[x] for x in w}
    entries |= {rest[x]: on.rest[x] for x in rest}
    entries = {name: e for name, e in entries.items() if name != e}
    short = sp.Add(*(V[x] * _second_derivative(model.rates[x], rest, W) for x in ill))
    if short.has(sp.nan, sp.zoo, sp.oo):
        raise Unproved("The rates have no second derivatives at the threshold.")
    a = at_threshold(short.xreplace(entries))
    b = at_threshold((left.T * M.diff(p) * right)[0])
    direction, condition = "undecided", sp.Gt(a, 0, evaluate=False)
    with suppress(GaveUp):
        direction, condition = within(lambda: _direction(a, facts), "", "")
    size, product = at_threshold(sum(right)), at_threshold(left.dot(right))
    shown = {name: e for name, e in entries.items() if short.has(name)}
    taken = {"a", "b"} & {x.name for x in (*model.states, *model.parameters)}
    names = [r"\tilde a", r"\tilde b"] if taken else ["a", "b"]
    steps: Steps = [
        ("Threshold", Equations({f"{{{latex(p)}}}_c": critical})),
        ("Null vectors", f"There, scale them so that ${stems[0]}_{{{latex(ill[j])}}} = "
            f"{stems[1]}_{{{latex(ill[j])}}} = 1$. "
            f"Another scale changes the sizes of ${names[0]}$ and ${names[1]}$, and not their signs."),
        ("", Equations(shown) if shown else ""),
        ("Coefficients", Equations(zip(names, (short, b), strict=True))),
    ]  # fmt: skip
    scaled = upright(a / size / product), upright(b / product)
    return Formulas(critical, *scaled, direction, condition, tuple(Letters(model).defined(steps)))
