"""The series that a model is fitted to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import sympy as sp

from ..common.inputs import as_expression, listed
from .times import elapsed, periods, time_zero


@dataclass(frozen=True)
class Observed:
    """Counts of one expression: its gain from the times `since`, or its level where that is NaN."""

    key: Any
    times: np.ndarray
    counts: np.ndarray
    since: np.ndarray
    origin: Any = None  # the date or the number that is time 0
    note: str = ""  # what was made of the data, if that is not plain
    middles: np.ndarray | None = None  # of the periods, if levels were given for periods

    @property
    def gains(self) -> bool:
        return bool(np.isfinite(self.since).any())

    @property
    def whole(self) -> bool:
        """Could these be counts of people?"""
        return bool(np.all(self.counts % 1 == 0) and self.counts.min() >= 0)

    def when(self, time: float) -> str:
        """Write a time as the data gave it."""
        if isinstance(self.origin, pd.Timestamp):
            return f"{self.origin + pd.Timedelta(days=time):%Y-%m-%d}"
        return f"{time + (self.origin or 0):g}"

    def predicted(self, times: np.ndarray, curve: np.ndarray) -> np.ndarray:
        """Return the model's mean, from the expression's curves at all the `times`, a row for each."""
        level = np.isnan(self.since)
        before = curve[times.searchsorted(np.where(level, 0, self.since))]
        return curve[times.searchsorted(self.times)] - np.where(level[:, None], 0, before)


def all_times(observed: Sequence[Observed]) -> np.ndarray:
    parts = [np.nan_to_num(t) for series in observed for t in (series.times, series.since)]
    return np.unique(np.concatenate([[0.0], *parts]))


def observations(data: Any, increments: Sequence[Any], origin: Any) -> list[Observed]:
    """Return each series in order of time, without its empty entries."""
    if not isinstance(data, Mapping) or not data:
        raise ValueError("data must be a dict {expression: its observed series}.")
    gains = [_meant(item, list(data)) for item in listed(increments)]
    series = {key: _checked(key, given) for key, given in data.items()}
    spans = {key: periods(s, key, key in gains) for key, s in series.items()}
    if len({isinstance(end, pd.DatetimeIndex) for _, end in spans.values()}) > 1:
        raise ValueError("The data must be numbers, indexed by times or all by dates.")
    anchored = origin is not None or len(series) > 1
    for key in gains:
        index = series[key].index
        if anchored and isinstance(index, pd.DatetimeIndex) and index.name == "week":
            raise ValueError(
                f"The counts of {key} are dated by week, and a date may begin or end its week. Pass "
                'weeks= to read_cases, or give them periods, as with series.to_period("W-SUN").'
            )
    zero = time_zero(origin, (x[0] for x, _ in spans.values()), (x[-1] for _, x in spans.values()))
    for key in gains:
        if zero is None and spans[key][1][0] == 0:
            zero = _before_a_count_at_0(key, series[key], spans[key][0][0])
    return [_observed(key, series[key], *spans[key], key in gains, zero) for key in series]


def _checked(key: Any, given: Any) -> pd.Series:
    series = pd.Series(given)
    if len(series) == 0 or series.isna().all():
        raise ValueError(f"The data for {key} are empty. Check the range of dates.")
    timed = isinstance(series.index, pd.DatetimeIndex | pd.PeriodIndex | pd.IntervalIndex)
    numeric = pd.api.types.is_numeric_dtype
    if not ((timed or numeric(series.index)) and numeric(series)) or series.index.hasnans:
        raise ValueError(f"The data for {key} must be numbers, indexed by times or all by dates.")
    return series if series.index.is_monotonic_increasing else series.sort_index(kind="stable")


def _before_a_count_at_0(key: Any, series: pd.Series, beginning: float) -> float | None:
    """Return time 0 for gains whose first row is numbered 0. That row is a count, or else a filler."""
    if series.iloc[:1].fillna(0).any():
        return beginning
    if isinstance(series.index, pd.RangeIndex):
        raise ValueError(
            f"The first count of {key} is 0 or empty. If the model starts at that row, as after "
            f"diff(), pass origin=0. If the row stands for a period, pass origin={beginning:g}."
        )
    return None


def _observed(
    key: Any, series: pd.Series, begin: pd.Index, end: pd.Index, gains: bool, zero: Any
) -> Observed:
    since, times = elapsed(begin, zero), elapsed(end, zero)
    counts = series.to_numpy(dtype=float, na_value=np.nan)
    kept, note = ~np.isnan(counts), ""
    stated = isinstance(series.index, pd.PeriodIndex | pd.IntervalIndex)
    if gains and not stated:
        if kept[0] and len(times) > 1 and since[0] > (times[0] - since[0]) / 2:
            kept[0] = False
            note = f"The first count of {key} is left out: it may or may not reach back to time 0."
        since[0] = 0
    if np.isinf(counts).any() or not (np.isfinite(times) & (since >= 0) & (times >= 0))[kept].all():
        raise ValueError(
            f"The data for {key} hold an infinite count or a time before 0. "
            "Remove it, or choose an earlier origin."
        )
    if not gains:
        middles = (since + times)[kept] / 2 if stated else None
        return Observed(key, times[kept], counts[kept], np.nan * times[kept], zero, note, middles)
    if (counts[kept & (since >= times)] != 0).any() or (since[1:] < times[:-1]).any():
        raise ValueError(
            f"A gain in {key} covers no time, or the time of another. "
            "Date each count by the end of its interval, and give an earlier origin."
        )
    kept &= since < times
    since = np.maximum(since, 0)
    if not kept.any():
        raise ValueError(f"No count of {key} covers a known period. Check the origin.")
    return Observed(key, times[kept], counts[kept], since[kept], zero, note)


def _meant(item: Any, keys: list[Any]) -> Any:
    """Return the key of the series that an entry of `increments` names: itself, or a multiple."""
    exact = [key for key in keys if str(key) == str(item)]
    scaled = [key for key in keys if str(item) in map(str, sp.Mul.make_args(expression(key)))]
    if len(exact or scaled) != 1:
        raise ValueError(
            f"increments names {item}, which is not one of the series in data: {keys}."
        )
    return (exact or scaled)[0]


def expression(key: Any) -> sp.Expr:
    return sp.Symbol(key) if isinstance(key, str) else as_expression(key, "A key of data")
