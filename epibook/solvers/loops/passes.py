"""One pass through time each: simulate, measure the residual, or run Bellman's recursion."""

from __future__ import annotations

import math
from typing import Any

from . import call
from .quadratic import fall, minimise
from .work import COST, DRIFT, MERIT, SCALE, SIZE, Work


def forward(w: Work, steps: int, length: float, feedback: bool) -> bool:
    """Simulate into `trial`, the controls moved `length` along the policy. False on overflow."""
    n = w.n
    out = w.vector[0]
    cost = 0.0
    size = 0.0
    for i in range(n):
        w.trial[0, i] = w.start[i]
    for k in range(steps):
        for j in range(w.m):
            u = w.z[k, n + j]
            if feedback:
                u += length * w.gain[k, j * (n + 1) + n]
                for i in range(n):
                    u += w.gain[k, j * (n + 1) + i] * (w.trial[k, i] - w.z[k, i])
            w.trial[k, n + j] = min(max(u, w.lower[j]), w.upper[j])
        call(w.step, w.trial[k], w.p, w.p, out)
        for i in range(n):
            w.trial[k + 1, i] = out[i]
        cost += out[n]
        size += abs(out[n])
    for j in range(w.m):
        w.trial[steps, n + j] = w.trial[steps - 1, n + j]
    call(w.limits, w.trial[steps], w.p, w.p, out)
    terminal = out[w.constraints]
    call(w.final, w.trial[steps], w.p, w.dual[steps], w.penalty[1])
    penalty = w.penalty[1, 0] - terminal
    if w.paths > 0:
        for k in range(steps + 1):
            call(w.along, w.trial[k], w.p, w.dual[k], w.penalty[0])
            penalty += w.penalty[0, 0]
    out = w.vector[5]
    out[0] = cost + terminal
    out[1] = size + abs(terminal) + abs(penalty)
    out[2] = cost + terminal + penalty
    total = out[1]
    for i in range(n):
        total += abs(w.trial[steps, i])
    return total < 1e150


def accept(w: Work, steps: int) -> None:
    """Make the last trial the current solution."""
    for k in range(steps + 1):
        for i in range(w.n + w.m):
            w.z[k, i] = w.trial[k, i]
    w.info[COST] = w.vector[5, 0]
    w.info[SIZE] = w.vector[5, 1]
    w.info[MERIT] = w.vector[5, 2]
    for j in range(w.m):
        span = w.upper[j] - w.lower[j]
        if span == math.inf:
            span = 0.0
            for k in range(steps):
                span = max(span, abs(w.z[k, w.n + j]))
        w.span[w.n + j] = span if span > 0 else 1.0


def at_horizon(w: Work, steps: int, slope: Any) -> None:
    """Write the gradient of all that is charged at the horizon."""
    call(w.final, w.z[steps], w.p, w.dual[steps], w.penalty[1])
    call(w.along, w.z[steps], w.p, w.dual[steps], w.penalty[0])
    for i in range(w.n):
        slope[i] = w.penalty[1, 1 + i] + w.penalty[0, 1 + i]


def pull_back(w: Work, k: int, costate: Any) -> None:
    """Fill `stages` for step `k`. Its last row is the gradient of that step's Hamiltonian."""
    call(w.pullback, w.z[k], w.p, costate, w.stages[0])
    if w.paths > 0:
        call(w.along, w.z[k], w.p, w.dual[k], w.penalty[0])
        for i in range(w.n + w.m):
            w.stages[4, i] += w.penalty[0, 1 + i]


def adjoint(w: Work, steps: int) -> float:
    """Write the costates, and return the integral of H - min H over time."""
    n = w.n
    at_horizon(w, steps, w.costate[steps])
    gap = 0.0
    for k in range(steps - 1, -1, -1):
        pull_back(w, k, w.costate[k + 1])
        for i in range(n):
            w.costate[k, i] = w.stages[4, i]
        for j in range(w.m):
            u = w.z[k, n + j]
            below = max(w.lower[j] - u, -w.span[n + j])
            above = min(w.upper[j] - u, w.span[n + j])
            gap += fall(w.stages[4, n + j], w.stages[4, n + w.m + j], below, above)
    return gap


def curvature(w: Work) -> None:
    """Write Q: the Hessian, in state and control, of a step's cost plus the value after it."""
    zero = w.matrix[0]
    identity = w.matrix[1]
    value = w.matrix[2]
    Q = w.matrix[3]
    scratch = w.matrix[4]
    # matrix[5 + s] is the derivative of RK4's stage s + 1 in the step's first point.
    call(w.expand, w.stages[0], w.p, w.p, w.local[0])
    for i in range(w.width * w.width):
        w.matrix[5, i] = identity[i] + w.local[0, i]
        Q[i] = w.local[1, i]
    for s in range(1, 4):
        call(w.expand, w.stages[s], w.p, w.p, w.local[2])
        call(w.product, w.local[3], w.matrix[4 + s], zero, scratch)
        call(w.tproduct, w.matrix[4 + s], scratch, Q, Q)
        call(w.product, w.local[2], w.matrix[4 + s], identity, w.matrix[5 + s])
    whole = w.matrix[8]
    for i in range(w.width * w.width):
        whole[i] += (w.matrix[5, i] + 2 * w.matrix[6, i] + w.matrix[7, i] - 4 * identity[i]) / 3
    call(w.product, value, whole, zero, scratch)
    call(w.tproduct, whole, scratch, Q, Q)


def backward(w: Work, steps: int, damping: float) -> float:
    """Run Bellman's recursion on a quadratic model of the value function, into `gain`.

    Return the fall in cost that the model predicts, or -1 if it has no minimum.
    """
    n = w.n
    width = w.width
    value = w.matrix[2]
    Q = w.matrix[3]
    slope = w.vector[1]
    for i in range(n + w.m):
        w.matrix[1, i * width + i] = 1.0
    at_horizon(w, steps, slope)
    for i in range(n):
        for j in range(n):
            at = i * width + j
            value[at] = w.penalty[1, 1 + width + at] + w.penalty[0, 1 + width + at]
    predicted = 0.0
    for k in range(steps - 1, -1, -1):
        pull_back(w, k, slope)
        curvature(w)
        if w.paths > 0:
            for i in range(width * width):
                Q[i] += w.penalty[0, 1 + width + i]
        for j in range(n, n + w.m):
            Q[j * width + j] += damping * w.info[SIZE] / (steps * w.span[j] * w.span[j])
        if not minimise(w, k, Q, w.stages[4]):
            return -1.0
        gain = w.gain[k]
        for i in range(n):
            slope[i] = w.stages[4, i]
            for j in range(i + 1):
                entry = Q[i * width + j]
                for c in range(w.m):
                    entry += Q[(n + c) * width + i] * gain[c * (n + 1) + j]
                value[i * width + j] = entry
                value[j * width + i] = entry
        for c in range(w.m):
            change = gain[c * (n + 1) + n]
            mean = w.stages[4, n + c]
            for j in range(w.m):
                mean += 0.5 * Q[(n + c) * width + n + j] * gain[j * (n + 1) + n]
            predicted -= change * mean
            for i in range(n):
                slope[i] += Q[(n + c) * width + i] * change
    return max(predicted, 0.0) if abs(predicted) < 1e150 else -1.0


def resolved(w: Work, steps: int) -> bool:
    """Compare each step with two half steps: is the grid fine enough for the dynamics?

    It is if no state moves by 5% of its peak, and the cost by no more than 0.1% in all.
    """
    n = w.n
    out = w.vector[0]
    half = w.vector[1]
    for i in range(n):
        w.span[i] = 1e-300
        for k in range(steps + 1):
            w.span[i] = max(w.span[i], abs(w.z[k, i]))
    h = w.p[0]
    drift = 0.0
    fine = True
    w.p[0] = h / 2
    for k in range(steps):
        call(w.step, w.z[k], w.p, w.p, half)
        drift += half[n]
        for j in range(n, n + w.m):
            half[j] = w.z[k, j]
        call(w.step, half, w.p, w.p, out)
        drift += out[n]
        for i in range(n):
            error = out[i] - w.z[k + 1, i]
            drift += w.costate[k + 1, i] * error
            fine = fine and abs(error) <= 0.05 * w.span[i]
    w.p[0] = h
    call(w.limits, w.z[steps], w.p, w.p, out)
    drift += out[w.constraints] - w.info[COST]
    w.info[DRIFT] = abs(drift) / max(w.info[SIZE], 1e-12 * w.info[SCALE])
    return fine and w.info[DRIFT] <= 1e-3
