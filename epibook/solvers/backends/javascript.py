"""The browser's reader: a program and the loops, translated to JavaScript.

It refuses any Python that it would not translate exactly. A record becomes an object, and a
table a list of rows.
"""

import ast
import inspect
import json
from collections.abc import Iterable
from enum import IntEnum
from functools import cache, reduce
from pathlib import Path
from types import ModuleType
from typing import Any

from .. import loops
from ..loops import task, work
from .programs import Program

_FORMS = {
    "+": "{}+{}", "*": "{}*{}", "<": "+({}<{})", "<=": "+({}<={})",
    "inverse": "1/{}", "if": "{}?{}:{}", "pow": "Math.pow({},{})",
    "": "Math.{name}({})", "new": "const {}", "and": "][",
}  # fmt: skip
_OPERATORS = {
    ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.USub: "-", ast.Not: "!",
    ast.And: "&&", ast.Or: "||", ast.Eq: "===", ast.NotEq: "!==",
    ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=",
}  # fmt: skip
# Functions of one argument. The names with `$` are in runtime.js.
_LIBRARY = {"abs": "Math.abs", "int": "Math.trunc", "np.zeros": "$zeros"}
_LIBRARY |= {f"math.{name}": f"Math.{name}" for name in ("sin", "sqrt", "log", "exp")}
_FIELDS = {
    name
    for record in (*vars(task).values(), *vars(work).values())
    if inspect.isclass(record)
    for name in inspect.get_annotations(record)
}
_RESERVED = set(
    "arguments case catch const debugger default delete do enum eval export extends false "
    "function implements instanceof interface let new null package private protected public "
    "static super switch this throw true typeof undefined var void Infinity Math NaN".split()
)


def functions(program: Program) -> str:
    """Return the members of a JavaScript object, one for each of the program's functions."""
    return "".join(
        f"{name}({','.join(function.arguments)}){{{';'.join(program.statements(name, _FORMS))}}},\n"
        for name, function in program.functions.items()
    )


def products(program: Program) -> str:
    """Return the loops' matrix products, as more such members."""
    members = []
    for name, pattern in program.patterns().items():
        size, used = len(pattern), [k for k, row in enumerate(pattern) if row]
        across = f"for(let j=0;j<{size};j++)"
        body = "".join(f"const b{k}=b[{k}];" for k in range(size))
        for i, row in enumerate(pattern):
            numbers = "".join(f"const x{k}=a[{i}][{k}];" for k in row)
            entry = "+".join(f"x{k}*b{k}[j]" for k in row) or "0"
            if name == "by_jacobian":
                body += f"{{{numbers}const from=c[{i}],to=out[{i}],next=ab[{i}],r=row[0],s=row[1];"
                body += f"{across}{{const x={entry};next[j]=r*x;to[j]=from[j]+s*x;}}next[{i}]+=1;}}"
            elif row:
                body += f"const r{i}=ab[{i}];{{{numbers}{across}r{i}[j]={entry};}}"
        if name != "by_jacobian":  # the result is symmetric
            numbers = "".join(f",x{k}=b{k}[i]" for k in used)
            entry = "+".join(["from[j]", *(f"x{k}*r{k}[j]" for k in used)])
            body += f"for(let i=0;i<{size};i++){{const from=c[i],to=out[i]{numbers};"
            body += f"for(let j=0;j<=i;j++)out[j][i]=to[j]={entry};}}"
        arrays = "a,b,row,c,ab,out" if name == "by_jacobian" else "a,b,c,ab,out"
        members.append(f"{name}({arrays}){{{body}}},\n")
    return "".join(members)


def _refusal(node: ast.AST) -> SyntaxError:
    return SyntaxError(f"The loops may not use: {ast.unparse(node)}")


def _bound(node: ast.AST) -> set[str]:
    """Return the names that some code assigns."""
    names = (x for x in ast.walk(node) if isinstance(x, ast.Name))
    return {x.id for x in names if isinstance(x.ctx, ast.Store)}


class _Translator:
    """Translates one function, given its module's names."""

    def __init__(self, scope: dict[str, Any], function: ast.FunctionDef) -> None:
        self.scope, self.function = scope, function
        self.arguments = [argument.arg for argument in function.args.args]
        self.own = _bound(function) | {*self.arguments}

    def __str__(self) -> str:
        function, given = self.function, self.function.args
        if given.defaults or given.vararg or given.kwarg or given.kwonlyargs or given.posonlyargs:
            raise _refusal(given)
        if function.decorator_list or (self.own | {function.name}) & _RESERVED:
            raise _refusal(function)
        own = ",".join(sorted(self.own - {*self.arguments}))
        body = (f"let {own};" if own else "") + self.block(function.body)
        return f"function {function.name}({','.join(self.arguments)}){{{body}}}"

    def block(self, body: list[ast.stmt]) -> str:
        return "{" + "".join(map(self.statement, body)) + "}"

    def statement(self, node: ast.stmt) -> str:
        js = self.expression
        match node:
            case ast.Expr(ast.Constant()):
                return ""
            case ast.Expr(value):
                return f"{js(value)};"
            case ast.Assign([ast.Tuple(targets)], value):
                parts = value.elts if isinstance(value, ast.Tuple) else None
                if parts is not None and len(parts) != len(targets):
                    raise _refusal(node)
                if parts is None:
                    return f"[{','.join(map(js, targets))}]={js(value)};"
                held = ",".join(f"${i}={js(x)}" for i, x in enumerate(parts))
                return (
                    f"{{const {held};{''.join(f'{js(x)}=${i};' for i, x in enumerate(targets))}}}"
                )
            case ast.Assign(targets, value):
                return f"{{const $0={js(value)};{''.join(f'{js(x)}=$0;' for x in targets)}}}"
            case ast.AugAssign(target, op, value) if type(op) in _OPERATORS:
                return f"{js(target)}{_OPERATORS[type(op)]}={js(value)};"
            case ast.Return(ast.Tuple(results)):
                return f"return [{','.join(map(js, results))}];"
            case ast.Return(result):
                return f"return {js(result) if result else ''};"
            case ast.Break() | ast.Continue():
                return f"{ast.unparse(node)};"
            case ast.If(test, body, otherwise):
                rest = f"else{self.block(otherwise)}" if otherwise else ""
                return f"if({self.test(test)}){self.block(body)}{rest}"
            case ast.While(test, body, []):
                return f"while({self.test(test)}){self.block(body)}"
            case ast.For(ast.Name(i), ast.Call(ast.Name("range"), limits, []), body, []):
                first, last, *by = limits if len(limits) > 1 else [ast.Constant(0), *limits]
                try:
                    stride = ast.literal_eval(by[0]) if by else 1
                except ValueError:
                    raise _refusal(node.iter) from None
                going = f"$i{'<' if stride > 0 else '>'}$end;$i+={stride}"
                return (
                    f"for(let $i={js(first)},$end={js(last)};{going}){{{i}=$i;{self.block(body)}}}"
                )
        raise _refusal(node)

    def test(self, node: ast.expr) -> str:
        """Translate a condition. The two languages disagree on the truth of NaN and of arrays."""
        if isinstance(node, ast.BinOp | ast.Subscript):
            raise _refusal(node)
        return self.expression(node)

    def index(self, node: ast.expr) -> str:
        """Translate an index. JavaScript does not count a negative one from the end."""
        if isinstance(node, ast.UnaryOp | ast.Slice) or self.expression(node).startswith("(-"):
            raise _refusal(node)
        return self.expression(node)

    def expression(self, node: ast.expr) -> str:
        js = self.expression
        match node:
            case ast.Constant(int() | float() as value):
                return json.dumps(value)
            case ast.Name(name) if name in self.own:
                return name
            case ast.Name(name) if isinstance(self.scope.get(name), int | float):
                return f"({json.dumps(self.scope[name])})"
            case ast.Name(name) if isinstance(self.scope.get(name), tuple):
                return json.dumps(self.scope[name])
            case ast.Attribute(ast.Name(owner), name) if owner not in self.own:
                constant = getattr(self.scope.get(owner), name, None)
                if isinstance(constant, IntEnum | float):
                    return json.dumps(constant)
            case ast.Attribute(value, name) if name in _FIELDS:
                return f"{js(value)}.{name}"
            case ast.Subscript(value, ast.Slice(low, high, None), ast.Load()):
                ends = [self.index(low) if low else "0", *([self.index(high)] if high else [])]
                return f"{js(value)}.subarray({','.join(ends)})"
            case ast.Subscript(value, ast.Tuple([row, column])):
                return f"{js(value)}[{self.index(row)}][{self.index(column)}]"
            case ast.Subscript(value, index):
                return f"{js(value)}[{self.index(index)}]"
            case ast.BinOp(left, ast.FloorDiv(), right):
                return f"Math.floor({js(left)}/{js(right)})"
            case ast.BinOp(left, ast.Mod(), right):
                return f"$mod({js(left)},{js(right)})"
            case ast.BinOp(left, op, right) | ast.Compare(left, [op], [right]) if (
                type(op) in _OPERATORS
            ):
                return f"({js(left)} {_OPERATORS[type(op)]} {js(right)})"
            case ast.UnaryOp(ast.USub(), operand):
                return f"(-{js(operand)})"
            case ast.UnaryOp(ast.Not(), operand):
                return f"(!{self.test(operand)})"
            case ast.BoolOp(logic, values):
                return f"({_OPERATORS[type(logic)].join(map(self.test, values))})"
            case ast.IfExp(test, body, otherwise):
                return f"({self.test(test)}?{js(body)}:{js(otherwise)})"
            case ast.Call(_, _, []):
                return self.call(node)
        raise _refusal(node)

    def call(self, node: ast.Call) -> str:
        js, name, given = self.expression, ast.unparse(node.func), node.args
        target = None if name in self.own else self.scope.get(name)
        if name == "np.zeros" and isinstance(given[0], ast.Tuple) and len(given[0].elts) == 2:
            return f"$table({','.join(map(js, given[0].elts))})"
        if isinstance(node.func, ast.Attribute) and node.func.attr == "copy" and not given:
            return f"$copy({js(node.func.value)})"
        arguments = list(map(js, given))
        if target is loops.call:
            return f"{arguments[0]}({','.join(arguments[1:])})"
        if inspect.isfunction(target):
            return f"{target.__name__}({','.join(arguments)})"
        if inspect.isclass(target):  # all the fields at once, so that the engine sees one shape
            fields = target.__annotations__
            blank = [
                {"float": "NaN", "int": "0", "bool": "false"}.get(x, "null")
                for x in fields.values()
            ]
            pairs = zip(fields, arguments or blank, strict=True)
            return "{" + ",".join(f"{field}:{value}" for field, value in pairs) + "}"
        if name == "len" and len(given) == 1:
            return f"{arguments[0]}.length"
        if name in ("min", "max") and len(given) > 1:
            return reduce(lambda a, b: f"${name}({a},{b})", arguments)
        if name in _LIBRARY and len(given) == 1:
            return f"{_LIBRARY[name]}({arguments[0]})"
        raise _refusal(node)


def translate(modules: Iterable[ModuleType]) -> str:
    """Return the functions of some modules, after the few that stand in for Python's own."""
    parts, names = [Path(__file__).with_name("runtime.js").read_text("utf-8")], set()
    for module in modules:
        for node in ast.parse(inspect.getsource(module)).body:
            if isinstance(node, ast.FunctionDef):
                if node.name in names:
                    raise SyntaxError(f"The loops define {node.name} twice. Rename one.")
                names.add(node.name)
                parts.append(str(_Translator(vars(module), node)))
    return "\n".join(parts)


@cache
def solver() -> str:
    """Return the loops. Their entry is `run`."""
    return translate(loops.modules())
