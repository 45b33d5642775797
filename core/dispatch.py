"""Finds a kernel's machine code for a call's arguments, quickly.

numba spells out each field of each named tuple and compares record types field by field, on every call. That is a
fifth of an episode's step. Here the arguments' classes and dtypes are told apart by their addresses alone.
"""

import sys
from collections.abc import Callable, Hashable
from functools import cache
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core.registry import CPUDispatcher
from numba.extending import intrinsic

from .kernel_cache import cached

KEPT_KEYS = 256  # for each kernel; some of numpy's functions make a new dtype object each time
MOST_WAITING = 120  # values of nested tuples

# Where CPython and numpy keep things, in bytes from an object's address. Every compiled extension relies on these.
_HEAD = object.__basicsize__
_CLASS, _LENGTH, _ITEMS = _HEAD - 8, _HEAD, tuple.__basicsize__
_DIMENSIONS, _DTYPE, _FLAGS = _HEAD + 8, _HEAD + 40, _HEAD + 48
_IS_TUPLE, _ORDER_AND_ACCESS = 1 << 26, 0x503
IS_KNOWN_PYTHON = sys.implementation.name == "cpython" and sys.maxsize > 2**32 and sys.byteorder == "little"

_SCALARS = {type(None), bool, int, float, np.bool_, np.int32, np.int64, np.uint32, np.uint64, np.float32, np.float64}
_ARRAY = id(np.ndarray)
_class_flags = numba.types.ExternalFunction("PyType_GetFlags", numba.uint32(numba.int64))


class QuickDispatcher(CPUDispatcher):
    """Chooses the same machine code as numba would, and leaves any call that it cannot tell to numba."""

    def __init__(self, *args: Any, **named: Any) -> None:
        super().__init__(*args, **named)
        self._by_layout: dict[Hashable, Any] = {}
        self._by_key: dict[int, tuple[Any, Hashable]] = {}  # the layout keeps the objects at those addresses alive
        self._key_of: Callable[[int, int], int] = lambda values, array: 0  # nothing is compiled on import

    def __call__(self, *args: Any, **named: Any) -> Any:
        if named:
            return super().__call__(*args, **named)
        known = self._by_key.get(self._key_of(id(args), _ARRAY))
        return (known[0] if known else self._look_up(args))(*args)

    def _look_up(self, args: tuple[Any, ...]) -> Any:
        layout = _layout_of(args)
        if layout is None or len(args) != self.py_func.__code__.co_argcount:
            return super().__call__
        if layout not in self._by_layout:
            self._by_layout[layout] = self._compile_for_args(*args)  # type: ignore[attr-defined]
        if len(self._by_key) >= KEPT_KEYS:
            self._by_key.clear()
        self._key_of = _compiled_key_of()
        if key := self._key_of(id(args), _ARRAY):
            self._by_key[key] = self._by_layout[layout], layout
        return self._by_layout[layout]


def _layout_of(value: Any) -> Any:
    """All that a value's numba type depends on; None if there is more to that, as with a list."""
    if type(value) is np.ndarray:
        return value.dtype, value.ndim, value.flags.num & _ORDER_AND_ACCESS
    if isinstance(value, tuple):
        parts = tuple(map(_layout_of, value))
        return None if any(part is None for part in parts) else (type(value), parts)
    return type(value) if type(value) in _SCALARS else None


@cache
def _compiled_key_of() -> Any:
    return cached(numba.njit(_key_of)).compile((numba.int64, numba.int64))


def _key_of(values: int, array_class: int) -> int:
    """A 64-bit hash of the layout of the tuple at an address; 0 if it holds too many values."""
    waiting, count, key = np.empty(MOST_WAITING, np.int64), 1, 0
    waiting[0] = values
    while count:
        count -= 1
        value = waiting[count]
        kind = _word_at(value + _CLASS)
        key = _mixed(key, kind)
        if kind == array_class:
            form = _word_at(value + _DIMENSIONS) << 32 | _word_at(value + _FLAGS) & _ORDER_AND_ACCESS
            key = _mixed(_mixed(key, _word_at(value + _DTYPE)), form)
        elif _class_flags(kind) & _IS_TUPLE:
            length = _word_at(value + _LENGTH)
            if count + length > MOST_WAITING:
                return 0
            for i in range(length):
                waiting[count + i] = _word_at(value + _ITEMS + 8 * i)
            key, count = _mixed(key, length), count + length
    return key


@numba.extending.register_jitable
def _mixed(key: int, word: int) -> int:
    spread = (np.uint64(key) ^ np.uint64(word)) * np.uint64(0x9E3779B97F4A7C15)
    return np.int64(spread ^ spread >> np.uint64(32))  # type: ignore[return-value]


def _load(_: Any, address: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(builder.inttoptr(values[0], ir.IntType(64).as_pointer()))

    return numba.int64(numba.int64), emit


_word_at: Any = intrinsic(_load)
