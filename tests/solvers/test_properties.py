"""What must hold of any flow model, on seeded random ones."""

import numpy as np
import pytest
import sympy as sp
from support.models import S, u
from support.peers import Shooting, held

import epibook as eb

people, week = sp.symbols("people week", positive=True)
seeds = pytest.mark.parametrize("seed", range(12))


def random_model(seed):
    """A closed population, with `people` in all and every rate multiplied by `week`."""
    rng = np.random.default_rng(seed)
    ill = sp.symbols(f"I:{rng.integers(1, 5)}", nonnegative=True)
    well = sp.symbols(f"R:{rng.integers(1, 3)}", nonnegative=True)

    def rate(low, high):
        return week * sp.Rational(int(100 * rng.uniform(low, high)) + 1, 100)

    def pick(states):
        return states[rng.integers(len(states))]

    flows = [eb.Flow(S, pick(ill), (1 - u) * rate(0, 0.5) * S * x / people) for x in ill]
    flows += [eb.Flow(x, pick(well), rate(0.1, 0.4) * x) for x in ill]
    flows += [
        eb.Flow(x, y, rate(0, 0.3) * x) for x in ill for y in ill if x != y and rng.random() < 0.4
    ]
    flows += [eb.Flow(x, S, rate(0, 0.03) * x) for x in well if any(f.target == x for f in flows)]
    model = eb.Model.from_flows(flows, ill)
    start = dict.fromkeys(model.states, 0.0) | {S: 0.97} | dict.fromkeys(ill, 0.03 / len(ill))
    cost = week * (sum(ill) / people + sp.Rational(1, int(rng.integers(2, 30))) * u**2)
    return eb.ControlProblem(model, {u: (0, 0.7)}, cost), start


UNIT = {people: 1, week: 1}


@seeds
def test_totals_are_conserved_and_states_stay_non_negative(seed):
    problem, start = random_model(seed)
    model = problem.model
    assert eb.positivity(model, [u <= 1]) and eb.population_bound(model).bound == 0
    for run in (eb.simulate(model, UNIT | {u: 0}, start, 80), eb.solve(problem, UNIT, start, 80)):
        assert run[sum(model.states)] == pytest.approx(1, rel=1e-9)
        assert min(run[x].min() for x in model.states) > -1e-12


def test_r0_exceeds_one_exactly_when_the_infected_block_is_unstable():
    outcomes = []
    for seed in range(30):
        model = random_model(seed)[0].model.subs(UNIT | {u: 0})
        rest = eb.disease_free(model, {S: 1})
        block = [model.states.index(x) for x in model.infected]
        jacobian = np.array(model.jacobian.subs(rest).extract(block, block), dtype=float)
        number = eb.r0(model, {S: 1}, values={})
        assert float(eb.r0(model, {S: 1})) == pytest.approx(number)
        outcomes.append(number > 1 + 1e-12)
        assert outcomes[-1] == (np.linalg.eigvals(jacobian).real.max() > 1e-12)
    assert 5 < sum(outcomes) < 25


@seeds
def test_no_perturbed_control_beats_the_optimum(seed):
    problem, start = random_model(seed)
    best, peer = eb.solve(problem, UNIT, start, 80, 80), Shooting(problem, 80)
    rng = np.random.default_rng(seed)
    for size in [1e-3, 1e-2, 1e-1] * 5:
        wave = np.sin(rng.uniform(0, 0.3) * best.t[:-1] + rng.uniform(0, 6))[:, None]
        controls = np.clip(held(best, problem) + size * wave, 0, 0.7)
        assert peer.rollout(UNIT, start, 80, controls)[1] >= best.cost * (1 - 1e-9)


@seeds
@pytest.mark.parametrize("capacity", [False, True])
def test_the_answer_does_not_depend_on_units(seed, capacity):
    problem, start = random_model(seed)
    if capacity:
        limit = [sum(problem.model.infected) <= 0.04 * people]
        problem = eb.ControlProblem(problem.model, {u: (0, 1)}, week * u**2, path_constraints=limit)
    fractions = eb.solve(problem, UNIT, start, 84, 200)
    counted = {x: 6e7 * value for x, value in start.items()}
    weeks = eb.solve(problem, {people: 6e7, week: 7}, counted, 12, 200)
    assert weeks.cost == pytest.approx(fractions.cost, rel=1e-5 if capacity else 1e-8)
    assert weeks[u] == pytest.approx(fractions[u], abs=1e-3)
