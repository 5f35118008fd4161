"""A model, its data and a point among the unknowns; and how sure that point is."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtri, stdtrit

from ..common.inputs import number, numerical, signs, symbols_of
from ..model import Model
from ..solvers.copies import Copies
from ..solvers.run import Run
from ..solvers.simulate import integrate
from .noise import Noise, first_noise
from .observed import Observed, all_times, expression
from .unknowns import Unknowns

# Below this ratio of singular values, a combination of unknowns is lost in the integration's own
# error; above this correlation, noise in the data trades one unknown for another, if their
# relative errors are large too.
_SINGULAR, _CORRELATED, _LOOSE = 1e-5, 0.9999, 0.2
EXACTLY = 1e-10  # the integrator's relative tolerance


def simulated(model: Model, now: dict, times: np.ndarray) -> Run:
    """Simulate, given every value and initial state. Some values may be the data's alone."""
    values, start = ({x: now[x] for x in part} for part in (model.parameters, model.states))
    run = integrate(model, values, start, times)
    own = {x: v for x, v in now.items() if x not in values and x not in start}
    curves = {x: np.array([*map(f, times)], dtype=float) for x, f in own.items() if callable(f)}
    constants = {x: v for x, v in own.items() if x not in curves}
    return replace(run, curves=run.curves | curves, values=run.values | constants)


def _table(now: dict, symbols: Sequence, rows: int) -> np.ndarray:
    table = np.zeros((rows, len(symbols)))
    for i, x in enumerate(symbols):
        table[:, i] = 0 if callable(now[x]) else now[x]
    return table


class Estimate:
    """All the series, end to end: their `counts`, and at `theta` their `mean` and its `slopes`."""

    def __init__(
        self, model: Model, observed: list[Observed], unknowns: Unknowns, kinds: list[str]
    ) -> None:
        self.model, self.observed, self.unknowns, self.kinds = model, observed, unknowns, kinds
        self.times, self.theta = all_times(observed), unknowns.first
        self.noise = first_noise(kinds, [s.counts for s in observed])
        self.counts, self.series = self.noise.counts, self.noise.series
        self.optima: list = []  # where each search ended, since any may belong in an interval
        self._recent: list = []  # a search comes back to the points that it has just tried
        self.freedom = len(self.counts) - len(unknowns.names)
        varying = {p: f for p in model.parameters if callable(f := unknowns.guess[p])}
        self._copies = Copies(model, varying, self.times[-1])
        keys = tuple(expression(s.key) for s in observed)
        known = {x.name: x for x in unknowns.guess}
        self._read = [known[x.name] for x in symbols_of(keys)]
        self._expressions = symbols_of(keys), keys
        self._signs = np.transpose([*map(signs, model.states)])

    def means(
        self, thetas: np.ndarray, observed: Sequence[Observed] = (), tolerance: float = EXACTLY
    ) -> np.ndarray:
        """Return the model's mean, with a column for each row of `thetas`.

        It is NaN where the solution blows up, or a state would start with the wrong sign.
        """
        times, model = all_times(observed) if observed else self.times, self.model
        with np.errstate(all="ignore"):
            now = self.unknowns(thetas)
            values, first = (_table(now, x, len(thetas)) for x in (model.parameters, model.states))
            possible = ((first >= self._signs[0]) & (first <= self._signs[1])).all(axis=1)
            possible &= (np.abs(thetas[:, self.unknowns.logarithmic]) < 50).all(axis=1)
            states = np.full((len(times), *first.shape), np.nan)
            if possible.any():
                states[:, possible] = self._copies(
                    values[possible], first[possible], times, tolerance
                )
            now |= dict(zip(model.states, states.transpose(2, 0, 1), strict=True))
            given = (now[x] for x in self._read)
            given = (np.array([[x(t)] for t in times], float) if callable(x) else x for x in given)
            curves = numerical(*self._expressions)(*given)
            blank = 0 * states[:, :, 0]
            pairs = zip(observed or self.observed, curves, strict=True)
            return np.concatenate([s.predicted(times, curve + blank) for s, curve in pairs])

    def linearised(self, theta: np.ndarray, tolerance: float = EXACTLY) -> tuple:
        """Return the mean and its derivatives, a column for each unknown, from one integration."""
        key, recent = (theta.tobytes(), tolerance), self._recent
        found = dict(recent).get(key) or self._linearised(theta, tolerance)
        self._recent = [*recent[-5:], (key, found)]
        return found

    def _linearised(self, theta: np.ndarray, tolerance: float) -> tuple:
        above, below, apart = self.unknowns.around(theta)
        means = self.means(np.concatenate([theta[None], above, below]), (), tolerance)
        centre, higher, lower = means[:, :1], means[:, 1 : -len(theta)], means[:, -len(theta) :]
        if np.isfinite(means).all():
            return centre[:, 0], (higher - lower) / apart
        one_sided = 2 * np.where(np.isnan(higher), centre - lower, higher - centre)
        change = np.where(np.isnan(higher - lower), one_sided, higher - lower)
        return centre[:, 0], np.nan_to_num(change / apart)

    def move(self, theta: np.ndarray, noise: Noise) -> None:
        self.theta, self.noise = theta, noise
        self.mean, self.slopes = self.linearised(theta)
        # A rough search needs the model only to a small part of each series' noise.
        shares = np.sqrt(noise.variance(self.mean)) / np.maximum(np.abs(self.mean), 1e-300)
        self.roughly = np.clip(1e-5 * shares.min(), EXACTLY, 1e-8)

    def scatter(self) -> np.ndarray:
        """Return each observation's standard deviation.

        A fitted curve hugs its data. So where the noise is estimated, n / (n - p) corrects for that.
        """
        more = len(self.counts) / self.freedom if self.noise.estimated else 1
        return np.sqrt(more * self.noise.variance(self.mean))

    def residuals(self) -> np.ndarray:
        """Return each count's excess over its mean, in standard deviations. Rounding is no excess."""
        excess = self.counts - self.mean
        if np.abs(excess).max() <= 1e-6 * np.abs(self.counts).max():
            return 0 * excess
        return excess / np.maximum(self.scatter(), 1e-300)

    def directions(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the directions in `theta` that the data determine, and those that they do not."""
        _, singular, directions = np.linalg.svd(self._weighted(self.slopes), full_matrices=False)
        lost = singular <= _SINGULAR * singular[0]
        return directions[~lost], directions[lost]

    def _weighted(self, rows: np.ndarray) -> np.ndarray:
        return rows / self.scatter()[:, None]

    def influence(self) -> np.ndarray:
        """Return how each observation moves `theta`, to first order: a row for each unknown."""
        found = self.directions()[0]
        inverse = np.linalg.pinv(self._weighted(self.slopes) @ found.T)
        return self._weighted((found.T @ inverse).T).T

    def errors(self, slopes: np.ndarray) -> np.ndarray:
        """Return the standard errors of quantities with these rows of slopes in `theta`."""
        errors = np.linalg.norm(slopes @ self.influence() * self.scatter(), axis=1)
        lost = (
            np.abs(slopes @ self.directions()[1].T) > 0.01 * np.linalg.norm(slopes, axis=1)[:, None]
        )
        return np.where(lost.any(axis=1), np.inf, errors)

    def tied(self) -> np.ndarray:
        """Which unknowns can the data not tell apart?"""
        rows = self.influence() * self.scatter()
        errors = np.linalg.norm(rows, axis=1)
        rows /= np.maximum(errors, 1e-300)[:, None]
        correlated = np.abs(rows @ rows.T - np.eye(len(rows))) > _CORRELATED
        lost = (np.abs(self.directions()[1]) > 0.01).any(axis=0)
        return lost | (correlated.any(axis=0) & (errors > _LOOSE))

    def cutoff(self, level: float) -> float:
        """Return twice the fall in log-likelihood at which an interval ends.

        It is chi-square's. But where the noise is estimated it is n ln(1 + t^2 / (n - p)), with
        Student's t, which is exact for a linear model and normal noise.
        """
        if not 0 < number(level, "level") < 1:
            raise ValueError(f"level must lie between 0 and 1, as 0.95 does; not {level!r}.")
        upper = (1 + level) / 2
        if not self.noise.estimated:
            return float(ndtri(upper) ** 2)
        return float(len(self.counts) * np.log1p(stdtrit(self.freedom, upper) ** 2 / self.freedom))
