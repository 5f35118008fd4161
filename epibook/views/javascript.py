"""JavaScript for a problem's functions and for the solver's loops.

The browser runs a translation of the very loops that numba compiles, so the two cannot drift.
"""

from __future__ import annotations

import ast
import inspect
import json
from functools import cache
from typing import Any

from ..solvers.codegen import Program
from ..solvers.loops import ddp, passes, quadratic, work

_OPERATORS = {
    "Add": "+", "Sub": "-", "Mult": "*", "Div": "/", "USub": "-", "Not": "!", "And": "&&",
    "Or": "||", "Eq": "===", "NotEq": "!==", "Lt": "<", "LtE": "<=", "Gt": ">", "GtE": ">=",
}  # fmt: skip
_BUILTINS = {"abs": "Math.abs", "min": "Math.min", "max": "Math.max", "int": "Math.trunc"}


def functions(program: Program) -> str:
    """Return the members of a JavaScript object, one for each of the program's functions."""
    tape, members = program.tape, []
    forms = {"inverse": "1/{}", "if": "{}?{}:{}", "pow": "Math.pow({},{})"}
    forms |= {"+": "{}+{}", "*": "{}*{}", "<": "+({}<{})", "<=": "+({}<={})"}
    for name, outputs in program.functions.items():
        lines = []
        for node in tape.needed(outputs.values()):
            kind, *rest = tape.steps[node]
            if kind in ("constant", "input"):
                value = json.dumps(rest[0]) if kind == "constant" else f"{rest[0]}[{rest[1]}]"
            else:
                value = forms.get(kind, f"Math.{kind}({{}})").format(*(f"v{x}" for x in rest))
            lines.append(f"const v{node}={value};")
        lines += [f"out[{i}]=v{node};" for i, node in outputs.items()]
        members.append(f"{name}(z,p,e,out){{{''.join(lines)}}},\n")
    return "".join(members)


def _operator(node: ast.AST) -> str:
    return _OPERATORS[type(node).__name__]


def _expression(node: ast.expr) -> str:
    js = _expression
    match node:
        case ast.Constant(value):
            return json.dumps(value)
        case ast.Name(name):
            return _BUILTINS.get(name, name)
        case ast.Attribute(ast.Name("math"), "inf"):
            return "Infinity"
        case ast.Attribute(value, name):
            return f"{js(value)}.{name}"
        case ast.Subscript(value, ast.Tuple([row, column])):
            return f"{js(value)}[{js(row)}][{js(column)}]"
        case ast.Subscript(value, index):
            return f"{js(value)}[{js(index)}]"
        case ast.BinOp(left, ast.FloorDiv(), right):
            return f"Math.floor({js(left)}/{js(right)})"
        case ast.BinOp(left, op, right) | ast.Compare(left, [op], [right]):
            return f"({js(left)} {_operator(op)} {js(right)})"
        case ast.UnaryOp(sign, operand):
            return f"({_operator(sign)}{js(operand)})"
        case ast.BoolOp(logic, values):
            return f"({_operator(logic).join(map(js, values))})"
        case ast.IfExp(test, body, otherwise):
            return f"({js(test)}?{js(body)}:{js(otherwise)})"
        case ast.Call(ast.Name("call"), [function, *arguments]):
            return f"{js(function)}({','.join(map(js, arguments))})"
        case ast.Call(ast.Name("Work"), arguments):
            fields = zip(work.Work._fields, arguments, strict=True)
            return "{" + ",".join(f"{name}:{js(value)}" for name, value in fields) + "}"
        case ast.Call(function, arguments, []):
            return f"{js(function)}({','.join(map(js, arguments))})"
    raise SyntaxError(f"The loops may not use: {ast.unparse(node)}")


def _block(body: list[ast.stmt]) -> str:
    return "{" + "".join(map(_statement, body)) + "}"


def _statement(node: ast.stmt) -> str:
    js = _expression
    match node:
        case ast.Expr(ast.Constant()):
            return ""
        case ast.Expr(value):
            return f"{js(value)};"
        case ast.Assign([target], value):
            return f"{js(target)}={js(value)};"
        case ast.AugAssign(target, op, value):
            return f"{js(target)}{_operator(op)}={js(value)};"
        case ast.Return(result):
            return f"return {js(result) if result else ''};"
        case ast.Break():
            return "break;"
        case ast.If(test, body, otherwise):
            return f"if({js(test)}){_block(body)}" + (
                f"else{_block(otherwise)}" if otherwise else ""
            )
        case ast.While(test, body, []):
            return f"while({js(test)}){_block(body)}"
        case ast.For(ast.Name(i), ast.Call(ast.Name("range"), limits), body, []):
            first, last, *down = map(js, limits if limits[1:] else [ast.Constant(0), *limits])
            going = f"{i}>{last};{i}+={down[0]}" if down else f"{i}<{last};{i}++"
            return f"for(let {i}={first};{going}){_block(body)}"
    raise SyntaxError(f"The loops may not use: {ast.unparse(node)}")


@cache
def solver() -> str:
    """Return the DDP loops and their constants."""
    parts = []
    for module in (work, quadratic, passes, ddp):
        tree: Any = ast.parse(inspect.getsource(module))
        for node in tree.body:
            stored = sorted(
                {
                    n.id
                    for n in ast.walk(node)
                    if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)
                }
            )
            if isinstance(node, ast.Assign):
                parts += [f"const {name}={getattr(module, name)};" for name in stored]
            elif isinstance(node, ast.FunctionDef):
                arguments = [argument.arg for argument in node.args.args]
                own = ",".join(name for name in stored if name not in arguments)
                declared = f"let {own};" if own else ""
                parts.append(
                    f"function {node.name}({','.join(arguments)}){{{declared}{_block(node.body)}}}"
                )
    return "\n".join(parts)
