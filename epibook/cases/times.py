"""The time of each row of a table: a date, a week, a month, or a number."""

import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, timedelta
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from . import cells
from .cells import key

WEEKS = {"iso": "W-SUN", "mmwr": "W-SAT"}  # as pandas names them, by their last day
_HEADINGS = {
    "date": r"date|date reported|daterep|report date",
    "year": r"((iso|mmwr|epi) ?)?year",
    "month": r"month",
    "week": r"((iso|mmwr|epi|year|calendar) ?)?weeks?( ?(number|no|of ?year))?",
    "day": r"days?( (number|no))?",
    "time": r"t|time( \w+)?",
}
_TOGETHER = "date", "year month day", "year week", "year month", "day", "week", "time", "year"


def kind_of(heading: Any) -> str | None:
    return next((k for k, form in _HEADINGS.items() if re.fullmatch(form, key(heading))), None)


def columns(header: Sequence[str], top: list[list], chosen: int | None) -> dict[str, int]:
    """Return the position of the column of dates; or else of the year, week or day, by kind."""
    dated = [i for i in range(len(header)) if 2 * sum(cells.is_date(x[i]) for x in top) > len(top)]
    # "MMWR year" is the year of a week, where a plain "year" beside it may be a season.
    order = sorted(range(len(header)), key=lambda i: (len(key(header[i])), -i))
    named = {kind: i for i in order if (kind := kind_of(header[i]))}
    if {"year", "month", "date"} <= named.keys() and named["date"] not in dated:
        named["day"] = named.pop("date")  # the day of the month
    if chosen is not None:
        if chosen in dated:
            return {"date": chosen}
        kind = next((k for k, i in named.items() if i == chosen), kind_of(header[chosen]) or "time")
        kind = "week" if re.search(r"week|\bwk|sema[in]|woche", key(header[chosen])) else kind
        larger = {"day": ["year", "month"], "week": ["year"], "month": ["year"]}.get(kind, [])
        return {x: named[x] for x in larger if {*larger} <= named.keys()} | {kind: chosen}
    dated = [i for i in dated if kind_of(header[i]) != "year"]
    for choice in ([i for i in dated if kind_of(header[i]) in ("date", "day")], dated):
        if len(choice) == 1:
            return {"date": choice[0]}
    if dated:
        choices = "; ".join(header[i] for i in dated)
        raise ValueError(f"The file needs one column of dates. Pass time=, one of: {choices}.")
    for kinds in map(str.split, _TOGETHER):
        if {*kinds} <= named.keys():
            return {kind: named[kind] for kind in kinds}
    raise ValueError(
        "The file needs one column of dates, or of days or weeks. "
        "Head it 'date', 'day' or 'week', or name it with time=."
    )


def of_dates(texts: Sequence, others: Iterable, heading: str, weeks: str | None) -> pd.Index:
    """Read dates. Under a `heading` such as "week ending", each stands for its week."""
    weekly = "week" in key(heading)
    if all(re.fullmatch(r"\d{4}\W?w\W?\d\d?" + r"|\d{4}\W\d\d?" * weekly, key(x)) for x in texts):
        return _of_weeks(texts, weeks or "iso")
    index = cells.dates(texts, others)
    if not weekly or index.day_of_week.nunique() > 1:
        return index
    if said := re.search(r"(start|begin|commenc)|\bend|ending", key(heading)):
        last = index[0] + timedelta(6 if said[1] else 0)
        return index.to_period(f"W-{last.day_name()[:3].upper()}").rename("week")
    return (index.to_period(WEEKS[weeks]) if weeks else index).rename("week")


def of_rows(
    header: list[str], rows: pd.DataFrame, at: Mapping[str, int], others: set, weeks: str | None
) -> pd.Index:
    """Read each row's time, from the columns `at`."""
    heading = " ".join(header[i] for i in at.values())
    if (rows[[*at.values()]] == "").any(axis=None):
        raise ValueError(f"A row has no {heading}. If its cells are merged, fill in each of them.")
    if weeks is None and re.search(r"\b(mmwr|epi)", key(heading)):
        weeks = "mmwr"
    texts = ["-".join(map(str, parts)) for parts in rows[[*at.values()]].to_numpy()]
    if "date" in at or {"year", "month", "day"} <= at.keys():
        return of_dates(texts, others, heading, weeks)
    if {"year", "month"} <= at.keys():
        return cells.dates([f"{text}-1" for text in texts]).to_period("M").rename("month")
    if "week" in at and ("year" in at or all(re.fullmatch(r"\d{4}\D*\d\d?", x) for x in texts)):
        return _of_weeks(texts, weeks or "iso")
    ((kind, column),) = at.items()
    if bad := [text for text in texts if not cells.is_number(text)]:
        raise ValueError(f"Cannot read {bad[0]!r} as a {kind}. Correct it, or remove its row.")
    numbers = cells.numbers(rows[column].tolist())
    index = pd.Index(numbers if (numbers % 1).any() else numbers.astype(int), name=heading)
    if not (index.unique().is_monotonic_increasing or index.unique().is_monotonic_decreasing):
        raise ValueError(
            f"The numbers under {heading!r} are out of order, as if they began again in a "
            "new year or month. Give dates, or a column for the year; or else sort the rows."
        )
    return index


def _of_weeks(texts: Sequence[str], convention: str) -> pd.Index:
    """Read years and weeks. Week 1 holds 4 January, and starts on a Monday or a Sunday."""
    found = {}
    for text in dict.fromkeys(texts):
        if not (match := re.fullmatch(r"([12]\d{3})\D*(\d\d?)", text)):
            raise ValueError(f"Cannot read {text!r} as a year and a week. Write it as 2020-W11.")
        year, week = map(int, match.groups())
        first, following = (pd.Period(date(x, 1, 4), WEEKS[convention]) for x in (year, year + 1))
        if not first <= first + (week - 1) < following:
            raise ValueError(
                f"{year} has no {convention.upper()} week {week}. Correct it, or name the other "
                'convention: weeks="iso" or weeks="mmwr".'
            )
        found[text] = first + (week - 1)
    for a, b in pairwise(found):
        if a[:4] == b[:4] and abs((found[a] - found[b]).n) > 50:
            raise ValueError(
                f"Week {a!r} stands beside {b!r}, so one of them may belong to another year. "
                "Give each week its own year: the first days of January can be in week 52 or 53."
            )
    return pd.PeriodIndex([found[text] for text in texts], name="week")


def every(index: pd.Index) -> pd.Index:
    """Return all the times from the first to the last, at the longest step that meets each."""
    if len(index) < 2:
        return index
    if isinstance(index, pd.PeriodIndex):
        return pd.period_range(index[0], index[-1], name=index.name)
    if not isinstance(index, pd.DatetimeIndex):
        if not pd.api.types.is_integer_dtype(index):
            raise ValueError("absent needs times that are dates or whole numbers. Leave it out.")
        step = np.gcd.reduce(np.diff(index))
        return pd.Index(np.arange(index[0], index[-1] + 1, step), name=index.name)
    step = f"{np.gcd.reduce(index.diff().days[1:].astype(int))}D"
    if index.is_month_start.all() or index.is_month_end.all():
        months = np.gcd.reduce(np.diff(12 * index.year + index.month))
        step = f"{months}{'MS' if index.is_month_start.all() else 'ME'}"
    return pd.date_range(index[0], index[-1], freq=step, name=index.name, unit=index.unit)
