"""How observations scatter about a model's mean, and the likelihood that follows.

Normal noise has one standard deviation for each series. Counts have the variance
`mean + mean**2 / k`, where `k` is infinite for Poisson counts. Those numbers are estimated with the
rest, by maximum likelihood.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import gammaln, xlogy

KINDS = ("normal", "poisson", "negative binomial")
TINY = 1e-9  # the least mean, so that a count where the model expects none has a likelihood
# The least standard deviation, over a series' size. Below it lies the integrator's error.
EXACT = 1e-6


@dataclass(frozen=True, eq=False)
class Noise:
    """The `counts` of all the `series`, end to end.

    Those that are `normal` have their series' `deviation`. The others share `k`, which is
    estimated if they are `dispersed`.
    """

    counts: np.ndarray
    series: np.ndarray
    normal: np.ndarray
    dispersed: bool
    deviation: np.ndarray
    k: float

    @property
    def estimated(self) -> bool:
        """Does the size of the noise come from the data?"""
        return self.dispersed or bool(self.normal.any())

    def variance(self, mean: np.ndarray) -> np.ndarray:
        mean = np.maximum(mean, TINY)
        return np.where(self.normal, self.deviation**2, mean + mean**2 / self.k)

    def deviations(self, mean: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the deviance residuals, and their slopes in the mean.

        Their squares add up to twice the fall in log-likelihood from a perfect fit. So least
        squares on them is maximum likelihood.
        """
        spread = np.sqrt(self.variance(mean))
        residuals, slopes = (mean - self.counts) / spread, 1 / spread
        if (own := ~self.normal).any():
            residuals[own], slopes[own] = self._of_counts(self.counts[own], mean[own], spread[own])
        return residuals, slopes

    def _of_counts(self, counts: np.ndarray, mean: np.ndarray, spread: np.ndarray) -> tuple:
        k = self.k
        mean = np.maximum(mean, TINY)
        excess = mean - counts
        lost = xlogy(counts, counts / mean) + (
            excess if k == np.inf else (counts + k) * np.log1p(excess / (counts + k))
        )
        near = np.abs(excess) < 1e-5 * mean  # where the logarithms cancel to rounding
        residuals = np.where(near, excess / spread, np.sign(excess) * np.sqrt(2 * np.abs(lost)))
        slopes = np.where(near, 1 / spread, excess / spread**2 / np.where(near, 1, residuals))
        return residuals, slopes

    def loss(self, mean: np.ndarray) -> float:
        """Return minus twice the log-likelihood, less a constant."""
        squares = ((mean - self.counts) / self.deviation) ** 2 + 2 * np.log(self.deviation)
        counts, mean, k = self.counts[~self.normal], np.maximum(mean[~self.normal], TINY), self.k
        rest = -mean
        if k < np.inf:
            rest = (
                gammaln(counts + k)
                - gammaln(k)
                - counts * np.log(k + mean)
                - k * np.log1p(mean / k)
            )
        return float(squares[self.normal].sum() - 2 * np.sum(counts * np.log(mean) + rest))

    def about(self, mean: np.ndarray) -> Noise:
        """Return the noise of this kind under which the counts are likeliest, given their mean."""
        noise = self
        if self.normal.any():
            squares = np.bincount(self.series, (mean - self.counts) ** 2) / np.bincount(self.series)
            sizes = [np.abs(self.counts[self.series == i]).max() or 1 for i in range(len(squares))]
            least = EXACT * np.array(sizes)
            noise = replace(self, deviation=np.maximum(np.sqrt(squares), least)[self.series])
        if not self.dispersed:
            return noise
        top = np.log(1e3 * max(self.counts.max(), 1))  # where they are Poisson to a part in 1,000
        best = minimize_scalar(
            lambda log_k: replace(noise, k=np.exp(log_k)).loss(mean), bounds=(np.log(1e-3), top)
        )
        return replace(noise, k=float(np.exp(best.x)) if best.x < top - 0.1 else np.inf)


def first_noise(kinds: list[str], parts: list[np.ndarray]) -> Noise:
    """Return the noise with which a search begins, when there is no mean to judge it by."""
    series = np.repeat(np.arange(len(parts)), [len(counts) for counts in parts])
    spreads = np.array([np.std(x) or np.abs(x).max(initial=0) or 1.0 for x in parts])
    normal, dispersed = np.array(kinds) == "normal", "negative binomial" in kinds
    k = 10.0 if dispersed else np.inf
    return Noise(np.concatenate(parts), series, normal[series], dispersed, spreads[series], k)
