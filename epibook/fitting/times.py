"""When each observation was made, and what period each count covers. What is in doubt is refused."""

from collections.abc import Iterable
from datetime import date
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..common.inputs import number


def periods(series: pd.Series, key: Any, gains: bool) -> tuple[pd.Index, pd.Index]:
    """Return where the period of each entry of a sorted series begins and ends.

    A `PeriodIndex` or an `IntervalIndex` says so itself. Otherwise a level has no period, and one
    of the `gains` covers the time since the row before; the first, one reporting interval.
    """
    index = series.index
    if isinstance(index, pd.PeriodIndex):
        return index.start_time, (index + 1).start_time
    if isinstance(index, pd.IntervalIndex):
        return _local(index.left), _local(index.right)
    index = _local(index)
    if not gains or len(index) < 2:
        return index, index
    dated, lengths = isinstance(index, pd.DatetimeIndex), index[1:] - index[:-1]
    if dated and len(index) > 2 and index.is_month_start.all():
        raise ValueError(
            f"The counts of {key} are dated on the first of a month, which may begin or end their "
            'period. Give them periods, as with series.to_period("M").'
        )
    sizes = np.asarray(lengths / pd.Timedelta(days=1) if dated else lengths, dtype=float)
    repeats = np.isclose(sizes[:, None], sizes, rtol=1e-6, atol=0).sum(axis=1)
    usual = np.lexsort((sizes, -repeats))[0]
    if (repeats[usual] > 1 or len(sizes) == 2) and sizes.max() > 1.5 * sizes[usual] > 0:
        k = sizes.argmax()
        raise ValueError(
            f"The counts of {key} have no row between {index[k]} and {index[k + 1]}. Add those "
            "rows, with 0 if there were no cases or NaN if nobody knows. If the next count covers "
            "the whole gap, index the counts by a pandas IntervalIndex."
        )
    return index[:-1].insert(0, index[0] - lengths[usual]), index


def _local(index: pd.Index) -> pd.Index:
    return index.tz_localize(None) if hasattr(index, "tz") else index


def time_zero(origin: Any, beginnings: Iterable[Any], ends: Iterable[Any]) -> Any:
    """Return the date or the number that is time 0, or `None` for plain 0."""
    first, last = min(beginnings), max(ends)
    if isinstance(first, pd.Timestamp):
        return first if origin is None else _date(origin)
    if origin is not None:
        return number(origin, "origin") if isinstance(origin, Real) else _date(origin)
    if first > 5 * (last - first) > 0 or 1500 <= first <= last <= 2200:
        raise ValueError(
            f"The data begin at {first:g}, long after time 0. If these are years, pass "
            f"origin={first:g}. If the model does start at 0, pass origin=0."
        )
    return None


def elapsed(index: pd.Index, zero: Any) -> np.ndarray:
    """Return the time since `zero`: in days, for dates."""
    if isinstance(index, pd.DatetimeIndex):
        return np.asarray((index - zero) / pd.Timedelta(days=1), dtype=float)
    return np.asarray(index, dtype=float) - (zero if isinstance(zero, Real) else 0)


def _date(origin: Any) -> pd.Timestamp:
    try:
        if isinstance(origin, pd.Period):
            return origin.start_time
        if isinstance(origin, date | np.datetime64) and not pd.isna(origin):
            return pd.Timestamp(origin).tz_localize(None)
        return pd.Timestamp(date.fromisoformat(origin))
    except (TypeError, ValueError):
        raise ValueError(
            f'origin must be a date such as "2014-01-31", or a number if the data are indexed by '
            f"numbers; not {origin!r}."
        ) from None
