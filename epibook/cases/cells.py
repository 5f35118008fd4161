"""Dates and numbers, as people and spreadsheets write them. What is ambiguous is refused."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

_EMPTY = {"", "na", "n/a", "nan", "null", "none", "-", "–", "—", "#n/a"}
_EXTRAS = (
    r"[t ]+\d\d?:\d\d(:\d\d(\.\d+)?)?\s*([ap]m|z|utc|[+-]\d\d:?\d\d)?$"  # a time of day
    r"|^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\W*|(?<=\d)(st|nd|rd|th)\b"
)
_MONTH = r"\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(uary|ruary|ch|il|e|y|ust|t|t?ember|ober)?\b\.?"
_DATE = (
    rf"\d+[-/]\d+([-/]\d+)?|\d+\. ?\d\d?\. ?\d\d(\d\d)?\.?|\d{{4}}\.\d\d?\.\d\d?|(19|20)\d\d[01]\d[0-3]\d"
    rf"|\d{{4}}\W?w\W?\d\d?|(\d+\W+{_MONTH}(\W+\d+)?|{_MONTH}\W+\d+(\W+\d+)?)"
)
_FORMATS = (
    "%Y %m %d", "%Y%m%d", "%Y %b %d",
    *(f"{order} {year}" for order in ("%d %m", "%m %d", "%d %b", "%b %d") for year in ("%Y", "%y")),
)  # fmt: skip


def clean(cell: Any) -> Any:
    """Remove padding and invisible characters. A workbook's fractions stay numbers."""
    if isinstance(cell, float):
        return cell
    return re.sub("[\u200b\ufeff]", "", unicodedata.normalize("NFKC", str(cell))).strip()


@lru_cache(maxsize=20_000)
def key(name: Any) -> str:
    """Return a name without its case, accents, punctuation and leading zeros. `<5` is not `5+`."""
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", str(name)))
    return re.sub(r"(?:[^\w<>+≤≥]|_)+", " ", bare).strip().casefold().lstrip("0") or bare.strip()


def _bare(cell: Any) -> str:
    return re.sub(_MONTH, r"\1", re.sub(_EXTRAS, "", str(cell).lower()))


def is_date(cell: Any) -> bool:
    """Has this the shape of a date, a week or a month?"""
    return bool(re.fullmatch(_DATE, _bare(cell)))


def is_number(cell: Any) -> bool:
    spelt = re.fullmatch(r"[+−-]?[\d.,' ’]*\d\.?([eE][+-]?\d+)?", str(cell))
    return bool(spelt) and (str(cell).isdigit() or not is_date(cell))


def dates(texts: Sequence[Any], others: Iterable[Any] = ()) -> pd.DatetimeIndex:
    """Read dates that share one spelling. These or the `others` must show if the day comes first."""
    bare = pd.Series({x: _bare(x) for x in {*texts, *others}})
    words = bare.str.findall(r"\w+").str.join(" ")
    readings = pd.DataFrame({f: pd.to_datetime(words, format=f, errors="coerce") for f in _FORMATS})
    own = readings.loc[[*texts]]
    for text in own.index[own.isna().all(axis=1) | ~own.index.map(is_date).to_numpy(bool)]:
        remedy = "Write it with its year, as 2020-03-13, or remove its row"
        if re.fullmatch(r"\d{5}(\.\d*)?", str(text)):
            remedy = "If it is a spreadsheet's count of days, format that column as dates"
        raise ValueError(f"Cannot read {text!r} as a date. {remedy}.")
    marks = bare[own.index].str.replace(r"[\w\s]", "", regex=True)
    agree = own.notna().cummin().any(axis=1) & (marks == marks.iloc[0])
    if not agree.all():
        raise ValueError(
            f"The dates mix spellings: {texts[0]!r}, but {agree.idxmin()!r}. A spreadsheet may have "
            "swapped some days and months. Get the original file, or write all as 2020-03-13."
        )
    possible = readings[own.dropna(axis=1).columns].count()
    found = own[possible.index[possible == possible.max()]]
    for text in found.index[found.nunique(axis=1) > 1]:
        raise ValueError(
            f"The date {text!r} is ambiguous: no date in the file shows whether the day or "
            "the month comes first. Write the dates as 2020-03-13."
        )
    index = pd.DatetimeIndex(found.iloc[:, 0], name="date")
    if "%y" in found.columns[0]:  # 20-03-13 and 20-03-14 are more likely two days than two years
        other = pd.to_datetime(words[own.index], format="%y %m %d", errors="coerce")
        year_first = other.notna().all() and other.max() - other.min() < index.max() - index.min()
        if year_first or index.max().year > pd.Timestamp.now().year + 10:
            raise ValueError(
                f"The year in {texts[index.argmax()]!r} is ambiguous: it may come first, or be of "
                "another century. Write the dates as 2020-03-13."
            )
    return index


def numbers(texts: Sequence[Any], commas_group: bool = False) -> np.ndarray:
    """Read numbers that all have a decimal point, or all a decimal comma. Empty is NaN.

    If `commas_group`, then 3,000 is three thousand unless another cell shows a decimal comma.
    """

    def parse(text: Any, point: str, group: str) -> float | None:
        if isinstance(text, float) or text.casefold() in _EMPTY:
            return text if isinstance(text, float) else np.nan
        whole = rf"\d*|[1-9]\d{{0,2}}(?:[{group} '’]\d{{2,3}})*[{group} '’]\d{{3}}"
        if re.fullmatch(rf"[+−-]?(?=\D?\d)(?:{whole})(?:[{point}]\d*)?(?:[eE][+-]?\d\d?)?", text):
            return float(re.sub(rf"[{group} '’]", "", text).replace(point, ".").replace("−", "-"))
        return None

    point, comma = ([parse(text, *marks) for text in texts] for marks in (".,", ",."))
    for text, a, b in zip(texts, point, comma, strict=True):
        if a is None and b is None:
            raise ValueError(f"Cannot read {text!r} as a count. Correct it, or leave it empty.")
    if None in point and None in comma:
        raise ValueError("The counts mix decimal points and decimal commas. Use one of them.")
    if None not in point and None not in comma:
        for text, a, b in zip(texts, point, comma, strict=True):
            if a != b and a == a and not (commas_group and "," in text):
                raise ValueError(
                    f"{text!r} is ambiguous: {a:g} or {b:g}. Save the counts without thousands "
                    "separators, or with more or fewer than three decimals."
                )
    return np.array(comma if None in point else point, dtype=float)
