"""Machine code for a problem's functions.

They are straight-line arithmetic, and go from the tape to LLVM directly: that takes a tenth of
a second, where numba would take several. Pointers have types, which the older LLVM in Colab needs.
"""

import ctypes
import struct
import threading
from collections import defaultdict
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import llvmlite
import llvmlite.binding as llvm
import numpy as np

from ..loops.task import Kernels
from ..loops.work import width
from .cache import cached
from .products import product
from .programs import Program
from .tape import FUNCTIONS

_LONG = 5000  # steps; the optimiser would take seconds over a longer function, so it is skipped
_LOCK = threading.Lock()  # LLVM's context is not safe across threads
_DECLARED = [f"declare double @{name}(double)" for name in (*FUNCTIONS, "floor")]
_DECLARED += ["declare double @pow(double, double)", "declare i64 @llvm.umin.i64(i64, i64)"]
# Its argument holds the addresses of z, p and out, then the rows, and the widths of z and p.
_EACH_ROW = (
    """define void @rows([6 x i64]* %given) {
entry:
  %all = load [6 x i64], [6 x i64]* %given
"""
    + "".join(f"  %g{i} = extractvalue [6 x i64] %all, {i}\n" for i in range(6))
    + """
  %z = inttoptr i64 %g0 to double*
  %p = inttoptr i64 %g1 to double*
  %out = inttoptr i64 %g2 to double*
  br label %row
row:
  %i = phi i64 [0, %entry], [%next, %row]
  %in_z = mul i64 %i, %g4
  %in_p = mul i64 %i, %g5
  %own_z = getelementptr double, double* %z, i64 %in_z
  %own_p = getelementptr double, double* %p, i64 %in_p
  %own_out = getelementptr double, double* %out, i64 %in_z
  call void @rates(double* %own_z, double* %own_p, double* %own_out)
  %next = add i64 %i, 1
  %more = icmp slt i64 %next, %g3
  br i1 %more, label %row, label %done
done:
  ret void
}"""
)


def _loaded(sources: dict[int, str]) -> Any:
    """Compile each source at its level of optimisation. The code lasts as long as the result."""
    processor = host()
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine(2))
    for level, source in sources.items():
        code = cached(processor + source, partial(_compile, source, level))
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine


class Library:
    """Loaded machine code. Its addresses are valid for as long as this object lives."""

    def __init__(self, program: Program) -> None:
        with _LOCK:
            self._engine = _loaded(_sources(program))
            self.kernels = Kernels(*map(self._engine.get_function_address, Kernels._fields))


class Rows:
    """Machine code that applies a program's one function, `rates`, to each row of three tables."""

    def __init__(self, program: Program) -> None:
        source = "\n".join([*_DECLARED, _function(program, "rates"), _EACH_ROW])
        with _LOCK:
            self._engine = _loaded({0 if len(program.tape.steps) > _LONG else 2: source})
            address = self._engine.get_function_address("rows")
        self._run = ctypes.PYFUNCTYPE(None, ctypes.c_void_p)(address)

    def bind(self, z: np.ndarray, p: np.ndarray, out: np.ndarray) -> Callable[[], None]:
        """Return a call that fills `out`. The caller must keep the tables, which are contiguous."""
        places = [x.ctypes.data for x in (z, p, out)]
        return partial(self._run, (ctypes.c_int64 * 6)(*places, len(z), z.shape[1], p.shape[1]))


def platform() -> str:
    """Describe this compiler, and the kind of machine."""
    return f"{llvmlite.__version__} {llvm.get_process_triple()}"


@cache
def host() -> str:
    """Describe those, and this very processor."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return f"{platform()} {llvm.get_host_cpu_name()} {llvm.get_host_cpu_features().flatten()}"


def _machine(level: int) -> Any:
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(
        cpu=llvm.get_host_cpu_name(),
        features=llvm.get_host_cpu_features().flatten(),
        opt=level,
        reloc="static" if target.name.startswith("x86") else "default",
        codemodel="jitdefault",
        jit=True,
    )


def _compile(source: str, level: int) -> bytes:
    module = llvm.parse_assembly(source)
    module.triple = llvm.get_process_triple()
    module.verify()
    return _machine(level).emit_object(module)


def _function(program: Program, name: str) -> str:
    tape, (_, writes) = program.tape, program.functions[name]
    size = program.shape.states + program.shape.controls
    columns = 2 * size + 3 if name == "stages" else width(size)
    arrays = program.functions[name].arguments
    lines = [f"define void @{name}({', '.join(f'double* noalias %{x}' for x in arrays)}) {{"]
    places = defaultdict(list)
    for i, written in enumerate(writes):
        for at, node in written.items():
            places[node].append(
                (f"out{i}", at[0] * columns + at[1] if isinstance(at, tuple) else at)
            )

    def address(array: str, i: int) -> str:
        lines.append(f"%a{len(lines)} = getelementptr double, double* %{array}, i64 {i}")
        return f"%a{len(lines) - 1}"

    def value(node: int) -> str:
        kind, *rest = tape.steps[node]
        if kind == "input":  # read where it is used, so that it holds no register meanwhile
            at = address(*rest)
            lines.append(f"{at}.is = load double, double* {at}")
            return f"{at}.is"
        return "0x" + struct.pack(">d", *rest).hex() if kind == "constant" else f"%v{node}"

    for node in tape.needed(places):
        kind, v, a = tape.steps[node][0], f"%v{node}", [value(x) for x in tape.arguments(node)]
        if kind in ("+", "*"):
            lines += [f"{v} = {'fadd' if kind == '+' else 'fmul'} contract double {a[0]}, {a[1]}"]
        elif kind == "inverse":
            lines += [f"{v} = fdiv double 1.0, {a[0]}"]
        elif kind in ("<", "<="):
            lines += [f"{v}.is = fcmp {'olt' if kind == '<' else 'ole'} double {a[0]}, {a[1]}"]
            lines += [f"{v} = uitofp i1 {v}.is to double"]
        elif kind == "if":
            lines += [f"{v}.is = fcmp one double {a[0]}, 0.0"]
            lines += [f"{v} = select i1 {v}.is, double {a[1]}, double {a[2]}"]
        elif a:
            lines += [f"{v} = call double @{kind}({', '.join('double ' + x for x in a)})"]
        for place in places.get(node, ()):
            lines.append(f"store double {value(node)}, double* {address(*place)}")
    return "\n".join([*lines, "ret void }"])


def _sources(program: Program) -> dict[int, str]:
    """Return the code that is compiled at each level of optimisation."""
    parts = {2: [product(*pair, program.shape.states) for pair in program.patterns().items()]}
    for name, (_, writes) in program.functions.items():
        steps = program.tape.needed(x for written in writes for x in written.values())
        parts.setdefault(0 if len(steps) > _LONG else 2, []).append(_function(program, name))
    return {level: "\n".join(_DECLARED + functions) for level, functions in parts.items()}
