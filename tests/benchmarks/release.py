"""Release 0.2.0, taken from git's history, to compare with."""

import io
import subprocess
import zipfile

from support import pages
from support.chapters import ROOT

COMMIT = "88e071c"


def unpack(folder):
    archive = subprocess.check_output(["git", "archive", "--format=zip", COMMIT], cwd=ROOT)
    zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)


def site():
    """Return the folder of the release's site. It is built once, and kept."""
    folder = ROOT / "_build" / COMMIT
    html = folder / "_build" / "html"
    if not (html / "searchindex.js").exists():
        unpack(folder)
        result = pages.jupyter_book("build", folder, "--all", "-W", PYTHONPATH=str(folder))
        assert result.returncode == 0, result.stdout[-3000:] + result.stderr[-3000:]
    return html
