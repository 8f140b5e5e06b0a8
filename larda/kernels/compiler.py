"""numba's compiler, without the work that it would do several times over.

numba optimises each function alone, then its module, and makes machine code of it; and all that again for every
caller, since a caller links in a copy. Here only a kernel that Python calls is optimised and made machine code.
"""

import gc
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _Library(JITCodeLibrary):  # type: ignore[misc]
    _final_module: Any

    def _optimize_functions(self, module: Any) -> None:
        """Leave the functions to the passes over the whole module."""
        module.data_layout = self._final_module.data_layout


class _LinkedLibrary(_Library):
    """The code of a kernel that runs only as a copy in its callers."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # keeps the copy that callers will link in
        self._final_module = self._final_module.clone()
        for function in self.get_defined_functions():
            function.linkage = "available_externally"  # LLVM emits no code for these
        super()._finalize_final_module()


class KernelCompiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        library = _LinkedLibrary if self.state.flags.no_cpython_wrapper else _Library
        self.state.library = library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        was_collecting = gc.isenabled()
        gc.disable()  # compiling makes millions of objects that live on, and each collection would visit them all
        try:
            return super().compile_extra(function)
        finally:
            if was_collecting:
                gc.enable()
