"""Every control of the theme, used as a reader would use it."""

import json
import re
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect
from support import pages
from support.marks import some
from website import theme

WIDTHS = some([390, 1024, 1400], [390, 1400])


@pytest.fixture(scope="module")
def served(site):
    """The site as a server gives it. The other tests read it from a folder."""
    handler = partial(SimpleHTTPRequestHandler, directory=site)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.fixture
def page(served, new_page, width):
    return pages.visit(
        new_page(viewport={"width": width, "height": 800}), served, "chapters/compartments"
    )


@pytest.mark.parametrize("width", WIDTHS)
def test_the_two_menus(page, width):
    sections, chapter = (
        page.locator("#pst-page-toc-nav"),
        page.locator(".bd-docs-nav a", has_text="Limits"),
    )
    if width < 1200:
        expect(sections).not_to_be_in_viewport()
        page.locator(".secondary-toggle").click()
    sections.get_by_role("link", name="Try it").click()
    expect(page.locator("#try-it > h2")).to_be_in_viewport()
    expect(page.locator("dialog[open]")).to_have_count(0)
    if width >= 992:
        page.locator(".primary-toggle").click()
    expect(chapter).not_to_be_in_viewport()
    page.locator(".primary-toggle").press("Enter")
    chapter.click()
    page.wait_for_url("**/limits.html")


@pytest.mark.parametrize("width", WIDTHS)
def test_one_header_one_search_and_one_mark(page, site, width):
    assert page.locator(".primary-toggle").count() == 1 and page.locator("header").count() == 0
    shown = """(all) => all.filter(
      (x) => x.checkVisibility({ visibilityProperty: true }) && x.getBoundingClientRect().left >= 0).length"""
    for selector in (".search-button__button", ".eb-brand"):
        assert page.locator(selector).evaluate_all(shown) == 1
    assert (site / "chapters" / page.get_attribute("link[rel=icon]", "href")).exists()
    page.locator(".search-button-field" if width >= 992 else ".search-button").click()
    page.keyboard.type("costate")
    page.keyboard.press("Enter")
    page.locator("ul.search a").first.click()
    page.wait_for_url("**/pontryagin.html**")
    page.locator(
        ".bd-sidebar-primary .eb-brand" if width >= 992 else ".bd-header-article .eb-brand"
    ).click()
    page.wait_for_url("**/intro.html")


@pytest.mark.parametrize("width", [390, 1400])
def test_margins_and_the_rank_of_headings(page, width):
    text = page.locator("article p").first.bounding_box()
    assert text["x"] >= 15 and text["x"] + text["width"] <= width - 15
    size = "(x) => parseFloat(getComputedStyle(x).fontSize)"
    sizes = [page.locator(f"article {x}").first.evaluate(size) for x in ("h1", "h2", "h3", "p")]
    assert all(larger > 1.1 * smaller for larger, smaller in zip(sizes, sizes[1:], strict=False))


@pytest.mark.parametrize("width", [390, 1400])
def test_a_link_to_a_heading_lands_below_the_header(page):
    heading = page.locator("article h2").nth(1)
    heading.hover()
    heading.locator("a.headerlink").click()
    page.wait_for_function(
        """(h) => {
          const header = document.querySelector(".bd-header-article").getBoundingClientRect();
          const gap = h.getBoundingClientRect().top - header.bottom;
          return gap > -1 && gap < 40;
        }""",
        arg=heading.element_handle(),
    )


@pytest.mark.parametrize("width", [390, 1400])
def test_colours_downloads_folds_and_neighbours(page, width):
    page.locator(".theme-switch-button").click()
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")
    page.get_by_label("Download this page").click()
    with page.expect_download() as download:
        page.locator(".btn-download-source-button").click()
    assert "pip install" in "".join(
        json.loads(download.value.path().read_text("utf-8"))["cells"][0]["source"]
    )
    page.evaluate("window.print = () => { window.printed = true; }; null")
    page.get_by_label("Download this page").click()
    page.locator(".btn-download-pdf-button").click()
    page.wait_for_function("window.printed")
    for fold in (page.locator("details.hide").first, page.locator("details.solution").first):
        fold.locator("> summary").click()
        expect(fold).to_have_js_property("open", True)
    page.locator("a.right-next").click()
    page.wait_for_url("**/outbreaks.html")
    page.locator("a.left-prev").click()
    page.wait_for_url("**/compartments.html")


@pytest.mark.parametrize("width", [1400])
def test_the_keyboard_the_full_screen_and_copying(page):
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    page.wait_for_url("**#main-content")
    page.keyboard.press("ControlOrMeta+k")
    expect(page.locator("#pst-search-dialog input")).to_be_focused()
    page.keyboard.press("Escape")
    page.locator(".btn-fullscreen-button").click()
    page.wait_for_function("document.fullscreenElement")
    code = page.locator("div.highlight:visible").first
    code.hover()
    code.locator(".copybtn").click()
    page.keyboard.press("ControlOrMeta+k")
    page.keyboard.press("ControlOrMeta+v")
    expect(page.locator("#pst-search-dialog input")).to_have_value(re.compile("import epibook"))


# Adds the theme's whole style sheet after ours. Answers with the number of rules in each, and with
# the styles that change, in one element of each kind.
WITH_ALL_STYLES = """async () => {
  const kinds = new Map([...document.body.querySelectorAll(":not(mjx-container *, svg *)")].map(
    (x) => [`${x.parentNode.classList} > ${x.tagName} ${x.classList}`, x]));
  function styles() {
    for (const x of document.getAnimations()) x.finish();
    return [...kinds].flatMap(([kind, x]) =>
      [...x.computedStyleMap()].map(([name, value]) => `${kind}, ${name}: ${value}`));
  }
  const before = new Set(styles());
  const ours = document.querySelector("link[href*='pydata-sphinx-theme.css']"), whole = ours.cloneNode();
  whole.href = ours.href.replace(/[?].*/, "?whole");
  await new Promise((done) => ours.after(Object.assign(whole, { onload: done })));
  return [ours.sheet.cssRules.length, whole.sheet.cssRules.length, styles().filter((x) => !before.has(x))];
}"""


@pytest.mark.parametrize("width", some([390, 1400], [1400]))
def test_the_styles_that_were_left_out_change_nothing(page, width):
    pages.whole(page).locator(".theme-switch-button").hover()
    expect(page.locator(".tooltip.show")).to_be_visible()
    page.route("**/*.css?whole", lambda route: route.fulfill(path=theme.SOURCE / theme.STYLES))
    ours, whole, changed = page.evaluate(WITH_ALL_STYLES)
    assert ours < whole / 2 and changed == []
