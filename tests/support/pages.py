"""The built site and a JupyterLab on loopback, for a browser to visit."""

import contextlib
import json
import os
import secrets
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import nbformat

from .chapters import ROOT

ENVIRONMENT = os.environ | {
    "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
}
READY = ".epibook-explorer:is([data-state=ready], [data-state=failed])"

# Moves a slider, and answers with the milliseconds until the new picture has been painted.
MOVE = """async ([index, position]) => {
  const root = document.querySelector(".epibook-explorer"), began = performance.now();
  const slider = root.querySelectorAll("input[type=range]")[index];
  slider.value = position;
  slider.dispatchEvent(new Event("input", { bubbles: true }));
  await new Promise((done) => new MutationObserver((_, observer) => {
    if (root.dataset.state !== "busy") { observer.disconnect(); done(); }
  }).observe(root, { attributes: true }));
  await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  return performance.now() - began;
}"""


def built_site():
    """Return the site's folder, building it if any source is newer."""
    site = ROOT / "_build" / "html"
    sources = [ROOT / "_config.yml", ROOT / "_toc.yml", *(ROOT / "chapters").glob("*.*")]
    sources += [p for kind in ("py", "js", "css") for p in (ROOT / "epibook").rglob(f"*.{kind}")]
    stamp = site / "searchindex.js"
    if not stamp.exists() or stamp.stat().st_mtime < max(p.stat().st_mtime for p in sources):
        command = [Path(sys.executable).with_name("jupyter-book"), "build", ROOT, "--all", "-W"]
        result = subprocess.run(command, env=ENVIRONMENT, capture_output=True, text=True)
        assert result.returncode == 0, result.stdout[-3000:] + result.stderr[-3000:]
    return site


def readouts(page):
    """Return {(run, readout, index): value} as the explorer shows them."""
    cells = page.eval_on_selector_all("[data-readout]", "all => all.map(x => ({...x.dataset}))")
    return {(x["run"], x["readout"], int(x["index"])): float(x["value"] or "nan") for x in cells}


@contextlib.contextmanager
def jupyterlab():
    """Yield a function that opens a new notebook of given cells in a page, and runs the first."""
    with tempfile.TemporaryDirectory() as folder:
        home, token = Path(folder), secrets.token_hex(16)
        settings = home / "settings" / "@jupyterlab" / "notebook-extension"
        settings.mkdir(parents=True)
        (settings / "tracker.jupyterlab-settings").write_text('{"windowingMode": "none"}')
        private = {
            "JUPYTER_RUNTIME_DIR": str(home / "runtime"),
            "JUPYTERLAB_SETTINGS_DIR": str(home / "settings"),
            "JUPYTERLAB_WORKSPACES_DIR": str(home / "workspaces"),
        }
        command = [
            sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1",
            "--port=0", f"--IdentityProvider.token={token}", f"--ServerApp.root_dir={home}",
            "--expose-app-in-browser", "--LabApp.news_url=None", "--LabApp.extension_manager=readonly",
            "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        ]  # fmt: skip
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        server = subprocess.Popen(command, env=ENVIRONMENT | private, **quiet)
        try:
            port, deadline = None, time.monotonic() + 120
            while not port:
                assert server.poll() is None and time.monotonic() < deadline, "no JupyterLab"
                time.sleep(0.3)
                with contextlib.suppress(StopIteration, ValueError):
                    found = next((home / "runtime").glob("jpserver-*.json"))
                    port = json.loads(found.read_text())["port"]
            time.sleep(1)

            def open_notebook(page, *sources):
                name = f"{secrets.token_hex(4)}.ipynb"
                notebook = nbformat.v4.new_notebook(
                    cells=list(map(nbformat.v4.new_code_cell, sources))
                )
                notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
                nbformat.write(notebook, home / name)
                page.goto(f"http://127.0.0.1:{port}/doc/tree/{name}?token={token}")
                page.wait_for_function(
                    "window.jupyterapp?.shell.currentWidget?.sessionContext?.kernelDisplayStatus === 'idle'"
                )
                run_cell(page, 0)

            yield open_notebook
        finally:
            server.terminate()
            server.wait(60)


def run_cell(page, index):
    """Run a cell of the open notebook, and return its output's text."""
    page.evaluate(
        """async (index) => {
          jupyterapp.shell.currentWidget.content.activeCellIndex = index;
          await jupyterapp.commands.execute("notebook:run-cell");
        }""",
        index,
    )
    return page.locator(".jp-Notebook .jp-OutputArea").nth(index).text_content()
