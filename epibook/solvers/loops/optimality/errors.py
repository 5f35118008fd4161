"""Measure a trajectory's two errors: from an optimum, and from the exact solution of the ODEs.

By Pontryagin's principle an optimal control minimises the Hamiltonian H at every time. So the
residual is the integral of H - min H, with H taken as quadratic in each control.

The integration is judged by step doubling: one step is compared with two shorter ones. Each
difference, times the costates, is its effect on the cost.

Source for step doubling: `ode-initval2/rk4.c`, in the GNU Scientific Library.
"""

import math

import numpy as np

from .. import call
from ..constraints.barrier import complementarity, weigh, worth
from ..descent.box_qp import decrease
from ..descent.passes import at_horizon, idle
from ..grid import enter
from ..task import ACCEPTED, NOW, STEP, Plan
from ..work import Iterate, Problem, Scales, Trajectory, stopped

OVERDRAFT = 0.01  # the share of its size by which a path constraint may be missed within a step
SPLIT = 0.382  # not a half, which a periodic rate could keep time with


def rescale(current: Trajectory, scales: Scales, control_cost: float) -> None:
    """Write the cost's scale. A large constant in the cost must not hide what the controls can do."""
    scale = max(100 * control_cost, 1e-6 * scales.spread)
    scale = min(current.size, scale) if scale > 0 else current.size
    scales.cost = max(scale, 1e-18 * scales.initial)


def residual(problem: Problem, now: Iterate) -> float:
    """Write the costates and the residual, and return the latter."""
    n, z, costate, H_uu = problem.n, now.current.z, now.duals.costate, problem.scratch.H_uu
    lower, upper, span = problem.lower, problem.upper, problem.scales.span
    shape, weights = problem.shape, now.barrier.weights
    gradient, hessian = now.barrier.gradient, now.barrier.hessian
    at_horizon(problem, now, False, costate[problem.grid.steps], problem.scratch.hessian)
    gap = control_cost = coarsening = 0.0
    saturated, concave, short_of_bound = shape.free == 0, False, False
    for k in range(problem.grid.steps - 1, -1, -1):
        enter(problem, k)
        if stopped(problem):
            break
        call(problem.model.gradient, z[k], problem.p, costate[k + 1], costate[k], H_uu)
        if shape.paths > 0:
            weigh(problem, now, k, False)
            call(problem.model.along, z[k], problem.p, weights, gradient, hessian)
            for i in range(n + problem.m):
                costate[k, i] += gradient[i]
        for j in range(n, n + problem.m):
            if lower[j] < upper[j]:
                u, H_u = z[k, j], costate[k, j]
                below, above = max(lower[j] - u, -span[j]), min(upper[j] - u, span[j])
                curvature = H_uu[j] + hessian[j, j]
                if shape.paths > 0:  # a constraint may hold a control where H curves down
                    curvature = max(curvature, 0.0)
                gap += decrease(H_u, curvature, below, above)
                used, jump = u - idle(problem, j), z[k + 1, j] - u
                control_cost += abs(H_u) * span[j] + abs(H_uu[j]) * used * used / 2
                coarsening += abs(H_uu[j]) * jump * jump / 8
                room = above if H_u < 0 else -below
                saturated = saturated and H_u != 0 and room == 0
                short_of_bound = short_of_bound or (room > 0 and abs(H_u) > abs(H_uu[j]) * room)
                concave = concave or H_uu[j] < 0
    control_cost += worth(problem, now)
    now.errors.control_cost, now.errors.coarsening = control_cost, coarsening
    now.curvature.saturated, now.curvature.concave = saturated, concave
    now.curvature.short_of_bound = short_of_bound
    rescale(now.current, problem.scales, control_cost)
    for i in range(problem.first_choice, n):
        below, above = max(lower[i] - z[0, i], -span[i]), min(upper[i] - z[0, i], span[i])
        least = 1e-3 * problem.scales.cost / (span[i] * span[i])
        curvature = max(now.curvature.constants[i], least)
        gap += decrease(costate[0, i], curvature, below, above)
    gap += complementarity(problem, now)
    now.errors.residual = gap / problem.scales.cost if gap < math.inf else math.inf
    return now.errors.residual


def resolved(problem: Problem, now: Iterate, tolerance: float) -> bool:
    """Do one step and two shorter ones agree, to a share of the states' peaks?

    Also write the cost's error from the integration.
    """
    n, steps = problem.n, problem.grid.steps
    z, costate, p = now.current.z, now.duals.costate, problem.p
    out, middle, end = problem.scratch.out, problem.scratch.point, problem.scratch.slope
    peak = np.zeros(n)
    for k in range(steps + 1):
        for i in range(n):
            peak[i] = max(peak[i], abs(z[k, i]))
    fine, cost = len(problem.grid.breaks) - 1 <= steps, 0.0
    for k in range(steps):
        enter(problem, k)
        if stopped(problem):
            return False
        h = p[STEP]
        p[STEP] = SPLIT * h
        call(problem.model.step, z[k], p, middle, out)
        cost += out[0]
        for j in range(n, n + problem.m):
            middle[j] = z[k, j]
        p[STEP] = h - SPLIT * h
        call(problem.model.step, middle, p, end, out)
        cost += out[0]
        for i in range(n):
            error = end[i] - z[k + 1, i]
            cost += costate[k + 1, i] * error
            fine = fine and abs(error) <= tolerance * peak[i] + 1e-300
    call(problem.model.terminal, z[steps], p, out)
    size = max(now.current.size, 1e-12 * problem.scales.initial)
    now.errors.integration = abs(cost + out[0] - now.current.cost) / size
    return fine


def overdraws(problem: Problem, plan: Plan) -> bool:
    """Is a path constraint missed within a step: a supply on average, or a limit in the middle?"""
    t, z, p, paths = plan.t, plan.z, problem.p, problem.shape.paths
    point, gap, total = problem.scratch.point, problem.scratch.gap, problem.scratch.offset
    for k in range(len(t) - 1 if paths > 0 else 0):
        p[NOW] = (t[k] + t[k + 1]) / 2
        for i in range(paths):
            total[i] = 0.0
        for part in range(3):  # by Simpson's rule
            for j in range(problem.n + problem.m):
                point[j] = z[k + part // 2 if j < problem.n else k, j]
            if part == 1:
                p[STEP] = (t[k + 1] - t[k]) / 2
                call(problem.model.step, z[k], p, point, problem.scratch.out)
            p[STEP] = 0.0
            call(problem.model.limits, point, p, gap)
            for i in range(paths):
                if problem.mixed[i] > 0:
                    total[i] += gap[i] * (4 if part == 1 else 1) / 6
                elif part == 1:
                    total[i] = gap[i]
        for i in range(paths):
            if total[i] > OVERDRAFT * problem.scales.unit[i]:
                return True
    return False


def leaves_its_bounds(problem: Problem, plan: Plan, i: int) -> bool:
    """Does state `i` pass one of its bounds, by more than the solver's error?"""
    low = high = plan.z[0, i]
    for k in range(len(plan.t)):
        low, high = min(low, plan.z[k, i]), max(high, plan.z[k, i])
    allowed = 10 * ACCEPTED * (high - low)
    return low < problem.lower[i] - allowed or high > problem.upper[i] + allowed
