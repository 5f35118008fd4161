"""Figures in one style, with captions and alternative text.

Each panel is an image of its own, so that panels stack on a phone instead of shrinking.
"""

import base64
import html
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import matplotlib as mpl
from IPython.display import display
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser
from matplotlib.rcsetup import cycler
from matplotlib.text import Text
from matplotlib.ticker import LogFormatter, LogFormatterSciNotation, ScalarFormatter

from .arguments import checked
from .display import Html, digits, markup, split_math
from .inputs import count
from .outputs import DPI, on_site
from .printing import latex
from .sheet import sheet

# Okabe and Ito's colours, which the colour-blind can tell apart; the explorer uses them too.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#8c6d31")
GREY = "#808080"
INK = "currentColor"
Keys = Mapping[str, tuple[str, str]]  # a legend: each label's colour and style of line


def style() -> Any:
    """Return a context in which matplotlib draws in the book's style."""
    return mpl.rc_context(
        {
            "axes.prop_cycle": cycler(color=COLOURS),
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.grid": True,
            "axes.axisbelow": True,
            "axes.titlesize": 10,
            "axes.titlelocation": "left",
            "axes.formatter.limits": (-4, 9),
            "axes.formatter.useoffset": False,
            "axes.formatter.use_mathtext": True,
            "grid.color": "#e8e8e8",
            "font.size": 9.5,
            "lines.linewidth": 1.9,
            "legend.frameon": False,
            "legend.fontsize": 9,
            "figure.facecolor": "white",
            "image.cmap": "cividis",
            "svg.hashsalt": "epibook",
        }
    )


def canvas(width: float, height: float) -> Any:
    """Return axes on a figure that pyplot does not know of, and so never shows twice."""
    return Figure((width, height), layout="constrained").add_subplot()


def blank_panels(many: int) -> list[Any]:
    return [canvas(*((5.0, 3.0) if many == 1 else (3.9, 2.75))) for _ in range(many)]


def plain(text: str) -> str:
    """Strip the markup from a label, for alternative text."""
    nested = r"\{((?:[^{}]|\{[^{}]*\})*)\}"
    parts = split_math(text)
    text = "".join(x if i % 2 else x.replace("$", "\0") for i, x in enumerate(parts))
    text = re.sub(rf"\\frac{nested}{nested}", r"(\1)/(\2)", text)
    return re.sub(r"\\(?:mathrm|text|left|right)|[$*`{}\\]", "", text).replace("\0", "$")


def _escaped(text: str) -> str:
    """Return a label in which matplotlib takes no money for mathematics."""
    parts = split_math(text)
    parts[1::2] = (x.replace(r"\#", r"\text{#}") for x in parts[1::2])  # which it has only as text
    return "".join(f"${x}$" if i % 2 else x.replace("$", r"\$") for i, x in enumerate(parts))


@lru_cache(maxsize=256)
def typeset(expression: Any) -> str:
    """Return an expression as a label; in plain letters if it has more than matplotlib can set."""
    with suppress(ValueError):
        MathTextParser("path").parse(text := f"${latex(expression)}$")
        return text
    return str(expression).replace("$", r"\$")


def _keep_dollars(figure: Any) -> None:
    for axis in (axis for ax in figure.axes for axis in (ax.xaxis, ax.yaxis)):
        if not isinstance(axis.get_major_formatter(), ScalarFormatter | LogFormatter):
            labels = [label.get_text() for label in axis.get_ticklabels()]
            if labels != [*map(_escaped, labels)]:
                view = axis.get_view_interval().copy()
                axis.set_ticks(axis.get_ticklocs(), [*map(_escaped, labels)])
                axis.set_view_interval(*view, ignore=True)
    for label in figure.findobj(Text):
        label.set_text(_escaped(label.get_text()))


@dataclass(frozen=True, repr=False)
class Picture(Html):
    """A figure: a Matplotlib figure for each panel, and the legend that they share."""

    _panels: Sequence[Any]
    _keys: Keys

    def savefig(self, fname: Any, **options: Any) -> None:
        """Save the panels and the legend, with the arguments of Matplotlib's `savefig`."""
        keys = {
            _escaped(label): ("black" if colour == INK else colour, dash)
            for label, (colour, dash) in self._keys.items()
        }
        options.setdefault("dpi", 300)
        with style():
            sheet(self._panels, keys).savefig(fname, **options)


def picture(
    axes: Sequence[Any], caption: str, alts: Sequence[str], keys: Keys | None = None
) -> Picture:
    """Return the panels as images above their caption: SVG for the site, and else PNG."""
    images, kind = [], "svg+xml" if on_site() else "png"
    for ax, alt in zip(axes, alts, strict=True):
        buffer = io.BytesIO()
        _keep_dollars(ax.figure)
        ax.figure.savefig(buffer, format=kind[:3], dpi=DPI, metadata={"Date": None})
        source = f"data:image/{kind};base64," + base64.b64encode(buffer.getvalue()).decode()
        width = ax.figure.get_figwidth()
        size = f"max-width:{105 * width:.0f}px;min-width:{50 * width:.0f}px"
        image = f'<img alt="{html.escape(plain(alt))}" style="{size}" src="{source}">'
        images.append(f'<div tabindex="0">{image}</div>' if width > 6.5 else f"<div>{image}</div>")
    text = f'<figcaption class="eb-caption">{markup(caption)}</figcaption>' if caption else ""
    legend = "".join(
        f'<span><span class="eb-key" style="border-top:3px {dash} {colour}"></span>{markup(label)}</span>'
        for label, (colour, dash) in (keys or {}).items()
    )
    legend = f'<div class="eb-legend">{legend}</div>' if legend else ""
    body = f'<figure>{legend}<div class="eb-panels">{"".join(images)}</div>{text}</figure>'
    return Picture(body, f"Figure: {plain(caption)}", [ax.figure for ax in axes], keys or {})


def _label_ticks(axis: Any) -> None:
    """Write large numbers with commas, and all as plain text, which is drawn twice as fast."""
    formatter, (low, high) = axis.get_major_formatter(), sorted(axis.get_view_interval())
    size = max(-low, high)
    if type(formatter) is ScalarFormatter and 1e-3 < size < 1e9:
        formatter.set_useMathText(False)
        if size >= 1e4 and high - low > 10:
            axis.set_major_formatter(lambda x, _: f"{x:,.0f}".replace("-", "−"))
            if axis is axis.axes.xaxis:
                axis.axes.locator_params(axis="x", nbins=4)
    elif type(formatter) is LogFormatterSciNotation and 0 < 100 * low < high:
        axis.set_major_formatter(lambda x, _: digits(x).removeprefix("1\u202f×\u202f"))


def finish(axes: Sequence[Any], caption: str, keys: Keys | None = None) -> Picture:
    alts = []
    for ax in axes:
        _label_ticks(ax.xaxis)
        _label_ticks(ax.yaxis)
        names = ", ".join(keys or ax.get_legend_handles_labels()[1])
        what = " ".join(filter(None, [ax.get_title("left"), ax.get_ylabel()]))
        alts.append(
            f"Chart of {what} against {ax.get_xlabel()}" + (f", for: {names}." if names else ".")
        )
    return picture(axes, caption, alts, keys)


@checked
@contextmanager
def figure(caption: str, panels: int = 1) -> Iterator[Any]:
    """Give matplotlib axes to draw on (a list, for several panels); show them with a caption.

    For use in a notebook. The colours "C0", "C1" and so on are the book's. To save a
    panel, call `ax.figure.savefig`.

    >>> with figure("A line.") as ax:
    ...     _ = ax.plot([0, 1], [0, 1])
    Figure: A line.
    """
    with style():
        axes = blank_panels(count(panels, "panels", 100))
        yield axes[0] if panels == 1 else axes
        display(finish(axes, caption))
