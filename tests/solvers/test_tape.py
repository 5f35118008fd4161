import ctypes

import numpy as np
import pytest
import sympy as sp
from support import readers

from epibook.solvers.backends import javascript, machine, python
from epibook.solvers.backends.programs import Function, Program
from epibook.solvers.backends.tape import FUNCTIONS, Tape
from epibook.solvers.loops.task import Kernels, Shape
from epibook.solvers.loops.work import square

x, y = sp.symbols("x y", real=True)


@pytest.mark.parametrize(
    "expression",
    [
        *(getattr(sp, name)(x * y) for name in FUNCTIONS),
        x**y + y**-2 + sp.sqrt(x) + x**12 + sp.pi * x / y,
        sp.Min(x, y) ** 2 + sp.Max(x, y, 0.1) ** 3 + abs(x - y) * x,
        sp.Piecewise((sp.log(-x), (x < 0) | (y > 5)), (x**2 * y, (x <= y) & (y < 1)), (0, True)),
        sp.Heaviside(y - x) * x**2 + sp.sign(x - y) * y**2,
    ],
)
def test_each_readers_values_and_derivatives_match_sympy(expression):
    tape = Tape()
    z = tape.inputs("z", 2)
    value = tape.record(expression, {x: z[0], y: z[1]})
    slope = tape.gradient(value, z)
    bend = tape.jacobian(slope, z)
    nodes = [value, *slope, *(bend.get((i, j), tape.zero) for i in (0, 1) for j in (0, 1))]
    functions = dict.fromkeys(Kernels._fields[:-3], Function(("z",), ({}, {})))
    functions["step"] = Function(("z",), (dict(enumerate(nodes)),))
    program = Program(tape, functions, Shape(2, *[0] * 8))
    exact = [expression, expression.diff(x), expression.diff(y), *sp.hessian(expression, [x, y])]
    exact = pytest.approx([float(e.subs({x: 0.3, y: 0.7})) for e in exact], rel=1e-12)
    point, plain, compiled = np.array([0.3, 0.7]), np.zeros(7), np.zeros(7)
    with np.errstate(all="ignore"):
        python.kernels(program).step(point, plain)
    library = machine.Library(program)
    function = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p)(library.kernels.step)
    function(point.ctypes.data, compiled.ctypes.data)
    assert plain == exact and compiled == exact
    if readers.NODE:
        source = f"const out = []; ({{{javascript.functions(program)}}}).step([0.3, 0.7], out);"
        assert readers.node(source, "out") == exact


@pytest.mark.parametrize(
    ("states", "controls", "filled"),
    [(2, 1, 1), (6, 2, 0.5), (9, 3, 0.5), (17, 0, 0.3), (5, 20, 0.3), (30, 7, 0.1), (33, 2, 0.9)],
)
def test_the_machines_products_match_numpy_at_every_size(states, controls, filled):
    rng, size, tape = np.random.default_rng(states), states + controls, Tape()
    pattern = rng.random((size, size)) < filled
    pattern[1] = False
    entries = {(int(i), int(j)): tape.one for i, j in np.argwhere(pattern)}
    functions = dict.fromkeys(Kernels._fields[:-3], Function(("z",), ({}, {})))
    functions["expand"] = Function(("z",), (entries, entries))
    program = Program(tape, functions, Shape(states, controls, *[0] * 7))
    library, plain = machine.Library(program), python.kernels(program)
    wanted = np.tri(size, dtype=bool) | (np.arange(size) >= states)[:, None]
    for name, rows in program.patterns().items():
        a, b, c = (square(size) for _ in range(3))
        b[:, :size], c[:, :size] = rng.normal(size=(2, size, size))
        for i, columns in enumerate(rows):
            a[i, columns] = rng.normal(size=len(columns))
        given = [a, b, rng.normal(size=2), c] if name == "by_jacobian" else [a, b, c]
        exact, found = ([*given, square(size), square(size)] for _ in range(2))
        getattr(plain, name)(*exact)
        function = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * len(found))
        function(getattr(library.kernels, name))(*(x.ctypes.data for x in found))
        if name == "by_jacobian":
            assert np.array(found[-2:]) == pytest.approx(np.array(exact[-2:]))
        else:
            assert found[-1][:, :size][wanted] == pytest.approx(exact[-1][:, :size][wanted])


def test_an_unknown_function_is_named():
    tape = Tape()
    with pytest.raises(ValueError, match="cannot compile erf"):
        tape.record(sp.erf(x), {x: tape.one})
