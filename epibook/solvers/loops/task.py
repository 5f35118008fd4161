"""What the loops are given, and what they return. These records never change."""

from __future__ import annotations

from enum import IntEnum
from typing import Any, NamedTuple, TypeAlias

import numpy as np

Vector: TypeAlias = np.ndarray
Table: TypeAlias = np.ndarray
Kernel: TypeAlias = Any

ACCEPTED = 1e-6  # the largest residual, and relative violation, of a converged solution
STEP, NOW, HORIZON, PARAMETERS = 0, 1, 2, 3  # positions in Problem.p


class Job(IntEnum):
    DDP = 0
    SWEEP = 1
    REPLAY = 2
    FEEDBACK = 3


class Status(IntEnum):
    CONVERGED = 0
    FIXED_POINT = 1  # the sweep settled, but H is not at its minimum
    OUT_OF_ITERATIONS = 2
    STALLED = 3
    SADDLE = 4  # stationary, yet a cheaper policy is near
    JUMPED = 5  # the path crosses a jump in the rates, which no derivative shows
    INFEASIBLE = 6
    TOO_COARSE = 7
    UNSETTLED = 8  # the cost still changes on the finest grid
    BLEW_UP = 9
    REPEATED = 10  # within a search: this start leads to an optimum that is known
    SIMPLE = 11  # a feasible policy that is no optimum, though none that was found is better
    OVERDRAWN = 12  # a path constraint holds where the grid reads it, but not in between
    NEGATIVE = 13  # a state has left its bounds


class Kernels(NamedTuple):
    """The model's functions. A point `z` is the states and then the controls.

    Each writes into the arrays after the arrow, and only the entries that are not always zero.
    """

    step: Kernel  # z, p -> the next state, the step's cost
    gradient: Kernel  # z, p, next costate -> the step's H_z, and H_uu for each control
    stages: Kernel  # z, p, next costate -> H_z, and a row for each stage of Runge-Kutta
    expand: Kernel  # such a row, p -> the rates' Jacobian, and H_zz
    hamiltonian: Kernel  # z, p, costate -> H
    terminal: Kernel  # z, p -> the terminal cost, then the fixed cost
    along: Kernel  # z, p, weights -> the path constraints' terms in Q_z, and in Q_zz
    final: Kernel  # z, p, weights -> the same for all that is charged at the horizon
    tangent: Kernel  # z, p, dz -> the change in the next state, and in each gap, to first order
    limits: Kernel  # z, p -> each constraint's gap, which must be 0, or at most 0
    normals: Kernel  # z, p -> each path constraint's slope in each control, one after another
    sizes: Kernel  # z, p -> the two sides of each constraint, then the argument of each kink
    switches: Kernel  # p -> numbers that change at each switching time
    jumps: Kernel  # z, p -> numbers that change where the state crosses a jump
    rates: Kernel  # z, p, costate -> the rates, then the running cost. These five are the sweep's.
    adjoints: Kernel  # z, p, costate -> the adjoint equations to use
    law: Kernel  # z, p, costate -> the control law to use
    true_adjoints: Kernel  # z, p, costate -> the adjoint equations that judge the answer
    slopes: Kernel  # z, p, costate -> H_u for each control, then H_uu
    by_jacobian: Kernel  # A, B, a stage's row (r, s, ...), C -> 1 + r A B, and C + s A B
    by_hessian: Kernel  # A, B, C -> scratch, and B' A B + C, in a state's row up to the diagonal
    by_value: Kernel  # the same. These three products know the zeros of their A.


class Shape(NamedTuple):
    """How many of each thing a problem has."""

    states: int
    controls: int
    free: int  # the last states are constants, whose values the solver chooses
    paths: int
    constraints: int  # those on the path, then the final ones
    kinks: int
    switches: int
    jumps: int
    curved: int  # 1 if H may have several minima in the controls


class Plan(NamedTuple):
    """A policy on a grid, with its standing. The records in `work` explain the fields."""

    t: Vector
    z: Table
    costate: Table
    multiplier: Table
    status: Status
    cost: float
    size: float
    cost_scale: float
    residual: float
    violation: float
    worst: int
    initial_scale: float
    level: float
    penalty: float
    smoothing: float
    control_error: float  # the share of the controls' worth that the grid hides, unseen in the cost


class Task(NamedTuple):
    """A problem's numbers, and what to do with them."""

    job: Job
    shape: Shape
    equality: Vector  # for each constraint, 1 or 0
    mixed: Vector  # likewise: does it hold a control?
    parameters: Vector
    start: Vector
    lower: Vector  # bounds on z; a state's are checked at the end, and not enforced
    upper: Vector
    horizon: float
    fewest: int  # steps
    most: int
    tolerance: float  # on the cost's change when the steps double; infinite, for no such test
    budget: int  # iterations on each grid
    guess: Plan


class Outcome(NamedTuple):
    """The answer to a task."""

    plan: Plan
    curves: Table  # the plan's z, as it is reported
    cost: float  # with the fixed part, which no control changes
    change: float  # the cost's relative change from the grid before, or infinity
    settled: bool  # is the grid as fine as was asked?
    iterations: int
    rival: Plan  # a second local optimum, if one was found


def no_plan() -> Plan:
    """Return the plan that stands for none."""
    none = np.zeros((0, 0))
    return Plan(
        np.zeros(0), none, none, none, Status.BLEW_UP, 0.0, 0.0, 0.0,
        0.0, 0.0, 0, 0.0, 0.0, 0.0, 0.0, 0.0,
    )  # fmt: skip


def exists(plan: Plan) -> bool:
    """Is this other than `no_plan()`?"""
    return len(plan.t) > 0


def with_status(plan: Plan, status: Status) -> Plan:
    """Return a plan with another status."""
    return Plan(
        plan.t, plan.z, plan.costate, plan.multiplier, status, plan.cost, plan.size,
        plan.cost_scale, plan.residual, plan.violation, plan.worst, plan.initial_scale,
        plan.level, plan.penalty, plan.smoothing, plan.control_error,
    )  # fmt: skip
