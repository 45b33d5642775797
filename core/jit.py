"""The one way that kernels are compiled and cached."""

import sys
import warnings
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from llvmlite import ir
from numba.core import event
from numba.extending import intrinsic, overload

from .kernel_cache import IS_OFF, cached
from .linking import dispatcher

Function = TypeVar("Function", bound=Callable[..., Any])

# No fast maths: with it, freshly compiled and cached code round differently, and a seed no longer fixes a run.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}

single: Callable[[Any], Any] = np.float32  # a cloud's own precision, in which loops vectorise twice as wide


def kernel(function: Function) -> Function:
    """Compile `function` on first use and keep the machine code on disk."""
    return _compiled(function, _nrt=True)  # said outright, or it would inherit the setting of its first caller


def inner(function: Function) -> Function:
    """A kernel that makes no array, and neither returns one nor calls a kernel that does.

    It then need not count references to the arrays that it is given, which costs more than most small kernels' work.
    """
    return _compiled(function, _nrt=False)


def inlined(function: Function) -> Function:
    """As `inner`, for a long function in a loop that vectorises only if the call is not there."""
    return _compiled(function, _nrt=False, forceinline=True)


def fused(a: Any, b: Any, c: Any) -> Any:
    """a × b + c, in one instruction where the processor has it."""
    return a * b + c


@intrinsic
def _multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = values[0].type
        return builder.call(
            builder.module.declare_intrinsic("llvm.fmuladd", [kind], ir.FunctionType(kind, [kind] * 3)), values
        )

    return a(a, a, a), emit


overload(fused)(lambda a, b, c: lambda a, b, c: _multiply_add(a, b, c))  # type: ignore[call-arg]


if IS_OFF:  # kernels count on infinities and NaN, of which compiled code does not warn
    warnings.filterwarnings("ignore", category=RuntimeWarning, module=r"closecall\.")


def _compiled(function: Function, **options: Any) -> Function:
    return cast(Function, cached(dispatcher(function, **_OPTIONS, **options)))


class _CompileNotice(event.Listener):
    """Tells the user once why the first run pauses."""

    said = False

    def on_start(self, started: event.Event) -> None:
        if (started.data["dispatcher"].py_func.__module__ or "").startswith("closecall."):
            self.say()

    def say(self) -> None:
        if not self.said:
            print("closecall: compiling kernels; later runs reuse them.", file=sys.stderr, flush=True)
        self.said = True

    def on_end(self, ended: event.Event) -> None:
        """Nothing more to say."""


NOTICE = _CompileNotice()
event.register("numba:compile", NOTICE)
