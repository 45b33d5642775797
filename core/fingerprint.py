"""A digest of all that numba compiles into a kernel: its code, and the constants, records and kernels that it names."""

import hashlib
from collections.abc import Callable, Iterator
from functools import cache
from inspect import unwrap
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np


@cache
def kernel_fingerprint(function: Callable[..., Any]) -> str:
    """The same in every process, and after an edit that changes only comments, lines or other kernels."""
    code, scope = function.__code__, function.__globals__
    names = sorted(set(names_in(code)))
    named = {name: scope[name] for name in names if name in scope}
    for name, module in list(named.items()):
        if isinstance(module, ModuleType):
            named |= {f"{name}.{part}": vars(module)[part] for part in names if part in vars(module)}
    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    parts = (code, function.__defaults__, cells, list(named.items()), list(function.__annotations__.values()))
    home = function.__module__  # which cached code imports when it is loaded
    return hashlib.sha256(_describe((home, parts), function).encode()).hexdigest()[:16]


def names_in(code: CodeType) -> Iterator[str]:
    """The global and attribute names that a function uses, in its inner functions too."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from names_in(constant)


def _describe(value: Any, kernel: Callable[..., Any]) -> str:
    if isinstance(value, tuple | list):
        fields = getattr(value, "_fields", "")
        return f"{fields}({','.join(_describe(item, kernel) for item in value)})"
    if isinstance(value, CodeType):
        constants = [constant for constant in value.co_consts if constant is None or constant != kernel.__doc__]
        return _describe((value.co_code, value.co_names, value.co_varnames, constants), kernel)
    if isinstance(value, np.ndarray):
        return f"{value.dtype}{value.shape}{value.tobytes().hex()}"
    if isinstance(value, frozenset):
        return repr(sorted(map(repr, value)))
    if isinstance(value, ModuleType):
        return value.__name__
    if called := getattr(value, "py_func", None):
        return "itself" if called is kernel else kernel_fingerprint(called)
    if isinstance(plain := unwrap(value), FunctionType) and plain.__module__ == kernel.__module__:
        return "itself" if plain is kernel else kernel_fingerprint(plain)  # an intrinsic or a jitable helper
    if isinstance(value, type) and hasattr(value, "_fields"):  # a kernel reads a named tuple's fields by position
        layout = list(getattr(value, "__annotations__", {}).values()), list(vars(value)["_field_defaults"].items())
        return f"{value.__module__}.{value.__qualname__}{value._fields}{_describe(layout, kernel)}"
    return getattr(value, "__qualname__", type(value).__name__) if callable(value) else repr(value)
