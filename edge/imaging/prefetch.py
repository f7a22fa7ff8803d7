"""Lets a kernel ask for memory before it reads it. A core foresees one stream of reads well, but not eight."""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LINE = 64  # bytes that the cache fetches together
_INT = ir.IntType(32)
_READ, _INTO_ALL_CACHES, _DATA = _INT(0), _INT(3), _INT(1)


def _prefetch(typing: Any, rows: Any, first: Any, count: Any, ahead: Any) -> Any:
    """`count` values of each of a tuple of flat arrays, `ahead` bytes past `first`. Harmless beyond their ends."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT, _INT, _INT])
        fetch = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], kind)
        size = cgutils.intp_t(context.get_abi_sizeof(context.get_data_type(rows.dtype.dtype)))
        begin = builder.add(builder.mul(values[1], size), values[3])
        arrays = (context.make_array(rows.dtype)(context, builder, v) for v in cgutils.unpack_tuple(builder, values[0]))
        starts = [builder.gep(builder.bitcast(each.data, cgutils.voidptr_t), [begin]) for each in arrays]
        with cgutils.for_range_slice(builder, size.type(0), builder.mul(values[2], size), size.type(LINE)) as (at, _):
            for start in starts:
                builder.call(fetch, [builder.gep(start, [at]), _READ, _INTO_ALL_CACHES, _DATA])

    return types.void(rows, types.intp, types.intp, types.intp), emit


prefetch: Any = intrinsic(_prefetch)
