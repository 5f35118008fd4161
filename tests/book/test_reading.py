"""A reader's way through the site: search, a phone, paper, the keyboard and the Back button."""

import io
import json
import re

import pdf
import pytest
from playwright.sync_api import expect
from pypdf import PdfReader
from support import chapters, pages
from support.marks import some

PHONE = {"viewport": {"width": 390, "height": 800}, "is_mobile": True, "has_touch": True}


def search(page, site, words):
    page.goto((site / "search.html").as_uri())
    page.locator(".bd-search-container input").fill(words)
    page.keyboard.press("Enter")
    expect(page.locator("#search-results > p")).to_contain_text(words)
    return page.locator("ul.search > li")


@pytest.mark.parametrize(
    ("words", "first"),
    [
        ("adjoint", "pontryagin.html#variations-of-the-control"),
        ("costates", "pontryagin.html#(variations-of-the-control|costates-are-shadow-prices)"),
        ("what is R0", "thresholds.html#by-counting"),
        ("optimization", ".*"),
        ("co-state", "pontryagin.html#variations-of-the-control"),
        ("contact matrices", "groups.html#the-contact-matrix"),
        ("vraisemblance profilée", "fitting.html#the-profile-likelihood"),
        ("zebra Lyapunov", "thresholds.html#lyapunov-functions"),
        ("Lyapunov", "thresholds.html#lyapunov-functions"),
        ("routh-hurwitz", "thresholds.html#the-routhhurwitz-conditions"),
        ("bang-bang", "constraints.html#bang-bang-control"),
        ("PRCC", "sensitivity.html#global-sensitivity"),
        ("read_cases", "(api.html#epibook.read_cases|data.html#.*)"),
    ],
)
def test_a_search_from_a_folder_puts_first_the_section_that_teaches(words, first, site, new_page):
    page = new_page()
    results = search(page, site, words)
    links = results.locator("> a").evaluate_all("all => all.map((x) => x.pathname + x.hash)")
    assert re.search(f"{first}$", links[0]) and all("#" in x for x in links)
    assert results.first.locator("mark").count() or words.startswith("vrais")
    page.evaluate(
        "new Promise((done) => setInterval(() => window.MathJax?.startup?.promise?.then(done), 20))"
    )
    assert not re.search(r"\\[a-z(]|\$|>>>|import ", page.inner_text("ul.search"))


def test_a_result_opens_at_the_word_and_a_miss_says_so(site, new_page):
    page = new_page()
    assert search(page, site, "<b>zebra</b> ((").count() == 0
    expect(page.locator("#search-results")).to_contain_text("No section has “<b>zebra")
    search(page, site, "adjoint").first.locator("> a").click()
    page.wait_for_selector("html[data-typeset]", state="attached")
    expect(page.locator("#variations-of-the-control strong mark").first).to_be_in_viewport()


# Whatever hides some of its content sideways, and does not say so.
UNMARKED = """[...document.querySelectorAll("article *:not(mjx-container *, input, svg *, mjx-container)")].filter(
  (x) => x.clientWidth > 1 && x.scrollWidth > x.clientWidth + 2 && getComputedStyle(x).overflowX !== "visible"
    && !(x.matches("pre") ? getComputedStyle(x).borderRightStyle === "dotted"
      : getComputedStyle(x, "::before").content.includes("Scroll")))
  .map((x) => x.outerHTML.slice(0, 100))"""


@pytest.mark.parametrize("name", some(pdf.pages(), ["chapters/benin", "chapters/side_by_side"]))
def test_on_a_phone_what_scrolls_says_so(name, site, new_page):
    page = pages.whole(pages.visit(new_page(**PHONE), site, name))
    assert page.evaluate(UNMARKED) == []
    assert page.locator("div.math.eb-scrolls").all_text_contents() == []
    cut = page.locator(".eb-card[id^=erratum] .eb-value.eb-scrolls").all_text_contents()
    assert cut == [], "an erratum's printed and derived forms are whole"


def test_back_and_reload_keep_the_place(site, new_page):
    page = pages.visit(new_page(), site, "chapters/pontryagin", "#a-control-problem")
    page.locator("details.solution > summary").first.click()
    link = page.locator("#summary a", has_text="Benin")
    link.scroll_into_view_if_needed()
    top = link.bounding_box()["y"]
    link.click()
    page.wait_for_url("**/benin.html")
    for move in (page.go_back, page.reload):
        move()
        page.wait_for_selector("html[data-typeset]", state="attached")
        assert link.bounding_box()["y"] == pytest.approx(top, abs=30)
        expect(page.locator("details.solution").first).to_have_js_property("open", True)


def printed(page):
    return PdfReader(io.BytesIO(page.pdf(format="A4")))


def test_a_page_printed_from_dark_mode(site, new_page):
    page = pages.visit(new_page(color_scheme="dark"), site, "chapters/south_africa")
    page.evaluate(
        """addEventListener("beforeprint", () => { window.inks = [...document.querySelectorAll(
             "article :is(p, td, h2, .highlight .mi)")].map((x) => getComputedStyle(x).color); })"""
    )
    words = " ".join(x.extract_text() for x in printed(page).pages)
    assert "Show the code" not in words and "Intended" in words
    assert max(sum(map(int, re.findall(r"\d+", x)[:3])) for x in page.evaluate("inks")) < 3 * 128
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")
    expect(page.locator("#slips")).to_have_js_property("open", False)


def test_the_table_of_papers_is_printed_whole(site, new_page):
    page = pages.visit(
        new_page(viewport={"width": pdf.WIDTH, "height": 900}), site, "chapters/side_by_side"
    )
    assert "Vaccine supply" in re.sub(r"\s+", " ", printed(page).pages[0].extract_text())
    page.emulate_media(media="print")
    last = page.locator(".eb-wide th[scope=col]").last.bounding_box()
    assert last["x"] + last["width"] <= pdf.WIDTH


def test_the_keyboard_passes_over_formulas_and_downloads_from_a_folder(site, new_page):
    page = pages.visit(new_page(), site, "chapters/pontryagin")
    page.locator("article a[href]").first.focus()
    for _ in range(25):
        page.keyboard.press("Tab")
        assert page.evaluate("document.activeElement.tagName") != "MJX-CONTAINER"
    page.locator(".btn-fullscreen-button").focus()
    page.keyboard.press("Shift+Tab")
    button = page.get_by_label("Download this page")
    expect(button).to_be_focused()
    assert button.evaluate("(x) => parseFloat(getComputedStyle(x).outlineWidth)") >= 2
    button.click()
    with page.expect_download() as download:
        page.locator(".btn-download-source-button").click()
    assert download.value.suggested_filename == "pontryagin.ipynb"
    assert json.loads(download.value.path().read_text("utf-8"))["nbformat"] == 4


def test_the_menu_has_the_introductions_numbers_and_the_errata_their_papers(site, new_page):
    page = pages.visit(new_page(), site, "chapters/errata")
    intro = (chapters.ROOT / "chapters" / "intro.md").read_text("utf-8")
    numbered = re.findall(r"^(\d+)\. \[(.*?)\]", intro, re.MULTILINE)
    menu = [x.replace("’", "'").strip() for x in page.locator(".bd-docs-nav a").all_inner_texts()]
    assert len(numbered) == len(chapters.METHODS) and {f"{n}. {x}" for n, x in numbered} <= set(
        menu
    )
    for name in chapters.PAPERS:
        assert page.locator(f"section#{name} > h2 + p").inner_text()
    assert "Modeling the effects" in page.inner_text("section#benin")
    assert page.locator(".eb-errata tbody tr").count() == page.locator(".eb-errata a[id]").count()


def test_a_search_finds_each_term_of_the_glossary_where_it_is_taught(site, new_page):
    page = pages.visit(new_page(), site, "chapters/glossary")
    terms = page.locator("article strong > a").evaluate_all("x => x.map((a) => [a.text, a.href])")
    search(page, site, "zebra")
    first = """(terms) => terms.map(([term]) => {
      document.querySelector("ul.search").replaceChildren();
      search(term);
      return [term, document.querySelector("ul.search a").href.replace(/\\?.*#/, "#")];
    })"""
    assert len(terms) > 100 and [x for x in page.evaluate(first, terms) if x not in terms] == []


def test_a_search_gives_away_no_solution(site):
    words = "Vaccinating all the quiet"
    assert words in (site / "chapters/groups.html").read_text("utf-8")
    assert words not in (site / "_static/sections.js").read_text("utf-8")


UNSET = "article .math:not(:has(mjx-container))"
UNSET_IN_SIGHT = f"""() => ![...document.querySelectorAll("{UNSET}")].some(
  (x) => x.checkVisibility({{ contentVisibilityAuto: true }})
  && x.getBoundingClientRect().bottom > 0 && x.getBoundingClientRect().top < innerHeight)"""


def test_formulas_are_set_as_they_come_near_and_for_print(site, new_page):
    page = pages.visit(new_page(**PHONE), site, "chapters/thresholds", "#the-centre-manifold")
    assert page.evaluate(UNSET_IN_SIGHT)
    assert page.locator(UNSET).count() > 0.8 * page.locator("article .math").count()
    assert 0 <= page.locator("#the-centre-manifold").bounding_box()["y"] < 150
    page.locator("details.solution > summary").last.click()
    page.wait_for_function(UNSET_IN_SIGHT)
    assert len(printed(page).pages) > 10
    assert page.locator(UNSET).count() == 0
    assert page.evaluate(
        "[...document.querySelectorAll('article img')].every((x) => x.naturalWidth)"
    )


@pytest.mark.parametrize("name", some(["compartments", "kenya"], ["kenya"]))
@pytest.mark.parametrize("width", some([390, 1400], [390]))
def test_what_a_jump_puts_in_the_middle_of_the_window_stays_there(name, width, site, new_page):
    page = pages.visit(new_page(viewport={"width": width, "height": 800}), site, f"chapters/{name}")
    assert page.evaluate(pages.JUMPS) == pytest.approx([0] * 4, abs=3)


# Scrolls up through what was never shown, and answers with how far the text moved at each step.
UPWARDS = """async () => {
  const moves = [];
  for (let step = 0; step < 50; step++) {
    const block = [...document.querySelectorAll("article section > *:not(section)")].find(
      (x) => x.checkVisibility({ contentVisibilityAuto: true }) && x.getBoundingClientRect().top > 0);
    const { top } = block.getBoundingClientRect();
    scrollBy(0, -300);
    for (let frame = 0; frame < 4 || document.querySelector("[data-state=busy]"); frame++) {
      await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
      await typeset([]);
    }
    moves.push(block.getBoundingClientRect().top - top);
  }
  return moves;
}"""


def test_the_text_follows_a_scroll_upwards(site, new_page):
    page = pages.visit(new_page(**PHONE), site, "chapters/kenya", "#exercises")
    assert page.evaluate(UPWARDS) == pytest.approx([300] * 50, abs=30)


def test_an_explorer_starts_as_it_comes_near_and_moves_no_place_after_it(site, new_page):
    page = pages.visit(new_page(**PHONE), site, "chapters/fitting")
    assert page.locator(".eb-live").count() == 0
    assert "A still picture" in " ".join(x.extract_text() for x in printed(page).pages)
    page = pages.visit(new_page(**PHONE), site, "chapters/fitting", "#try-it")
    assert page.locator(pages.READY).count() == 1
    after = page.locator("#try-it + section").get_attribute("id")
    page = pages.visit(new_page(**PHONE), site, "chapters/fitting", f"#{after}")
    assert 0 <= page.locator(f"#{after}").bounding_box()["y"] < 150


def test_the_theme_measures_no_block_that_is_out_of_sight(site, new_page):
    page = pages.visit(new_page(**PHONE), site, "chapters/fitting")
    assert page.locator("#exercises pre").count() > 0
    assert page.locator("#exercises pre[tabindex]").count() == 0


def test_a_page_holds_no_figure_and_nothing_that_it_never_reads(site):
    text = (site / "chapters/senegal.html").read_text("utf-8")
    assert not re.search("base64|widget-state|searchindex", text) and text.count("<style") <= 2


def test_on_a_phone_the_errata_index_has_one_column(site, new_page):
    row = (
        pages.visit(new_page(**PHONE), site, "chapters/errata").locator(".eb-errata tbody tr").first
    )
    title, consequence = (x.bounding_box() for x in row.locator("th, td").all())
    assert consequence["x"] == title["x"] and consequence["y"] > title["y"]
