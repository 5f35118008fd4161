"""A confidence interval, from the profile of the likelihood.

Hold a quantity at a value, and fit all the rest again, the noise too. The profile is the fall in
the log-likelihood that is left. The interval has the values at which it is below a cut-off.

The quantity is held by one more residual, which pulls it to the value. Wherever that leaves it is
a point of the profile, since no other fit with the same quantity could be better. Each end is
found by stepping outwards, along the line through the last two points, and then closing in.

Source for the cut-off: Wilks's theorem, as the book's chapter on fitting states it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .estimate import Estimate
from .search import Point, search

POINTS = 40  # the most for one end
PULL = 30  # so that the quantity comes within a thousandth of the way to its value
FAR = np.log(1e6)  # an end that is further than this, as a logarithm, is taken to be none


class Held(NamedTuple):
    """A point of the profile. Its `depth` is 0 at the estimate, and 1 at the cut-off."""

    distance: float
    depth: float
    point: Point


class End(NamedTuple):
    """One end of an interval, and the `values` on the way, with the log-likelihood's `falls` there."""

    value: float
    settled: bool
    values: list[float]
    falls: list[float]


class Side:
    """The profile of `quantity(theta)`, on one `side` of the estimate: -1 or 1.

    Distance from the estimate is logarithmic for a `positive` quantity. For any other it is
    linear nearby, and logarithmic far away.
    """

    def __init__(
        self, estimate: Estimate, quantity: Callable, positive: bool, side: int, cutoff: float
    ) -> None:
        self.estimate, self.quantity, self.side, self.cutoff = estimate, quantity, side, cutoff
        self.centre = quantity(estimate.theta)
        slopes = estimate.unknowns.slopes(quantity, estimate.theta)
        self.reach = np.sqrt(cutoff) * estimate.errors(slopes[None])[0]  # by the delta method
        self.positive = positive and self.centre > 0
        self.unit = max(abs(self.centre), self.reach if self.reach < np.inf else 0) or 1.0
        self.best = Point(estimate.theta, estimate.noise, estimate.noise.loss(estimate.mean), True)
        self.tried: list[Held] = []

    def distance(self, theta: np.ndarray) -> float:
        return self.measure(self.quantity(theta))

    def measure(self, value: float) -> float:
        if self.positive:
            return self.side * np.log(max(value / self.centre, 1e-300))
        return self.side * np.arcsinh((value - self.centre) / self.unit)

    def value(self, distance: float) -> float:
        if self.positive:
            return self.centre * np.exp(self.side * distance)
        return self.centre + self.unit * np.sinh(self.side * distance)

    def hold(self, distance: float, near: Point, guess: np.ndarray) -> Held:
        """Fit with the quantity held at a distance, from a `guess` or else from a point `near`."""
        estimate, weight = self.estimate, PULL * np.sqrt(self.cutoff) / distance

        def anchor(theta: np.ndarray) -> np.ndarray:
            return np.array([weight * (self.distance(theta) - distance)])

        first = np.clip(guess, estimate.unknowns.low, estimate.unknowns.high)
        loss = near.noise.loss(estimate.linearised(first, estimate.roughly)[0])
        if not loss + anchor(first)[0] ** 2 <= near.loss + anchor(near.theta)[0] ** 2:
            first = near.theta
        self.tried.append(self._placed(search(estimate, first, near.noise, anchor, 1e-5)))
        return self.tried[-1]

    def _placed(self, point: Point) -> Held:
        depth = np.sqrt(max(point.loss - self.best.loss, 0) / self.cutoff)
        return Held(self.distance(point.theta), depth, point)

    def first_step(self) -> tuple[float, np.ndarray]:
        """Return the distance of the end, and the unknowns there, if the profile were a parabola."""
        estimate = self.estimate
        scale = self.centre if self.positive else self.unit
        distance = min(np.log1p(self.reach / scale), 1.2)
        slopes = estimate.unknowns.slopes(self.distance, estimate.theta)
        rows = estimate.influence() * estimate.scatter()
        if self.reach == np.inf:  # it can move in a direction that the data do not see
            rows = estimate.directions()[1].T
        along = rows @ rows.T @ slopes
        return distance, estimate.theta + np.nan_to_num(distance * along / (slopes @ along))

    def levelled_off(self, inside: list[Held]) -> bool:
        """Is the profile flat over a factor of e, beyond the guess, with no bound ahead to end that?"""
        unknowns, last = self.estimate.unknowns, inside[-1]
        earlier = [x for x in inside if x.distance < last.distance - 1]
        if not earlier or earlier[-1].distance < self.distance(unknowns.first) - 1e-6:
            return False
        moving = last.point.theta - earlier[-1].point.theta
        ahead = np.isfinite(np.where(moving > 0, unknowns.high, unknowns.low)) & (
            abs(moving) > 0.01
        )
        slope = (last.depth**2 - earlier[-1].depth ** 2) / (last.distance - earlier[-1].distance)
        return slope < 0.01 and last.depth < 0.95 and not ahead.any()

    def end(self) -> End:
        """Find where the profile meets the cut-off."""
        centre = Held(0, 0, self.best)
        distance, settled = self._find(centre) if self.reach > 0 else (0.0, True)
        good = (x for x in map(self._placed, self.estimate.optima) if x.depth < 1)
        furthest = max(good, key=lambda x: x.distance, default=centre)
        if self.reach > 0 and furthest.distance > distance:  # it lies in another valley
            distance, settled = self._find(furthest)
        points = sorted((x for x in self.tried if x.depth < np.inf), key=lambda x: x.distance)
        falls = [(x.point.loss - self.best.loss) / 2 for x in points]
        return End(self.value(distance), settled, [self.value(x.distance) for x in points], falls)

    def curve(self, end: End) -> list[tuple[float, float]]:
        """Return values and falls for a picture: those on the way to an `end`, and some more."""
        points, near = list(zip(end.values, end.falls, strict=True)), self.best
        finite = np.isfinite(end.value) and not (self.positive and end.value == 0)
        furthest = end.value if finite or not points else points[-1][0]
        with np.errstate(all="ignore"):
            for distance in self.measure(furthest) * np.linspace(0.1, 1.2, 12):
                if (
                    0 < distance < np.inf
                    and (held := self.hold(distance, near, near.theta)).depth < 3
                ):
                    near = held.point
                    points.append((self.value(held.distance), (near.loss - self.best.loss) / 2))
        return points

    def _retried(self, held: Held, target: float) -> Held:
        """Fit again from the guess: there may be a second valley, or the search may have lost a ridge."""
        first = self.estimate.unknowns.first
        again = self.hold(target, self.best._replace(theta=first), first)
        worse, better = sorted((again, held), key=lambda x: -_pulled(x, target))
        self.tried = [x for x in self.tried if x is not worse]
        return better

    def _find(self, optimum: Held) -> tuple[float, bool]:
        """Return the distance of the first end beyond an optimum, and whether it settled."""
        inside, outside, retried = [optimum], None, False
        target, guess = parabola, _ = self.first_step()
        if optimum.distance:
            target, guess = optimum.distance + parabola / 2, optimum.point.theta
        for _ in range(POINTS):
            last = inside[-1]
            held = self.hold(target, last.point, guess)
            unexpected = abs(target / parabola - 1) > 0.25 or _pulled(held, target) > 1.5
            if _pulled(held, target) > 0.98 and unexpected and not retried:
                held, retried = self._retried(held, target), True
            if held.depth < 1 < _pulled(held, target) and held.distance < 0.98 * target:
                return max(held.distance, last.distance), held.point.converged  # it goes no further
            if held.depth > 1:
                outside = held._replace(distance=max(held.distance, (last.distance + target) / 2))
            elif held.distance > last.distance:
                inside.append(held)
            else:
                break
            if outside is None and (held.distance > FAR or self.levelled_off(inside)):
                return np.inf, True
            a, b = inside[-2:] if outside is None else (inside[-1], outside)
            crossing = _crossing(a, b)
            narrow = outside is not None and b.distance - a.distance < 0.005 * b.distance
            if narrow or (abs(held.depth - 1) < 0.02 and abs(crossing / held.distance - 1) < 0.05):
                return crossing, held.point.converged
            if outside is None:
                target = max(min(crossing, 3 * b.distance, b.distance + 2.5), 1.02 * b.distance)
            elif held.depth < 1 and len(inside) > 1 and _crossing(*inside[-2:]) > 1.5 * b.distance:
                # The point outside was fitted from afar, and the nearer ones do not bear it out.
                self.tried = [x for x in self.tried if x.point is not b.point]
                target, (a, b), outside = b.distance, inside[-2:], None
            else:
                if held.depth < 1:  # a steep profile resists the pull, so aim beyond the crossing
                    crossing = min(crossing + max(target - held.distance, 0), b.distance)
                target = max(crossing, 0.7 * a.distance + 0.3 * b.distance if b.depth > 2 else 0)
                if b.depth > 2 and len(inside) > 1:
                    a, b = inside[-2:]
            share = (target - a.distance) / (b.distance - a.distance)
            guess = a.point.theta + share * (b.point.theta - a.point.theta)
        return inside[-1].distance, False


def _pulled(held: Held, target: float) -> float:
    """Return the least depth that the profile can have at `target`, if a fit aimed there ended at `held`."""
    return float(np.hypot(held.depth, PULL * (1 - held.distance / target)))


def _crossing(a: Held, b: Held) -> float:
    """Return where the line through two points meets the cut-off."""
    rise = min(b.depth, 10) - a.depth
    return a.distance + (b.distance - a.distance) * (1 - a.depth) / rise if rise > 0 else np.inf
