"""Where solutions can go: positivity, bounds, invariant regions and Lyapunov functions."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import sympy as sp

from ..deadline import GaveUp, within
from ..inputs import Values, keyed
from ..model import Equations, Model, as_expression, find, latex, require_model
from .proof import UNDECIDED, Check, as_facts, decide, given, latex_list
from .signs import Fact


def _orthant(states: Sequence[sp.Symbol]) -> list[Fact]:
    return [Fact(x, ">=") for x in states if not x.is_nonnegative]


def _tidy(expression: sp.Expr) -> sp.Expr:
    """Return the shorter of an expression and its expansion."""
    with suppress(GaveUp):
        forms = within(lambda: (sp.expand_mul(expression), expression), "expand", "", seconds=1)
        return min(forms, key=sp.count_ops)
    return expression


def _if_smooth(model: Model, check: Check) -> Check:
    """Withdraw a proof that needs unique solutions, if a rate has a root or a jump in a state."""
    moving = [x for x, rate in model.rates.items() if rate.has(*model.states)]  # not clocks
    poles = set()
    jumps = (sp.Heaviside, sp.sign, sp.floor, sp.Mod, sp.core.relational.Relational)
    for part in sp.Tuple(*model.rates.values()).atoms(sp.Pow, sp.log, *jumps) if check else ():
        base = part.args[0] if isinstance(part, sp.Pow | sp.log) else part
        tame = part.is_Pow and (part.exp.is_integer or (part.exp - 1).is_nonnegative)
        # A positive symbol is still zero on its own face.
        closed = base.xreplace({x: sp.Dummy(nonnegative=True) for x in moving if x.is_positive})
        if base.has(*moving) and not tame and not (base is not part and closed.is_positive):
            reason = f"The flow never points outwards, but ${latex(part)}$ is not smooth."
            return replace(check, status="undecided", reason=reason)
        if part.is_Pow and part.exp.is_negative and base.has(*moving) and not closed.is_positive:
            poles.add(sp.Ne(base, 0, evaluate=False))
    if poles:
        caveat = f" This holds for as long as {latex_list(sorted(poles, key=str))}."
        return replace(check, reason=check.reason + caveat)
    return check


def positivity(model: Model, assume: Any = ()) -> Check:
    """Check that states which start non-negative stay so.

    For smooth rates that holds exactly when no state's rate is negative where that state is
    zero and the others are non-negative. `assume` limits parameters and controls.

    >>> positivity(sir).status
    'proved'
    >>> positivity(Model({S: -gamma})).status
    'refuted'
    """
    require_model(model)
    facts = as_facts(assume, "assume")
    edge = {x: rate.subs(x, 0) for x, rate in model.rates.items()}
    status, index, witness = decide(
        (Fact(rate, ">="), [f.subs({x: sp.S.Zero}) for f in facts] + _orthant(model.states))
        for x, rate in edge.items()
    )
    x = model.states[index]
    reason = {
        "proved": "Where a state is zero, its rate is not negative.",
        "refuted": f"The rate of ${latex(x)}$ can be negative where ${latex(x)} = 0$.",
        "undecided": f"The sign of the rate of ${latex(x)}$ at zero is open. {UNDECIDED}",
    }[status]
    labels = {y: rf"{{{latex(y)}}}'\big|_{{{latex(y)}=0}}" for y in edge}
    witness = None if witness is None else witness | {x: sp.S.Zero}
    claim = "States that start non-negative stay so" + given(assume)
    return _if_smooth(model, Check(status, claim, reason, witness, Equations(edge, labels)))


def invariance(model: Model, region: Any, assume: Any = ()) -> Check:
    """Check that no solution leaves a region, given as inequalities in the states.

    The region is taken closed, and within the signs declared for the states. On each of its
    faces the flow must not point outwards.

    >>> invariance(sir, [S + I + R <= 1]).status
    'proved'
    >>> invariance(sir, [I <= 0.1]).status
    'refuted'
    """
    require_model(model)
    faces = as_facts(region, "region")
    faces += [Fact(-face.value, ">=") for face in faces if face.relation == "=="]
    faces = [Fact(face.value, ">=") for face in faces]
    faces += [Fact(x, ">=") for x in model.states if x.is_nonnegative]
    facts, claims = as_facts(assume, "assume"), []
    for face in faces:
        inward = Fact(_tidy(model.derivative(face.value)), ">=")
        others = [f for f in faces if f != face and not f.value.is_nonnegative] + facts
        if face.value in model.states:
            zero = {face.value: sp.S.Zero}
            claims.append((Fact(inward.value.subs(zero), ">="), [f.subs(zero) for f in others]))
        else:
            claims.append((inward, [Fact(face.value, "=="), *others]))
    status, index, witness = decide(claims)
    reason = "On each face of the region, the flow points inwards or along it."
    if status != "proved":
        where = f"the face ${latex(faces[index].value)} = 0$"
        reason = (
            f"The flow can cross {where}." if status == "refuted" else f"On {where}: {UNDECIDED}"
        )
    if witness is not None and faces[index].value in model.states:
        witness[faces[index].value] = sp.S.Zero
    for face in faces if status == "proved" else ():
        slopes = [face.value.diff(x) for x in model.states]
        if any(s.has(*model.states) for s in slopes) and not any(s.is_nonzero for s in slopes):
            status, reason = "undecided", f"The face ${latex(face.value)} = 0$ may have a cusp."
    claim = f"No solution leaves the region {latex_list(region)}" + given(assume)
    return _if_smooth(model, Check(status, claim, reason, witness))


def population_bound(model: Model, states: Sequence[Any] | None = None, assume: Any = ()) -> Check:
    """Find and prove a bound on the total N of `states` (by default all), while they are >= 0.

    If proved, N never exceeds the larger of N(0) and the result's `bound`, which is 0 for a
    total that never grows. "Refuted" means that N can grow without limit.

    >>> Lambda, mu = sp.symbols("Lambda mu", positive=True)
    >>> population_bound(Model({S: Lambda - mu * S})).bound
    Lambda/mu
    """
    require_model(model)
    members = [find(x, model.states, "state") for x in states or model.states]
    total, facts = sp.Add(*members), as_facts(assume, "assume") + _orthant(model.states)
    growth = _tidy(model.derivative(total))
    details, named = Equations({"N": total, "N'": growth}), f"The total $N = {latex(total)}$"

    def holds(claim: sp.Expr, *more: Fact, relation: str = ">=") -> bool:
        return decide([(Fact(claim, relation), [*more, *facts])])[0] == "proved"

    def search() -> Check | None:
        if holds(-growth):
            claim = f"{named} {'is constant' if growth == 0 else 'never grows'}" + given(assume)
            return Check("proved", claim, details=details, bound=sp.S.Zero)
        # Candidates are the sizes at which growth stops when everyone is in one compartment.
        nobody, sizes = dict.fromkeys(model.states, sp.S.Zero), []
        for x in members:
            alone = sp.numer(sp.together(growth.subs({y: 0 for y in nobody if y != x})))
            roots = sp.roots(alone, x) if alone.is_polynomial(x) and alone.has(x) else ()
            sizes += [root for root in roots if root != 0 and holds(root)]
        sizes = list(dict.fromkeys(sizes))
        largest = [a for a in sizes if all(holds(a - b) for b in sizes)][:1] or sizes
        affine = not any(growth.diff(x).has(*model.states) for x in model.states)
        slopes = (holds(-growth.diff(x), relation=">" if x in members else ">=") for x in nobody)
        if largest and (
            (affine and all(slopes))
            or (len(largest) == 1 and holds(-growth, Fact(total - largest[0], ">=")))
        ):
            bound = sp.Max(*largest)
            claim = rf"{named} stays below $\max\left(N(0), {latex(bound)}\right)$"
            reason = f"$N'$ is not positive once $N \\ge {latex(bound)}$."
            return Check("proved", claim + given(assume), reason, details=details, bound=bound)
        # Unbounded: for some values of the parameters, N' >= N' (0) + (a rate) N with one > 0.
        least = [growth.subs(nobody), *(growth.diff(x) for x in members)]
        if affine and not any(growth.has(x) for x in nobody if x not in members):
            for strict in ([0], range(1, len(least))):
                signs = [Fact(e, ">" if i in strict else ">=") for i, e in enumerate(least)]
                status, _, witness = decide([(Fact(-growth, ">="), signs + facts)])
                if status == "refuted":
                    reason = "For these values $N'$ is positive and does not fall as $N$ grows."
                    return Check(status, f"{named} is bounded.", reason, witness, details)
        return None

    with suppress(GaveUp):
        if (check := within(search, "find a bound", "")) is not None:
            return check
    reason = "No bound was found. Leave out states that only count, or try one with `invariance`."
    return Check("undecided", f"{named} is bounded.", reason, details=details)


def lyapunov(model: Model, candidate: Any, at: Values, assume: Any = ()) -> Check:
    """Check that `candidate` has a strict minimum at the equilibrium `at`, and never increases.

    That proves stability. For attraction, see where the derivative, `details["L'"]`, vanishes.
    The minimum is proved for a sum of convex functions of one state each, as the usual
    candidates are.

    >>> sis = Model({I: beta * (1 - I) * I - gamma * I})
    >>> lyapunov(sis, I, at={I: 0}, assume=[beta <= gamma]).status
    'proved'
    """
    require_model(model)
    L, facts = as_expression(candidate, "candidate"), as_facts(assume, "assume")
    point = {x: as_expression(v, f"{x} in at") for x, v in keyed(at, model.states, "at").items()}
    if missing := [x.name for x in model.states if x not in point]:
        raise ValueError(f"at lacks {', '.join(missing)}. Give every state of the equilibrium.")
    change, fixed = model.derivative(L), [f for f in facts if not f.value.has(*model.states)]
    steps = [("$L$ does not increase", Fact(-change, ">="), facts)]
    separable = True
    for x, rate in model.rates.items():
        name, slope, bend = latex(x), L.diff(x), sp.factor(L.diff(x, 2))
        steps.append((f"${name}$ is at rest at that point", Fact(rate.subs(point), "=="), fixed))
        least = f"$L$ has a strict minimum in ${name}$ there"
        if bend == 0 and point[x] == 0 and x.is_nonnegative:
            steps.append((least, Fact(slope, ">"), facts))
        else:
            steps.append((least, Fact(slope.subs(point), "=="), fixed))
            separable &= decide([(Fact(bend, ">"), facts)])[0] == "proved"
        separable &= not any(sp.expand(slope.diff(y)) != 0 for y in model.states if y != x)
    status, index, witness = decide((fact, known) for _, fact, known in steps)
    reason = "" if status == "proved" else f"At issue: whether {steps[index][0]}."
    if status == "proved" and not separable:
        status, reason = "undecided", "$L$ does not increase, but its minimum was not proved."
    claim = "$L$ is least at the equilibrium and never increases" + given(assume)
    return Check(status, claim, reason, witness, Equations({"L": L, "L'": _tidy(change)}))
