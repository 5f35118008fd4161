"""A compartmental model, stated once in SymPy."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NoReturn

import sympy as sp
from sympy.printing.latex import LatexPrinter


def as_expression(value: Any, what: str) -> sp.Expr:
    """Return a number or a SymPy expression. Text is refused, as SymPy would execute it."""
    try:
        expression = sp.sympify(value, strict=True)
    except sp.SympifyError:
        expression = None
    if not isinstance(expression, sp.Expr) or expression.is_Matrix:
        raise ValueError(f"{what} must be a number or a SymPy expression, not {value!r}.")
    if expression.has(sp.nan, sp.zoo):
        raise ValueError(f"{what} contains NaN or a division by zero: {expression}.")
    if expression.has(sp.I):
        raise ValueError(f"{what} contains the imaginary unit. Define I = sympy.Symbol('I').")
    return expression


def find(key: Any, symbols: Iterable[sp.Symbol], what: str) -> sp.Symbol:
    """Return the one of `symbols` that `key`, a symbol or a name, stands for."""
    by_name = {symbol.name: symbol for symbol in symbols}
    name = getattr(key, "name", key)
    if not isinstance(name, str) or name not in by_name:
        raise ValueError(f"Unknown {what} {name}. Choose from: {', '.join(by_name) or 'none'}.")
    return by_name[name]


def symbols_of(expressions: Iterable[sp.Basic]) -> tuple[sp.Symbol, ...]:
    """Return the free symbols in order of name, refusing two that share a name."""
    by_name: dict[str, sp.Symbol] = {}
    for expression in expressions:
        for symbol in expression.free_symbols:
            if by_name.setdefault(symbol.name, symbol) != symbol:
                raise ValueError(
                    f"Two different symbols are named {symbol.name}: their assumptions differ. "
                    "Create the symbol once and use it everywhere."
                )
    return tuple(by_name[name] for name in sorted(by_name))


class _Printer(LatexPrinter):
    def _as_ordered_terms(self, expr: sp.Expr, order: Any = None) -> list[sp.Expr]:
        return sorted(expr.as_ordered_terms(), key=lambda term: term.could_extract_minus_sign())


def latex(expression: Any) -> str:
    """Return LaTeX in a modeller's order: gains before losses, and rates before compartments."""
    if not isinstance(expression, sp.Basic | sp.MatrixBase):
        return sp.latex(expression)
    ranked = {}  # SymPy orders by name, so each symbol is printed under a name that sorts well
    for x in expression.free_symbols:
        capital = re.fullmatch(r"[A-Z](_.*|\d*)", x.name)
        rank = 3 if re.match(r"lambda_[A-Z]", x.name) else 1 + (x.name[0] != "S") if capital else 0
        ranked[x] = sp.Symbol(f"{rank}{x.name}")
    names = {stand_in: sp.latex(x) for x, stand_in in ranked.items()}
    return _Printer({"symbol_names": names}).doprint(expression.xreplace(ranked))


def latex_lines(expression: Any, width: int = 46) -> list[str]:
    """Return LaTeX for an expression, a long sum broken into lines of about `width` glyphs."""
    if not isinstance(expression, sp.Add):
        return [latex(expression)]
    lines = [""]
    for term in _Printer()._as_ordered_terms(expression):
        text = latex(term)
        if lines[0] and not text.startswith("-"):
            text = "+ " + text
        glyphs = re.sub(r"\\(left|right|frac)|[{}_^ ]", "", lines[-1] + " " + text)
        if lines[-1] and len(re.sub(r"\\[a-zA-Z]+", "x", glyphs)) > width:
            lines.append("")
        lines[-1] += " " + text
    return lines


class Equations(dict):
    """A read-only dict that displays as equations, and finds a symbol by its name too."""

    def __init__(self, items: Any = (), labels: Mapping[Any, str] | None = None) -> None:
        super().__init__(items)
        self._labels = dict(labels or {})

    def __missing__(self, key: Any) -> Any:
        for symbol, value in self.items():
            if str(symbol) == str(key):
                return value
        raise KeyError(key)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self), self._labels)

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("These equations are read-only. Change a copy: dict(equations).")

    __setitem__ = __delitem__ = clear = pop = popitem = setdefault = update = _refuse
    __ior__ = _refuse

    def _repr_latex_(self) -> str:
        rows = []
        for key, value in self.items():
            left = self._labels.get(key) or (key if isinstance(key, str) else sp.latex(key))
            right = sp.Float(value, 6) if isinstance(value, float) else value
            rows.append(left + " &= " + r" \\ &\quad ".join(latex_lines(right)))
        return r"$$\begin{aligned}" + r" \\[4pt] ".join(rows) + r"\end{aligned}$$"


def derivatives(rates: Mapping[Any, Any], of: Mapping[Any, Any] | None = None) -> Equations:
    """Return `rates` labelled as time derivatives of their keys, or of `of[key]`."""
    names = {key: sp.latex(of[key] if of else key) for key in rates}
    return Equations(rates, {key: f"{{{name}}}'" for key, name in names.items()})


@dataclass(frozen=True)
class Flow:
    """Individuals move from `source` to `target` at `rate`, in individuals per unit time.

    `None` is the outside world: a birth has no source and a death has no target.

    >>> Flow(I, R, gamma * I).rate
    I*gamma
    """

    source: sp.Symbol | None
    target: sp.Symbol | None
    rate: sp.Expr

    def __post_init__(self) -> None:
        for end in (self.source, self.target):
            if end is not None and not isinstance(end, sp.Symbol):
                raise ValueError(f"A flow joins SymPy symbols or None, not {end!r}.")
        if self.source == self.target:
            raise ValueError(f"A flow from {self.source} to itself moves nobody. Remove it.")
        what = f"The rate from {self.source} to {self.target}"
        object.__setattr__(self, "rate", as_expression(self.rate, what))

    def _repr_latex_(self) -> str:
        source, target = (sp.latex(end) if end else "" for end in (self.source, self.target))
        return rf"${source} \xrightarrow{{{latex(self.rate)}}} {target}$"


class Frozen:
    """A description that cannot change once made, so that what is derived from it stays true."""

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"A {type(self).__name__} cannot be changed. Make a new one.")


class Model(Frozen):
    """A system of ODEs, given as `{state: its time derivative}`.

    Every other symbol in the rates is a parameter. For a rate that changes with time, add a
    clock: one more state, whose derivative is 1. Only `r0` needs `infected`, the infected
    states, and `new_infections`, the rate at which each of them gains newly infected people.

    Attributes: `states`, `parameters`, `rates`, `infected`, `new_infections`, and `flows`
    (empty unless the model came from `from_flows`).

    >>> model = Model({S: -beta * S * I, I: beta * S * I - gamma * I},
    ...               infected=[I], new_infections={I: beta * S * I})
    >>> model.parameters
    (beta, gamma)
    """

    states: tuple[sp.Symbol, ...]
    parameters: tuple[sp.Symbol, ...]
    rates: Equations
    infected: tuple[sp.Symbol, ...]
    new_infections: Equations
    flows: tuple[Flow, ...]

    def __init__(
        self,
        rates: Mapping[sp.Symbol, Any],
        infected: Sequence[Any] = (),
        new_infections: Mapping[Any, Any] | None = None,
    ) -> None:
        if not isinstance(rates, Mapping) or not rates:
            raise ValueError("rates must be a dict {state: its derivative} with an entry or more.")
        for state in rates:
            if not isinstance(state, sp.Symbol):
                raise ValueError(f"The state {state!r} must be a SymPy symbol.")
        checked = {x: as_expression(rate, f"The rate of {x}") for x, rate in rates.items()}
        symbols = symbols_of([*checked, *checked.values()])
        infected = [infected] if isinstance(infected, sp.Symbol | str) else infected
        ill = tuple(dict.fromkeys(find(x, checked, "infected state") for x in infected))
        new = {
            find(x, ill, "infected state"): as_expression(rate, f"new_infections[{x}]")
            for x, rate in (new_infections or {}).items()
        }
        for symbol in symbols_of([*symbols, *new.values()]):
            find(symbol, symbols, "symbol in new_infections:")
        self.__dict__.update(
            states=tuple(checked),
            parameters=tuple(symbol for symbol in symbols if symbol not in checked),
            rates=derivatives(checked),
            infected=ill,
            new_infections=Equations(new, {x: rf"\mathcal F_{{{sp.latex(x)}}}" for x in new}),
            flows=(),
        )

    @classmethod
    def from_flows(
        cls,
        flows: Iterable[Flow],
        infected: Sequence[Any] = (),
        new_infections: Mapping[Any, Any] | None = None,
    ) -> Model:
        """Build the ODEs from flows, with the states in order of first appearance.

        A flow into an infected state from anywhere but an infected state is a new infection,
        unless `new_infections` says otherwise.

        >>> Model.from_flows([Flow(S, I, beta * S * I), Flow(I, R, gamma * I)]).rates[I]
        I*S*beta - I*gamma
        """
        flows = tuple(flows)
        rates: dict[sp.Symbol, sp.Expr] = {}
        for flow in flows:
            if not isinstance(flow, Flow):
                raise ValueError(f"flows must hold Flow(source, target, rate), not {flow!r}.")
            for end, sign in ((flow.source, -1), (flow.target, 1)):
                if end is not None:
                    rates[end] = rates.get(end, 0) + sign * flow.rate
        ill = cls(rates, infected).infected
        if new_infections is None:
            new_infections = {
                x: sum(flow.rate for flow in flows if flow.target == x and flow.source not in ill)
                for x in ill
            }
        model = cls(rates, ill, new_infections)
        model.__dict__["flows"] = flows
        return model

    def subs(self, replacements: Mapping[Any, Any]) -> Model:
        """Return the model with parameters or undetermined functions replaced.

        >>> sir.subs({beta: 2 * gamma}).parameters
        (gamma,)
        """
        pairs = {
            key if isinstance(key, sp.core.function.AppliedUndef)
            else find(key, self.parameters, "parameter"): as_expression(value, f"{key}")
            for key, value in replacements.items()
        }  # fmt: skip

        def replace(expression: sp.Expr) -> sp.Expr:
            return expression.subs(pairs, simultaneous=True).doit()

        model = Model(
            {x: replace(rate) for x, rate in self.rates.items()},
            self.infected,
            {x: replace(rate) for x, rate in self.new_infections.items()},
        )
        flows = (Flow(flow.source, flow.target, replace(flow.rate)) for flow in self.flows)
        model.__dict__["flows"] = tuple(flow for flow in flows if flow.rate != 0)
        return model

    def derivative(self, expression: Any) -> sp.Expr:
        """Return the time derivative of an expression along the model's solutions.

        >>> sir.derivative(S + I)
        -I*gamma
        """
        expression = as_expression(expression, "expression")
        return sp.Add(*(expression.diff(x) * rate for x, rate in self.rates.items()))

    @cached_property
    def jacobian(self) -> sp.ImmutableMatrix:
        """The matrix of the rates' derivatives in the states."""
        return sp.ImmutableMatrix(list(self.rates.values())).jacobian(self.states)

    def __repr__(self) -> str:
        return f"Model({dict(self.rates)})"

    def _repr_latex_(self) -> str:
        return self.rates._repr_latex_()


def require_model(model: Any) -> None:
    if not isinstance(model, Model):
        raise ValueError(
            f"model must be an epibook.Model, not {type(model).__name__}. "
            "For a ControlProblem, pass problem.model."
        )
