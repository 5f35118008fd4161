"""Look for a simple policy that does better than an optimum, as a start for another descent.

One is the cheapest feasible policy that was simulated or given. The others come from a scan of each
free constant: the cost of a lockdown is flat in its date, except for a few days in the whole
horizon, and no descent finds those from afar.
"""

import math

import numpy as np

from ..constraints.barrier import set_barrier, violation
from ..descent.passes import idle, rollout
from ..descent.stages import set_smoothing
from ..grid import interpolate, make_grid
from ..optimality.errors import resolved
from ..task import ACCEPTED, Plan, Status, Vector, exists, no_plan
from ..work import Iterate, Problem, Progress, as_guess, stopped
from .guesses import estimate_scales, range_of
from .rules import in_order, ration

MARGIN = 1e-4  # of the cost's scale, by which a policy must be cheaper to count
DOUBT = 0.05  # the same, as much as a coarser grid might have mistaken its cost by
POINTS = 200  # of a scan. They are closer at the lower end, since most epidemics come early.
FINEST = 12_800  # steps, for a scan


def clear(problem: Problem, now: Iterate, steps: int) -> None:
    """Make a grid on which policies cost what the problem states."""
    make_grid(problem, now, steps)
    set_barrier(problem, now, 0.0, 1.0)
    set_smoothing(problem.smoothing, 0.0)


def feasible(plan: Plan) -> bool:
    """Does a plan meet the constraints, to the tolerance of a converged one?"""
    return plan.status == Status.CONVERGED or plan.violation <= ACCEPTED


def cheaper_simple_policy(problem: Problem, now: Iterate, progress: Progress, plan: Plan) -> Plan:
    """Return the best simple policy on a plan's grid, if it is feasible and the plan is worse."""
    met, steps = feasible(plan), len(plan.t) - 1
    if not met:
        clear(problem, now, steps)
        estimate_scales(problem, now, progress)
    simple = progress.simple
    if not exists(simple) or (met and simple.cost > plan.cost + DOUBT * plan.cost_scale):
        return no_plan()
    clear(problem, now, steps)
    interpolate(problem, now, simple)
    queue = in_order(np.zeros(problem.m))
    if not ration(problem, now, queue, problem.m) or violation(problem, now) > ACCEPTED:
        return no_plan()
    if met and now.current.cost >= plan.cost - MARGIN * plan.cost_scale:
        return no_plan()
    return as_guess(problem, now) if resolved(problem, now, 0.05) else no_plan()


def prices(problem: Problem, plan: Plan) -> Vector:
    """Return what an optimum would save for each unit by which a constraint were relaxed."""
    found, steps = np.zeros(problem.shape.constraints), len(plan.t) - 1
    for i in range(len(found) if plan.status == Status.CONVERGED else 0):
        if i >= problem.shape.paths:
            found[i] = plan.multiplier[steps, i]
        for k in range(steps + 1 if i < problem.shape.paths else 0):
            step = min(k, steps - 1)
            found[i] += (plan.t[step + 1] - plan.t[step]) * plan.multiplier[k, i]
    return found


def promise(problem: Problem, now: Iterate, price: Vector) -> float:
    """Return the current cost, less the price of any room to spare, plus a charge for any excess."""
    total, gap = now.current.cost, now.current.gap
    for i in range(len(price)):
        worst = -math.inf
        for k in range(problem.grid.first_row, problem.grid.steps + 1):
            if problem.grid.weight[k, i] > 0:
                worst = max(worst, gap[k, i])
        missed = abs(worst) if problem.equality[i] > 0 else max(worst, 0.0)
        total += price[i] * worst + 10 * problem.scales.initial * missed / problem.scales.unit[i]
    return total


def place(problem: Problem, now: Iterate, plan: Plan, full: bool, i: int, share: float) -> bool:
    """Simulate a plan, or `full` control, with constant `i` at a share of its range."""
    interpolate(problem, now, plan)
    for j in range(problem.n, problem.n + problem.m if full else problem.n):
        level = problem.upper[j] if problem.upper[j] < math.inf else idle(problem, j)
        for k in range(problem.grid.steps):
            now.current.z[k, j] = level
    low, high = range_of(problem, i)
    now.current.z[0, i] = low + share * share * (high - low)
    return rollout(problem, now)


def fit_the_scan(problem: Problem, now: Iterate, plan: Plan) -> None:
    """Make a grid that follows the dynamics across the range of each free constant."""
    steps, fine = len(plan.t) - 1, False
    while not fine:
        clear(problem, now, steps)
        fine = True
        for turn in range(5 * problem.shape.free if 2 * steps <= FINEST else 0):
            i = problem.first_choice + turn // 5
            fine = fine and place(problem, now, plan, False, i, turn % 5 / 4)
            fine = fine and resolved(problem, now, 1e-3)
        steps *= 2


def scanned(problem: Problem, now: Iterate, plan: Plan) -> Plan:
    """Return the most promising change of one free constant, if it promises more than the plan."""
    fit_the_scan(problem, now, plan)
    price, best, choices = prices(problem, plan), no_plan(), 1
    interpolate(problem, now, plan)
    margin = 10 * MARGIN * plan.cost_scale
    lowest = promise(problem, now, price) - margin if rollout(problem, now) else math.inf
    for j in range(problem.n, problem.n + problem.m):
        choices = 2 if problem.lower[j] < problem.upper[j] else choices
    for turn in range(choices * problem.shape.free):
        i, full = problem.first_choice + turn // choices, turn % choices == 1
        for point in range(0 if stopped(problem) else POINTS + 1):
            if place(problem, now, plan, full, i, point / POINTS):
                if promise(problem, now, price) < lowest and resolved(problem, now, 0.01):
                    best, lowest = as_guess(problem, now), promise(problem, now, price)
    return best
