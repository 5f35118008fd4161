"""Newton's step in the multipliers, to go with that in the controls.

A wall at a distance d has a multiplier v, and v d = mu is wanted. So v gains mu / d - v - v dd / d.
A constraint's multiplier y gains y* - y + (its stiffness) dc. The changes dd and dc are found by
following the backward pass's update through the linearised model. The multipliers then go as far
as they can while staying positive, however far the controls went.
"""

import math

from .. import call
from ..grid import enter
from ..work import Iterate, Problem
from .barrier import KEEP, stiffness

BAND = 1e8  # a multiplier stays within this factor of the one that the barrier implies


def within(length: float, value: float, change: float) -> float:
    """Shorten a step, if need be, so that a positive value keeps some of its size."""
    if length * change < (KEEP - 1) * value:
        return (KEEP - 1) * value / change
    return length


def linearise(problem: Problem, now: Iterate) -> None:
    """Follow the update through the linearised model. Write the change in each control and gap."""
    n, m, z, steps, update = problem.n, problem.m, now.current.z, problem.grid.steps, now.update
    feedforward, gain, control, gap = update.feedforward, update.gain, update.control, update.gap
    dz, after = problem.scratch.point, problem.scratch.slope
    for i in range(n):
        dz[i] = update.constants[i] if i >= problem.first_choice else 0.0
    for k in range(steps + 1):
        enter(problem, k)
        for c in range(m):
            du = feedforward[k, c]
            for i in range(n):
                du += gain[k, c * n + i] * dz[i]
            dz[n + c] = control[k, c] = du
        call(problem.model.tangent, z[k], problem.p, dz, after, gap[k])
        for i in range(n):
            dz[i] = after[i]


def direction(problem: Problem, now: Iterate) -> None:
    """Write the change in each multiplier, and the longest steps that keep all things positive."""
    linearise(problem, now)
    z, implies, weight, update = now.current.z, now.current.implied, problem.grid.weight, now.update
    multiplier, at_lower, at_upper = now.duals.multiplier, now.duals.lower, now.duals.upper
    control, gap = update.control, update.gap
    d_multiplier, d_lower, d_upper = update.multiplier, update.lower, update.upper
    primal = dual = 1.0
    for c in range(problem.m):
        j = problem.n + c
        mu, low, high = now.barrier.wall[j], problem.lower[j], problem.upper[j]
        for k in range(problem.grid.steps if mu > 0 else 0):
            down, up, du = z[k, j] - low, high - z[k, j], control[k, c]
            d_lower[k, c] = (mu - at_lower[k, c] * (down + du)) / down
            d_upper[k, c] = (mu - at_upper[k, c] * (up - du)) / up
            primal = within(within(primal, down, du), up, -du)
            dual = within(dual, at_lower[k, c], d_lower[k, c])
            dual = within(dual, at_upper[k, c], d_upper[k, c])
    for i in range(problem.shape.constraints):
        mu, delta = now.barrier.mu[i], now.barrier.delta[i]
        for k in range(problem.grid.first_row, problem.grid.steps + 1):
            if weight[k, i] > 0:
                y, wanted = multiplier[k, i], implies[k, i]
                dy = d_multiplier[k, i] = wanted - y + stiffness(y, wanted, mu, delta) * gap[k, i]
                if mu > 0:
                    slack = mu / wanted
                    primal = within(primal, slack, (mu - slack * (y + dy)) / y)
                    dual = within(dual, y, dy)
    update.primal, update.dual = primal, dual


def banded(y: float, centre: float) -> float:
    """Return a multiplier, brought within the band about its centre."""
    return min(max(y, centre / BAND), centre * BAND) if abs(y) < math.inf else centre


def move_multipliers(problem: Problem, now: Iterate, length: float) -> None:
    """Move the multipliers, once the controls have gone `length` of the way, into `trial`."""
    z, implies, weight, dual = now.trial.z, now.trial.implied, problem.grid.weight, now.update.dual
    multiplier, at_lower, at_upper = now.duals.multiplier, now.duals.lower, now.duals.upper
    d_multiplier, d_lower, d_upper = now.update.multiplier, now.update.lower, now.update.upper
    for i in range(problem.shape.constraints):
        equality = problem.equality[i] > 0
        for k in range(problem.grid.first_row, problem.grid.steps + 1):
            if weight[k, i] > 0:
                y, dy = multiplier[k, i], d_multiplier[k, i]
                multiplier[k, i] = (
                    y + length * dy if equality else banded(y + dual * dy, implies[k, i])
                )
    for c in range(problem.m):
        j = problem.n + c
        mu, low, high = now.barrier.wall[j], problem.lower[j], problem.upper[j]
        for k in range(problem.grid.steps if mu > 0 else 0):
            at_lower[k, c] = banded(at_lower[k, c] + dual * d_lower[k, c], mu / (z[k, j] - low))
            at_upper[k, c] = banded(at_upper[k, c] + dual * d_upper[k, c], mu / (high - z[k, j]))
