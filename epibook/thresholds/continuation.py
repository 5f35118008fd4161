"""Follow a curve of equilibria f(x, p) = 0 through its folds, by pseudo-arclength continuation.

Predict a point one step along the tangent. Correct it by Newton's method, within the plane at
right angles to that tangent, and halve the step if that fails. The curve folds where the
tangent's component in p changes sign.

Source: "Pseudo arclength continuation", in the documentation of BifurcationKit.jl.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.optimize import brentq

Field = Callable[[np.ndarray], np.ndarray]


def follow(
    f: Field, df: Field, first: np.ndarray, floor: np.ndarray, rising: np.ndarray
) -> Iterator[tuple[np.ndarray, bool]]:
    """Yield points (states, parameter) along a curve f = 0, and whether each is a fold.

    The coordinates are logarithmic above `floor`.
    It sets off in the direction `rising`, and raises `LinAlgError` if it can go no further.
    """

    def system(z: np.ndarray, across: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        x = floor * np.sinh(z)
        slopes = df(x) * floor * np.cosh(z)
        sizes = np.abs(slopes).max(axis=1)
        return f(x) / sizes, np.vstack([slopes / sizes[:, None], across])

    def correct(z: np.ndarray, tangent: np.ndarray, step: float) -> tuple[np.ndarray, np.ndarray]:
        z = z + step * tangent
        for _ in range(12):
            residual, matrix = system(z, tangent)
            z = z - (move := np.linalg.solve(matrix, [*residual, 0]))
            if np.abs(move).max() < 1e-8:
                following = np.linalg.solve(system(z, tangent)[1], np.eye(len(z))[-1])
                return z, following / np.linalg.norm(following)
        raise np.linalg.LinAlgError

    rising = rising / np.linalg.norm(rising)
    z, tangent = correct(np.arcsinh(first / floor), rising, 0)
    step = 0.1
    for _ in range(5000):
        try:
            there, ahead = correct(z, tangent, step)
            if ahead @ tangent < 0.98 or abs(there[-1] - z[-1]) > max(0.015, 0.03 * (z[-1] - 1.5)):
                raise np.linalg.LinAlgError
            if tangent[-1] * ahead[-1] < 0 and max(abs(tangent[-1]), abs(ahead[-1])) > 1e-9:
                turn = brentq(
                    lambda s, z=z, tangent=tangent: correct(z, tangent, s)[1][-1], 0, step
                )
                yield floor * np.sinh(correct(z, tangent, turn)[0]), True
        except (np.linalg.LinAlgError, ValueError):
            if (step := step / 2) > 1e-7:
                continue
            # A kink, as at a capacity: go on to more infection.
            there, ahead = correct(z, rising, 1e-4)
            if tangent[-1] * ahead[-1] < 0:
                yield floor * np.sinh(z), True
        z, tangent, step = there, ahead, min(1.5 * step, 0.2)
        yield floor * np.sinh(z), False
