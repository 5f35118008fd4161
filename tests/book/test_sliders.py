"""Each chapter's sliders against Python, on the built site and in JupyterLab."""

import json

import numpy as np
import pytest
from support import chapters, pages

NAMES = (*chapters.PAPERS, *chapters.METHODS)

SHOWN = """() => ({
  values: Object.fromEntries([...document.querySelectorAll(".eb-slider")].map(
    (row) => [row.dataset.name, Number(row.querySelector("input[type=text]").value)])),
  active: [...document.querySelectorAll(".epibook-explorer :checked")].map((box) => box.value),
  steps: Number(document.querySelector(".epibook-explorer").dataset.steps),
  status: document.querySelector(".eb-status").textContent,
})"""


def agrees(page, live):
    """Give Python the page's settings, and compare every readout."""
    from epibook.views.explorer.page import _curves

    page.wait_for_selector(pages.READY)
    shown = page.evaluate(SHOWN)
    live.values, live.active = shown["values"], shown["active"]
    runs = {"main": live.solution, "base": live._scene.solve(live.values, [])}
    if not runs["main"].converged:
        assert shown["status"], shown
        return False
    assert shown["steps"] == runs["main"].steps, shown
    for (which, readout, index), value in pages.readouts(page).items():
        run = runs[which]
        curve = run[_curves(live._scene)[index]]
        if run.converged and readout == "cost":
            assert value == pytest.approx(run.cost, rel=1e-6, abs=1e-12), shown
        elif run.converged and readout == "r0":
            assert value == pytest.approx(run[live._scene.r0[1]][0], rel=1e-9), shown
        elif run.converged:
            expected = curve.max() if readout == "peak" else curve[-1]
            assert value == pytest.approx(expected, abs=1e-3 * np.abs(curve).max()), shown
    return True


@pytest.mark.parametrize("name", NAMES)
def test_on_the_site(name, site, new_page):
    live, page = chapters.explorer(name), new_page()
    page.goto((site / "chapters" / f"{name}.html").as_uri())
    page.wait_for_selector("html[data-typeset]", state="attached")
    for button, preset in zip(
        page.locator("[data-preset]").all(), live._spec["presets"], strict=True
    ):
        button.click()
        live.values = preset["values"]
        assert agrees(page, live)
    page.locator(".eb-reset").click()
    live.values = live._spec["defaults"]
    rng, count = np.random.default_rng(0), page.locator(".eb-slider").count()
    settings = [
        [0] * count,
        [200] * count,
        *rng.choice([0, 200], (6, count)),
        *rng.integers(0, 201, (16, count)),
    ]
    converged = []
    for positions in settings:
        for index, position in enumerate(positions):
            page.evaluate(pages.MOVE, [index, int(position)])
        converged.append(agrees(page, live))
    assert all(converged) if name in chapters.PAPERS else np.mean(converged) > 0.5


@pytest.fixture(scope="module")
def open_notebook(chromium):
    with pages.jupyterlab() as open_notebook:
        yield open_notebook


@pytest.mark.parametrize("name", chapters.PAPERS)
def test_in_jupyterlab(name, open_notebook, new_page):
    live, page = chapters.explorer(name), new_page(lax=True)
    live.values = live._spec["defaults"]
    open_notebook(
        page,
        f"%%capture\n{chapters.explorer_source(name)}",
        "explorer",
        "import json; print(json.dumps([explorer.values, explorer.solution.cost]))",
        "explorer.values = {'horizon': 77}",
    )
    pages.run_cell(page, 1)
    page.wait_for_selector(pages.READY)
    before = pages.readouts(page)["main", "cost", 0]
    page.evaluate(pages.MOVE, [0, 37])
    assert agrees(page, live) and live.solution.cost != pytest.approx(before, rel=1e-6)
    values, cost = json.loads(pages.run_cell(page, 2))
    assert values == pytest.approx(dict(live.values)) and cost == pytest.approx(live.solution.cost)
    pages.run_cell(page, 3)
    page.wait_for_function(f"({SHOWN})().values.horizon === 77")
    assert agrees(page, live)
