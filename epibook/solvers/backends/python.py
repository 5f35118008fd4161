"""The plain reader: a program as Python functions, and the loops as they stand."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..loops import refinement
from ..loops.task import Kernels, Outcome, Table, Task, Vector
from .programs import Program
from .tape import FUNCTIONS

_FORMS = {
    "+": "{} + {}", "*": "{} * {}", "<": "float({} < {})", "<=": "float({} <= {})",
    "if": "{1} if {0} else {2}", "pow": "pow({}, {})", "": "{name}({})", "new": "{}", "and": ",",
}  # fmt: skip


def _total(quick: Callable, patient: Callable) -> Callable:
    """Return `quick`, with NumPy's infinity or NaN where it would raise."""

    def function(*arguments: float) -> float:
        try:
            return quick(*arguments)
        except (ArithmeticError, ValueError):
            return float(patient(*arguments))

    return function


_SCOPE: dict[str, Any] = {
    name: _total(getattr(math, name), getattr(np, name)) for name in FUNCTIONS
}
_SCOPE |= {"pow": _total(math.pow, np.power), "floor": np.floor, "NaN": math.nan}
_SCOPE |= {"inverse": _total(lambda x: 1 / x, np.reciprocal), "Infinity": math.inf}


def functions(program: Program) -> dict[str, Callable]:
    """Return a program's functions. No name of the caller's reaches their code."""
    lines = []
    for name, function in program.functions.items():
        copies = (f"{array}={array}.tolist()" for array in function.reads)
        body = "\n ".join([*copies, *program.statements(name, _FORMS)])
        lines.append(f"def {name}({','.join(function.arguments)}):\n {body}")
    scope = dict(_SCOPE)
    exec(compile("\n".join(lines), "<the model>", "exec"), scope)
    return {name: scope[name] for name in program.functions}


def _advance(a: Table, b: Table, row: Vector, c: Table, following: Table, out: Table) -> None:
    ab = a[:, : len(b)].dot(b)
    np.add(c, row[1] * ab, out)
    np.multiply(row[0], ab, following)
    following.ravel()[:: b.shape[1] + 1] += 1


def _sandwich(a: Table, b: Table, c: Table, ab: Table, out: Table) -> None:
    a[:, : len(b)].dot(b, ab)
    np.add(b.T[: len(b)].dot(ab), c, out)


def kernels(program: Program) -> Kernels:
    """Return all that the loops call."""
    products = {"by_jacobian": _advance, "by_hessian": _sandwich, "by_value": _sandwich}
    return Kernels(**functions(program), **products)


def run(task: Task, model: Kernels, poll: Callable[[], None], stop: np.ndarray) -> Outcome:
    """Run the loops. They look for overflow themselves."""
    with np.errstate(all="ignore"):
        return refinement.run(task, model, poll, 100, stop)
