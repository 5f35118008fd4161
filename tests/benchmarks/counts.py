"""How often a fit's intervals hold the truth, and what a large case file takes to read."""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from support import outbreak
from support.chapters import ROOT
from support.models import S, beta, gamma

import epibook as eb
from epibook.fitting.noise import KINDS

from . import release

TRIALS = 200
R0 = beta * S / (1e5 * gamma)


def whole_wave(noise, seed):
    return outbreak.fit(outbreak.reports(noise, seed), None)


def running_total(seed):
    return outbreak.fit(outbreak.reports("negative binomial", seed).cumsum(), None, increments=())


FITS = {kind.capitalize(): partial(whole_wave, kind) for kind in KINDS} | {
    "A running total": running_total,
    "Short and early": partial(outbreak.early, noise=None),
    "Two series": outbreak.two_series,
    "A ridge": outbreak.ridge,
}
# A program that times one fit. The search of release 0.2.0 has only the one start.
TIMED = """
import time, epibook, pandas, scipy.integrate, scipy.optimize, scipy.stats
from support import hiv
epibook.fit
if {one} and epibook.__file__.startswith({root!r}):
    from epibook.fitting import fit as module, search as s
    module.maximise = lambda e: s.settle(e, s.search(e, e.theta, e.noise, None, 1e-8))
began = time.process_time()
found = hiv.fit()
print(time.process_time() - began, hiv.squares(found))
"""


def holds(found, expression, truth):
    try:
        low, high = found.interval(expression)
    except eb.SolverError:  # an interval that is refused counts as a miss
        return False
    return low <= truth <= high


def trial(name, seed):
    """Return whether each interval holds the truth, whether there was a warning, and the times."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        began = time.process_time()
        found = FITS[name](seed)
        fitted, truth = time.process_time(), outbreak.TRUTH | {S: outbreak.START[S]}
        if S not in found.estimates:
            truth[S] = found.start[S]
        held = [holds(found, x, x.subs(truth)) for x in (gamma, R0)]
    warned = bool(caught) or "cautions" in found.message or bool(found.unidentified)
    return [*map(bool, held), warned, fitted - began, (time.process_time() - fitted) / 2]


def coverage():
    yield ["Data", r"$\gamma$", "$R_0$", "Warnings", "One fit", "One interval"]
    with ProcessPoolExecutor() as pool:
        for name in FITS:
            rows = np.array([*pool.map(partial(trial, name), range(TRIALS))], dtype=float)
            shares = (f"{share:.1%}" for share in rows[:, :3].mean(axis=0))
            yield [name, *shares, *(f"{x:.2f} s" for x in np.median(rows[:, 3:], axis=0))]


def starts():
    yield ["Search", "Processor time", "Speed", "Sum of squares"]
    with tempfile.TemporaryDirectory() as old:
        release.unpack(old)
        runs = {
            "Release 0.2.0": (old, True),
            "One start": (ROOT, True),
            "The default": (ROOT, False),
        }
        variables, found = os.environ | {"PYTHONPATH": str(ROOT / "tests")}, {x: [] for x in runs}
        for label, (folder, one) in 3 * [*runs.items()]:
            command = [sys.executable, "-c", TIMED.format(one=one, root=str(ROOT))]
            said = subprocess.check_output(command, cwd=folder, env=variables)
            found[label].append([*map(float, said.split())])
    medians = {label: np.median(x, axis=0) for label, x in found.items()}
    for label, (spent, squares) in medians.items():
        ratio = medians["Release 0.2.0"][0] / spent
        yield [label, f"{spent:.1f} s", f"× {ratio:.1f}", f"{squares:.4f}"]


def large_file():
    yield ["Reading a file", "Size", "Time", "Memory"]
    rng, days = np.random.default_rng(0), pd.date_range("2020-01-01", periods=1680)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "cases.csv")
        for i in range(255):
            numbers = rng.uniform(0, 1000, (len(days), 63)).round(3)
            numbers[rng.random(numbers.shape) < 0.63] = np.nan
            labels = {
                "iso_code": f"C{i}",
                "continent": "Atlantis",
                "location": f"Land {i}",
                "date": days,
            }
            table = pd.DataFrame(labels).join(pd.DataFrame(numbers).add_prefix("series_"))
            table.to_csv(path, mode="a", header=i == 0, index=False)
        ways = {
            "`eb.read_cases`": f"import epibook; epibook.read_cases({str(path)!r}, 'Land 200', 'series_5')",
            "`pandas.read_csv`, whole": f"import epibook, pandas; pandas.read_csv({str(path)!r})",
        }
        for label, code in ways.items():
            began = time.perf_counter()
            code += "; print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
            peak = int(subprocess.check_output([sys.executable, "-c", code])) / 1000
            yield [
                label,
                f"{path.stat().st_size / 1e6:.0f} MB",
                f"{time.perf_counter() - began:.1f} s",
                f"{peak:.0f} MB",
            ]
