"""The forward-backward sweep with RK4, as the papers use it, with a damping factor that adapts.

It is a fixed-point iteration on Pontryagin's conditions. Integrate the states forwards, integrate
the costates backwards, and move the controls part of the way to their law.

The controls are linear between the grid's times. `iterate` is the `sweep` of the book's chapter on
Pontryagin's principle, with a damping factor for each control at each time.

Source: Sharp, Burrage and Simpson (2021), "Implementation and acceleration of optimal control
for systems biology", doi:10.1098/rsif.2021.0241.
"""

import math

import numpy as np

from .. import call
from ..grid import enter, interpolate, make_grid
from ..optimality.errors import rescale, residual, resolved
from ..optimality.variations import crosses_a_jump, escape_saddle, needle_variation
from ..search.guesses import estimate_scales
from ..task import ACCEPTED, STEP, Kernel, Plan, Status, Table, exists, no_plan, with_status
from ..work import Iterate, Problem, Progress, Work, snapshot, stopped
from .box_qp import decrease
from .newton import ROUGH
from .passes import at_horizon, has_a_choice, idle, rollout
from .stages import begin, optimise, set_smoothing

NODES = (0.0, 0.5, 0.5, 1.0)  # where in a step each stage of RK4 lies


def rk4(problem: Problem, now: Iterate, equations: Kernel, y: Table, forwards: bool) -> bool:
    """Integrate the states forwards, or costates backwards, into `y`. False on overflow."""
    n, z = problem.n, now.current.z
    point, costate, slope = problem.scratch.point, problem.scratch.slope, problem.scratch.out
    moving = point if forwards else costate
    cost = size = 0.0
    if forwards:
        for i in range(n):
            y[0, i] = problem.start[i]
    else:
        at_horizon(problem, now, False, y[problem.grid.steps], problem.scratch.hessian)
    for index in range(problem.grid.steps):
        here = index if forwards else problem.grid.steps - index
        there = here + 1 if forwards else here - 1
        enter(problem, min(here, there))
        h = problem.p[STEP] if forwards else -problem.p[STEP]
        for i in range(n):
            y[there, i] = y[here, i]
        for s in range(4):
            part = NODES[s]
            share = h / 6 if s == 0 or s == 3 else h / 3
            for i in range(n + problem.m):
                point[i] = z[here, i] + part * (z[there, i] - z[here, i])
            for i in range(n):
                moving[i] = y[here, i] + (part * h * slope[i] if s > 0 else 0.0)
            call(equations, point, problem.p, costate, slope)
            for i in range(n):
                y[there, i] += share * slope[i]
            if forwards:
                cost += share * slope[n]
                size += share * abs(slope[n])
        if stopped(problem) or not size < 1e150:
            return False
    if forwards:
        call(problem.model.terminal, z[problem.grid.steps], problem.p, slope)
        now.current.cost, now.current.size = cost + slope[0], size + abs(slope[0])
    total = now.current.size
    for i in range(n):
        total += abs(y[problem.grid.steps if forwards else 0, i])
    return total < 1e150


def to_the_law(problem: Problem, now: Iterate, change: Table) -> float:
    """Write the `change` that takes each control to its law. Return its mean relative size."""
    n, z, law, span = problem.n, now.current.z, problem.scratch.out, problem.scales.span
    for j in range(n, n + problem.m):
        width = problem.upper[j] - problem.lower[j]
        span[j] = max(1e-3 * width, 1e-150) if width < math.inf else 1e-150
        for k in range(problem.grid.steps + 1):
            span[j] = max(span[j], abs(z[k, j]))
    distance = 0.0
    for k in range(problem.grid.steps + 1):
        enter(problem, k)
        call(problem.model.law, z[k], problem.p, now.duals.costate[k], law)
        for j in range(problem.m):
            wanted = min(max(law[j], problem.lower[n + j]), problem.upper[n + j])
            change[k, j] = wanted - z[k, n + j]
            distance += abs(change[k, j]) / (span[n + j] * problem.grid.steps)
    return distance


def relax(z: Table, n: int, change: Table, previous: Table, damping: Table) -> None:
    """Add `damping * change` to the controls, which follow the `n` states in `z`.

    A change that undoes the previous one overshot, so its damping factor is halved. With one fixed
    factor, the sweep can cycle for ever. A factor starts at 0.5.
    """
    for k in range(len(z)):
        for j in range(len(change[k])):
            factor = damping[k, j] if damping[k, j] > 0 else 0.5
            turned = change[k, j] * previous[k, j] < 0
            damping[k, j] = factor / 2 if turned else min(0.5, 1.1 * factor)
            previous[k, j] = change[k, j]
            z[k, n + j] += damping[k, j] * change[k, j]


def true_residual(problem: Problem, now: Iterate) -> None:
    """Write the residual of the true Hamiltonian, whatever equations the sweep was given."""
    n, out = problem.n, problem.scratch.out
    gap = 0.0 if rk4(problem, now, problem.model.true_adjoints, now.trial.z, False) else math.inf
    control_cost = 0.0
    for k in range(problem.grid.steps + 1):
        enter(problem, k)
        call(problem.model.slopes, now.current.z[k], problem.p, now.trial.z[k], out)
        for j in range(n, n + problem.m):
            u, H_u, H_uu = now.current.z[k, j], out[j - n], out[problem.m + j - n]
            width = problem.upper[j] - problem.lower[j]
            width = width if width < math.inf else max(problem.scales.span[j], 1.0)
            below, above = max(problem.lower[j] - u, -width), min(problem.upper[j] - u, width)
            gap += problem.p[STEP] * decrease(H_u, H_uu, below, above)
            used = u - idle(problem, j) if width > 0 else 0.0
            control_cost += problem.p[STEP] * (abs(H_u) * width + abs(H_uu) * used * used / 2)
    rescale(now.current, problem.scales, control_cost)
    now.errors.residual = gap / problem.scales.cost


def iterate(problem: Problem, now: Iterate, progress: Progress, budget: int) -> Status:
    """Sweep until the controls settle, or until they are optimal in spite of small chatter."""
    model, z, costate = problem.model, now.current.z, now.duals.costate
    change = np.zeros((len(z), problem.m))
    previous, damping = change.copy(), change.copy()
    while rk4(problem, now, model.rates, z, True) and rk4(
        problem, now, model.adjoints, costate, False
    ):
        spent = progress.iterations >= budget
        settled = to_the_law(problem, now, change) <= 1e-8
        if settled or spent or progress.iterations % 100 == 99:
            true_residual(problem, now)
            if now.errors.residual <= ACCEPTED:
                return Status.CONVERGED
        if settled or spent:
            return Status.FIXED_POINT if settled else Status.OUT_OF_ITERATIONS
        progress.iterations += 1
        relax(z, problem.n, change, previous, damping)
    return Status.BLEW_UP


def sweep(w: Work, steps: int, guess: Plan, budget: int) -> Plan:
    """Sweep on `steps` steps. Then put the answer to the tests that DDP's must pass."""
    problem, now, progress = w.problem, w.now, w.progress
    make_grid(problem, now, steps)
    if not problem.scales.known:
        estimate_scales(problem, now, progress)
    set_smoothing(problem.smoothing, 0.0)
    now.current.z = np.zeros((steps + 1, problem.n + problem.m))
    if exists(guess):
        interpolate(problem, now, guess)
    for k in range(steps + 1):
        for j in range(problem.n, problem.n + problem.m):
            u = now.current.z[min(k, steps - 1), j]
            now.current.z[k, j] = min(max(u, problem.lower[j]), problem.upper[j])
    status = iterate(problem, now, progress, budget)
    if status == Status.BLEW_UP:
        return no_plan()
    plan, spent = snapshot(problem, now, status), progress.iterations
    for k in range(steps):
        for j in range(problem.n, problem.n + problem.m):
            now.current.z[k, j] = (now.current.z[k, j] + now.current.z[k + 1, j]) / 2
    fine = rollout(problem, now) and residual(problem, now) >= 0 and resolved(problem, now, 0.05)
    if not (fine and now.errors.integration <= 1e-2):
        return with_status(plan, Status.TOO_COARSE)
    if status == Status.CONVERGED and has_a_choice(problem):
        if crosses_a_jump(problem, now):
            status = Status.JUMPED
        elif begin(problem, now, True) and optimise(w, ROUGH, spent + 50) == Status.CONVERGED:
            jumped = needle_variation(problem, now, w.recursion, ROUGH)
            if jumped or escape_saddle(w, ROUGH, spent + 200):
                status = Status.SADDLE
    progress.iterations = spent
    return with_status(plan, status)
