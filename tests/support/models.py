"""Small models that several tests use."""

import numpy as np
import sympy as sp

import epibook as eb

S, E, I, R, B, C = sp.symbols("S E I R B C", nonnegative=True)
beta, gamma, mu, Lambda, c = sp.symbols("beta gamma mu Lambda c", positive=True)
u = sp.Symbol("u", nonnegative=True)

sir = eb.Model.from_flows([eb.Flow(S, I, beta * S * I), eb.Flow(I, R, gamma * I)], infected=[I])
vital = eb.Model.from_flows(
    [*sir.flows, eb.Flow(None, S, Lambda), *(eb.Flow(x, None, mu * x) for x in (S, I, R))], [I]
)
distancing = eb.ControlProblem(sir.subs({beta: beta * (1 - u)}), {u: (0, 0.5)}, I + c * u**2)
values, start = {beta: 0.5, gamma: 0.25}, {S: 0.99, I: 0.01, R: 0}
settings = values | {c: 0.1}


def age_structured(groups):
    """Return (problem, values, start, horizon) for SEIR in age groups that all mix."""
    s, e, i, r = (sp.symbols(f"{x}:{groups}", nonnegative=True) for x in "SEIR")
    v = sp.Symbol("v", nonnegative=True)
    ages = np.arange(groups)
    contact = np.round(0.3 + 3 * np.exp(-np.abs(ages[:, None] - ages)), 3)
    flows = []
    for a in ages:
        force = (1 - u) * beta * sum(contact[a, b] * i[b] for b in ages)
        flows += [
            eb.Flow(s[a], e[a], force * s[a]),
            eb.Flow(e[a], i[a], mu * e[a]),
            eb.Flow(i[a], r[a], gamma * i[a]),
            eb.Flow(s[a], r[a], v * s[a]),
        ]
    model = eb.Model.from_flows(flows, infected=[*e, *i])
    burden = sum((1 + int(a)) * i[a] for a in ages) / groups
    problem = eb.ControlProblem(model, {u: (0, 0.8), v: (0, 0.01)}, burden + c * u**2 + 20 * v**2)
    first = dict.fromkeys(model.states, 0) | dict.fromkeys(s, 0.999 / groups)
    first |= dict.fromkeys(i, 0.001 / groups)
    return problem, {beta: 0.7, mu: 0.2, gamma: 0.2, c: 0.1}, first, 200
