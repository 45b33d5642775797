"""Kernels that other kernels call are optimised once, as part of the one that Python calls.

Left to itself, numba wraps each for Python, optimises it and makes machine code of it, and then does the last two again
at every level of the calls above it. That is half of the first run's wait.
"""

import gc
from collections.abc import Callable
from typing import Any

import numba
from numba.core import codegen, compiler, types
from numba.core.registry import CPUDispatcher

from .kernel_cache import IS_OFF

# This leans on numba's insides. Any other release compiles in its own way, with the same results.
IS_KNOWN_NUMBA = (0, 60) <= numba.version_info.short <= (0, 68)


def dispatcher(function: Callable[..., Any], **options: Any) -> Any:
    """As `numba.njit`."""
    if IS_OFF or not IS_KNOWN_NUMBA:
        return numba.njit(function, **options)
    entry = _Entry(function, targetoptions={"nopython": True, **options}, pipeline_class=_WholeCompiler)
    entry.as_part = _Callee(
        function, targetoptions={"nopython": True, "no_cpython_wrapper": True, **options}, pipeline_class=_PartCompiler
    )
    return entry


class _Entry(CPUDispatcher):
    as_part: Any

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self.as_part)


class _Callee(CPUDispatcher):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        """One version serves every constant that it is called with."""
        return super().get_call_template([types.unliteral(arg) for arg in args], kws)


class _Part(codegen.JITCodeLibrary):
    """One function's LLVM code, left as it is."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """For a numba function of somebody else's, which expects a callee to bring its own callees."""
        module = super()._get_module_for_linking().clone()
        for library in dict.fromkeys(self._linking_libraries):
            module.link_in(library._get_module_for_linking(), preserve=True)
        return module


class _Whole(codegen.JITCodeLibrary):
    def finalize(self) -> None:
        module, parts, others = self._final_module, {}, []
        exported = {function.name for function in module.functions if not function.is_declaration}
        waiting = list(self._linking_libraries)
        while waiting:
            library = waiting.pop()
            if not isinstance(library, _Part):
                others.append(library)
            elif library not in parts:
                parts[library] = module.link_in(library._final_module, preserve=True)
                waiting += library._linking_libraries
        self._linking_libraries, self._exported = others, exported
        super().finalize()

    def _optimize_final_module(self) -> None:
        for function in self._callees():
            function.linkage = "internal"  # so that unused fields of its arguments are not passed
        super()._optimize_final_module()
        # No other code may find a trimmed copy by its name. Not sooner: numba prunes reference counts by their names.
        for function in self._callees():
            function.name += ".own"

    def _callees(self) -> list[Any]:
        functions = self._final_module.functions
        return [function for function in functions if not (function.is_declaration or function.name in self._exported)]


class _WholeCompiler(compiler.Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Whole(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        thresholds = gc.get_threshold()
        gc.set_threshold(100 * thresholds[0])  # the compiler makes millions of objects, and keeps most
        try:
            return super().compile_extra(function)
        finally:
            gc.set_threshold(*thresholds)


class _PartCompiler(compiler.Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Part(self.state.targetctx.codegen(), function.__qualname__)
        self.state.flags.no_compile = True
        result = super().compile_extra(function)
        key = object().__sizeof__  # numba files a function under its machine code's wrapper, which must be a builtin
        result.target_context.insert_user_function(key, result.fndesc, [result.library])
        return result._replace(entry_point=key)
