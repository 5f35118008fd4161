"""A time limit for SymPy, which has none of its own."""

from __future__ import annotations

import ctypes
import sys
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")
SECONDS = 8.0


class GaveUp(ValueError):
    """SymPy found no answer in the time allowed, or there is no closed form to find."""


class _Stop(BaseException):  # not Exception, which SymPy catches in places
    pass


def _hush_finalisers() -> None:
    """Python prints an exception that lands in a finaliser. Ours is no news to the user."""
    report = sys.unraisablehook

    def hushed(unraisable: Any) -> None:
        if not issubclass(unraisable.exc_type, _Stop):
            report(unraisable)

    if getattr(report, "__code__", None) is not hushed.__code__:
        sys.unraisablehook = hushed


def within(work: Callable[[], T], task: str, remedy: str, seconds: float | None = None) -> T:
    """Return `work()`, or raise `GaveUp` once the time is spent.

    A watchdog thread raises an exception in the caller's thread. Unlike a signal, this works
    on Windows and off the main thread; unlike a subprocess, it keeps SymPy's cache.
    """

    class Expired(_Stop):  # its own class, so that nested limits are told apart
        pass

    limit = SECONDS if seconds is None else seconds
    caller, done, lock = ctypes.c_ulong(threading.get_ident()), threading.Event(), threading.Lock()

    def watch() -> None:
        began = time.process_time()  # not the clock, so that a busy machine changes no answer
        while not done.wait(0.2):
            with lock:  # a finaliser may swallow the exception, so it is sent until it is heard
                if not done.is_set() and time.process_time() - began > limit:
                    _hush_finalisers()
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(caller, ctypes.py_object(Expired))

    try:
        try:
            threading.Thread(target=watch, daemon=True).start()
            return work()
        finally:
            with lock:
                done.set()
    except Expired:
        done.set()
        raise GaveUp(f"SymPy did not {task} within {limit:g} s. {remedy}".strip()) from None
