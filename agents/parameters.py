"""Tuning that is checked in Python and read in kernels."""

from functools import cache
from typing import Annotated, Any

import numpy as np
from numba import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, lower_getattr
from pydantic import BeforeValidator, Field

from ..core.messages import Array
from ..core.records import rows_of
from ..core.specs import Spec


def _refuse_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"must be a number, not {str(value).lower()}")
    return value


def tuned(default: float, low: float, high: float) -> Any:
    """A parameter's default and its bounds, both allowed."""
    return Field(default=default, ge=low, le=high)


Number = Annotated[float, BeforeValidator(_refuse_flag)]


def as_data(group: Spec) -> Array:
    """A row with a group's names and values. Its type is the same for any values, so none is compiled in."""
    return np.array([_values(group)], _layout(type(group)))


@infer_getattr
class _HasTuning(AttributeTemplate):
    """In a kernel, a tuple's `tuning` is the row of its `tuning_data`. A bare row takes numba far longer to take in."""

    key = types.NamedTuple

    def resolve_tuning(self, holder: Any) -> Any:
        return holder[holder.fields.index("tuning_data")].dtype if "tuning_data" in holder.fields else None


@lower_getattr(types.NamedTuple, "tuning")
def _tuning_row(context: Any, builder: Any, holder: Any, value: Any) -> Any:
    index = holder.fields.index("tuning_data")
    return context.make_array(holder[index])(context, builder, builder.extract_value(value, index)).data


@cache  # numba tells record types apart by identity
def _layout(kind: type[Spec]) -> np.dtype:
    fields = ((name, field.default) for name, field in kind.model_fields.items())
    return rows_of([(name, _layout(type(value)) if isinstance(value, Spec) else np.float64) for name, value in fields])


def _values(group: Spec) -> tuple[Any, ...]:
    return tuple(_values(value) if isinstance(value, Spec) else value for _, value in group)
