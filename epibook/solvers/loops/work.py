"""What the loops keep during one solve, in four groups of records.

`Problem` is what is solved, and `Iterate` the present guess at its answer. The backward pass works
in `Recursion`, and the search keeps its `Progress`. A function takes the groups that it uses. Only
one that drives a whole descent uses all four, and takes them as `Work`.
"""

from __future__ import annotations

import math

import numpy as np

from .task import (
    HORIZON,
    PARAMETERS,
    Kernel,
    Kernels,
    Plan,
    Shape,
    Status,
    Table,
    Task,
    Vector,
    exists,
    no_plan,
)


class Grid:
    breaks: Vector  # 0, the switching times, and the horizon
    steps: int
    t: Vector
    first_row: int  # the first time at which any constraint is enforced
    weight: Table  # of each constraint at each time: the step, or 1 for a final one; 0 if it is off


class Trajectory:
    z: Table  # a row for each time: the states, then the controls held until the next time
    cost: float
    size: float  # the sum of the cost's terms, without their signs
    merit: float  # the cost, and what the barrier problem charges
    gap: Table  # of each constraint
    implied: Table  # the multiplier that each gap implies


class Duals:
    costate: Table  # a row for each time: the costates, then H_u
    multiplier: Table  # per unit of time, for a path constraint
    estimate: Table  # the multipliers, as they were when the barrier problem was set
    lower: Table  # the multiplier of each control's lower bound
    upper: Table


class Update:
    """The change of policy that Bellman's recursion proposes."""

    feedforward: Table  # in each control
    gain: Table  # its feedback, for each control on each state
    constants: Vector  # in each free constant
    multiplier: Table  # in each of the duals of the same name
    lower: Table
    upper: Table
    control: Table  # in each control, to first order, with its feedback
    gap: Table  # in each gap, likewise
    linearised: bool  # is `gap` that of this update?
    primal: float  # the longest step that keeps every slack and distance to a wall positive
    dual: float  # and every multiplier


class Barrier:
    """The terms of the barrier problem."""

    level: float  # the share of the cost's scale that the barrier can add
    total: float  # the same in the cost's units; 0 if nothing is charged
    penalty: float  # in the cost's units, for a constraint that is missed by its own size
    mu: Vector  # for each constraint; 0 for an equality
    delta: Vector
    wall: Vector  # mu, for each entry of z; 0 if it has no walls
    snap: float  # a control within this share of its range from a bound is sent to it
    weights: Vector  # at one time: of each gap's gradient, its Hessian, and its gradient squared
    gradient: Vector  # what the path constraints add to Q_z
    hessian: Table


class Smoothing:
    """How widely the kinks are rounded."""

    parameter: float  # relative to each kink's unit
    unit: Vector  # the kinks' part of `Scales.unit`
    widths: Vector


class Scales:
    """The sizes that every tolerance is relative to."""

    known: bool
    span: Vector  # the range of each control and free constant
    unit: Vector  # the size of each constraint, then of each kink's argument
    spread: float  # between the costs of the first guesses
    initial: float  # the cost's size at the first guess
    cost: float  # its size now, less any constant that swamps the controls' part


class Errors:
    """How far the current trajectory is from an exact optimum."""

    residual: float  # the integral of H - min H, over the cost's scale
    nonlocal_residual: float  # the part of that which lies in other valleys of H
    violation: float  # of the constraints, relative to their units
    worst: int  # the constraint that is missed by most
    integration: float  # the cost's relative error from Runge-Kutta
    control_cost: float  # how much of the cost the controls account for
    coarsening: float  # about what a grid twice as coarse would add to that


class Curvature:
    """What is known of the second-order conditions."""

    saturated: bool  # is every control pressed against a bound?
    short_of_bound: bool  # is some control away from a bound where H is least?
    concave: bool  # is H_uu negative anywhere?
    constants: Vector  # the value's second derivative in each free constant, or 0 if unknown
    convex: bool  # did the last Newton step need no regularisation?


class Survey:
    """What simulating each of the first guesses showed."""

    strength: Vector  # the share of it that is defined; 0 if none is, or it is a repetition
    merit: Vector  # its cost, with a charge for missed constraints; infinite once it is ruled out
    means: Table  # of the states over time
    bumpy: bool  # is the cost plainly not convex, or not always defined?


class Progress:
    iterations: int
    too_coarse: int  # no grid of up to this many steps has been of use
    best: Plan  # of the multistart under way
    incumbent: Plan  # the same, if it is an optimum
    rival: Plan  # the second best
    simple: Plan  # the cheapest feasible policy that was simulated, or given
    wary: bool  # is a multistart under way on a bumpy cost?
    contested: bool  # could the rival still win, or vanish, on a finer grid?


class Interrupt:
    poll: Kernel  # lets the caller set stop[0]
    stop: Vector
    interval: int  # steps between two polls
    countdown: int


class Value:
    """The value function's derivatives in the states, at one time."""

    gradient: Vector
    hessian: Table


class BoxQP:
    """Minimise q d + d Q d / 2, for `below` <= d <= `above`."""

    q: Vector
    Q: Table
    below: Vector
    above: Vector
    d: Vector
    free: Vector  # 1 for an entry that is off its bounds
    tableau: Table


class Stages:
    """The derivatives of one Runge-Kutta step."""

    rows: Table  # as `Kernels.stages` writes them
    jacobian: Table  # of the rates, at one stage
    hessian: Table  # of H, likewise
    odd: Table  # the derivative in z of the point of stage 1, and then of stage 3
    even: Table  # of stage 2
    transition: Table  # of the whole step
    product: Table
    identity: Table


class Scratch:
    """Room for the model's functions to write in."""

    out: Vector
    point: Vector
    slope: Vector
    H_uu: Vector
    gap: Vector
    normals: Vector
    offset: Vector
    hessian: Table


class Problem:
    """The problem on its present grid, and the means to evaluate it. `Task` explains the numbers."""

    model: Kernels
    p: Vector  # the step's length and middle, the horizon, parameters, start, and widths
    shape: Shape
    n: int  # states
    m: int  # controls
    first_choice: int  # where the chosen entries of z begin: the free constants, then the controls
    constrained: bool  # are there constraints, other than bounds?
    equality: Vector
    mixed: Vector
    start: Vector
    lower: Vector
    upper: Vector
    period: Vector  # for which each constraint is enforced: the horizon, or 1 for a final one
    grid: Grid
    scales: Scales
    smoothing: Smoothing
    interrupt: Interrupt
    scratch: Scratch


class Iterate:
    """The current policy with its multipliers, what is known of it, and the next one to try."""

    current: Trajectory
    trial: Trajectory
    duals: Duals
    update: Update
    barrier: Barrier
    errors: Errors
    curvature: Curvature


class Recursion:
    """One step of the backward pass."""

    value: Value
    qp: BoxQP
    stages: Stages


class Work:
    problem: Problem
    now: Iterate
    recursion: Recursion
    progress: Progress


def stopped(problem: Problem) -> bool:
    """Has the caller asked the solve to end?"""
    return problem.interrupt.stop[0] > 0


def snapshot(problem: Problem, now: Iterate, status: Status) -> Plan:
    """Return a copy of the current policy."""
    path, errors, duals, grid = now.current, now.errors, now.duals, problem.grid
    control_error = errors.nonlocal_residual
    # Where a constant swamps the cost, the cost settles long before the controls do.
    if path.size > 100 * errors.control_cost and errors.control_cost > 0 and grid.steps < 25_000:
        control_error = max(control_error, errors.coarsening / errors.control_cost)
    return Plan(
        grid.t, path.z.copy(), duals.costate.copy(), duals.multiplier.copy(), status, path.cost,
        path.size, problem.scales.cost, errors.residual, errors.violation, errors.worst,
        problem.scales.initial, now.barrier.level, now.barrier.penalty,
        problem.smoothing.parameter, control_error,
    )  # fmt: skip


def as_guess(problem: Problem, now: Iterate) -> Plan:
    """Return a copy of the current policy as a bare guess, which has no scales or multipliers."""
    path, none = now.current, np.zeros((problem.grid.steps + 1, problem.shape.constraints))
    costate = np.zeros((problem.grid.steps + 1, problem.n + problem.m))
    return Plan(
        problem.grid.t, path.z.copy(), costate, none, Status.SIMPLE, path.cost, path.size,
        path.size, math.inf, now.errors.violation, now.errors.worst, 0.0, 0.0, 0.0, 0.0, 0.0,
    )  # fmt: skip


def remember(problem: Problem, now: Iterate, progress: Progress) -> None:
    """Keep the current policy, which is feasible, if it is the cheapest simple one."""
    if not exists(progress.simple) or now.current.cost < progress.simple.cost:
        progress.simple = as_guess(problem, now)


def width(size: int) -> int:
    """Return the length of a row that is padded to whole vector registers."""
    return 4 if size <= 4 else (size + 7) // 8 * 8


def square(size: int) -> Table:
    """Return a square matrix with such rows."""
    return np.zeros((size, width(size)))


def new_problem(task: Task, model: Kernels, poll: Kernel, interval: int, stop: Vector) -> Problem:
    """Make room for all that does not depend on the grid. So do the next two functions."""
    problem, shape, size = Problem(), task.shape, task.shape.states + task.shape.controls
    problem.model, problem.shape, problem.n, problem.m = model, shape, shape.states, shape.controls
    problem.first_choice, problem.constrained = shape.states - shape.free, shape.constraints > 0
    problem.equality, problem.mixed, problem.grid = task.equality, task.mixed, Grid()
    problem.start, problem.lower, problem.upper = task.start, task.lower, task.upper
    problem.period = np.zeros(shape.constraints)
    for i in range(shape.constraints):
        problem.period[i] = task.horizon if i < shape.paths else 1.0

    starts = PARAMETERS + len(task.parameters)
    widths = starts + shape.states
    p = problem.p = np.zeros(widths + shape.kinks)
    p[HORIZON] = task.horizon
    for i in range(len(task.parameters)):
        p[PARAMETERS + i] = task.parameters[i]
    for i in range(shape.states):
        p[starts + i] = task.start[i]

    scales = problem.scales = Scales()
    scales.span, scales.unit = np.zeros(size), np.zeros(shape.constraints + shape.kinks)
    scales.known, scales.spread, scales.initial, scales.cost = False, 0.0, 1.0, 0.0
    smoothing = problem.smoothing = Smoothing()
    smoothing.widths, smoothing.parameter = p[widths:], 0.0
    smoothing.unit = scales.unit[shape.constraints :]
    interrupt = problem.interrupt = Interrupt()
    interrupt.poll, interrupt.stop = poll, stop
    interrupt.interval = interrupt.countdown = interval

    scratch = problem.scratch = Scratch()
    scratch.out = np.zeros(2 * size + 2 * shape.constraints + shape.kinks + shape.jumps + 3)
    scratch.point, scratch.slope, scratch.H_uu = np.zeros(size), np.zeros(size), np.zeros(size)
    scratch.offset, scratch.gap = np.zeros(shape.constraints), np.zeros(shape.constraints)
    scratch.normals, scratch.hessian = np.zeros(shape.paths * shape.controls), square(size)
    return problem


def new_iterate(size: int, constraints: int) -> Iterate:
    now = Iterate()
    now.current, now.trial, now.duals, now.update = Trajectory(), Trajectory(), Duals(), Update()
    now.current.cost = now.current.size = 0.0
    now.update.constants, now.update.linearised = np.zeros(size), False
    barrier = now.barrier = Barrier()
    barrier.level = barrier.total = barrier.penalty = barrier.snap = 0.0
    barrier.mu, barrier.delta = np.zeros(constraints), np.zeros(constraints)
    barrier.wall, barrier.weights = np.zeros(size), np.zeros(3 * constraints)
    barrier.gradient, barrier.hessian = np.zeros(size), square(size)
    errors = now.errors = Errors()
    errors.residual = errors.nonlocal_residual = errors.violation = 0.0
    errors.control_cost, errors.coarsening, errors.worst = 0.0, 0.0, 0
    now.curvature = Curvature()
    now.curvature.convex, now.curvature.constants = False, np.zeros(size)
    return now


def new_recursion(size: int) -> Recursion:
    recursion, value, qp, stages = Recursion(), Value(), BoxQP(), Stages()
    recursion.value, recursion.qp, recursion.stages = value, qp, stages
    value.gradient, value.hessian = np.zeros(size), square(size)
    qp.q, qp.Q, qp.below, qp.above = np.zeros(size), square(size), np.zeros(size), np.zeros(size)
    qp.d, qp.free, qp.tableau = np.zeros(size), np.zeros(size), np.zeros((size, 2 * size + 1))
    stages.rows = np.zeros((4, 2 * size + 3))
    stages.jacobian, stages.hessian, stages.transition = square(size), square(size), square(size)
    stages.odd, stages.even = square(size), square(size)
    stages.product, stages.identity = square(size), square(size)
    for i in range(size):
        stages.identity[i, i] = 1.0
    return recursion


def new_work(problem: Problem) -> Work:
    w, size, progress = Work(), problem.n + problem.m, Progress()
    w.problem, w.progress = problem, progress
    w.now, w.recursion = new_iterate(size, problem.shape.constraints), new_recursion(size)
    progress.iterations = progress.too_coarse = 0
    progress.best = progress.incumbent = progress.rival = progress.simple = no_plan()
    progress.contested = progress.wary = False
    return w
