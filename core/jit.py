"""The one way that kernels are compiled and cached."""

import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import caching, event
from numba.extending import intrinsic, overload

from .fingerprint import kernel_fingerprint
from .linking import IS_OFF, dispatcher

Function = TypeVar("Function", bound=Callable[..., Any])

# No fast maths: with it, freshly compiled and cached code round differently, and a seed no longer fixes a run.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}

TOOLS = f"{numba.__version__} py{sys.version_info.minor}"  # on which machine code depends besides the source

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


def cache_folder() -> Path | None:
    """Where this folder's kernels are kept; None if none are."""
    try:
        return None if IS_OFF else Path(_Cache(cache_folder).cache_path)
    except RuntimeError:
        return None


def _compiled(function: Function, **options: Any) -> Function:
    compiled: Any = dispatcher(function, **_OPTIONS, **options)
    with suppress(RuntimeError, AttributeError):  # no cache folder is writable, or NUMBA_DISABLE_JIT is set
        compiled._cache = _Cache(function)
    return cast(Function, compiled)


class _Cache(caching.FunctionCache):
    """Files named by all that is compiled into a kernel. numba's own names follow edits to the kernel's file alone."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        function = self._py_func
        self._stem = f"{function.__module__.rpartition('.')[2]}.{function.__name__}.py{sys.version_info.minor}"
        self._version = f"{self._stem}.{kernel_fingerprint(function)}"
        self._cache_file = caching.IndexDataCacheFile(self.cache_path, self._version, self._version)
        return super().load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        super().save_overload(sig, data)
        for path in Path(self.cache_path).glob(f"{self._stem}.*.nb[ic]"):
            if not path.name.startswith(self._version):
                with suppress(OSError):
                    path.unlink()


class _CompileNotice(event.Listener):
    """Tells the user once why the first run pauses."""

    said = False

    def on_start(self, started: event.Event) -> None:
        if started.data["dispatcher"].py_func.__module__.startswith("closecall."):
            self.say()

    def say(self) -> None:
        if not self.said:
            print("closecall: compiling kernels; later runs reuse them.", file=sys.stderr, flush=True)
        self.said = True

    def on_end(self, ended: event.Event) -> None:
        """Nothing more to say."""


NOTICE = _CompileNotice()
event.register("numba:compile", NOTICE)
