"""Priority rules: the policies that share a limited supply, or a stock, by a queue.

Each control in the queue takes all that it can of what the earlier ones have left. Where groups
compete for doses, each possible leader tends to have an optimum of its own, near its best rule.
There are too many queues to try. So for each leader we add the other controls in the order of what
they achieve alone, for as long as that lowers the cost.
"""

import math

import numpy as np

from .. import call
from ..constraints.barrier import violation
from ..constraints.projection import any_mixed
from ..descent.passes import idle, rollout
from ..grid import enter
from ..task import ACCEPTED, Vector
from ..work import Iterate, Problem
from .guesses import guess


def any_supply(problem: Problem) -> bool:
    """Could a constraint ration the controls?"""
    return any_mixed(problem) or problem.shape.constraints > problem.shape.paths


def excess(problem: Problem, now: Iterate, k: int, allowed: Vector) -> float:
    """Return by how much step `k` passes the gaps `allowed` to it, and write its own in `gap`.

    A supply is read in the step. A stock, which is a final constraint, is read after it.
    """
    z, gap = now.current.z, problem.scratch.gap
    out, paths = problem.scratch.out, problem.shape.paths
    call(problem.model.limits, z[k], problem.p, gap)
    if len(gap) > paths:
        call(problem.model.step, z[k], problem.p, z[k + 1], out)
        call(problem.model.limits, z[k + 1], problem.p, out)
    worst = -math.inf
    for i in range(len(gap)):
        if i >= paths:
            gap[i] = out[i]
        if i >= paths or problem.mixed[i] > 0:
            worst = max(worst, (gap[i] - allowed[i]) / problem.scales.unit[i])
    return worst


def serve(
    problem: Problem, now: Iterate, k: int, j: int, wanted: float, spare: float, allowed: Vector
) -> float:
    """Move control `j` towards `wanted` until nothing is `spare`, by false position.

    Return the excess that is left, which like `spare` is at most 0.
    """
    point = now.current.z[k]
    safe, point[j] = point[j], wanted
    over = excess(problem, now, k, allowed)
    if over <= 1e-8:
        return over
    for _ in range(20 if spare < -1e-8 else 0):
        point[j] = safe + (wanted - safe) * spare / (spare - over)
        found = excess(problem, now, k, allowed)
        if abs(found) <= 1e-8:
            return found
        if found < 0:
            safe, spare = point[j], found
        else:
            wanted, over = point[j], found
    point[j] = safe
    return spare


def ration(problem: Problem, now: Iterate, queue: Vector, count: int) -> bool:
    """Simulate the current controls, serving the first `count` of a queue. False on overflow."""
    z, wanted, allowed = now.current.z, problem.scratch.point, problem.scratch.offset
    for i in range(problem.first_choice):
        z[0, i] = problem.start[i]
    for k in range(problem.grid.steps if any_supply(problem) else 0):
        enter(problem, k)
        for j in range(problem.n, problem.n + problem.m):
            wanted[j], z[k, j] = z[k, j], idle(problem, j)
        for i in range(len(allowed)):
            allowed[i] = 0.0
        spare = min(excess(problem, now, k, allowed), 0.0)
        for i in range(len(allowed)):  # what doing nothing misses is no reason to ration
            allowed[i] = max(problem.scratch.gap[i], 0.0)
        for place in range(count):
            j = problem.n + int(queue[place])
            spare = serve(problem, now, k, j, wanted[j], spare, allowed)
        call(problem.model.step, z[k], problem.p, z[k + 1], problem.scratch.out)
    return rollout(problem, now)


def in_order(keys: Vector) -> Vector:
    """Return the positions of some numbers, from the least to the greatest."""
    order = np.zeros(len(keys))
    for a in range(len(keys)):
        place = 0
        for b in range(len(keys)):
            place += 1 if keys[b] < keys[a] or (keys[b] == keys[a] and b < a) else 0
        order[place] = a
    return order


def follow_rule(problem: Problem, now: Iterate, order: Vector, leader: int, count: int) -> float:
    """Simulate the queue of a `leader` and others in `order`. Return its cost, if it is feasible."""
    queue, place = order.copy(), 1
    queue[0] = leader
    for c in range(problem.m):
        if order[c] != leader:
            queue[place] = order[c]
            place += 1
    simulated = guess(problem, now, 2, 1.0) and ration(problem, now, queue, count)
    return now.current.cost if simulated and violation(problem, now) <= ACCEPTED else math.inf


def best_rules(problem: Problem, now: Iterate, costs: Vector, counts: Vector) -> Vector:
    """Write the cost and the length of each leader's best queue. Return the others' order."""
    order = in_order(costs)
    for leader in range(problem.m):
        costs[leader], counts[leader] = follow_rule(problem, now, order, leader, 1), 1.0
    order = in_order(costs)
    for leader in range(problem.m):
        for count in range(2, problem.m + 1):
            cost = follow_rule(problem, now, order, leader, count)
            if cost >= costs[leader] - 1e-3 * problem.scales.initial and costs[leader] < math.inf:
                break
            costs[leader], counts[leader] = cost, count
    return order
