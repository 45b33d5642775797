"""Keeps kernels' machine code on disk."""

import sys
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import caching

from .fingerprint import kernel_fingerprint

IS_OFF = bool(vars(numba.config)["DISABLE_JIT"])
TOOLS = f"{numba.__version__} py{sys.version_info.minor}"  # on which machine code depends besides the source
_COMPILER = zlib.crc32(b"".join(Path(__file__).with_stem(name).read_bytes() for name in ("jit", "linking")))


def cached(compiled: Any) -> Any:
    """The same numba function, which from now on looks on disk before it compiles."""
    with suppress(RuntimeError, AttributeError):  # no cache folder is writable, or NUMBA_DISABLE_JIT is set
        compiled._cache = _Cache(compiled.py_func)
    return compiled


def cache_folder() -> Path | None:
    """Where this folder's kernels are kept; None if none are."""
    try:
        return None if IS_OFF else Path(_Cache(cache_folder).cache_path)
    except RuntimeError:
        return None


class _Cache(caching.FunctionCache):
    """Files named by all that is compiled into a kernel. numba's own names follow edits to the kernel's file alone."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        function = self._py_func
        self._stem = f"{function.__module__.rpartition('.')[2]}.{function.__name__}.py{sys.version_info.minor}"
        self._version = f"{self._stem}.{kernel_fingerprint(function)}{_COMPILER:08x}"
        self._cache_file = caching.IndexDataCacheFile(self.cache_path, self._version, self._version)
        return super().load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        super().save_overload(sig, data)
        for path in Path(self.cache_path).glob(f"{self._stem}.*.nb[ic]"):
            if not path.name.startswith(self._version):
                with suppress(OSError):
                    path.unlink()
