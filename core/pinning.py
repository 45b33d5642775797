"""Named tuples that kernels take in quickly.

On every call from Python, numba spells out each field of a named tuple, nested ones too, to find its type. For the
large tuples that an episode hands over at each step, that takes longer than many of the kernels do.
"""

from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import typeof_impl

Fields = TypeVar("Fields", bound=tuple[Any, ...])

_CLASSES: dict[Any, Any] = {}  # by layout, as numba takes milliseconds to find a type


def pinned(fields: Fields) -> Fields:
    """The same tuple, with its type worked out once, for itself and for others of its new class, as from `_replace`.

    Arrays in those must keep their dtype and layout. Pass it directly: inside another tuple it is slower than before.
    """
    layout = _layout_of(fields)
    if layout not in _CLASSES:
        _CLASSES[layout] = _class_of(numba.typeof(fields))
    return cast(Fields, _CLASSES[layout]._make(fields))


def _layout_of(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.dtype, value.ndim, value.flags.num
    return (type(value), *map(_layout_of, value)) if isinstance(value, tuple) else type(value)


def _class_of(known: Any) -> Any:
    base = known.instance_class

    class Pinned(base):  # type: ignore[misc, valid-type]
        __slots__ = ()
        _numba_type_ = known
        _asdict = property()  # without which numba sees no named tuple, and asks for the type above

        def __reduce__(self) -> tuple[Any, ...]:
            return pinned, (base._make(self),)

    typeof_impl.register(Pinned)(lambda value, context: known)  # for the first call, which compiles
    return Pinned
