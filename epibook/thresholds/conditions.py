"""Van den Driessche and Watmough's conditions, without which R0 is no threshold.

Only the infected infect. Without infection, the disease-free state does not repel. No entry of
F is negative. And V is a non-singular M-matrix: no entry off its diagonal is positive, and its
leading minors are, so that with no new infections the infected die out.
"""

import numpy as np
import sympy as sp

from ..common.deadline import attempt
from ..common.printing import upright
from ..model import Model, complemented
from ..proofs.limits import jacobian
from ..proofs.prover import holds
from ..proofs.signs import evidently, is_zero
from ..proofs.witnesses import Fact
from .matrices import is_m_matrix, minors


def all_infected_are_named(model: Model, point: dict) -> None:
    """No one may become infected out of a state that is called healthy, unless by contact."""
    healthy = [y for y in model.states if y not in model.infected]
    feeds = jacobian([model.rates[x] for x in model.infected], healthy, point)
    for (i, j), rate in sorted(feeds.todok().items()):
        if not rate.has(sp.nan, sp.zoo) and not is_zero(rate):
            raise ValueError(
                f"{healthy[j]} feeds {model.infected[i]} at the rate {rate} even where no state in "
                f"infected is occupied, so it carries infection. Add {healthy[j]} to infected."
            )


def leaving(model: Model, point: dict, facts: list[Fact]) -> str:
    """Name the states that, even without infection, are known to move away from a disease-free state."""
    healthy = [y for y in model.states if y not in model.infected]
    if not healthy:
        return ""
    J = jacobian([model.rates[x] for x in healthy], healthy, point)
    for block in J.strongly_connected_components():
        part = J.extract(block, block)
        if all(entry.is_number and entry.is_finite for entry in part):
            numbers = np.array(part, dtype=float)
            grows = np.linalg.eigvals(numbers).real.max() > 1e-7 * np.abs(numbers.diagonal()).max()
        else:
            grows = holds(part.trace(), facts, ">") or (
                1 < part.rows <= 5 and holds(-sp.factor((-part).det("berkowitz")), facts, ">")
            )
        if grows:
            return ", ".join(healthy[i].name for i in block)
    return ""


def split_is_sound(model: Model, F: sp.Matrix, V: sp.Matrix, facts: list[Fact]) -> list[str]:
    """Check the signs of F and V. Raise if one is wrong, and return a doubt for any that may be."""
    ill = model.infected
    if all(e.is_Rational and e.p > 0 for e in F.todok().values()) and is_m_matrix(V):
        return []
    for i, j in sorted(F.todok().keys() | V.todok().keys()):
        if F[i, j].has(sp.nan, sp.zoo, sp.oo) or V[i, j].has(sp.nan, sp.zoo, sp.oo, -sp.oo):
            raise ValueError(
                f"The rate of {ill[i]} has no derivative in {ill[j]} at that state. "
                f"Does it jump at {ill[j]} = 0, or is the population zero?"
            )
        if evidently(-F[i, j], True):
            raise ValueError(
                f"New infections of {ill[i]} fall as {ill[j]} rises, at the rate {F[i, j]}. "
                "new_infections must be gains, not net rates; check also that no share is above 1."
            )
        if i != j and evidently(V[i, j], True):
            raise ValueError(
                f"Apart from its new infections, {ill[i]} loses {V[i, j] * ill[j]} even when it is "
                f"empty. Check that term, and that new_infections[{ill[i]}] is part of its rate."
            )
    shares = [
        Fact(1 - p, ">") for p in sorted(complemented(model), key=str) if p not in model.rates
    ]
    doubts = []
    for rows, minor in minors(V):
        names = ", ".join(ill[i].name for i in rows)
        if is_zero(minor):
            raise ValueError(f"V is singular: {names} is never left. Give it an outflow.")
        if evidently(-minor, False):
            raise ValueError(
                f"{names} can grow with no new infections, so R0 is no threshold. "
                "Count that growth in new_infections."
            )
        if not _may_be_taken_positive(sp.expand(minor), shares + facts):
            doubts.append(
                f"R0 is a threshold only if {upright(sp.factor(minor))} > 0, or else {names} can "
                "grow with no new infections. Pass that in assume=, or give values."
            )
    return doubts[:1]


def _may_be_taken_positive(minor: sp.Expr, facts: list[Fact]) -> bool:
    """A parameter with no declared sign is a rate, and so is taken as positive."""
    rates = {x: sp.Dummy(positive=True) for x in minor.free_symbols if x.is_negative is not True}
    known = [fact.subs(rates) for fact in facts]
    return attempt(lambda: holds(minor.xreplace(rates), known), False, seconds=2)
