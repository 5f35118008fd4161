"""From any policy to a stationary one: by `newton`, or with constraints by `interior_point`.

A kink such as |x| is rounded to sqrt(x^2 + width^2), and the width falls by stages.
"""

from ..constraints.barrier import set_barrier
from ..constraints.interior_point import cold_barrier, interior_point, start_barrier, warm_barrier
from ..constraints.projection import project_policy
from ..grid import interpolate
from ..task import ACCEPTED, Plan, Status
from ..work import Iterate, Problem, Smoothing, Work
from .newton import ROUGH, newton
from .passes import rollout

WIDEST = 1e-2  # the first width of a kink, relative to its argument


def set_smoothing(smoothing: Smoothing, parameter: float) -> None:
    """Set how widely the kinks are rounded."""
    smoothing.parameter = parameter
    for i in range(len(smoothing.unit)):
        smoothing.widths[i] = parameter * smoothing.unit[i]


def stationary(w: Work, target: float, last: int) -> Status:
    """Find a stationary policy, with the kinks as they are."""
    if w.problem.constrained:
        return interior_point(w, target, last)
    status = newton(w, target, last)
    if status == Status.REPEATED or w.now.errors.residual > max(ACCEPTED, target):
        return status
    return Status.CONVERGED


def optimise(w: Work, target: float, last: int) -> Status:
    """Find a stationary policy. Kinks start rounded, and are sharpened by stages."""
    problem = w.problem
    sharpest = 2e-7 if target < ROUGH else 2e-4
    while problem.shape.kinks > 0 and problem.smoothing.parameter > sharpest:
        status = stationary(w, max(target, 0.01 * problem.smoothing.parameter), last)
        if status != Status.CONVERGED and status != Status.STALLED:
            return status
        set_smoothing(problem.smoothing, problem.smoothing.parameter / 10)
        if not rollout(problem, w.now):
            return Status.STALLED
    return stationary(w, target, last)


def smaller(a: float, b: float) -> float:
    """Return the smaller of two sizes, where 0 stands for none."""
    return b if a == 0 or (b > 0 and b < a) else a


def begin(problem: Problem, now: Iterate, gently: bool) -> bool:
    """Take up the current policy as a bare guess; `gently`, to stay near it. False on overflow."""
    set_barrier(problem, now, 0.0, 1.0)
    set_smoothing(problem.smoothing, WIDEST)
    project_policy(problem, now)
    if not rollout(problem, now):
        return False
    if now.current.size > 1e-100:
        problem.scales.initial = smaller(now.current.size, problem.scales.spread)
    now.curvature.convex = False
    for i in range(problem.n):
        now.curvature.constants[i] = 0.0
    return not problem.constrained or cold_barrier(problem, now, gently)


def reopen(problem: Problem, now: Iterate, plan: Plan) -> bool:
    """Take up the current policy, which has been moved from `plan`. False on overflow."""
    return warm_barrier(problem, now, plan) if problem.constrained else rollout(problem, now)


def resume(problem: Problem, now: Iterate, plan: Plan) -> bool:
    """Take up a plan, from this grid or another. False if it overflows here."""
    interpolate(problem, now, plan)
    same = len(plan.t) == len(problem.grid.t)
    problem.scales.initial, now.curvature.convex = plan.initial_scale, False
    set_smoothing(problem.smoothing, plan.smoothing if same else min(100 * plan.smoothing, WIDEST))
    if same and problem.constrained:
        margin = 1e-4 * plan.level
        return start_barrier(problem, now, plan.level, plan.cost_scale, plan.penalty, margin)
    return reopen(problem, now, plan)
