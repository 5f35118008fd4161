"""The numbers on the Markdown pages, held to the chapters' results and to the code.

nbval holds each chapter to its stored reference numbers, and these tests hold the pages to those.
The numbers of the instructors' demonstrations are checked by performing them.
"""

import re

import pytest
from support import chapters, edits

import epibook as eb
from epibook.cases import tables
from epibook.common import deadline
from epibook.solvers import request, setting
from epibook.solvers.integrator import SAMPLES
from epibook.solvers.loops import grid, task
from epibook.solvers.solve import FIRST_GRID, LAST_GRID

# For each paper: its reference output with # for a number, and what the README makes of it.
FINDINGS = {
    "benin": {
        "R0: #;": "R₀ = {:.3f}",
        "system, both: cost #e+05, excess #%": "adds {1:g}% to the cost",
        "floor on deaths: #; the paper's fewest: #": "Its {1:g} deaths are below the {0:.0f}",
    },
    "senegal": {"Test 1, optimum over no control: # times": "has {:g} times the new infections"},
    "south_africa": {"any optimum in the scan: # of #": "more than {:g} of the {:g} days"},
    "kenya": {
        "over twelve sets of weights: #% to #%": "by {:.0f}% to {:.0f}%",
        "holds # people; Kenya reported #": "holds {:,.0f} people, and cannot fit {:,.0f} cases",
    },
    "vaccine_supply": {
        "Table 2: # numbers, # tests, all within #%": "All {0:g} numbers of its table, within {2:g}%"
    },
}

LIMITS = {
    "limits": [
        f"gives up after {deadline.SECONDS:g} seconds",
        f"{setting.MAX_STATES} states, {setting.MAX_CONTROLS} controls, {request.MAX_STEPS:,} steps",
        f"and {request.MAX_BYTES / 2**30:g} GiB for one solve",
        f"stops at {LAST_GRID:,} steps",
    ],
    "solver": [
        f"starts at {FIRST_GRID} steps",
        f"slope, at {grid.SAMPLES:,} times",
        f"lasts 1/{SAMPLES:,} of the horizon",
        f"hold to within $10^{{{int(f'{task.ACCEPTED:e}'.split('e')[1])}}}$",
    ],
    "data": [
        f"a file over {tables.MAX_BYTES / 10**6:g} MB",
        f"over {tables.MAX_CELLS / 10**6:g} million cells",
    ],
}


def page(name):
    path = "README.md" if name == "README" else f"chapters/{name}.md"
    return (chapters.ROOT / path).read_text("utf-8")


def computed(name, pattern):
    stored = "".join(x.text for cell in edits.read(name).cells for x in cell.get("outputs", ()))
    found = re.search(r"([\d,.]*\d)".join(map(re.escape, pattern.split("#"))), stored)
    return [float(x.replace(",", "")) for x in found.groups()]


@pytest.mark.parametrize("name", FINDINGS)
def test_every_number_in_a_finding_is_the_chapters(name):
    (row,) = [x for x in page("README").splitlines() if f"(chapters/{name}.ipynb) |" in x]
    for pattern, sentence in FINDINGS[name].items():
        said = sentence.format(*computed(name, pattern))
        assert said in row
        row = row.replace(said, "")
    assert not re.search("[0-9]", row.replace("COVID-19", ""))


@pytest.mark.parametrize("name", LIMITS)
def test_the_stated_limits_are_the_codes(name):
    assert [x for x in LIMITS[name] if x not in page(name)] == []


@pytest.mark.parametrize("name", chapters.UNCONSTRAINED)
def test_the_readmes_speed_was_measured_on_a_solver_that_did_as_much_work(name):
    """A test cannot time a solve, but it can count the iterations that the benchmark timed."""
    least = float(re.search(r"at least (\d+) times as fast", page("README"))[1])
    for label, arguments in chapters.problems(name).items():
        row = rf"\| {label.replace('_', ' ')} \| (\d+) \|[^|]*\| × (\d+)"
        iterations, ratio = map(int, re.search(row, page("performance"), re.I).groups())
        now = eb.solve(*arguments, 400).iterations
        assert now == pytest.approx(iterations, rel=0.15) and ratio >= least, "run make bench"
