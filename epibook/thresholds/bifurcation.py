"""What happens at the threshold, and along the branch of endemic states that starts there."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import sympy as sp

from ..common.arguments import checked
from ..common.deadline import within
from ..common.display import Html, Shown, card, markup
from ..common.inputs import Values, assign, expressions, find, parameter_values
from ..common.printing import latex
from ..model import Model, require_infection, require_model, rewritten
from ..proofs import conservation
from ..proofs.check import latex_list
from ..proofs.populations import followers, restricted, upstream
from ..proofs.prover import holds
from ..proofs.regions import require_met, with_numbers
from ..proofs.witnesses import Fact
from . import pictures
from .branches import Family
from .centre_manifold import coefficients, null_vectors
from .formulas import formulas
from .next_generation import next_generation
from .threshold import Unproved, read, threshold, usual

FAR = 1000  # the branch is followed to this many times the critical or the given value


@dataclass(frozen=True, eq=False, repr=False)
class Bifurcation(Shown):
    """What `bifurcation` found. It displays as a diagram; or with no values, as a derivation.

    - `critical`: the parameter's value at which R0 is 1.
    - `a` and `b`: Castillo-Chavez and Song's coefficients. Their sizes depend on the null vectors,
      which are scaled so that the infected entries of the right one sum to 1, and v . w = 1.
      The proof that is shown chooses a shorter scaling, with the same signs.
    - `direction`: "backward" if a > 0, so that endemic states exist for R0 < 1; "forward" if
      a < 0; "undecided" if a is 0 within rounding, or its formula's sign is open.
    - `condition`: with no values, the inequality in the parameters under which it is backward.
    - `folds`: the parameter's values at which the endemic branch turns back.
    - `branches`: a table of the "disease-free" and "endemic" branches, with the parameter, the
      states, the total `infected`, and whether each point is `stable`. It needs values.
    - `note`: what the result leaves out.
    """

    parameter: sp.Symbol
    critical: Any
    a: Any
    b: Any
    direction: str
    infected: tuple[sp.Symbol, ...]
    value: float | None = None
    folds: tuple[float, ...] = ()
    branches: pd.DataFrame | None = None
    note: str = ""
    condition: Any = None
    steps: tuple[tuple[str, Any], ...] = ()

    def _verdict(self) -> str:
        if self.direction != "undecided":
            return f"The bifurcation is {self.direction}."
        if self.condition is sp.false:
            return "Here $a = 0$, so higher powers decide the direction."
        return f"The bifurcation is backward if ${latex(self.condition)}$, and forward if the reverse holds."

    def __repr__(self) -> str:
        if self.branches is None:
            settled = self.condition in (True, False)
            words = f"{self.critical}: {self.direction if settled else f'backward if {self.condition}'}."
        else:
            words = f"{self.critical:.4g}: {self.direction} (a = {self.a:.4g}, b = {self.b:.4g})."
            words += (
                f" It folds at {', '.join(f'{x:.4g}' for x in self.folds)}." if self.folds else ""
            )
        return f"Bifurcation at {self.parameter} = {words} {self.note}".strip().replace("$", "")

    def draw(self) -> Html:
        """Return the diagram."""
        if self.branches is None:
            raise ValueError("A diagram needs numbers. Give bifurcation the values.")
        return pictures.draw(self)

    def _repr_html_(self) -> str:
        if self.branches is not None:
            return self.draw()._repr_html_()
        rows = [(heading, markup(step)) for heading, step in self.steps if step]
        body = card("summary", markup(f"{self._verdict()} {self.note}"), rows)
        return Html(body, "")._repr_html_()


def _left_out(model: Model, core: Model, facts: list[Fact]) -> tuple[str, bool]:
    """Name the other states that may not settle with the `core`. Is one of them sure to grow?"""
    settled = [*core.states, *followers(model, core.states, facts)]
    left = [z for z in model.states if z not in settled]
    if growing := [z for z in left if holds(model.rates[z].diff(z), facts, ">")]:
        return f"No state is stable, since {latex_list(growing)} grows by itself.", True
    words = f"Stability here leaves out {latex_list(left)}, on which infection does not depend."
    return words if left else "", False


def _in_symbols(model: Model, p: sp.Symbol, at: dict, assume: Any, where: Any) -> Bifurcation:
    asked, _ = read(model, assume, where, list(at.values()))
    core = restricted(asked.model, upstream(asked.model, asked.model.infected))
    at = {x: at[x.name].xreplace(asked.floats) for x in core.states if x.name in at}

    def work() -> Bifurcation:
        on = threshold(core, asked.fixed, usual(core, asked.fixed), at)
        note = f"{on.also} {_left_out(asked.model, core, on.facts)[0]}".strip()
        return Bifurcation(p, infected=model.infected, note=note, **formulas(on, p)._asdict())

    try:
        return within(work, "find the formulas", "Pass values, for numbers.", times=4)
    except Unproved as error:
        raise ValueError(f"{error} Or pass values, for numbers.".replace("$", "")) from None


def _threshold(family: Family, near: float, facts: list[Fact]) -> float:
    """Return the value nearest to `near` at which R0 is 1, of those that the facts allow."""
    with np.errstate(all="ignore"):
        for value in family.thresholds(near):
            if all(fact.true_at({family.p: sp.Rational(value)}) is not False for fact in facts):
                return value
    allowed = " that assume allows" if facts else ""
    raise ValueError(
        f"R0 is 1 for no positive value of {family.p}{allowed}. "
        "Choose another parameter, or other values."
    )


def _direction(a: float, size: float) -> str:
    if abs(a) > 1e-9 * size:
        return "backward" if a > 0 else "forward"
    return "undecided"


@checked
def bifurcation(
    model: Model,
    parameter: Any,
    values: Values | None = None,
    at: Values | None = None,
    *,
    assume: Any = (),
    where: Any = (),
) -> Bifurcation:
    """Vary one parameter through the threshold R0 = 1, with the others at their `values`.

    With no `values`, the threshold and the coefficients a and b are formulas, and the result's
    `condition` says when the bifurcation is backward.

    With them, the endemic branch is followed numerically from the threshold, for parameters from 0
    to a thousand times the larger of the critical and the given value. The table stops at twice that
    value, or beyond the last fold. A branch that never meets the threshold is not found.

    `at` chooses the disease-free state and `where` fixes a conserved total, as for `r0`. Of
    several thresholds, it takes the nearest to the given value among those that `assume` allows.

    >>> sis = Model({I: beta * (1 - I) * I - gamma * I}, [I], {I: beta * (1 - I) * I})
    >>> bifurcation(sis, beta, {gamma: 0.25})
    Bifurcation at beta = 0.25: forward (a = -0.5, b = 1).
    >>> bifurcation(sis, beta).a
    -2*gamma
    """
    require_model(model)
    p = find(parameter, model.parameters, "parameter")
    at = {x.name: e for x, e in expressions(at, model.states, "at").items()}
    if values is None:
        return _in_symbols(model, p, at, assume, where)
    model = conservation.pinned(model, where)
    given = parameter_values(values, model.parameters, model.states)
    numbers = assign({p: 1} | given, model.parameters, "values")
    near = numbers.pop(p)
    value = near if p in given else None
    require_infection(model, new=False)
    asked, exact = with_numbers(model, numbers, assume)
    whole, facts = rewritten(asked.model, exact), require_met(asked.fixed, exact)
    model = restricted(whole, upstream(whole, whole.infected))
    if p not in model.parameters:
        raise ValueError(
            f"With these values, infection does not depend on {p}. Choose another parameter."
        )
    at = {x: at[x.name].subs(numbers) for x in model.states if x.name in at}

    family = Family(model, p, at)
    critical = _threshold(family, abs(near or 1.0), facts)
    # This refuses a threshold at which the conditions for R0 fail.
    next_generation(model.subs({p: critical}), {x: v.subs(p, critical) for x, v in at.items()})
    origin = family.disease_free(critical)
    v, w = null_vectors(family.jacobian(origin), family.ill)
    a, size, b = coefficients(model, p, family.rest, origin, v, w)

    reach = min(abs(b * critical) / size if size else np.inf, np.abs(origin[:-1]).max() or 1)
    scale = max(critical, value or 0)
    with np.errstate(all="ignore"):
        branch = family.endemic(origin, w, reach, FAR * scale)
        most = max(2 * scale, *(1.2 * fold for fold in branch.folds), 0)
        table = family.table(branch, most)
    left_out, grows = _left_out(whole, model, [Fact(p, ">"), *facts])
    if grows:
        table["stable"] = False
    last = branch.points[-1][-1]
    notes = [left_out]
    if not branch.complete:
        notes.append(f"The endemic branch could not be followed past ${latex(p)}$ = {last:.4g}.")
    elif last > most and family.growth(last) < 0:
        notes.append(f"Endemic states with $R_0 < 1$ go on at least to ${latex(p)}$ = {last:.4g}.")
    folds, note = tuple(branch.folds), " ".join(notes).strip()
    return Bifurcation(
        p, critical, a, b, _direction(a, size), model.infected, value, folds, table, note
    )
