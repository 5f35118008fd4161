"""Compile a solver's loops with numba, to LLVM code that needs no numba to run."""

from __future__ import annotations

import importlib
import re
from functools import cache
from types import FunctionType
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

from . import loops
from .loops.work import workspace

# No reference counts and no exceptions: the loops then call nothing in numba's own library.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "fastmath": {"contract", "arcp"}}
_POINTERS = (types.CPointer(types.float64), types.CPointer(types.int64))
_EVERY_STEP = ("pull_back", "curvature", "applies")


@intrinsic
def _call(typing: Any, function: Any, z: Any, p: Any, e: Any, out: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        arrays = zip(signature.args[1:], values[1:], strict=True)
        data = [context.make_array(kind)(context, builder, value).data for kind, value in arrays]
        shape = ir.FunctionType(ir.VoidType(), [pointer.type for pointer in data])
        builder.call(builder.inttoptr(values[0], shape.as_pointer()), data)
        return context.get_dummy_value()

    return types.void(function, z, p, e, out), emit


@intrinsic
def _take(typing: Any, memory: Any, rows: Any, columns: Any) -> Any:
    table = types.Array(types.float64, 2, "C")

    def advance(memory: Any, rows: int, columns: int) -> int:
        memory[0] += (rows * columns + 7) // 8 * 8
        return int(memory[0]) - (rows * columns + 7) // 8 * 8 + 8

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        start = context.compile_internal(builder, advance, types.intp(*signature.args), values)
        array, item = context.make_array(table)(context, builder), start.type(8)
        strides = [builder.mul(values[2], item), item]
        populate_array(array, builder.gep(values[0], [start]), values[1:], strides, item, None)
        return array._getvalue()

    return table(memory, types.intp, types.intp), emit


@cache
def _jit(function: Any) -> Any:
    """Return numba's version of a function, and of every function of ours that it names."""
    if function in (loops.call, loops.take):
        return _call if function is loops.call else _take
    scope = dict(function.__globals__)
    for name in function.__code__.co_names:
        if isinstance(scope.get(name), FunctionType):
            scope[name] = _jit(scope[name])
    # Stated types keep numba from compiling a function again for each literal argument.
    kinds = {"int": types.int64, "float": types.float64, "bool": types.boolean}
    if function is workspace:
        signature = _POINTERS
    else:
        kinds |= {
            "Any": types.float64[::1],
            "Work": _jit(workspace).nopython_signatures[0].return_type,
        }
        signature = tuple(kinds[kind] for kind in list(function.__annotations__.values())[:-1])
    # A call passes the whole workspace, so what runs at every time step is inlined.
    inner = function.__module__.endswith("quadratic") or function.__name__ in _EVERY_STEP
    wrappers = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    copy = FunctionType(function.__code__, scope)
    return numba.njit([signature], forceinline=inner, **wrappers, **_OPTIONS)(copy)


def to_llvm(method: str) -> str:
    """Return LLVM code whose function `entry(memory, sizes)` runs a method's loops."""
    run = _jit(importlib.import_module(f"{loops.__name__}.{method}").run)
    lay_out = _jit(workspace)

    def entry(memory: Any, sizes: Any) -> None:
        run(lay_out(memory, sizes))

    compiled = numba.cfunc(types.void(*_POINTERS), **_OPTIONS)(entry)
    source = compiled.inspect_llvm().replace(compiled.native_name, "entry")
    # The wrapper's path for reporting an exception is never taken, but must still link.
    return re.sub(
        r"^declare (.*?@(?:numba_|Py|NRT_)\w+\(.*\)).*$",
        r"define \1 { unreachable }",
        source,
        flags=re.MULTILINE,
    )
