"""The memory that the loops share with their caller."""

from __future__ import annotations

from typing import Any, NamedTuple

from . import take

# Positions in Work.info. The caller sets the first four.
HORIZON, BUDGET, GUESS, TASK = 0, 1, 2, 3  # GUESS: steps of a guess in z and dual, or 0
STATUS, ITERATIONS, COST, SIZE, MERIT, RESIDUAL, VIOLATION, DRIFT = 4, 5, 6, 7, 8, 9, 10, 11
SCALE, STIFFNESS, WORST = 12, 13, 14

SOLVE, REPLAY, FEEDBACK = 0, 1, 2  # tasks
CONVERGED, OUT_OF_ITERATIONS, STALLED, INFEASIBLE, TOO_COARSE, BLEW_UP = 0, 1, 2, 3, 4, 5
INEQUALITY, EQUALITY, MIXED = 0, 1, 2  # kinds of constraint; a mixed one holds a control

ACCEPTED = 1e-6  # the largest residual, and relative violation, of a converged solution


class Work(NamedTuple):
    """Sizes, addresses of generated functions (see `codegen`), and arrays."""

    n: int  # states
    m: int  # controls
    width: int
    paths: int  # path constraints
    constraints: int  # path and final constraints
    steps: int
    step: int
    pullback: int
    expand: int
    limits: int
    along: int
    final: int
    product: int
    tproduct: int
    info: Any
    p: Any  # the step length, then the parameters
    start: Any
    lower: Any
    upper: Any
    kind: Any
    z: Any  # a row for each time: the states, then the controls held until the next
    trial: Any
    costate: Any
    gain: Any  # for each time and control: its feedback on each state, then its own change
    dual: Any  # for each time and constraint: the multiplier and the penalty's stiffness
    kept: Any  # the best controls and multipliers of a search so far
    unit: Any  # the size of each constraint
    span: Any  # the size of each state, then the range of each control
    stages: Any
    local: Any  # Jacobian and Hessian at each RK4 stage
    penalty: Any  # what along and final write
    matrix: Any
    vector: Any
    tableau: Any


def workspace(memory: Any, s: Any) -> Work:
    """Lay out `memory`. `s` holds five sizes, the number of steps, and eight addresses."""
    memory[0] = 0
    n = s[0]
    m = s[1]
    width = (n + m + 3) // 4 * 4
    times = s[5] + 1
    return Work(
        n, m, width, s[3], s[4], s[5], s[6], s[7], s[8], s[9], s[10], s[11], s[12], s[13],
        take(memory, 1, 16)[0],  # info
        take(memory, 1, s[2] + 1)[0],  # p
        take(memory, 1, n)[0],  # start
        take(memory, 1, m)[0],  # lower
        take(memory, 1, m)[0],  # upper
        take(memory, 1, s[4])[0],  # kind
        take(memory, times, n + m),  # z
        take(memory, times, n + m),  # trial
        take(memory, times, n),  # costate
        take(memory, times, m * (n + 1)),  # gain
        take(memory, times, 2 * s[4]),  # dual
        take(memory, times, m + 2 * s[4]),  # kept
        take(memory, 1, s[4])[0],  # unit
        take(memory, 1, n + m)[0],  # span
        take(memory, 5, 2 * width + 2),  # stages
        take(memory, 8, width * width),  # local
        take(memory, 2, 1 + width + width * width),  # penalty
        take(memory, 9, width * width),  # matrix
        take(memory, 6, max(width + 1, 2 * m) + s[4] + 2),  # vector
        take(memory, m, m + n + 1),  # tableau
    )  # fmt: skip
