"""Read a text table as people and spreadsheets save it. What is ambiguous is refused."""

from __future__ import annotations

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Sequence
from datetime import datetime
from functools import lru_cache
from itertools import islice
from pathlib import Path

import numpy as np

MAX_BYTES = 200 * 10**6
_EMPTY = {"", "na", "n/a", "nan", "null", "none", "-", "–", "—", "#n/a"}
_TIME = r"(?:[T ]+\d\d?:\d\d(?::\d\d(?:\.\d+)?)?\s*(?:[AP]M|Z|UTC|[+-]\d\d:?\d\d)?)$"
_YEARS = ("%Y", "%y")
_FORMATS = (
    "%Y %m %d", "%Y%m%d", "%Y %b %d",
    *(f"{order} {year}" for order in ("%d %m", "%m %d") for year in _YEARS),
    *(f"{order} {year}" for order in ("%d %b", "%b %d", "%d %B", "%B %d") for year in _YEARS),
)  # fmt: skip


def _decode(raw: bytes) -> str:
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise ValueError("The file is a workbook or an archive. Save or unpack it as CSV.")
    encoding = "utf-8-sig"
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif raw[:200].count(0) > len(raw[:200]) / 4:
        encoding = "utf-16-be" if raw[:200:2].count(0) > raw[1:200:2].count(0) else "utf-16-le"
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError:
        if re.search(rb"[\xc2-\xdf][\x80-\xbf]", raw):  # UTF-8 with a damaged byte
            return raw.decode(encoding, errors="replace")
        # Code pages agree on digits; a name that is misread will match no country or column.
        return raw.decode("cp1252", errors="replace")


def _clean(cell: str) -> str:
    if not cell.isascii():
        cell = re.sub("[\u200b\ufeff]", "", unicodedata.normalize("NFKC", cell)).replace("−", "-")
    return cell.strip()


def _is_name(text: str) -> bool:
    return text[:1].isalpha() and not looks_like_date(text)


def _is_header(row: Sequence[str], following: Sequence[Sequence[str]]) -> bool:
    """A header names the columns of dated rows below it, or is itself a row of dates."""
    if not following or sum(map(bool, row)) < 2:
        return False
    below, dated = following[0], sum(map(looks_like_date, row))
    if dated:
        counts = [cell for cell, head in zip(below, row, strict=False) if looks_like_date(head)]
        spelt = any(looks_like_date(cell) and not cell.isdigit() for cell in below)
        return not spelt and any(map(looks_like_number, counts)) and any(map(_is_name, row))
    return (
        any(map(looks_like_date, below))
        and sum(map(looks_like_date, below)) < 4
        and any(any(map(looks_like_number, later)) for later in following)
        and any(map(_is_name, row))
        and not any(map(looks_like_number, row))
    )


def read(path: Path) -> tuple[list[str], list[list[str]]]:
    """Return the header and the rows of cells, without titles, notes and empty rows."""
    if not path.is_file():
        raise ValueError(f"There is no file {path}. Check the path.")
    if (size := path.stat().st_size) > MAX_BYTES:
        raise ValueError(
            f"The file is {size / 1e6:.0f} MB, over the limit of 200 MB. Keep only the rows you need."
        )
    text = _decode(path.read_bytes())

    def parse(separator: str) -> Iterable[list[str]]:
        reader = csv.reader(
            io.StringIO(text, newline=None),
            delimiter=separator,
            skipinitialspace=True,
            strict=False,
        )
        rows = ([_clean(cell) for cell in row] for row in reader)
        return (row for row in rows if any(row) and not row[0].startswith("#"))

    try:
        found: list[tuple[int, int, str, int]] = []
        for separator in "\t;|,":
            top = list(islice(parse(separator), 200))
            at = next((i for i, row in enumerate(top[:50]) if _is_header(row, top[i + 1 :])), None)
            if at is not None:
                found.append((-len(top[at]), len(found), separator, at))
        if not found:
            raise ValueError(
                "Found no header above rows of dates and counts. The file needs a line such as "
                "'date,cases' directly above its rows, with dates such as 2020-03-13 (not a "
                "spreadsheet's day numbers) and at least one count."
            )
        _, _, separator, at = min(found)
        header, *body = islice(parse(separator), at, None)
    except csv.Error as error:
        raise ValueError(f"The file is not a readable table: {error}. Check its quotes.") from None
    while not header[-1]:
        header.pop()
    while (
        body
        and sum(map(bool, body[-1])) == 1
        and not re.match(r"[\d\W]*$", body[-1][0])
        and not looks_like_date(body[-1][0])
    ):
        body.pop()  # a note under the table
    for row in body:
        if any(row[len(header) :]) or (len(row) < len(header) and len(header) > 2):
            raise ValueError(
                f"The row that starts {row[:3]} has {len(row)} cells under {len(header)} headings. "
                "Quote any cell that holds the separator, or complete the row."
            )
        row += [""] * (len(header) - len(row))
    return header, [row for row in body if row[: len(header)] != header]


@lru_cache(maxsize=20_000)
def _readings(text: str) -> dict[str, datetime]:
    """Return each date that `text` could mean, by format."""
    if not re.search(r"\d", text) or len(text) > 45:
        return {}
    text = re.sub(_TIME, "", text, flags=re.I)
    text = re.sub(
        r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b", "", text, flags=re.I
    )
    if re.fullmatch(r"[\d,.]+", text) and not re.fullmatch(
        r"\d+\.\d\d?\.\d+\.?|(19|20)\d{6}", text
    ):
        return {}
    words, found = " ".join(re.findall(r"\w+", re.sub(r"(?i)\bsept\b", "sep", text))), {}
    for form in _FORMATS:
        try:
            found[form] = datetime.strptime(words, form)
        except ValueError:
            continue
    return found


def looks_like_date(text: str) -> bool:
    """Eight bare digits may be a count, so they make a date only in these two centuries."""
    return bool(_readings(text))


def looks_like_number(text: str) -> bool:
    spelt = re.fullmatch(r"[+-]?[\d.,' ’]*\d\.?([eE][+-]?\d+)?", text)
    return bool(spelt) and (text.isdigit() or not looks_like_date(text))


def dates(texts: Sequence[str], others: Iterable[str] = ()) -> list[datetime]:
    """Read dates. Whether the day or the month comes first must show in these or in `others`."""
    for text in texts:
        if not _readings(text):
            raise ValueError(
                f"Cannot read {text!r} as a date. Write it as 2020-03-13, or remove its row."
            )
    seen = {*texts, *(text for text in others if _readings(text))}
    telling = {
        next(iter(r))[:2]
        for r in map(_readings, seen)
        if len(r) == 1 and next(iter(r))[:5] in ("%d %m", "%m %d")
    }
    if len(telling) > 1:
        raise ValueError(
            "Some dates put the day first and some the month. Write all as 2020-03-13."
        )
    result = []
    for text in texts:
        meanings = {form[:2]: date for form, date in _readings(text).items()}
        if len(set(meanings.values())) > 1 and not telling:
            raise ValueError(
                f"The date {text!r} is ambiguous: no date in the file shows whether the day or "
                "the month comes first. Write the dates as 2020-03-13."
            )
        result.append(meanings.get(min(telling, default=""), next(iter(meanings.values()))))
    try:  # 20-03-13 and 20-03-14 are more likely two days of 2020 than a year apart
        other = [datetime.strptime(re.sub(r"\D", " ", text), "%y %m %d") for text in texts]
    except ValueError:
        return result
    if other and max(other) - min(other) < max(result) - min(result):
        raise ValueError(
            f"The date {texts[0]!r} is ambiguous: its year may come first. Write it in full."
        )
    return result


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
