"""Bounds on a population, and on whatever it feeds, by comparison.

If a total obeys N' <= M - m N with m > 0, Grönwall's inequality gives N <= max(N(0), M / m).
More generally, N cannot rise above a level beyond which N' <= 0. Each population is bounded by
itself. So is a reservoir, once the states that feed it are replaced by their bounds.

Source: Kudryashov and Gokhale, "Grönwall's inequality", Mathlib, Analysis/ODE/Gronwall.lean.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import sympy as sp

from ..common.arguments import checked
from ..common.deadline import attempt
from ..common.inputs import find
from ..common.printing import Equations, in_order, latex, upright
from ..model import Model
from .check import Check
from .populations import growth, populations, upstream
from .prover import assumed, decide, given, holds, unless_vacuous
from .regions import closed, inward, orthant, question
from .witnesses import Fact


class Part(NamedTuple):
    """The total of `members` cannot grow above `bound`. If `drawn`, it falls towards it."""

    members: tuple[sp.Symbol, ...]
    bound: sp.Expr
    drawn: bool

    @property
    def level(self) -> sp.Expr:
        """Return the bound; or the total's start, where only that keeps it down."""
        if self.drawn and self.bound != 0:
            return self.bound
        starts = (sp.Symbol(f"{latex(x)}(0)", nonnegative=True) for x in self.members)
        return sp.Max(self.bound, sp.Add(*starts))


def _where_growth_stops(
    rate: sp.Expr, members: Sequence[sp.Symbol], states: Sequence[sp.Symbol], facts: list[Fact]
) -> Part | None:
    """Try the sizes at which growth stops when everyone is in one compartment."""
    total, sizes = sp.Add(*members), []
    for x in members:
        alone = rate.subs({y: 0 for y in states if y != x})
        top = sp.numer(sp.together(alone))
        roots = list(sp.roots(top, x)) if top.is_polynomial(x) and top.has(x) else []
        sizes += [upright(root) for root in roots if root != 0 and holds(root, facts)]
        if alone.is_polynomial(x) and sp.degree(alone, x) == 2:  # logistic
            a, b, c = sp.Poly(alone, x).all_coeffs()
            limited = holds(-a, facts, ">") and holds(c, facts)
            if limited and holds(alone.subs(x, total) - rate, facts):
                if c != 0:
                    return Part(tuple(members), (b + sp.sqrt(b**2 - 4 * a * c)) / (-2 * a), True)
                root = upright(sp.factor(b / -a))
                return Part(tuple(members), root if holds(root, facts) else sp.Max(0, root), True)
    sizes = list(dict.fromkeys(sizes))
    above_all = [a for a in sizes if all(holds(a - b, facts) for b in sizes)]
    largest = above_all[:1] if above_all else sizes
    affine = not any(rate.diff(x).has(*states) for x in states)
    slopes = (holds(-rate.diff(x), facts, ">" if x in members else ">=") for x in states)
    if largest and affine and all(slopes):
        return Part(tuple(members), sp.Max(*largest), True)
    if len(largest) == 1 and holds(-rate, [Fact(total - largest[0], ">="), *facts]):
        return Part(
            tuple(members), largest[0], holds(-rate, [Fact(total - largest[0], ">"), *facts], ">")
        )
    return None


def _by_squares(
    rate: sp.Expr, members: Sequence[sp.Symbol], states: Sequence[sp.Symbol], facts: list[Fact]
) -> Part | None:
    """Show N' <= M - m N, by completing the square in each state that grows logistically."""
    if not rate.is_polynomial(*states):
        return None
    terms = sp.Poly(rate, *states)
    c, linear = terms.coeff_monomial(1), {x: terms.coeff_monomial(x) for x in members}
    squares = {x: -terms.coeff_monomial(x**2) for x in members if terms.coeff_monomial(x**2) != 0}
    rest = c + sum(linear[x] * x - squares.get(x, 0) * x**2 for x in members) - rate
    decays = [-linear[x] for x in members if x not in squares]
    if not (decays and all(holds(k, facts, ">") for k in (*decays, *squares.values()))):
        return None
    if not (holds(c, facts) and holds(sp.expand(rest), facts)):
        return None
    m = next((a for a in decays if all(holds(b - a, facts) for b in decays)), None) or sp.Min(
        *decays
    )
    most = c + sum((linear[x] + m) ** 2 / (4 * b) for x, b in squares.items())
    return Part(tuple(members), most / m, True)


def _by_capacity(
    rate: sp.Expr, members: Sequence[sp.Symbol], states: Sequence[sp.Symbol], facts: list[Fact]
) -> Part | None:
    """Try the size at which a factor such as 1 - A / K vanishes, as for larvae."""
    if len(members) > 1:
        return None
    (z,) = members
    for room in sorted(rate.atoms(sp.Add), key=sp.default_sort_key):
        if room.free_symbols & set(states) == {z} and not room.diff(z).has(z):
            cap = sp.factor(-room.subs(z, 0) / room.diff(z))
            if holds(cap, facts, ">") and holds(-rate, [Fact(z - cap, ">="), *facts], ">"):
                return Part((z,), cap, True)
    return None


def _direct(
    rate: sp.Expr, members: Sequence[sp.Symbol], states: Sequence[sp.Symbol], facts: list[Fact]
) -> Part | None:
    if holds(-rate, facts):
        falls = holds(-rate, [Fact(sp.Add(*members), ">"), *facts], ">")
        return Part(tuple(members), sp.S.Zero, falls)
    given = rate, members, states, facts
    return _where_growth_stops(*given) or _by_squares(*given)


def _bound(
    model: Model, members: Sequence[sp.Symbol], known: list[Part], facts: list[Fact]
) -> Part | None:
    """Bound one total. Its rate may rise with the states of parts that are `known`."""
    rate, drawn = growth(model, members), True
    for part in known:
        feeders = [x for x in part.members if rate.has(x) and not holds(-rate.diff(x), facts)]
        if feeders and all(holds(rate.diff(x), facts) for x in feeders):
            rate, drawn = rate.xreplace(dict.fromkeys(feeders, part.level)), drawn and part.drawn
    if found := _direct(rate, members, model.states, facts):
        return found._replace(drawn=found.drawn and drawn)
    return _by_capacity(model.rates[members[0]], members, model.states, facts)


def _divisions(model: Model, group: list[sp.Symbol]) -> Iterator[list[list[sp.Symbol]]]:
    """Yield a population whole, and then with some states set apart, as reservoirs or as larvae."""
    # A reservoir's rate is a sum in which no term holds both it and another state.
    fed = [z for z in group if not model.rates[z].diff(z).has(*(x for x in group if x != z))]
    choices = [(), *itertools.combinations(group, 1), *itertools.combinations(fed, 2), tuple(fed)]
    for apart in dict.fromkeys(choices):
        if len(apart) < len(group):
            yield [[x for x in group if x not in apart], *([z] for z in apart)]


def _in_turn(
    model: Model, groups: list[list[sp.Symbol]], known: list[Part], facts: list[Fact]
) -> list[Part] | None:
    """Add a part for every group, each after those that feed it."""
    if not groups:
        return known
    for group in groups:
        if part := _bound(model, group, known, facts):
            return _in_turn(model, [g for g in groups if g != group], [*known, part], facts)
    return None


def parts(model: Model, wanted: Sequence[sp.Symbol], facts: list[Fact]) -> list[Part] | None:
    """Bound each population that has a state in `wanted`, and those that feed it; or else all as one."""
    needed = upstream(model, wanted)
    left = [kept for g in populations(model) if (kept := [x for x in g if x in needed])]
    left.sort(key=lambda group: not set(group) & set(wanted))
    single = set(wanted) <= set(left[0])
    if single and (whole := _bound(model, wanted, [], facts)):
        return [whole]
    found: list[Part] = []
    while any(set(group) & set(wanted) for group in left):
        # Every population is tried whole before any is divided.
        ways = [(group, way) for group in left for way in _divisions(model, group)]
        for group, way in sorted(ways, key=lambda pair: len(pair[1])):
            if more := _in_turn(model, way, found, facts):
                found = more
                left.remove(group)
                break
        else:
            whole = None if single else _bound(model, wanted, [], facts)
            return whole and [whole]
    return found


def in_words(model: Model, found: list[Part]) -> str:
    """Say how each part is bounded in the long run."""
    said = []
    for members, bound, drawn in found:
        total = f"${in_order(sp.Add(*members), model.states)}$"
        said.append(
            f"{total} never grows" if bound == 0 and not drawn
            else f"{total} {'falls while' if drawn else 'cannot grow while'} it is above ${latex(bound)}$"
        )  # fmt: skip
    return "; then ".join(said) + "."


@checked
def population_bound(
    model: Model, states: Sequence[Any] | None = None, assume: Any = (), *, where: Any = ()
) -> Check:
    """Find and prove a bound on the total N of `states` (by default all), while they are >= 0.

    If proved for one population, N never exceeds the larger of N(0) and the result's `bound`, which
    is 0 for a total that never grows. Hosts, vectors and reservoirs are each bounded by themselves.
    `bound` is then the sum of their bounds, and holds if each starts within its own. It may hold
    starting values, as symbols named like `S(0)`.

    "Refuted" means that N can grow without limit. `assume` and `where` are as for `positivity`.

    >>> Lambda, mu = sp.symbols("Lambda mu", positive=True)
    >>> population_bound(Model({S: Lambda - mu * S})).bound
    Lambda/mu
    """
    assume = assumed(assume, where)
    asked = question(model, assume)
    model = asked.model
    members = list(dict.fromkeys(find(x, model.states, "state") for x in states or model.states))
    faces = closed([*asked.moving, *(Fact(x, ">=") for x in model.states)])
    kept = asked.moving and inward(asked, faces)[0] == "proved"
    total = sp.Add(*members)
    facts = asked.fixed + (asked.moving if kept else []) + orthant(model.states)
    rate = growth(model, members)
    N = "N_T" if "N" in map(str, (*model.states, *model.parameters)) else "N"
    details = Equations({"N": total, "N'": rate}, {"N": N, "N'": f"{N}'"}, variables=model.states)
    named = f"The total ${N} = {in_order(total, model.states)}$"

    def search() -> Check | None:
        if found := parts(model, members, facts):
            bound = found[0].bound
            if len(found) > 1 or len(found[0].members) > len(members):
                bound = sp.Add(*(part.level for part in found if set(part.members) & set(members)))
                limits = [
                    rf"${in_order(sp.Add(*part.members), model.states)} \le {latex(part.level)}$"
                    for part in found
                ]
                claim = f"{named} is bounded. No solution leaves the region {', '.join(limits)}"
                reason = in_words(model, found)
            elif bound == 0:
                claim, reason = f"{named} {'is constant' if rate == 0 else 'never grows'}", ""
            else:
                claim = rf"{named} stays below $\max\left({N}(0), {latex(bound)}\right)$"
                reason = f"${N}'$ is not positive once ${N} \\ge {latex(bound)}$."
            return Check("proved", claim + given(assume), reason, details=details, bound=bound)
        # Unbounded: for some values of the parameters, N' >= N' (0) + (a rate) N with one > 0.
        least = [rate.subs(dict.fromkeys(model.states, 0)), *(rate.diff(x) for x in members)]
        outside = [x for x in model.states if x not in members]
        if not (kept or rate.has(*outside) or any(e.has(*model.states) for e in least)):
            for strict in ([0], range(1, len(least))):
                signs = [Fact(e, ">" if i in strict else ">=") for i, e in enumerate(least)]
                status, _, witness = decide([(Fact(-rate, ">="), signs + facts)], asked.floats)
                if status == "refuted":
                    reason = "For these values the total's rate is positive, and does not fall as it grows."
                    return Check(status, f"{named} is bounded.", reason, witness, details)
        return None

    if (check := attempt(search, None)) is not None:
        return unless_vacuous(check, asked.fixed + asked.moving)
    reason = "No bound was found. Leave out states that only count, or try one with `invariance`."
    return Check("undecided", f"{named} is bounded.", reason, details=details)
