"""The way in: do a task, and double the grid until it is fine enough.

With controls constant over each step h, the cost's error falls as h^2. So the change from one
grid to the next is about three times the error that is left, and serves as its bound.
"""

import math

from . import call
from .constraints.projection import reported
from .descent.ddp import ddp
from .descent.passes import has_a_choice
from .descent.replay import open_loop, with_feedback
from .descent.sweep import sweep
from .grid import SAMPLES, switching_times
from .optimality.errors import leaves_its_bounds, overdraws
from .search.challenge import cheaper_simple_policy, feasible, scanned
from .search.multistart import better
from .task import (
    Job,
    Kernel,
    Kernels,
    Outcome,
    Plan,
    Status,
    Task,
    Vector,
    exists,
    no_plan,
    with_status,
)
from .work import Problem, Progress, Work, new_problem, new_work, stopped

NEARLY = 1e-3  # a cost that changes by less is worth returning, if no finer grid converges
SETBACKS = 4  # the most grids on which a feasible policy may lead to no optimum
SCANS = 3  # the most times that the free constants are scanned
CONTROL_ERROR = 1.5e-4  # the most that a settled grid may have


def fixed_cost(problem: Problem) -> float:
    """Return the part of the cost that no control can change."""
    call(problem.model.terminal, problem.scratch.point, problem.p, problem.scratch.out)
    return problem.scratch.out[1]


def cost_change(problem: Problem, coarse: Plan, fine: Plan) -> float:
    """Return the change in cost, relative to the cost, or to its terms if they nearly cancel."""
    if not exists(coarse) or not exists(fine):
        return math.inf
    cost = min(abs(fine.cost), abs(fine.cost + fixed_cost(problem)))
    return abs(fine.cost - coarse.cost) / max(cost, 1e-3 * fine.size, 1e-18 * fine.initial_scale)


def outcome(
    problem: Problem, progress: Progress, plan: Plan, change: float, iterations: int, settled: bool
) -> Outcome:
    """Return the answer. A rival counts only beside an optimum."""
    rival = progress.rival
    if plan.status != Status.CONVERGED or rival.cost < plan.cost - 1e-6 * plan.cost_scale:
        rival = no_plan()
    cost = plan.cost + fixed_cost(problem)
    return Outcome(plan, reported(problem, plan), cost, change, settled, iterations, rival)


def allowance(task: Task, steps: int, change: float) -> int:
    """Return the iterations that a grid may take. Past some size its work is capped, so all ends."""
    if steps == task.fewest or task.job == Job.SWEEP:
        return task.budget
    size = 400 if change < NEARLY else 6400
    return min(task.budget, max(task.budget * size // steps, 100))


def too_coarse(plan: Plan) -> bool:
    """Has the grid failed to follow the dynamics?"""
    return plan.status == Status.TOO_COARSE or plan.status == Status.BLEW_UP


def start_again(w: Work, task: Task, plan: Plan, start: Plan) -> Plan:
    """Descend from another `start`, on a plan's grid or a finer one. Return the better result."""
    progress, steps, rival = w.progress, len(plan.t) - 1, w.progress.rival
    progress.rival, progress.contested = no_plan(), False
    while True:
        progress.iterations = 0
        other = ddp(w, steps, start, allowance(task, steps, math.inf))
        if not too_coarse(other) or steps >= len(start.t) - 1 or 2 * steps > task.most:
            break
        steps *= 2
    if other.status == Status.TOO_COARSE and 2 * steps > task.most:
        return other
    gained = better(other, plan, 1e-6) if feasible(other) == feasible(plan) else feasible(other)
    if too_coarse(other) or not gained:
        progress.rival = rival
        return plan
    if plan.status == Status.CONVERGED and better(other, plan, 1e-3):
        progress.rival = plan
    return other


def challenged(w: Work, task: Task, plan: Plan, searched: bool) -> Plan:
    """Return a plan, or a better one to which a simple policy leads, or else that policy."""
    problem, now = w.problem, w.now
    for _ in range(SCANS if searched and problem.shape.free > 0 else 0):
        start, before = scanned(problem, now, plan), plan.cost
        if exists(start):
            plan = start_again(w, task, plan, start)
        if too_coarse(plan):
            return plan
        if plan.cost == before:
            break
    if not problem.constrained:
        return plan
    simple = cheaper_simple_policy(problem, now, w.progress, plan)
    if not exists(simple):
        return plan
    plan = start_again(w, task, plan, simple)
    if too_coarse(plan) or (feasible(plan) and plan.cost <= simple.cost + 1e-4 * plan.cost_scale):
        return plan
    return with_status(simple, plan.status) if plan.status == Status.OUT_OF_ITERATIONS else simple


def on_one_grid(w: Work, task: Task, steps: int, guess: Plan, budget: int) -> Plan:
    """Solve on `steps` steps, or on more if the best policy needs them, and check the result."""
    problem = w.problem
    w.progress.iterations = 0
    plan = sweep(w, steps, guess, budget) if task.job == Job.SWEEP else ddp(w, steps, guess, budget)
    # A descent from a coarser grid's optimum that was cut short gives way to that optimum.
    tired = plan.status == Status.OUT_OF_ITERATIONS or plan.status == Status.STALLED
    moot = too_coarse(plan) or plan.status == Status.JUMPED or (tired and guess.initial_scale > 0)
    if task.job == Job.DDP and has_a_choice(problem) and not (moot or stopped(problem)):
        plan = challenged(w, task, plan, not exists(guess))
    if too_coarse(plan) or plan.status == Status.INFEASIBLE:
        return plan
    for i in range(problem.first_choice if problem.m > 0 else 0):
        if leaves_its_bounds(problem, plan, i):
            return with_status(plan, Status.NEGATIVE)
    if plan.status == Status.CONVERGED and overdraws(problem, plan):
        return with_status(plan, Status.OVERDRAWN)
    return plan


def refine(w: Work, task: Task) -> Outcome:
    """Double the steps until the grid follows the dynamics, and the cost has settled."""
    problem, progress = w.problem, w.progress
    steps, failures, setbacks, change, spent = task.fewest, 0, 0, math.inf, 0
    good = task.guess if task.guess.initial_scale > 0 else no_plan()  # the last plan that converged
    while True:
        budget = allowance(task, steps, change)
        plan = on_one_grid(w, task, steps, good if exists(good) else task.guess, budget)
        steps = max(steps, len(plan.t) - 1)
        status, latest = plan.status, cost_change(problem, good, plan)
        optimal = status == Status.CONVERGED or status == Status.FIXED_POINT
        coarse = too_coarse(plan)
        if coarse and progress.iterations >= budget and steps > 16 * task.fewest:
            coarse, status = False, Status.OUT_OF_ITERATIONS  # it is not the grid that is at fault
            plan = with_status(plan, status) if exists(plan) else plan
        if status == Status.NEGATIVE:
            return outcome(problem, progress, plan, latest, progress.iterations, False)
        if status == Status.OVERDRAWN:
            good, change, spent = plan, math.inf, progress.iterations
        elif status == Status.SIMPLE and change >= NEARLY and setbacks < SETBACKS:
            setbacks += 1  # a peak can hide between two times, and trap the descent on this grid
        elif task.tolerance == math.inf:
            if not coarse:
                return outcome(problem, progress, plan, latest, progress.iterations, True)
        elif optimal:
            if latest <= task.tolerance and plan.control_error <= CONTROL_ERROR:
                return outcome(problem, progress, plan, latest, progress.iterations, True)
            good, change, spent = plan, latest, progress.iterations
            plan = with_status(plan, Status.UNSETTLED)
        elif not coarse:
            failures += 1  # once may be the grid's fault, so the next search is on a finer one
            if status == Status.INFEASIBLE:
                progress.too_coarse = max(progress.too_coarse, steps // 2)
            tired = status == Status.OUT_OF_ITERATIONS or status == Status.STALLED
            tired = tired or status == Status.SIMPLE
            if tired and exists(good) and (failures > 1 or change < NEARLY):
                good = good if change < NEARLY else with_status(good, Status.UNSETTLED)
                return outcome(problem, progress, good, change, spent, False)
            if failures > 1 or status == Status.SIMPLE:
                return outcome(problem, progress, plan, latest, progress.iterations, False)
        if 2 * steps > task.most or stopped(problem):
            return outcome(problem, progress, plan, latest, progress.iterations, False)
        steps *= 2


def run(task: Task, model: Kernels, poll: Kernel, interval: int, stop: Vector) -> Outcome:
    """Do a task. `poll` is called every `interval` steps, and may set `stop[0]` to end it."""
    problem = new_problem(task, model, poll, interval, stop)
    w, count = new_work(problem), task.shape.switches
    problem.grid.breaks = switching_times(model.switches, count, problem.p, SAMPLES, task.most)
    if task.job == Job.REPLAY:
        plan = open_loop(problem, w.now, task.guess, task.most)
    elif task.job == Job.FEEDBACK:
        plan = with_feedback(w, task.guess)
    else:
        return refine(w, task)
    return Outcome(plan, plan.z, plan.cost + fixed_cost(problem), math.inf, True, 0, no_plan())
