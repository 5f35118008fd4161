"""Constraints, by a primal-dual interior-point method.

It solves a sequence of the problems that `barrier` describes, each roughly, and each by DDP. The
barrier's `level` is the share of the cost that it can add. After each problem the level falls, the
multipliers become the new estimates, and the penalty 1 / delta rises: with the level, and faster
if the constraints are not being met. A penalty that grows without end means "infeasible".

Sources: Pavlov, Shames and Manzie (2020), "Interior point differential dynamic programming",
arXiv:2004.12710. For joining a barrier to the proximal method of multipliers, the solver PIQP,
https://github.com/PREDICT-EPFL/piqp.
"""

import math

import numpy as np

from ..descent.newton import FLAT, line_search, repeats
from ..descent.passes import accept, backward, forward, has_a_choice, rollout
from ..optimality.errors import residual
from ..task import ACCEPTED, Plan, Status
from ..work import Duals, Iterate, Problem, Recursion, Work, stopped
from .barrier import drop_walls, price, set_barrier, shortfall, usual_multiplier, violation
from .primal_dual import direction, move_multipliers
from .projection import project_policy

COLD = 0.02  # the first level, for a bare guess
GENTLE = 0.001  # the same, where a higher barrier could push the guess out of its basin
CLOSE = 0.05  # a guess that misses the constraints by less is all but feasible
WARM = 1e-5  # the least level to go back to on a new grid
LOWEST = 1e-7
POWER = 1.5  # the level is raised to this, once that lowers it more than fivefold
LOOSE = 3.0  # a barrier problem is solved when the residual is within this many times its level
PUSH = 0.01  # a cold start puts controls and slacks this share of their size from a bound
ENORMOUS = 1e12  # a penalty, over the cost's scale; or a regularisation


def start_barrier(
    problem: Problem, now: Iterate, level: float, size: float, penalty: float, margin: float
) -> bool:
    """Set the first barrier problem, with the controls a `margin` inside. False on overflow."""
    lower, upper, wall, z = problem.lower, problem.upper, now.barrier.wall, now.current.z
    now.barrier.level = level
    set_barrier(problem, now, level * size, penalty)
    for j in range(problem.n, problem.n + problem.m):
        if wall[j] > 0:
            room = margin * (upper[j] - lower[j])
            for k in range(problem.grid.steps):
                z[k, j] = min(max(z[k, j], lower[j] + room), upper[j] - room)
                now.duals.lower[k, j - problem.n] = wall[j] / (z[k, j] - lower[j])
                now.duals.upper[k, j - problem.n] = wall[j] / (upper[j] - z[k, j])
    if not rollout(problem, now):
        return False
    for k in range(problem.grid.first_row, problem.grid.steps + 1):
        for i in range(problem.shape.constraints):
            if problem.grid.weight[k, i] > 0 and problem.equality[i] == 0:
                slack = max(abs(now.current.gap[k, i]), PUSH * problem.scales.unit[i])
                least = now.barrier.mu[i] / slack
                now.duals.multiplier[k, i] = max(now.duals.multiplier[k, i], least)
    return True


def forget_multipliers(problem: Problem, duals: Duals) -> None:
    """Set the constraints' multipliers to 0."""
    duals.multiplier = np.zeros((problem.grid.steps + 1, problem.shape.constraints))


def cold_barrier(problem: Problem, now: Iterate, gently: bool) -> bool:
    """Start from a guess that has been simulated, with no multipliers. False on overflow."""
    forget_multipliers(problem, now.duals)
    worst, size = violation(problem, now), problem.scales.initial
    if gently and worst < CLOSE:  # a weak penalty would let it leave by missing the constraints
        return start_barrier(problem, now, GENTLE, size, size / GENTLE, GENTLE)
    penalty = 10 * size / max(1.0, worst * worst)
    return start_barrier(problem, now, GENTLE if gently else COLD, size, penalty, PUSH)


def warm_barrier(problem: Problem, now: Iterate, plan: Plan) -> bool:
    """Start near `plan`, at a level that suits the constraints' errors. False on overflow."""
    set_barrier(problem, now, 0.0, 1.0)
    project_policy(problem, now)
    if not rollout(problem, now):
        return False
    level = min(max(WARM, plan.level, violation(problem, now) / 10), COLD)
    penalty = min(plan.penalty, 10 * plan.cost_scale / level)
    return start_barrier(problem, now, level, plan.cost_scale, penalty, math.sqrt(level) / 10)


def next_problem(
    problem: Problem, now: Iterate, lowest: float, feasible: bool, lagging: bool
) -> None:
    """Lower the barrier, unless the constraints are far from met, and raise the penalty."""
    barrier, size = now.barrier, max(problem.scales.cost, problem.scales.initial)
    if feasible or now.errors.violation <= math.sqrt(barrier.level):
        power = math.exp(POWER * math.log(barrier.level))
        barrier.level = max(min(barrier.level / 5, power), lowest)
    penalty = max(barrier.penalty * (10 if lagging else 1), size / barrier.level)
    if feasible or barrier.level <= 1e-3:  # before that, a low cost may only mean that none is met
        size = problem.scales.cost
    set_barrier(problem, now, barrier.level * size, penalty)
    price(problem, now, now.current)


def primal_dual_step(problem: Problem, now: Iterate, predicted: float) -> float:
    """Move the controls and the multipliers as the backward pass proposes. Return how far, or 0."""
    direction(problem, now)
    safe = now.update.primal  # a longer step is tried first, since the forward pass clips it
    now.update.linearised = True
    length = line_search(problem, now, predicted, min(1.0, 8 * safe), 0.01 * max(safe, 1e-3))
    now.update.linearised = False
    if length > 0:
        move_multipliers(problem, now, length)
        accept(problem, now)
    return length


def out_of_reach(problem: Problem, now: Iterate) -> bool:
    """Would it cost out of all proportion to meet the constraints, with no control able to help?"""
    owed, scales = shortfall(problem, now), problem.scales
    if owed < 1e7 * max(scales.cost, scales.initial):
        return False
    return now.errors.residual * scales.cost < 1e-3 * owed


def nothing_to_choose(problem: Problem, now: Iterate) -> Status:
    """Judge the only policy that there is."""
    forget_multipliers(problem, now.duals)
    residual(problem, now)
    now.errors.residual = 0.0
    return Status.CONVERGED if now.errors.violation <= ACCEPTED else Status.INFEASIBLE


def interior_point(w: Work, target: float, last: int) -> Status:
    """Improve the controls until the residual and the constraints' errors are below `target`."""
    problem, now, progress = w.problem, w.now, w.progress
    barrier, errors, scales = now.barrier, now.errors, problem.scales
    enough, lowest = max(ACCEPTED, target), max(target / LOOSE, LOWEST)
    regularisation, before = 0.0, violation(problem, now)
    residual(problem, now)
    if not has_a_choice(problem):
        return nothing_to_choose(problem, now)
    while progress.iterations < last and regularisation < ENORMOUS and not stopped(problem):
        progress.iterations += 1
        predicted = backward(problem, now, w.recursion, regularisation)
        length = primal_dual_step(problem, now, predicted) if predicted >= 0 else 0.0
        if length == 0:
            least = max(barrier.level / 10, predicted / scales.cost)
            regularisation = max(8 * regularisation, least)
            continue
        now.curvature.convex = regularisation <= FLAT
        if length == 1:
            regularisation /= 3
        if regularisation < barrier.level / 10:
            regularisation = 0.0
        if repeats(problem, now, progress):
            return Status.REPEATED
        feasible = violation(problem, now) <= enough
        if residual(problem, now) <= enough and feasible:
            return Status.CONVERGED
        if not feasible and out_of_reach(problem, now):
            return Status.INFEASIBLE
        if errors.residual <= LOOSE * max(barrier.level, barrier.total / scales.cost):
            lagging = not feasible and errors.violation > before / 4
            if lagging and barrier.penalty > ENORMOUS * max(scales.cost, scales.initial):
                return Status.INFEASIBLE
            before = errors.violation
            next_problem(problem, now, lowest, feasible, lagging)
    if errors.violation <= enough and errors.residual <= enough:
        return Status.CONVERGED
    if regularisation < ENORMOUS:
        return Status.OUT_OF_ITERATIONS
    size = max(scales.cost, scales.initial)
    hopeless = errors.violation > enough and shortfall(problem, now) > 1e4 * size
    return Status.INFEASIBLE if hopeless else Status.STALLED


def leave_the_interior(problem: Problem, now: Iterate, recursion: Recursion) -> None:
    """Put the controls that are all but on a bound onto it, if the policy stays an optimum.

    One more Newton step lets the others make up for it. Slack constraints lose their multipliers.
    """
    now.barrier.snap = math.sqrt(now.barrier.level)
    found = backward(problem, now, recursion, 1.0) >= 0
    now.barrier.snap = 0.0
    drop_walls(problem, now.barrier)
    if found and forward(problem, now, 1.0, True):
        accept(problem, now)
        if violation(problem, now) > ACCEPTED or residual(problem, now) > ACCEPTED:
            accept(problem, now)  # which takes the step back
            violation(problem, now)
            residual(problem, now)
    for i in range(problem.shape.constraints):
        usual = usual_multiplier(problem, i)
        for k in range(problem.grid.first_row, problem.grid.steps + 1):
            spare = -now.current.gap[k, i] / problem.scales.unit[i]
            if problem.equality[i] == 0 and spare > now.duals.multiplier[k, i] / usual:
                now.duals.multiplier[k, i] = 0.0
