"""Compare what a paper prints with what we derive, by proving their difference zero."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import permutations, product
from typing import Any

import sympy as sp

from ..common.deadline import attempt
from ..common.display import Html, Shown, card, markup
from ..common.inputs import as_expression
from ..common.printing import Equations, latex
from ..proofs.prover import as_facts, assumed, decide, holds, possible, reading
from ..proofs.signs import is_zero
from ..proofs.witnesses import Fact

_CLIPS = sp.Min, sp.Max, sp.Piecewise


@dataclass(frozen=True, repr=False)
class Comparison(Shown):
    """`same` is True if proved equal, False if they differ at the point `witness`, None if undecided.

    `status` says the same in the words of a `Check`: "proved", "refuted" or "undecided".
    `difference` is printed minus derived: for dicts, only where that may not be zero.
    """

    same: bool | None
    difference: Any
    witness: dict[Any, Any] | None

    @property
    def status(self) -> str:
        return {True: "proved", False: "refuted", None: "undecided"}[self.same]

    def __bool__(self) -> bool:
        return self.same is True

    def __repr__(self) -> str:
        if self.same is None:
            return f"undecided: the difference is {self.difference}"
        return "same" if self.same else f"they differ by {self.difference}, at {self.witness}"

    def _repr_html_(self) -> str:
        title = {
            "proved": "<strong>Same.</strong> The two forms are equal for all values.",
            "refuted": "<strong>Different.</strong> The two forms are not equal.",
            "undecided": "<strong>Undecided.</strong> No proof or counterexample found.",
        }[self.status]
        rows = [] if self.same else [("Printed − derived", markup(self.difference))]
        rows += [("Counterexample", markup(self.witness))] if self.witness else []
        return Html(card(self.status, title, rows), "")._repr_html_()


def _same_clip(a: sp.Expr, b: sp.Expr, facts: list[Fact]) -> bool:
    """Do two choices among a few quantities agree, in every order of those that the facts allow?"""
    parts: list[sp.Expr] = []
    names = sp.symbols("x:4", real=True, cls=sp.Dummy)

    def named(e: sp.Basic) -> sp.Basic:
        if isinstance(e, _CLIPS) or not isinstance(e, sp.Expr):
            return e.func(*map(named, e.args)) if e.args else e
        if not any(is_zero(e - x) for x in parts):
            parts.append(e)
        return names[next(i for i, x in enumerate(parts) if is_zero(e - x))]

    try:
        a, b = named(a), named(b)
    except IndexError:  # there are too many
        return False
    known = [
        sp.Rel(x, y, relation)
        for (x, high), (y, low) in permutations(zip(names, parts, strict=False), 2)
        for relation in (">", ">=")
        if holds(high - low, facts, relation)
    ]
    ranks = product(map(sp.Integer, range(len(parts))), repeat=len(parts))
    orders = (dict(zip(names, x, strict=False)) for x in ranks)
    allowed = (order for order in orders if all(x.xreplace(order) for x in known))
    return all(a.xreplace(order) == b.xreplace(order) for order in allowed)


def _with_our_clips(printed: sp.Matrix, derived: sp.Matrix, facts: list[Fact]) -> sp.Matrix:
    """Write each min, max or list of cases as `derived` does, where the two are the same."""
    pairs = product(printed.atoms(*_CLIPS), derived.atoms(*_CLIPS))
    same = attempt(lambda: {a: b for a, b in pairs if a == b or _same_clip(a, b, facts)}, {})
    return printed.xreplace(same)


def compare(printed: Any, derived: Any, assume: Any = (), *, where: Any = ()) -> Comparison:
    """Compare two expressions, matrices or dicts exactly. `derived` may have more keys.

    They need agree only where the relations in `assume`, and the equations in `where`, hold.

    >>> compare(beta / gamma - 1, (beta - gamma) / gamma).same
    True
    >>> compare(beta * gamma, beta / gamma).same
    False
    """
    assume = assumed(assume, where)
    if isinstance(printed, Mapping) and isinstance(derived, Mapping):
        ours = derived if isinstance(derived, Equations) else Equations(derived)
        if extra := [str(key) for key in printed if str(key) not in map(str, ours)]:
            raise ValueError(
                f"derived has no entry for {', '.join(extra)}. Its keys are {', '.join(map(str, ours))}."
            )
        parts = {key: compare(value, ours[key], assume) for key, value in printed.items()}
        failed = [part for part in parts.values() if part.same is False]
        open_ = {key: part.difference for key, part in parts.items() if not part.same}
        labels = {
            key: rf"\text{{in }} {ours._labels.get(key, latex(key))}: \quad \text{{difference}}"
            for key in open_
        }
        if failed:
            return Comparison(False, Equations(open_, labels), failed[0].witness)
        return Comparison(None if open_ else True, Equations(open_, labels), None)
    if isinstance(printed, sp.MatrixBase) and isinstance(derived, sp.MatrixBase):
        if printed.shape != derived.shape:
            raise ValueError(f"printed is {printed.shape}, but derived is {derived.shape}.")
        sides = [sp.Matrix(printed), sp.Matrix(derived)]
    else:
        sides = [
            sp.Matrix([as_expression(*x)]) for x in ((printed, "printed"), (derived, "derived"))
        ]
    floats = reading(sides, assume)
    theirs, own = (side.xreplace(floats) for side in sides)
    facts = as_facts(assume, "assume", floats)
    difference = _with_our_clips(theirs, own, facts) - own
    status, _, witness = decide(((Fact(entry, "=="), facts) for entry in difference), floats)
    status = "undecided" if status == "proved" and not possible(facts) else status
    if status == "proved":
        difference = 0 * difference
    difference = attempt(lambda: difference.applyfunc(sp.factor), difference, seconds=2)
    same = {"proved": True, "refuted": False, "undecided": None}[status]
    return Comparison(
        same, difference if isinstance(printed, sp.MatrixBase) else difference[0], witness
    )
