"""Multistart: descend from several first guesses, and keep the two best optima.

Suppressing an epidemic and slowing it often lie in separate basins of attraction, and a descent
finds only the one that it starts in. So we start from the cheapest guess, from the extremes, and
from points across the bounds of any free constants. If the guesses show that the cost is not
convex, the search is `wary`. It then also starts from each constant level, and from the cheapest
guesses that are far from every earlier start. Its first steps are short, and its barrier is low,
so that a descent stays in its own basin. Where a constraint rations the controls, every search
also starts from the best priority `rules`.

Source: "How GlobalSearch and MultiStart work", in MathWorks' documentation.
"""

import math

import numpy as np

from ..descent.newton import ALIKE, APART, IN_STATES, ROUGH, SKETCH, difference, distinct
from ..descent.stages import begin, optimise, set_smoothing
from ..optimality.variations import local_minimum
from ..task import Plan, Status, Vector, exists, no_plan
from ..work import Iterate, Problem, Survey, Work, remember, snapshot
from .guesses import CONSTANT, EXTREME, estimate_scales, guess, scatter
from .rules import any_supply, best_rules, follow_rule, in_order, ration

SCATTERED = 12  # starts across the bounds of the free constants
REMOTE = 3  # further starts, for a wary search
RULES = 2  # the most starts from priority rules
PROMISING = 0.25  # a rule that costs more than the best optimum by this share is not pursued
RIDGE = 1e-3  # of the cost, the least rise that parts two basins
NEAR = 0.25  # two guesses are near if no state's mean differs by this share


def infeasibility(plan: Plan) -> int:
    """Return 0 for a plan that meets the constraints, and more for a worse one."""
    if not exists(plan):
        return 3
    if plan.violation <= 1e-3 or plan.status == Status.CONVERGED:
        return 0
    return 2 if plan.status == Status.INFEASIBLE else 1


def better(a: Plan, b: Plan, margin: float) -> bool:
    """Is `a` more nearly feasible than `b`, or else cheaper by a `margin` of the cost's scale?"""
    if infeasibility(a) != infeasibility(b):
        return infeasibility(a) < infeasibility(b)
    return a.cost < b.cost - margin * min(a.cost_scale, b.cost_scale)


def descend(w: Work, gently: bool, last: int) -> None:
    """Descend roughly from the guess in z, and keep the result if it is among the two best."""
    problem, now, progress = w.problem, w.now, w.progress
    if not begin(problem, now, gently):
        return
    target = 10 * SKETCH if problem.constrained else SKETCH
    end = progress.iterations + min((last - progress.iterations) // 3, 200)
    curved = problem.shape.curved > 0
    status = local_minimum(w, target, end) if curved else optimise(w, target, end)
    if status == Status.REPEATED:
        return
    plan, best, rival = snapshot(problem, now, status), progress.best, progress.rival
    if better(plan, best, 10 * ROUGH):
        best, plan = plan, best
        progress.incumbent = best if status == Status.CONVERGED else no_plan()
        if infeasibility(rival) == 0 and not distinct(problem, best.z, rival.z, APART):
            rival = no_plan()
    if infeasibility(plan) == 0:  # the rival is the most different, and of those the cheapest
        ours = difference(problem, plan.z, best.z, APART)
        theirs = difference(problem, rival.z, best.z, APART) if infeasibility(rival) == 0 else ALIKE
        if ours > theirs or (ours > ALIKE and ours == theirs and better(plan, rival, 0.0)):
            rival = plan
    progress.best, progress.rival = best, rival


def cheapest(survey: Survey) -> int:
    """Return the best guess that is not near an earlier start, or -1."""
    best, lowest = -1, math.inf
    for choice in range(len(survey.merit)):
        if survey.merit[choice] < lowest:
            best, lowest = choice, survey.merit[choice]
    return best


def cross_off(survey: Survey, choice: int) -> None:
    """Rule out the guesses whose states have nearly the same means as this one's."""
    means = survey.means
    for other in range(len(means)):
        apart = 0.0
        for i in range(len(means[choice])):
            a, b = means[other, i], means[choice, i]
            apart = max(apart, abs(a - b) / max(abs(a), abs(b), 1e-300))
        if apart < NEAR:
            survey.merit[other] = math.inf


def start_from(w: Work, survey: Survey, choice: int, last: int) -> None:
    """Descend from one of the guesses, if it is defined."""
    strength = survey.strength[choice] if choice >= 0 else 0.0
    if strength > 0 and guess(w.problem, w.now, choice, strength):
        descend(w, w.progress.wary, last)
        cross_off(survey, choice)


def beyond_a_ridge(problem: Problem, now: Iterate, best: Plan, queue: Vector) -> bool:
    """Does the policy halfway between the current one and `best` cost more than their mean?"""
    z, mean = now.current.z, (now.current.cost + best.cost) / 2
    for k in range(problem.grid.steps):
        for j in range(problem.first_choice, problem.n + problem.m):
            z[k, j] = (z[k, j] + best.z[k, j]) / 2
    if not ration(problem, now, queue, problem.m):
        return True
    return now.current.cost > mean + RIDGE * best.cost_scale


def start_from_rules(w: Work, last: int) -> None:
    """Descend from the best priority rules, if they come near the best cost by another route."""
    problem, now, progress = w.problem, w.now, w.progress
    costs, counts, descents = np.zeros(problem.m), np.zeros(problem.m), 0
    set_smoothing(problem.smoothing, 0.0)
    order = best_rules(problem, now, costs, counts)
    leaders = in_order(costs)
    for place in range(problem.m):
        leader, best = int(leaders[place]), progress.best
        found = infeasibility(best) == 0
        if costs[leader] == math.inf or descents == RULES:
            break
        set_smoothing(problem.smoothing, 0.0)
        follow_rule(problem, now, order, leader, int(counts[leader]))
        remember(problem, now, progress)
        if found and costs[leader] > best.cost + PROMISING * best.cost_scale:
            break
        if found and difference(problem, now.current.z, best.z, 2 * APART) < IN_STATES:
            continue
        if found and costs[leader] >= best.cost:
            if not beyond_a_ridge(problem, now, best, order):
                continue
            follow_rule(problem, now, order, leader, int(counts[leader]))
        descend(w, True, last)
        descents += 1


def multistart(w: Work, last: int) -> Plan:
    """Descend from several guesses. Return the best result, and keep the next as its rival."""
    problem, now, progress = w.problem, w.now, w.progress
    survey = estimate_scales(problem, now, progress)
    progress.best = progress.rival = no_plan()
    progress.wary = survey.bumpy
    first = cheapest(survey)
    start_from(w, survey, first, last)
    curved = problem.shape.curved > 0
    for choice in range(2 * (CONSTANT if curved or progress.wary else EXTREME)):
        if choice != first:
            start_from(w, survey, choice, last)
    for _ in range(REMOTE if progress.wary else 0):
        start_from(w, survey, cheapest(survey), last)
    for turn in range(SCATTERED if problem.shape.free > 0 else 0):
        scatter(problem, now, turn)
        descend(w, progress.wary, last)
    if any_supply(problem):
        start_from_rules(w, last)
    progress.incumbent, progress.wary = no_plan(), False
    progress.contested = infeasibility(progress.rival) == 0
    return progress.best
