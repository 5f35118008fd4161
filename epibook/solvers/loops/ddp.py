"""Differential dynamic programming, from coarse grids to fine, with an augmented Lagrangian.

Every tolerance and weight is relative to the cost's size, a control's range or a constraint's
size, and Newton's step is the same in any units. That is why no problem needs scaling.
"""

from __future__ import annotations

import math

from . import call
from .passes import accept, adjoint, backward, forward, resolved
from .work import (
    ACCEPTED,
    BLEW_UP,
    BUDGET,
    CONVERGED,
    COST,
    DRIFT,
    EQUALITY,
    FEEDBACK,
    GUESS,
    HORIZON,
    INFEASIBLE,
    ITERATIONS,
    MERIT,
    MIXED,
    OUT_OF_ITERATIONS,
    RESIDUAL,
    SCALE,
    SIZE,
    SOLVE,
    STALLED,
    STATUS,
    STIFFNESS,
    TASK,
    TOO_COARSE,
    VIOLATION,
    WORST,
    Work,
)

ROUGH = 1e-5  # the residual and violation that suffice on a coarse grid
SKETCH = 3e-4  # the residual that suffices to rank one first guess against another


def residual(w: Work, steps: int) -> float:
    """Return the Hamiltonian's gap, relative to the cost (or to rounding, if the cost is 0)."""
    gap = adjoint(w, steps)
    size = max(w.info[SIZE], 1e-18 * w.info[SCALE])
    w.info[RESIDUAL] = gap / size if gap < math.inf else math.inf
    return w.info[RESIDUAL]


def descend(w: Work, steps: int, target: float, last: float) -> int:
    """Improve the controls for fixed multipliers, until the residual is below `target`."""
    damping = 0.0
    idle = 0
    while residual(w, steps) > target:
        length = 0.0
        while length == 0:
            if w.info[ITERATIONS] >= last:
                return OUT_OF_ITERATIONS
            if damping > 1e12 or idle > 3:
                return STALLED
            w.info[ITERATIONS] += 1
            predicted = backward(w, steps, damping)
            noise = 1e-14 * w.info[SIZE]
            length = 1.0 if predicted >= 0 else 0.0
            while length > 0:
                if forward(w, steps, length, True):
                    if w.info[MERIT] - w.vector[5, 2] >= 0.01 * length * predicted - noise:
                        break
                length = length / 2 if length > 0.02 else 0.0
            if length == 1:
                damping = damping / 10 if damping > 1e-9 else 0.0
            elif length == 0:
                damping = max(10 * damping, 1e-3 * min(w.info[RESIDUAL], 1.0), 1e-9)
            elif length < 0.25:
                damping = max(3 * damping, 1e-9)
            idle = idle + 1 if length > 0 and predicted <= 0.01 * noise else 0
        accept(w, steps)
    return CONVERGED


def applies(w: Work, steps: int, k: int, i: int) -> bool:
    """Is constraint `i` enforced at time `k`? No control acts at the horizon."""
    if i >= w.paths:
        return k == steps
    return k < steps or w.kind[i] != MIXED


def violation(w: Work, steps: int, update: bool) -> float:
    """Return the worst relative error in the constraints; if `update`, move the multipliers."""
    c = w.vector[0]
    worst = 0.0
    for k in range(0 if w.paths > 0 else steps, steps + 1):
        call(w.limits, w.z[k], w.p, w.p, c)
        for i in range(w.constraints):
            if applies(w, steps, k, i):
                error = c[i]
                if w.kind[i] != EQUALITY:  # a slack constraint must have no multiplier
                    error = max(error, -w.dual[k, 2 * i] / w.dual[k, 2 * i + 1])
                if abs(error) > worst * w.unit[i]:
                    worst = abs(error) / w.unit[i]
                    w.info[WORST] = i
                if update:
                    w.dual[k, 2 * i] += w.dual[k, 2 * i + 1] * error
    w.info[VIOLATION] = worst
    return worst


def stiffen(w: Work, steps: int, stiffness: float) -> None:
    """Set the penalties' stiffness, and price the current solution again."""
    w.info[STIFFNESS] = stiffness
    for k in range(steps + 1):
        for i in range(w.constraints):
            weight = stiffness * w.info[SCALE] / (w.unit[i] * w.unit[i])
            if not applies(w, steps, k, i):
                w.dual[k, 2 * i] = 0.0
                weight *= 1e-30
            w.dual[k, 2 * i + 1] = weight / steps if i < w.paths else weight


def optimise(w: Work, steps: int, target: float, last: float) -> int:
    """Alternate between the controls and the constraints' multipliers."""
    worst = violation(w, steps, False) if w.constraints > 0 else 0.0
    softened = 0
    while True:
        loose = max(target, min(1e-4, 0.01 * worst))
        status = descend(w, steps, loose, last)
        before = worst
        worst = violation(w, steps, False) if w.constraints > 0 else 0.0
        feasible = worst <= max(ACCEPTED, target)
        if feasible and status == STALLED and w.constraints > 0 and softened < 3:
            softened += 1  # a stiff penalty magnifies rounding; the multipliers can do its work
            stiffen(w, steps, w.info[STIFFNESS] / 25)
            forward(w, steps, 0.0, False)
            accept(w, steps)
        elif feasible and (loose <= target or status != CONVERGED):
            return CONVERGED if w.info[RESIDUAL] <= max(ACCEPTED, target) else status
        if status == OUT_OF_ITERATIONS:
            return status
        if feasible:
            worst = 0.0
        else:
            if w.info[STIFFNESS] > 1e12:
                return INFEASIBLE
            violation(w, steps, True)
            if worst > 0.25 * before:
                stiffen(w, steps, 5 * w.info[STIFFNESS])
            forward(w, steps, 0.0, False)
            accept(w, steps)


def constant(w: Work, j: int, choice: int) -> float:
    """Return a first guess for control `j`: nearest to 0, lower bound, upper, middle, or 1."""
    u = 1.0 if choice == 4 else 0.0
    if choice == 1:
        u = w.lower[j]
    elif choice == 2:
        u = w.upper[j]
    elif choice == 3:
        u = (w.lower[j] + w.upper[j]) / 2
    return min(max(u if abs(u) < math.inf else 0.0, w.lower[j]), w.upper[j])


def begin(w: Work, steps: int, choice: int) -> bool:
    """Start from constant controls, and measure the problem there. False on overflow."""
    c = w.vector[0]
    for k in range(steps + 1):
        for j in range(w.m):
            w.z[k, w.n + j] = constant(w, j, choice)
        for i in range(w.constraints):
            w.dual[k, 2 * i] = 0.0
            w.dual[k, 2 * i + 1] = 1e-300
    if not forward(w, steps, 0.0, False):
        return False
    accept(w, steps)
    if w.info[SIZE] > 1e-100:
        w.info[SCALE] = w.info[SIZE]
    if w.constraints == 0:
        return True
    # A constraint's unit is its constant term (0.1 in I <= 0.1), or else its largest value.
    for i in range(w.constraints):
        w.unit[i] = 0.0
    for k in range(steps + 1):
        call(w.limits, w.z[k], w.p, w.p, c)
        for i in range(w.constraints):
            w.unit[i] = max(w.unit[i], abs(c[i]))
    call(w.limits, w.matrix[0], w.p, w.p, c)
    for i in range(w.constraints):
        if abs(c[i]) > 1e-9 * w.unit[i] and abs(c[i]) < math.inf:
            w.unit[i] = abs(c[i])
        elif not w.unit[i] > 0:
            w.unit[i] = 1.0
    stiffen(w, steps, 1.0)
    worst = violation(w, steps, False)
    stiffen(w, steps, 10 / max(1.0, worst * worst))
    forward(w, steps, 0.0, False)
    accept(w, steps)
    return True


def keep(w: Work, steps: int, restore: bool) -> None:
    """Copy the current controls and multipliers to `kept`, or restore them from it."""
    for k in range(steps + 1):
        for i in range(w.m + 2 * w.constraints):
            row = w.z[k] if i < w.m else w.dual[k]
            at = w.n + i if i < w.m else i - w.m
            if restore:
                row[at] = w.kept[k, i]
            else:
                w.kept[k, i] = row[at]
    for i in range(w.constraints + 2):
        row = w.unit if i < w.constraints else w.info
        at = i if i < w.constraints else SCALE + i - w.constraints  # SCALE, then STIFFNESS
        if restore:
            row[at] = w.vector[4, i]
        else:
            w.vector[4, i] = row[at]


def search(w: Work, steps: int, last: float) -> bool:
    """Optimise roughly from each constant guess, and keep the best. False if all overflow.

    Suppressing an epidemic and slowing it are often two separate local optima.
    """
    w.info[SCALE] = 1.0
    lowest = math.inf
    rank = 3
    for choice in range(3, -2, -1):
        repeated = choice < 0 and rank < 3  # the guess 1 is a last resort, for log(u) or 1/u
        for earlier in range(choice + 1, 4 if choice >= 0 else 0):
            same = True
            for j in range(w.m):
                same = same and constant(w, j, choice) == constant(w, j, earlier)
            repeated = repeated or same
        if not repeated and begin(w, steps, choice if choice >= 0 else 4):
            share = (last - w.info[ITERATIONS]) // 3
            target = ROUGH if w.constraints > 0 else SKETCH
            status = optimise(w, steps, target, w.info[ITERATIONS] + min(share, 200.0))
            standing = 0 if w.info[VIOLATION] <= 1e-3 else (2 if status == INFEASIBLE else 1)
            cost = w.info[COST] + 10 * ROUGH * w.info[SIZE]
            if standing < rank or (standing == rank and cost < lowest):
                rank = standing
                lowest = w.info[COST]
                keep(w, steps, False)
    if rank == 3:
        return False
    keep(w, steps, True)
    forward(w, steps, 0.0, False)
    accept(w, steps)
    return True


def refine(w: Work, coarse: int, steps: int) -> bool:
    """Carry the controls and multipliers to a finer grid. False if they overflow there."""
    n = w.n
    for k in range(coarse):
        for j in range(n, n + w.m):
            w.trial[k, j] = w.z[k, j]
    for k in range(steps):
        # A straight line through each old step keeps its mean, and a jump stays a jump.
        where = (k + 0.5) * coarse / steps
        old = int(where)
        for j in range(n, n + w.m):
            left = w.trial[old, j] - w.trial[max(old - 1, 0), j]
            right = w.trial[min(old + 1, coarse - 1), j] - w.trial[old, j]
            slope = 2 * left * right / (left + right) if left * right > 0 else 0.0
            w.z[k, j] = w.trial[old, j] + slope * (where - old - 0.5)
    for k in range(steps, -1, -1):
        old = int(k * coarse / steps + 0.5)
        for i in range(w.constraints):
            w.dual[k, 2 * i] = w.dual[old, 2 * i] * (coarse / steps if i < w.paths else 1.0)
    stiffen(w, steps, w.info[STIFFNESS] / 25)
    if not forward(w, steps, 0.0, False):
        return False
    accept(w, steps)
    return True


def run(w: Work) -> None:
    """Do the task in `info`, and leave the outcome there."""
    if w.info[TASK] != SOLVE:
        w.p[0] = w.info[HORIZON] / w.steps
        damping = 0.0
        while w.info[TASK] == FEEDBACK and backward(w, w.steps, damping) < 0 and damping < 1e12:
            damping = max(10 * damping, 1e-9)
        w.info[STATUS] = CONVERGED if forward(w, w.steps, 0.0, True) else BLEW_UP
        return
    solved = int(w.info[GUESS])
    ratio = 1
    while solved == 0 and w.m > 0 and w.steps // (4 * ratio) >= 40:
        ratio *= 4
    while ratio > 0:
        steps = w.steps // ratio
        w.p[0] = w.info[HORIZON] / steps
        left = w.info[BUDGET] - w.info[ITERATIONS]
        last = w.info[ITERATIONS] + (left if ratio == 1 else left // 2)
        status = BLEW_UP
        if (solved > 0 and refine(w, solved, steps)) or search(w, steps, last):
            status = optimise(w, steps, 1e-9 if ratio == 1 else ROUGH, last)
            if not resolved(w, steps) and (ratio == 1 or not w.info[DRIFT] < 0.05):
                status = TOO_COARSE
        solved = steps if status == CONVERGED or status == OUT_OF_ITERATIONS else 0
        w.info[STATUS] = status
        ratio = ratio // 4
