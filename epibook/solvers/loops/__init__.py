"""The solvers' inner loops, in a subset of Python that numba and `views.javascript` translate.

Keep to floats, ints, `if`, `while`, `for ... in range`, and arrays from `take`: the loops
allocate nothing and raise nothing. Square matrices are stored flat, `width` entries a row.
"""

from __future__ import annotations

from typing import Any

import numpy as np


def take(memory: np.ndarray, rows: int, columns: int) -> Any:
    """Return the next block of `memory` as a table. `memory[0]` counts what has been taken."""
    start = int(memory[0]) + 8
    memory[0] += (rows * columns + 7) // 8 * 8
    block = memory[start : start + rows * columns]
    return block.reshape(rows, columns) if block.size == rows * columns else [block] * rows


def call(function: int, z: Any, p: Any, e: Any, out: Any) -> None:
    """Run a generated function. Each translation replaces this with a call by address."""
    raise RuntimeError("The loops run compiled only: call epibook.solve.")
