"""Time a new process: with an empty cache, with a full one, and on a model that is new to it."""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial

import numpy as np
from support import chapters

from .speed import title
from .timing import STEPS, seconds

SOLVE = "eb.solve(problem, settings, start, horizon)"
COMPILER = "from epibook.solvers.backends.compiler import COMPILER\n"
RUN_ALL = """
from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output
from support.chapters import cells
shell = InteractiveShell.instance()
with capture_output():
    for source, _ in cells({!r}):
        shell.run_cell(source).raise_error()
"""
# A process inherits its parent's peak of memory, so a small one stands between.
WATCH = """
import resource, subprocess, sys
subprocess.run([sys.executable, "-c", sys.argv[1]], check=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss)
"""
THEIRS = f"""
from support.peers import Shooting
best = eb.solve(problem, settings, start, horizon, {STEPS})
began = time.perf_counter()
peer = Shooting(problem, {STEPS}, "{{}}", 1e-6)
assert peer.cost(peer.arguments(settings, start, horizon, best)) is not None
"""


def in_new_process(before, work, cache=None):
    """Return the seconds for `work`, and for the whole process with its imports."""
    code = f"{before}\nimport time\nbegan = time.perf_counter()\n{work}\n"
    code += "print(time.perf_counter() - began)"
    with tempfile.TemporaryDirectory() as empty:
        began, variables = time.perf_counter(), os.environ | {"EPIBOOK_CACHE": cache or empty}
        output = subprocess.check_output([sys.executable, "-c", code], env=variables)
        return float(output.split()[-1]), time.perf_counter() - began


def measure():
    yield [
        "Problem",
        "First process",
        "Later process",
        "First ÷ later",
        "New model",
        "CasADi, build and solve",
    ]
    with tempfile.TemporaryDirectory() as cache:
        in_new_process(COMPILER, "COMPILER.wait()", cache)
        for name in chapters.UNCONSTRAINED:
            model = chapters.model_source(name)
            new, _ = in_new_process(f"{model}\n{COMPILER}COMPILER.wait()", SOLVE, cache)
            pairs = [[in_new_process(model, SOLVE, x)[1] for x in (None, cache)] for _ in range(3)]
            first, later = np.median(pairs, axis=0)
            peer = min(
                in_new_process(model, THEIRS.format(s), cache)[0] for s in ("fatrop", "ipopt")
            )
            times = [f"{x:.2f} s" for x in (first, later, new, peer)]
            yield [title(name), *times[:2], f"**{first / later:.1f}**", *times[2:]]
        loading = np.median(
            [in_new_process(COMPILER, "COMPILER.wait()", cache)[0] for _ in range(5)]
        )
    command = [sys.executable, "-c", "from epibook import solve"]
    bare = seconds(partial(subprocess.run, command, check=True), 5)
    yield [
        "Of which, starting Python and importing epibook",
        f"{bare:.2f} s",
        f"{bare:.2f} s",
        "",
        "",
        "",
    ]
    yield ["Of which, importing numba and loading the loops", "", f"{loading:.2f} s", "", "", ""]


def spent(code, **variables):
    """Return the processor time and the peak memory of a new process, with its children."""
    output = subprocess.check_output(
        [sys.executable, "-c", WATCH, code], env=os.environ | variables
    )
    time_, memory = map(float, output.split()[-2:])
    return f"{time_:.0f} s", f"{memory / 1e3:.0f} MB"


def waits():
    yield ["Work", "Processor time", "Memory"]
    with tempfile.TemporaryDirectory() as empty:
        yield ["Compiling the loops", *spent(f"{COMPILER}COMPILER.wait()", EPIBOOK_CACHE=empty)]
    for name in (*chapters.METHODS, *chapters.PAPERS):
        yield [f"Run All: {title(name)}", *spent(RUN_ALL.format(name))]
