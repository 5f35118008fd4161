"""Every public function answers a wrong argument with a ValueError that names it."""

import inspect
import warnings

import pandas as pd
import pytest
import sympy as sp
from support.models import I, R, S, beta, distancing, gamma, settings, sir, start, u, values

import epibook as eb

RUN = eb.simulate(sir, values, start, 10, 10)
SAMPLE = eb.sample({beta: (1, 2), gamma: (1, 2)}, 20)
SIS = eb.Model({I: beta * (1 - I) * I - gamma * I}, [I], {I: beta * (1 - I) * I})
POSED = {"problem": distancing, "values": settings, "start": start, "horizon": 5}
ERRATUM = {
    "where": "(1)",
    "printed": beta,
    "derived": gamma,
    "consequence": "None.",
    "changes_result": False,
}

# A right call of each function and class.
CALLS = {
    "bifurcation": {"model": SIS, "parameter": beta, "values": {gamma: 1}},
    "compare": {"printed": beta, "derived": beta},
    "cost_effectiveness": {"costs": {"a": 1}, "effects": {"a": 1}},
    "diagram": {"model": SIS},
    "disease_free": {"model": SIS},
    "eigenvalues": {"matrix": sp.eye(1)},
    "endemic": {"model": SIS},
    "equilibria": {"model": SIS},
    "erratum": {"title": "A slip"} | ERRATUM,
    "explore": POSED,
    "figure": {"caption": "A figure."},
    "fit": {"model": sir, "values": values, "start": start, "data": {I: RUN[I]}, "free": [beta]},
    "global_stability": {"model": SIS, "state": "endemic"},
    "invariance": {"model": SIS, "region": [I <= 1]},
    "local_stability": {"model": SIS},
    "lyapunov": {"model": SIS, "candidate": I, "at": {I: 0}},
    "next_generation": {"model": SIS},
    "plot": {"runs": RUN, "panels": {"Ill": I}},
    "population_bound": {"model": SIS},
    "positivity": {"model": SIS},
    "prcc": {"table": SAMPLE, "outcome": SAMPLE.beta / SAMPLE.gamma},
    "prove": {"claim": S + R <= 1},
    "r0": {"model": SIS},
    "read_cases": {"path": "cases.csv"},
    "reported_cases": {"country": "Kenya"},
    "routh_hurwitz": {"matrix": sp.eye(1)},
    "sample": {"ranges": {beta: (1, 2)}, "size": 3},
    "scan": POSED | {"table": {beta: [0.4]}, "progress": False},
    "scorecard": {"claims": [eb.Claim("A number", 1, 1)]},
    "sensitivity": {"expression": beta / gamma},
    "simulate": {"model": sir, "values": values, "start": start, "horizon": 5},
    "slips": {"rows": [("(1)", beta, gamma, "Why.")]},
    "solve": POSED,
    "summary": {"problem": distancing, "r0": 2, "structure": "SIR", "controls": {u: "Distancing"}},
    "table": {"rows": [(1,)], "columns": ["One"]},
    "time_limit": {"seconds": 1},
    "Claim": {"what": "A number", "paper": 1, "ours": 1},
    "ControlProblem": {"model": distancing.model, "controls": {u: (0, 1)}},
    "Flow": {"source": S, "target": I, "rate": beta},
    "Model": {"rates": {I: -I}},
    "Slider": {"low": 1, "high": 2},
    "Text": {},
}
# These show whatever they are given; or it is read only beside another argument.
ANYTHING = {"erratum printed", "erratum derived", "summary r0", "Claim holds_corrected"}
ARGUMENTS = [
    f"{name} {argument}"
    for name in CALLS
    for argument in inspect.signature(getattr(eb, name)).parameters
    if argument != "options"
]


def test_every_function_has_a_call():
    assert {x for x in eb.__all__ if inspect.isfunction(getattr(eb, x))} <= set(CALLS)


def call(name, changes):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = getattr(eb, name)(**CALLS[name] | changes)
        if hasattr(result, "__enter__"):
            with result:
                pass


@pytest.mark.parametrize(
    ("name", "argument", "given"),
    [
        ("lyapunov", "at", {I: 0}),
        ("r0", "at", {I: 0}),
        ("solve", "hold", {u: 0.1}),
        ("explore", "baseline", {u: 0.1}),
        ("sample", "ranges", {beta: (1, 2)}),
    ],
)
def test_a_series_serves_as_a_dict(name, argument, given):
    call(name, {argument: pd.Series(given)})
    with pytest.raises(ValueError, match=f"{argument} names an entry twice"):
        call(name, {argument: pd.concat([pd.Series(given)] * 2)})


@pytest.mark.parametrize("which", ARGUMENTS)
def test_a_wrong_argument_is_named(which, tmp_path, monkeypatch):
    (tmp_path / "cases.csv").write_text("date,cases\n2020-03-01,1\n2020-03-02,2\n")
    monkeypatch.chdir(tmp_path)
    name, argument = which.split()
    faults = []
    for wrong in (object(), None, 3.7, "nonsense", [object()], {"nonsense": object()}):
        try:
            call(name, {argument: wrong})
        except ValueError as error:
            # Where only an entry is wrong, that is named. One argument may also lack another.
            if type(wrong) is object and argument not in str(error):
                faults.append(f"{wrong!r}: {error}")
        except Exception as error:
            faults.append(f"{wrong!r}: {error!r}")
        else:
            if type(wrong) is object and which not in ANYTHING:
                faults.append("object() was accepted")
    assert not faults, "; ".join(faults)
