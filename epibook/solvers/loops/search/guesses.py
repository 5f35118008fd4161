"""First guesses: constant levels and pulses, on each side of doing nothing.

Simulating them shows the problem's scales, and whether its cost is plainly not convex.
"""

import math

import numpy as np

from .. import call
from ..constraints.barrier import set_barrier
from ..descent.passes import idle, rollout
from ..descent.stages import set_smoothing, smaller
from ..grid import enter
from ..optimality.errors import resolved
from ..task import ACCEPTED, HORIZON, Table, Vector, no_plan
from ..work import Iterate, Problem, Progress, Survey, remember

# A guess moves the controls a share of the way to a bound, between two shares of the horizon.
GUESSES = (
    (0.0, 0.0, 1.0), (1.0, 0.0, 1.0), (0.5, 0.0, 1.0), (0.25, 0.0, 1.0), (0.125, 0.0, 1.0),
    (1.0, 0.0, 0.5), (1.0, 0.0, 0.25), (1.0, 0.0, 0.1), (1.0, 0.0, 0.04), (1.0, 0.0, 0.015),
    (1.0, 0.0, 0.005), (1.0, 0.1, 0.3), (1.0, 0.25, 0.5), (1.0, 0.5, 0.75), (1.0, 0.5, 1.0),
)  # fmt: skip
EXTREME, CONSTANT = 2, 5  # how many of the first are extreme, and how many constant
BUMP = 0.04  # a guess that lies this share of the cost above a chord shows that it is not convex

# Each free constant moves on by its own irrational share of its range, which spreads them evenly.
STRIDES = (0.618034, 0.414214, 0.732051, 0.645751, 0.316625, 0.605551, 0.123106, 0.358899)


def guess(problem: Problem, now: Iterate, choice: int, strength: float) -> bool:
    """Write a guess into z, at a share of its `strength`. False if it is a repetition.

    An even `choice` goes up, and an odd one down. After `GUESSES` comes each control alone.
    """
    row, up = choice // 2, choice % 2 == 0
    level, begin, end = GUESSES[row if row < len(GUESSES) else 1]
    t, horizon, moved = problem.grid.t, problem.p[HORIZON], level == 0 and up
    for j in range(problem.n, problem.n + problem.m):
        room = (problem.upper[j] if up else problem.lower[j]) - idle(problem, j)
        if abs(room) == math.inf:
            room = max(abs(idle(problem, j)), 1.0) * (1 if up else -1)
        if row >= len(GUESSES) and j != problem.n + row - len(GUESSES):
            room = 0.0
        moved = moved or level * room != 0
        for k in range(problem.grid.steps):
            overlap = min(t[k + 1], end * horizon) - max(t[k], begin * horizon)
            share = max(overlap, 0.0) / (t[k + 1] - t[k])
            now.current.z[k, j] = idle(problem, j) + strength * level * room * share
    if not moved:
        return False
    for i in range(problem.n):
        now.current.z[0, i] = problem.start[i]
    set_barrier(problem, now, 0.0, 1.0)
    return True


def range_of(problem: Problem, i: int) -> tuple[float, float]:
    """Return where to look for a free constant: within its bounds, or else near its given value."""
    given, low, high = problem.start[i], problem.lower[i], problem.upper[i]
    reach = 10 * max(abs(given), 1.0)
    return low if low > -math.inf else given - reach, high if high < math.inf else given + reach


def scatter(problem: Problem, now: Iterate, turn: int) -> None:
    """Write a guess with the free constants at one of the scattered points."""
    if not guess(problem, now, 4 + turn % 2, 1.0) and not guess(problem, now, 4, 1.0):
        guess(problem, now, 0, 1.0)
    for i in range(problem.first_choice, problem.n):
        low, high = range_of(problem, i)
        share = (0.5 + turn * STRIDES[(i - problem.first_choice) % len(STRIDES)]) % 1
        if low > 0 and turn % 3 == 2:  # the bounds may span several orders of magnitude
            now.current.z[0, i] = low * math.exp(share * math.log(high / low))
        else:
            now.current.z[0, i] = low + share * (high - low)


def measure_constraints(
    problem: Problem, now: Iterate, peak: Vector, slack: Vector, missed: Vector
) -> None:
    """Learn from the current trajectory how large the constraints and the kinks are.

    `peak` gets that of each of `Kernels.sizes`, and `missed` each constraint's worst gap. `slack`
    keeps the most room that each has had.
    """
    z, gap, out, equality = now.current.z, now.current.gap, problem.scratch.out, problem.equality
    for k in range(problem.grid.steps + 1):
        enter(problem, k)
        call(problem.model.sizes, z[k], problem.p, out)
        for i in range(len(peak)):
            if abs(out[i]) < math.inf:
                peak[i] = max(peak[i], abs(out[i]))
        if len(slack) > 0 and k < problem.grid.first_row:
            call(problem.model.limits, z[k], problem.p, gap[k])
        for i in range(len(slack)):
            if equality[i] == 0 and -gap[k, i] > slack[i]:
                slack[i] = -gap[k, i]
            if problem.grid.weight[k, i] > 0:
                missed[i] = max(missed[i], abs(gap[k, i]) if equality[i] > 0 else gap[k, i])


def least(peaks: Table, i: int) -> float:
    """Return the least entry of a column, leaving out zeros."""
    found = 0.0
    for row in range(len(peaks)):
        found = smaller(found, peaks[row, i])
    return found


def typical(peaks: Table, i: int) -> float:
    """Return their geometric mean."""
    total, count = 0.0, 0
    for row in range(len(peaks)):
        if peaks[row, i] > 0:
            total, count = total + math.log(peaks[row, i]), count + 1
    return math.exp(total / count) if count > 0 else 0.0


def bends_down(costs: Vector, size: float) -> bool:
    """Does any constant guess cost more than the mean of doing nothing and of twice that guess?"""
    for choice in range(4, 2 * CONSTANT):
        bump = costs[choice] - (costs[0] + costs[choice - 2]) / 2
        if bump > BUMP * size and bump < math.inf:
            return True
    return False


def weakened(problem: Problem, now: Iterate, choice: int, tries: int) -> float:
    """Simulate a guess, halving it until it is defined. Return its strength, or 0 if it never is."""
    strength = 1.0
    for _ in range(tries):
        if not guess(problem, now, choice, strength):
            break
        if rollout(problem, now):
            return strength
        strength /= 2
    return 0.0


def set_units(problem: Problem, peaks: Table, slack: Vector) -> None:
    """Write the size of each kink, and of each constraint: the least of its sides and its slack."""
    unit, count = problem.scales.unit, problem.shape.constraints
    for i in range(count):
        side = smaller(least(peaks, 2 * i), least(peaks, 2 * i + 1))
        if i >= problem.shape.paths:  # a short pulse may hardly move the state that must arrive
            side = smaller(typical(peaks, 2 * i), typical(peaks, 2 * i + 1))
        unit[i] = max(smaller(side, slack[i]), 1e-5 * side)
    for i in range(problem.shape.kinks):
        unit[count + i] = least(peaks, 2 * count + i)
    for i in range(len(unit)):
        unit[i] = unit[i] if unit[i] > 0 else 1.0


def record_means(z: Table, means: Vector) -> None:
    """Write the mean of each state over time."""
    for i in range(len(means)):
        total = 0.0
        for k in range(len(z)):
            total += z[k, i]
        means[i] = total / len(z)


def estimate_scales(problem: Problem, now: Iterate, progress: Progress) -> Survey:
    """Simulate every guess, to learn the problem's sizes and where to start."""
    scales, count, kinks = problem.scales, problem.shape.constraints, problem.shape.kinks
    choices, survey = 2 * (len(GUESSES) + (problem.m if problem.m > 1 else 0)), Survey()
    survey.merit, survey.strength, survey.bumpy = np.zeros(choices), np.zeros(choices), False
    survey.means = np.zeros((choices, problem.n))
    costs, strength = survey.merit, survey.strength
    missed, slack = np.zeros((choices, count)), np.zeros(count)
    peaks = np.zeros((choices, 2 * count + kinks))
    lowest, highest, size = math.inf, -math.inf, 0.0
    set_smoothing(problem.smoothing, 0.0)
    for choice in range(choices):
        costs[choice] = math.inf
        strength[choice] = weakened(problem, now, choice, 12 if strength[0] > 0 else 1)
        if strength[choice] > 0:
            cost = costs[choice] = now.current.cost
            lowest, highest = min(lowest, cost), max(highest, cost)
            size = smaller(size, now.current.size)
            survey.bumpy = survey.bumpy or strength[choice] < 1
            record_means(now.current.z, survey.means[choice])
            if count + kinks > 0:
                measure_constraints(problem, now, peaks[choice], slack, missed[choice])
    survey.bumpy = survey.bumpy or bends_down(costs, size)
    scales.known = lowest < math.inf
    scales.spread = highest - lowest if highest - lowest > 1e-13 * size else 0.0
    scales.initial = smaller(size, scales.spread) if size > 1e-100 else 1.0
    set_units(problem, peaks, slack)
    feasible = -1  # the cheapest such guess
    for choice in range(choices):
        worst = 0.0
        for i in range(count):
            worst = max(worst, missed[choice, i] / scales.unit[i])
            costs[choice] += 10 * scales.initial * missed[choice, i] / scales.unit[i]
        if worst <= ACCEPTED and costs[choice] < (costs[feasible] if feasible >= 0 else math.inf):
            feasible = choice
    progress.simple = no_plan()
    if count > 0 and feasible >= 0:
        if guess(problem, now, feasible, strength[feasible]) and rollout(problem, now):
            remember(problem, now, progress)
    return survey


def follows_the_extremes(problem: Problem, now: Iterate) -> bool:
    """Is the grid fine enough for no control, and for the strongest?"""
    set_smoothing(problem.smoothing, 0.0)
    for choice in range(4):
        if guess(problem, now, choice, 1.0):
            if not (rollout(problem, now) and resolved(problem, now, 0.01)):
                return False
    return True
