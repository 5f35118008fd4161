"""Intervals against closed forms and SciPy, and the fits that must not pass as sound."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
import sympy as sp
from pytest import approx
from scipy import optimize, stats
from scipy.integrate import odeint
from support import chapters, hiv, outbreak
from support.models import C, I, S, beta, c, gamma
from support.outbreak import DAYS, GUESS, MEAN, START, TOWN, TRUTH

import epibook as eb
from epibook.fitting import profile, search
from epibook.fitting.unknowns import Unknowns

LINE = eb.Model({C: beta})
POINTS = pd.Series([3.1, 3.4, 6.9, 6.2, 9.8, 9.1, 13.0], range(1, 8))


@pytest.mark.parametrize("level", [0.8, 0.95])
def test_a_straight_line_has_students_interval(level):
    found = eb.fit(LINE, {beta: 1}, {C: 9}, {C: POINTS + 10}, [beta, C])  # far from C = 0
    line = stats.linregress(POINTS.index, POINTS)
    exact = stats.t.interval(level, 5, line.slope, line.stderr)
    assert found.interval(beta, level) == approx(exact, rel=2e-3)
    assert found.interval(beta**-3, level) == approx(np.power(exact, -3)[::-1], rel=6e-3)


def test_the_ends_for_an_early_series_are_where_scipys_profile_crosses():
    found = outbreak.early(1)
    counts = found._estimate.counts

    def loss(b, g):
        def rates(x, _):
            return -b * x[0] * x[1] / 1e5, b * x[0] * x[1] / 1e5 - g * x[1]

        left = odeint(rates, [99_985, 15], np.arange(15), rtol=1e-11)[:, 0]
        return -stats.poisson.logpmf(counts, -np.diff(left)).sum()

    best = loss(*found.estimates.values())
    for end in found.interval(beta / gamma):
        held = optimize.minimize_scalar(lambda b, end=end: loss(b, b / end), bounds=(0.1, 1))
        assert held.fun - best == approx(1.92, abs=0.03)


def test_an_end_that_the_data_do_not_bound_is_the_parameters_own():
    def ends(bounds):
        free = {beta: (0, np.inf), c: bounds}
        return eb.fit(LINE, {beta: 1, c: 0.5}, {C: 0}, {c * C: POINTS}, free).interval(c)

    assert ends((0, np.inf)) == (0, np.inf)
    assert ends((0.2, 0.9)) == (0.2, 0.9)


@pytest.mark.parametrize("rate", [5, pytest.param(0.3, marks=pytest.mark.thorough)])
def test_a_search_follows_a_long_ridge_to_its_top(rate):
    found = chapters.defined("fitting", "fit_plague")(rate, ["beta", "gamma", "N", "I_0"])
    assert found.converged and found.estimates["gamma"] > 100


def test_an_end_settles_where_the_profile_turns_steep():
    weekly = [3, 61, 362, 437, 2029, 2030, 567, 211, 202, 53, 15, 7, 4, 1]
    town = eb.Model(TOWN.rates | {C: TOWN.rates[C] / 2})
    data = {C: pd.Series(weekly, 7 * np.arange(1, 15))}
    found = eb.fit(town, TRUTH, START, data, [beta, gamma], increments=[C])
    assert found.interval(beta / gamma)[0] == approx(1.70, abs=0.01)


@pytest.mark.parametrize("seed", [86, 199])
def test_an_interval_spans_two_valleys_that_fit_almost_equally(seed):
    found = outbreak.fit(outbreak.reports("negative binomial", seed), None)
    low, high = found.interval(beta / gamma)
    assert low < 2 and 7 < found.estimates[beta] / found.estimates[gamma] < high


def test_an_end_that_did_not_settle_says_so(monkeypatch):
    monkeypatch.setattr(profile, "POINTS", 1)
    found = outbreak.early(1)
    with pytest.raises(eb.SolverError, match="did not settle"):
        found.interval(beta / gamma)


def test_a_narrow_interval_shows_its_width_and_can_be_drawn():
    close = pd.Series(0.2 * np.arange(1, 8) + 1e-4 * np.array([1, -1, 0, 1, -1, 1, 0]), range(1, 8))
    found = eb.fit(LINE, {beta: 1}, {C: 0}, {C: close}, [beta], "normal")
    words = found._repr_html_().split(" to ")
    low, high = float(words[0].rsplit(">")[-1]), float(words[1].split("<")[0])
    assert low < 0.2 < high and (low, high) == approx(found.interval(beta), abs=1e-6)
    assert "dotted cut-off" in found.profile(beta)._repr_html_()


def test_a_precise_series_counts_for_more_than_a_rough_one():
    rng, times = np.random.default_rng(0), np.arange(1, 31)
    rough, fine = (pd.Series(rng.normal(2 * times, sd), times) for sd in (5, 0.05))
    both = eb.Model({C: beta, I: beta})
    alone, together = (
        eb.fit(both, {beta: 1}, {C: 0, I: 0}, data, [beta]).interval(beta)
        for data in ({I: fine}, {I: fine, C: rough})
    )
    assert np.ptp(together) == approx(np.ptp(alone), rel=0.1)


def test_a_fit_worse_than_a_flat_line_has_not_converged():
    decay = eb.Model({I: -gamma * I})
    with pytest.warns(eb.ConvergenceWarning, match="worse than a flat line.*shares"):
        found = eb.fit(decay, {gamma: 0.1}, {I: 0.5}, {I: [500, 450, 410, 360, 330]}, [gamma])
    assert not found.converged


def test_time_0_is_a_year_or_one_interval_before_the_first_new_count():
    by_year = outbreak.fit(pd.Series(MEAN, 1900 + DAYS), origin=1900)
    by_date = outbreak.fit(pd.Series(MEAN, pd.date_range("2022-01-04", periods=40, freq="3D")))
    assert by_date.origin == pd.Timestamp("2022-01-01")
    for found in (by_year, by_date):
        assert list(found.estimates.values()) == approx([0.4, 0.2, 50], rel=1e-3)


def test_a_start_follows_the_values_that_are_fitted():
    seed = sp.Symbol("seed", positive=True)
    start = START | {S: 100_000 - seed, I: seed}
    data = {C: pd.Series(MEAN, DAYS)}
    found = eb.fit(TOWN, GUESS | {seed: 20}, start, data, [beta, gamma, seed], increments=[C])
    assert dict(found.estimates) == approx(TRUTH | {seed: 50}, rel=1e-3)
    assert found.start[S] + found.start[I] == approx(100_000)


@pytest.mark.thorough
def test_a_fit_leaves_the_first_valley():
    found = hiv.fit()
    assert found.estimates["alpha"] == approx(hiv.BEST, rel=0.02) and found.converged


def test_a_profile_that_meets_a_better_fit_moves_there(monkeypatch):
    best = outbreak.early(1)
    monkeypatch.setattr(Unknowns, "scattered", lambda self, count: self.first[None])
    with monkeypatch.context() as patch:  # a search that stops short
        patch.setattr(search, "least_squares", partial(search.least_squares, xtol=0.3))
        found = outbreak.early(1)
    assert found.estimates[gamma] != approx(best.estimates[gamma], rel=0.05)
    assert found.interval(gamma) == approx(best.interval(gamma), rel=0.03)
    assert found.estimates[gamma] == approx(best.estimates[gamma], rel=0.01)


def test_dates_far_apart_recall_that_rates_are_per_day():
    yearly = pd.Series([1.0, 2.1, 2.9, 4.0], pd.date_range("2001-01-01", periods=4, freq="YS"))
    assert "per day" in eb.fit(LINE, {beta: 1}, {C: 1}, {C: yearly}, [beta]).message
