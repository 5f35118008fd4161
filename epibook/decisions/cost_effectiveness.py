"""Compare strategies by what each further unit of health costs.

The incremental cost-effectiveness ratio (ICER) of a strategy is its extra cost over its extra
effect, against the efficient strategy before it. The efficient ones form the lower convex hull
of the points (effect, cost), so their ICERs rise.

Source for the rules of dominance: `calculate_icers`, in the R package dampack.
"""

from typing import Any

import pandas as pd

from ..common.arguments import checked
from ..common.display import Html, Shown, table
from ..common.inputs import Values, number
from . import pictures


class Frontier(pd.DataFrame, Shown):
    """What `cost_effectiveness` returns. Anything computed from it is a plain DataFrame."""

    def draw(self, caption: str = "", cost: str = "Cost", effect: str = "Effect") -> Html:
        """Plot the strategies, and join the efficient ones."""
        return pictures.frontier(self, caption, cost, effect)

    def _repr_html_(self) -> str:
        headings = [
            str(x).replace("_", " ").capitalize().replace("Icer", "ICER")
            for x in ("strategy", *self)
        ]
        return Html(
            table(self.rename(index=str), headings).body + self.draw().body, ""
        )._repr_html_()


@checked
def cost_effectiveness(costs: Values, effects: Values, tolerance: float = 1e-6) -> Frontier:
    """Return the incremental analysis of strategies that exclude each other, the cheapest first.

    `costs` and `effects` are dicts by strategy. An effect is a good, such as deaths *averted*.
    A saving is a negative cost. Include doing nothing, if it is an option. The `status` is:

    - "tied", if an efficient one that was listed before it has the same cost and effect;
    - "dominated", if another costs no more and does no less;
    - "extendedly dominated", if a more expensive one buys further effect at a lower price;
    - "efficient" otherwise. Its `icer` is `extra_cost / extra_effect`, over the efficient
      strategy before it. The cheapest has none.

    Two costs count as the same if they differ by less than `tolerance` times the largest cost,
    and so do two effects. For a solver's results, give its relative error.

    `.draw(caption, cost, effect)` plots the frontier, with those labels on its axes.

    >>> found = cost_effectiveness({"none": 0, "A": 90, "B": 100}, {"none": 0, "A": 1, "B": 5})
    >>> found.status["A"], float(found.icer["B"])
    ('extendedly dominated', 20.0)
    """
    cost, effect = _numbers(costs, "cost"), _numbers(effects, "effect")
    for what, missing in (
        ("effects", [x for x in cost if x not in effect]),
        ("costs", [x for x in effect if x not in cost]),
    ):
        if missing:
            raise ValueError(
                f"{what} lacks {', '.join(map(repr, missing))}. Give each strategy both."
            )
    if not 0 <= number(tolerance, "tolerance") < 1:
        raise ValueError(f"tolerance is a relative error, from 0 to below 1; not {tolerance}.")
    given = {"cost": cost, "effect": {x: effect[x] for x in cost}}
    cost, effect = (_with_ties(x, tolerance) for x in given.values())
    order, status, frontier = sorted(cost, key=lambda x: (cost[x], -effect[x])), {}, []  # type: ignore[var-annotated]

    def ratio(a: Any, b: Any) -> float:
        return (cost[b] - cost[a]) / (effect[b] - effect[a])

    for name in order:
        if frontier and effect[name] <= effect[frontier[-1]]:
            status[name] = "dominated"
            continue
        # The margin keeps three strategies on one line from being parted by rounding.
        while len(frontier) > 1 and ratio(*frontier[-2:]) > ratio(frontier[-1], name) * (1 + 1e-12):
            status[frontier.pop()] = "extendedly dominated"
        frontier.append(name)
        status[name] = "efficient"
    best = {(cost[x], effect[x]) for x in frontier}
    status |= {x: "tied" for x in order if x not in frontier and (cost[x], effect[x]) in best}
    found = Frontier({what: [own[x] for x in order] for what, own in given.items()}, order)
    efficient = [status[x] == "efficient" for x in order]  # a mask, as a name may be True or False
    found[["extra_cost", "extra_effect"]] = found[efficient].diff()
    found["icer"], found["status"] = (
        found.extra_cost / found.extra_effect,
        [status[x] for x in order],
    )
    found.index.name = "strategy"
    return found


def _with_ties(numbers: dict[Any, float], tolerance: float) -> dict[Any, float]:
    """Replace each number by the first earlier one that is the same, within the tolerance."""
    error, found = tolerance * max(map(abs, numbers.values())), {}  # type: ignore[var-annotated]
    for name, x in numbers.items():
        found[name] = next((y for y in found.values() if abs(x - y) <= error), x)
    return found


def _numbers(given: Values, what: str) -> dict[Any, float]:
    if not given:
        raise ValueError(f"{what}s must be a dict {{strategy: its {what}}}.")
    return {name: number(value, f"The {what} of {name!r}") for name, value in given.items()}
