"""Conserved totals, which turn each equilibrium into a family until their size is fixed.

If N' = 0, every value of N has its own equilibria, and the Jacobian has a zero eigenvalue. Given
N = c, a proof replaces one state by c less the others. The numerical methods keep every state,
and add -(N - c) to the rate of one, which changes no solution with N = c.

If instead N' = m (c - N) with m > 0, then N tends to c. So does a class that only empties, with
c = 0. The limit system has c for N. It has the model's equilibria, and by Markus's theorem the
model's solutions tend to a stable equilibrium that attracts their limit points in that system.

Source: Thieme (1992), Journal of Mathematical Biology 30, 755-763, which states Markus's results.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import sympy as sp

from ..common.deadline import attempt
from ..model import Model, rewritten
from .populations import growth, poles, populations
from .prover import equations, holds
from .regions import Question, question
from .signs import is_zero
from .witnesses import Fact


def advice(model: Model) -> str:
    """Return a sentence on how to fix the totals that never change, or "" if none is found."""

    def constant() -> list[str]:
        # A state that is never left, as in an outbreak without births, leaves a family anyway.
        groups = [g for g in populations(model) if len(g) > 1]
        groups = [g for g in groups if all(model.rates[x].has(x) for x in g)]
        return [" + ".join(map(str, g)) for g in groups if is_zero(model.derivative(sum(g)))]

    fixes = ", ".join(f"Eq({total}, size)" for total in attempt(constant, [], seconds=2))
    return f" To fix a conserved total, pass where=[{fixes}]." if fixes else ""


def kept(rates: dict, facts: list[Fact]) -> tuple[list[Fact], list[Fact]]:
    """Return the equations within which stability is judged, and those that solutions leave.

    An equation such as I = 0 is neither: it is kept, but the question is whether it is left.
    """
    inside, loose = [], []
    for fact in facts:
        change = sp.Add(*(fact.value.diff(x) * rate for x, rate in rates.items()))
        signed = {x: sp.Dummy(nonnegative=True) for x in rates}
        if not (is_zero(change) or attempt(partial(holds, change, facts, "=="), False)):
            loose.append(fact)
        elif not any(holds(side * fact.subs(signed).value, []) for side in (1, -1)):
            inside.append(fact)
    return inside, loose


def _spare(model: Model, facts: list[Fact]) -> dict[sp.Symbol, sp.Expr]:
    """For each total that solutions keep, pick a healthy state. Map it to its excess over the total."""
    found = {}
    for fact in kept(model.rates, facts)[0]:
        others = sp.Tuple(*(other.value for other in facts if other != fact))
        healthy = [
            x for x in model.states
            if fact.value.has(x) and not others.has(x) and x not in model.infected
        ]  # fmt: skip
        if healthy and not any(fact.value.diff(x).has(*model.states) for x in model.states):
            found[healthy[-1]] = sp.expand(fact.value / fact.value.diff(healthy[-1]))
    return found


def pinned(model: Model, where: Any) -> Model:
    """Return a model with the same solutions where the totals are right, and no equilibria elsewhere.

    One healthy state's rate gains a term that makes any excess decay. That replaces the zero
    eigenvalue of each total by -1, and leaves the other eigenvalues, F and V as they were.
    """
    if not equations(where):
        return model
    model, _, _, floats = question(model, (), where)
    facts = list(dict.fromkeys(equations(where, floats)))
    spare = _spare(model, facts)
    if len(spare) < len(facts):
        raise ValueError(
            "Each equation in where must fix a total that solutions keep, with a healthy state of "
            "its own. Check that no one is born into it, or lost from it, on balance."
            + advice(model)
        )
    pulls = {x: excess + sp.factor(model.derivative(excess)) for x, excess in spare.items()}
    rates = {x: rate - pulls.get(x, 0) for x, rate in model.rates.items()}
    return Model(rates, model.infected, model.new_infections)


def eliminated(asked: Question) -> tuple[Question, dict[sp.Symbol, sp.Expr]]:
    """Use each assumed total to remove a state, as a proof by hand would. Return those states too."""
    model = asked.model
    spare = _spare(model, [fact for fact in asked.moving if fact.relation == "=="])
    gone = {x: x - excess for x, excess in spare.items()}
    if not gone:
        return asked, {}
    facts = [fact.subs(gone) for fact in asked.moving] + [Fact(e, ">=") for e in gone.values()]
    moving = [fact for fact in facts if not is_zero(fact.value)]
    return asked._replace(model=rewritten(model, gone, gone), moving=moving), gone


def _settles_at(model: Model, group: Sequence[sp.Symbol], facts: list[Fact]) -> sp.Expr | None:
    """Return c, if the group's total obeys N' = m (c - N) with m and c positive."""
    rate = sp.cancel(growth(model, group))
    loss = sp.factor(-rate.diff(group[0]))
    if loss.has(*model.states) or not holds(loss, facts, ">"):
        return None
    size = sp.factor(rate / loss + sum(group))
    return size if not size.has(*model.states) and holds(size, facts, ">") else None


def _emptying(model: Model, facts: list[Fact]) -> Iterator[tuple[sp.Symbol, Model]]:
    """Yield each class that nobody enters and that decays, with the model that is left without it."""
    for x, rate in model.rates.items():
        if rate.xreplace({x: sp.S.Zero}) != 0 or (loss := sp.cancel(-rate / x)).has(x):
            continue
        least = loss.xreplace(dict.fromkeys(model.states, sp.S.Zero))
        left = {y: e.xreplace({x: sp.S.Zero}) for y, e in model.new_infections.items() if y != x}
        if any(left.values()) and holds(least, facts, ">") and holds(loss - least, facts):
            yield x, rewritten(model, {x: sp.S.Zero}, [x])


def limiting(model: Model, facts: list[Fact]) -> tuple[Model, dict[sp.Expr, sp.Expr]]:
    """Replace each total that is divided by, and that has a limit, by that limit. Return those too.

    A class that only empties is replaced by 0.
    """
    limits = {}
    while found := next(_emptying(model, facts), None):
        model, limits[found[0]] = found[1], sp.S.Zero
    for group in populations(model):
        rates = sp.Tuple(*model.rates.values(), *model.new_infections.values())
        divided = any(set(group) <= x.free_symbols for x in poles(rates, model.states))
        if not divided or (size := _settles_at(model, group, facts)) is None:
            continue
        sums = {e for x in rates.atoms(sp.Mul, sp.Pow) for e in x.args if e.is_Add}
        shorter = {}
        for e in sums:
            if set(group) <= e.free_symbols and not e.diff(group[0]).has(*model.states):
                new = sp.expand(e.xreplace({group[0]: size - sum(group[1:])}))
                if not set(group[1:]) <= new.free_symbols:
                    shorter[e] = new
        limit = rewritten(model, shorter)
        if shorter and _settles_at(limit, group, facts) == size:
            model, limits[sp.Add(*group)] = limit, size
    return model, limits
