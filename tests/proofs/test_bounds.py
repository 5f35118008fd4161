"""Bounds, held against simulations."""

import pytest
import sympy as sp
from support.textbook import BOTH, I, Lambda, R, S, W, beta, gamma, k, mu, nu, r, xi

import epibook as eb
from epibook import Model


@pytest.mark.parametrize(
    ("rates", "states", "values"),
    [
        (
            {
                S: Lambda + r * (S + I) - (mu + k * (S + I)) * S - S * I,
                I: S * I - (mu + k * (S + I)) * I,
            },
            None,
            {r: 2},
        ),
        ({S: r * S * (1 - S / k) - beta * S * I, I: beta * S * I - gamma * I}, None, {r: 3, k: 9}),
        (BOTH["waterborne"].rates, None, {xi: 50}),
        (BOTH["waterborne"].rates, [W], {xi: 50}),
        ({S: Lambda - mu * S, W: r * W * (1 - W / k) + xi * S}, [W], {xi: 50}),
    ],
)
def test_logistic_growth_and_reservoirs_are_bounded(rates, states, values):
    model = Model(rates)
    check, values = (
        eb.population_bound(model, states),
        dict.fromkeys(model.parameters, 0.4) | values,
    )
    run = eb.simulate(model, values, dict.fromkeys(model.states, 0.1), 200)
    assert check and run[sum(states or model.states)].max() <= float(check.bound.subs(values)) * (
        1 + 1e-8
    )


def test_a_share_that_moves_on_stays_in_its_population():
    p = sp.Symbol("p", positive=True)
    ill = {S: Lambda - beta * S * I - mu * S, I: beta * S * I - (gamma + mu) * I}
    model = Model(ill | {R: p * gamma * I - mu * R})
    assert eb.population_bound(model, assume=[p <= 1]).bound == Lambda / mu


def test_constant_hosts_bound_their_reservoir_by_their_start():
    model = Model({S: gamma * I - beta * S * W, I: beta * S * W - gamma * I, W: xi * I - mu * W})
    check, values = eb.population_bound(model), {beta: 9, gamma: 0.01, xi: 0.5, mu: 1}
    bound = check.bound.subs(values)
    bound = bound.subs(
        {x: {"S(0)": 990, "I(0)": 10, "W(0)": 0}[x.name] for x in bound.free_symbols}
    )
    total = eb.simulate(model, values, {S: 990, I: 10, W: 0}, 50)[S + I + W]
    assert 0.999 * bound < total.max() <= float(bound) == 1500


def test_hosts_and_vectors_are_bounded_apart():
    assert eb.population_bound(BOTH["host and vector"]).bound == Lambda / mu + k / nu
