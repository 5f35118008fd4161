"""Time from a slider's move to the painted picture, on the site and in JupyterLab."""

import browser
import numpy as np
from playwright.sync_api import sync_playwright
from support import chapters, lab, pages

from .speed import title


def moves(page):
    page.wait_for_selector(pages.READY)
    page.locator(".epibook-explorer").scroll_into_view_if_needed()
    page.wait_for_timeout(2000)
    rng, count = (
        np.random.default_rng(0),
        page.locator(".epibook-explorer input[type=range]").count(),
    )
    times = [page.evaluate(pages.MOVE, [[i % count, int(rng.integers(201))]]) for i in range(60)]
    return f"{np.median(times):.0f} ms", f"{max(times):.0f} ms"


def measure():
    yield ["Chapter", "Site, median", "Site, worst", "JupyterLab, median", "JupyterLab, worst"]
    site = pages.built_site()
    with sync_playwright() as playwright, lab.jupyterlab() as server:
        chromium = browser.launch(playwright)
        for name in (*chapters.PAPERS, *chapters.METHODS):
            page = chromium.new_page(viewport={"width": 1400, "height": 1000})
            page.set_default_timeout(180_000)
            static = moves(pages.at_the_sliders(page, site, name))
            server.show(page, chapters.explorer(name))
            yield [title(name), *static, *moves(page)]
            page.close()
