"""What every theorem about R0 stands on: van den Driessche and Watmough's conditions, proved.

`conditions` refuses what is known to be wrong, which is enough for a formula. A theorem needs
more: each sign must be proved, for all the values that it speaks of.
"""

import itertools
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy as sp

from ..common.deadline import attempt
from ..common.display import first_sentence
from ..common.printing import Equations, latex, upright
from ..model import Model, complemented, require_infection
from ..proofs import conservation
from ..proofs.limits import SWITCHES, jacobian, put
from ..proofs.prover import assumed, holds, possible
from ..proofs.regions import Question, question, stated
from ..proofs.witnesses import Fact
from . import reproduction
from .disease_free import NotUnique, not_unique
from .matrices import cooperative, decay_conditions, decays
from .next_generation import linearise, shortest
from .polynomial_systems import free

R0 = sp.Symbol("R_0", positive=True)
Steps = list[tuple[str, Any]]


class Unproved(Exception):
    """A hypothesis of the method could not be established. The message says which."""


def read(model: Model, assume: Any, where: Any, *others: Any) -> tuple[Question, dict]:
    """Read a theorem's arguments. Return the question, and the states that fixed totals remove.

    Its states are declared non-negative, whatever the caller's were.
    """
    require_infection(model)
    asked = question(model, assumed(assume, where), *others)
    signed = {x: sp.Symbol(x.name, nonnegative=True) for x in model.states}
    rates, new = (
        {signed[x]: e.xreplace(signed) for x, e in d.items()}
        for d in (asked.model.rates, asked.model.new_infections)
    )
    model = Model(rates, [signed[x] for x in model.infected], new)
    moving = [fact.subs(signed) for fact in asked.moving]
    return conservation.eliminated(asked._replace(model=model, moving=moving))


def usual(model: Model, fixed: list[Fact]) -> list[Fact]:
    """Return what papers leave unsaid: a rate is positive, and a share p in 1 - p is below 1."""
    shares = sorted(complemented(model) & {*model.parameters}, key=str)
    unsigned = [p for p in model.parameters if not p.is_nonnegative and not p.is_nonpositive]
    wanted = [*(1 - p for p in shares), *unsigned]
    return [Fact(e, ">") for e in wanted if not holds(e, fixed, ">") and not holds(-e, fixed)]


@dataclass(frozen=True)
class Threshold:
    """A model's disease-free state `rest`, at which F is not negative and V is an M-matrix.

    `facts` limit the parameters. They include those `added`, which the caller did not state.
    """

    model: Model
    facts: list[Fact]
    added: list[Fact]
    rest: dict
    F: sp.Matrix
    V: sp.Matrix

    @cached_property
    def r0(self) -> sp.Expr | None:
        """R0 as a formula, if there is one."""
        return attempt(lambda: upright(reproduction.radius(self.F, self.V)), None)

    @property
    def also(self) -> str:
        """What a claim must add: the facts that were `added`, and whether it is an empty one."""
        nobody = (
            " Here $R_0 = 0$: that state has no one to infect." if self.F.is_zero_matrix else ""
        )
        return (f" Also {stated(self.added)}." if self.added else "") + nobody

    @property
    def healthy(self) -> list[sp.Symbol]:
        return [y for y in self.model.states if y not in self.model.infected]

    def shown_r0(self) -> Any:
        """Return R0 for a proof's first step."""
        if self.r0 is None:
            return r"$R_0$ is the spectral radius of $\mathbf{FV}^{-1}$."
        return Equations({"R_0": self.r0})


def threshold(model: Model, fixed: list[Fact], added: list[Fact], at: dict) -> Threshold:
    """Find the disease-free state that agrees with `at`, and prove the signs of F and V there."""
    facts = fixed + added
    if not possible(facts):
        raise Unproved("No values were found that meet all the assumptions.")
    try:
        rest, (F, V), doubts = linearise(model, at, facts)
        if free(rest):
            raise not_unique(model, [rest])
    except ValueError as error:
        cause = first_sentence(error) + "."  # the remedy that follows it is for r0
        if isinstance(error, NotUnique):
            cause += conservation.advice(model)
        raise Unproved(f"The method needs one disease-free state, and its $R_0$. {cause}") from None
    # A rate that could be zero would cut the chain of infection.
    for p in (p for p in model.parameters if not holds(p, facts, ">") and not holds(-p, facts)):
        if any(e != 0 and e.subs(p, 0) == 0 for e in (*F, *V)):
            added, facts = [*added, Fact(p, ">")], [*facts, Fact(p, ">")]
    remedy = " ".join(doubts) or "`assume` can give it."
    for y, value in rest.items():
        if not holds(value, facts):
            raise Unproved(f"The sign of the disease-free ${latex(y)}$ is open. {remedy}")
    for e in F.todok().values():
        if not holds(e, facts):
            raise Unproved(rf"The sign of ${latex(e)}$, in $\mathbf F$, is open. {remedy}")
    if not (cooperative(-V, facts) and decays(-V, facts)):
        raise Unproved(rf"$\mathbf V$ was not shown to be a non-singular M-matrix. {remedy}")
    return Threshold(model, facts, added, {x: rest[x] for x in model.states}, F, V)


def require_smooth_at_rest(on: Threshold) -> None:
    """No denominator, root, logarithm or switch may be at its edge at the disease-free state."""
    states = on.model.states
    kinds = sp.Pow, sp.log, sp.floor, sp.ceiling, sp.Mod, sp.tan, *SWITCHES
    for part in sp.Tuple(*on.model.rates.values()).atoms(*kinds):
        if not part.has(*states) or (part.is_Pow and (part.exp - 1).is_nonnegative):
            continue
        if isinstance(part, sp.Min | sp.Max | sp.Rel):
            edges = [a - b for a, b in itertools.combinations(part.args, 2)]
        else:
            edges = [part.args[0]] if isinstance(part, (sp.Pow, sp.log, *SWITCHES)) else [sp.S.Zero]
        for edge in (put(edge, on.rest) for edge in edges):
            if not (holds(edge, on.facts, ">") or holds(-edge, on.facts, ">")):
                raise Unproved(f"${latex(part)}$ may not be smooth at the disease-free state.")


def healthy_block(on: Threshold) -> tuple[sp.Matrix, list[sp.Expr]]:
    """Prove that the healthy states settle. Return their Jacobian, and what had to be positive."""
    rates = [on.model.rates[y] for y in on.healthy]
    J = jacobian(rates, on.healthy, on.rest).applyfunc(shortest)
    conditions = list(dict.fromkeys(map(shortest, decay_conditions(J, on.facts))))
    if 0 in conditions:
        raise Unproved(
            "Without infection, the other states have an eigenvalue whose real part is not "
            f"negative, as on a line of equilibria.{conservation.advice(on.model)}"
        )
    for e in conditions:
        if not holds(e, on.facts, ">"):
            raise Unproved(
                f"Without infection, the other states return to rest only if ${latex(e)} > 0$, "
                f"which was not proved.{conservation.advice(on.model)}"
            )
    return J, conditions
