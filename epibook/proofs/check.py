"""The result of every symbolic check: proved, refuted by a counterexample, or undecided."""

from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from ..common.display import Html, Shown, card, markup
from ..common.inputs import listed
from ..common.printing import Equations, latex


@dataclass(frozen=True, repr=False)
class Check(Shown):
    """The outcome of a symbolic check. It is true only if proved.

    `status` is "proved" (by algebra, for all values that the symbols' declared signs and the
    assumptions allow, wherever the expressions are defined), "refuted" (`witness` is a
    counterexample, checked in exact arithmetic) or "undecided". `reason` explains.

    A proof of stability sets `attracts` if solutions were shown to converge, and has its
    `steps`, as (heading, text or equations). One that holds for some values gives the `condition`.
    """

    status: str
    claim: str
    reason: str = ""
    witness: dict[Any, Any] | None = None
    details: Equations = field(default_factory=Equations)
    bound: sp.Expr | None = None
    condition: Any = None
    attracts: bool = False
    steps: tuple[tuple[str, Any], ...] = ()

    def __post_init__(self) -> None:
        negative = [x for x, v in (self.witness or {}).items() if x.is_real is None and v < 0]
        if negative:
            hint = f" The counterexample makes {latex_list(negative)} negative: declare any sign you know."
            object.__setattr__(self, "reason", (self.reason + hint).strip())

    def __bool__(self) -> bool:
        return self.status == "proved"

    def __repr__(self) -> str:
        witness = f" Counterexample: {self.witness}." if self.witness else ""
        steps = "".join(
            f"\n{heading + ':' if heading else ' '} {text}".replace("$", "")
            for heading, text in self.steps
            if text
        )
        return (
            f"{self.status}: {self.claim} {self.reason}".strip().replace("$", "") + witness + steps
        )

    def _repr_html_(self) -> str:
        working = self.steps or [("Calculation", self.details)]
        rows = [("Why", self.reason), *working, ("Counterexample", self.witness)]
        title = f"<strong>{self.status.capitalize()}.</strong> {markup(self.claim)}"
        shown = [(label, markup(content)) for label, content in rows if content]
        return Html(card(self.status, title, shown), "")._repr_html_()


UNDECIDED = "Neither a proof nor a counterexample was found. More assumptions may help."


def latex_list(relations: Any) -> str:
    return ", ".join(f"${latex(item)}$" for item in listed(relations))
