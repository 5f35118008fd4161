"""Go downhill from one policy to a stationary one, by a damped Newton method.

A backward pass gives the step, and the decrease that it predicts. The step is halved until the
merit falls by a share of that (Armijo's rule). If none does, or the model has no minimum, a
multiple of the identity is added to Q_uu (Levenberg and Marquardt's regularisation).

Every tolerance and weight is relative to the cost's scale, a control's range or a constraint's
size, and Newton's step is the same in any units. That is why no problem needs scaling.

Source: "Solving non-linear least squares", in the documentation of Ceres Solver.
"""

from ..optimality.errors import rescale, residual
from ..task import Status, Table, exists
from ..work import Iterate, Problem, Progress, Trajectory, Work, stopped
from .passes import accept, backward, forward

SKETCH = 3e-4  # the residual that suffices to rank one first guess against another
ROUGH = 1e-5  # the residual and violation that suffice on a coarse grid
FINE = 1e-9  # the residual that is aimed at in the end
FLAT = 1e-3  # with constraints, a downward curvature of less than this is taken as none
CLOSE = 0.005  # to a wary search, a repeated optimum costs the same to this share
TIMID = 10.0  # the regularisation with which its descents begin
APART = 0.05  # two optima differ by this share at least
ALIKE, IN_CONTROLS, IN_STATES = 0, 1, 2  # how two policies differ, from least to most


def difference(problem: Problem, a: Table, b: Table, share: float) -> int:
    """Return whether two policies differ by a `share` in the mean of some state, or of a control.

    Some choice must differ at some time too. With constraints a control alone does not count, as
    the barrier centres any that does nothing.
    """
    somewhere, overall = False, ALIKE
    for i in range(problem.n + problem.m):
        peak = total = most = 0.0
        for k in range(len(a)):
            apart = abs(a[k, i] - b[k, i])
            peak = max(peak, abs(a[k, i]), abs(b[k, i]))
            total, most = total + apart, max(most, apart)
        if i >= problem.first_choice and most > share * min(problem.scales.span[i], peak):
            somewhere = True
        if total > share * peak * len(a) and (i < problem.n or not problem.constrained):
            overall = max(overall, IN_STATES if i < problem.n else IN_CONTROLS)
    return overall if somewhere else ALIKE


def distinct(problem: Problem, a: Table, b: Table, share: float) -> bool:
    return difference(problem, a, b, share) > ALIKE


def repeats(problem: Problem, now: Iterate, progress: Progress) -> bool:
    """Is the policy closing on an optimum that the multistart already has?"""
    best = progress.incumbent
    if not exists(best) or (problem.shape.constraints == 0 and now.current.cost < best.cost):
        return False
    if progress.wary and now.current.cost > best.cost + CLOSE * best.cost_scale:
        return False
    return difference(problem, now.current.z, best.z, 2 * APART) < IN_STATES


def noise(current: Trajectory) -> float:
    """Return how far rounding can move the merit."""
    return 1e-14 * (current.size + abs(current.merit - current.cost))


def line_search(
    problem: Problem, now: Iterate, predicted: float, length: float, shortest: float
) -> float:
    """Halve `length` until a step meets Armijo's rule, and return it; or 0. `trial` has the step."""
    allowance = noise(now.current)
    while length > shortest:
        if forward(problem, now, length, True):
            if now.current.merit - now.trial.merit >= 0.01 * length * predicted - allowance:
                return length
        length /= 2
    return 0.0


def adapted(regularisation: float, length: float, error: float) -> float:
    """Return less regularisation after a full step, and more after a short or failed one."""
    if length == 1:
        return regularisation / 10 if regularisation > 1e-9 else 0.0
    if length == 0:
        return max(10 * regularisation, 1e-3 * min(error, 1.0), 1e-9)
    return max(3 * regularisation, 1e-9) if length < 0.25 else regularisation


def newton(w: Work, target: float, last: int) -> Status:
    """Improve the controls until the residual is below `target`, or iteration `last` is done."""
    problem, now, progress = w.problem, w.now, w.progress
    regularisation = TIMID if progress.wary and exists(progress.incumbent) else 0.0
    fruitless, far = 0, False
    # A switch that came from a coarser grid is set right, however little it costs.
    sharpen = target <= FINE
    while far or residual(problem, now) > target or (sharpen and now.curvature.short_of_bound):
        sharpen = False
        length = 0.0
        while length == 0:
            if progress.iterations >= last or stopped(problem):
                residual(problem, now)
                return Status.OUT_OF_ITERATIONS
            if regularisation > 1e12 or fruitless > 3:
                residual(problem, now)
                return Status.STALLED
            progress.iterations += 1
            predicted = backward(problem, now, w.recursion, regularisation)
            if predicted >= 0:
                length = line_search(problem, now, predicted, 1.0, 0.01)
            if length == 0 and not far and now.errors.residual <= target:
                return Status.CONVERGED
            now.curvature.convex = regularisation == 0 and length == 1
            regularisation = adapted(regularisation, length, now.errors.residual)
            negligible = length > 0 and predicted <= 0.01 * noise(now.current)
            fruitless = fruitless + 1 if negligible else 0
        # A long step that the quadratic model misjudged has not arrived: no need to measure.
        far = abs(now.current.merit - now.trial.merit - predicted) > 0.01 * problem.scales.cost
        accept(problem, now)
        rescale(now.current, problem.scales, now.errors.control_cost)
        if repeats(problem, now, progress):
            return Status.REPEATED
    return Status.CONVERGED
