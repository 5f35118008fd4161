"""Apply a plan that is already known: as it stands, or with its feedback law."""

import numpy as np

from ..constraints.barrier import drop_walls, price, set_barrier
from ..grid import interpolate, make_grid, make_tables
from ..optimality.errors import residual, resolved
from ..search.guesses import estimate_scales
from ..task import Plan, Status, Vector, no_plan
from ..work import Iterate, Problem, Work, snapshot, stopped
from .passes import accept, backward, forward, rollout
from .stages import resume, set_smoothing


def with_feedback(w: Work, plan: Plan) -> Plan:
    """Apply a plan's feedback law, from the initial condition of the problem."""
    problem, now = w.problem, w.now
    make_grid(problem, now, len(plan.t) - 1)
    estimate_scales(problem, now, w.progress)
    problem.grid.t = plan.t
    resume(problem, now, plan)
    now.current.z, problem.scales.cost = plan.z.copy(), plan.cost_scale
    if problem.constrained:
        interpolate(problem, now, plan)
        set_barrier(problem, now, now.barrier.total, plan.penalty)
        drop_walls(problem, now.barrier)
        price(problem, now, now.current)
        residual(problem, now)
    regularisation = 0.0
    while backward(problem, now, w.recursion, regularisation) < 0 and regularisation < 1e12:
        regularisation = max(10 * regularisation, 1e-9)
    set_smoothing(problem.smoothing, 0.0)
    if not forward(problem, now, 0.0, True):
        return no_plan()
    accept(problem, now)
    return snapshot(problem, now, Status.CONVERGED)


def divided(t: Vector, parts: int, breaks: Vector) -> Vector:
    """Return the times `t` with each step cut into `parts`, and with the `breaks` among them."""
    times, count, next_break = np.zeros(parts * len(t) + len(breaks)), 1, 1
    for k in range(parts * (len(t) - 1)):
        old = k // parts
        time = t[old + 1] - (parts - 1 - k % parts) * (t[old + 1] - t[old]) / parts
        while next_break < len(breaks) - 1 and breaks[next_break] < time * (1 + 1e-12):
            if breaks[next_break] < time * (1 - 1e-12):
                times[count] = breaks[next_break]
                count += 1
            next_break += 1
        times[count] = time
        count += 1
    return times[:count].copy()


def open_loop(problem: Problem, now: Iterate, plan: Plan, most: int) -> Plan:
    """Apply a plan's controls. Other values may need shorter steps, up to `most` of them."""
    parts = 1
    while parts * (len(plan.t) - 1) <= most and not stopped(problem):
        t = problem.grid.t = divided(plan.t, parts, problem.grid.breaks)
        problem.grid.steps, old = len(t) - 1, 0
        make_tables(problem, now)
        for k in range(problem.grid.steps):
            old += 1 if plan.t[old + 1] < (t[k] + t[k + 1]) / 2 else 0
            for j in range(problem.first_choice, problem.n + problem.m):
                now.current.z[k, j] = plan.z[old, j]
        if rollout(problem, now) and resolved(problem, now, 1e-4):
            return snapshot(problem, now, Status.CONVERGED)
        parts *= 2
    return no_plan()
