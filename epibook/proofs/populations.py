"""A model's structure: who moves where, what each state depends on, and what merely follows."""

import itertools
from collections.abc import Sequence

import sympy as sp
from sympy.utilities.iterables import connected_components

from ..model import Model, rewritten
from .check import latex_list
from .prover import holds
from .regions import tidy
from .witnesses import Fact


def poles(e: sp.Expr, states: Sequence[sp.Symbol]) -> list[sp.Expr]:
    """Return the powers by which `e` divides by an expression in the states."""
    found = (x for x in e.atoms(sp.Pow) if x.exp.is_negative and x.base.has(*states))
    return sorted(found, key=sp.default_sort_key)


def terms(rate: sp.Expr, states: Sequence[sp.Symbol]) -> list[sp.Expr]:
    """Multiply out a rate, but not its denominators, and return its terms."""
    below = {x: sp.Dummy() for x in rate.atoms(sp.Pow) if x.exp.is_negative and x.base.is_Add}
    back = {dummy: x for x, dummy in below.items()}
    opened = sp.expand(rate.xreplace(below), power_base=False, power_exp=False, log=False)
    return [term.xreplace(back) for term in sp.Add.make_args(opened) if term != 0]


def populations(model: Model) -> list[list[sp.Symbol]]:
    """Return the groups of states between which some flow moves people.

    A gain is taken for a move if it is some multiple of a loss. Shedding has a rate of its own.
    The diagram's `arrows` are stricter, and would split a population where only a share moves on.
    """
    states = model.states
    gains: dict[sp.Expr, list] = {}
    losses = []
    for x, rate in model.rates.items():
        for term in terms(rate, states):
            constant, shape = term.as_independent(*states, as_Add=False)
            if not term.could_extract_minus_sign():
                gains.setdefault(shape, []).append((x, constant.free_symbols))
            elif shape.has(x):
                losses.append((x, shape, constant.free_symbols))
    moves = [
        (x, y) for x, shape, lost in losses for y, gained in gains.get(shape, []) if lost <= gained
    ]
    groups = connected_components((list(states), moves))
    return sorted(([x for x in states if x in g] for g in groups), key=lambda g: states.index(g[0]))


def growth(model: Model, members: Sequence[sp.Symbol]) -> sp.Expr:
    """Return the derivative of a total, with the fractions that cancel gone."""
    rate = model.derivative(sp.Add(*members))
    below = {x: sp.Dummy() for x in poles(rate, model.states)}
    if not below:
        return tidy(rate)
    groups = sp.collect(sp.expand(rate.xreplace(below)), list(below.values()), evaluate=False)
    back = {dummy: x for x, dummy in below.items()}
    return tidy(
        sp.Add(*(c if key == 1 else sp.factor(c) * key.xreplace(back) for key, c in groups.items()))
    )


def upstream(model: Model, states: Sequence[sp.Symbol]) -> list[sp.Symbol]:
    """Return the given states and all that their rates depend on, in the model's order."""
    found: set[sp.Symbol] = set()
    fresh = set(states)
    while fresh:
        found |= fresh
        named = itertools.chain.from_iterable(model.rates[x].free_symbols for x in fresh)
        fresh = (set(named) & model.rates.keys()) - found
    return [x for x in model.states if x in found]


def restricted(model: Model, states: Sequence[sp.Symbol]) -> Model:
    """Return the model of some states, whose rates depend on no others."""
    return rewritten(model, {}, [x for x in model.states if x not in states])


def without_counters(model: Model) -> tuple[Model, str]:
    """Drop the healthy states that nothing leaves, and nothing depends on. Say which those are."""
    needed = upstream(
        model, [x for x in model.states if x in model.infected or model.rates[x].has(x)]
    )
    dropped = [x for x in model.states if x not in needed]
    words = f" This leaves out {latex_list(dropped)}, on which nothing else depends."
    return restricted(model, needed), words if dropped else ""


def followers(model: Model, core: Sequence[sp.Symbol], facts: list[Fact]) -> list[sp.Symbol]:
    """Return the other states that settle if the `core` does: each is lost at a constant rate."""
    settled = list(core)
    for _ in model.states:
        for z in (z for z in model.states if z not in settled):
            rate = model.rates[z]
            fed = rate.free_symbols & model.rates.keys() <= {z, *settled}
            if fed and rate.is_rational_function(*model.states):
                loss = -sp.cancel(rate.diff(z))
                if not loss.has(*model.states) and holds(loss, facts, ">"):
                    settled.append(z)
    return settled[len(core) :]
