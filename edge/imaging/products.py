"""Products of small matrices within a kernel, in explicit vector instructions.

Unlike BLAS it takes any view of an array as it is, so a kernel can work on pieces that stay in the cache. Numba's own
vector code pays only in long loops.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

ROWS, BITS = 4, 512  # of the block that is summed in registers
_WHOLE, _LANE_INDEX = cgutils.intp_t, ir.IntType(32)


@dataclass(frozen=True)
class _Matrix:
    builder: Any
    data: Any
    rows: Any
    columns: Any
    row_bytes: Any
    column_bytes: Any

    def place(self, row: Any, column: Any, kind: Any) -> Any:
        builder = self.builder
        offset = builder.add(builder.mul(row, self.row_bytes), builder.mul(column, self.column_bytes))
        return builder.bitcast(builder.gep(self.data, [offset]), kind.as_pointer())


def _least(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.icmp_signed("<", a, b), a, b)


def _block(builder: Any, out: _Matrix, a: _Matrix, b: _Matrix, rows: list[Any], column: Any, vector: Any) -> None:
    totals = [cgutils.alloca_once_value(builder, vector(None)) for _ in rows]
    with cgutils.for_range(builder, a.columns) as term:
        values = builder.load(b.place(term.index, column, vector), align=1)
        for row, total in zip(rows, totals, strict=True):
            weight = builder.load(a.place(row, term.index, vector.element))
            lone = builder.insert_element(vector(None), weight, _LANE_INDEX(0))
            spread = builder.shuffle_vector(lone, lone, ir.VectorType(_LANE_INDEX, vector.count)(None))
            added = builder.fmul(spread, values, flags=["contract"])
            builder.store(builder.fadd(builder.load(total), added, flags=["contract"]), total)
    for row, total in zip(rows, totals, strict=True):
        builder.store(builder.load(total), out.place(row, column, vector), align=1)


def _blocks(builder: Any, out: _Matrix, a: _Matrix, b: _Matrix, number: Any, widest: int, height: int) -> None:
    """Wide blocks, then narrow ones for the rest. The last ones overlap those before them."""
    begin, last_row = _WHOLE(0), builder.sub(out.rows, _WHOLE(1))
    for lanes, spared in ((widest, widest // 2), (widest // 2, 0), (1, 0)):
        last = builder.sub(out.columns, _WHOLE(lanes))
        end = builder.select(builder.icmp_signed("<", last, _WHOLE(0)), begin, builder.sub(out.columns, _WHOLE(spared)))
        with cgutils.for_range_slice(builder, begin, end, _WHOLE(lanes)) as (first, _):
            column = _least(builder, first, last)
            with cgutils.for_range_slice(builder, _WHOLE(0), out.rows, _WHOLE(height)) as (row, _):
                rows = [_least(builder, builder.add(row, _WHOLE(n)), last_row) for n in range(height)]
                _block(builder, out, a, b, rows, column, ir.VectorType(number, lanes))
        begin = first


def _routine(module: Any, number: Any, bits: int, height: int) -> Any:
    """One for all the products of a kernel, or each would be compiled anew."""
    fields, name = [cgutils.voidptr_t, _WHOLE, _WHOLE, _WHOLE, _WHOLE], f"product_{number}_{height}"
    if name in module.globals:
        return module.globals[name]
    routine = ir.Function(module, ir.FunctionType(ir.VoidType(), fields * 3), name)
    routine.linkage = "internal"
    if height > 1:
        routine.attributes.add("noinline")
    builder = ir.IRBuilder(routine.append_basic_block())
    out, a, b = (_Matrix(builder, *routine.args[n * len(fields) :][: len(fields)]) for n in range(3))
    _blocks(builder, out, a, b, number, BITS // bits, height)
    builder.ret_void()
    return routine


def _product(typing: Any, out: Any, a: Any, b: Any) -> Any:
    """out = a @ b, where `out` and `a` are both matrices or both vectors.

    All are float32, or all float64. The columns of `out` and `b` lie next to each other. Nothing is checked.
    """
    if not (isinstance(out.dtype, types.Float) and out.dtype == a.dtype == b.dtype and out.ndim == a.ndim <= b.ndim):
        return None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        fields = []
        for kind, value in zip(signature.args, values, strict=True):
            array, lone = context.make_array(kind)(context, builder, value), [_WHOLE(1)] * (2 - kind.ndim)
            shape, strides = (lone + cgutils.unpack_tuple(builder, each) for each in (array.shape, array.strides))
            fields += [builder.bitcast(array.data, cgutils.voidptr_t), *shape, *strides]
        number, height = context.get_value_type(out.dtype), ROWS if out.ndim == 2 else 1
        builder.call(_routine(builder.module, number, out.dtype.bitwidth, height), fields)

    return types.void(out, a, b), emit


product: Any = intrinsic(_product)
