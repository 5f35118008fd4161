"""The two passes of differential dynamic programming (DDP).

One step takes z = (x, u) to the next state F(z), at a cost l(z). Bellman's equation is
V(x) = min over u of Q(z), with Q = l + V_next(F). The backward pass expands Q to second order
about the current trajectory,

    Q_z = l_z + F_z' V_x,    Q_zz = l_zz + F_z' V_xx F_z + V_x . F_zz,

and minimises that within the bounds, which gives du = k + K dx: a feedforward term and a gain.
Putting them back gives V_x = Q_x + Q_xu k and V_xx = Q_xx + Q_xu K, one step earlier. The forward
pass then simulates with the control u + length k + K (x_new - x).

Source: the class `SolverDDP` of Crocoddyl, https://github.com/loco-3d/crocoddyl, which leaves
out the term in F_zz.
"""

import math

from .. import call
from ..constraints.barrier import KEEP, add_walls, price, weigh
from ..constraints.projection import project
from ..grid import enter
from ..task import Table, Vector
from ..work import Barrier, Iterate, Problem, Recursion, Stages, stopped
from .box_qp import minimise, minimise_one


def idle(problem: Problem, j: int) -> float:
    """Return the value of entry `j` that is nearest to doing nothing."""
    return min(max(0.0, problem.lower[j]), problem.upper[j])


def has_a_choice(problem: Problem) -> bool:
    """Is there anything to optimise?"""
    for j in range(problem.first_choice, problem.n + problem.m):
        if problem.lower[j] < problem.upper[j]:
            return True
    return False


def forward(problem: Problem, now: Iterate, length: float, feedback: bool) -> bool:
    """Simulate into `trial`, with the controls moved `length` of the way. False on overflow."""
    n, steps = problem.n, problem.grid.steps
    model, p, out = problem.model, problem.p, problem.scratch.out
    z, trial = now.current.z, now.trial.z
    feedforward, gain = now.update.feedforward, now.update.gain
    lower, upper, wall = problem.lower, problem.upper, now.barrier.wall
    mixed, gap, change = problem.mixed, now.current.gap, now.update.gap
    corrected = problem.shape.paths if now.update.linearised else 0
    for i in range(n):
        trial[0, i] = problem.start[i]
    for i in range(problem.first_choice, n):
        chosen = z[0, i] + (length * now.update.constants[i] if length > 0 else 0.0)
        trial[0, i] = min(max(chosen, lower[i]), upper[i])
    cost = size = 0.0
    for k in range(steps):
        enter(problem, k)
        for j in range(problem.m):
            u = z[k, n + j]
            if length > 0:
                u += length * feedforward[k, j]
            if feedback:
                for i in range(n):
                    u += gain[k, j * n + i] * (trial[k, i] - z[k, i])
            low, high = lower[n + j], upper[n + j]
            if wall[n + j] > 0:
                low, high = low + KEEP * (z[k, n + j] - low), high - KEEP * (high - z[k, n + j])
            trial[k, n + j] = min(max(u, low), high)
        for i in range(corrected):  # a second-order correction, since a constraint may curve
            if mixed[i] > 0:
                project(problem, trial[k], i, gap[k, i] + length * change[k, i], True)
        call(model.step, trial[k], p, trial[k + 1], out)
        cost += out[0]
        size += abs(out[0])
        if stopped(problem) or not size < 1e150:
            return False
    for j in range(n, n + problem.m):
        trial[steps, j] = trial[steps - 1, j]
    call(model.terminal, trial[steps], p, out)
    now.trial.cost, now.trial.size = cost + out[0], size + abs(out[0])
    now.trial.merit = now.trial.cost
    if problem.constrained:
        price(problem, now, now.trial)
    total = now.trial.size + abs(now.trial.merit)
    for i in range(n):
        total += abs(trial[steps, i])
    return total < 1e150


def accept(problem: Problem, now: Iterate) -> None:
    """Make the last trial the current trajectory."""
    now.current, now.trial = now.trial, now.current
    for j in range(problem.first_choice, problem.n + problem.m):
        span = problem.upper[j] - problem.lower[j]
        if span == math.inf:
            span = 0.0
            for k in range(problem.grid.steps):
                span = max(span, abs(now.current.z[k, j]))
        problem.scales.span[j] = span if span > 0 else 1.0


def rollout(problem: Problem, now: Iterate) -> bool:
    """Simulate and price the controls as they stand. False on overflow."""
    if not forward(problem, now, 0.0, False):
        return False
    accept(problem, now)
    return True


def at_horizon(
    problem: Problem, now: Iterate, newton: bool, gradient: Vector, hessian: Table
) -> None:
    """Write the derivatives of all that is charged at the horizon."""
    for i in range(problem.n):
        gradient[i] = 0.0
        for j in range(problem.n):
            hessian[i, j] = 0.0
    last, weights = problem.grid.steps, now.barrier.weights
    enter(problem, last)
    weigh(problem, now, last, newton)
    call(problem.model.final, now.current.z[last], problem.p, weights, gradient, hessian)


def add_stage(
    problem: Problem, rk: Stages, s: int, derivative: Table, following: Table, Q: Table, base: Table
) -> None:
    """Add a stage of Runge-Kutta to F_z by the chain rule, and write its term plus `base` in `Q`.

    `derivative` is that of the stage's point in z. The next stage's goes into `following`.
    """
    model, row, so_far = problem.model, rk.rows[s], rk.identity if s == 0 else rk.transition
    call(model.expand, row, problem.p, rk.jacobian, rk.hessian)
    call(model.by_hessian, rk.hessian, derivative, base, rk.product, Q)
    call(model.by_jacobian, rk.jacobian, derivative, row, so_far, following, rk.transition)


def expand(problem: Problem, barrier: Barrier, recursion: Recursion) -> None:
    """Write Q_zz, from the stages of the step and the value's Hessian after it."""
    rk, Q = recursion.stages, recursion.qp.Q
    add_stage(problem, rk, 0, rk.identity, rk.odd, Q, barrier.hessian)
    add_stage(problem, rk, 1, rk.odd, rk.even, Q, Q)
    add_stage(problem, rk, 2, rk.even, rk.odd, Q, Q)
    add_stage(problem, rk, 3, rk.odd, rk.even, Q, Q)
    call(problem.model.by_value, recursion.value.hessian, rk.transition, Q, rk.product, Q)


def constrained_terms(problem: Problem, now: Iterate, recursion: Recursion, k: int) -> None:
    """Write Q_z and the stages for step `k`, with the barrier problem's terms.

    A missed constraint makes V_x very steep. So, as in any primal-dual method, the curvature of
    the dynamics is weighed by the Lagrangian's costates instead, which `errors.residual` wrote.
    """
    z, q, barrier, gradient = now.current.z[k], recursion.qp.q, now.barrier, now.barrier.gradient
    call(problem.model.stages, z, problem.p, now.duals.costate[k + 1], q, recursion.stages.rows)
    call(problem.model.gradient, z, problem.p, recursion.value.gradient, q, problem.scratch.H_uu)
    weigh(problem, now, k, True)
    call(problem.model.along, z, problem.p, barrier.weights, gradient, barrier.hessian)
    for i in range(problem.n + problem.m):
        q[i] += gradient[i]


def backward(problem: Problem, now: Iterate, recursion: Recursion, regularisation: float) -> float:
    """Run Bellman's recursion on a quadratic model of the value, and write the `update`.

    Return the fall in cost that the model predicts, or -1 if it has no minimum.
    """
    n, size, steps, z = problem.n, problem.n + problem.m, problem.grid.steps, now.current.z
    lower, upper, span = problem.lower, problem.upper, problem.scales.span
    feedforward, gain, qp = now.update.feedforward, now.update.gain, recursion.qp
    q, Q, d, tableau = qp.q, qp.Q, qp.d, qp.tableau
    V_x, V_xx = recursion.value.gradient, recursion.value.hessian
    damping = regularisation * problem.scales.cost
    at_horizon(problem, now, True, V_x, V_xx)
    predicted = 0.0
    for k in range(steps - 1, -1, -1):
        enter(problem, k)
        if problem.constrained:
            constrained_terms(problem, now, recursion, k)
        else:
            call(problem.model.stages, z[k], problem.p, V_x, q, recursion.stages.rows)  # q is Q_z
        expand(problem, now.barrier, recursion)  # Q is Q_zz
        for j in range(n, size):
            Q[j, j] += damping / (steps * span[j] * span[j])
            qp.below[j], qp.above[j] = lower[j] - z[k, j], upper[j] - z[k, j]
        add_walls(problem, now, recursion, k)
        predicted += minimise_one(qp, n) if problem.m == 1 else minimise(qp, n, size)
        if stopped(problem) or not predicted > -math.inf:
            return -1.0
        for c in range(problem.m):  # put each control's change and feedback back into Q
            change = feedforward[k, c] = d[n + c]
            for i in range(n):
                gain[k, c * n + i], Q_ux = -tableau[n + c, i], Q[n + c, i]
                q[i] += Q_ux * change
                for j in range(i + 1):
                    Q[i, j] -= Q_ux * tableau[n + c, j]
        for i in range(n):  # which leaves the value one step earlier
            V_x[i] = q[i]
            for j in range(i + 1):
                V_xx[i, j] = V_xx[j, i] = Q[i, j]
    predicted += choose_constants(problem, now, recursion, damping)
    return max(predicted, 0.0) if abs(predicted) < 1e150 else -1.0


def choose_constants(problem: Problem, now: Iterate, recursion: Recursion, damping: float) -> float:
    """Write the change in the free constants that minimises the value at time 0. Return its fall."""
    qp, first, z, span = recursion.qp, problem.first_choice, now.current.z, problem.scales.span
    for i in range(first, problem.n):
        qp.q[i] = recursion.value.gradient[i]
        for j in range(first, problem.n):
            qp.Q[i, j] = recursion.value.hessian[i, j]
        now.curvature.constants[i] = 0.0 if problem.constrained else qp.Q[i, i]
        qp.Q[i, i] += damping / (span[i] * span[i])
        qp.below[i], qp.above[i] = problem.lower[i] - z[0, i], problem.upper[i] - z[0, i]
    saving = minimise(qp, first, problem.n)
    for i in range(first, problem.n):
        now.update.constants[i] = qp.d[i]
    return saving
