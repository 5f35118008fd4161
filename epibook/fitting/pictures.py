"""A fit's picture: the data, the curve, the band that should hold the data, and the residuals."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats

from ..common.display import Html
from ..common.figures import COLOURS, GREY, canvas, finish, style
from ..common.printing import latex
from .estimate import Estimate
from .observed import Observed, expression
from .profile import End

_BANDS = (
    "The band should hold 95% of the data. "
    "The residuals should show no pattern, and mostly lie between the dotted lines."
)


def draw(estimate: Estimate, caption: str, titles: list[str] | None, time: str) -> Html:
    """Give each series two panels."""
    observed = estimate.observed
    titles = titles or [_title(series) for series in observed]
    if isinstance(titles, str) or len(titles) != len(observed):
        raise ValueError(f"titles must be a list with one for each of the {len(observed)} series.")
    residuals = estimate.residuals()
    axes = []
    with style():
        for i, (series, title) in enumerate(zip(observed, titles, strict=True)):
            axes += [left := canvas(3.9, 2.75), right := canvas(3.9, 2.75)]
            _curve(left, estimate, i)
            right.plot(
                series.times, residuals[estimate.series == i], "o", color="black", markersize=3
            )
            for level, dash in ((0, "solid"), (-2, "dotted"), (2, "dotted")):
                right.axhline(level, color=GREY, linewidth=1, linestyle=dash)
            left.set(xlabel=time)
            right.set(xlabel=time, xlim=left.get_xlim())
            left.set_title(title)
            right.set_title("Residuals (standard deviations)")
        return finish(axes, f"{caption} {_BANDS}".strip())


def _title(series: Observed) -> str:
    name = f"${latex(expression(series.key))}$"
    return f"Gain in {name}" if series.gains else name


def _curve(ax: Any, estimate: Estimate, i: int) -> None:
    shown = series = estimate.observed[i]
    if not series.gains:
        smooth = np.linspace(series.times[0], series.times[-1], 200)
        shown = replace(series, times=smooth, since=np.nan * smooth)
    every = [shown if x is series else x for x in estimate.observed]
    first = sum(len(x.times) for x in every[:i])
    mean = estimate.means(estimate.theta[None], every)[first : first + len(shown.times), 0]
    tails, k, floor = np.array([[0.025], [0.975]]), estimate.noise.k, np.maximum(mean, 1e-9)
    if estimate.kinds[i] == "normal":
        data = mean + estimate.scatter()[estimate.series == i][0] * stats.norm.ppf(tails)
    elif k == np.inf:
        data = stats.poisson.ppf(tails, floor)
    else:
        data = stats.nbinom.ppf(tails, k, k / (k + floor))
    ax.fill_between(shown.times, *data, color=COLOURS[0], alpha=0.18, linewidth=0)
    ax.plot(shown.times, mean, color=COLOURS[0], label="Fit")
    ax.plot(series.times, series.counts, "o", color="black", markersize=3, label="Data")
    ax.legend()


def profile(
    quantity: Any, points: list[tuple[float, float]], ends: list[End], cutoff: float, caption: str
) -> Html:
    """Plot a profile's `points`, as (value, fall in log-likelihood)."""
    values, falls = np.transpose([point for point in points if point[1] < 9 * cutoff])
    with style():
        ax = canvas(5.0, 3.0)
        ax.plot(values, falls, color=COLOURS[0])
        ax.axhline(cutoff, color=GREY, linestyle="dotted")
        if values.min() > 0 and values.max() > 30 * values.min():
            ax.set_xscale("log")
        shown = ax.get_xlim()
        ax.axvspan(
            *np.clip([end.value for end in ends], *shown), color=COLOURS[0], alpha=0.13, lw=0
        )
        ax.set(xlabel=f"${latex(quantity)}$", xlim=shown, ylim=(min(0, falls.min()), 1.6 * cutoff))
        ax.set_title("Fall in log-likelihood")
        if r"\frac" in ax.get_xlabel():  # whose letters matplotlib draws small
            ax.set_xlabel(ax.get_xlabel().replace(r"\frac", r"\dfrac"))
        words = "The interval is shaded: there the fall is below the dotted cut-off."
        return finish([ax], f"{caption} {words}".strip())
