"""Runs against time."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any

from ..common.arguments import checked
from ..common.figures import COLOURS, GREY, INK, Picture, blank_panels, finish, style
from ..common.printing import latex
from ..solvers.run import Run

_DASHES = ("solid", "dashed", "dotted")


@checked
def plot(
    runs: Run | Mapping[str, Run],
    panels: Mapping[str, Any] | None = None,
    caption: str = "",
    *,
    baseline: Any = None,
    log: Collection[Any] = (),
    time: str = "Time (days)",
) -> Picture:
    """Plot a run, or several by label, against time.

    `panels` maps each panel's title, with its unit, to an expression or to a dict of labelled
    expressions; by default every curve has a panel. A run that lacks an expression is left out
    of that panel. The run labelled `baseline` is grey and dashed. `log` lists the expressions
    or titles whose panels get a logarithmic axis. The result has `savefig`, as in Matplotlib.

    >>> run = simulate(sir, values, start, 100)
    >>> plot(run, {"Share of the population": {"Susceptible": S, "Infected": I}}, "An epidemic.")
    Figure: An epidemic.
    """
    runs = {"": runs} if isinstance(runs, Run) else runs
    with suppress(TypeError, ValueError):
        runs = dict(runs)
    if not (runs and isinstance(runs, dict)) or not all(
        isinstance(run, Run) for run in runs.values()
    ):
        raise ValueError("runs must be a result of simulate or solve, or a dict of them by label.")
    if baseline is not None and baseline not in list(runs):
        raise ValueError(f"baseline must be one of the runs' labels: {list(runs)}.")
    panels = panels or {f"${latex(x)}$": x for run in runs.values() for x in run.curves}
    others, keys = [label for label in runs if label != baseline], {}
    with style():
        axes = blank_panels(len(panels))
        for ax, (title, content) in zip(axes, panels.items(), strict=True):
            curves = content if isinstance(content, Mapping) else {"": content}
            for i, (name, expression) in enumerate(curves.items()):
                for label, run in _having(runs, expression).items():
                    j = others.index(label) if label in others else 0
                    colour = COLOURS[(i if name else j) % len(COLOURS)]
                    dash = _DASHES[(j + (j > 0 and baseline is not None)) % 3] if name else "solid"
                    if label == baseline:
                        colour, dash = colour if name else GREY, "dashed"
                    leading = j == 0 and len(others) > 1 and label != baseline and not name
                    width = 2.6 if leading else 1.7
                    keys[label] = (INK if name else colour), dash
                    ax.plot(run.t, run[expression], color=colour, linestyle=dash, linewidth=width)
                ax.plot([], [], color=COLOURS[i % len(COLOURS)], label=name or None)
            ax.set(title="", xlabel=time, xlim=(0, max(run.t[-1] for run in runs.values())))
            ax.set_title(title)
            if any(item == title or item == content for item in log) and ax.dataLim.ymax > 0:
                ax.set_yscale("log")
            if isinstance(content, Mapping):
                ax.legend(ncols=1 + len(curves) // 5)
        return finish(
            axes, caption, {str(label): key for label, key in keys.items() if label != ""}
        )


def _having(runs: Mapping[str, Run], expression: Any) -> dict[str, Run]:
    """Return the runs that can evaluate an expression; at least one must."""
    found, errors = {}, []
    for label, run in runs.items():
        try:
            run[expression]
            found[label] = run
        except ValueError as error:
            errors.append(error)
    if not found:
        raise errors[0]
    return found
