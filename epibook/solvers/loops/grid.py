"""The grid of times. It has a point at each switching time, so that no step straddles one.

Switching times are found by sampling and bisection. A control moves to a finer grid as a straight
line through each old step, with van Leer's slope: the harmonic mean 2 a b / (a + b) of the
differences on either side, or 0 if their signs differ. That keeps its mean, and a jump stays a jump.

Source for the slope: `reconstruct/plm_simple.cpp`, in Athena++.
"""

import numpy as np

from . import call
from .task import HORIZON, NOW, STEP, Kernel, Plan, Vector
from .work import Iterate, Problem

SAMPLES = 1000  # of the switches, over the horizon
SHORTEST = 0.005  # an interval between switches gets steps as if it lasted this share at least


def differs(switches: Kernel, p: Vector, time: float, known: Vector, found: Vector) -> bool:
    """Write the switches' positions at `time` into `found`. Are they other than `known`?"""
    p[NOW] = time
    call(switches, p, found)
    for i in range(len(known)):
        if abs(found[i] - known[i]) > 0:
            return True
    return False


def ends(horizon: float) -> Vector:
    """Return 0 and the horizon."""
    times = np.zeros(2)
    times[1] = horizon
    return times


def switching_times(switches: Kernel, count: int, p: Vector, samples: int, most: int) -> Vector:
    """Return 0, up to `most` times at which a switch moves, and the horizon.

    Each switch is watched by itself, so a pulse is found however short it is.
    """
    horizon = p[HORIZON]
    if count == 0:
        return ends(horizon)
    times = np.zeros(2 + most)
    known, found = np.zeros(count), np.zeros(count)
    total, early = 1, 0.0
    differs(switches, p, early, found, known)
    for sample in range(samples):
        end = horizon * (sample + 1) / samples
        while total <= most and differs(switches, p, end, known, found):
            late = end
            while late - early > 4e-16 * horizon:
                middle = (early + late) / 2
                if differs(switches, p, middle, known, found):
                    late = middle
                else:
                    early = middle
            if min(late - times[total - 1], horizon - late) > 1e-11 * horizon:
                times[total] = late
                total += 1
            early = late
            differs(switches, p, early, found, known)
        early = end
    times[total] = horizon
    return times[: total + 1].copy()


def make_grid(problem: Problem, now: Iterate, steps: int) -> None:
    """Make a grid. The steps are equal between two switching times."""
    horizon = problem.p[HORIZON]
    breaks = problem.grid.breaks
    if len(breaks) - 1 > steps:  # too few, as `errors.resolved` will say
        breaks = ends(horizon)
    pieces = len(breaks) - 1
    total = 0.0
    for i in range(pieces):
        total += max(breaks[i + 1] - breaks[i], SHORTEST * horizon)
    t = np.zeros(steps + 1)
    first, passed = 0, 0.0
    for i in range(pieces):
        length = breaks[i + 1] - breaks[i]
        passed += max(length, SHORTEST * horizon)
        last = min(max(int(steps * passed / total + 0.5), first + 1), steps - (pieces - 1 - i))
        for k in range(first, last):
            t[k] = breaks[i] + (k - first) * (length / (last - first))
        first = last
    t[steps] = horizon
    problem.grid.steps, problem.grid.t = steps, t
    make_tables(problem, now)


def make_tables(problem: Problem, now: Iterate) -> None:
    """Make empty tables on the grid, and weigh the constraints at each time."""
    steps, t = problem.grid.steps, problem.grid.t
    rows, size = steps + 1, problem.n + problem.m
    now.current.z, now.trial.z = np.zeros((rows, size)), np.zeros((rows, size))
    now.duals.costate = np.zeros((rows, size))
    now.update.feedforward = np.zeros((rows, problem.m))
    now.update.gain = np.zeros((rows, problem.m * problem.n))
    count = problem.shape.constraints
    now.duals.multiplier = np.zeros((rows, count))
    if count == 0:
        rows = 0
    now.duals.estimate, now.update.multiplier = np.zeros((rows, count)), np.zeros((rows, count))
    now.current.gap, now.trial.gap = np.zeros((rows, count)), np.zeros((rows, count))
    now.current.implied, now.trial.implied = np.zeros((rows, count)), np.zeros((rows, count))
    now.update.control, now.update.gap = np.zeros((rows, problem.m)), np.zeros((rows, count))
    now.duals.lower, now.duals.upper = np.zeros((rows, problem.m)), np.zeros((rows, problem.m))
    now.update.lower, now.update.upper = np.zeros((rows, problem.m)), np.zeros((rows, problem.m))
    problem.grid.first_row = 0 if problem.shape.paths > 0 else steps
    weight = problem.grid.weight = np.zeros((rows, count))
    for i in range(count):
        if i >= problem.shape.paths:
            weight[steps, i] = 1.0
            continue
        for k in range(steps):
            weight[k, i] = t[k + 1] - t[k]
        if problem.mixed[i] == 0:  # no control acts at the horizon
            weight[steps, i] = weight[steps - 1, i]


def enter(problem: Problem, k: int) -> None:
    """Tell the model which step it is on. Now and then, let the caller interrupt."""
    k = min(k, problem.grid.steps - 1)
    problem.p[STEP] = problem.grid.t[k + 1] - problem.grid.t[k]
    problem.p[NOW] = (problem.grid.t[k] + problem.grid.t[k + 1]) / 2
    problem.interrupt.countdown -= 1
    if problem.interrupt.countdown < 0:
        problem.interrupt.countdown = problem.interrupt.interval
        call(problem.interrupt.poll)


def interpolate(problem: Problem, now: Iterate, plan: Plan) -> None:
    """Copy a plan's controls, free constants and multipliers to the current grid."""
    t, z = plan.t, plan.z
    steps = len(t) - 1
    old = 0
    for k in range(problem.grid.steps):
        middle = (problem.grid.t[k] + problem.grid.t[k + 1]) / 2
        while old < steps - 1 and t[old + 1] < middle:
            old += 1
        where = (middle - (t[old] + t[old + 1]) / 2) / (t[old + 1] - t[old])
        for j in range(problem.n, problem.n + problem.m):
            left = z[old, j] - z[max(old - 1, 0), j]
            right = z[min(old + 1, steps - 1), j] - z[old, j]
            slope = 2 * left * right / (left + right) if left * right > 0 else 0.0
            now.current.z[k, j] = z[old, j] + slope * where
    old = 0
    for k in range(problem.grid.steps + 1):
        while old < steps and (t[old] + t[old + 1]) / 2 < problem.grid.t[k]:
            old += 1
        for i in range(problem.shape.constraints):
            if i < problem.shape.paths or k == problem.grid.steps:
                now.duals.multiplier[k, i] = plan.multiplier[old, i]
    for i in range(problem.first_choice, problem.n):
        now.current.z[0, i] = z[0, i]
