"""A flow diagram, drawn from the model."""

from __future__ import annotations

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import sympy as sp

from ..display import Html
from ..model import Model, latex, require_model
from .figures import COLOURS, canvas, picture, style

_SPACING = np.array([1.45, -1.15])  # inches between columns and between rows
_BOX = 0.24  # half the side of a compartment
_ALONG = np.linspace(0, 1, 61)[:, None]


def _terms(e: sp.Expr, top: bool = True) -> list[sp.Expr]:
    """Multiply out a rate, but leave factors such as (1 - u) and denominators whole."""
    if e.is_Add and (top or len({term.could_extract_minus_sign() for term in e.args}) == 1):
        return [part for term in e.args for part in _terms(term, False)]
    if e.is_Mul:
        return [sp.Mul(*parts) for parts in itertools.product(*(_terms(f, False) for f in e.args))]
    return [e]


def arrows(model: Model) -> dict[tuple[Any, Any], sp.Expr]:
    """Return `{(source, target): rate}`. For ODEs, a loss that is another's gain is a flow."""
    rates: dict[tuple[Any, Any], list[sp.Expr]] = defaultdict(list)
    for flow in model.flows:
        rates[flow.source, flow.target].append(flow.rate)
    if not model.flows:
        terms = [(x, t) for x, rate in model.rates.items() for t in _terms(rate) if t != 0]
        gains = [(x, t) for x, t in terms if t.as_coeff_Mul()[0] > 0]
        for x, term in terms:
            if term.as_coeff_Mul()[0] < 0:
                match = next((g for g in gains if g[0] != x and g[1] == -term), (None, -term))
                gains.remove(match) if match in gains else None
                rates[x, match[0]].append(-term)
        for x, term in gains:
            rates[None, x].append(term)
    return {ends: sp.factor_terms(sp.Add(*parts)) for ends, parts in rates.items()}


def _grid(model: Model, ends: Sequence[tuple], layout: Sequence[str] | None) -> dict:
    """Place each state at (column, row): as `layout` says, or by its distance downstream."""
    if layout is not None:
        cells = [
            (name, (c, r)) for r, row in enumerate(layout) for c, name in enumerate(row.split())
        ]
        if Counter(name for name, _ in cells if name != ".") != Counter(
            x.name for x in model.states
        ):
            raise ValueError(f"layout must name each state once: {list(model.states)}.")
        return {x: dict(cells)[x.name] for x in model.states}
    column: dict[Any, int] = {}
    for x in sorted(model.states, key=lambda x: x in model.infected):
        if x in column:
            continue
        column[x], queue = 0, [x]
        for source in queue:
            # Infection is followed first, so that vaccination is not taken for the main road.
            targets = [b for a, b in ends if a == source and b is not None and b not in column]
            if source not in model.infected and any(b in model.infected for b in targets):
                later = {b for a, b in ends if a in model.infected}
                targets = [b for b in targets if b in model.infected or b not in later]
            column |= dict.fromkeys(targets, column[source] + 1)
            queue += targets
    used: Counter[int] = Counter()
    place = {}
    for x, c in column.items():
        place[x] = (c, used[c])
        used[c] += 1
    return place


def _routes(a: np.ndarray | None, b: np.ndarray | None) -> Iterator[tuple[float, np.ndarray]]:
    """Yield (awkwardness, points) for the ways to draw an arrow; None is the outside."""
    if a is None or b is None:
        centre = a if b is None else b
        order = (
            (180, 90, 135, 270, 225, 45, 315, 0)
            if a is None
            else (270, 90, 0, 315, 45, 225, 135, 180)
        )
        for rank, angle in enumerate(np.radians(order)):
            ray = (
                centre
                + np.array([np.cos(angle), np.sin(angle)])
                * (_BOX + 0.42)
                * _ALONG
                / max(abs(np.cos(angle)), abs(np.sin(angle))) ** 0.6
            )
            yield 0.3 * rank, ray if b is None else ray[::-1]
        return
    length = float(np.linalg.norm(b - a))
    normal = np.array([a[1] - b[1], b[0] - a[0]]) / length
    for bend in (0, 0.45, -0.45, 0.9, -0.9, 1.5, -1.5, 2.2, -2.2, 3, -3, 4, -4, 5, -5):
        middle = (a + b) / 2 + bend * normal
        yield (
            2 * min(abs(bend), 1 + abs(bend) / 5) + 8 * max(0, abs(bend) / length - 0.8),
            (1 - _ALONG) ** 2 * a + 2 * _ALONG * (1 - _ALONG) * middle + _ALONG**2 * b,
        )


def _inside(points: np.ndarray, centre: np.ndarray, half: Any) -> np.ndarray:
    return (np.abs(points - centre) < half).all(axis=-1)


def _text(expression: sp.Expr, size: float) -> tuple[str, np.ndarray]:
    """Return a label and its half size in inches; in plain letters if matplotlib cannot set it."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    font = FontProperties(size=size, math_fontfamily="cm")
    try:
        text = f"${latex(expression)}$"
        width, height, _ = text_to_path.get_text_width_height_descent(text, font, True)
    except ValueError:
        text = str(expression).replace("$", r"\$")
        width, height, _ = text_to_path.get_text_width_height_descent(text, font, False)
    return text, np.array([width, height]) / 144 + 0.03


def diagram(model: Model, layout: Sequence[str] | None = None, caption: str = "") -> Html:
    """Draw the compartments and the flows between them; long rates go in the caption.

    `layout` places the states by name, a string for each row, with "." for a gap.

    >>> diagram(sir, layout=["S I R"])
    Figure: Arrows carry total flows. Shaded compartments are infected.
    """
    from matplotlib.patches import FancyBboxPatch

    require_model(model)
    flows = arrows(model)
    at = {x: _SPACING * cell for x, cell in _grid(model, list(flows), layout).items()}
    centres, drawn = np.array(list(at.values()))[:, None], np.full((1, 2), np.inf)
    boxes = [(centre, np.full(2, _BOX + 0.03)) for centre in at.values()]
    paths: dict[tuple, np.ndarray] = {}
    notes: list[str] = []
    labels = []

    def length(ends: tuple) -> float:
        return np.inf if None in ends else float(np.linalg.norm(at[ends[0]] - at[ends[1]]))

    for ends in sorted(flows, key=length):
        options = []
        for cost, points in _routes(at.get(ends[0]), at.get(ends[1])):
            for x in filter(None, ends):
                points = points[~_inside(points, at[x], _BOX + 0.03)]
            others = [i for i, x in enumerate(at) if x not in ends]
            cost += 10 * _inside(points, centres[others], _BOX + 0.12).sum()
            for other in paths.values():
                near = _inside(points[:, None], other, 0.08).any(axis=1)
                cost += 3 * near.any() + 30 * near.mean()
            options.append((cost, points))
        paths[ends] = min(options, key=lambda option: option[0])[1]
        drawn = np.vstack([drawn, paths[ends]])
    for ends, points in paths.items():
        text, half = _text(flows[ends], 12)
        if half[0] > 0.45 or half[1] > 0.2:
            name = sp.Symbol(f"Phi_{len(notes) + 1}")
            notes.append(f"${latex(name)} = {latex(flows[ends])}$")
            text, half = _text(name, 12)
        spots = []
        for where, side in itertools.product((0.5, 0.35, 0.65, 0.2, 0.8), (1, -1)):
            i = int(where * (len(points) - 2))
            tangent = (points[i + 1] - points[i]) / np.linalg.norm(points[i + 1] - points[i])
            normal = side * np.array([-tangent[1], tangent[0]])
            spots.append(
                (
                    abs(where - 0.5) - 0.01 * normal.sum(),
                    points[i] + normal * (np.abs(normal) @ half + 0.02),
                )
            )
        if None in ends:
            tip, base = (points[0], points[-1]) if ends[0] is None else (points[-1], points[0])
            out = (tip - base) / np.linalg.norm(tip - base)
            spots.append((-1, tip + out * (half / np.maximum(np.abs(out), 1e-9)).min() * 1.1))
        crowding = [
            cost
            + _inside(drawn, spot, half).sum()
            + 20 * sum(_inside(spot, c, h + half) for c, h in boxes)
            for cost, spot in spots
        ]
        boxes.append((spots[int(np.argmin(crowding))][1], half))
        labels.append((boxes[-1][0], text))
    corners = np.vstack([drawn[1:], *([c - h, c + h] for c, h in boxes)])
    low, high = corners.min(axis=0) - 0.1, corners.max(axis=0) + 0.1
    with style():
        ax = canvas(*(high - low))
        ax.figure.set_layout_engine("none")
        ax.set(position=(0, 0, 1, 1), xlim=(low[0], high[0]), ylim=(low[1], high[1]))
        ax.axis("off")
        centred = {"ha": "center", "va": "center", "math_fontfamily": "cm"}
        for x, centre in at.items():
            edge = COLOURS[1 if x in model.infected else 0]
            fill = "#fbe3d0" if x in model.infected else "white"
            shape = "round,pad=0,rounding_size=0.07"
            ax.add_patch(
                FancyBboxPatch(
                    centre - _BOX, 2 * _BOX, 2 * _BOX, boxstyle=shape, fc=fill, ec=edge, lw=1.6
                )
            )
            text, half = _text(x, 16)
            ax.text(*centre, text, size=16 * min(1, _BOX / half[0]), **centred)
        for (_, target), points in paths.items():
            colour = "#808080" if target is None else "#333333"
            ax.plot(*points[:-1].T, color=colour, lw=1.1)
            head = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0, "lw": 0.8}
            ax.annotate("", points[-1], points[-3], arrowprops=head | {"mutation_scale": 12})
        for spot, text in labels:
            ax.text(*spot, text, size=12, **centred)
        words = [
            caption,
            "Arrows carry total flows" + (f", with {', '.join(notes)}." if notes else "."),
        ]
        words += ["Shaded compartments are infected."] if model.infected else []
        alt = "; ".join(f"{a or 'outside'} to {b or 'outside'}" for a, b in flows)
        return picture([ax], " ".join(words).strip(), [f"Flow diagram: {alt}."])
