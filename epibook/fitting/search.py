"""Maximise the likelihood, with SciPy's least squares.

With the noise held, that is a least-squares problem in the deviance residuals. With the mean held,
the noise is found by itself. The two steps take turns, and each raises the likelihood.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .estimate import Estimate
from .noise import Noise

Anchors = Callable[[np.ndarray], np.ndarray]
ROUNDS = 30


class Point(NamedTuple):
    """Where a search ended. Its `loss` is minus twice the log-likelihood."""

    theta: np.ndarray
    noise: Noise
    loss: float
    converged: bool


def mean_at(estimate: Estimate, theta: np.ndarray) -> np.ndarray:
    """Return the model's mean; or NaN, where it blows up or a start is impossible."""
    with suppress(ValueError):
        if np.abs(theta[estimate.unknowns.logarithmic]).max(initial=0) < 50:
            return estimate.means(theta)
    return np.full(len(estimate.counts), np.nan)


def search(
    estimate: Estimate, theta: np.ndarray, noise: Noise, anchors: Anchors, tolerance: float
) -> Point:
    """Climb from `theta` and `noise`. The squares of `anchors(theta)` are added to the loss."""
    from scipy.optimize import least_squares

    unknowns = estimate.unknowns
    mean = lru_cache(2)(lambda *theta: mean_at(estimate, np.array(theta)))

    @lru_cache(1)
    def slopes(*theta: float) -> np.ndarray:
        return np.nan_to_num(unknowns.slopes(lambda x: mean_at(estimate, x), np.array(theta)))

    def residuals(theta: np.ndarray) -> np.ndarray:  # at NaN, SciPy takes a shorter step
        return np.append(noise.deviations(mean(*theta))[0], anchors(theta))

    def jacobian(theta: np.ndarray) -> np.ndarray:
        own = noise.deviations(mean(*theta))[1][:, None] * slopes(*theta)
        return np.vstack([own, np.nan_to_num(unknowns.slopes(anchors, theta))])

    if not np.isfinite(residuals(theta)).all():
        return Point(theta, noise, np.inf, False)
    bounds = unknowns.low, unknowns.high
    most = 200 * len(theta)  # steps along a curved ridge are short, so it can take hundreds
    for _ in range(ROUNDS):
        result = least_squares(residuals, theta, jacobian, bounds, ftol=tolerance, max_nfev=most)
        theta, fitted = result.x, mean(*result.x)
        before, noise = noise, noise.about(fitted)
        # Only the counts' weights against each other can move the optimum.
        change = np.log(noise.variance(fitted) / before.variance(fitted))
        if np.ptp(change) < 20 * np.sqrt(tolerance) or not result.success:
            return Point(theta, noise, noise.loss(fitted), bool(result.success))
    return Point(theta, noise, noise.loss(fitted), False)
