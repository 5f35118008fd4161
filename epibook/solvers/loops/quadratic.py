"""Minimise a quadratic within bounds."""

from __future__ import annotations

import math
from typing import Any

from .work import Work


def fall(slope: float, bend: float, below: float, above: float) -> float:
    """Return how far slope d + bend d^2 / 2 falls, going downhill from 0 within the bounds."""
    room = above if slope < 0 else -below
    if bend <= 0:
        return abs(slope) * room - 0.5 * bend * min(above, -below) * min(above, -below)
    room = min(room, abs(slope) / bend)
    return room * (abs(slope) - 0.5 * bend * room)


def slope_at(w: Work, Q: Any, q: Any, j: int) -> float:
    """Return the quadratic's slope in control `j`, at the change held in `vector[2]`."""
    slope = q[w.n + j]
    for c in range(w.m):
        slope += Q[(w.n + j) * w.width + w.n + c] * w.vector[2, c]
    return slope


def eliminate(w: Work, Q: Any, q: Any) -> bool:
    """Solve for the free controls' Newton step and feedback. False if there is no minimum."""
    n = w.n
    m = w.m
    free = w.vector[3]
    table = w.tableau
    for j in range(m):
        for c in range(m):
            table[j, c] = free[j] * free[c] * Q[(n + j) * w.width + n + c]
        for i in range(n):
            table[j, m + i] = -free[j] * Q[(n + j) * w.width + i]
        table[j, m + n] = -free[j] * slope_at(w, Q, q, j)
    for j in range(m):
        if free[j] > 0:
            if not table[j, j] > 0:
                return False
            inverse = 1 / table[j, j]
            for i in range(j + 1, m + n + 1):
                table[j, i] *= inverse
            for c in range(m):
                if c != j and free[c] > 0:
                    factor = table[c, j]
                    for i in range(j + 1, m + n + 1):
                        table[c, i] -= factor * table[j, i]
    return True


def minimise(w: Work, k: int, Q: Any, q: Any) -> bool:
    """Write `gain[k]`: the best change of the controls at time `k`, and its feedback.

    A sweep through the controls, one at a time, finds which rest on a bound; Newton's method
    moves the rest together. Only those need a positive curvature, so bang-bang is no obstacle.
    """
    n = w.n
    m = w.m
    change = w.vector[2]
    free = w.vector[3]
    for j in range(m):
        change[j] = 0.0
    for _ in range(5 + 3 * m):
        for j in range(m):
            below = w.lower[j] - w.z[k, n + j]
            above = w.upper[j] - w.z[k, n + j]
            slope = slope_at(w, Q, q, j)
            bend = Q[(n + j) * w.width + n + j]
            if bend > 0:
                change[j] = min(max(change[j] - slope / bend, below), above)
            elif slope > 0:
                change[j] = below
            elif slope < 0 or bend < 0:
                change[j] = above
            if not abs(change[j]) + abs(slope) + abs(bend) < math.inf:
                return False
            free[j] = 1.0 if bend > 0 and below < change[j] and change[j] < above else 0.0
        if not eliminate(w, Q, q):
            return False
        length = 1.0
        for j in range(m):
            move = w.tableau[j, m + n]
            room = (w.upper[j] if move > 0 else w.lower[j]) - w.z[k, n + j] - change[j]
            if abs(move) * length > abs(room):
                length = abs(room / move)
        for j in range(m):
            change[j] += length * w.tableau[j, m + n]
        done = length == 1.0
        for j in range(m):
            if free[j] == 0:
                bound = w.upper[j] if slope_at(w, Q, q, j) < 0 else w.lower[j]
                done = done and (change[j] == bound - w.z[k, n + j] or slope_at(w, Q, q, j) == 0)
        if done:
            break
    for j in range(m):
        for i in range(n):
            w.gain[k, j * (n + 1) + i] = w.tableau[j, m + i]
        w.gain[k, j * (n + 1) + n] = change[j]
    return True
