"""Checks that answer proved, refuted with a witness, or undecided."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from ..deadline import GaveUp, within
from ..display import Html, card, markup
from ..model import Equations, latex, symbols_of
from .signs import Fact, counterexample, evidently, exact, follows, stand_ins


@dataclass(frozen=True, repr=False)
class Check:
    """The outcome of a symbolic check. It is true only if proved.

    `status` is "proved" (by algebra, for all values that the symbols' declared signs and the
    assumptions allow, wherever the expressions are defined), "refuted" (`witness` is a point,
    checked in exact arithmetic, where the claim fails) or "undecided". `reason` explains.
    """

    status: str
    claim: str
    reason: str = ""
    witness: dict[Any, Any] | None = None
    details: Equations = field(default_factory=Equations)
    bound: sp.Expr | None = None

    def __post_init__(self) -> None:
        negative = [x for x, v in (self.witness or {}).items() if x.is_real is None and v < 0]
        if negative:
            hint = f" The witness makes {latex_list(negative)} negative: declare any sign you know."
            object.__setattr__(self, "reason", (self.reason + hint).strip())

    def __bool__(self) -> bool:
        return self.status == "proved"

    def __repr__(self) -> str:
        witness = f" Witness: {self.witness}." if self.witness else ""
        return f"{self.status}: {self.claim} {self.reason}".strip().replace("$", "") + witness

    def _repr_html_(self) -> str:
        rows = [("Why", self.reason), ("Working", self.details), ("Witness", self.witness)]
        title = f"<strong>{self.status.capitalize()}.</strong> {markup(self.claim)}"
        shown = [(label, markup(content)) for label, content in rows if content]
        return Html(card(self.status, title, shown), "")._repr_html_()


def as_facts(relations: Any, argument: str) -> list[Fact]:
    """Read one relation or a list of them."""
    facts = []
    for r in relations if isinstance(relations, list | tuple) else [relations]:
        if isinstance(r, sp.Eq):
            facts.append(Fact(r.lhs - r.rhs, "=="))
        elif isinstance(r, sp.Lt | sp.Le | sp.Gt | sp.Ge):
            facts.append(Fact(r.gts - r.lts, ">=" if "=" in r.rel_op else ">"))
        elif r is sp.false and argument == "claim":
            facts.append(Fact(sp.S.NegativeOne, ">="))
        elif r is not sp.true:
            raise ValueError(
                f"{argument} takes SymPy inequalities and sympy.Eq (never ==), not {r}. "
                "SymPy turns a relation that contradicts its symbols' signs into False."
            )
    return facts


def decide(claims: Iterable[tuple[Fact, Sequence[Fact]]]) -> tuple[str, int, dict | None]:
    """Judge claims, each under its own facts. Return the status, the culprit and a witness."""
    outcome: tuple[str, int, dict | None] = ("proved", -1, None)

    def judge() -> None:
        nonlocal outcome
        for index, (claim, facts) in enumerate(claims):
            before, outcome = outcome, ("undecided", index, None)
            status, witness = _decide(claim, facts)
            if status == "refuted":
                outcome = status, index, witness
                return
            if status == "proved":
                outcome = before

    try:
        within(judge, "decide", "")
    except GaveUp:
        return "undecided", max(outcome[1], 0), None
    return outcome


def _decide(claim: Fact, facts: Sequence[Fact]) -> tuple[str, dict | None]:
    values = [fact.value for fact in (claim, *facts)]
    symbols_of(values)
    names = stand_ins(values)
    claim, *known = (Fact(exact(f.value.xreplace(names)), f.relation) for f in (claim, *facts))
    if (
        claim.relation != "=="
        and claim.value.is_Add
        and all(evidently(term, claim.relation == ">") for term in claim.value.args)
    ):
        return "proved", None
    point = counterexample(claim, known, range(20))
    if point is None and follows(claim, []):
        return "proved", None
    # Sampling is done before the search through the facts, which may use up all the time.
    point = counterexample(claim, known, range(300)) if point is None else point
    if point is None and known and follows(claim, known):
        return "proved", None
    # Two values of one undetermined function may be tied in ways that sampling does not know.
    applied = [atom.func for atom in names if isinstance(atom, AppliedUndef)]
    if point is None or len(applied) > len(set(applied)):
        return "undecided", None
    back = {dummy: atom for atom, dummy in names.items()}
    return "refuted", {back.get(x, x): value for x, value in point.items()}


UNDECIDED = "Neither a proof nor a counterexample was found. More assumptions may help."


def latex_list(relations: Any) -> str:
    items = relations if isinstance(relations, list | tuple) else [relations]
    return ", ".join(f"${latex(item)}$" for item in items)


def given(assume: Any) -> str:
    """Return the words that end a claim made under assumptions."""
    return f", given {latex_list(assume)}." if as_facts(assume, "assume") else "."


def prove(claim: Any, assume: Any = (), title: str | None = None) -> Check:
    """Prove or refute an inequality or `sympy.Eq`, or a list of them, given those in `assume`.

    Undetermined functions such as `theta(I)` and their derivatives may appear in both. `title`
    states the claim in words, for the display.

    >>> prove(beta * S <= beta, assume=[S <= 1]).status
    'proved'
    >>> prove(beta * S <= beta).witness is not None
    True
    """
    facts = as_facts(assume, "assume")
    status, _, witness = decide((fact, facts) for fact in as_facts(claim, "claim"))
    reason = UNDECIDED if status == "undecided" else ""
    return Check(status, title or latex_list(claim) + given(assume), reason, witness)
