"""The functions that the solvers need of a problem, recorded on a tape.

Each is `f(z, p, e, out)` on arrays of doubles. `z` holds the states and then the controls;
`p` the step length and then the parameters; `e` whatever else that function needs. A function
writes only the entries of `out` that are not always zero.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import sympy as sp

from ..control import ControlProblem
from .tape import Tape


class Program(NamedTuple):
    """A tape, and for each function `{position in out: node}`."""

    tape: Tape
    functions: dict[str, dict[int, int]]


def padded(size: int) -> int:
    """Return the row length of a square matrix, rounded up to whole vector registers."""
    return 4 * -(-size // 4)


def _begin(problem: ControlProblem) -> tuple[Tape, list[int], dict[sp.Basic, int]]:
    tape, variables = Tape(), (*problem.model.states, *problem.controls)
    z, p = tape.inputs("z", len(variables)), tape.inputs("p", 1 + len(problem.parameters))
    return tape, z, dict(zip((*variables, *problem.parameters), z + p[1:], strict=True))


def plain_program(problem: ControlProblem, **functions: Sequence[sp.Expr]) -> Program:
    """Record lists of expressions, with the costates in `e`."""
    tape, _, known = _begin(problem)
    costates = list(problem.costates.values())
    known.update(zip(costates, tape.inputs("e", len(costates)), strict=True))
    nodes = {name: [tape.record(e, known) for e in body] for name, body in functions.items()}
    return Program(tape, {name: dict(enumerate(body)) for name, body in nodes.items()})


def ddp_program(problem: ControlProblem) -> Program:
    """Record one RK4 step, its exact first and second derivatives, and the constraints."""
    tape, z, known = _begin(problem)
    n, size, width = len(problem.model.states), len(z), padded(len(z))
    rates = [tape.record(e, known) for e in (*problem.model.rates.values(), problem.running_cost)]
    h = tape.inputs("p", 1)[0]
    half, third, sixth = (tape.times(tape.constant(c), h) for c in (1 / 2, 1 / 3, 1 / 6))
    reach, share = [half, half, h, sixth], [sixth, third, third, sixth]

    def flat(matrix: dict[tuple[int, int], int], offset: int) -> dict[int, int]:
        return {offset + i * width + j: node for (i, j), node in matrix.items()}

    # step: the next state, and the step's cost.
    points, slopes = [z], []
    for s in range(4):
        slopes.append(tape.replay(rates, dict(zip(z, points[s], strict=True))))
        points.append(
            [tape.add(z[i], tape.times(reach[s], slopes[s][i])) for i in range(n)] + z[n:]
        )
    change = [
        tape.add(*(tape.times(share[s], slopes[s][i]) for s in range(4))) for i in range(n + 1)
    ]
    step = [tape.add(z[i], change[i]) for i in range(n)] + [change[n]]

    # expand: the rates' Jacobian and the Hamiltonian's Hessian at one of RK4's four stages.
    # After that stage's point, z holds a weight for each rate and a factor for the Jacobian.
    *weights, factor = tape.inputs("z", size + n + 2)[size:]
    gradient = tape.gradient(tape.add(*map(tape.times, weights, rates)), z)
    jacobian = {at: tape.times(factor, x) for at, x in tape.jacobian(rates[:n], z).items()}
    hessian = tape.jacobian(gradient, z)
    expand = flat(jacobian, 0) | flat(hessian, width * width)

    # pullback: given the next costate in e, four rows for expand, then a row with the gradient
    # of (the step's cost + costate . next state) and its curvature in each control.
    costate = [*tape.inputs("e", n), tape.one]
    pullback: dict[int, int] = {}
    total, carried = costate[:n] + [tape.zero] * (size - n), [tape.zero] * size
    for s in (3, 2, 1, 0):
        weight = [tape.times(share[s], x) for x in costate]
        weight[:n] = [tape.add(weight[i], tape.times(reach[s], carried[i])) for i in range(n)]
        row = points[s] + weight
        carried = tape.replay(gradient, dict(zip(z + weights, row, strict=True)))
        total = list(map(tape.add, total, carried))
        pullback |= dict(enumerate([*row, reach[s]], s * (2 * width + 2)))
    midpoint = dict(zip(z + weights, points[1] + [tape.times(h, x) for x in costate], strict=True))
    bend = tape.replay([hessian.get((j, j), tape.zero) for j in range(n, size)], midpoint)
    pullback |= dict(enumerate(total + bend, 4 * (2 * width + 2)))

    # limits: each constraint as c <= 0 or c = 0. along and final: the augmented Lagrangian's
    # terms, as value, gradient and Hessian; e holds a (multiplier, stiffness) pair for each.
    constraints = (*problem.path_constraints, *problem.final_constraints)
    gaps = [c.lhs - c.rhs if isinstance(c, sp.Eq) else c.lts - c.gts for c in constraints]
    limits, e = [tape.record(gap, known) for gap in gaps], tape.inputs("e", 2 * len(gaps))
    c, y, r = sp.symbols("c y r", real=True, cls=sp.Dummy)
    active = c * (y + r * c / 2)
    one_sided = sp.Piecewise((active, y + r * c >= 0), (-(y**2) / (2 * r), True))
    terms = [
        tape.record(
            active if isinstance(constraint, sp.Eq) else one_sided,
            {c: limits[i], y: e[2 * i], r: e[2 * i + 1]},
        )
        for i, constraint in enumerate(constraints)
    ]

    def taylor(value: int) -> dict[int, int]:
        slope = tape.gradient(value, z)
        return dict(enumerate([value, *slope])) | flat(tape.jacobian(slope, z), 1 + width)

    paths, terminal = len(problem.path_constraints), tape.record(problem.terminal_cost, known)
    return Program(
        tape,
        {
            "step": dict(enumerate(step)),
            "pullback": pullback,
            "expand": expand,
            "limits": dict(enumerate([*limits, terminal])),
            "along": taylor(tape.add(*terms[:paths])),
            "final": taylor(tape.add(terminal, *terms[paths:])),
        },
    )
