"""The forward-backward sweep with RK4, as the papers use it, with a damping that adapts.

The controls are linear between grid times. Four of `Work`'s addresses serve another purpose
here: `step` gives the rates, `pullback` the adjoint equations to use, `expand` the control law
to use, and `along` the true adjoint equations, by which the answer is judged. `limits` gives
the Hamiltonian's slope and bend in each control, and `final` the terminal cost and gradient.
"""

from __future__ import annotations

import math

from . import call
from .quadratic import fall
from .work import (
    ACCEPTED,
    BLEW_UP,
    BUDGET,
    CONVERGED,
    COST,
    HORIZON,
    ITERATIONS,
    OUT_OF_ITERATIONS,
    RESIDUAL,
    SIZE,
    STATUS,
    Work,
)


def integrate(w: Work, function: int, forwards: bool) -> bool:
    """Integrate the states forwards, or the costates backwards. False on overflow."""
    n = w.n
    y = w.z if forwards else w.costate
    h = w.p[0] if forwards else -w.p[0]
    point = w.vector[0]
    costate = w.vector[1]
    slope = w.vector[2]
    moving = point if forwards else costate
    if forwards:
        w.info[COST] = 0.0
        w.info[SIZE] = 0.0
    call(w.final, w.z[w.steps], w.p, w.p, slope)
    for i in range(n):
        y[0 if forwards else w.steps, i] = w.start[i] if forwards else slope[i]
    for index in range(w.steps):
        here = index if forwards else w.steps - index
        there = here + 1 if forwards else here - 1
        for i in range(n):
            y[there, i] = y[here, i]
        for s in range(4):
            part = 0.0 if s == 0 else (1.0 if s == 3 else 0.5)
            share = h / 6 if s == 0 or s == 3 else h / 3
            for i in range(n + w.m):
                point[i] = w.z[here, i] + part * (w.z[there, i] - w.z[here, i])
            for i in range(n):
                moving[i] = y[here, i] + (part * h * slope[i] if s > 0 else 0.0)
            call(function, point, w.p, costate, slope)
            for i in range(n):
                y[there, i] += share * slope[i]
            if forwards:
                w.info[COST] += share * slope[n]
                w.info[SIZE] += share * abs(slope[n])
    if forwards:
        call(w.final, w.z[w.steps], w.p, w.p, slope)
        w.info[COST] += slope[n]
        w.info[SIZE] += abs(slope[n])
    total = w.info[SIZE]
    for i in range(n):
        total += abs(y[w.steps if forwards else 0, i])
    return total < 1e150


def relax(w: Work, move: bool) -> float:
    """Return how far the controls are from their law; if `move`, go part of the way there.

    Each time has its own damping: a correction that undoes the last one overshot, and one
    that repeats it was too timid. With one fixed damping, the sweep can cycle for ever.
    """
    law = w.vector[0]
    for j in range(w.m):
        reach = w.upper[j] - w.lower[j]
        w.span[j] = max(1e-3 * reach, 1e-150) if reach < math.inf else 1e-150
        for k in range(w.steps + 1):
            w.span[j] = max(w.span[j], abs(w.z[k, w.n + j]))
    distance = 0.0
    for k in range(w.steps + 1):
        call(w.expand, w.z[k], w.p, w.costate[k], law)
        for j in range(w.m):
            change = min(max(law[j], w.lower[j]), w.upper[j]) - w.z[k, w.n + j]
            distance += abs(change) / (w.span[j] * w.steps)
            if move:
                turned = change * w.kept[k, j] < 0
                w.gain[k, j] = w.gain[k, j] / 2 if turned else min(0.5, 1.1 * w.gain[k, j])
                w.kept[k, j] = change
                w.z[k, w.n + j] += w.gain[k, j] * change
    return distance


def judge(w: Work) -> None:
    """Measure the true Hamiltonian's gap, whatever equations the sweep was given."""
    n = w.n
    out = w.vector[0]
    for k in range(w.steps + 1):
        for i in range(n):
            w.trial[k, i] = w.costate[k, i]
    gap = 0.0 if integrate(w, w.along, False) else math.inf
    for k in range(w.steps + 1):
        call(w.limits, w.z[k], w.p, w.costate[k], out)
        for j in range(w.m):
            u = w.z[k, n + j]
            reach = w.upper[j] - w.lower[j]
            reach = reach if reach < math.inf else max(w.span[j], 1.0)
            below = max(w.lower[j] - u, -reach)
            gap += w.p[0] * fall(out[j], out[w.m + j], below, min(w.upper[j] - u, reach))
        for i in range(n):
            w.costate[k, i] = w.trial[k, i]
    w.info[RESIDUAL] = gap / max(w.info[SIZE], 1e-300)


def run(w: Work) -> None:
    """Sweep until the controls settle, or until they are optimal in spite of small chatter."""
    w.p[0] = w.info[HORIZON] / w.steps
    for k in range(w.steps + 1):
        for j in range(w.m):
            w.z[k, w.n + j] = min(max(0.0, w.lower[j]), w.upper[j])
            w.gain[k, j] = 0.5
    w.info[STATUS] = BLEW_UP
    while integrate(w, w.step, True) and integrate(w, w.pullback, False):
        spent = w.info[ITERATIONS] >= w.info[BUDGET]
        settled = relax(w, False) <= 1e-8
        if settled or spent or w.info[ITERATIONS] % 100 == 99:
            judge(w)
            settled = settled or w.info[RESIDUAL] <= ACCEPTED
        if settled or spent:
            w.info[STATUS] = CONVERGED if settled else OUT_OF_ITERATIONS
            return
        w.info[ITERATIONS] += 1
        relax(w, True)
