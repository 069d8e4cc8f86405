"""Compilers that give the same code as numba's own, with less work.

They override what is private to numba. If that has changed so that one of them fails, the kernel
is compiled again by numba's own compiler, and so is every later one.
"""

import contextlib
import functools
import gc
import logging
from collections.abc import Iterator
from types import CodeType
from typing import Any

from llvmlite import binding
from numba.core import codegen, compiler, postproc, targetconfig, transforms, types

_log = logging.getLogger("graspopt.compile")


class _LinkOnlyLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    """A helper's code, compiled only as far as linking needs.

    numba optimizes every function and turns it into machine code, with all that it calls, so the
    innermost helpers are compiled again at each level above them, though only the kernel is run.
    """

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


def _inherited(function: Any, flags: Any) -> Any:
    """What a function takes from its caller's flags. A step sets all but `forceinline` itself."""
    options = getattr(function.templates[0], "_jit_options", {})
    if options.get("pipeline_class") is StepCompiler:
        return options.get("forceinline", flags.forceinline)
    return flags.nrt, flags.forceinline, flags.error_model, *flags.fastmath.flags


@contextlib.contextmanager
def _remembering_signatures() -> Iterator[None]:
    """Type each kind of call once. numba tries dozens of templates anew for every `a + b`."""
    resolve, known = types.Function.get_call_type, {}

    def remembered(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
        flags = targetconfig.ConfigStack.top_or_none()
        if keywords or flags is None:
            return resolve(function, context, arguments, keywords)
        key = id(function), id(context), tuple(arguments), _inherited(function, flags)
        if key not in known:
            signature = resolve(function, context, arguments, keywords)
            known[key] = signature, function.get_impl_key(signature), function
        signature, function._impl_keys[signature.args], _ = known[key]
        return signature

    types.Function.get_call_type = remembered
    try:
        yield
    finally:
        types.Function.get_call_type = resolve


@contextlib.contextmanager
def _without_liveness() -> Iterator[None]:
    """After most passes numba finds the live variables, which a step has no use for."""
    run = postproc.PostProcessor.run

    def shorter(processor: Any, *arguments: Any, **keywords: Any) -> None:
        flags, code = targetconfig.ConfigStack.top_or_none(), processor.func_ir
        if flags is None or flags.nrt or code.is_generator or any([*arguments, *keywords.values()]):
            run(processor, *arguments, **keywords)
        else:
            code.blocks = transforms.canonicalize_cfg(code.blocks)
            code.variable_lifetime = postproc.VariableLifetime(code.blocks)  # found on demand
            code.generator_info = None

    postproc.PostProcessor.run = shorter
    try:
        yield
    finally:
        postproc.PostProcessor.run = run


@contextlib.contextmanager
def _collecting_seldom() -> Iterator[None]:
    """The compiler makes millions of objects that live on, which each collection visits."""
    thresholds = gc.get_threshold()
    gc.set_threshold(thresholds[0] and max(thresholds[0], 1_000_000), *thresholds[1:])
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


class KernelCompiler(compiler.Compiler):  # type: ignore[misc]
    shortcuts_work = True

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self._plain = functools.partial(compiler.Compiler, *arguments, **keywords)

    def compile_extra(self, function: Any, *rest: Any, **keywords: Any) -> Any:
        worked = KernelCompiler.shortcuts_work
        if worked:
            try:
                with _collecting_seldom(), _remembering_signatures(), _without_liveness():
                    return super().compile_extra(function, *rest, **keywords)
            except Exception:
                _log.debug("compiling %s again, plainly", function.__qualname__, exc_info=True)
        KernelCompiler.shortcuts_work = False
        try:
            return self._plain().compile_extra(function, *rest, **keywords)
        except BaseException:
            KernelCompiler.shortcuts_work = worked  # the fault is not theirs
            raise


class StepCompiler(compiler.Compiler):  # type: ignore[misc]
    _needless: tuple[str, ...] = ()

    def compile_extra(self, function: Any, *rest: Any, **keywords: Any) -> Any:
        if KernelCompiler.shortcuts_work:
            state = self.state
            state.library = _LinkOnlyLibrary(state.targetctx.codegen(), function.__qualname__)
            if not state.flags.nrt:  # no array expressions to fuse, and no references to drop
                self._needless = ("nopython_rewrites", "ir_legalization", "dump_parfor_diagnostics")
                if not any(isinstance(each, CodeType) for each in function.__code__.co_consts):
                    self._needless += (
                        "inline_closure_likes",
                        "make_function_op_code_to_jit_function",
                    )
        return super().compile_extra(function, *rest, **keywords)

    def define_pipelines(self) -> Any:
        pipelines = super().define_pipelines()
        for each in pipelines if self._needless else ():
            each.passes = [entry for entry in each.passes if entry[0].name() not in self._needless]
        return pipelines
