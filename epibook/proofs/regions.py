"""Where solutions can go: positivity and invariant regions, by Nagumo's condition.

Let the rates f be smooth, so that solutions are unique. None leaves the region g_1 >= 0, ...,
g_k >= 0 if, on each face g_i = 0, the gradient of g_i is not zero and grad(g_i) . f >= 0. For
the non-negative states this says that x' >= 0 where x = 0.

Source: Reynaud, Maghenem, Saoud, Belamfedel Alaoui and Hably (2025), "Nagumo theorem for
constrained differential inclusions", arXiv:2508.20045, which extends it.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from ..common.deadline import attempt
from ..common.inputs import listed
from ..common.printing import Equations, latex
from ..model import Model, exactly, rewritten
from .check import UNDECIDED, Check, latex_list
from .limits import SWITCHES, at_zero, unguarded
from .prover import as_facts, assumed, decide, given, unless_vacuous
from .witnesses import Fact


class Question(NamedTuple):
    """A model in exact numbers, and what is assumed of it.

    Facts that are `fixed` limit the parameters, and may be used freely. Those that are `moving`
    limit the states: a solution could leave them, so they count only once shown to be invariant.
    """

    model: Model
    fixed: list[Fact]
    moving: list[Fact]
    floats: dict


def question(model: Model, assume: Any, *others: Any) -> Question:
    extra = [x for part in (assume, *others) for x in listed(part) if isinstance(x, sp.Basic)]
    model, floats = exactly(model, *extra)
    if any(e.has(*SWITCHES) for e in model.rates.values()):
        model = rewritten(model, partial(unguarded, states=model.states))
    fixed, moving = [], []  # type: ignore[var-annotated]
    for fact in as_facts(assume, "assume", floats):
        # A fact about an undetermined function, theta(I) <= theta(0), holds wherever I goes.
        about_function = any(f.has(*model.states) for f in fact.value.atoms(AppliedUndef))
        (moving if fact.value.has(*model.states) and not about_function else fixed).append(fact)
    return Question(model, fixed, moving, floats)


def with_numbers(model: Model, numbers: dict, assume: Any, *others: Any) -> tuple[Question, dict]:
    """Return a question, and some `numbers` as the fractions that it reads them as."""
    asked = question(model, assume, *others, [*map(sp.Float, numbers.values())])
    return asked, {p: asked.floats[sp.Float(v)] for p, v in numbers.items()}


def orthant(states: Sequence[sp.Symbol]) -> list[Fact]:
    return [Fact(x, ">=") for x in states if not x.is_nonnegative]


def closed(facts: Sequence[Fact]) -> list[Fact]:
    """Return the faces of a region, with its boundary included."""
    both = [*facts, *(Fact(-fact.value, ">=") for fact in facts if fact.relation == "==")]
    return list(dict.fromkeys(Fact(fact.value, ">=") for fact in both))


def stated(facts: Sequence[Fact]) -> str:
    """Return facts as they would be written, each with its negative terms on the other side."""
    relations = []
    for value, relation in facts:
        less = -sp.Add(*(x for x in sp.Add.make_args(value) if x.could_extract_minus_sign()))
        turned = {">=": "<=", ">": "<", "==": "=="}[relation]
        sides = (
            (less, value + less, turned)
            if less != 0 and not less.is_number
            else (value + less, less, relation)
        )
        relations.append(sp.Rel(*sides, evaluate=False))
    return latex_list(relations)


def tidy(expression: sp.Expr) -> sp.Expr:
    """Return the shorter of an expression and its expansion."""
    expanded = attempt(lambda: sp.expand_mul(expression), expression, seconds=1)
    return min(expanded, expression, key=sp.count_ops)


def require_met(facts: Sequence[Fact], numbers: dict) -> list[Fact]:
    """Return the facts with exact values put in, unless the values break one."""
    for fact in facts:
        if fact.true_at(numbers) is False:
            raise ValueError(
                f"values break the assumption {stated([fact]).strip('$')}. Change one of the two."
            )
    return [fact.subs(numbers) for fact in facts]


def singularities(model: Model) -> tuple[sp.Basic | None, set[sp.Ne]]:
    """Return a root or a jump in a state, if the rates have one, and the conditions to avoid poles."""
    moving = [x for x, rate in model.rates.items() if rate.has(*model.states)]  # not clocks
    # A positive symbol is still zero on its own face.
    faces = {x: sp.Dummy(nonnegative=True) for x in moving if x.is_positive}
    jumps = (sp.Heaviside, sp.sign, sp.floor, sp.Mod, sp.core.relational.Relational)
    poles: set[sp.Ne] = set()
    for part in sp.Tuple(*model.rates.values()).atoms(sp.Pow, sp.log, *jumps):
        if not isinstance(part, sp.Pow | sp.log):
            if part.has(*moving):
                return part, poles
            continue
        base = part.args[0]
        if not base.has(*moving) or base.xreplace(faces).is_positive:
            continue
        if not (part.is_Pow and (part.exp.is_integer or (part.exp - 1).is_nonnegative)):
            return part, poles
        if part.exp.is_negative:
            poles.add(sp.Ne(base, 0, evaluate=False))
    return None, poles


def if_smooth(model: Model, check: Check) -> Check:
    """Withdraw a proof that needs unique solutions, if a rate has a root or a jump in a state."""
    if not check:
        return check
    rough, poles = singularities(model)
    if rough is not None:
        reason = f"The flow never points outwards, but ${latex(rough)}$ is not smooth."
        return replace(check, status="undecided", reason=reason)
    if poles:
        caveat = f" This holds for as long as {latex_list(sorted(poles, key=str))}."
        return replace(check, reason=check.reason + caveat)
    return check


def inward(asked: Question, faces: Sequence[Fact]) -> tuple[str, Fact | None, dict | None]:
    """Judge whether the flow points inwards on every face. Return the status, the culprit and a witness."""
    model, claims = asked.model, []
    for face in faces:
        others = [f for f in faces if f != face and not f.value.is_nonnegative] + asked.fixed
        if (x := face.value) in model.states:
            claims.append(
                (Fact(at_zero(model.rates[x], x), ">="), [f.subs({x: sp.S.Zero}) for f in others])
            )
        else:
            claims.append((Fact(tidy(model.derivative(x)), ">="), [Fact(x, "=="), *others]))
    status, index, witness = decide(claims, asked.floats)
    if status == "proved":
        for face in faces:
            slopes = [face.value.diff(x) for x in model.states]
            if any(s.has(*model.states) for s in slopes) and not any(s.is_nonzero for s in slopes):
                return "cusp", face, None
        return status, None, None
    if witness is not None and faces[index].value in model.states:
        witness[faces[index].value] = sp.S.Zero
    return status, faces[index], witness


def _kept(asked: Question, faces: list[Fact]) -> tuple[str, Fact | None, dict | None]:
    """Judge the faces alone, and failing that, together with what is assumed of the states."""
    more = [face for face in closed(asked.moving) if face not in faces]
    outcome = inward(asked, faces)
    if outcome[0] == "proved" or not more:
        return outcome
    status, face, witness = inward(asked, faces + more)
    return ("assumed", face, None) if face in more else (status, face, witness)


def _doubt(status: str, face: Fact) -> str:
    if status == "cusp":
        return f"The face ${latex(face.value)} = 0$ may have a cusp."
    return f"It is assumed that {stated([face])}, but solutions may leave that region."


def positivity(model: Model, assume: Any = (), *, where: Any = ()) -> Check:
    """Check that states which start non-negative stay so.

    For smooth rates that holds exactly when no state's rate is negative where that state is
    zero and the others are non-negative. `assume` limits parameters and controls. If it limits
    the states, or `where` fixes a total, solutions must be shown to keep to that too.

    >>> positivity(sir).status
    'proved'
    >>> positivity(Model({S: -gamma})).status
    'refuted'
    """
    assume = assumed(assume, where)
    asked = question(model, assume)
    model = asked.model
    status, face, witness = _kept(asked, [Fact(x, ">=") for x in model.states])
    reason = "Where a state is zero, its rate is not negative."
    if face is not None:
        x = latex(face.value)
        reason = {
            "refuted": f"The rate of ${x}$ can be negative where ${x} = 0$.",
            "undecided": f"The sign of the rate of ${x}$ at zero is open. {UNDECIDED}",
        }.get(status) or _doubt(status, face)
    edge = {x: at_zero(rate, x) for x, rate in model.rates.items()}
    labels = {y: rf"{{{latex(y)}}}'\big|_{{{latex(y)}=0}}" for y in edge}
    claim = "Non-negative states stay non-negative" + given(assume)
    status = status if status in ("proved", "refuted") else "undecided"
    check = Check(status, claim, reason, witness, Equations(edge, labels, model.states))
    return unless_vacuous(if_smooth(model, check), asked.fixed + asked.moving)


def invariance(model: Model, region: Any, assume: Any = (), *, where: Any = ()) -> Check:
    """Check that no solution leaves a region, given as inequalities in the states.

    The region is taken closed, and within the signs declared for the states. On each of its
    faces the flow must not point outwards. `assume` and `where` are as for `positivity`.

    >>> invariance(sir, [S + I + R <= 1]).status
    'proved'
    >>> invariance(sir, [I <= 0.1]).status
    'refuted'
    """
    assume = assumed(assume, where)
    asked = question(model, assume, region)
    model, inside = asked.model, as_facts(region, "region", asked.floats)
    faces = closed([*inside, *(Fact(x, ">=") for x in model.states if x.is_nonnegative)])
    status, face, witness = _kept(asked, faces)
    reason = "On each face of the region, the flow points inwards or along it."
    if face is not None:
        place = f"the face ${latex(face.value)} = 0$"
        reason = {
            "refuted": f"The flow can cross {place}.",
            "undecided": f"On {place}: {UNDECIDED}",
        }.get(status) or _doubt(status, face)
    claim = f"No solution leaves the region {latex_list(region)}" + given(assume)
    check = Check(
        status if status in ("proved", "refuted") else "undecided", claim, reason, witness
    )
    return unless_vacuous(if_smooth(model, check), asked.fixed + asked.moving + closed(inside))
