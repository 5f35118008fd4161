"""Each chapter's sliders against Python, on the built site."""

import io
import re
import shutil

import numpy as np
import pytest
from matplotlib.image import imread
from support import chapters, demonstrations, pages
from support.agreement import agrees
from support.marks import some

import epibook as eb

NAMES = (*chapters.PAPERS, *chapters.METHODS)
# As a slide show does, the page around the frame listens for keys.
TURNS = "<script>let turned = 0; onkeydown = () => turned++;</script>"


def overflows_anyway(live):
    """The one excuse for no optimum: SciPy agrees that the strongest control breaks a limit."""
    problem, best = live._scene.problem, live.solution
    values = best.values | {u: upper for u, (_, upper) in best.bounds.items()}
    values = {p: values[p] for p in problem.model.parameters}
    run = eb.simulate(
        problem.model, values, {x: best[x][0] for x in problem.model.states}, best.t[-1]
    )
    gaps = [(c.lts - c.gts).subs(best.values) for c in problem.path_constraints]
    return best.status == "infeasible" and any(run[gap].max() > 0 for gap in gaps)


@pytest.mark.parametrize("name", some(NAMES, ["benin", "thresholds", "dynamic_programming"]))
def test_on_the_site(name, site, new_page):
    live, page = chapters.explorer(name), pages.at_the_sliders(new_page(), site, name)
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
    for positions in settings:
        page.evaluate(pages.MOVE, [[i, int(x)] for i, x in enumerate(positions)])
        assert agrees(page, live) or overflows_anyway(live), live.values


@pytest.mark.parametrize("name", ["intro", *NAMES])
@pytest.mark.parametrize("zoom", some([1, 1.5], [1]))
def test_a_link_shows_the_whole_explorer_and_its_demonstration_works(name, zoom, site, new_page):
    width, height = int(1280 / zoom), int(720 / zoom)
    page = new_page(viewport={"width": width, "height": height})
    anchor = re.search(r'id="(explorer-\w+)"', (site / f"chapters/{name}.html").read_text("utf-8"))
    pages.visit(page, site, f"chapters/{name}", f"#{anchor[1]}")
    assert pages.out_of_sight(page, pages.WHOLE) == []
    assert all(x.bounding_box()["height"] > 110 for x in page.locator(".eb-plot").all())
    demonstrations.prepare(page)
    assert pages.out_of_sight(page, pages.WHOLE) == []
    assert page.locator(".eb-live").bounding_box()["width"] > 0.95 * width
    if name in demonstrations.advice() and width == 1280:
        demonstrations.perform(name, page, "site")


@pytest.mark.parametrize("name", some(["intro", "benin", "senegal"], ["intro"]))
def test_on_a_phone_the_charts_stay_in_sight(name, site, new_page):
    page = new_page(viewport={"width": 375, "height": 667}, is_mobile=True, has_touch=True)
    pages.visit(page, site, f"chapters/{name}", f"#explorer-{name}")
    for row in page.locator(".eb-slider").all():
        slider, box = row.locator("input").all()
        slider.evaluate("(x) => x.scrollIntoView({ block: 'end' })")
        before = box.input_value()
        slider.tap(position={"x": 0.37 * slider.bounding_box()["width"], "y": 12})
        page.wait_for_selector(pages.READY)
        assert box.input_value() != before and pages.out_of_sight(page, ".eb-plot") == []


@pytest.mark.parametrize(("width", "height"), [(1280, 720), (390, 844)])
def test_the_first_screen_has_a_question_and_its_answer(width, height, site, new_page):
    page = new_page(viewport={"width": width, "height": height})
    page.goto((site / "index.html").as_uri())
    page.wait_for_selector(pages.READY)
    assert "?" in page.locator("article p").first.inner_text()
    assert pages.out_of_sight(page, ".eb-plot, [data-name=c]") == []
    wave = pages.heights(page, 0).max()
    pages.enter(page, "c", "0.05")
    assert pages.heights(page, 0).max() < wave / 2


def test_an_explorer_in_a_slide(site, new_page, tmp_path):
    advice = (chapters.ROOT / "chapters" / "instructors.md").read_text("utf-8")
    snippet = advice.split("```html")[1].split("```")[0]
    shutil.copytree(site, tmp_path / "html")
    (tmp_path / "slide.html").write_text(f"<h1>A slide</h1>{snippet}{TURNS}")
    page = new_page(viewport={"width": 1280, "height": 720})
    page.goto((tmp_path / "slide.html").as_uri())
    assert page.evaluate("document.querySelector('iframe').getBoundingClientRect().bottom") < 720
    frame = page.frames[1]
    frame.wait_for_selector(pages.READY)
    assert frame.locator("dialog[open] .eb-live").is_visible()
    assert frame.locator("[data-name=eta_max] input[type=text]").input_value() == "0.01"
    assert pages.out_of_sight(frame, pages.WHOLE) == []
    frame.wait_for_selector("html[data-typeset]", state="attached")
    uses = [
        lambda: None,
        lambda: frame.locator("[data-preset]").last.click(),
        lambda: frame.locator("input[type=range]").first.click(),
    ]
    for turned, use in enumerate(uses, 1):
        use()
        page.wait_for_function("document.activeElement === document.body")
        page.keyboard.press("ArrowRight")
        assert page.evaluate("turned") == turned


def test_on_a_phone_a_number_and_an_error_are_seen_whole(site, new_page):
    page = new_page(viewport={"width": 390, "height": 667}, is_mobile=True, has_touch=True)
    pages.visit(page, site, "chapters/kenya", "#explorer-kenya")
    page.get_by_role("button", name="As printed").tap()
    box = page.locator("[data-name=N] input[type=text]")
    assert box.input_value() == "44000000" and box.evaluate("(x) => x.scrollWidth <= x.clientWidth")
    for name, entry, message in [("lambda1", "-1", ".eb-notice"), ("lambda1", "1e9", ".eb-status")]:
        pages.enter(page, name, entry)
        assert page.inner_text(message) and pages.out_of_sight(page, message) == []


def test_the_kept_run_stands_out_in_dark_mode(site, new_page):
    page = pages.visit(new_page(color_scheme="dark"), site, "chapters/intro")
    pages.press(page, "Keep this run")
    pages.enter(page, "c", "0.05")
    page.add_style_tag(
        content=".eb-plot svg :is(text, path:not([data-run=kept])) { display: none }"
    )
    picture = imread(io.BytesIO(page.locator(".eb-plot").first.screenshot()))[:, :, :3]
    light = np.where(picture < 0.04, picture / 12.92, ((picture + 0.055) / 1.055) ** 2.4) @ [
        0.2126,
        0.7152,
        0.0722,
    ]
    assert (light.max() + 0.05) / (light.min() + 0.05) > 3


def test_the_charts_never_cover_the_numbers(site, new_page):
    page = new_page(viewport={"width": 1280, "height": 800})
    pages.visit(page, site, "chapters/kenya", "#explorer-kenya")
    page.evaluate("scrollBy({ top: 300, behavior: 'instant' })")
    for cell in page.locator("[data-readout]:visible").all():
        cell.click(trial=True, timeout=20_000)  # which fails if another element is over it


@pytest.mark.parametrize(
    ("name", "slider", "entry", "words"),
    [("kenya", "N", "100", "population is smaller"), ("groups", "theta", "5", "between 0 and 1")],
)
def test_an_impossible_setting_is_refused(name, slider, entry, words, site, new_page):
    page = pages.at_the_sliders(new_page(), site, name)
    pages.enter(page, slider, entry)
    assert (
        words in page.inner_text(".eb-status") and np.isnan([*pages.readouts(page).values()]).all()
    )


def test_the_groups_sliders_say_what_they_show(site, new_page):
    page = pages.at_the_sliders(new_page(), site, "groups")
    assert page.get_by_label("Vaccinate the young").is_checked()
    assert "Peak prevalence (%)" in page.inner_text(".eb-readouts")
    pages.enter(page, "Omega", "0.01")
    assert pages.heights(page, 0).max() <= 1
