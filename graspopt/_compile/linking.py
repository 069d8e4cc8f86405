"""Compiles a kernel's helper functions only as far as linking needs.

numba optimizes every function and turns it into machine code, with all that it calls, so the
innermost helpers are compiled again at each level above them, though only the kernel is ever run.
If numba renames the two hooks below, they go unused, and compiling is only slower.
"""

from typing import Any

from llvmlite import binding
from numba.core import codegen, compiler


class _LinkOnlyLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    _final_module: Any

    def _optimize_final_module(self) -> None:
        """Do nothing: the kernel's library optimizes all its helpers."""

    def _finalize_final_module(self) -> None:
        """Give the JIT engine only the global variables that hold numba's environment pointers."""
        whole = self._final_module
        variables = (str(each) for each in whole.global_variables if "NumbaEnv" in each.name)
        self._final_module = self._variables = binding.parse_assembly("\n".join(variables))
        super()._finalize_final_module()
        self._final_module = whole


class LinkOnlyCompiler(compiler.Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _LinkOnlyLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)
