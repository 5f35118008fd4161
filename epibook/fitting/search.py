"""Maximise the likelihood, with SciPy's least squares.

With the noise held, that is a least-squares problem in the deviance residuals. With the mean held,
the noise is found by itself. The two steps take turns, and each raises the likelihood.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import qr
from scipy.optimize import least_squares

from .estimate import EXACTLY, Estimate
from .noise import Noise

Anchors = Callable[[np.ndarray], np.ndarray]
ROUNDS = 30
BETTER = 0.01  # the fall in the loss that makes another fit a better one
FINE = 1e-8  # the relative change in the loss at which the last search ends
SAME = 0.03  # a search that comes this near to a known optimum, in every unknown, would end there


class Point(NamedTuple):
    """Where a search ended. Its `loss` is minus twice the log-likelihood."""

    theta: np.ndarray
    noise: Noise
    loss: float
    converged: bool


class _Repeated(Exception):
    """A search is closing on an optimum that is known."""


def search(
    estimate: Estimate, theta: np.ndarray, noise: Noise, anchors: Anchors | None, tolerance: float,
    known: Sequence[Point] = (),
) -> Point:  # fmt: skip
    """Climb from `theta` and `noise`. The squares of `anchors(theta)` are added to the loss."""
    unknowns, accuracy = estimate.unknowns, estimate.roughly if tolerance > FINE else EXACTLY
    model = partial(estimate.linearised, tolerance=accuracy)
    deviations = lru_cache(1)(lambda noise, *theta: noise.deviations(model(np.array(theta))[0]))
    optima = np.reshape([x.theta for x in known], (-1, len(theta)))
    near = SAME * np.where(unknowns.logarithmic, 1, np.abs(optima))

    def residuals(theta: np.ndarray) -> np.ndarray:  # at NaN, SciPy takes a shorter step
        if known and (np.abs(theta - optima) < near).all(axis=1).any():
            raise _Repeated
        own = deviations(noise, *theta)[0]
        return np.append(own, anchors(theta)) if anchors else own.copy()

    def jacobian(theta: np.ndarray) -> np.ndarray:
        own = deviations(noise, *theta)[1][:, None] * model(theta)[1]
        return np.vstack([own, np.nan_to_num(unknowns.slopes(anchors, theta))]) if anchors else own

    if not np.isfinite(residuals(theta)).all():
        return Point(theta, noise, np.inf, False)
    bounds = unknowns.low, unknowns.high
    # Steps along a curved ridge are short, so it can take hundreds. A further start gets fewer.
    most = (50 if known else 200) * len(theta)
    for _ in range(ROUNDS):
        result = least_squares(residuals, theta, jacobian, bounds, ftol=tolerance, max_nfev=most)
        theta, fitted = result.x, model(result.x)[0]
        before, noise = noise, noise.about(fitted)
        # Only the counts' weights against each other can move the optimum.
        change = np.log(noise.variance(fitted) / before.variance(fitted))
        if np.ptp(change) < 20 * np.sqrt(tolerance) or not result.success:
            return Point(theta, noise, noise.loss(fitted), bool(result.success))
    return Point(theta, noise, noise.loss(fitted), False)


def maximise(estimate: Estimate) -> bool:
    """Move an estimate to the best optimum from several starts. Return whether it converged.

    The starts are the guess, and two more than twice as many as the unknowns, spread about it.
    """
    first, noise = estimate.theta, estimate.noise
    best = search(estimate, first, noise, None, FINE)
    estimate.optima = [best]
    estimate.move(best.theta, best.noise)
    for start in estimate.unknowns.scattered(2 * len(first) + 2):
        known = [x for x in estimate.optima if x.converged]
        with np.errstate(all="ignore"), suppress(_Repeated):
            estimate.optima.append(search(estimate, start, noise, None, 1e-4, known))
    other = min(estimate.optima, key=lambda x: x.loss)
    if other.loss < best.loss - BETTER:
        best = search(estimate, other.theta, other.noise, None, FINE)
    return settle(estimate, best)


def settle(estimate: Estimate, best: Point) -> bool:
    """Move an estimate to an optimum. What the data cannot see goes back to its guess, if it can."""
    estimate.move(best.theta, best.noise)
    if len(lost := estimate.directions()[1]):
        first, held = estimate.unknowns.first, qr(lost, pivoting=True)[2][: len(lost)]
        for start in (first, best.theta):
            again = search(estimate, start, best.noise, lambda x: 1e3 * (x - first)[held], FINE)
            if again.converged and again.loss < best.loss + 1e-3:
                estimate.move(again.theta, again.noise)
                return True
    return best.converged
