"""A bifurcation diagram."""

import itertools
from typing import Any

from ..common.display import Html, digits
from ..common.figures import COLOURS, GREY, canvas, finish, style
from ..common.printing import latex


def draw(found: Any) -> Html:
    """Plot the infected at each equilibrium of a `Bifurcation` against the parameter."""
    p, table = latex(found.parameter), found.branches
    with style():
        ax = canvas(5.0, 3.2)
        for name, colour in zip(("disease-free", "endemic"), COLOURS, strict=False):
            branch = table[table.iloc[:, 0] == name]
            x, y, stable = (branch.iloc[:, k].to_numpy() for k in (1, -2, -1))
            for solid, run in itertools.groupby(range(1, len(x)), stable.__getitem__):
                points = list(run)
                part = slice(points[0] - 1, points[-1] + 1)
                ax.plot(x[part], y[part], color=colour, linestyle="solid" if solid else "dashed")
            ax.plot([], [], color=colour, label=name.capitalize())
        for fold in found.folds:
            ax.plot(fold, y[x == fold][0], "o", color=COLOURS[1])
        if found.value is not None:
            ax.axvline(found.value, color=GREY, linestyle="dotted", linewidth=1.2)
        ax.set(xlabel=f"${p}$", xlim=(0, table.iloc[:, 1].max()))
        names = " + ".join(map(latex, found.infected)) if len(found.infected) < 6 else ""
        ax.set_title("Infected at equilibrium" + (f", ${names}$" if names else ""))
        ax.legend()
        words = [
            f"$R_0 = 1$ at ${p}$ = {digits(found.critical)}.",
            f"The bifurcation is {found.direction}: its coefficients are {digits(found.a)} and {digits(found.b)}.",
        ]
        if found.folds:
            words.append(f"The branch folds at ${p}$ = {', '.join(map(digits, found.folds))}.")
        words.append("Solid lines are stable, and dashed lines unstable.")
        if found.value is not None:
            words.append("The dotted line is at the given value.")
        return finish([ax], " ".join([*words, found.note]).strip())
