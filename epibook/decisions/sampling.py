"""Latin hypercube sampling: cut each range into equally likely parts, and use each part once.

Source: Marino, Hogue, Ray and Kirschner (2008), "A methodology for performing global uncertainty
and sensitivity analysis in systems biology", doi:10.1016/j.jtbi.2008.04.011.
"""

import pandas as pd
from scipy.stats import qmc

from ..common.arguments import checked
from ..common.inputs import Values, count, number


@checked
def sample(ranges: Values, size: int, seed: int | None = 0) -> pd.DataFrame:
    """Return a Latin hypercube: a table with a column for each name, ready for `scan`.

    Each range is cut into `size` equally likely parts, and each part is used once. A range is
    `(low, high)`, or a distribution from SciPy such as `scipy.stats.loguniform(0.01, 1)`.

    >>> table = sample({beta: (0, 4), gamma: (0.1, 0.3)}, 4)
    >>> sorted(table["beta"].astype(int))
    [0, 1, 2, 3]
    """
    if not ranges:
        raise ValueError("ranges must be a dict {parameter: (low, high)}.")
    shares = qmc.LatinHypercube(len(ranges), seed=seed).random(count(size, "size", 10**7))
    columns = {}
    for (key, given), share in zip(ranges.items(), shares.T, strict=True):
        name, symbol = (key.name, key) if hasattr(key, "name") else (key, None)
        if name in columns:
            raise ValueError(f"ranges gives {name} twice. Keep one.")
        if quantile := getattr(given, "icdf", None) or getattr(given, "ppf", None):
            columns[name] = quantile(share)
            continue
        if not isinstance(given, tuple | list) or len(given) != 2:
            raise ValueError(
                f"The range of {name} must be (low, high) or a distribution, not {given!r}."
            )
        low, high = (number(end, f"An end of {name}'s range", symbol) for end in given)
        if not low < high:
            raise ValueError(
                f"The range of {name} is reversed or empty: {given}. Give (low, high)."
            )
        columns[name] = low + (high - low) * share
    return pd.DataFrame(columns)
