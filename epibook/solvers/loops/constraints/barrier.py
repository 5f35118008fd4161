"""The barrier problem, which stands in for a constrained one.

An inequality c <= 0 gets a slack s > 0, and is charged

    -mu log s + e (c + s) + (c + s)^2 / (2 delta),

where e is an estimate of its multiplier. The logarithm is the barrier. The other two terms are the
proximal method of multipliers: they let c + s be other than 0, so any policy will do for a start.
The best slack solves a quadratic, which leaves a smooth function of c. Its slope y* = mu / s is
the multiplier that the gap implies. An equality has no slack, and y* = e + c / delta. A control
with two bounds is charged -mu log of its distance from each: we call that a wall.

Newton's step uses the primal-dual curvature 1 / (s / y + delta), in which y is a multiplier that
is kept as a variable of its own. `primal_dual` moves it, and `interior_point` lowers mu and delta.
"""

import math

from .. import call
from ..grid import enter
from ..task import HORIZON, STEP
from ..work import Barrier, Iterate, Problem, Recursion, Trajectory

KEEP = 0.01  # a step leaves at least this share of the distance to a wall, and of a multiplier


def implied(gap: float, estimate: float, mu: float, delta: float) -> float:
    """Return y*, the multiplier that a gap implies."""
    shifted = gap + delta * estimate
    if mu == 0:
        return shifted / delta
    root = math.sqrt(shifted * shifted + 4 * delta * mu)
    return (root + shifted) / (2 * delta) if shifted > 0 else 2 * mu / (root - shifted)


def charge(y: float, estimate: float, mu: float, delta: float, unit: float) -> float:
    """Return a constraint's charge, given the multiplier `y` that its gap implies."""
    total = delta * (y - estimate) * (y + estimate) / 2
    return total + mu * math.log(y * unit / mu) if mu > 0 else total


def stiffness(y: float, wanted: float, mu: float, delta: float) -> float:
    """Return the primal-dual curvature of a charge, where the gap implies the multiplier `wanted`."""
    return y * wanted / (mu + delta * y * wanted) if mu > 0 else 1 / delta


def usual_multiplier(problem: Problem, i: int) -> float:
    """Return the multiplier at which constraint `i` would be worth the whole cost."""
    return problem.scales.cost / (problem.scales.unit[i] * problem.period[i])


def set_barrier(problem: Problem, now: Iterate, total: float, penalty: float) -> None:
    """Share out mu among the constraints and the walls, and take the multipliers as estimates."""
    barrier, unit = now.barrier, problem.scales.unit
    estimate, multiplier = now.duals.estimate, now.duals.multiplier
    barrier.total, barrier.penalty = total, penalty
    share = total / (problem.shape.constraints + 1)
    for i in range(problem.shape.constraints):
        barrier.mu[i] = share / problem.period[i] if problem.equality[i] == 0 else 0.0
        barrier.delta[i] = unit[i] * unit[i] * problem.period[i] / penalty
        for k in range(problem.grid.first_row, problem.grid.steps + 1):
            estimate[k, i] = multiplier[k, i]
    for j in range(problem.n, problem.n + problem.m):
        width = problem.upper[j] - problem.lower[j]
        walled = width > 0 and width < math.inf
        barrier.wall[j] = share / (problem.p[HORIZON] * problem.m) if walled else 0.0


def drop_walls(problem: Problem, barrier: Barrier) -> None:
    """Let the controls reach their bounds."""
    for j in range(problem.n, problem.n + problem.m):
        barrier.wall[j] = 0.0


def price(problem: Problem, now: Iterate, path: Trajectory) -> None:
    """Write a trajectory's gaps, the multipliers that they imply, and its merit."""
    z, gap, wanted, t, weight = path.z, path.gap, path.implied, problem.grid.t, problem.grid.weight
    mu, delta = now.barrier.mu, now.barrier.delta
    estimate, unit = now.duals.estimate, problem.scales.unit
    wall, lower, upper = now.barrier.wall, problem.lower, problem.upper
    total, charged, steps = 0.0, now.barrier.total > 0, problem.grid.steps
    for k in range(problem.grid.first_row, steps + 1):
        enter(problem, k)
        call(problem.model.limits, z[k], problem.p, gap[k])
    for i in range(len(mu)):
        for k in range(problem.grid.first_row, steps + 1):
            if weight[k, i] > 0:
                total += 0 * gap[k, i]  # an undefined gap makes the merit undefined
                if charged:
                    y = wanted[k, i] = implied(gap[k, i], estimate[k, i], mu[i], delta[i])
                    total += weight[k, i] * charge(y, estimate[k, i], mu[i], delta[i], unit[i])
    for j in range(problem.n, problem.n + problem.m):
        width = upper[j] - lower[j]
        for k in range(steps if wall[j] > 0 else 0):
            room = (z[k, j] - lower[j]) * (upper[j] - z[k, j]) / (width * width)
            total -= (t[k + 1] - t[k]) * wall[j] * math.log(max(room, 1e-300))
    path.merit = path.cost + total


def weigh(problem: Problem, now: Iterate, k: int, newton: bool) -> None:
    """Write the weights that `Kernels.along` and `Kernels.final` take, at time `k`.

    They then give the terms of Newton's step; or else, the derivatives of the Lagrangian.
    """
    count, weights = len(now.barrier.mu), now.barrier.weights
    mu, delta = now.barrier.mu, now.barrier.delta
    weight, multiplier, implies = problem.grid.weight, now.duals.multiplier, now.current.implied
    for i in range(count):
        h, y, wanted = weight[k, i], multiplier[k, i], implies[k, i]
        weights[i] = h * (wanted if newton else y)
        weights[count + i] = h * y
        weights[2 * count + i] = h * stiffness(y, wanted, mu[i], delta[i]) if newton else 0.0


def add_walls(problem: Problem, now: Iterate, recursion: Recursion, k: int) -> None:
    """Add the walls to the quadratic program of step `k`."""
    q, Q, below, above = recursion.qp.q, recursion.qp.Q, recursion.qp.below, recursion.qp.above
    n, h, wall, snap = problem.n, problem.p[STEP], now.barrier.wall, now.barrier.snap
    at_lower, at_upper = now.duals.lower, now.duals.upper
    for j in range(n, n + problem.m):
        if wall[j] > 0:
            down, up = -below[j], above[j]
            q[j] += h * wall[j] * (1 / up - 1 / down)
            Q[j, j] += h * (at_lower[k, j - n] / down + at_upper[k, j - n] / up)
            below[j], above[j] = -(1 - KEEP) * down, (1 - KEEP) * up
            if min(down, up) < snap * (down + up):
                below[j] = above[j] = -down if down < up else up


def worth(problem: Problem, now: Iterate) -> float:
    """Return what it would cost to tighten each constraint by its own size, to first order."""
    weight, multiplier = problem.grid.weight, now.duals.multiplier
    unit, total = problem.scales.unit, 0.0
    for i in range(problem.shape.constraints):
        for k in range(problem.grid.first_row, problem.grid.steps + 1):
            total += weight[k, i] * abs(multiplier[k, i]) * unit[i]
    return total


def shortfall(problem: Problem, now: Iterate) -> float:
    """Return what it would cost to meet the constraints, to first order."""
    weight, multiplier, gap, total = problem.grid.weight, now.duals.multiplier, now.current.gap, 0.0
    for i in range(problem.shape.constraints):
        for k in range(problem.grid.first_row, problem.grid.steps + 1):
            total += weight[k, i] * multiplier[k, i] * gap[k, i] if weight[k, i] > 0 else 0.0
    return total


def complementarity(problem: Problem, now: Iterate) -> float:
    """Return the sum of multiplier times slack, and of what is unmet of c + s = delta (y - e)."""
    weight, multiplier, implies = problem.grid.weight, now.duals.multiplier, now.current.implied
    total = 0.0
    for i in range(problem.shape.constraints if now.barrier.total > 0 else 0):
        mu, delta = now.barrier.mu[i], now.barrier.delta[i]
        usual = usual_multiplier(problem, i)
        for k in range(problem.grid.first_row, problem.grid.steps + 1):
            if weight[k, i] > 0:
                y, wanted = abs(multiplier[k, i]), implies[k, i]
                slack = mu / wanted if mu > 0 else 0.0
                error = abs(wanted - multiplier[k, i])
                total += weight[k, i] * (y * slack + (y + min(error, usual)) * delta * error)
    return total


def violation(problem: Problem, now: Iterate) -> float:
    """Write the worst relative error in the constraints, and return it."""
    weight, gap, worst, which = problem.grid.weight, now.current.gap, 0.0, now.errors.worst
    for i in range(problem.shape.constraints):
        unit, equality = problem.scales.unit[i], problem.equality[i] > 0
        for k in range(problem.grid.first_row, problem.grid.steps + 1):
            error = (abs(gap[k, i]) if equality else gap[k, i]) / unit
            if weight[k, i] > 0 and error > worst:
                worst, which = error, i
    now.errors.violation, now.errors.worst = worst, which
    return worst
