"""Points that settle a question: one where a claim fails, or where assumptions hold.

Points are drawn with a fixed seed, simple numbers first, and checked in exact arithmetic. One
point can refute a claim. No number of them proves it.
"""

from __future__ import annotations

import itertools
import operator
import random
from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cache, lru_cache, reduce
from typing import NamedTuple

import sympy as sp

from ..common.inputs import symbols_of
from ..common.rounding import magnitude

_RELATIONS = {">": operator.gt, ">=": operator.ge, "==": operator.eq}


class _NotRational(Exception):
    """An expression, or the point, holds more than ratios of whole numbers."""


def _fraction(e: sp.Expr, point: dict) -> Fraction:
    """Evaluate a rational function in Python's fractions, which are far quicker than SymPy's."""

    @cache
    def value(e: sp.Expr) -> Fraction:
        if e.is_Symbol and e in point and (e := sp.S(point[e])).free_symbols:
            raise _NotRational
        if e.is_Rational:
            return Fraction(e.p, e.q)
        if e.is_Add or e.is_Mul:
            return reduce(operator.add if e.is_Add else operator.mul, map(value, e.args))
        if e.is_Pow and e.exp.is_Integer:
            return value(e.base) ** int(e.exp)
        raise _NotRational

    return value(e)


class Fact(NamedTuple):
    """The statement `value > 0`, `value >= 0` or `value == 0`."""

    value: sp.Expr
    relation: str

    def subs(self, replacements: dict) -> Fact:
        return Fact(sp.S(self.value.xreplace(replacements)), self.relation)

    def true_at(self, point: dict) -> bool | None:
        """Evaluate exactly. None where the value is undefined, or too near 0 to tell."""
        with suppress(_NotRational, ZeroDivisionError):
            return _RELATIONS[self.relation](_fraction(self.value, point), 0)
        try:
            value = sp.sympify(self.value.xreplace(point))
        except (ValueError, TypeError):  # Min and Piecewise refuse a division by zero
            return None
        if not value.is_Rational:
            value = value.evalf(50, maxn=200)
            if not (value.is_Float and value.is_comparable and abs(value) > 1e-30):
                return None
        return bool(sp.Rel(value, 0, self.relation))

    def within_rounding(self, point: dict) -> bool:
        """Could rounding in the numbers that were typed account for the value at this point?"""
        value, size = (sp.N(e.xreplace(point), 30) for e in (self.value, magnitude(self.value)))
        return value != 0 and not (size.is_finite and abs(value) > 1e-9 * size)


def linear_forms(value: sp.Expr, *others: sp.Expr) -> Iterator[tuple[sp.Symbol, sp.Expr, sp.Expr]]:
    """Yield (x, a, b) for each symbol in which the value, or else one of `others`, is a x + b."""
    for x in symbols_of([value]):
        for form in (value, *others):
            a = form.diff(x)
            if a != 0 and not a.has(x) and form.is_polynomial(x):
                yield x, a, sp.S(form.xreplace({x: sp.S.Zero}))
                break


@lru_cache(maxsize=1024)
def _ways(fact: Fact) -> list[tuple[sp.Symbol, sp.Expr, sp.Expr]]:
    return list(linear_forms(fact.value, sp.numer(sp.together(fact.value))))


def _allowed(point: dict) -> bool:
    return all(
        getattr(v, "is_" + name) == holds
        for x, v in point.items()
        for name, holds in x.assumptions0.items()
    )


def _in_turn(facts: Sequence[Fact]) -> list[list[tuple[sp.Symbol, sp.Expr, sp.Expr]]]:
    """Return ways to solve the equations one after another, so that none undoes an earlier one."""
    left = [fact for fact in facts if fact.relation == "=="]
    for index, last in enumerate(left):
        others = left[:index] + left[index + 1 :]
        taken = symbols_of([fact.value for fact in others])
        if own := [way for way in _ways(last) if way[0] not in taken]:
            return [*_in_turn(others), own]
    return [ways for fact in left if (ways := _ways(fact))]


def _mend(point: dict, fact: Fact, rng: random.Random) -> None:
    """If an inequality fails, move one symbol in which it is linear to the right side of its edge."""
    if fact.true_at(point) is not False:
        return
    for x, a, b in rng.sample(_ways(fact), len(_ways(fact))):
        with suppress(_NotRational, ZeroDivisionError):
            slope = _fraction(a, point)
            edge = -_fraction(b, point) / slope
            if edge > 0:
                share = Fraction(rng.randint(1, 3), 4)
                point[x] = sp.Rational(edge / share if slope > 0 else edge * share)
                return


def _points(symbols: Sequence[sp.Symbol], facts: Sequence[Fact], attempts: range) -> Iterator[dict]:
    """Yield points, simple numbers first, that meet the facts where those are linear."""
    equations = _in_turn(facts)
    rng = random.Random(0)
    if not symbols:
        attempts = attempts[:1]
    for attempt in attempts:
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
        for fact in facts:
            if fact.relation != "==":
                _mend(point, fact, rng)
        for ways in equations:
            x, a, b = rng.choice(ways)
            point[x] = -sp.S(b.xreplace(point)) / a.xreplace(point)
        yield point


def _on_edges(symbols: Sequence[sp.Symbol], facts: Sequence[Fact], count: int) -> Iterator[dict]:
    """Yield points with some symbols at 0 and most facts only just true, where a strict claim fails."""
    rng = random.Random(0)
    edges = [ways for fact in facts if fact.relation != ">" and (ways := _ways(fact))]
    for _ in range(count):
        point = {
            x: sp.Integer(0 if x.is_zero is None and rng.random() < 0.4 else rng.randint(1, 9))
            for x in symbols
        }
        for fact in facts:
            if fact.relation != "==":
                _mend(point, fact, rng)
        for ways in edges:
            if rng.random() < 0.8:
                x, a, b = rng.choice([way for way in ways if way[1].is_number] or ways)
                point[x] = -sp.S(b.xreplace(point)) / a.xreplace(point)
        yield point


def counterexample(
    claim: Fact, facts: Sequence[Fact], attempts: range, rounded: bool = False
) -> dict | None:
    """Search for a point where the facts hold and the claim fails, by more than any rounding."""
    symbols = symbols_of([claim.value, *(fact.value for fact in facts)])
    edges = _on_edges(symbols, facts, 3 * len(attempts)) if claim.relation == ">" and facts else ()
    empty = {x: sp.S.Zero if x.is_zero is None else sp.S.One for x in symbols}
    for point in itertools.chain(_points(symbols, facts, attempts), [empty], edges):
        if (
            all(f.true_at(point) for f in facts)
            and claim.true_at(point) is False
            and _allowed(point)
        ):
            if not (rounded and claim.within_rounding(point)):
                return point
    return None


def example(facts: Sequence[Fact]) -> dict | None:
    """Search for a point where all the facts hold.

    Sampling finds a wide region at once. For a narrow one, each fact that fails is mended by
    solving it for one symbol, which can be slow.
    """
    rng, symbols = random.Random(0), symbols_of([fact.value for fact in facts])

    def holds(fact: Fact, point: dict) -> bool:
        found = fact.true_at(point)
        return found or (
            found is None and fact.relation != ">" and sp.expand(fact.subs(point).value) == 0
        )

    points = list(_points(symbols, facts, range(0, 300, 7)))
    for point in points:
        if all(fact.true_at(point) for fact in facts) and _allowed(point):
            return point
    for point in points:
        for _ in range(4 * len(facts)):
            failing = [fact for fact in facts if not holds(fact, point)]
            if not failing and _allowed(point):
                return point
            if not (failing and failing[0].value.free_symbols):
                break
            fact = failing[0]
            x = rng.choice(symbols_of([fact.value]))
            with suppress(NotImplementedError, ValueError, TypeError):
                line = fact.subs({y: v for y, v in point.items() if y != x}).value
                margin = sp.Rational(1, 10 ** rng.choice((1, 3, 6, 12)))
                top = sp.numer(sp.together(line))
                linear = [-b / a for _, a, b in linear_forms(top)]
                roots = (
                    r for r in linear or sp.solve(top, x, check=False, simplify=False) if r.is_real
                )
                near = (r + k * margin * (abs(r) or 1) for r in roots for k in (0, 1, -1))
                moved = (point | {x: v} for v in near if _allowed({x: v}))
                point = next((p for p in moved if holds(fact, p)), point)
    return None
