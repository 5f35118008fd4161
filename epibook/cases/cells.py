"""Dates and numbers, as people and spreadsheets write them. What is ambiguous is refused."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import datetime
from functools import lru_cache

import numpy as np

ISO_WEEK = "%G w%V %u"
_EMPTY = {"", "na", "n/a", "nan", "null", "none", "-", "–", "—", "#n/a"}
_EXTRAS = (
    r"[t ]+\d\d?:\d\d(:\d\d(\.\d+)?)?\s*([ap]m|z|utc|[+-]\d\d:?\d\d)?$"  # a time of day
    r"|^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\W*|(?<=\d)(st|nd|rd|th)\b"
)
_MONTHS = r"\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(uary|ruary|ch|il|e|y|ust|t|t?ember|ober)?\b\.?"
_FORMATS = (
    "%Y %m %d", "%Y%m%d", "%Y %b %d", ISO_WEEK,
    *(f"{order} {year}" for order in ("%d %m", "%m %d", "%d %b", "%b %d") for year in ("%Y", "%y")),
)  # fmt: skip


def clean(cell: str) -> str:
    """Remove padding and invisible characters."""
    if not cell.isascii():
        cell = re.sub("[\u200b\ufeff]", "", unicodedata.normalize("NFKC", cell)).replace("−", "-")
    return cell.strip()


@lru_cache(maxsize=20_000)
def key(text: str) -> str:
    """Return a name without its case, accents and punctuation. `<5` is not `5+`."""
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", clean(text)))
    return re.sub(r"(?:[^\w<>+≤≥]|_)+", " ", bare).strip().casefold()


@lru_cache(maxsize=20_000)
def _readings(text: str) -> dict[tuple[str, str], datetime]:
    """Return each date that `text` could mean, by its spelling: a format, and its punctuation."""
    text = re.sub(_MONTHS, r"\1", re.sub(_EXTRAS, "", text.lower()))
    numeric = re.fullmatch(r"[\d,.]+", text)  # eight bare digits may well be a count
    if len(text) > 30 or (numeric and not re.fullmatch(r"\d+\.\d\d?\.\d+\.?|(19|20)\d{6}", text)):
        return {}
    if not re.search(r"\d", text):
        return {}
    words = re.sub(r"^(\d{4}) ?w ?(\d\d?)$", r"\1 w\2 1", " ".join(re.findall(r"\w+", text)))
    found = {}
    for form in _FORMATS:
        with suppress(ValueError):
            found[form, re.sub(r"[\w\s]", "", text)] = datetime.strptime(words, form)
    return found


def looks_like_date(text: str) -> bool:
    return bool(_readings(text))


def lacks_a_year(text: str) -> bool:
    """Is this a day and a month alone?"""
    return (
        not looks_like_number(text)
        and not looks_like_date(text)
        and looks_like_date(f"{text} 2020")
    )


def looks_like_number(text: str) -> bool:
    spelt = re.fullmatch(r"[+-]?[\d.,' ’]*\d\.?([eE][+-]?\d+)?", text)
    return bool(spelt) and (text.isdigit() or not looks_like_date(text))


def dates(texts: Sequence[str], others: Iterable[str] = ()) -> tuple[list[datetime], str]:
    """Read dates that share one spelling, and return them with its format.

    Whether the day or the month comes first must show in these, or in `others`.
    """
    spellings = set(_readings(texts[0]))
    for text in texts:
        if lacks_a_year(text):
            raise ValueError(f"The date {text!r} has no year. Write it as 2020-03-13.")
        if not _readings(text):
            remedy = "Write it as 2020-03-13, or remove its row"
            if re.fullmatch(r"\d{5}(\.\d*)?", text):
                remedy = "If it is a spreadsheet's count of days, format that column as dates"
            raise ValueError(f"Cannot read {text!r} as a date. {remedy}.")
        if not spellings & set(_readings(text)):
            orders = [{form[:5] for form, _ in each} for each in (spellings, _readings(text))]
            swapped = orders in ([{"%d %m"}, {"%m %d"}], [{"%m %d"}, {"%d %m"}])
            cause = (
                "Some dates put the day first and some the month"
                if swapped
                else "The dates mix spellings"
            )
            raise ValueError(
                f"{cause}: {texts[0]!r}, but {text!r}. A spreadsheet may have swapped the parts of "
                "some. Get the original file, or write all as 2020-03-13."
            )
        spellings &= set(_readings(text))
    shown = {
        s for text in others if len(both := spellings & set(_readings(text))) == 1 for s in both
    }
    spellings = shown if len(shown) == 1 else spellings
    if unclear := [t for t in texts if len({_readings(t)[s] for s in spellings}) > 1]:
        raise ValueError(
            f"The date {unclear[0]!r} is ambiguous: no date in the file shows whether the day or "
            "the month comes first. Write the dates as 2020-03-13."
        )
    spelling = min(spellings)
    found = [_readings(text)[spelling] for text in texts]
    return _in_one_era(texts, found) if "%y" in spelling[0] else found, spelling[0]


def _in_one_era(texts: Sequence[str], found: list[datetime]) -> list[datetime]:
    """Give two-digit years the century that keeps them together, and out of the far future."""
    years = sorted({date.year % 100 for date in found})
    last = max(years, key=lambda y: min((other - y - 1) % 100 for other in years))  # before the gap
    latest = datetime.now().year + 10
    end = latest - (latest - last) % 100
    found = [date.replace(year=end - (last - date.year) % 100) for date in found]
    year_first = False
    with suppress(ValueError):  # 20-03-13 and 20-03-14 are more likely two days than two years
        other = [datetime.strptime(re.sub(r"\D", " ", text), "%y %m %d") for text in texts]
        year_first = max(other) - min(other) < max(found) - min(found)
    if year_first:
        raise ValueError(
            f"The date {texts[0]!r} is ambiguous: its year may come first. Write it in full."
        )
    return found


def numbers(texts: Sequence[str]) -> np.ndarray:
    """Read numbers that all have a decimal point, or all a decimal comma. Empty is NaN."""

    def parse(text: str, point: str, group: str) -> float | None:
        if text.casefold() in _EMPTY:
            return np.nan
        whole = rf"\d*|[1-9]\d{{0,2}}(?:[{group} '’]\d{{2,3}})*[{group} '’]\d{{3}}"
        if not re.fullmatch(
            rf"[+-]?(?=\D?\d)(?:{whole})(?:[{point}]\d*)?(?:[eE][+-]?\d\d?)?", text
        ):
            return None
        return float(re.sub(rf"[{group} '’]", "", text).replace(point, "."))

    point, comma = ([parse(text, *marks) for text in texts] for marks in (".,", ",."))
    if None in point and None in comma:
        bad = next((t for t, a, b in zip(texts, point, comma, strict=True) if a is b is None), None)
        if bad is None:
            raise ValueError("The counts mix decimal points and decimal commas. Use one of them.")
        raise ValueError(f"Cannot read {bad!r} as a count. Correct it, or leave the cell empty.")
    if None not in point and None not in comma:
        for text, a, b in zip(texts, point, comma, strict=True):
            if a != b and a == a:
                if "," in text:  # counts are whole, and no one writes them to three decimals
                    break
                raise ValueError(
                    f"{text!r} is ambiguous: {a:g} or {b:g}. Save the counts without thousands separators."
                )
    return np.array(comma if None in point else point, dtype=float)
