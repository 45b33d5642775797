"""Quicker code for handing a kernel's results back to Python."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils
from numba.core.pythonapi import PythonAPI


class QuickApi(PythonAPI):
    def unserialize(self, pickled: Any) -> Any:
        """Keep a result's class once it is found. numba would call into Python for each array and named tuple."""
        if not isinstance(pickled, ir.GlobalVariable):  # an exception, which varies
            return super().unserialize(pickled)
        kept = cgutils.add_global_variable(self.module, self.pyobj, self.module.get_unique_name("kept"))
        kept.linkage, kept.initializer = "internal", self.get_null_object()
        with cgutils.if_unlikely(self.builder, cgutils.is_null(self.builder, self.builder.load(kept))):
            self.builder.store(super().unserialize(pickled), kept)
        found = self.builder.load(kept)
        self.incref(found)
        return found
