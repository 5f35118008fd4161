"""Move controls just enough to meet the constraints that hold them, one time at a time."""

from .. import call
from ..grid import enter
from ..task import NOW, STEP, Plan, Status, Table, Vector
from ..work import Iterate, Problem


def any_mixed(problem: Problem) -> bool:
    """Does any constraint hold a control?"""
    for i in range(problem.shape.paths):
        if problem.mixed[i] > 0:
            return True
    return False


def project(problem: Problem, point: Vector, i: int, wanted: float, inside: bool) -> bool:
    """Move the controls by one Newton step, to bring gap `i` down to `wanted`. False if no need.

    Each moves in proportion to the room that it has; if `inside`, on both sides.
    """
    call(problem.model.limits, point, problem.p, problem.scratch.gap)
    excess = problem.scratch.gap[i] - wanted
    if not excess > 1e-9 * problem.scales.unit[i]:
        return False
    normals, move = problem.scratch.normals, problem.scratch.H_uu
    lower, upper = problem.lower, problem.upper
    call(problem.model.normals, point, problem.p, normals)
    steepness = 0.0
    for j in range(problem.n, problem.n + problem.m):
        slope, span = normals[i * problem.m + j - problem.n], problem.scales.span[j]
        down, up = min(point[j] - lower[j], span), min(upper[j] - point[j], span)
        room = down if slope > 0 else up
        move[j] = slope * (min(down, up) * min(down, up) if inside else room * span)
        steepness += slope * move[j]
    if not steepness > 0:
        return False
    for j in range(problem.n, problem.n + problem.m):
        u, low, high = point[j], lower[j], upper[j]
        if inside:
            low, high = (u + low) / 2, (u + high) / 2
        point[j] = min(max(u - excess * move[j] / steepness, low), high)
    return True


def meet(problem: Problem, point: Vector) -> None:
    """Do so for each constraint in turn, until all are met or it is plain that they cannot be."""
    for _ in range(20):
        moved = False
        for i in range(problem.shape.paths):
            if problem.mixed[i] > 0 and project(problem, point, i, 0.0, False):
                moved = True
        if not moved:
            break


def project_policy(problem: Problem, now: Iterate) -> None:
    """Simulate the current controls, moving them at each step to meet their constraints."""
    z = now.current.z
    for i in range(problem.first_choice):
        z[0, i] = problem.start[i]
    for k in range(problem.grid.steps if any_mixed(problem) else 0):
        enter(problem, k)
        meet(problem, z[k])
        call(problem.model.step, z[k], problem.p, z[k + 1], problem.scratch.out)


def reported(problem: Problem, plan: Plan) -> Table:
    """Return a plan's z, with the controls moved to meet their constraints at the grid's times.

    The solver meets such a constraint in the middle of each step, which is more accurate.
    """
    t, curves = plan.t, plan.z.copy()
    if plan.status != Status.CONVERGED or not any_mixed(problem):
        return curves
    for k in range(len(t)):
        step = min(k, len(t) - 2)
        problem.p[STEP], problem.p[NOW] = 0.0, (t[step] + t[step + 1]) / 2
        meet(problem, curves[k])
    return curves
