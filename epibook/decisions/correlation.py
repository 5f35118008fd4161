"""Partial rank correlation, a global measure of sensitivity.

Replace every column by its ranks. Regress one parameter, and the outcome, on the other
parameters. The partial rank correlation coefficient (PRCC) is the correlation of the residuals.

Source: Marino and others (2008), as for `sampling`.
"""

import warnings
from typing import Any

import numpy as np
import pandas as pd
import sympy as sp
from scipy.special import ndtri

from ..common.arguments import checked
from ..common.display import Html, Shown, table
from ..common.inputs import as_frame, number
from . import pictures


class Correlations(pd.Series, Shown):
    """What `prcc` returns: a Series, with `intervals` at a `level`. Results from it are plain Series."""

    _metadata = ["intervals", "level", "_name"]
    intervals: pd.DataFrame
    level: float

    def draw(self, caption: str = "", title: str = "Partial rank correlation") -> Html:
        """Return the bar chart."""
        caption = f"{caption} The lines are {100 * self.level:g}% intervals.".strip()
        return pictures.bars(self.to_dict(), title, caption, self.intervals)

    def _repr_html_(self) -> str:
        rows = [
            (
                sp.Symbol(str(x)),
                *(f"{v:+.2f}".replace("-", "−") for v in (self[x], *self.intervals.loc[x])),
            )
            for x in self.abs().sort_values(ascending=False).index
        ]
        shown = table(rows, ["Parameter", "Partial rank correlation", "From", "To"])
        return Html(shown.body + self.draw().body, "")._repr_html_()


@checked
def prcc(table: Any, outcome: Any, level: float = 0.95) -> Correlations:
    """Return each column's partial rank correlation with `outcome`, which has a number for each row.

    It runs from -1 to 1, and says how steadily the outcome follows that column once the others
    are allowed for. It assumes that the outcome only rises or only falls with each; a warning
    names a column where it plainly turns.

    The result is a Series. Its `intervals` are a table of `low` and `high`, which show the
    error from sampling alone, and `.draw(caption)` gives the bar chart.

    >>> table = sample({beta: (0.2, 0.6), gamma: (0.1, 0.3)}, 200)
    >>> prcc(table, table["beta"] / table["gamma"]).round(1).to_dict()
    {'beta': 1.0, 'gamma': -1.0}
    """
    ranks = _ranks(table, outcome)
    if not 0 < number(level, "level") < 1:
        raise ValueError(f"level must lie between 0 and 1, as 0.95 does; not {level!r}.")
    names, (rows, columns) = list(ranks.columns[:-1]), ranks.shape
    scaled = ranks.to_numpy() / (rows + 1) - 0.5
    found = []
    for j, name in enumerate(names):
        others = np.delete(scaled[:, :-1], j, axis=1)
        asked = np.column_stack(
            [scaled[:, -1], scaled[:, j], scaled[:, j] ** 2 - np.mean(scaled[:, j] ** 2)]
        )
        residuals = asked - others @ np.linalg.lstsq(others, asked)[0]
        sizes = np.linalg.norm(residuals, axis=0)
        if sizes[1] < 1e-9:
            raise ValueError(
                f"{name} is constant, or follows from the other columns. Leave it out."
            )
        if sizes[0] < 1e-9:  # the others alone explain the outcome
            linear = quadratic = 0.0
        else:
            linear, quadratic = (
                residuals[:, 0] @ residuals[:, 1:] / np.maximum(sizes[0] * sizes[1:], 1e-300)
            )
        if abs(quadratic) > max(abs(linear), 4 / np.sqrt(rows)):
            warnings.warn(
                f"The outcome seems to rise and fall with {name}, which a rank correlation cannot "
                "show. Plot the two, and split that range.",
                stacklevel=3,
            )
        found.append(np.clip(linear, -1, 1))
    reach = ndtri((1 + level) / 2) / np.sqrt(rows - columns - 1)  # on Fisher's scale, artanh
    result = Correlations(found, names, name="prcc")
    with np.errstate(divide="ignore"):
        ends = {
            "low": np.tanh(np.arctanh(result) - reach),
            "high": np.tanh(np.arctanh(result) + reach),
        }
    result.intervals, result.level = pd.DataFrame(ends), level
    return result


def _ranks(table: Any, outcome: Any) -> pd.DataFrame:
    """Return the ranks of each column, and last of the outcome."""
    frame = as_frame(table)
    if words := [name for name, kind in frame.dtypes.items() if kind.kind not in "iuf"]:
        raise ValueError(
            f"table must hold the sampled numbers alone, but it has {words}. Pass the sample itself."
        )
    if np.shape(outcome) != (len(frame),):
        raise ValueError(f"outcome must have one number for each of the table's {len(frame)} rows.")
    if isinstance(outcome, pd.Series) and not outcome.index.equals(frame.index):
        by_label = set(outcome.index) == set(frame.index) and frame.index.is_unique
        # Labels 0, 1, 2, ... may be the table's own, or those that any new Series gets.
        afresh = outcome.index.equals(pd.RangeIndex(len(frame)))
        if by_label == afresh:
            raise ValueError(
                "outcome's index differs from table's, so their rows may not match. To pair them in "
                "their present order, pass outcome.to_numpy(); to pair them by label, pass "
                "outcome.loc[table.index]."
            )
        outcome = outcome.reindex(frame.index) if by_label else outcome
    both = pd.DataFrame(
        np.column_stack([frame, np.asarray(outcome, dtype=float)]), frame.index, [*frame, "outcome"]
    )
    if (missing := both.isna().any(axis=1)).any():
        raise ValueError(
            f"{missing.sum()} rows hold NaN, the first being row {both.index[missing][0]}. Find out "
            "why: leaving out the settings that failed would bias the result."
        )
    if len(both) < both.shape[1] + 2:
        raise ValueError(
            f"{len(both)} rows are too few for {frame.shape[1]} columns. Sample some hundreds."
        )
    if both.iloc[:, -1].nunique() == 1:
        raise ValueError(
            "The outcome is the same in every row, so nothing affects it. Check what was varied."
        )
    return both.rank()
