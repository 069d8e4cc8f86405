"""Compiling a part of a kernel only as far as linking needs.

numba optimizes every function and turns it into machine code, with all that it calls, so the
innermost parts are done again at each level above them. Only a kernel is ever run. Should numba
rename the two hooks below, they go unused, and compiling is only slower.
"""

from typing import Any

from llvmlite import binding
from numba.core import codegen, compiler


class _PartLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    _final_module: Any

    def _optimize_final_module(self) -> None:
        """The kernel's own library optimizes all its parts."""

    def _finalize_final_module(self) -> None:
        """Give the JIT engine only the variables, where numba keeps a pointer a function."""
        whole = self._final_module
        variables = (str(each) for each in whole.global_variables if "NumbaEnv" in each.name)
        self._final_module = self._variables = binding.parse_assembly("\n".join(variables))
        super()._finalize_final_module()
        self._final_module = whole


class PartCompiler(compiler.Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _PartLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)
