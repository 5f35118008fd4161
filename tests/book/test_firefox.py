"""Reading, searching and the sliders in Firefox, from a folder."""

import os
import shutil

import pdf
import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.ui import WebDriverWait
from support import chapters, pages

pytestmark = pytest.mark.thorough


class Reader:
    def __init__(self, driver, site):
        self.driver, self.site = driver, site

    def find(self, selector):
        return WebDriverWait(self.driver, 120, 0.05).until(
            lambda driver: driver.find_element(By.CSS_SELECTOR, selector)
        )

    def ask(self, expression):
        return self.driver.execute_script(f"return {expression}")

    def visit(self, name, rest=""):
        self.driver.get(f"{self.site.as_uri()}/{name}.html{rest}")
        self.find("html[data-typeset]")

    def readouts(self):
        self.find(pages.READY)
        cells = self.ask(
            "[...document.querySelectorAll('[data-readout]')].map((x) => ({...x.dataset}))"
        )
        return {
            (x["run"], x["readout"], int(x["index"])): float(x["value"] or "nan") for x in cells
        }


@pytest.fixture(scope="module")
def firefox(site):
    program, driver = (
        shutil.which("firefox-esr") or shutil.which("firefox"),
        shutil.which("geckodriver"),
    )
    if not (program and driver):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Install Firefox and geckodriver.")
    options = webdriver.FirefoxOptions()
    options.binary_location = program
    options.add_argument("--headless")
    options.set_preference("network.dns.disabled", True)  # so that it asks no server for anything
    with webdriver.Firefox(options, webdriver.FirefoxService(driver)) as running:
        running.set_window_size(1400, 900)
        yield Reader(running, site)


@pytest.mark.parametrize("name", pdf.pages())
def test_a_page_is_typeset_and_fits(name, firefox):
    firefox.visit(name)
    firefox.ask(pdf.WHOLE)
    assert (
        firefox.ask(
            "document.querySelectorAll('mjx-merror, .math:not(:has(mjx-container))').length"
        )
        == 0
    )
    assert firefox.ask("document.documentElement.scrollWidth <= innerWidth")
    assert firefox.ask("[...document.querySelectorAll('article img')].every((x) => x.naturalWidth)")


def test_what_a_jump_puts_in_the_middle_of_the_window_stays_there(firefox):
    firefox.visit("chapters/kenya")
    assert firefox.ask(pages.JUMPS) == pytest.approx([0] * 4, abs=3)


def test_a_search_leads_to_the_section_that_teaches(firefox):
    firefox.visit("chapters/intro")
    firefox.find(".search-button-field").click()
    firefox.find("#pst-search-dialog input").send_keys("adjoint", Keys.ENTER)
    assert firefox.find("ul.search li mark").text.lower().startswith("adjoint")
    firefox.find("ul.search a").click()
    firefox.find("html[data-typeset] #variations-of-the-control")
    top = firefox.find("#variations-of-the-control strong mark").rect["y"] - firefox.ask("scrollY")
    assert 0 < top < firefox.ask("innerHeight")


@pytest.mark.parametrize("name", [*chapters.METHODS, *chapters.PAPERS])
def test_the_sliders_agree_with_chromium_and_survive_a_reload(name, firefox, site, new_page):
    firefox.visit(f"chapters/{name}", f"#explorer-{name}")
    before = firefox.readouts()
    firefox.find(".eb-keep").click()
    firefox.find(".eb-slider input[type=range]").send_keys(Keys.END, Keys.ARROW_LEFT)
    firefox.find(".eb-versus:not(:empty)")
    firefox.driver.find_elements(By.CSS_SELECTOR, "[data-preset]")[-1].click()
    after = firefox.readouts()
    assert after != pytest.approx(before, nan_ok=True)
    firefox.find(".eb-full").click()
    WebDriverWait(firefox.driver, 120, 0.05).until(lambda driver: "view=full" in driver.current_url)
    firefox.driver.refresh()
    firefox.find("dialog[open] .eb-live")
    assert firefox.readouts() == pytest.approx(after, nan_ok=True)
    other = new_page()
    other.goto(firefox.driver.current_url)
    other.wait_for_selector(pages.READY)
    assert pages.readouts(other) == pytest.approx(after, rel=1e-4, abs=1e-9, nan_ok=True)
