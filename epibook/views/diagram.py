"""A flow diagram, drawn from the model."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import sympy as sp
from matplotlib.font_manager import FontProperties
from matplotlib.patches import FancyBboxPatch
from matplotlib.textpath import text_to_path

from ..common.arguments import checked
from ..common.figures import COLOURS, Picture, canvas, picture, style, typeset
from ..common.printing import in_order, latex, totals
from ..model import Model, require_model
from .arrows import arrows, populations
from .layout import Plan, cells_as_given, cells_by_flow, plan

MOST_GROUPS = 4  # that are all drawn, if they have the same arrows
_BOX = 0.24  # half the side of a compartment with a short name
_ROUNDED = "round,pad=0,rounding_size=0.07"
_NAME, _LABEL = 15, 12  # sizes of type


def _text(expression: sp.Expr, size: float) -> tuple[str, np.ndarray]:
    """Return a label and its half size in inches."""
    text, font = typeset(expression), FontProperties(size=size, math_fontfamily="cm")
    width, height, _ = text_to_path.get_text_width_height_descent(text, font, text[0] == "$")
    return text, np.array([width, height]) / 144 + 0.03


def _per_member(model: Model) -> bool:
    """With names that are words, a label is the rate for each member of its source."""
    return any(latex(x).startswith(r"\mathrm") for x in model.states)


def _without_repeats(model: Model, flows: dict) -> tuple[list, dict]:
    """Return the states and flows to draw. Of many groups with the same arrows, keep two."""
    alike = defaultdict(list)
    for group in populations(model.states, flows):
        place = {x: i for i, x in enumerate(group)} | {None: -1}
        moves = frozenset((place[a], place[b]) for a, b in flows if a in group or b in group)
        alike[moves, tuple(x in model.infected for x in group)].append(group)
    repeats = [groups[1:-1] for groups in alike.values() if len(groups) > MOST_GROUPS]
    hidden = {x for groups in repeats for group in groups for x in group}
    drawn = {ends: rate for ends, rate in flows.items() if not hidden & set(ends)}
    return [x for x in model.states if x not in hidden], drawn


def arranged(model: Model, layout: Sequence[str] | None = None) -> tuple[Plan, dict, list[str]]:
    """Return the diagram's plan, each arrow's label, and the notes that explain the labels."""
    states, flows = list(model.states), arrows(model)
    if layout is None:
        states, flows = _without_repeats(model, flows)
    texts, halves, notes = {}, {}, []  # type: ignore[var-annotated]
    each = _per_member(model)
    names = totals(flows.values(), model.states)
    for ends, rate in flows.items():
        rate = (rate / ends[0] if each and ends[0] else rate).xreplace(names)
        texts[ends], halves[ends] = _text(rate, _LABEL)
        if (
            halves[ends][0] > 0.45
            or halves[ends][1] > 0.2
            or ("frac" in texts[ends] and rate.count_ops() > 4)
        ):
            name = sp.Symbol(f"Phi_{len(notes) + 1}")
            notes.append(f"${latex(name)} = {latex(rate)}$")
            texts[ends], halves[ends] = _text(name, _LABEL)
    notes += [f"${latex(name)} = {in_order(total, model.states)}$" for total, name in names.items()]
    sizes = {x: np.maximum(_text(x, _NAME)[1] + 0.04, _BOX) for x in states}
    cells = (
        cells_by_flow(model, states, list(flows))
        if layout is None
        else cells_as_given(model, layout)
    )
    return plan(cells, sizes, halves), texts, notes


@checked
def diagram(model: Model, layout: Sequence[str] | None = None, caption: str = "") -> Picture:
    """Draw the compartments and the flows between them; long rates go in the caption.

    `layout` places the states by name, a string for each row, with "." for a gap. Without it,
    only the first and the last are drawn of five or more groups that have the same arrows.

    >>> diagram(sir, layout=["S I R"])
    Figure: Arrows carry total flows. Shaded compartments are infected.
    """
    require_model(model)
    (boxes, paths, labels, _), texts, notes = arranged(model, layout)
    corners = np.vstack(
        [*paths.values(), *([c - h, c + h] for c, h in (*boxes.values(), *labels.values()))]
    )
    low, high = corners.min(axis=0) - 0.1, corners.max(axis=0) + 0.1
    with style():
        ax = canvas(*(high - low))
        ax.figure.set_layout_engine("none")
        ax.set(position=(0, 0, 1, 1), xlim=(low[0], high[0]), ylim=(low[1], high[1]))
        ax.axis("off")
        centred = {"ha": "center", "va": "center", "math_fontfamily": "cm"}
        for x, (centre, half) in boxes.items():
            edge = COLOURS[1 if x in model.infected else 0]
            fill = "#fbe3d0" if x in model.infected else "white"
            look: dict = {"boxstyle": _ROUNDED, "fc": fill, "ec": edge, "lw": 1.6}
            ax.add_patch(FancyBboxPatch(centre - half, 2 * half[0], 2 * half[1], **look))
            ax.text(*centre, _text(x, _NAME)[0], size=_NAME, **centred)
        for (_, target), points in paths.items():
            colour = "#808080" if target is None else "#333333"
            ax.plot(*points[:-1].T, color=colour, lw=1.1)
            head = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0, "lw": 0.8}
            ax.annotate("", points[-1], points[-3], arrowprops=head | {"mutation_scale": 12})
        for ends, spot in labels.items():
            ax.text(*spot.centre, texts[ends], size=_LABEL, **centred)
        kind = "rates per member of their source" if _per_member(model) else "total flows"
        words = [
            caption,
            f"Arrows carry {kind}" + (f", with {', '.join(notes)}." if notes else "."),
        ]
        words += ["Shaded compartments are infected."] if model.infected else []
        if left := [x for x in model.states if x not in boxes]:
            span = f"${latex(left[0])}$ to ${latex(left[-1])}$"
            words += [
                f"The other groups, with {len(left)} states from {span}, have the same arrows."
            ]
        alt = "; ".join(f"{a or 'outside'} to {b or 'outside'}" for a, b in texts)
        return picture([ax], " ".join(words).strip(), [f"Flow diagram: {alt}."])
