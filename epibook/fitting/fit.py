"""Fit a model's parameters and initial conditions, by maximum likelihood."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..common.arguments import checked
from ..common.inputs import Values, symbols_of
from ..common.starts import Start
from ..model import Model, require_model
from ..solvers.run import Run, SolverError
from ..solvers.solution import ConvergenceWarning
from . import noise as noises
from .estimate import Estimate, simulated
from .fitted import Fit, fitted
from .observed import Observed, all_times, expression, observations
from .search import maximise
from .totals import by_gains, only_rises
from .unknowns import Unknowns


@checked
def fit(
    model: Model,
    values: Values,
    start: Values,
    data: Any,
    free: Sequence[Any] | Values,
    noise: str | None = None,
    increments: Sequence[Any] = (),
    origin: Any = None,
) -> Fit:
    """Fit the parameters and initial states in `free`, with their given values as a guess.

    - `data` maps an expression to a pandas Series of its observations, indexed by time, date or
      period, or to a list for times 0, 1, 2 and so on. Empty entries are skipped. The expression
      may hold parameters of its own, such as a share that is reported.
    - `free` is a list, or `{symbol: (low, high)}`. Declared signs are kept. A value that is not
      free may be a function of time.
    - `noise` is by default "negative binomial" for a series of whole numbers, and "normal" for any
      other. Name "normal" for least squares on the data as they stand, or "poisson".
    - A running total is fitted by its gains, unless the noise named is "normal". The model shows
      which expressions can only rise.
    - `increments` lists the series that are gains already, such as new cases. Each covers its
      period, in a `PeriodIndex` or an `IntervalIndex`, or else the time since the row before.
    - `origin` is time 0, when the model is at `start`: a date, or a number such as a year. Dates
      are counted in days. By default it is where the data's first period begins, or else 0.
    - A state in `start` may be an expression in the values, as in `{S: N - I0, I: I0}`.

    The search starts from the guess, and from seeded points within a factor of 4 of it. The
    result's `message` says what was chosen.

    >>> observed = simulate(sir, values, start, 60, steps=60).to_frame()["I"]
    >>> found = fit(sir, {beta: 0.4, gamma: 0.2}, start, {I: observed}, free=[beta, gamma])
    >>> round(found.estimates[beta], 4), found.unidentified
    (0.5, ())
    """
    require_model(model)
    if noise is not None and noise not in noises.KINDS:
        raise ValueError(f"noise must be one of {noises.KINDS}, not {noise!r}.")
    observed = observations(data, increments, origin)
    known = {x.name for x in (*model.states, *model.parameters)}
    own = [x for x in symbols_of([expression(s.key) for s in observed]) if x.name not in known]
    begin = Start(start, model.states, (*model.parameters, *own))
    numbers = begin.values(values, (*model.parameters, *own))
    unknowns = Unknowns(free, numbers | begin.numbers(numbers), begin)
    horizon = all_times(observed)[-1] or 1.0
    run = simulated(model, unknowns(unknowns.first), np.linspace(0, horizon, 201))
    moving = {x.name for x in (*unknowns.names, *begin.formulas) if x in model.states}
    observed = [_as_meant(model, series, run, moving, noise) for series in observed]
    estimate = Estimate(model, observed, unknowns, [_kind(series, noise) for series in observed])
    if not 0 < len(unknowns.names) < len(estimate.counts) or len(estimate.times) < 2:
        raise ValueError(
            f"free names {len(unknowns.names)} unknowns for {len(estimate.counts)} observations. "
            "It needs at least one, and fewer unknowns than observations."
        )
    for series, kind in zip(observed, estimate.kinds, strict=True):
        if kind == "normal" and len(series.counts) <= len(unknowns.names):
            raise ValueError(
                f"{series.key} has too few observations to show their own noise. Leave it out, "
                'free less, or for counts name noise="poisson".'
            )
    if not np.isfinite(estimate.linearised(unknowns.first)[0]).all():
        raise SolverError("An observed expression is undefined at the guess. Check its divisions.")
    found = fitted(estimate, maximise(estimate))
    if not found.converged:
        warnings.warn(found.message, ConvergenceWarning, stacklevel=3)
    return found


def _as_meant(model: Model, series: Observed, run: Run, moving: set, noise: str | None) -> Observed:
    """Turn a running total into gains. Any other level for a period is read in its middle."""
    if series.gains:
        return series
    if not only_rises(model, series, run):
        return series if series.middles is None else replace(series, times=series.middles)
    start_is_free = any(x.name in moving for x in expression(series.key).free_symbols)
    return series if noise == "normal" else by_gains(series, start_is_free, noise is None)


def _kind(series: Observed, noise: str | None) -> str:
    """Return the noise for one series."""
    whole = np.all(series.counts % 1 == 0) and (series.gains or series.whole)
    kind = noise or ("negative binomial" if whole else "normal")
    if kind != "normal" and (negative := series.times[series.counts < 0]).size:
        raise ValueError(
            f"The count of {series.key} at {series.when(negative[0])} is negative, perhaps from a "
            "revised total. Set it to NaN, or fit the running total itself."
        )
    return kind
