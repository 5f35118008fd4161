"""Fold the exercises' solutions.

A solution starts at a cell that holds only the heading below, and runs to the next heading.
JupyterLab folds such a heading by itself, from the cell's metadata.
"""

from __future__ import annotations

import json
from typing import Any

HEADING = "#### Solution"


def fold(app: Any, name: str, source: list[str]) -> None:
    """Wrap each solution in a `<details>` element, before the notebook is parsed."""
    if not str(app.env.doc2path(name)).endswith(".ipynb"):
        return
    notebook, inside = json.loads(source[0]), False
    cells: list[dict[str, Any]] = []

    def markdown(text: str) -> dict[str, Any]:
        return {"cell_type": "markdown", "id": f"fold-{len(cells)}", "metadata": {}, "source": text}

    for cell in notebook["cells"]:
        text = "".join(cell["source"]).strip() if cell["cell_type"] == "markdown" else ""
        if inside and text.startswith("#"):
            cells.append(markdown("</details>"))
            inside = False
        if text == HEADING:
            cell, inside = markdown('<details class="solution"><summary>Solution</summary>'), True
        cells.append(cell)
    notebook["cells"] = cells + ([markdown("</details>")] if inside else [])
    source[0] = json.dumps(notebook)
