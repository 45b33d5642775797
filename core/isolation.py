"""The boundary with users' code: it gets copies that it may change, and what it returns is checked."""

from collections.abc import Mapping
from contextlib import suppress
from reprlib import repr as brief
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel

from .errors import InputError
from .messages import PATH, Control, Plan

Message = TypeVar("Message")


def isolated(message: Message) -> Message:
    """An equal message that shares nothing which can be changed."""
    copy: Any = message
    if isinstance(message, np.ndarray):
        # numpy copies records a field at a time, which takes ten times as long as copying their bytes.
        copy = np.frombuffer(bytearray(message.tobytes()), message.dtype).reshape(message.shape)
    elif isinstance(message, BaseModel):
        copy = message.model_copy(deep=True)
    elif isinstance(message, tuple) and hasattr(message, "_make"):
        copy = message._make([part if isinstance(part, float) else isolated(part) for part in message])
    return copy


def wrong_return(owner: object, method: str, value: object, wanted: str) -> InputError:
    return InputError(f"{type(owner).__name__}.{method} returned {brief(value)}; it must return {wanted}")


def checked_plan(value: Any, planner: object, method: str) -> Plan:
    path = value.path if isinstance(value, Plan) else None
    if not (isinstance(path, np.ndarray) and path.ndim == 1 and len(path) and _has_fields(path.dtype, PATH)):
        raise wrong_return(planner, method, value, "a Plan whose path has one or more PATH rows, as lane_path gives")
    return value


def _has_fields(given: np.dtype, wanted: np.dtype) -> bool:
    return given is wanted or set(given.names or ()) >= set(wanted.names or ())


def checked_control(value: Any, driver: object) -> Control:
    """What a driver's `step` returned. Two numbers are refused: they are likelier Gymnasium's pedal and wheel."""
    if isinstance(value, Control) or not isinstance(value, (Mapping, str, bytes, set)):
        with suppress(TypeError, ValueError):
            throttle, brake, steer = value
            return Control(float(throttle), float(brake), float(steer))
    raise wrong_return(driver, "step", value, "closecall.core.messages.Control(throttle, brake, steer)")
