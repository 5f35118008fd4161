"""Read one series of counts from a file."""

import difflib
import math
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ..common.arguments import checked
from ..common.inputs import number
from . import cells, parts, tables, times
from .cells import key

_COUNTRIES = "country region|country|location|entity|country name|countriesandterritories"


@checked
def read_cases(
    path: str | os.PathLike,
    country: str | None = None,
    column: str | None = None,
    where: Mapping[str, Any] | None = None,
    *,
    weeks: str | None = None,
    time: str | None = None,
    absent: float | None = None,
    sheet: str | int | None = None,
) -> pd.Series:
    """Read counts from a text table or a workbook, as a Series indexed by date, period or number.

    The table has a column for each date, or a row. `country`, `column` and `where` choose,
    where there is a choice: `where={"state": "Ohio"}` keeps those rows, and a list of names adds
    them. Otherwise only a country's provinces are added. An empty cell is NaN, never zero.

    `time` chooses among several columns of dates, and `sheet` among a workbook's tables. A time
    that has no row is left out, unless `absent` gives its count: 0 for no cases, or NaN for unknown.

    Weeks and months become a `PeriodIndex`, which tells `fit` what each count covers. `weeks` is
    "iso" or "mmwr". Whatever is ambiguous is a `ValueError`.

    >>> import pathlib, tempfile
    >>> path = pathlib.Path(tempfile.mkdtemp(), "cases.csv")
    >>> _ = path.write_text("Date;Cases\\n13/03/2020;1\\n14/03/2020;\\n15/03/2020;3\\n")
    >>> read_cases(path).tolist()
    [1.0, nan, 3.0]
    """
    if weeks is not None and weeks not in times.WEEKS:
        raise ValueError(f'weeks must be "iso" or "mmwr", not {weeks!r}.')
    if absent is not None and not (isinstance(absent, float) and math.isnan(absent)):
        absent = number(absent, "absent")
    try:
        table = tables.find(Path(path), sheet)
        series = _series(table, country, column, where or {}, weeks, time, absent).sort_index()
    except ImportError as error:
        raise ValueError(f"{error} Or save the file as CSV.") from None
    except (UnicodeError, *tables.DAMAGE) as error:
        raise ValueError(f"The file is damaged, or is not what its name says: {error}") from None
    if absent is None:
        return series
    return series.reindex(times.every(series.index), fill_value=absent)


def _series(
    table: tables.Table, country: str | None, column: str | None, where: Mapping[str, Any],
    weeks: str | None, time: str | None, absent: float | None,
) -> pd.Series:  # fmt: skip
    header, keys = table.header, [*map(key, table.header)]
    wanted = {
        _position(heading, header, "a heading to where"): (
            [*names] if isinstance(names, list | tuple | set) else [names]
        )
        for heading, names in where.items()
    }
    place = next((keys.index(name) for name in _COUNTRIES.split("|") if name in keys), None)
    if country is not None:
        if place is None:
            raise ValueError("The file has no column of countries. Choose its rows with where=.")
        wanted[place] = [country]
    wide = any(map(cells.is_date, header))
    if wide and (column is not None or time is not None):
        raise ValueError("This file has a column for each date. Leave column and time out.")
    chosen = None if time is None else _position(time, header, "time=")
    at = {} if wide else times.columns(header, table.top, chosen)
    rows, other_dates = _chosen(table, wanted, place, at.get("date"))
    summable = {i for i, names in wanted.items() if len(names) > 1}
    if place is not None and place not in wanted and (rows[place] == "").any():
        raise ValueError("A row has no country. If its cells are merged, fill in each of them.")
    if place is not None and len(rows.groupby([place, *summable])) > len(
        rows.groupby([0 * rows.index, *summable])
    ):
        raise _missing("country", None, rows[place], "country=")
    if wide or place is not None or parts.places(header) & wanted.keys():
        summable |= parts.places(header)
    whole = "" if place is None else rows[place].iloc[0]
    if wide:
        dated = [i for i, x in enumerate(header) if cells.is_date(x) or x[:1].isdigit()]
        index = times.of_dates([header[i] for i in dated], (), "", weeks)
        index, texts = index[[*range(len(dated))] * len(rows)], rows[dated].to_numpy().ravel()
        labels, name = rows.drop(columns=dated).loc[rows.index.repeat(len(dated))], whole or None
    else:
        counted = _counted(header, rows.drop(columns=[*{*wanted, *at.values()}]), column, place)
        rows = rows[(rows[[*at.values(), counted]] != "").any(axis=1)]
        index = times.of_rows(header, rows, at, other_dates, weeks)
        texts, labels, name = rows[counted], rows.drop(columns=counted), header[counted]
    counts = pd.Series(cells.numbers([*texts], table.separator == ","), index, name=name)
    return parts.add(header, labels, counts, summable, whole, absent)


def _missing(what: str, wanted: Any, options: Iterable[Any], how: str) -> ValueError:
    """Suggest the names that hold the one wanted, or that it holds; or else those most like it."""
    by_key, word = {key(option): option for option in options if option}, key(wanted or "")
    near = [k for k in by_key if word and (word in k or f" {k} " in f" {word} ")]
    near = near or difflib.get_close_matches(word, by_key, 5) or list(by_key)
    cause = (
        f"has no {what} {str(wanted)!r}"
        if wanted is not None
        else f"has {len(by_key)} choices of {what}"
    )
    return ValueError(
        f"The file {cause}. Pass {how}, such as: {parts.some([by_key[k] for k in near])}."
    )


def _position(wanted: str | None, header: list[str], how: str, among: Any = None) -> int:
    """Return the column meant; if none is named, there must be only one."""
    among = [i for i, name in enumerate(header) if name and (among is None or i in among)]
    found = [i for i in among if wanted is None or key(header[i]) == key(wanted)]
    if len(found) > 1 and len({key(header[i]) for i in found}) == 1:
        raise ValueError(f"Two columns are headed {header[found[0]]!r}. Rename one.")
    if len(found) != 1:
        raise _missing("column", wanted, (header[i] for i in among), how)
    return found[0]


def _counted(header: list[str], rows: pd.DataFrame, column: str | None, place: int | None) -> int:
    """Return the column of counts."""
    numeric = [i for i in rows if i != place and any(map(cells.is_number, rows[i]))]
    keys = {*map(key, header)}
    cases = {"id", "age"} <= keys or any(
        re.fullmatch("(case|patient|person) ?(id|no)", x) for x in keys
    )
    if column is None and (cases or not numeric):
        raise ValueError(
            "The file has no column of counts. If it is a line list, with a row for each case, count "
            'the rows by date, as with pandas.read_csv(path).groupby("date").size().'
        )
    found = _position(column, header, "column=", rows.columns if column else numeric)
    if found + 1 in numeric and not header[found + 1]:
        raise ValueError(
            f"The heading {header[found]!r} may be merged over the next column, which has none. "
            "Give each column a heading of its own."
        )
    return found


def _chosen(
    table: tables.Table, wanted: Mapping[int, list], place: int | None, dated: int | None
) -> tuple[pd.DataFrame, set]:
    """Return the rows wanted, and the dates of every row, which may show how dates are spelt."""
    header, kept, dates = table.header, [], set()
    keys = {i: {*map(key, names)} for i, names in wanted.items()}
    seen: dict[int, dict] = {i: {} for i in wanted}
    above, blank_below = False, dict.fromkeys(wanted, 0)
    for row in table.rows:
        dates.add("" if dated is None else row[dated])
        blank_below |= {i: blank_below[i] + 1 for i in wanted if above and not key(row[i])}
        for i in wanted:
            seen[i][row[i]] = None
            if not (above := key(row[i]) in keys[i]):
                break
        else:
            kept.append([*map(cells.clean, row)])
        if len(kept) * len(header) > tables.MAX_CELLS:
            raise ValueError(
                "The file is too large to read whole. Choose rows with country=, or with where= "
                f"by one of: {parts.some(header)}."
            )
    for i, names in wanted.items():
        for name in (x for x in names if key(x) not in map(key, seen[i])):
            what, how = ("country", "country=") if i == place else (header[i], "another to where")
            raise _missing(what, name, seen[i], how)
        if table.top[0][i] and "" not in keys[i] and 2 * blank_below[i] >= len(kept) > 0:
            raise ValueError(
                f"The cell under {names[0]!r} is empty, as if the two were merged. Write the "
                f"{header[i]} in every row."
            )
    if not kept:
        raise ValueError("No row matches all of where. Choose by fewer columns.")
    return pd.DataFrame(kept, dtype=object), {*map(cells.clean, dates)}
