"""Tuning that is checked in Python and read in kernels."""

from functools import cache
from typing import Annotated, Any, TypeVar, cast

import numpy as np
from pydantic import BeforeValidator, Field

from ..core.specs import Spec

Group = TypeVar("Group", bound=Spec)


def _refuse_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"must be a number, not {str(value).lower()}")
    return value


def tuned(default: float, low: float, high: float) -> Any:
    """A parameter's default and its bounds, both allowed."""
    return Field(default=default, ge=low, le=high)


Number = Annotated[float, BeforeValidator(_refuse_flag)]


def as_data(group: Group) -> Group:
    """A numpy record with a group's names and values. Its type is the same for any values, so none is compiled in."""
    return cast(Group, np.array(_values(group), _layout(type(group)))[()])


@cache  # numba tells record types apart by identity
def _layout(kind: type[Spec]) -> np.dtype:
    fields = ((name, field.default) for name, field in kind.model_fields.items())
    return np.dtype([(name, _layout(type(value)) if isinstance(value, Spec) else np.float64) for name, value in fields])


def _values(group: Spec) -> tuple[Any, ...]:
    return tuple(_values(value) if isinstance(value, Spec) else value for _, value in group)
