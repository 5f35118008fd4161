import ctypes

import numpy as np
import pytest
import sympy as sp

from epibook.solvers.codegen import Program
from epibook.solvers.native import compile_program
from epibook.solvers.tape import FUNCTIONS, Tape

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
def test_compiled_values_and_derivatives_match_sympy(expression):
    tape = Tape()
    z = tape.inputs("z", 2)
    value = tape.record(expression, {x: z[0], y: z[1]})
    slope = tape.gradient(value, z)
    bend = tape.jacobian(slope, z)
    nodes = [value, *slope, *(bend.get((i, j), tape.zero) for i in (0, 1) for j in (0, 1))]
    library = compile_program(Program(tape, {"f": dict(enumerate(nodes))}))
    point, out = np.array([0.3, 0.7]), np.zeros(7)
    function = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 4)(library.addresses[0])
    function(point.ctypes.data, None, None, out.ctypes.data)
    exact = [expression, expression.diff(x), expression.diff(y), *sp.hessian(expression, [x, y])]
    assert out == pytest.approx([float(e.subs({x: 0.3, y: 0.7})) for e in exact], rel=1e-12)


def test_an_unknown_function_is_named():
    tape = Tape()
    with pytest.raises(ValueError, match="cannot compile erf"):
        tape.record(sp.erf(x), {x: tape.one})
