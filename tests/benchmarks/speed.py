"""Time `solve` against its peers: warm, from a new process, and as the problem grows."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from functools import partial
from statistics import median

import numpy as np
from support import chapters
from support.models import age_structured
from support.peers import Shooting, TextbookSweep

import epibook as eb

STEPS = 400


def title(label):
    return label.replace("_", " ").title().replace("Test", "test")


def cases():
    return {k: v for name in chapters.PAPERS for k, v in chapters.problems(name).items()}


def seconds(work, repeats):
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return median(times)


def trial(peer, given, repeats, patience):
    """Return a peer's (cost, seconds). It runs in a child, since Fatrop can loop for ever."""
    forking = multiprocessing.get_context("fork")
    ours, theirs = forking.Pipe()

    def work():
        theirs.send(cost := peer.cost(given))
        theirs.send(cost and seconds(partial(peer.solver, **given), repeats))

    child = forking.Process(target=work)
    child.start()
    result = (ours.recv(), ours.recv()) if ours.poll(patience) else (None, None)
    child.kill()
    child.join()
    return result


def best_peer(solver, arguments, best):
    """Return the fastest (seconds, tolerance, guess) that reaches our cost to 1e-6, or None."""
    problem, values, start, horizon = arguments
    bounds = np.array([[float(b.subs(values)) for b in pair] for pair in problem.controls.values()])
    found = {}
    for tolerance in (1e-5, 1e-6, 1e-7, 1e-8):
        peer = Shooting(problem, STEPS, solver, tolerance)
        for share in {0, 0.5, 1} - set(found):
            guess = np.tile(bounds @ [1 - share, share], (STEPS, 1))
            given = peer.arguments(values, start, horizon, best, guess)
            cost, spent = trial(peer, given, 5, 3)
            if cost is None:
                found[share] = None
            elif abs(cost / best.cost - 1) <= 1e-6:
                found[share] = spent, tolerance, share
        if len(found) == 3:
            break
    return min(filter(None, found.values()), default=None)


def warm():
    yield ["Problem", "epibook", "Fatrop", "IPOPT", "NumPy sweep", "Faster CasADi ÷ epibook"]
    for label, arguments in cases().items():
        best = eb.solve(*arguments, STEPS)
        solve, peers = partial(eb.solve, *arguments, STEPS), []
        windows = [seconds(solve, 101)]
        for solver in ("fatrop", "ipopt"):
            peers.append(best_peer(solver, arguments, best))
            windows.append(seconds(solve, 101))
        ours = median(windows)
        sweep = partial(TextbookSweep(arguments[0]).cost, *arguments[1:], STEPS)
        swept = "failed" if sweep() is None else f"{1e3 * seconds(sweep, 3):.0f} ms"
        fastest = min((peer[0] for peer in peers if peer), default=np.nan)
        times = [f"{1e3 * peer[0]:.1f} ms" if peer else "failed" for peer in peers]
        yield [title(label), f"{1e3 * ours:.2f} ms", *times, swept, f"**{fastest / ours:.0f}**"]


def in_new_process(name, work, cache):
    """Return the seconds for `work`, and for the whole process with its imports."""
    code = f"{chapters.model_source(name)}\nimport time\nbegan = time.perf_counter()\n{work}\n"
    code += "print(time.perf_counter() - began)"
    began = time.perf_counter()
    output = subprocess.check_output(
        [sys.executable, "-c", code], env=os.environ | {"EPIBOOK_CACHE": cache}
    )
    return float(output.split()[-1]), time.perf_counter() - began


def cold():
    yield [
        "Problem",
        "New model",
        "CasADi, build and solve",
        "Ratio",
        "Seen before",
        "The same, whole process",
    ]
    ours = f"best = eb.solve(problem, settings, start, horizon, {STEPS})"
    theirs = (
        f"from support.peers import Shooting\n{ours}\nbegan = time.perf_counter()\n"
        f"peer = Shooting(problem, {STEPS}, '{{}}', 1e-6)\n"
        "assert peer.cost(peer.arguments(settings, start, horizon, best)) is not None"
    )
    with tempfile.TemporaryDirectory() as cache:
        tiny = "eb.solve(eb.ControlProblem(eb.Model({S: -S}), {}), {}, {S: 1}, 1)"
        once, _ = in_new_process("benin", tiny, cache)
        for name in chapters.PAPERS:
            new, _ = in_new_process(name, ours, cache)
            seen, whole = np.median([in_new_process(name, ours, cache) for _ in range(3)], axis=0)
            peer = min(
                in_new_process(name, theirs.format(s), cache)[0] for s in ("fatrop", "ipopt")
            )
            yield [
                title(name),
                f"{new:.2f} s",
                f"{peer:.2f} s",
                f"{peer / new:.1f}",
                f"{seen:.2f} s",
                f"{whole:.2f} s",
            ]
    bare = partial(subprocess.run, [sys.executable, "-c", "import epibook"], check=True)
    yield ["Starting Python and importing epibook", "", "", "", "", f"{seconds(bare, 5):.2f} s"]
    yield ["First solve after installing", f"{once:.0f} s", "", "", "", ""]


def growth():
    yield [
        "Problem",
        "Time, 10 × steps",
        "Time, 100 × steps",
        "Memory, 10 × steps",
        "Memory, 100 × steps",
    ]
    for label, arguments in cases().items():
        times, sizes = [], []
        for factor in (1, 10, 100):
            work = partial(eb.solve, *arguments, STEPS * factor)
            assert work().converged
            times.append(seconds(work, 5))
            tracemalloc.start()
            work()
            sizes.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
        yield [title(label), *(f"× {x / row[0]:.1f}" for row in (times, sizes) for x in row[1:])]


def large():
    yield ["60 states, 2 controls", "Time"]
    problem, values, start, _ = arguments = age_structured(15)
    model = problem.model
    at = {x: start[x] for x in model.states if x not in model.infected}
    off = {p: values.get(p, 0) for p in model.parameters}
    yield ["`r0`, as a number", f"{seconds(partial(eb.r0, model, at, values=off), 1):.2f} s"]
    # A cost that no earlier run has had, so that the model is compiled afresh.
    fresh = eb.ControlProblem(model, problem.controls, problem.running_cost * (1 + time.time() % 1))
    yield ["First solve", f"{seconds(partial(eb.solve, fresh, *arguments[1:], STEPS), 1):.2f} s"]
    assert eb.solve(*arguments, STEPS).converged
    yield ["Warm solve", f"{seconds(partial(eb.solve, *arguments, STEPS), 3):.2f} s"]
