"""The explorer in Python, and on a page of its own."""

import csv

import numpy as np
import pytest
import sympy as sp
from support.models import I, R, S, beta, c, distancing, settings, sir, start, u, values
from support.pages import READY, readouts

import epibook as eb
from epibook.solvers import machine

SLIDERS = {
    beta: eb.Slider(0.1, 1),
    c: eb.Slider(0.01, 1, log=True),
    u: (0.1, 0.9),
    "horizon": (20, 200),
}
# A link as version 1 wrote it. It must open whole for ever.
VERSION_1 = "?epibook=1&model.beta=0.6&model.c=2e-2&model.u_max=0.4&model.horizon=80&model.I=0.02"


def explorer(**options):
    presets = {"Fast": {beta: 0.9}, "None": {u: "off"}}
    return eb.explore(
        distancing, settings, start, 100, **{"sliders": SLIDERS, "presets": presets} | options
    )


@pytest.fixture
def visit(new_page, tmp_path):
    def visit(*explorers, query="", **options):
        html = "".join(live._repr_mimebundle_()[0]["text/html"] for live in explorers)
        (tmp_path / "page.html").write_text(f'<meta charset="utf-8">{html}', "utf-8")
        page = new_page(**options)
        page.goto((tmp_path / "page.html").as_uri() + query)
        if options.get("java_script_enabled", True):
            page.wait_for_selector(READY)
        return page

    return visit


def enter(page, name, text):
    box = page.locator(f'[data-name="{name}"] input[type=text]')
    box.fill(text)
    box.press("Enter")
    page.wait_for_selector(READY)


def cost(page):
    page.wait_for_selector(READY)
    return readouts(page)["main", "cost", 0]


def test_values_and_solution_are_read_and_set_without_recompiling():
    live = explorer()
    first, compiled = live.solution, machine.ddp_library.cache_info().misses
    live.values = {beta: 0.6, u: 0.2}
    assert live.values["gamma"] == 0.25 and live.solution[u].max() == 0.2
    live.active = []
    assert live.solution[u].max() == 0 and machine.ddp_library.cache_info().misses == compiled
    live.solution = first
    assert live.solution.cost == first.cost
    with pytest.raises(ValueError, match="beta"):
        live.values = {beta: -1}
    assert live.values[beta] == 0.5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sliders": {"delta": (0, 1)}}, "delta"),
        ({"sliders": {beta: (1, 0)}}, "reversed"),
        ({"sliders": {beta: (-1, 1)}}, "low end of beta"),
        ({"presets": {"x": {"delta": 1}}}, "delta"),
        ({"presets": {"x": {u: 1}}}, "off"),
        ({"panels": {"x": sp.Symbol("delta")}}, "delta"),
        ({"name": "a b"}, "name"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        explorer(**options)


def test_a_model_without_controls(visit):
    shown = readouts(visit(eb.explore(sir, values, start, 100)))
    peak = eb.simulate(sir, values, start, 100, 200)[I].max()
    assert list(shown.values()) == pytest.approx([0.99 * 2, peak], rel=1e-5)


def test_keyboard_presets_switches_and_reset(visit):
    live = explorer()
    page, first = visit(live), live.solution.cost
    page.locator("input[type=range]").first.press("End")
    live.values = {beta: 1}
    assert cost(page) == pytest.approx(live.solution.cost)
    page.get_by_role("button", name="Fast").press("Enter")
    live.values = {beta: 0.9}
    assert cost(page) == pytest.approx(live.solution.cost)
    page.get_by_role("checkbox").uncheck()
    assert cost(page) == readouts(page)["base", "cost", 0]
    page.get_by_role("button", name="Reset").click()
    assert cost(page) == pytest.approx(first)


def test_the_download_holds_both_runs(visit):
    live = explorer()
    page = visit(live)
    with page.expect_download() as download:
        page.get_by_role("button", name="Download CSV").click()
    rows = list(csv.DictReader(download.value.path().read_text().splitlines()))
    for column, curve in {
        "t": live.solution.t,
        "I": live.solution[I],
        "u (no control)": np.zeros(201),
    }.items():
        assert [float(row[column]) for row in rows] == pytest.approx(curve, abs=1e-8)


def test_a_link_restores_the_settings(visit):
    page = visit(explorer())
    enter(page, "beta", "1.2345")
    page.get_by_role("checkbox").uncheck()
    page.wait_for_url("**model.u=off**")
    expected = cost(page)
    page.reload()
    assert cost(page) == expected and not page.get_by_role("checkbox").is_checked()


def test_a_link_of_version_1_opens(visit):
    live = explorer()
    page = visit(live, query=VERSION_1)
    live.values = {beta: 0.6, c: 0.02, "u_max": 0.4, "horizon": 80, I: 0.02}
    assert cost(page) == pytest.approx(live.solution.cost) and not page.text_content(".eb-notice")


@pytest.mark.parametrize(
    "query",
    [
        "?epibook=1&model.c=0.5&model.beta=<img src=x onerror=alert(1)>",
        "?epibook=1&model.<b>x</b>=1",
        "?epibook=2&model.beta=1",
        "?model.beta=1",
        "?epibook=1&mod",
        "?epibook=1&model.beta=",
        "?epibook=1&model.beta=-1",
        "?epibook=1&model.beta=1e999",
        "?epibook=1&model.beta=%E0%A4",
        "?epibook=1&model.horizon=0",
        "?epibook=1&model.__proto__=1",
    ],
)
def test_a_damaged_link_falls_back_with_a_notice(visit, query):
    live = explorer()
    page = visit(live, query=query)
    assert cost(page) == pytest.approx(live.solution.cost)
    assert "could not be read" in page.text_content(".eb-notice")
    assert page.locator(".eb-notice *").count() == 0


def test_a_wrong_entry_changes_nothing(visit):
    page = visit(explorer())
    before = cost(page)
    enter(page, "beta", "-3")
    assert (
        "beta needs a non-negative number" in page.text_content(".eb-notice")
        and cost(page) == before
    )


def test_a_failure_shows_no_curve_and_the_next_move_recovers(visit):
    growth = eb.Model({R: beta * R**2})
    limited = eb.ControlProblem(distancing.model, {u: (0, 0.5)}, u**2, path_constraints=[I <= c])
    for live, name, bad, message in [
        (eb.explore(growth, {beta: 0.1}, {R: 1}, 5), "beta", "9", "blows up"),
        (eb.explore(limited, settings, start, 100), "c", "0.001", "constraints"),
    ]:
        page = visit(live)
        enter(page, name, bad)
        assert message in page.text_content(".eb-status")
        assert page.locator(".eb-line:not([stroke-dasharray])").count() == 0
        enter(page, name, "0.1")
        assert not page.text_content(".eb-status") and page.locator(".eb-line").count() > 0


def test_stale_moves_are_dropped(visit):
    live = explorer()
    page = visit(live)
    page.evaluate(
        """() => {
          const post = Worker.prototype.postMessage, slider = document.querySelector("input[type=range]");
          window.sent = 0;
          Worker.prototype.postMessage = function (x) { window.sent++; post.call(this, x); };
          for (let k = 150; k <= 200; k++) { slider.value = k; slider.dispatchEvent(new Event("input")); }
        }"""
    )
    live.values = {beta: 1}
    assert cost(page) == pytest.approx(live.solution.cost) and page.evaluate("sent") == 2


def test_two_explorers_on_a_page_keep_their_own_settings(visit):
    page = visit(explorer(name="a"), explorer(name="b"), query="?epibook=1&b.beta=0.7")
    boxes = page.locator('[data-name="beta"] input[type=text]')
    assert [box.input_value() for box in boxes.all()] == ["0.5", "0.7"]


def test_a_figure_stands_in_without_scripts_and_in_print(visit):
    printed = visit(explorer())
    assert not printed.locator("img").first.is_visible()
    printed.emulate_media(media="print")
    for page in (printed, visit(explorer(), java_script_enabled=False)):
        assert page.locator("img").first.is_visible()
        assert not page.locator("input[type=range]").first.is_visible()


def test_starting_states_have_sliders_by_default():
    assert {"S", "I", "beta", "u_max", "horizon"} <= set(
        repr(explorer(sliders=None)).replace(",", "").split()
    )
    assert explorer().values[S] == 0.99
