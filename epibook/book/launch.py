"""Turn on the Binder and repository buttons once the repository's address is known."""

from __future__ import annotations

import os
import re
import subprocess
from contextlib import suppress
from typing import Any


def repository(folder: Any) -> str | None:
    """Return the GitHub or GitLab address in `EPIBOOK_REPOSITORY`, or else git's origin."""
    pattern = r"(?:\w+://)?(?:[^@/]+@)?(git(?:hub|lab)\.com)[:/]([\w.-]+/[\w.-]+?)(?:\.git)?/?"
    address = stated = os.environ.get("EPIBOOK_REPOSITORY", "")
    with suppress(OSError):
        command = ["git", "-C", str(folder), "remote", "get-url", "origin"]
        address = stated or subprocess.run(command, capture_output=True, text=True).stdout
    match = re.fullmatch(pattern, address.strip())
    if stated and not match:
        raise ValueError("EPIBOOK_REPOSITORY must look like https://github.com/OWNER/NAME.")
    return f"https://{match[1]}/{match[2]}" if match else None  # never a token from the remote


def configure(app: Any, config: Any) -> None:
    address = repository(app.srcdir)
    buttons = {"binderhub_url": "https://mybinder.org", "notebook_interface": "jupyterlab"}
    config.html_theme_options.update(
        repository_url=address or "",
        repository_branch=os.environ.get("EPIBOOK_BRANCH", "main"),
        use_repository_button=bool(address),
        launch_buttons=buttons if address else {},
    )
