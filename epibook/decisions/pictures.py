"""A bar chart of sensitivities, and the frontier of cost against effect."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import sympy as sp

from ..common.display import Html
from ..common.figures import COLOURS, GREY, canvas, finish, picture, style, typeset


def _label(key: Any) -> str:
    return str(key) if " " in str(key) else typeset(sp.Symbol(str(key)))


def bars(
    values: Mapping[Any, float], title: str, caption: str, intervals: pd.DataFrame | None = None
) -> Html:
    """Draw a bar for each parameter, the longest at the top."""
    names = sorted(values, key=lambda x: -abs(round(values[x], 12)))
    lengths, rows = np.array([values[x] for x in names]), np.arange(len(names))
    with style():
        ax = canvas(4.4, 0.8 + 0.23 * len(names))
        ax.barh(rows, lengths, 0.7, color=[COLOURS[int(x > 0)] for x in lengths])
        if intervals is not None:
            ax.hlines(rows, *intervals.loc[names].to_numpy().T, color="black", linewidth=1)
        ax.axvline(0, color=GREY, linewidth=1)
        ax.set_yticks(rows, list(map(_label, names)), fontsize=11)
        reach = 1 if intervals is not None else 1.08 * np.abs(lengths).max(initial=1e-9)
        ax.set(xlim=(-reach, reach), ylim=(len(names) - 0.4, -0.6))
        ax.grid(visible=False, axis="y")
        ax.set_title(title)
        listed = ", ".join(f"{x} {values[x]:+.2f}" for x in names)
        return picture([ax], caption, [f"Bar chart of {title}: {listed}."])


def _clusters(table: pd.DataFrame) -> list[tuple[float, float, bool, list[str]]]:
    """Gather the strategies that are too close to be labelled apart."""
    wide, tall = 0.08 * np.ptp(table.effect), 0.05 * np.ptp(table.cost)
    found: list[tuple[float, float, bool, list[str]]] = []
    for name, row in table.iterrows():
        efficient = row.status in ("efficient", "tied")
        for x, y, same, names in found:
            if same == efficient and abs(x - row.effect) <= wide and abs(y - row.cost) <= tall:
                names.append(str(name))
                break
        else:
            found.append((row.effect, row.cost, efficient, [str(name)]))
    return found


def frontier(table: pd.DataFrame, caption: str, cost: str, effect: str) -> Html:
    """Draw the strategies in the plane of effect and cost."""
    looks = {
        "efficient": ("o-", COLOURS[0]),
        "tied": ("o", COLOURS[0]),
        "extendedly dominated": ("s", COLOURS[4]),
        "dominated": ("X", COLOURS[1]),
    }
    middle = (table.effect.min() + table.effect.max()) / 2
    with style():
        ax = canvas(5.0, 3.4)
        for status, (mark, colour) in looks.items():
            if len(part := table[table.status == status]):
                ax.plot(part.effect, part.cost, mark, color=colour, label=status.capitalize())
        for x, y, efficient, names in _clusters(table):
            side = 1 if efficient or x < middle else -1  # nothing lies below the frontier
            ax.annotate(
                ", ".join(names), (x, y), (5 * side, -11 if efficient else 6), fontsize=9,
                textcoords="offset points", ha="left" if side > 0 else "right",
            )  # fmt: skip
        ax.margins(0.06, 0.14)
        ax.set(xlabel=effect)
        ax.set_title(cost)
        ax.figure.legend(loc="outside lower center", ncols=3, columnspacing=1)
        return finish(
            [ax], caption or "The efficient strategies are joined. Each slope is an ICER."
        )
