"""Signs that the data contradict the model, or the noise that was named."""

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc

from .estimate import Estimate
from .noise import TINY, first_noise
from .observed import Observed


def worse_than_flat(estimate: Estimate) -> Iterator[str]:
    """Yield a sentence for each series that a constant explains far better, with the likely cause."""
    for i, series in enumerate(estimate.observed):
        mean, counts = estimate.mean[estimate.series == i], series.counts
        lengths = (
            series.times - np.nan_to_num(series.since) if series.gains else np.ones(len(counts))
        )
        flat = lengths * counts.sum() / lengths.sum()
        noise = first_noise([estimate.kinds[i]], [counts])
        likely = noise.about(mean).loss(mean) < noise.about(flat).loss(flat) + 4
        # A small k excuses any curve, so counts must be near it in their squares too.
        squares = [np.sum((x - counts) ** 2) for x in (mean, flat)]
        if likely and squares[0] <= 4 * (squares[1] + np.abs(counts).sum()):
            continue
        cause = "The guess may be far off, or a value that is held may be wrong."
        if np.abs(mean).max() < 0.1 * np.abs(counts).max():
            cause = (
                "The curve stays far below the data. Is the model in shares and the data in "
                "people, or is the initial condition, or time 0, wrong?"
            )
        elif np.abs(mean).mean() > 10 * np.abs(counts).mean():
            cause = (
                "The curve is far above the data. Is the model in people and the data in shares?"
            )
        yield f"The fit{_of(estimate, series)} is worse than a flat line. {cause}"


def _of(estimate: Estimate, series: Observed) -> str:
    return f" of {series.key}" if len(estimate.observed) > 1 else ""


def of_the_residuals(estimate: Estimate) -> Iterator[str]:
    """Yield a sentence for each test of the residuals that fails, with its remedy."""
    counts, mean, residuals = estimate.counts, estimate.mean, estimate.residuals()
    if not residuals.any():
        return  # there is no noise to judge
    for i, series in enumerate(estimate.observed):
        own, of = residuals[estimate.series == i], _of(estimate, series)
        if len(own) > 5 and (lag := own[1:] @ own[:-1] / (own @ own)) > 2 / np.sqrt(len(own)):
            cause = "The model misses a trend, or the counts were smoothed."
            if np.diff(series.counts).min() >= 0:
                cause = "If they are a running total, leave out noise and increments."
            yield (
                f"The residuals{of} are autocorrelated ({lag:.2f}), and the intervals assume "
                f"that they are not. {cause}"
            )
    counted = ~estimate.noise.normal
    if (counts[counted] % 1).any():
        yield "The counts are not whole numbers, so this noise does not describe them."
    if (counted & (mean <= TINY) & (counts > 0)).any():
        yield "The model expects nothing where there is a count. Check start and origin."
    elif not estimate.noise.estimated and chdtrc(estimate.freedom, residuals @ residuals) < 0.01:
        yield (
            f"The counts are overdispersed: their variance is {residuals @ residuals / estimate.freedom:.2g} "
            "times that of Poisson counts, so the intervals are too narrow. Leave noise out."
        )
