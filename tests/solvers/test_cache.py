import os
import subprocess
import sys

import pytest
from support.chapters import ROOT
from support.models import distancing, settings, start

import epibook as eb
from epibook.common import folders
from epibook.solvers.backends import cache


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("EPIBOOK_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache" / "compiled"


def test_an_entry_is_made_once(folder):
    assert cache.cached("key", lambda: b"first") == b"first"
    assert cache.cached("key", lambda: b"second") == b"first"


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-1], lambda b: b[:-1] + b"?"])
def test_a_damaged_entry_is_made_again(folder, damage):
    cache.cached("key", lambda: b"first")
    (entry,) = folder.iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert cache.cached("key", lambda: b"second") == b"second"
    assert cache.cached("key", lambda: b"third") == b"second"


def test_what_the_installation_holds_serves_an_empty_home(folder, tmp_path, monkeypatch):
    cache.cached("key", lambda: b"first")
    monkeypatch.setattr(folders, "installation", lambda: folder.parent)
    monkeypatch.setenv("EPIBOOK_CACHE", str(tmp_path / "mounted"))
    assert cache.cached("key", lambda: b"second") == b"first"


@pytest.mark.skipif(not hasattr(os, "getuid"), reason="Windows gives no owner")
def test_nothing_is_loaded_from_another_users_folder(folder, monkeypatch):
    cache.cached("key", lambda: b"theirs")
    monkeypatch.setattr(os, "getuid", lambda: folder.stat().st_uid + 1)
    assert cache.cached("key", lambda: b"ours") == b"ours"
    with pytest.raises(OSError, match="belongs to another user"):
        cache.scratch()


def test_with_nowhere_to_write_it_still_answers(folder):
    folder.parent.write_text("a file, so that not even root can make a folder here")
    assert cache.cached("key", lambda: b"first") == b"first"


def test_two_processes_share_a_new_model():
    expected = eb.solve(distancing, settings, start, 100).cost
    code = f"""
import sys, epibook as eb
from support.models import *
new = eb.ControlProblem(distancing.model, distancing.controls, distancing.running_cost * {os.getpid()})
print(eb.solve(new, settings, start, 100).cost / {os.getpid()})
"""
    options = {"cwd": ROOT / "tests", "stdout": subprocess.PIPE, "text": True}
    for process in [subprocess.Popen([sys.executable, "-c", code], **options) for _ in range(2)]:
        assert float(process.communicate()[0]) == pytest.approx(expected)
