"""Refuse an argument of the wrong kind by its name, before it fails somewhere deeper."""

import inspect
import os
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial, wraps
from numbers import Number
from types import NoneType, UnionType
from typing import Any, TypeVar, cast, get_args, get_origin

import numpy as np
import sympy as sp

F = TypeVar("F", bound=Callable)


def _is_dict(x: Any) -> bool:
    return hasattr(x, "items") or (isinstance(x, list | tuple) and not x)


def _is_list(x: Any) -> bool:
    return isinstance(x, Iterable | sp.Symbol)


def _is_number(x: Any) -> bool:
    return isinstance(x, Number | np.bool_ | np.ndarray | sp.Basic)


# What each kind of argument is called, and what will pass for it.
_KINDS: dict[type, tuple[str, Callable[[Any], bool]]] = {
    Mapping: ("a dict", _is_dict),
    Sequence: ("a list", _is_list),
    Collection: ("a list", _is_list),
    str: ("text", lambda x: isinstance(x, str) or _is_number(x)),
    bool: ("True or False", lambda x: x is None or _is_number(x) or hasattr(x, "status")),
    os.PathLike: ("a path", lambda x: isinstance(x, os.PathLike)),
    Executor: ("an Executor", lambda x: hasattr(x, "submit")),
    NoneType: ("", lambda x: x is None),
}


def _read(parameter: inspect.Parameter, kinds: list[type], given: Any) -> Any:
    """Return an argument as the function takes it: a Series as a dict, or a number as text."""
    if given is None and NoneType not in kinds and parameter.default in ("", ()):
        return parameter.default
    if not any(_KINDS[kind][1](given) for kind in kinds):
        words = " or ".join(_KINDS[kind][0] for kind in kinds if kind is not NoneType)
        raise ValueError(f"{parameter.name} must be {words}, not {given!r:.80}.")
    if Mapping in kinds and not isinstance(given, Mapping) and hasattr(given, "items"):
        if len(found := dict(given.items())) < len([*given.items()]):
            raise ValueError(f"{parameter.name} names an entry twice. Rename one.")
        return found
    return str(given) if str in kinds and isinstance(given, Number) else given


def checked(function: F) -> F:
    """Hold a function's arguments to their annotations, where those name only the kinds above.

    The function itself must check the others, and what a dict or a list holds. Its warnings need
    one more `stacklevel`. For a class, this holds its constructor's.
    """
    if isinstance(function, type):
        function.__init__ = checked(function.__init__)  # type: ignore[misc]
        return cast(F, function)
    parameters, wanted = inspect.signature(function).parameters, {}
    for name, parameter in parameters.items():
        hint = parameter.annotation
        options = get_args(hint) if isinstance(hint, UnionType) else [hint]
        if set(kinds := [get_origin(x) or x for x in options]) <= _KINDS.keys():
            wanted[name] = partial(_read, parameter, kinds)

    @wraps(function)
    def checking(*arguments: Any, **options: Any) -> Any:
        given = list(arguments)
        for i, name in zip(range(len(given)), parameters, strict=False):
            if name in wanted:
                given[i] = wanted[name](given[i])
        for name in wanted.keys() & options.keys():
            options[name] = wanted[name](options[name])
        return function(*given, **options)

    return cast(F, checking)
