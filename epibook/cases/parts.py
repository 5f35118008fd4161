"""Add up rows, but only those that are the parts of one whole."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .cells import is_number, key

_PLACES = r"province( state)?|state|admin ?[12]|county|district|prefecture|canton|municipality"
_WHOLE = r"\b(total\w*|all|overall|sum|nation\w*|gesamt|ensemble|todos|tous)\b"


def some(names: Sequence[Any]) -> str:
    """List the first few names, and say how many are left out."""
    rest = f"; and {len(names) - 12} more" if len(names) > 12 else ""
    return "; ".join(map(str, names[:12])) + rest


def places(header: Sequence[str]) -> set[int]:
    """Return the columns that divide a country."""
    return {i for i, heading in enumerate(header) if re.fullmatch(_PLACES, key(heading))}


def add(
    header: Sequence[str], labels: pd.DataFrame, counts: pd.Series, parts: set[int], whole: str,
    absent: float | None,
) -> pd.Series:  # fmt: skip
    """Sum the `counts` at each time, over the columns `parts` of their `labels`."""
    varying = [i for i in sorted(parts) if labels[i].nunique() > 1]
    part = labels.groupby(varying, sort=False).ngroup() if varying else np.zeros(len(labels))
    cell = pd.MultiIndex.from_arrays([counts.index, part])
    if cell.has_duplicates:
        first = cell[cell.duplicated()][0]
        raise _not_parts(header, labels, labels[cell.isin([first])], first[0])
    if not varying:
        return counts
    table = counts.set_axis(cell).unstack(fill_value=absent)
    blank_is_a_part = "province state" in map(key, header)  # Johns Hopkins's mainland
    for i in varying:
        for name, (_, own) in zip(labels.drop_duplicates(varying)[i], table.items(), strict=True):
            rest = table.sum(axis=1) - own
            close = np.allclose(own, rest, rtol=0 if name else 0.05) and table.shape[1] > 2
            unnamed = key(name) in ("", key(whole)) and not blank_is_a_part
            if re.search(_WHOLE, key(name)) or unnamed or (close and (own > 1).sum() > 1):
                raise ValueError(
                    f"The row {name!r} under {header[i]!r} looks like a total, which would count twice. "
                    f"Choose it with where={{{header[i]!r}: {name!r}}}, or list the rows to add."
                )
    if (table % 1 > 0).any(axis=None):
        raise ValueError(
            "These are not whole counts, and rates must not be added. "
            f"Choose one row with where={{{header[varying[0]]!r}: ...}}."
        )
    return table.sum(axis=1, skipna=False).rename(counts.name)


def _not_parts(
    header: Sequence[str], labels: pd.DataFrame, twins: pd.DataFrame, time: Any
) -> ValueError:
    """Name the column that tells apart some rows of one time."""
    differing = [i for i in twins if twins[i].nunique() > 1]
    if words := [i for i in differing if not any(map(is_number, twins[i]))]:
        heading, names = header[words[0]], [*labels[words[0]].unique()]
        return ValueError(
            f"The rows differ in {heading!r}, and may not be parts of one whole. Choose one, as in "
            f"where={{{heading!r}: {names[0]!r}}}, or give a list to add. There are {len(names)}: {some(names)}."
        )
    return ValueError(
        f"The time {str(time).removesuffix(' 00:00:00')} appears twice. Keep one row for each, or "
        "choose rows with where=."
    )
