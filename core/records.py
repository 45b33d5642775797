"""Structured types whose rows have their fields as attributes, in kernels and with the compiler off."""

from typing import Any

import numpy as np

from .kernel_cache import IS_OFF


class _Row(np.void):  # type: ignore[misc]
    """Unlike in `np.record`, a field comes before an attribute of the same name, such as `size`."""

    def __getattribute__(self, name: str) -> Any:
        return self[name] if name in super().__getattribute__("dtype").fields else super().__getattribute__(name)

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value


def rows_of(fields: list[tuple[str, Any]], align: bool = False) -> np.dtype:
    plain = np.dtype(fields, align=align)
    return np.dtype((_Row, plain)) if IS_OFF else plain


def record(floats: str, **others: Any) -> np.dtype:
    """A structured type of space-separated float64 fields, followed by fields of other types."""
    return rows_of([(name, np.float64) for name in floats.split()] + list(others.items()), align=True)
