"""Check a Lyapunov function that someone has proposed.

An equilibrium is stable if L has a strict minimum there, and L' <= 0 around it. It attracts as
well if solutions are bounded and `lasalle` finds no other that keeps L constant.
"""

import itertools
from typing import Any, NamedTuple

import sympy as sp

from ..common.arguments import checked
from ..common.deadline import GaveUp, within
from ..common.inputs import Values, as_expression, expressions
from ..common.printing import Equations, latex
from ..model import Model, require_model
from ..proofs import bounds
from ..proofs.check import Check, latex_list
from ..proofs.limits import at_zero, put
from ..proofs.populations import upstream
from ..proofs.prover import assumed, decide, given, holds, unless_vacuous
from ..proofs.regions import Question, closed, inward, question, singularities, stated, tidy
from ..proofs.witnesses import Fact
from . import lasalle


class Finding(NamedTuple):
    status: str
    reason: str
    witness: dict | None = None
    attracts: bool = False


_STABLE = Finding(
    "proved", "So the equilibrium is stable. Whether solutions tend to it was not decided."
)


def _least(
    L: sp.Expr, point: dict, states: list[sp.Symbol], facts: list[Fact], fixed: list[Fact]
) -> bool:
    """Is the point L's strict minimum? L must be a sum of parts in one state each, or be convex."""
    slopes = {x: L.diff(x) for x in states}
    coupled = [
        x for x in states if any(sp.expand(slopes[x].diff(y)) != 0 for y in states if y != x)
    ]
    for x in (x for x in states if x not in coupled):
        sides = [1] if point[x] == 0 and x.is_nonnegative else [1, -1]
        flat = holds(put(slopes[x], point), fixed, "==")
        convex = flat and holds(sp.factor(slopes[x].diff(x)), facts, ">")
        rises = (holds(k * slopes[x], [Fact(k * (x - point[x]), ">"), *facts], ">") for k in sides)
        if not (convex or all(rises)):
            return False
    edge = {x: point[x] == 0 and x.is_nonnegative for x in coupled}
    if not all(holds(put(slopes[x], point), fixed, ">=" if edge[x] else "==") for x in coupled):
        return False
    H = sp.hessian(L, coupled).applyfunc(sp.factor) if coupled else sp.Matrix()

    def minor(rows: Any, relation: str) -> bool:
        return holds(sp.factor(H.extract([*rows], [*rows]).det()), facts, relation)

    def definite(rows: list[int]) -> bool:
        return all(minor(rows[:k], ">") for k in range(1, len(rows) + 1))

    every = list(range(len(coupled)))
    if definite(every):
        return True
    # Or L rises from the edge in some states, and is strictly convex in the others. It must then
    # go on rising, or else be convex in them all.
    rising = [x for x in coupled if edge[x] and holds(put(slopes[x], point), fixed, ">")]
    subsets = (rows for k in every for rows in itertools.combinations(every, k + 1))
    return definite([i for i in every if coupled[i] not in rising]) and (
        all(holds(slopes[x], facts, ">") for x in rising) or all(minor(r, ">=") for r in subsets)
    )


def _by_means(asked: Question, point: dict, change: sp.Expr) -> tuple[bool, str | None]:
    """Treat L' as a sum of monomials in the ratios x / x*, as for Goh and Volterra's function.

    If none has a positive coefficient, L' is concave in the ratios' logarithms, and greatest at 1.
    Returns whether that holds, and why solutions converge.
    """
    model, facts = asked.model, asked.fixed
    states = upstream(model, [x for x in model.states if change.has(x)])
    if not all(
        x.is_nonnegative and point[x] != 0 and holds(sp.factor(point[x]), facts, ">")
        for x in states
    ):
        return False, None
    ratios = {x: sp.Dummy(positive=True) for x in states}
    scaled = {x: point[x] * y for x, y in ratios.items()}
    terms = lasalle.monomials(change.xreplace(scaled), list(ratios.values()))
    if terms is None:
        return False, None
    flat = [
        sum(c * sp.S(m).as_powers_dict().get(y, 0) for m, c in terms.items())
        for y in ratios.values()
    ]
    sizes = {m: sp.factor(-c) for m, c in terms.items() if m != 1 and not holds(c, facts, "==")}
    if not all(holds(e, facts, "==") for e in (sum(terms.values()), *flat)) or not all(
        holds(c, facts) for c in sizes.values()
    ):
        return False, None
    ones = [m for m, c in sizes.items() if holds(c, facts, ">")]
    rates = {ratios[x]: model.rates[x].xreplace(scaled) for x in states}
    if lasalle.only_ones(ones, rates, facts) is None or not lasalle.follow(
        model, point, states, facts
    ):
        return True, None
    back = {y: x / sp.Symbol(f"{x.name}^*") for x, y in ratios.items()}
    L = lasalle.letter(model)
    return True, (
        rf"${L}'$ is a sum of terms $c (1 - m)$, where each $c \ge 0$, each $m$ is a product of ratios, "
        rf"and the sum of $c \ln m$ is 0. As $1 - m \le -\ln m$, it follows that ${L}' \le 0$, with "
        f"equality only where {latex_list([m.xreplace(back) for m in ones])} are 1. "
        "Only the equilibrium keeps them so."
    )


def _trapped(asked: Question, L: sp.Expr, facts: list[Fact]) -> bool:
    """Does every solution stay bounded: by L itself, by the region, or by its total?"""
    model, big = asked.model, sp.Dummy(positive=True)

    def held(x: sp.Symbol) -> bool:
        for face in asked.moving:
            slopes = [face.value.diff(y) for y in model.states]
            linear = not any(s.has(*model.states) for s in slopes)
            caps = linear and holds(-face.value.diff(x), facts, ">")
            if caps and all(holds(-s, facts) for s in slopes):
                return x.is_nonnegative
        slope = sp.cancel(L.diff(x).xreplace({x: big}))
        rational = slope != 0 and not slope.has(*model.states) and slope.is_rational_function(big)
        if not (x.is_nonnegative and rational):
            return False
        top, bottom = (sp.Poly(e, big) for e in sp.fraction(slope))
        return top.degree() >= bottom.degree() - 1 and holds(top.LC() / bottom.LC(), facts, ">")

    return all(map(held, model.states)) or (
        all(x.is_nonnegative for x in model.states)
        and bool(bounds.parts(model, model.states, facts))
    )


def _squares(model: Model, L: sp.Expr, facts: list[Fact]) -> list[Fact]:
    """If no term of L rises, L' = 0 needs each to be still. Return what that says of a square."""
    falls = [sp.factor(-model.derivative(term)) for term in sp.Add.make_args(L)]
    factors = [(x, fall) for fall in falls for x in sp.Mul.make_args(fall)]
    squares = [(x.base, fall / x) for x, fall in factors if x.is_Pow and x.exp == 2]
    zeros = [Fact(base, "==") for base, rest in squares if base.is_Add and holds(rest, facts, ">")]
    return zeros if zeros and all(holds(fall, facts) for fall in falls) else []


def _attracts(
    asked: Question, L: sp.Expr, point: dict, change: sp.Expr, argument: str | None
) -> Finding:
    """Try LaSalle's principle, in an invariant region. `argument` is its last step, if known."""
    model, fixed = asked.model, asked.fixed
    if singularities(model)[0] is not None:  # it needs unique solutions
        return _STABLE
    # Where L is undefined on an edge, as with a logarithm, it must keep solutions away from that edge.
    logs = [x for x in model.states if L.has(x) and put(L, {x: sp.S.Zero}).has(sp.nan)]
    # Every other edge may be approached, so no strict assumption on a state can be used from here on.
    inside = fixed + closed(asked.moving) + [Fact(x, ">") for x in logs if not x.is_positive]
    if any(x.is_positive and x not in logs for x in model.states):
        return _STABLE
    if not all(holds(-at_zero(x * L.diff(x), x), inside, ">") for x in logs):
        return _STABLE
    try:
        if not within(lambda: _trapped(asked, L, fixed + asked.moving), "", ""):
            return _STABLE
        if argument is None:
            still = within(lambda: _squares(model, L, inside), "", "") + inside
            argument = within(
                lambda: lasalle.converges(model, point, -change, still, fixed), "", ""
            )
    except GaveUp:
        return _STABLE
    if argument is None:
        return _STABLE
    end = "By LaSalle's principle, every solution in the region where the function is finite tends to it."
    return Finding("proved", f"{argument} {end}", attracts=True)


def _judge(asked: Question, L: sp.Expr, point: dict) -> Finding:
    model, fixed, facts = asked.model, asked.fixed, asked.fixed + asked.moving
    floats, change = asked.floats, model.derivative(L)
    status, index, witness = decide(
        ((Fact(put(f, point), "=="), fixed) for f in model.rates.values()), floats
    )
    if status != "proved":
        state = latex(model.states[index])
        reason = f"At issue: whether ${state}$ is at rest at that point."
        if sp.Tuple(*point.values()).free_symbols - {*model.parameters}:
            reason += " If letters stand for the equilibrium, put its equations in `assume`."
        return Finding(status, reason, witness)
    if outside := [f for f in closed(asked.moving) if not holds(put(f.value, point), fixed)]:
        return Finding(
            "undecided", f"The equilibrium may not meet the assumption {stated(outside)}."
        )
    # A face such as S > 0 only keeps a logarithm defined, and the point is well inside it.
    faces = closed([*asked.moving, *(Fact(x, ">=") for x in model.states if x.is_nonnegative)])
    invariant = inward(asked, faces)[0] == "proved"
    if not invariant:
        edges = [f for f in faces if not holds(put(f.value, point), fixed, ">")]
        if edges and inward(asked, edges)[0] != "proved":
            return Finding("undecided", f"Solutions may leave the region {stated(edges)}.")
    falls, argument = _by_means(asked, point, change)
    if not falls:
        status, _, witness = decide([(Fact(-change, ">="), facts)], floats)
        if status != "proved":
            return Finding(status, "At issue: whether the function does not increase.", witness)
    held = [x for x in model.states if L.has(x)]
    if not (held and _least(L, point, held, facts, fixed)):
        status, _, witness = decide([(Fact(L - put(L, point), ">="), facts)], floats)
        if status == "refuted":
            return Finding(status, "The function is not least at the equilibrium.", witness)
        return Finding("undecided", "It does not increase, but its strict minimum was not proved.")
    if not lasalle.follow(model, point, held, fixed):
        rest = latex_list([x for x in model.states if x not in held])
        return Finding("undecided", f"It does not increase, but says nothing of {rest}.")
    return _attracts(asked, L, point, change, argument) if invariant else _STABLE


@checked
def lyapunov(
    model: Model, candidate: Any, at: Values, assume: Any = (), *, where: Any = ()
) -> Check:
    """Check that `candidate` is least at the equilibrium `at`, and never increases.

    That proves stability. The candidate may leave out states that settle by themselves once the
    others have, as the linear function of the infected does. `assume` may give an invariant
    region, and `where` fix a total. If LaSalle's principle shows that every solution there
    converges, the result's `attracts` is true. The derivative is `details["L'"]`.

    >>> sis = Model({I: beta * (1 - I) * I - gamma * I})
    >>> check = lyapunov(sis, I, at={I: 0}, assume=[beta <= gamma])
    >>> check.status, check.attracts
    ('proved', True)
    """
    require_model(model)
    L = as_expression(candidate, "candidate")
    point = expressions(at, model.states, "at")
    if missing := [x.name for x in model.states if x not in point]:
        raise ValueError(f"at lacks {', '.join(missing)}. Give every state of the equilibrium.")
    assume = assumed(assume, where)
    asked = question(model, assume, L, list(point.values()))
    L, point = L.xreplace(asked.floats), {x: v.xreplace(asked.floats) for x, v in point.items()}
    try:
        found = within(lambda: _judge(asked, L, point), "decide", "", times=4)
    except GaveUp as error:
        found = Finding("undecided", str(error))
    name = lasalle.letter(model)
    claim = f"${name}$ is least at the equilibrium and never increases" + given(assume)
    details = Equations(
        {"L": L, "L'": tidy(asked.model.derivative(L))}, {"L": name, "L'": f"{name}'"}, model.states
    )
    check = Check(
        found.status, claim, found.reason, found.witness, details, attracts=found.attracts
    )
    return unless_vacuous(check, asked.fixed + asked.moving)
