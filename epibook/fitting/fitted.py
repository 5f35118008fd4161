"""What `fit` returns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy as sp

from ..common.display import Html, Shown, digits, grid, markup
from ..common.inputs import as_expression, find, numerical, symbols_of
from ..common.printing import Equations, latex
from ..solvers.run import Run, SolverError
from . import diagnostics
from .estimate import Estimate, simulated
from .noise import first_noise
from .profile import End, Side
from .search import BETTER, FINE, search, settle


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Shown):
    """What `fit` found. In a notebook it shows its table and its picture.

    - `estimates`, by symbol. Report each with its `interval`. `standard_errors` are those of a Wald
      interval, for comparison with a paper that gives them.
    - `message`: whether it `converged`, the noise, what time 0 is, and any test of the residuals
      that fails. A fit that is worse than a flat line has not converged.
    - `unidentified`: the symbols that are not identifiable. Their errors are infinite.
    - `on_a_bound`: those whose estimate is one of their bounds.
    - `values` and `start` with the estimates in place, and the `run` that they give.
    - `origin`: the date or the number that is time 0, or `None`.
    - `dispersion`: the k in a count's variance, mean + mean²/k. It is infinite for Poisson counts.
    - `r_squared`: the share of the data's variance that the curve explains. It is no test of a model.
    """

    estimates: Equations
    standard_errors: Equations
    unidentified: tuple[sp.Symbol, ...]
    values: dict[sp.Symbol, float]
    start: dict[sp.Symbol, float]
    run: Run
    r_squared: float
    converged: bool
    message: str
    on_a_bound: tuple[sp.Symbol, ...] = ()
    origin: Any = None
    dispersion: float | None = None
    _estimate: Estimate = field(kw_only=True)
    _ends: dict = field(default_factory=dict, kw_only=True)

    def interval(self, expression: Any, level: float = 0.95) -> tuple[float, float]:
        """Return a confidence interval for an expression in parameters and initial states.

        It follows the profile likelihood: the expression is held at each of some values, and all
        the rest is fitted again, the noise too. If that meets a better fit, this one moves there.
        If the search found separate ranges of good fits, the interval spans them all.
        An end that the data do not bound is the parameter's own bound, or infinity. An end that
        cannot be found raises `SolverError`.

        >>> counts = (1000 * simulate(sir, values, start, 60, steps=12).to_frame()["I"]).round()
        >>> found = fit(sir, values, start, {1000 * I: counts}, [beta, gamma], noise="poisson")
        >>> [round(end, 1) for end in found.interval(beta / gamma)]
        [1.9, 2.1]
        """
        ends = self._profile(expression, level)
        for name, end in zip(("lower", "upper"), ends, strict=True):
            if not end.settled:
                raise SolverError(
                    f"The {name} end of the interval for {expression} did not settle: it is "
                    f"{end.value:.4g} or further out. Free less, or bound what is free."
                )
        return ends[0].value, ends[1].value

    def profile(self, expression: Any, level: float = 0.95, caption: str = "") -> Html:
        """Plot the fall in log-likelihood against an expression, with the cut-off and the interval."""
        from . import pictures  # Matplotlib and scipy.stats take longer to import than a fit

        e, ends = self._expression(expression), self._profile(expression, level)
        lower, upper = self._sides(e, level)
        points = [*lower.curve(ends[0]), (lower.centre, 0.0), *upper.curve(ends[1])]
        return pictures.profile(e, sorted(points), ends, lower.cutoff / 2, caption)

    def _expression(self, expression: Any) -> sp.Expr:
        known = self.values | self.start
        if isinstance(expression, str):
            return self._expression(find(expression, known, "name in expression:"))
        e = as_expression(expression, "expression")
        e = e.xreplace({x: find(x, known, "symbol") for x in symbols_of([e])})
        if varying := [x for x in symbols_of([e]) if callable(known[x])]:
            raise ValueError(f"{varying[0]} varies in time. Put a number in its place with subs.")
        return e

    def _sides(self, e: sp.Expr, level: float) -> list[Side]:
        estimate, symbols = self._estimate, symbols_of([e])
        f = numerical(symbols, (e,))

        def quantity(theta: np.ndarray) -> float:
            now = estimate.unknowns(theta)
            return float(f(*np.array([now[x] for x in symbols]))[0])

        with np.errstate(all="ignore"):
            if not np.isfinite(quantity(estimate.theta)):
                raise ValueError(
                    f"{e} is undefined at the estimate. Check its divisions and roots."
                )
            cutoff = estimate.cutoff(level)
            return [Side(estimate, quantity, bool(e.is_nonnegative), x, cutoff) for x in (-1, 1)]

    def _profile(self, expression: Any, level: float) -> list[End]:
        """Return both ends. They are computed when first asked for."""
        e, key = self._expression(expression), self._estimate.cutoff(level)
        while (e, key) not in self._ends:
            bounds = self._estimate.unknowns.bounds.get(e, (-np.inf, np.inf))
            with np.errstate(all="ignore"):
                sides = self._sides(e, level)
                ends = [side.end() for side in sides]
            met = [x.point for side in sides for x in side.tried]
            if (best := min(met, key=lambda x: x.loss, default=None)) and (
                best.loss < sides[0].best.loss - 5 * BETTER
            ):
                best = search(self._estimate, best.theta, best.noise, None, FINE)
                self._estimate.optima.append(sides[0].best)
                vars(self).update(vars(fitted(self._estimate, settle(self._estimate, best))))
            else:
                self._ends[e, key] = [x._replace(value=_within(x.value, bounds)) for x in ends]
        return self._ends[e, key]

    def draw(
        self, caption: str = "", titles: list[str] | None = None, time: str | None = None
    ) -> Html:
        """Plot each series with the fitted curve, the band that should hold the data, and the residuals.

        `titles` names each series, with its unit. `time` labels the axis; with dates, it is
        days since the origin by default.
        """
        from . import pictures

        if time is None:
            time = "Time"
            if self.origin is not None:
                unit = "Days" if hasattr(self.origin, "year") else "Time"
                time = f"{unit} since {self._estimate.observed[0].when(0)}"
        return pictures.draw(self._estimate, caption, titles, time)

    def __repr__(self) -> str:
        parts = (f"{x} = {value:.4g}" for x, value in self.estimates.items())
        return f"{', '.join(parts)}; R² = {self.r_squared:.3f}. {self.message}"

    def _repr_html_(self) -> str:
        while not all((x, self._estimate.cutoff(0.95)) in self._ends for x in self.estimates):
            for x in self.estimates:  # which may move the fit, and so forget the others
                self._profile(x, 0.95)
        rows = []
        for x, value in self.estimates.items():
            figures, ends = _written(self._profile(x, 0.95))
            rows.append([markup(cell) for cell in (x, digits(value, max(figures, 4)), ends)])
        standing = self.converged, self.unidentified, self.on_a_bound
        message = _message(self._estimate, *standing, name=lambda x: f"${latex(x)}$")
        header = ["Fitted", "Estimate", "95% interval"]
        return Html(grid(header, rows, markup(message)) + self.draw().body, "")._repr_html_()


def _within(value: float, bounds: tuple[float, float]) -> float:
    """Return a value within its bounds, or the bound that it has all but reached."""
    for bound in bounds:
        if np.isclose(value, bound, rtol=1e-6, atol=0):
            return float(bound)
    return float(np.clip(value, *bounds))


def _written(ends: list[End]) -> tuple[int, str]:
    """Write an interval with enough figures to show its width. Return their number too."""
    low, high = (end.value for end in ends)
    figures = 3
    if 0 < high - low < np.inf:
        figures = int(np.clip(np.ceil(np.log10(max(-low, high) / (high - low))) + 2, 3, 12))
    words = [
        digits(end.value, figures).replace("inf", "∞") + ("" if end.settled else " (not settled)")
        for end in ends
    ]
    return figures, " to ".join(words)


def _message(
    estimate: Estimate,
    converged: bool,
    unidentified: tuple[sp.Symbol, ...],
    bounded: tuple[sp.Symbol, ...],
    name: Callable[[sp.Symbol], str] = str,
) -> str:
    """Say how a fit stands. `name` writes a symbol."""
    doubts = [*diagnostics.of_the_residuals(estimate)]
    flat = [*diagnostics.worse_than_flat(estimate)]
    words = ["Converged, with cautions." if doubts else "Converged."]
    if not converged:
        words = ["Not converged.", *(flat or ["Try another guess, or free less."])]
        doubts = [] if flat else doubts
    words += [series.note for series in estimate.observed if series.note]
    kinds = dict(zip((series.key for series in estimate.observed), estimate.kinds, strict=True))
    noise = " and ".join(f"{kind} for {key}" for key, kind in kinds.items())
    noise = noise if len(set(estimate.kinds)) > 1 else estimate.kinds[0]
    words.append(f"The noise is {noise.replace('poisson', 'Poisson')}.")
    if estimate.noise.dispersed:
        k = estimate.noise.k
        words.append(
            "There is no overdispersion." if k == np.inf else f"Its dispersion is k = {k:.3g}."
        )
    if estimate.observed[0].origin is not None:
        words.append(f"Time 0 is {estimate.observed[0].when(0)}.")
    if hasattr(estimate.observed[0].origin, "year") and np.median(np.diff(estimate.times)) > 6:
        words.append("Dates are counted in days, so every rate must be per day.")
    if unidentified:
        words.append(
            f"These are not identifiable from the data: {', '.join(map(name, unidentified))}. Hold one of them fixed."
        )
    if bounded:
        words.append(f"A bound sets the estimate of {', '.join(map(name, bounded))}.")
    return " ".join([*words, *doubts])


def fitted(estimate: Estimate, converged: bool) -> Fit:
    """Describe the optimum that a search has reached."""
    unknowns, theta, states = estimate.unknowns, estimate.theta, estimate.model.states
    names, now = unknowns.names, unknowns(theta)
    slopes = np.where(unknowns.logarithmic, [now[x] for x in names], unknowns.scale)
    tied = estimate.tied()
    errors = np.where(tied, np.inf, estimate.errors(np.diag(slopes)))
    unidentified = tuple(x for x, is_tied in zip(names, tied, strict=True) if is_tied)
    bounded = unknowns.on_a_bound(theta, unidentified if len(unidentified) > 1 else ())
    converged = converged and not any(diagnostics.worse_than_flat(estimate))
    spread = first_noise(estimate.kinds, [s.counts for s in estimate.observed]).deviation
    centred = (
        estimate.counts - np.array([s.counts.mean() for s in estimate.observed])[estimate.series]
    )
    missed, total = (np.sum((x / spread) ** 2) for x in (estimate.counts - estimate.mean, centred))
    return Fit(
        estimates=Equations((x, now[x]) for x in names),
        standard_errors=Equations(zip(names, errors.tolist(), strict=True)),
        unidentified=unidentified,
        values={x: value for x, value in now.items() if x not in states},
        start={x: now[x] for x in states},
        run=simulated(estimate.model, now, np.linspace(0, estimate.times[-1], 1001)),
        r_squared=float(1 - missed / total) if total else float("nan"),
        converged=converged,
        message=_message(estimate, converged, unidentified, bounded),
        on_a_bound=bounded,
        origin=estimate.observed[0].origin,
        dispersion=None if estimate.noise.normal.all() else estimate.noise.k,
        _estimate=estimate,
    )
