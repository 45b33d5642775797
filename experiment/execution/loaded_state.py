"""A digest of a loaded class as it is now, which its source file cannot tell: a program may have changed a weight."""

import hashlib
import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from ...core.fingerprint import names_in

DEEPEST = 40  # levels of nesting that are followed


def state_digest(root: Any, is_users: Callable[[str], bool]) -> str:
    """Covers the code of `root`, and every value, function and class of the user's modules that this code names."""
    digest = hashlib.sha256()
    seen: dict[int, Any] = {}  # holds its objects, so that no id is used twice

    def add(value: Any, depth: int) -> None:
        if isinstance(value, str | bytes | int | float | complex | np.generic | None):
            digest.update(repr(value).encode(errors="backslashreplace"))
        elif id(value) not in seen and depth < DEEPEST:
            seen[id(value)] = value
            digest.update(type(value).__name__.encode())
            for part in _parts(value, is_users):
                add(part, depth + 1)

    add(root, 0)
    return digest.hexdigest()


def _parts(value: Any, is_users: Callable[[str], bool]) -> Iterator[Any]:
    if isinstance(value, np.ndarray) and value.dtype != object:
        yield from (value.shape, hashlib.sha256(value.tobytes()).digest())
    elif isinstance(value, Mapping):
        yield from (part for item in value.items() for part in item)
    elif isinstance(value, list | tuple):
        yield from value
    elif isinstance(value, set | frozenset):
        yield from sorted(item if isinstance(item, str) else str(item) for item in value)
    elif isinstance(value, CodeType):
        yield from (value.co_code, value.co_names, value.co_consts)
    elif isinstance(value, FunctionType | type):
        yield value.__qualname__
        if is_users(value.__module__ or ""):
            yield from _function_parts(value, is_users) if isinstance(value, FunctionType) else _class_parts(value)
    elif isinstance(value, property):
        yield value.fget
    elif inspect.ismethod(value):
        yield from (value.__func__, value.__self__)
    elif not isinstance(value, ModuleType):
        yield from _object_parts(value, is_users)


def _function_parts(function: FunctionType, is_users: Callable[[str], bool]) -> Iterator[Any]:
    yield from (function.__code__, function.__defaults__, function.__kwdefaults__)
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # not filled yet
            yield cell.cell_contents
    names = sorted(set(names_in(function.__code__)))
    scopes = [function.__globals__]
    for scope in scopes:  # grows by the user's modules that are met, for `settings.GAIN`
        for value in (scope[name] for name in names if name in scope and not name.startswith("__")):
            yield value
            if isinstance(value, ModuleType) and is_users(value.__name__) and all(vars(value) is not s for s in scopes):
                scopes.append(vars(value))


def _class_parts(kind: type) -> Iterator[Any]:
    yield kind.__bases__
    for name, member in list(vars(kind).items()):
        if not name.startswith("__") or inspect.isfunction(member):
            yield from (name, member)


def _object_parts(value: Any, is_users: Callable[[str], bool]) -> Iterator[Any]:
    """A decorated function, a tensor or table, or an instance. What a library keeps in private is left out."""
    attributes = getattr(value, "__dict__", {})
    if hasattr(type(value), "__wrapped__") or "__wrapped__" in attributes:
        yield value.__wrapped__
    elif hasattr(type(value), "state_dict"):  # a network's weights
        yield value.state_dict()
    elif hasattr(type(value), "__array__"):
        yield value.tolist() if hasattr(value, "tolist") else np.asarray(value).tolist()
    elif is_users(type(value).__module__):
        yield from (type(value), attributes)
    elif type(value).__module__ != "logging":  # a logger leads to every other logger
        yield {name: item for name, item in attributes.items() if not name.startswith("_")}
