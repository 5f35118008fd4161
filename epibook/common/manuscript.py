"""A box or a table as LaTeX, to paste into a manuscript. It needs amsmath and amssymb.

It is translated from the HTML that a notebook shows, so the two always say the same.
"""

import re
from typing import Any

from .outputs import parsed

_AROUND = {
    "strong": (r"\textbf{", "}"),
    "em": (r"\emph{", "}"),
    "code": (r"\texttt{", "}"),
    "p": ("\n\n", "\n\n"),
    "summary": ("\n\n", "\n\n"),
    "dl": ("\\begin{description}\n", "\\end{description}\n"),
    "dt": (r"\item[{", "}] "),
    "dd": ("", "\n"),
    "ul": ("\\begin{itemize}\n", "\\end{itemize}\n"),
    "li": (r"\item ", "\n"),
}
_POWERS = "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"
_DIGITS = str.maketrans(f"−{_POWERS}", "--0123456789")
_LINE = 75  # characters that fit across a page


def _words(text: str) -> str:
    from pylatexenc.latexencode import unicode_to_latex

    def formula(number: str) -> str:
        number = re.sub("\u202f×\u202f10(.+)", r" \\times 10^{\1}", number)
        return rf"\({number.translate(_DIGITS)}\)"

    parts = re.split(f"(−|\u202f×\u202f10[{_POWERS}]+)", text)  # as `display.digits` writes them
    words = (unicode_to_latex(x, unknown_char_warning=False) for x in parts[::2])
    return "".join(map("".join, zip(words, [*map(formula, parts[1::2]), ""], strict=True)))


def _table(table: Any) -> str:
    """Return a tabular. If it would be too wide, its columns wrap, in proportion to their text."""
    head, *body = rows = [row.find_all(["th", "td"]) for row in table.find_all("tr")]
    lengths = [max(len(x.text) for x in column) for column in zip(*rows, strict=True)]
    columns = "l" * len(head)
    if sum(lengths) > _LINE:
        widths = [min(max(x, 16), 40) for x in lengths]
        shares = (x / sum(widths) for x in widths)
        columns = "".join(rf"p{{\dimexpr {x:.3f}\linewidth - 2\tabcolsep}}" for x in shares)
    ragged = "" if columns == "l" * len(head) else r"\raggedright "
    cells = ([f"{ragged}{{{_latex(x)}}}" for x in row] for row in [head, *body])
    first, *rest = (" & ".join(row) + r" \tabularnewline" for row in cells)
    lines = [
        rf"\medskip\noindent\begin{{tabular}}{{{columns}}}",
        r"\hline",
        first,
        r"\hline",
        *rest,
    ]
    return "\n".join([*lines, r"\hline", r"\end{tabular}\medskip", ""])


def _latex(node: Any) -> str:
    if isinstance(node, str):
        return _words(node)
    classes = node.get("class", ())
    if node.name in ("style", "figure"):
        return ""
    if node.name == "table":
        return _table(node)
    if "math" in classes:
        return rf"\[{node.text[2:-2]}\]" if r"\begin{aligned}" in node.text else node.text
    before, after = (r"\emph{", ".}") if "eb-badge" in classes else _AROUND.get(node.name, ("", ""))
    return before + "".join(map(_latex, node.children)) + after


def from_html(html: str) -> str:
    """Return the text, formulas and tables of some HTML. Figures are left out."""
    if found := re.sub(r"\n{3,}", "\n\n", _latex(parsed(html))).strip():
        return found
    raise ValueError('A figure has no LaTeX. Save it with savefig("name.pdf"), and include that.')
