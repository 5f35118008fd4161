import pickle
import subprocess
import sys

import pytest
import sympy as sp
from support.models import I, R, S, beta, distancing, gamma, mu, sir, vital

import epibook as eb


def test_flows_give_the_odes_and_the_new_infections():
    assert sir.rates == {S: -beta * S * I, I: beta * S * I - gamma * I, R: gamma * I}
    assert sir.new_infections == {I: beta * S * I}
    assert sir.rates["I"] == sir.rates[I]


def test_progression_between_infected_states_is_no_new_infection():
    flows = [eb.Flow(S, I, beta * S * I), eb.Flow(I, R, gamma * I)]
    assert eb.Model.from_flows(flows, [I, R]).new_infections == {I: beta * S * I, R: 0}


def test_subs_keeps_flows_and_drops_those_switched_off():
    assert len(vital.subs({"mu": 0}).flows) == len(vital.flows) - 3
    theta = sp.Function("theta")
    assert eb.Model({I: theta(I).diff(I)}).subs({theta(I): mu * I**2}).rates[I] == 2 * mu * I


def test_descriptions_are_immutable_and_pickle():
    with pytest.raises(AttributeError):
        sir.states = ()
    with pytest.raises(TypeError):
        sir.rates[S] = 0
    assert pickle.loads(pickle.dumps(distancing)).hamiltonian == distancing.hamiltonian


def test_a_model_displays_as_a_modeller_writes_it():
    assert r"\beta S I - \gamma I" in sir._repr_latex_()


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: eb.Model({}), "rates"),
        (lambda: eb.Model({"S": 1}), "'S' must be a SymPy symbol"),
        (lambda: eb.Model({S: "beta * S"}), "rate of S"),
        (lambda: eb.Model({S: sp.nan}), "NaN"),
        (lambda: eb.Model({S: sp.I * S}), "imaginary"),
        (lambda: eb.Model({S: -sp.Symbol("S")}), "Two different symbols are named S"),
        (lambda: eb.Model({S: -S}, infected=[I]), "infected state I"),
        (lambda: eb.Model({S: -S, I: S}, [I], {S: S}), "infected state S"),
        (lambda: eb.Model({I: -I}, [I], {I: mu * I}), "mu"),
        (lambda: eb.Flow(S, S, 1), "itself"),
        (lambda: eb.Model.from_flows([(S, I, 1)]), "Flow"),
        (lambda: sir.subs({mu: 1}), "parameter mu"),
    ],
)
def test_bad_models_are_refused(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_importing_loads_nothing_heavy():
    code = "import sys, epibook; print({'matplotlib', 'ipywidgets', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize("call", [eb.positivity, eb.r0, eb.equilibria, eb.diagram, eb.disease_free])
def test_a_problem_is_not_taken_for_a_model(call):
    with pytest.raises(ValueError, match="pass problem.model"):
        call(distancing)
