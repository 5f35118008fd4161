"""Names that SymPy, Python or JavaScript reserve work everywhere, and are never executed."""

import pytest
import sympy as sp
from support.models import distancing, settings, start
from support.pages import READY, readouts

import epibook as eb

NAMES = [
    ("S", "I", "E", "beta", "gamma", "lambda", "N"),
    ("Q", "N", "O", "λ", "γ₁", r"\tilde{u}", r"\mathcal{C}_{\mathrm{x}}"),
    ("z", "p", "out", "exp", "in", "constructor", "a0"),
    (
        "1/0",
        "x y",
        "raise SystemExit",
        "__import__('sys').exit(3)",
        "</script><b>",
        "a.b&c",
        "'\"`${x}",
    ),
]


def build(names):
    s, i, r, b, g, u, c = (sp.Symbol(name, nonnegative=True) for name in names)
    model = eb.Model.from_flows([eb.Flow(s, i, b * (1 - u) * s * i), eb.Flow(i, r, g * i)], [i])
    problem = eb.ControlProblem(model, {u: (0, 0.5)}, i + c * u**2)
    return problem, {b.name: 0.5, g: 0.25, c: 0.1}, {s: 0.99, i.name: 0.01, r: 0}


@pytest.mark.parametrize("names", NAMES)
def test_in_python(names):
    problem, values, first = build(names)
    for method in ("ddp", "sweep"):
        expected = eb.solve(distancing, settings, start, 100, method=method).cost
        assert eb.solve(problem, values, first, 100, method=method).cost == pytest.approx(
            expected, 1e-4
        )
    model, rates = problem.model.subs({names[5]: 0}), {names[3]: 0.5, names[4]: 0.25}
    run = eb.simulate(model, rates, first, 100)
    assert run[names[1]].max() == pytest.approx(0.1585, abs=1e-4)
    assert list(run.to_frame()) == list(names[:3])
    assert eb.r0(model, {names[0]: 1, names[2]: 0}, values=rates) == 2
    assert eb.positivity(model) and eb.population_bound(model) and eb.equilibria(model, rates) == []
    assert (
        "<b>" not in eb.diagram(model).body + eb.plot(run).body + eb.positivity(model)._repr_html_()
    )


@pytest.mark.parametrize("names", NAMES)
def test_in_the_browser(names, new_page, tmp_path):
    live = eb.explore(*build(names), 100)
    html = live._repr_mimebundle_()[0]["text/html"]
    (tmp_path / "page.html").write_text(f'<meta charset="utf-8">{html}', "utf-8")
    page = new_page()
    page.goto((tmp_path / "page.html").as_uri())
    page.wait_for_selector(READY)
    assert readouts(page)["main", "cost", 0] == pytest.approx(live.solution.cost, rel=1e-9)
    assert page.locator("b").count() == 0
