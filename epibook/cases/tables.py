"""Find the table in a text file or a workbook."""

import csv
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from charset_normalizer import from_bytes
from pandas.io.common import get_handle

from .cells import clean, is_date, is_number, key
from .times import kind_of

MAX_BYTES = 200 * 10**6  # once unpacked
MAX_CELLS = 10**7  # in the chosen rows, or in a sheet
_ENCODINGS = "utf_8 utf_16 utf_16_le utf_16_be utf_32 cp1252".split()
DAMAGE = EOFError, OSError, SyntaxError, csv.Error, lzma.LZMAError, zipfile.BadZipFile, zlib.error


class Table(NamedTuple):
    """`top` repeats the first few `rows`, which are read only as they are needed."""

    header: list[str]
    top: list[list]
    rows: Iterator[list]
    separator: str


def find(path: Path, sheet: str | int | None) -> Table:
    """Find the table in a text file, or in the one sheet of a workbook that has one."""
    if not path.is_file():
        raise ValueError(f"There is no file {path}. Check the path.")
    if path.suffix.lower() in (".xlsx", ".xlsm"):
        tables = {name: table for name, rows in _sheets(path, sheet) if (table := _table(rows, ""))}
        if len(tables) > 1:
            names = "; ".join(tables)
            raise ValueError(f"The workbook has several tables. Pass sheet=, one of: {names}.")
        found = next(iter(tables.values()), None)
    elif sheet is not None:
        raise ValueError("The file is not a workbook, so it has no sheet. Leave sheet out.")
    else:
        found = _table(*_text(path))
    if found is None:
        raise ValueError(
            "Found no header above rows of dates and counts. The file needs a line such as "
            "'date,cases' or 'day,cases' directly above its rows."
        )
    return found


def _within_the_limit(size: int) -> None:
    if size > MAX_BYTES:
        raise ValueError(
            f"The file holds over {MAX_BYTES / 1e6:g} MB, once unpacked. Keep only the rows you need."
        )


def _text(path: Path) -> tuple[Iterator[list], str]:
    """Return a text file's rows, and the separator that makes the most dates and numbers of them."""
    with get_handle(path, "rb", compression="infer", is_text=False) as file:
        content = file.handle.read(MAX_BYTES + 1)
    _within_the_limit(len(content))
    if (match := from_bytes(content, cp_isolation=_ENCODINGS, threshold=1).best()) is None:
        raise ValueError("The file is not text. Save it as .csv or .xlsx, or pack it as .csv.gz.")

    def rows(separator: str) -> Iterator[list]:
        lines = io.TextIOWrapper(io.BytesIO(content), match.encoding, newline="")
        lines = (line.removeprefix("\ufeff") for line in lines)  # type: ignore[assignment]
        return csv.reader(lines, delimiter=separator, skipinitialspace=True)

    best = max("\t;|,", key=lambda x: sum(map(_is_value, map(clean, chain(*islice(rows(x), 50))))))
    return rows(best), best


def _sheets(path: Path, sheet: str | int | None) -> Iterator[tuple[str, list[list]]]:
    """Yield the name and the rows of the `sheet` that is asked for, or else of every one."""
    with zipfile.ZipFile(path) as archive:
        _within_the_limit(sum(part.file_size for part in archive.infolist()))
    with pd.ExcelFile(path, "openpyxl") as book:
        names = chosen = [*map(str, book.sheet_names)]
        if sheet is not None:
            chosen = [x for x in names if key(x) == key(sheet)]
            chosen = chosen or [x for i, x in enumerate(names) if i == sheet]
        if not chosen:
            raise ValueError(
                f"The workbook has no sheet {sheet!r}. Choose from: {'; '.join(names)}."
            )
        for name in chosen:
            book.book[name].reset_dimensions()
            ends = [(i, len(x)) for i, x in enumerate(book.book[name].values, 1) if any(x)]
            if ends and ends[-1][0] * max(width for _, width in ends) > MAX_CELLS:
                raise ValueError(
                    f"The sheet {name!r} spans over {MAX_CELLS:,} cells. Delete what lies "
                    "outside its table, or choose another with sheet=."
                )
            cells = pd.read_excel(book, name, header=None, dtype=object, na_filter=False)
            yield name, cells.to_numpy().tolist()


def _is_value(cell: Any) -> bool:
    return is_date(cell) or is_number(cell)


def _is_note(row: Sequence[Any]) -> bool:
    """Is this an empty row, a comment, or some words by themselves?"""
    filled = [*islice(filter(None, (clean(str(cell)) for cell in row)), 2)]
    if len(filled) == 1 and re.search(r"[^\W\d]", filled[0]) and not _is_value(filled[0]):
        return True
    return not filled or filled[0].startswith("#")


def _table(source: Iterable[list], separator: str) -> Table | None:
    """Pass over titles and a row of units, to the header and its rows."""
    rows = (row for row in source if not _is_note(row))
    top = [[*map(clean, row)] for row in islice(rows, 50)]
    for k, row in enumerate(top):
        if dated := [i for i, cell in enumerate(row) if is_date(cell)]:  # a column for each date?
            first = next(
                (j for j in (k + 1, k + 2) if any(map(_is_value, chain(*top[j : j + 1])))), 0
            )
            below = [cell for i, cell in enumerate(top[first]) if i in dated and is_number(cell)]
            spelt = [cell for cell in top[first] if is_date(cell) and not is_number(cell)]
            named = any(str(cell)[:1].isalpha() for cell in row if not is_date(cell))
            titled = first == k + 2 and any(map(kind_of, top[k + 1]))
            if first and below and named and not spelt and not titled:
                return _from(row, top[first:], rows, separator)
        names = [x for x in top[max(k - 2, 0) : k] if not any(map(_is_value, x))]
        if names and names[-1] is top[k - 1] and any(map(_is_value, row)):
            timed = [x for x in names if any(map(kind_of, x))]
            if (timed or dated) and any(map(_is_value, chain(*top[k + 1 : k + 2] or [row]))):
                return _from((timed or names[-1:])[0], top[k:], rows, separator)
    return None


def _from(header: list, top: list[list], rest: Iterator[list], separator: str) -> Table:
    header = [*map(str, header)]
    named = max(i for i, name in enumerate(header) if name) + 1

    def fitted(rows: Iterable[list]) -> Iterator[list]:
        for row in rows:
            if any(map(clean, row[len(header) :])) or (len(row) < named and named > 2):
                raise ValueError(
                    f"The row that starts {row[:3]} has {len(row)} cells under {named} headings. "
                    "Quote any cell that holds the separator, or complete the row."
                )
            if clean(row[0]) != header[0] or [*map(clean, row)] != header:
                yield (row + [""] * len(header))[: len(header)]

    return Table(header, [*fitted(top)], fitted(chain(top, rest)), separator)
