"""The one way that kernels are compiled and cached."""

import sys
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import is_jitted

Function = TypeVar("Function", bound=Callable[..., Any])

# No fast maths: with it, freshly compiled and cached code round differently, and a seed no longer fixes a run.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile `function` on first use and keep the machine code on disk."""
    # numba notices edits to a kernel's own file alone, so the cache name also covers the kernels that it imports.
    function.__qualname__ += f"_{_imported_code_digest(function.__module__):08x}"
    try:
        return cast(Function, numba.njit(function, cache=True, **_OPTIONS))
    except RuntimeError:  # neither the package nor the user's cache folder is writable
        return cast(Function, numba.njit(function, **_OPTIONS))


@cache
def _imported_code_digest(module: str) -> int:
    values = list(vars(sys.modules[module]).values())
    imported = {value.py_func.__module__ for value in values if is_jitted(value)} - {module}
    digest = 0
    for name in sorted(imported):
        source = Path(str(sys.modules[name].__file__)).read_bytes()
        digest = zlib.crc32(source, digest ^ _imported_code_digest(name))
    return digest


class _CompileNotice(event.Listener):
    """Tells the user once why the first run pauses."""

    said = False

    def on_start(self, started: event.Event) -> None:
        if not self.said and started.data["dispatcher"].py_func.__module__.startswith("closecall."):
            self.said = True
            print("closecall: compiling kernels; later runs reuse them.", file=sys.stderr, flush=True)

    def on_end(self, ended: event.Event) -> None:
        """Nothing more to say."""


event.register("numba:compile", _CompileNotice())
