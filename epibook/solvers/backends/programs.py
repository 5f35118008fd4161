"""The functions that the loops need of a problem, recorded on a tape. `task.Kernels` lists them."""

import json
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from itertools import combinations, product
from typing import Any, NamedTuple

import sympy as sp

from ..clocks import MIDDLE
from ..loops.task import STEP, Shape
from ..pace import CENTRE, PACE, SPAN
from ..restate import Statement
from .tape import Tape

_A, _B, _WIDTH = sp.symbols("a b w", real=True, cls=sp.Dummy)


class Function(NamedTuple):
    """The names of the vectors that it reads; and for each array that it writes, `{index: node}`.

    An index is a position in a vector, or a row and a column in a table.
    """

    reads: tuple[str, ...]
    writes: tuple[Mapping[Any, int], ...]

    @property
    def arguments(self) -> list[str]:
        return [*self.reads, *(f"out{i}" for i in range(len(self.writes)))]


class Program(NamedTuple):
    """Functions on one tape, and the shape of the problem that they describe."""

    tape: Tape
    functions: dict[str, Function]
    shape: Shape

    def statements(self, name: str, forms: Mapping[str, str]) -> Iterator[str]:
        """Yield a function's assignments. `forms` spells each kind of step, and "" any other."""
        writes = self.functions[name].writes
        for node in self.tape.needed(x for written in writes for x in written.values()):
            kind, *rest = self.tape.steps[node]
            if kind == "constant":
                value = json.dumps(rest[0])
            elif kind == "input":
                value = f"{rest[0]}[{rest[1]}]"
            else:
                value = forms.get(kind, forms[""]).format(*(f"v{x}" for x in rest), name=kind)
            yield forms["new"].format(f"v{node}={value}")
        for i, written in enumerate(writes):
            for at, node in written.items():
                index = forms["and"].join(map(str, at)) if isinstance(at, tuple) else at
                yield f"out{i}[{index}]=v{node}"

    def patterns(self) -> dict[str, list[list[int]]]:
        """For each of the loops' matrix products, the columns in each row of A that can be other than 0."""
        jacobian, hessian = self.functions["expand"].writes
        n, rows = self.shape.states, range(self.shape.states + self.shape.controls)
        return {
            "by_jacobian": [[j for j in rows if (i, j) in jacobian] for i in rows],
            "by_hessian": [[j for j in rows if (i, j) in hessian] for i in rows],
            "by_value": [list(range(n)) if i < n else [] for i in rows],
        }


def _function(reads: str, *writes: Any) -> Function:
    listed = (dict(enumerate(x)) if isinstance(x, list) else x for x in writes)
    return Function(tuple(reads.split()), tuple(listed))


def plain(
    variables: Sequence[sp.Symbol], parameters: Sequence[sp.Symbol], **lists: Sequence[sp.Expr]
) -> Program:
    """Record lists of expressions as functions of the `variables` z and the `parameters` p."""
    tape = Tape()
    known = dict(zip(variables, tape.inputs("z", len(variables)), strict=True))
    known.update(zip(parameters, tape.inputs("p", len(parameters)), strict=True))
    functions = {
        name: _function("z p", [tape.record(e, known) for e in body])
        for name, body in lists.items()
    }
    return Program(tape, functions, Shape(*[0] * len(Shape._fields)))


def record(statement: Statement, system: tuple | None = None) -> Program:
    """Record a problem. For the sweep, `system` holds the adjoint equations and law to use."""
    recorder = _Recorder(statement)
    functions = recorder.runge_kutta() | recorder.constraints() | recorder.sweep(system)
    return Program(recorder.tape, functions, statement.shape(recorder.curved))


class _Recorder:
    def __init__(self, statement: Statement) -> None:
        self.statement, self.tape = statement, Tape()
        tape, variables = self.tape, (*statement.states, *statement.controls)
        starts = statement.clocks.starts.values()
        constants = (None, MIDDLE, SPAN, *statement.problem.parameters, *starts)
        p = tape.inputs("p", len(constants) + len(statement.kinks))
        self.h, widths = p[STEP], p[len(constants) :]
        self.n, self.z = len(statement.states), tape.inputs("z", len(variables))
        self.exact = dict(zip(constants, p, strict=False)) | dict(
            zip(variables, self.z, strict=True)
        )
        self.known = dict(self.exact)
        if statement.pieces.moving:
            self._stretch()
        self.arguments = [self._round(*pair) for pair in zip(statement.kinks, widths, strict=True)]
        self.rates = self.nodes([*statement.rates, statement.running])
        self.costate = tape.inputs("costate", self.n)
        self.curved = False

    def nodes(self, expressions: Sequence[sp.Basic]) -> list[int]:
        return [self.tape.record(e, self.known) for e in expressions]

    def _stretch(self) -> None:
        """Record the `PACE` and `CENTRE` of the piece that a step is in."""
        tape, pieces = self.tape, self.statement.pieces

        def of(form: sp.Expr, a: int, b: int) -> int:
            return tape.record(form, self.known | {_A: a, _B: b})

        def ordered(a: int, b: int) -> tuple[int, int]:
            swap = tape.node("<", b, a)
            return tape.node("if", swap, b, a), tape.node("if", swap, a, b)

        for x, first in pieces.clocks.starts.items():
            self.known[first] = self.known[self.statement.clocks.starts[x]]
        end, *times = self.nodes([pieces.end, *pieces.times])
        times = [ordered(ordered(tape.zero, time)[1], end)[0] for time in times]
        for i, j in combinations(range(len(times)), 2):  # a sorting network
            times[i], times[j] = ordered(times[i], times[j])
        ends, count = [tape.zero, *times, end], len(times) + 1
        first, last = ends[:2]
        for i in range(1, count):
            passed = tape.record(MIDDLE * count > i * SPAN, self.known)
            first = tape.node("if", passed, ends[i], first)
            last = tape.node("if", passed, ends[i + 1], last)
        self.known[PACE] = of((_B - _A) * count / SPAN, first, last)
        self.known[CENTRE] = of((_A + _B) / 2, first, last)

    def _round(self, kink: sp.Expr, width: int) -> int:
        """Record a kink as rounded over `width`, and return its argument."""
        tape, given = self.tape, self.nodes(kink.args)

        def of(form: sp.Expr, a: int, b: int) -> int:
            return tape.record(form, {_A: a, _B: b, _WIDTH: width})

        corner = sp.sqrt((_A - _B) ** 2 + _WIDTH**2)
        if kink.is_Pow:  # the width is a share of the base's size, and its square is small enough
            shift = _WIDTH * sp.Min(_WIDTH, 1)
            smooth, argument = of((_A + shift) ** _B - shift**_B, *given), given[0]
        elif isinstance(kink, sp.Abs):
            smooth, argument = of(corner, given[0], tape.zero), given[0]
        else:
            form = (_A + _B + (corner if isinstance(kink, sp.Max) else -corner)) / 2
            smooth, argument = reduce(lambda a, b: of(form, a, b), given), of(_A - _B, *given[:2])
        sharp = tape.record(kink, self.known)
        self.known[kink] = tape.node("if", tape.node("<", tape.zero, width), smooth, sharp)
        return argument

    def runge_kutta(self) -> dict[str, Function]:
        """Record one RK4 step, and its exact first and second derivatives."""
        tape, z, n, h, rates = self.tape, self.z, self.n, self.h, self.rates
        size = len(z)
        half, third, sixth = (tape.times(tape.constant(c), h) for c in (1 / 2, 1 / 3, 1 / 6))
        reach, share = [half, half, h, sixth], [sixth, third, third, sixth]
        points, slopes = [z], []
        for s in range(4):
            slopes.append(tape.replay(rates, dict(zip(z, points[s], strict=True))))
            moved = [tape.add(z[i], tape.times(reach[s], slopes[s][i])) for i in range(n)]
            points.append(moved + z[n:])
        self.middle = points[1]
        change = [tape.add(*map(tape.times, share, column)) for column in zip(*slopes, strict=True)]
        self.after = list(map(tape.add, z[:n], change))

        # A stage's row is its reach and its share of the step, its point, and each rate's weight.
        inputs = tape.inputs("row", size + n + 3)[2:]
        weights = tape.inputs("weight", n + 1)
        hamiltonian = tape.add(*map(tape.times, weights, rates))
        gradient = tape.gradient(hamiltonian, z)
        jacobian = tape.jacobian(rates[:n], z)
        hessian = tape.jacobian(gradient, z)
        H_uu = {at: x for at, x in hessian.items() if min(at) >= n}
        tests = [x for x in tape.needed([hamiltonian]) if tape.steps[x][0] in ("<", "<=", "floor")]
        self.curved = any(i != j for i, j in H_uu) or bool(
            {*z[n:]} & {*tape.needed([*H_uu.values(), *tests])}
        )

        # The gradient of (the step's cost + costate . next state), from the last stage back.
        costate = [*self.costate, tape.one]
        total, carried = costate[:n] + [tape.zero] * (size - n), [tape.zero] * size
        rows: dict[tuple[int, int], int] = {}
        for s in (3, 2, 1, 0):
            weight = [tape.times(share[s], x) for x in costate]
            weight[:n] = [tape.add(weight[i], tape.times(reach[s], carried[i])) for i in range(n)]
            row = points[s] + weight
            carried = tape.replay(gradient, dict(zip(z + weights, row, strict=True)))
            total = list(map(tape.add, total, carried))
            rows |= {(s, i): node for i, node in enumerate([reach[s], share[s], *row])}
        midway = dict(
            zip(z + weights, points[1] + [tape.times(h, x) for x in costate], strict=True)
        )
        curvature = tape.replay([hessian.get((j, j), tape.zero) for j in range(n, size)], midway)
        in_row = dict(zip(z + weights, inputs, strict=True))
        expanded = (
            dict(zip(x, tape.replay([*x.values()], in_row), strict=True))
            for x in (jacobian, hessian)
        )
        return {
            "step": _function("z p", self.after, change[n:]),
            "gradient": _function("z p costate", total, dict(enumerate(curvature, n))),
            "stages": _function("z p costate", total, rows),
            "expand": _function("row p", *expanded),
            "hamiltonian": _function("z p costate", [tape.add(*map(tape.times, costate, rates))]),
        }

    def constraints(self) -> dict[str, Function]:
        """Record the constraints, their terms in Newton's step, and the terminal cost."""
        tape, z, statement = self.tape, self.z, self.statement
        middle = dict(zip(z, self.middle, strict=True))
        gaps = [
            tape.replay([gap], middle)[0] if mixed else gap
            for gap, mixed in zip(self.nodes(statement.gaps), statement.mixed, strict=True)
        ]
        paths, count = len(statement.problem.path_constraints), len(gaps)
        at_the_end = [i for i in range(count) if i >= paths or not statement.mixed[i]]
        normals = [x for gap in gaps[:paths] for x in tape.gradient(gap, z[self.n :])]
        terminal, fixed = self.nodes([statement.terminal, statement.fixed])
        return {
            "terminal": _function("z p", [terminal, fixed]),
            "along": self._terms(tape.zero, gaps, range(paths)),
            "final": self._terms(terminal, gaps, at_the_end),
            "tangent": _function("z p dz", *map(self._tangent, (self.after, gaps))),
            "limits": _function("z p", gaps),
            "normals": _function("z p", normals),
            "sizes": _function("z p", self.nodes(statement.sides) + self.arguments),
            "switches": _function("p", self.nodes(statement.switches)),
            "jumps": _function("z p", self.nodes(statement.jumps)),
        }

    def _tangent(self, outputs: list[int]) -> list[int]:
        """Record the outputs' derivatives in the direction `dz`. Only constraints need them."""
        if not self.statement.gaps:
            return []
        seeds = zip(self.z, self.tape.inputs("dz", len(self.z)), strict=True)
        found = self.tape.carry(outputs, {node: {0: seed} for node, seed in seeds})
        return [found.get((i, 0), self.tape.zero) for i in range(len(outputs))]

    def _terms(self, cost: int, gaps: list[int], which: Sequence[int]) -> Function:
        """Record the gradient and Hessian of a cost and some gaps, weighed as `barrier.weigh` says."""
        tape, z, count = self.tape, self.z, len(gaps)
        weights = tape.inputs("weights", 3 * count)

        def slope(offset: int) -> list[int]:
            terms = (tape.times(weights[offset + i], gaps[i]) for i in which)
            return tape.gradient(tape.add(cost, *terms), z)

        hessian = tape.jacobian(slope(count), z)
        for i in which:
            normal = {j: x for j, x in enumerate(tape.gradient(gaps[i], z)) if x != tape.zero}
            for j, k in product(normal, repeat=2):
                term = tape.times(weights[2 * count + i], normal[min(j, k)], normal[max(j, k)])
                hessian[j, k] = tape.add(hessian.get((j, k), tape.zero), term)
        return _function("z p weights", slope(0), hessian)

    def sweep(self, system: tuple | None) -> dict[str, Function]:
        """Record the sweep's equations, or else functions that write nothing."""
        names = "rates", "adjoints", "law", "true_adjoints", "slopes"
        if system is None:
            return dict.fromkeys(names, _function("z p costate", []))
        tape, n, z, statement = self.tape, self.n, self.z, self.statement
        known = self.exact | dict(
            zip(statement.problem.costates.values(), self.costate, strict=True)
        )
        rates = [tape.record(e, known) for e in (*statement.rates, statement.running)]
        given = ([tape.record(statement.clocks.freeze(e), known) for e in part] for part in system)
        slope = tape.gradient(tape.add(*map(tape.times, [*self.costate, tape.one], rates)), z)
        curvature = tape.jacobian(slope[n:], z[n:])
        true = [tape.times(tape.constant(-1), x) for x in slope[:n]]
        slopes = slope[n:] + [curvature.get((j, j), tape.zero) for j in range(len(z) - n)]
        bodies = rates, *given, true, slopes
        return {name: _function("z p costate", x) for name, x in zip(names, bodies, strict=True)}
