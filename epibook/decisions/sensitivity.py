"""Local sensitivity indices, as formulas or as numbers.

The normalised forward index of f in p is (p / f) df/dp. Where f holds states at an equilibrium,
they move with p by -J^-1 times the rates' slopes in p, so that the rates stay zero.

Source: Chitnis, Hyman and Manore (2013), "Modelling vertical transmission in vector-borne
diseases with applications to Rift Valley fever", doi:10.1080/17513758.2012.733427.
"""

from itertools import combinations
from typing import Any

import numpy as np
import sympy as sp

from ..common.arguments import checked
from ..common.deadline import within
from ..common.display import Html, Shown, table
from ..common.inputs import Values, as_expression, listed, numbers_for, require_explicit, symbols_of
from ..common.printing import Equations, latex, upright
from ..common.rounding import exact
from ..model import Model, require_model
from ..proofs import conservation
from ..proofs.prover import as_facts
from ..thresholds.equilibria import equilibria
from . import pictures


class Indices(Equations, Shown):
    """Indices as numbers, the largest first. They show as a table and a bar chart."""

    def draw(self, caption: str = "", title: str = "Sensitivity index") -> Html:
        """Return the bar chart."""
        return pictures.bars(self, title, caption)

    _latex = Shown._latex

    def _repr_latex_(self) -> None:  # type: ignore[override]
        return None

    def _repr_html_(self) -> str:
        rows = table(
            [(p, f"{x:+.3g}".replace("-", "−")) for p, x in self.items()],
            ["Parameter", "Sensitivity index"],
        )
        return Html(rows.body + self.draw().body, "")._repr_html_()


@checked
def sensitivity(
    expression: Any,
    values: Values | None = None,
    *,
    model: Model | None = None,
    assume: Any = (),
    where: Any = (),
) -> Equations:
    """Return `{p: (p / f) df/dp}`: the percentage change in `f` for a 1% change in `p`.

    With `values` they are numbers, the largest first, and `.draw(caption)` gives their bar chart.
    With a `model` too, the expression's states stand for their levels at the stable
    equilibrium, which needs no closed form. `where` fixes a conserved total, and `assume` chooses
    among stable equilibria, as for `equilibria`.

    >>> dict(sensitivity(beta / gamma))
    {beta: 1, gamma: -1}
    >>> dict(sensitivity(1 - gamma / beta, values))
    {beta: 1.0, gamma: -1.0}
    """
    f = as_expression(expression, "expression")
    if model is not None:
        require_model(model)
        model = conservation.pinned(model, where)
    elif listed(where) or listed(assume):
        raise ValueError("where and assume choose a model's equilibrium. Pass model= too.")
    if values is not None:
        return _numbers(f, values, model, assume)
    if model is not None:
        raise ValueError(
            "The indices of an equilibrium need values. For formulas, pass its closed form."
        )
    f = exact(f)
    indices = within(
        lambda: {p: upright(sp.factor(f.diff(p) * p / f)) for p in symbols_of([f])},
        "simplify the indices",
        "Pass values, for numbers.",
    )
    return Equations(indices, {p: rf"\Upsilon_{{{latex(p)}}}" for p in indices})


def _numbers(f: sp.Expr, values: Values, model: Model | None, assume: Any) -> Indices:
    rates = {} if model is None else model.rates
    require_explicit([f, *rates.values()])
    parameters = [p for p in symbols_of([f, *rates.values()]) if p not in rates]
    assumed = (fact.value for fact in as_facts(assume, "assume"))
    given = {x: v for x, v in values.items() if str(x) not in map(str, rates)}
    point = numbers_for(given, [*parameters, *assumed], rates)
    if model is not None:
        point |= _stable(model, point, assume)
    real = {x: sp.Dummy(real=True) for x in point}
    at = {real[x]: sp.Float(value, 30) for x, value in point.items()}

    def value(e: sp.Expr) -> float:
        found = sp.N(e.xreplace(at))
        if not (found.is_number and found.is_finite) or abs(complex(found).imag) > 1e-12 * abs(
            complex(found)
        ):
            raise ValueError(
                "The expression or its slope is undefined at these values. Check its roots and divisions."
            )
        return complex(found).real

    def slopes(expressions: Any, symbols: Any) -> np.ndarray:
        rows = [[value(e.xreplace(real).diff(real[x])) for x in symbols] for e in expressions]
        return np.reshape(rows, (len(rows), len(symbols)))

    for corner in sp.Tuple(f, *rates.values()).atoms(sp.Max, sp.Min, sp.Abs):
        sides = [value(x.xreplace(real)) for x in corner.args]
        if isinstance(corner, sp.Abs):
            sides.append(0.0)
        level = value(corner.xreplace(real))
        if any(np.allclose([a, b], level, rtol=1e-12, atol=0) for a, b in combinations(sides, 2)):
            raise ValueError(
                f"These values are at a corner of {corner}, where it has no slope. Move them to one side."
            )
    if (level := value(f.xreplace(real))) == 0:
        raise ValueError(
            "The expression is 0 at these values, so it has no percentage change. Use its derivative."
        )
    gradient = slopes([f], parameters)[0]
    if model is not None:
        jacobian, pushed = (slopes(rates.values(), part) for part in (model.states, parameters))
        gradient -= slopes([f], model.states)[0] @ np.linalg.solve(jacobian, pushed)
    indices = {
        p: float(point[p] * slope / level) + 0.0
        for p, slope in zip(parameters, gradient, strict=True)
    }
    return Indices(sorted(indices.items(), key=lambda pair: -abs(round(pair[1], 12))))


def _stable(model: Model, values: Values, assume: Any) -> dict[sp.Symbol, float]:
    found = [point for point in equilibria(model, values, assume=assume) if point.stable]
    if len(found) != 1:
        raise ValueError(
            f"The model has {len(found)} stable, isolated equilibria at these values, and the indices "
            "need one. Remove any counter, choose one with assume=, or pass its closed form."
            + conservation.advice(model)
        )
    return {x: float(level) for x, level in found[0].state.items()}
