"""A hint for compiled loops that read rows from all over a large array."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


@intrinsic
def fetch(context: Any, array: Any, index: Any) -> Any:
    """Start to bring the element at this flat index into the processor's cache, without waiting for it."""

    def write(context: Any, code: Any, signature: Any, values: Any) -> None:
        data = context.make_array(signature.args[0])(context, code, values[0]).data
        form = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        address = code.bitcast(code.gep(data, [values[1]]), cgutils.voidptr_t)
        prefetch = code.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], form)
        code.call(prefetch, [address, *map(cgutils.int32_t, (0, 3, 1))])

    return types.void(array, types.int64), write
