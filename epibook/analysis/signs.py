"""Decide the sign of an expression: prove it by algebra, or refute it with a point."""

from __future__ import annotations

import random
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from ..model import symbols_of


class Fact(NamedTuple):
    """The statement `value > 0`, `value >= 0` or `value == 0`."""

    value: sp.Expr
    relation: str

    def subs(self, replacements: dict) -> Fact:
        return Fact(self.value.xreplace(replacements), self.relation)

    def true_at(self, point: dict) -> bool | None:
        """Evaluate exactly. None where the value is undefined, or too near 0 to tell."""
        value = sp.sympify(self.value.xreplace(point))
        if not value.is_Rational:
            value = value.evalf(50, maxn=200)
            if not (value.is_Float and value.is_comparable and abs(value) > 1e-30):
                return None
        return bool(sp.Rel(value, 0, self.relation))


def exact(expression: Any) -> Any:
    """Replace each float by the decimal fraction that it was typed as."""
    return expression.xreplace({x: sp.Rational(f"{x:.15g}") for x in expression.atoms(sp.Float)})


def stand_ins(expressions: Sequence[sp.Expr]) -> dict[sp.Expr, sp.Symbol]:
    """Return a real symbol for each complex one, and each undetermined function or derivative."""
    kinds = (sp.Symbol, AppliedUndef, sp.Derivative, sp.Subs)
    atoms = {atom for e in expressions for atom in e.atoms(*kinds)}
    signs = ("positive", "nonnegative", "negative", "nonpositive")
    return {
        atom: sp.Dummy(real=True, **{s: True for s in signs if getattr(atom, "is_" + s)})
        for atom in sorted(atoms, key=sp.default_sort_key)
        if not (atom.is_Symbol and atom.is_real)
    }


def is_zero(e: sp.Expr) -> bool:
    """Is the expression identically zero? False means only that no proof was found."""
    top = sp.numer(sp.together(e))
    with suppress(ValueError):  # raised unless it is a polynomial over the rationals
        return sp.ring([*top.free_symbols, sp.Dummy()], sp.QQ)[0](top) == 0
    if sp.expand(top) == 0:
        return True
    tidy = e.replace(
        lambda x: isinstance(x, sp.Min | sp.Max), lambda x: x.func(*map(sp.factor, x.args))
    )
    return not e.is_rational_function() and sp.simplify(tidy) == 0


@lru_cache(maxsize=4096)
def evidently(e: sp.Expr, strict: bool) -> bool:
    """Is `e` non-negative, or positive, wherever it is defined, by its symbols' signs alone?"""
    if e.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
        return False
    if e.is_positive if strict else e.is_nonnegative:
        return True
    if e.is_Atom or e.is_negative:
        return False
    if e.is_Pow and e.exp.is_negative:
        return evidently(1 / e, False)
    if isinstance(e, sp.Piecewise):
        return all(evidently(value, strict) for value, _ in e.args)
    if isinstance(e, sp.Min | sp.Max):
        return (all if isinstance(e, sp.Min) else any)(evidently(x, strict) for x in e.args)
    if e.is_Mul:
        sign = 1
        for factor in e.args:
            if not evidently(factor, strict):
                odd = factor.is_Pow and factor.exp.is_odd
                base, needed = (factor.base, strict and factor.exp > 0) if odd else (factor, strict)
                if odd and evidently(base, bool(needed)):
                    continue
                if not (base.is_negative or (base.is_Add and evidently(-base, bool(needed)))):
                    if needed or not base.is_nonpositive:
                        return False
                sign = -sign
        return sign > 0
    if not e.is_Add:
        return False
    if _sum_of(e.args, strict):
        return True
    if counterexample(Fact(e, ">" if strict else ">="), [], range(17, 25)) is not None:
        return False  # far cheaper than failing to prove it
    top, bottom = sp.fraction(sp.together(e))
    if not evidently(bottom, False):
        top, bottom = -top, sp.factor(-bottom)
    if not evidently(bottom, False):
        return False
    top = sp.expand(top)
    if not top.is_Add:
        return evidently(top, strict)
    if _sum_of(top.args, strict):
        return True
    factors = sp.Mul.make_args(factored := sp.factor(top))
    if sum(not x.is_number for x in factors) > 1 or any(x.is_Pow for x in factors):
        if evidently(factored, strict):
            return True
    return any(_by_powers(top, x, strict) for x in symbols_of([top]))


def _sum_of(terms: Sequence[sp.Expr], strict: bool) -> bool:
    return all(evidently(term, False) for term in terms) and (
        not strict or any(evidently(term, True) for term in terms)
    )


def _by_powers(e: sp.Expr, x: sp.Symbol, strict: bool) -> bool:
    """Treat `e` as a polynomial in `x`: are its terms all non-negative, or has it no root?"""
    if not e.is_polynomial(x):
        return False
    c = sp.Poly(e, x).all_coeffs()[::-1]
    if _sum_of([a * x**k for k, a in enumerate(c) if a != 0], strict):
        return True
    if len(c) != 3 or not evidently(c[2], strict) or not evidently(c[0], strict):
        return False
    return evidently(sp.expand(4 * c[0] * c[2] - c[1] ** 2), strict)


def _linear(fact: Fact) -> Iterator[tuple[sp.Symbol, sp.Expr, sp.Expr]]:
    """Yield each way to write the fact's value, times something positive, as a x + b."""
    top, bottom = sp.fraction(sp.together(fact.value))
    forms = [fact.value] + ([top] if fact.relation == "==" or evidently(bottom, False) else [])
    for x in symbols_of([fact.value]):
        for form in forms:
            a = form.diff(x)
            if a != 0 and not a.has(x) and form.is_polynomial(x):
                yield x, a, form.xreplace({x: sp.S.Zero})
                break


def follows(claim: Fact, facts: Sequence[Fact]) -> bool:
    """Try to prove a claim. Each fact is used up by a substitution that makes it automatic."""
    if claim.relation == "==":
        if is_zero(claim.value):
            return True
    elif evidently(claim.value, claim.relation == ">"):
        return True
    if not facts or counterexample(claim, facts, range(17, 29)) is not None:
        return False
    fact, *rest = facts
    if fact.value.is_negative or (fact.value == 0 and fact.relation == ">"):
        return True  # this case does not arise
    slack = sp.Dummy(positive=True) if fact.relation == ">" else sp.Dummy(nonnegative=True)
    for x, a, b in _linear(fact):
        falling = evidently(sp.expand(-a), True)
        if not (falling or evidently(a, True)):
            continue
        options = [[((0 if fact.relation == "==" else slack) - b) / a]]
        if falling and x.is_nonnegative and fact.relation != "==" and evidently(b, False):
            # 0 <= x <= bound: x is bound / (1 + slack), or else 0.
            options.insert(0, [-b / a / (1 + slack)] + ([] if x.is_positive else [sp.S.Zero]))
        for cases in options:
            if all(follows(claim.subs({x: v}), [f.subs({x: v}) for f in rest]) for v in cases):
                return True
    return bool(rest) and follows(claim, rest)


def counterexample(claim: Fact, facts: Sequence[Fact], attempts: range) -> dict | None:
    """Search, simple numbers first, for a point where the facts hold and the claim fails."""
    symbols = symbols_of([claim.value, *(fact.value for fact in facts)])
    equations = [list(_linear(fact)) for fact in facts if fact.relation == "=="]
    rng = random.Random(0)
    for attempt in attempts if symbols else attempts[:1]:
        point = {}
        for x in symbols:
            size = sp.Integer(rng.randint(1, 3 if attempt < 40 else 9) if attempt else 1)
            if attempt >= 20 and not x.is_integer:
                size *= sp.Rational(10) ** rng.randint(-1 - attempt // 100, attempt // 75)
            if attempt >= 40 and not (x.is_positive or x.is_negative) and rng.random() < 0.1:
                size = sp.S.Zero
            flip = x.is_nonpositive or (
                attempt > 10 and not x.is_nonnegative and rng.random() < 0.5
            )
            point[x] = -size if flip else size
        for ways in filter(None, equations):
            x, a, b = rng.choice(ways)
            point[x] = -b.xreplace(point) / a.xreplace(point)
        allowed = (
            all(getattr(v, "is_" + name) == holds for name, holds in x.assumptions0.items())
            for x, v in point.items()
        )
        if claim.true_at(point) is False and all(allowed) and all(f.true_at(point) for f in facts):
            return point
    return None
