"""The built site, and what a person does and sees at an explorer."""

import os
import shutil
import subprocess
import sysconfig

import numpy as np
import pdf
from filelock import FileLock

from .chapters import ROOT

ENVIRONMENT = os.environ | {
    "PATH": f"{sysconfig.get_path('scripts')}{os.pathsep}{os.environ['PATH']}",
    "PYTHONPATH": str(
        ROOT / "tools"
    ),  # for the site's extension, in a book that is built elsewhere
}
WHOLE = (
    ".eb-slider, .eb-plot, [data-readout], .eb-row :is(button, label), .eb-messages p:not(:empty)"
)
READY = ".epibook-explorer:is([data-state=ready], [data-state=failed])"

# Moves sliders, given as [index, position], and answers with the milliseconds until the new
# picture has been painted.
MOVE = """async (moves) => {
  const root = document.querySelector(".epibook-explorer"), began = performance.now();
  for (const [index, position] of moves) {
    const slider = root.querySelectorAll("input[type=range]")[index];
    slider.value = position;
    slider.dispatchEvent(new Event("input", { bubbles: true }));
  }
  await new Promise((done) => new MutationObserver((_, observer) => {
    if (root.dataset.state !== "busy") { observer.disconnect(); done(); }
  }).observe(root, { attributes: true }));
  await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  return performance.now() - began;
}"""

# Puts four headings in the middle of the window in turn, as Find would. Answers with how far each
# had moved once all that is near it was set.
JUMPS = """(async () => {
  const headings = [...document.querySelectorAll("article h2")], moves = [];
  for (const heading of [1, 6, 4, 2].map((i) => headings[i])) {
    heading.scrollIntoView({ block: "center", behavior: "instant" });
    const { top } = heading.getBoundingClientRect();
    for (let frame = 0; frame < 12; frame++) {
      await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
      await typeset([]);
    }
    moves.push(heading.getBoundingClientRect().top - top);
  }
  return moves;
})()"""


def jupyter_book(*arguments, **variables):
    """Run this environment's jupyter-book, and return the finished process."""
    program = shutil.which("jupyter-book", path=ENVIRONMENT["PATH"])
    return subprocess.run(
        [program, *arguments], env=ENVIRONMENT | {"PYTHONUTF8": "1"} | variables,
        capture_output=True, encoding="utf-8",
    )  # fmt: skip


def built_site():
    """Return the site's folder, building it if any source is newer."""
    site = ROOT / "_build" / "html"
    sources = [ROOT / "_config.yml", ROOT / "_toc.yml", *(ROOT / "chapters").glob("*.*")]
    sources += [
        p
        for kind in ("py", "js", "css", "html", "svg")
        for folder in ("epibook", "tools/website")
        for p in (ROOT / folder).rglob(f"*.{kind}")
    ]
    stamp = site / "searchindex.js"
    with FileLock(site.with_name("html.lock")):  # the tests run in two processes
        if not stamp.exists() or stamp.stat().st_mtime < max(p.stat().st_mtime for p in sources):
            result = jupyter_book("build", ROOT, "--all", "-W")
            assert result.returncode == 0, result.stdout[-3000:] + result.stderr[-3000:]
    return site


def readouts(page):
    """Return {(run, readout, index): value} as the explorer shows them."""
    cells = page.eval_on_selector_all("[data-readout]", "all => all.map(x => ({...x.dataset}))")
    return {(x["run"], x["readout"], int(x["index"])): float(x["value"] or "nan") for x in cells}


def visit(page, site, name, rest=""):
    """Open one of the book's pages, and wait until the equations in sight are set and its explorer is solved."""
    page.goto(f"{site if isinstance(site, str) else site.as_uri()}/{name}.html{rest}")
    page.wait_for_selector("html[data-typeset]", state="attached")
    page.wait_for_selector(".epibook-explorer[data-state=busy]", state="detached")
    return page


def at_the_sliders(page, site, name):
    """Open a chapter, and scroll to its explorer, which starts as it comes near."""
    visit(page, site, f"chapters/{name}").evaluate(
        "document.querySelector('.epibook-explorer').scrollIntoView({ behavior: 'instant' })"
    )
    page.wait_for_selector(READY)
    return page


def whole(page):
    """Set the formulas, and load the figures, that wait to come near the window."""
    page.evaluate(pdf.WHOLE)
    page.wait_for_selector(".epibook-explorer[data-state=busy]", state="detached")
    return page


def press(page, label):
    page.locator(".epibook-explorer").get_by_role("button", name=label, exact=True).click()
    page.wait_for_selector(READY)


def enter(page, name, text):
    """Type over the number in a slider's box, and press Enter."""
    page.locator(f'[data-name="{name}"] input[type=text]').click()
    page.keyboard.press("ControlOrMeta+a")
    page.keyboard.type(text)
    page.keyboard.press("Enter")
    page.wait_for_selector(READY)


def marks(page):
    """Return each chart's labels on its vertical axis."""
    return [x.locator(".eb-mark").all_text_contents() for x in page.locator(".eb-chart").all()]


def heights(page, chart, run="main", curve=0):
    """Return a drawn curve's heights, as shares of the axis from its lowest grid line to its top."""
    return np.array(
        page.locator(".eb-plot > svg")
        .nth(chart)
        .evaluate(
            """(svg, [run, curve]) => {
              const pane = svg.querySelector("svg").viewBox.baseVal;
              const [top, bottom] = [pane.y + 3, pane.y + pane.height - 4];
              const points = svg.querySelectorAll(`.eb-line[data-run=${run}]`)[curve].getAttribute("d").split("L");
              return points.map((point) => (bottom - point.split(" ")[1]) / (bottom - top));
            }""",
            [run, curve],
        )
    )


def out_of_sight(page, selector):
    """Return those of the explorer's elements that are outside the window, or covered."""
    return (
        page.locator(".epibook-explorer")
        .locator(selector)
        .evaluate_all(
            """(all) => all.filter((x) => !x.closest("[hidden]")).filter((x) => {
          const { left, right, top, bottom } = x.getBoundingClientRect(), middle = (left + right) / 2;
          const seen = (y) => document.elementFromPoint(middle, y)?.closest(".eb-live");
          return !(bottom > top && left >= 0 && right <= innerWidth && seen(top + 1) && seen(bottom - 1));
        }).map((x) => x.outerHTML.slice(0, 90))"""
        )
    )
