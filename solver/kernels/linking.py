"""Spares numba the work that it would otherwise do twice when it compiles a kernel.

numba optimises every function and turns it into machine code. It then copies the function into each caller, and does
all that again there. For a *callee*, a function that only compiled code calls, the first time is wasted. Here a callee
stays LLVM code, and is optimised only as a part of the kernels.
"""

from collections.abc import Callable
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

# The names of the functions that numba generates to unpack a kernel's Python arguments begin with this.
_WRAPPER_PREFIX = "_ZN7cpython"


class _NoMachineCode:
    """Stands in for numba's code generator, when that is asked to attach a function's Python objects to its code."""

    def set_env(self, name: str, environment: object) -> None:
        """Do nothing: kernels use no Python objects."""


class _KernelLibrary(JITCodeLibrary):
    """Holds the LLVM code of a kernel and of its callees, and optimises it once, as a whole."""

    def add_ir_module(self, ir_module: Any) -> None:
        # A wrapper is long, and does little but call Python's C functions. Optimising it would gain nothing.
        for function in ir_module.functions:
            if function.name.startswith(_WRAPPER_PREFIX):
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(ir_module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        # numba runs another pass before this one, to remove reference counting, of which kernels have none.
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class _CalleeLibrary(_KernelLibrary):
    """Holds a callee's LLVM code, which is never optimised or run by itself."""

    @property
    def codegen(self) -> Any:
        return _NoMachineCode() if self._finalized else self._codegen

    def _optimize_final_module(self) -> None:
        """Leave this to the kernels."""

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


def compiler_class(is_kernel: bool, before_compiling: Callable[[], None]) -> type:
    """Return a `pipeline_class` for numba. It calls `before_compiling` at the start of each function."""

    class Pipeline(Compiler):
        def compile_extra(self, func: Any) -> Any:
            before_compiling()
            kind = _KernelLibrary if is_kernel else _CalleeLibrary
            self.state.library = kind(self.state.targetctx.codegen(), func.__qualname__)
            self.state.library.enable_object_caching()
            return super().compile_extra(func)

    return Pipeline
