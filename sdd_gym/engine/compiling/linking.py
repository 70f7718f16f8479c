"""Optimise each kernel once, together with its helpers.

Left alone, Numba optimises each helper and emits machine code for it, and does so again in each of
its callers, which more than doubles the wait. The remedy rests on Numba's internals, so a Numba
that lacks one of them compiles in the plain way, to the same results.
"""

import functools
import hashlib
from types import SimpleNamespace
from typing import Any

import numba
from llvmlite import binding as llvm
from numba.core import codegen, compiler, itanium_mangler, typed_passes, untyped_passes

_Library: Any = codegen.JITCodeLibrary
_Compiler: Any = compiler.Compiler
_config: Any = numba.config
# These fuse expressions on whole arrays and inline closures, and kernels have neither.
_IDLE_PASSES = (typed_passes.NopythonRewrites, untyped_passes.InlineClosureLikes)


class _HelperLibrary(_Library):  # type: ignore[misc]
    """Holds a helper's code until a kernel needs it. Nothing in it can be run."""

    def _optimize_functions(self, module: Any) -> None:
        """Run just enough passes to shrink a helper before it is copied into its callers."""
        module.data_layout = self._codegen._data_layout
        for function in (function for function in module.functions if not function.is_declaration):
            passes = llvm.create_new_function_pass_manager()
            passes.add_sroa_pass()
            passes.add_instruction_combine_pass()
            passes.add_simplify_cfg_pass()
            options = llvm.create_pipeline_tuning_options(speed_level=1)
            passes.run(function, llvm.create_pass_builder(self._codegen._tm, options))

    def finalize(self) -> None:
        self._finalized = True

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda *_: None)  # there is no memory to write that to


class _KernelLibrary(_Library):  # type: ignore[misc]
    def finalize(self) -> None:
        needed = self._linking_libraries
        for library in needed:  # it grows as we go
            if isinstance(library, _HelperLibrary):
                needed += [other for other in library._linking_libraries if other not in needed]
        super().finalize()

    def _optimize_final_module(self) -> None:
        # Only from a private function may LLVM drop the many arguments that it does not use.
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr":
                function.linkage = "internal"
        # Once. Numba's own first round is for pruning reference counts, and kernels have none.
        options = llvm.create_pipeline_tuning_options(speed_level=int(_config.OPT))
        options.loop_vectorization = bool(_config.LOOP_VECTORIZE)
        options.slp_vectorization = bool(_config.SLP_VECTORIZE)
        options.loop_unrolling = False  # a seventh of the wait, and routes are too short to gain
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


@functools.cache
def _has_internals(generator: Any) -> bool:
    """Whether all is there that the two libraries call or replace."""
    needed = [
        (llvm, "create_pipeline_tuning_options create_pass_builder"),
        (llvm, "create_new_function_pass_manager"),
        (
            getattr(llvm, "FunctionPassManager", None),
            "add_sroa_pass add_instruction_combine_pass add_simplify_cfg_pass",
        ),
        (_config, "OPT LOOP_VECTORIZE SLP_VECTORIZE"),
        (generator, "_data_layout _tm"),
        (_Library, "_optimize_functions _optimize_final_module enable_object_caching"),
        (
            generator.create_library("sample"),
            "_codegen _final_module _finalized _linking_libraries",
        ),
    ]
    return all(hasattr(owner, name) for owner, names in needed for name in names.split())


def _short_symbol(name: str, types: Any, **tags: Any) -> Any:
    """Numba spells out the arguments' types in a symbol, and those of a day fill several pages."""
    digest = hashlib.sha256(str(types).encode()).hexdigest()[:16]
    return itanium_mangler.mangle(f"{name}_{digest}", [], **tags)  # type: ignore[no-untyped-call]


def _options(library: Any) -> dict[str, Any]:
    class Pipeline(_Compiler):  # type: ignore[misc]
        def define_pipelines(self) -> Any:
            state, generator = self.state, self.state.targetctx.codegen()
            (pipeline,) = super().define_pipelines()
            if _has_internals(generator):
                state.library = library(generator, state.func_id.func_qualname)
                state.library.enable_object_caching()
                state.targetctx.mangler = _short_symbol  # this context is the function's own copy
                pipeline.passes = [one for one in pipeline.passes if one[0] not in _IDLE_PASSES]
                pipeline.finalize()
            return [pipeline]

    return {"pipeline_class": Pipeline}


HELPER_OPTIONS, KERNEL_OPTIONS = _options(_HelperLibrary), _options(_KernelLibrary)
