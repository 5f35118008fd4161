"""A disk cache of machine code, which several processes may share."""

import hashlib
import os
import tempfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from ...common import folders


def _name(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()


def _own() -> Path:
    """Return the user's folder, or raise `OSError`. Code is loaded from it, so it must be theirs."""
    folder = folders.user() / "compiled"
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    if hasattr(os, "getuid") and folder.lstat().st_uid != os.getuid():
        raise PermissionError(f"{folder} belongs to another user")
    return folder


def load(key: str) -> bytes | None:
    """Return what is stored under `key`, unless zlib finds it damaged."""
    # Whoever can write to the installation could as well change the package, so it is trusted.
    for folder in (_own, lambda: folders.installation() / "compiled"):
        with suppress(OSError, zlib.error):
            return zlib.decompress((folder() / _name(key)).read_bytes())
    return None


def scratch() -> tempfile.TemporaryDirectory:
    """Return a temporary folder in the user's cache, or raise `OSError`."""
    return tempfile.TemporaryDirectory(dir=_own(), ignore_cleanup_errors=True)


def store(key: str, content: bytes) -> None:
    """Store an entry. It is renamed into place, so no process sees it half written."""
    with scratch() as folder:
        Path(folder, "entry").write_bytes(zlib.compress(content, 1))
        Path(folder, "entry").replace(_own() / _name(key))


def cached(key: str, make: Callable[[], bytes]) -> bytes:
    """Return what is stored under `key`, or else make it and try to store it."""
    if (content := load(key)) is None:
        content = make()
        with suppress(OSError):
            store(key, content)
    return content
