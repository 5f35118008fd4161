"""A time limit for SymPy, which has none of its own."""

import ctypes
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any, TypeVar

T = TypeVar("T")
SECONDS = 8.0
_CHOSEN: ContextVar[float | None] = ContextVar("seconds", default=None)
# On Python 3.11 a thread that is starting has its parent's identity. It would get the exception
# that is meant for the parent, and never start. So none is sent while a watchdog starts.
_LOCK = threading.Lock()


class GaveUp(ValueError):
    """SymPy found no answer in the time allowed, or there is no closed form to find."""


class _Stop(BaseException):  # not Exception, which SymPy catches in places
    pass


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """Allow each symbolic step in the block this much processor time, in place of 8 seconds.

    >>> with time_limit(60):
    ...     r0(sir, at={S: 1, R: 0})
    beta/gamma
    """
    if isinstance(seconds, bool) or not isinstance(seconds, int | float) or not seconds > 0:
        raise ValueError(f"seconds must be a positive number, not {seconds!r}.")
    before = _CHOSEN.set(seconds)
    try:
        yield
    finally:
        _CHOSEN.reset(before)


def _own_clock() -> Callable[[], float]:
    """Return this thread's processor time, for another to read; or the process's, if it cannot.

    A busy machine then changes no answer, and on Linux neither does a scan on other threads.
    """
    if not hasattr(time, "pthread_getcpuclockid"):
        return time.process_time
    return partial(time.clock_gettime, time.pthread_getcpuclockid(threading.get_ident()))


def _hush_finalisers() -> None:
    """Python prints an exception that lands in a finaliser. Ours is no news to the user."""
    report = sys.unraisablehook

    def hushed(unraisable: Any) -> None:
        if not issubclass(unraisable.exc_type, _Stop):
            report(unraisable)

    if getattr(report, "__code__", None) is not hushed.__code__:
        sys.unraisablehook = hushed


def within(
    work: Callable[[], T], task: str, remedy: str, seconds: float | None = None, times: int = 1
) -> T:
    """Return `work()`, or raise `GaveUp` once the time is spent: `seconds`, or `times` steps' worth.

    A watchdog thread raises an exception in the caller's thread. Unlike a signal, this works
    on Windows and off the main thread; unlike a subprocess, it keeps SymPy's cache.
    """

    class Expired(_Stop):  # its own class, so that nested limits are told apart
        pass

    limit = seconds or times * (_CHOSEN.get() or SECONDS)
    clock = _own_clock()
    began = clock()
    caller, done = ctypes.c_ulong(threading.get_ident()), threading.Event()

    def watch() -> None:
        while not done.wait(0.2):
            with _LOCK:  # a finaliser may swallow the exception, so it is sent until it is heard
                if not done.is_set() and clock() - began > limit:
                    _hush_finalisers()
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(caller, ctypes.py_object(Expired))

    try:
        try:
            with _LOCK:
                threading.Thread(target=watch, daemon=True).start()
            return work()
        finally:
            with _LOCK:
                done.set()
    except Expired:
        done.set()
        longer = "" if seconds else "`with time_limit(60):` allows longer."
        raise GaveUp(
            " ".join(filter(None, [f"SymPy did not {task} within {limit:g} s.", remedy, longer]))
        ) from None


def attempt(work: Callable[[], T], otherwise: Any, seconds: float | None = None) -> T:
    """As `within`, for a step that one can do without."""
    try:
        return within(work, "", "", seconds)
    except GaveUp:
        return otherwise
