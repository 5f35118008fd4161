"""Machine code for a problem's functions and for the solvers' loops.

numba compiles the loops, which know no model, once for each installation. A model's functions
are straight-line arithmetic, and go from the tape to LLVM (which numba brings) directly: that
takes a tenth of a second where numba would take several. Both are cached as object code, so a
later process does not import numba at all.
"""

from __future__ import annotations

import ctypes
import struct
import threading
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm

from .cache import cached
from .codegen import Program, padded
from .tape import FUNCTIONS

_LOCK = threading.RLock()  # LLVM's context is not safe across threads
_HEADER = "define void @{}(ptr noalias %z, ptr noalias %p, ptr noalias %e, ptr noalias %out) {{"


class Library:
    """Loaded machine code. Its addresses are valid for as long as this object lives."""

    def __init__(self, key: str, source: Callable[[], str], names: Iterable[str]) -> None:
        with _LOCK:
            code = cached(_host() + key, lambda: _compile(source()))
            self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine(2))
            self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
            self._engine.finalize_object()
            self.addresses = [self._engine.get_function_address(name) for name in names]


@cache
def _host() -> str:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    features = llvm.get_host_cpu_features().flatten()
    return f"{llvmlite.__version__} {llvm.get_process_triple()} {features}"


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


def _compile(source: str) -> bytes:
    module = llvm.parse_assembly(source)
    module.triple = llvm.get_process_triple()
    module.verify()
    # Register allocation takes quadratic time on very long functions, and gains them little.
    longest = max(body.count("\n") for body in source.split("\ndefine "))
    return _machine(2 if longest < 6000 or "numba" in source else 0).emit_object(module)


def _function(program: Program, name: str) -> str:
    tape, outputs, lines = program.tape, program.functions[name], [_HEADER.format(name)]

    def value(node: int) -> str:
        step = tape.steps[node]
        return "0x" + struct.pack(">d", step[1]).hex() if step[0] == "constant" else f"%v{node}"

    for node in tape.needed(outputs.values()):
        kind, v, a = tape.steps[node][0], f"%v{node}", [value(x) for x in tape.arguments(node)]
        if kind == "input":
            _, array, i = tape.steps[node]
            lines += [f"{v}.at = getelementptr double, ptr %{array}, i64 {i}"]
            lines += [f"{v} = load double, ptr {v}.at"]
        elif kind in ("+", "*"):
            lines += [f"{v} = {'fadd' if kind == '+' else 'fmul'} contract double {a[0]}, {a[1]}"]
        elif kind == "inverse":
            lines += [f"{v} = fdiv double 1.0, {a[0]}"]
        elif kind in ("<", "<="):
            lines += [f"{v}.is = fcmp {'olt' if kind == '<' else 'ole'} double {a[0]}, {a[1]}"]
            lines += [f"{v} = uitofp i1 {v}.is to double"]
        elif kind == "if":
            lines += [f"{v}.is = fcmp one double {a[0]}, 0.0"]
            lines += [f"{v} = select i1 {v}.is, double {a[1]}, double {a[2]}"]
        elif kind != "constant":
            lines += [f"{v} = call double @{kind}({', '.join('double ' + x for x in a)})"]
    for i, node in outputs.items():
        lines += [f"%o{i} = getelementptr double, ptr %out, i64 {i}"]
        lines += [f"store double {value(node)}, ptr %o{i}"]
    return "\n".join([*lines, "ret void }"])


def _product(name: str, size: int, transposed: bool) -> str:
    """out = e + z p, or e + z' p, for square matrices: a whole row in each instruction."""
    width = padded(size)
    row = f"<{width} x double>"
    lines = [
        f"define void @{name}(ptr noalias %z, ptr noalias %p, ptr %e, ptr %out) {{",
        "entry: br label %row",
        "row: %i = phi i64 [0, %entry], [%next, %row]",
        f"%at = mul i64 %i, {width}",
        f"%left = getelementptr double, ptr %z, i64 {'%i' if transposed else '%at'}",
        "%from = getelementptr double, ptr %e, i64 %at",
        f"%sum0 = load {row}, ptr %from, align 8",
    ]
    for k in range(size):
        lines += [
            f"%a{k}.at = getelementptr double, ptr %left, i64 {k * width if transposed else k}",
            f"%a{k} = load <1 x double>, ptr %a{k}.at, align 8",
            f"%all{k} = shufflevector <1 x double> %a{k}, <1 x double> undef, "
            f"<{width} x i32> zeroinitializer",
            f"%b{k}.at = getelementptr double, ptr %p, i64 {k * width}",
            f"%b{k} = load {row}, ptr %b{k}.at, align 8",
            f"%term{k} = fmul contract {row} %all{k}, %b{k}",
            f"%sum{k + 1} = fadd contract {row} %sum{k}, %term{k}",
        ]
    lines += [
        "%to = getelementptr double, ptr %out, i64 %at",
        f"store {row} %sum{size}, ptr %to, align 8",
        "%next = add i64 %i, 1",
        f"%more = icmp ult i64 %next, {size}",
        "br i1 %more, label %row, label %done",
        "done: ret void }",
    ]
    return "\n".join(lines)


@cache
def _sources() -> str:
    here = Path(__file__)
    files = [here, here.with_name("jit.py"), *sorted(here.with_name("loops").glob("*.py"))]
    return "".join(path.read_text("utf-8") for path in files)


def compile_program(program: Program, size: int = 0) -> Library:
    """Load a program's functions in order; then, if `size` is given, two matrix products."""
    names = [*program.functions, *(("product", "tproduct") if size else ())]
    parts = [f"declare double @{name}(double)" for name in (*FUNCTIONS, "floor")]
    parts += ["declare double @pow(double, double)"]
    parts += [_function(program, name) for name in program.functions]
    if size:
        parts += [_product("product", size, False), _product("tproduct", size, True)]
    source = "\n".join(parts)
    return Library(source, lambda: source, names)


_loops: dict[str, tuple[Library, Callable[[int, int], None]]] = {}


def loops(method: str) -> Callable[[int, int], None]:
    """Return a solver's compiled loops, as a function of two addresses: memory and sizes."""

    def source() -> str:
        from .jit import to_llvm

        return to_llvm(method)

    with _LOCK:
        if method not in _loops:
            library = Library(method + _sources(), source, ["entry"])
            signature = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p)
            _loops[method] = library, signature(library.addresses[0])
    return _loops[method][1]
