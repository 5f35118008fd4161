"""Differential dynamic programming on one grid, reached by way of coarser ones.

The multistart runs on the coarsest grid that follows the dynamics. Each answer is the first guess
on a grid four times as fine, which then needs only a few passes. `passes` has the mathematics.
"""

from ..constraints.barrier import violation
from ..constraints.interior_point import leave_the_interior
from ..grid import interpolate, make_grid
from ..optimality.errors import resolved
from ..optimality.variations import crosses_a_jump, local_minimum
from ..search.guesses import estimate_scales, follows_the_extremes
from ..search.multistart import better, multistart
from ..task import ACCEPTED, Plan, Status, exists, no_plan
from ..work import Iterate, Problem, Work, snapshot, stopped
from .newton import APART, FINE, ROUGH, distinct
from .passes import has_a_choice, rollout
from .stages import begin, resume, set_smoothing

COARSEST = 25  # steps
FAR = 0.05  # a finer grid will hardly meet a constraint that is missed by more
CENTRAL = 3e-4  # with constraints, the residual that suffices on a coarse grid


def warm_start(problem: Problem, now: Iterate, plan: Plan) -> bool:
    """Start from an earlier plan, or from a bare guess, which has no scale. False on overflow.

    A plan that was infeasible on another grid is no more than a guess: its multipliers are enormous.
    """
    failed = plan.status == Status.INFEASIBLE and len(plan.t) != len(problem.grid.t)
    if plan.initial_scale > 0 and not failed:
        return resume(problem, now, plan)
    interpolate(problem, now, plan)
    return begin(problem, now, not failed)


def solve_on_grid(w: Work, plan: Plan, target: float, final: bool, last: int) -> Plan:
    """Improve a plan to a local minimum on the current grid, and judge the grid."""
    problem, now = w.problem, w.now
    if not exists(plan) or not warm_start(problem, now, plan):
        return no_plan()
    status = local_minimum(w, target, last)
    fine = resolved(problem, now, 0.05)
    if status != Status.INFEASIBLE and now.errors.violation < FAR:  # or the costates mean nothing
        if final:
            fine = fine and now.errors.integration + now.errors.nonlocal_residual <= 1e-3
        else:
            fine = now.errors.integration < 0.05
    if not fine:
        return snapshot(problem, now, Status.TOO_COARSE)
    if final:
        if status == Status.CONVERGED and problem.constrained and has_a_choice(problem):
            leave_the_interior(problem, now, w.recursion)
        if problem.shape.kinks > 0:  # report the problem as it was stated
            smoothing = problem.smoothing.parameter
            set_smoothing(problem.smoothing, 0.0)
            if not rollout(problem, now) or violation(problem, now) > 2 * ACCEPTED:
                status = Status.STALLED if status == Status.CONVERGED else status
            set_smoothing(problem.smoothing, smoothing)
        if status != Status.INFEASIBLE and has_a_choice(problem) and crosses_a_jump(problem, now):
            status = Status.JUMPED
    return snapshot(problem, now, status)


def solve_with_rival(w: Work, plan: Plan, final: bool, last: int) -> Plan:
    """Solve from a plan, and from its rival while their order is in doubt. Return the better."""
    problem, progress = w.problem, w.progress
    steps = problem.grid.steps
    rough = CENTRAL if problem.constrained else ROUGH
    plan = solve_on_grid(w, plan, FINE if final or progress.contested else rough, final, last)
    if exists(progress.rival) and not better(plan, progress.rival, 0.0):
        progress.contested = True  # this grid has raised the cost past the rival's on a coarser one
    if not progress.contested or plan.status == Status.TOO_COARSE or plan.status == Status.BLEW_UP:
        return plan
    spent = progress.iterations
    rival = solve_on_grid(w, progress.rival, FINE, final, min(spent + 200, last))
    progress.iterations = spent
    if rival.status == Status.TOO_COARSE and not final:
        return plan
    progress.rival = no_plan()
    if rival.status == Status.CONVERGED:
        if better(rival, plan, 10 * FINE):
            plan, rival = rival, plan
        if rival.status == Status.CONVERGED and distinct(problem, plan.z, rival.z, APART):
            progress.rival = rival
    doubt = 200 / (steps * steps)  # as much as this grid might mistake a cost by
    in_doubt = steps < 100 or not better(plan, progress.rival, doubt)
    progress.contested = exists(progress.rival) and in_doubt
    return plan


def ddp(w: Work, steps: int, guess: Plan, budget: int) -> Plan:
    """Solve on `steps` steps, from `guess` if there is one, and else by multistart."""
    problem, now, progress = w.problem, w.now, w.progress
    if exists(guess):
        make_grid(problem, now, steps)
        if not problem.scales.known:
            estimate_scales(problem, now, progress)
            progress.simple = guess if guess.initial_scale == 0 else no_plan()
        return solve_with_rival(w, guess, True, budget)
    ratio, fewest = 1, max(COARSEST, 2 * len(problem.grid.breaks), progress.too_coarse + 1)
    while has_a_choice(problem) and steps // (2 * ratio) >= fewest:
        ratio *= 2
    plan = no_plan()
    while True:
        make_grid(problem, now, steps // ratio)
        last = budget if ratio == 1 else (progress.iterations + budget) // 2
        fine = ratio == 1 or problem.grid.steps >= 100
        if not exists(plan) and (fine or follows_the_extremes(problem, now)):
            plan = multistart(w, last)
        plan = solve_with_rival(w, plan, ratio == 1, last)
        if plan.status == Status.TOO_COARSE or plan.status == Status.BLEW_UP:
            progress.too_coarse = problem.grid.steps
        if ratio == 1 or stopped(problem):
            return plan
        if plan.status == Status.INFEASIBLE and plan.violation > FAR:
            ratio = 1
        elif plan.status == Status.CONVERGED or plan.status == Status.OUT_OF_ITERATIONS:
            ratio = max(ratio // 4, 1)
        else:
            plan, ratio = no_plan(), ratio // 2
