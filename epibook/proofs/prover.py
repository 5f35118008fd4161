"""Decide a claim e > 0, e >= 0 or e = 0, given assumptions of the same kinds.

Two searches take turns. `witnesses` looks for a point that refutes the claim, and `signs` for
algebra that proves it. A proof counts only if some point meets the assumptions, since anything
follows from a contradiction.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from ..common.arguments import checked
from ..common.deadline import GaveUp, attempt, within
from ..common.inputs import listed, symbols_of
from ..common.rounding import has_dust, readings
from .check import UNDECIDED, Check, latex_list
from .signs import evidently, follows, plainer, stand_ins
from .witnesses import Fact, counterexample, example


def reading(*parts: Any) -> dict:
    """Return one reading for the floats in several expressions, relations and lists of them."""
    items = [x for part in parts for x in listed(part)]
    return readings(*(x for x in items if isinstance(x, sp.Basic | sp.MatrixBase)))


def as_facts(relations: Any, argument: str, floats: dict | None = None) -> list[Fact]:
    """Read one relation or a list of them. The floats are made exact before anything is subtracted."""
    facts, floats = [], reading(relations) if floats is None else floats
    for r in listed(relations):
        if isinstance(r, sp.Eq):
            facts.append(Fact(r.lhs.xreplace(floats) - r.rhs.xreplace(floats), "=="))
        elif isinstance(r, sp.Lt | sp.Le | sp.Gt | sp.Ge):
            gap = r.gts.xreplace(floats) - r.lts.xreplace(floats)
            facts.append(Fact(gap, ">=" if "=" in r.rel_op else ">"))
        elif r is not sp.true:
            raise ValueError(
                f"{argument} takes SymPy inequalities and sympy.Eq (never ==), not {r}. "
                "SymPy turns a relation that contradicts its symbols' signs into False."
            )
    return facts


def equations(where: Any, floats: dict | None = None) -> list[Fact]:
    """Read the argument `where`, which may hold only equations."""
    facts = as_facts(where, "where", floats)
    if any(fact.relation != "==" for fact in facts):
        raise ValueError(
            "where takes equations, such as sympy.Eq(S + I, 1). Put inequalities in assume."
        )
    return facts


def assumed(assume: Any, where: Any) -> list[Any]:
    """Return both arguments as one list. To a proof, a fixed total is one more assumption."""
    equations(where)
    return [*listed(assume), *listed(where)]


def decide(
    claims: Iterable[tuple[Fact, Sequence[Fact]]], floats: Collection = ()
) -> tuple[str, int, dict | None]:
    """Judge claims, each under its own facts. Return the status, the culprit and a witness.

    A claim that fails by no more than the rounding of the `floats` that were typed is not refuted.
    """
    outcome: tuple[str, int, dict | None] = ("proved", -1, None)

    def judge() -> None:
        nonlocal outcome
        for index, (claim, facts) in enumerate(claims):
            before, outcome = outcome, ("undecided", index, None)
            status, witness = _decide(claim, facts, bool(floats))
            if status == "refuted" and not has_dust(claim.value, floats):
                outcome = status, index, witness
                return
            if status == "proved":
                outcome = before

    try:
        within(judge, "decide", "")
    except GaveUp:
        return "undecided", max(outcome[1], 0), None
    return outcome


def holds(value: sp.Expr, facts: Sequence[Fact], relation: str = ">=") -> bool:
    """Is the sign proved? This is for searches, so it spends nothing on a witness."""
    if sp.S(value).has(sp.nan, sp.zoo):
        return False
    if getattr(
        sp.S(value), {">=": "is_nonnegative", ">": "is_positive", "==": "is_zero"}[relation]
    ):
        return True
    _, (claim, *known) = _plain([Fact(sp.S(value), relation), *facts])
    if counterexample(claim, known, range(20)) is not None:
        return False
    return follows(claim, []) or _follows_from(claim, known)


def possible(facts: Sequence[Fact]) -> bool:
    """Were values found that meet all the facts? Anything would follow from a contradiction."""
    return not facts or attempt(lambda: example(_spelt_out(_plain(facts)[1])), None) is not None


def _spelt_out(facts: Sequence[Fact]) -> list[Fact]:
    """Put before the facts the plainer ones that they imply, which are quicker to test and to solve."""
    return list(dict.fromkeys([*(part for fact in facts for part in plainer(fact)), *facts]))


def _plain(facts: Sequence[Fact]) -> tuple[dict, list[Fact]]:
    """Return the facts in real symbols and exact numbers, and the symbols that stand in."""
    floats = readings(*(fact.value for fact in facts))
    values = [
        fact.value.xreplace(floats).replace(
            lambda x: isinstance(x, sp.Derivative | sp.Subs), lambda x: x.doit()
        )
        for fact in facts
    ]
    symbols_of(values)
    names = stand_ins(values)
    return names, [
        Fact(sp.S(v.xreplace(names)), f.relation) for v, f in zip(values, facts, strict=True)
    ]


def _relevant(claim: Fact, facts: Sequence[Fact]) -> list[Fact]:
    """Return the facts, made plainer, that share a symbol with the claim or with each other."""
    facts, reached = [f for fact in facts for f in plainer(fact)], set(claim.value.free_symbols)
    for _ in facts:
        reached = reached.union(
            *(f.value.free_symbols for f in facts if f.value.free_symbols & reached)
        )
    return [f for f in facts if f.value.free_symbols & reached or not reached or f.value.is_number]


def _follows_from(claim: Fact, facts: Sequence[Fact]) -> bool:
    """Try the facts that bear on a claim, with each sine or cosine as any number from -1 to 1."""
    waves = {x: sp.Dummy(real=True) for x in claim.value.atoms(sp.sin, sp.cos)}
    ranges = [Fact(1 + side * w, ">=") for w in waves.values() for side in (1, -1)]
    claim, known = claim.subs(waves), [*ranges, *(fact.subs(waves) for fact in facts)]
    return bool(known) and follows(claim, _relevant(claim, known))


def _decide(claim: Fact, facts: Sequence[Fact], rounded: bool) -> tuple[str, dict | None]:
    if claim.value.has(sp.nan):
        return "undecided", None
    names, (claim, *known) = _plain([claim, *facts])
    if (
        claim.relation != "=="
        and claim.value.is_Add
        and all(evidently(term, claim.relation == ">") for term in claim.value.args)
    ):
        return "proved", None
    point = counterexample(claim, known, range(20), rounded)
    if point is None and follows(claim, []):
        return "proved", None
    # Sampling is done before the search through the facts, which may use up all the time.
    if point is None:
        point = counterexample(claim, _spelt_out(known), range(300), rounded)
    if point is None and _follows_from(claim, known):
        return "proved", None
    # Two values of one undetermined function may be tied in ways that sampling does not know.
    applied = [atom.func for atom in names if isinstance(atom, AppliedUndef)]
    if point is None or len(applied) > len(set(applied)):
        return "undecided", None
    back = {dummy: atom for atom, dummy in names.items()}
    return "refuted", {back.get(x, x): value for x, value in point.items()}


def unless_vacuous(check: Check, facts: Sequence[Fact]) -> Check:
    """Withdraw a proof whose assumptions could not be met."""
    if check.status != "proved" or possible(facts):
        return check
    reason = "No values were found that meet all the assumptions. Do they contradict each other?"
    return replace(check, status="undecided", reason=reason, bound=None, attracts=False, steps=())


def given(assume: Any) -> str:
    """Return the words that end a claim made under assumptions."""
    return f", given {latex_list(assume)}." if as_facts(assume, "assume") else "."


@checked
def prove(claim: Any, assume: Any = (), title: str | None = None, *, where: Any = ()) -> Check:
    """Prove or refute an inequality or `sympy.Eq`, or a list of them, given those in `assume`.

    Undetermined functions such as `theta(I)` and their derivatives may appear in both. `title`
    states the claim in words, for the display. The prover knows signs, factors, quadratics, roots,
    the range of a sine, the inequality of the means and ln x <= x - 1.
    Equations may be given in `where` too.

    >>> prove(beta * S <= beta, assume=[S <= 1]).status
    'proved'
    >>> prove(beta * S <= beta).witness is not None
    True
    """
    assume = assumed(assume, where)
    floats = reading(claim, assume)
    facts = as_facts(assume, "assume", floats)
    impossible = sp.Ge(-1, 0, evaluate=False)  # for a claim that SymPy has already made False
    claims = as_facts([impossible if r is sp.false else r for r in listed(claim)], "claim", floats)
    status, _, witness = decide(((fact, facts) for fact in claims), floats)
    reason = UNDECIDED if status == "undecided" else ""
    check = Check(status, title or latex_list(claim) + given(assume), reason, witness)
    return unless_vacuous(check, facts)
