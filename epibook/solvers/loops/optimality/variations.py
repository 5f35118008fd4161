"""Test that a stationary policy is a minimum, and leave it if it is not.

A needle variation gives a control any other value for one short step. To first order the cost
then changes as H does, so this finds the valleys of H that no derivative shows. At a saddle,
where the cost curves down in some direction, a small perturbation lets the descent go on.

Sources: Liberzon, Calculus of Variations and Optimal Control Theory, section 4.2.3; Jin, Ge,
Netrapalli, Kakade and Jordan (2017), "How to escape saddle points efficiently", PMLR 70.
"""

import math

import numpy as np

from .. import call
from ..constraints.barrier import charge, implied
from ..descent.newton import FLAT, ROUGH
from ..descent.passes import accept, backward, forward, has_a_choice
from ..descent.stages import optimise, reopen, resume
from ..grid import enter
from ..task import ACCEPTED, STEP, Status, Vector
from ..work import Iterate, Problem, Recursion, Update, Work, snapshot, stopped
from .errors import residual

LEVELS = 8  # parts into which a scan cuts the range of a control
ROUNDS = 40


def hamiltonian(problem: Problem, now: Iterate, k: int) -> float:
    """Return H at `point`, with what the constraints on the controls charge in step `k`."""
    out, point = problem.scratch.out, problem.scratch.point
    call(problem.model.hamiltonian, point, problem.p, problem.scratch.slope, out)
    total = out[0]
    for i in range(problem.shape.paths):
        if problem.mixed[i] > 0:
            call(problem.model.limits, point, problem.p, out)
            estimate, mu, delta = now.duals.estimate[k, i], now.barrier.mu[i], now.barrier.delta[i]
            y = implied(out[i] + problem.scratch.offset[i], estimate, mu, delta)
            total += charge(y, estimate, mu, delta, problem.scales.unit[i])
    return total if abs(total) < math.inf else math.inf


def midway(problem: Problem, now: Iterate, k: int) -> None:
    """Write the states into `point`, and the costates into `slope`, for the middle of step `k`."""
    scratch, z, after = problem.scratch, now.current.z, now.duals.costate[k + 1]
    enter(problem, k)
    call(problem.model.gradient, z[k], problem.p, after, scratch.slope, scratch.H_uu)
    for i in range(problem.n):
        scratch.point[i] = (z[k, i] + z[k + 1, i]) / 2
        scratch.slope[i] = (scratch.slope[i] + after[i]) / 2
    vary(problem, now, k, -1, 0.0)
    problem.p[STEP] = 0.0
    call(problem.model.limits, scratch.point, problem.p, scratch.out)
    for i in range(problem.shape.paths):  # so that the present controls keep their gaps
        scratch.offset[i] = now.current.gap[k, i] - scratch.out[i]


def vary(problem: Problem, now: Iterate, k: int, which: int, level: float) -> float:
    """Write the controls of step `k` into `point`, with one (or all) at a `level` of its range.

    Return how far that moves a control, as a share of its range.
    """
    point, lower = problem.scratch.point, problem.lower
    upper, span = problem.upper, problem.scales.span
    distance = 0.0
    for j in range(problem.n, problem.n + problem.m):
        u = point[j] = now.current.z[k, j]
        if (j == problem.n + which or which == problem.m) and lower[j] < upper[j]:
            low = lower[j] if lower[j] > -math.inf else u - 3 * span[j]
            high = upper[j] if upper[j] < math.inf else u + 3 * span[j]
            point[j] = low + (high - low) * min(max(level, 0.0), 1.0)
            distance = max(distance, abs(point[j] - u) / (high - low))
    return distance


def scan(problem: Problem, now: Iterate, k: int) -> float:
    """Look for another valley of H, along each control and along all together.

    Return the most that H falls, times the step, and write the change that does it into `feedforward`.
    """
    midway(problem, now, k)
    present, most = hamiltonian(problem, now, k), 0.0
    directions = problem.m + 1 if problem.m > 1 else 1
    for which in range(directions):
        best, lowest, width = 0.0, math.inf, 1 / LEVELS
        for turn in range(LEVELS + 9):  # evenly, and then ever closer to either side of the best
            level = turn / LEVELS
            if turn > LEVELS:
                width = width / 2 if (turn - LEVELS) % 2 == 1 else width
                level = best + (width if turn % 2 == 0 else -width)
            if vary(problem, now, k, which, level) > width / 2:
                H = hamiltonian(problem, now, k)
                if H < lowest:
                    best, lowest = level, H
        if present - lowest > most:
            most = present - lowest
            vary(problem, now, k, which, best)
            for j in range(problem.m):
                chosen = problem.scratch.point[problem.n + j]
                now.update.feedforward[k, j] = chosen - now.current.z[k, problem.n + j]
    return most * (problem.grid.t[k + 1] - problem.grid.t[k])


def keep_best(problem: Problem, update: Update, saved: Vector, count: int) -> int:
    """Keep in `feedforward` only the `count` jumps that save most, and return how many are left."""
    low, high, grid = 0.0, 0.0, problem.grid
    for k in range(grid.steps):
        high = max(high, saved[k])
    for _ in range(10):  # bisect for the least saving that is kept
        middle, above = (low + high) / 2, 0
        for k in range(grid.steps):
            above += 1 if saved[k] > middle else 0
        if above >= count:
            low = middle
        else:
            high = middle
    kept = 0
    for k in range(grid.steps - 1, -1, -1):
        if saved[k] > low and kept < count:
            kept += 1
        else:
            saved[k] = 0.0
            for j in range(problem.m):
                update.feedforward[k, j] = 0.0
    return kept


def needle_variation(problem: Problem, now: Iterate, recursion: Recursion, target: float) -> bool:
    """Jump to a lower valley of H wherever there is one. True if that lowers the cost.

    If it does not, `nonlocal_residual` keeps what H promises: a shorter step might collect it.
    """
    now.errors.nonlocal_residual = 0.0
    valleys = problem.shape.curved > 0 or now.curvature.concave
    if problem.m == 0 or not has_a_choice(problem) or not valleys:
        return False
    feedback = backward(problem, now, recursion, 0.0) >= 0
    saved = np.zeros(problem.grid.steps)
    total = 0.0
    for k in range(problem.grid.steps):
        saved[k] = 0.0 if stopped(problem) else scan(problem, now, k)
        total += saved[k]
    for i in range(problem.n):
        now.update.constants[i] = 0.0
    count = problem.grid.steps if total > max(target, ACCEPTED) * problem.scales.cost else 0
    while count > 0:  # H holds the other times fixed, so fewer jumps may do better than many
        count = keep_best(problem, now.update, saved, count) // 3
        wanted = now.current.merit - 1e-8 * problem.scales.cost
        if forward(problem, now, 1.0, feedback) and now.trial.merit < wanted:
            accept(problem, now)
            now.curvature.convex = False
            return True
    now.errors.nonlocal_residual = total / problem.scales.cost
    return False


def escape_saddle(w: Work, target: float, last: int) -> bool:
    """If the cost curves down in some direction, perturb and descend. True if that lowers it."""
    problem, now = w.problem, w.now
    enough = max(target, ACCEPTED) * problem.scales.cost
    if now.curvature.saturated or now.curvature.convex:
        return False
    if problem.constrained and target > ROUGH:  # the barrier is still too high to tell
        return False
    predicted = backward(problem, now, w.recursion, FLAT if problem.constrained else 0.0)
    if predicted >= 0 and predicted <= enough:
        return False
    before = snapshot(problem, now, Status.CONVERGED)
    for side in range(2):
        for j in range(problem.first_choice, problem.n + problem.m):
            for k in range(problem.grid.steps):
                wave = math.sin(1 + 2 * j + (2 + j) * k / problem.grid.steps)
                now.current.z[k, j] += (0.05 - 0.1 * side) * problem.scales.span[j] * wave
        if reopen(problem, now, before):
            if optimise(w, target, last) == Status.REPEATED:
                return True
            feasible = now.errors.violation <= max(target, ACCEPTED)
            if feasible and now.current.cost < before.cost - 10 * enough:
                return True
        resume(problem, now, before)
    residual(problem, now)
    now.errors.violation, now.errors.worst = before.violation, before.worst
    return False


def local_minimum(w: Work, target: float, last: int) -> Status:
    """Find a local minimum."""
    problem, now = w.problem, w.now
    for _ in range(ROUNDS):
        status = optimise(w, target, last)
        if status != Status.CONVERGED and status != Status.STALLED:
            return status
        if needle_variation(problem, now, w.recursion, target):
            continue
        if status != Status.CONVERGED or not escape_saddle(w, target, last):
            return status
    residual(problem, now)
    return Status.SADDLE


def crosses_a_jump(problem: Problem, now: Iterate) -> bool:
    """Does the path cross a jump whose place the controls could move?"""
    if problem.shape.jumps == 0:
        return False
    first = problem.scratch.out.copy()
    call(problem.model.jumps, now.current.z[0], problem.p, first)
    for k in range(problem.grid.steps + 1):
        enter(problem, k)
        call(problem.model.jumps, now.current.z[k], problem.p, problem.scratch.out)
        for i in range(problem.shape.jumps):
            if k <= 1:  # a path may start on the jump
                first[i] = problem.scratch.out[i]
            elif problem.scratch.out[i] != first[i]:
                return True
    return False
