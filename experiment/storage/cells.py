"""Arrow columns from numpy. They are built from buffers: pa.array() imports pandas, which a worker has no use for."""

from collections.abc import Iterable, Sequence
from itertools import accumulate, chain
from typing import Any

import numpy as np
import pyarrow as pa

from ...core.messages import Array


def numbers(values: Any, dtype: type = np.float64) -> pa.Array:
    array: Array = np.ascontiguousarray(values, dtype)
    return pa.Array.from_buffers(pa.from_numpy_dtype(dtype), len(array), [None, pa.py_buffer(array)])


def number_columns(names: Sequence[str], rows: Sequence[Sequence[float]]) -> dict[str, pa.Array]:
    table = np.fromiter(chain.from_iterable(rows), float).reshape(len(rows), len(names))
    return {name: numbers(values) for name, values in zip(names, table.T, strict=True)}


def offsets_of(lengths: Iterable[int]) -> pa.Array:
    return numbers([0, *accumulate(lengths)], np.int32)


def binary(data: Any, lengths: Iterable[int], kind: pa.DataType | None = None) -> pa.Array:
    """A column made by cutting `data` into pieces of these byte lengths."""
    offsets = offsets_of(lengths)
    return pa.Array.from_buffers(
        kind or pa.binary(), len(offsets) - 1, [None, offsets.buffers()[1], pa.py_buffer(data)]
    )


def float_cells(arrays: Sequence[Array], mask: int = 0xFFFFFFFF) -> pa.Array:
    values = np.concatenate([np.zeros(0), *arrays], axis=None, dtype="<f4").view("<u4") & np.uint32(mask)
    return binary(values, [array.size * values.itemsize for array in arrays])


def texts(values: Iterable[str]) -> pa.Array:
    cells = [text.encode() for text in values]
    return binary(b"".join(cells), map(len, cells), pa.string())
