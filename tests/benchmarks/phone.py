"""How much work a chapter's page makes for a slow phone, beside the page of release 0.2.0."""

import browser
import numpy as np
from playwright.sync_api import sync_playwright
from support import chapters, pages

from . import release

# Playwright's own waits poll in the page, which would count as the page's work.
READY = """new Promise((done) => (function look() {
  const busy = ".epibook-explorer[data-state=busy]";
  if (document.querySelector("html[data-typeset]") && !document.querySelector(busy)) setTimeout(done, 1000);
  else setTimeout(look, 250);
})())"""
# Visits differ by a fifth. That matters most for the two pages that were the lightest before.
VISITS = {"fitting": 25, "sensitivity": 25}


def work(chromium, file):
    """Return the main thread's seconds from opening a page until a second after it is ready."""
    page = chromium.new_page(viewport={"width": 390, "height": 800}, is_mobile=True)
    tools = page.context.new_cdp_session(page)
    tools.send("Emulation.setCPUThrottlingRate", {"rate": 4})
    tools.send("Performance.enable")
    page.goto(file.as_uri(), timeout=300_000)
    tools.send("Runtime.evaluate", {"expression": READY, "awaitPromise": True})
    metrics = tools.send("Performance.getMetrics")["metrics"]
    page.close()
    return next(x["value"] for x in metrics if x["name"] == "TaskDuration")


def measure():
    yield ["Chapter", "Size of the page", "Time", "Time in 0.2.0", "Fraction"]
    sites = pages.built_site(), release.site()
    with sync_playwright() as playwright:
        chromium = browser.launch(playwright)
        for name in (*chapters.METHODS, *chapters.PAPERS):
            files = [file for x in sites if (file := x / "chapters" / f"{name}.html").exists()]
            times = [[work(chromium, x) for x in files] for _ in range(VISITS.get(name, 5))]
            now, *old = np.median(times, axis=0)
            compared = [f"{old[0]:.1f} s", f"{now / old[0]:.2f}"] if old else ["", ""]
            size = f"{files[0].stat().st_size / 1000:.0f} kB"
            yield [name.replace("_", " ").title(), size, f"{now:.1f} s", *compared]
