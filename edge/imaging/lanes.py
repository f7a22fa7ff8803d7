"""One step of a kernel in explicit vector instructions. Numba's own vector code pays only in long loops."""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 8
_LANE_INDEX = ir.IntType(32)
_OUT, _WEIGHTS, _ROWS = 0, 2, 5  # the arrays' places among the arguments


def _mix_lanes(
    typing: Any,
    out: Any,
    at: Any,
    weights: Any,
    first_weight: Any,
    weight_step: Any,
    rows: Any,
    first_row: Any,
    row_step: Any,
    count: Any,
) -> Any:
    """out[at + i] = Σₙ weights[first_weight + n · weight_step] · rows[first_row + n · row_step + i], for i < LANES.

    The arrays are flat, contiguous and float32. No bounds are checked.
    """
    if any(each.dtype != types.float32 or each.ndim != 1 or each.layout != "C" for each in (out, weights, rows)):
        return None
    whole, vector = types.intp, ir.VectorType(ir.FloatType(), LANES)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def place(array: int, index: Any, kind: Any) -> Any:
            data = context.make_array(signature.args[array])(context, builder, values[array]).data
            return builder.bitcast(builder.gep(data, [index]), kind.as_pointer())

        def nth(array: int, n: Any, kind: Any) -> Any:
            first, step = values[array + 1 : array + 3]
            return builder.load(place(array, builder.add(first, builder.mul(n, step)), kind), align=4)

        total = cgutils.alloca_once_value(builder, vector(None))
        with cgutils.for_range(builder, values[-1]) as loop:
            weight = builder.insert_element(vector(None), nth(_WEIGHTS, loop.index, vector.element), _LANE_INDEX(0))
            spread = builder.shuffle_vector(weight, weight, ir.VectorType(_LANE_INDEX, LANES)(None))
            product = builder.fmul(spread, nth(_ROWS, loop.index, vector), flags=["contract"])
            builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)
        builder.store(builder.load(total), place(_OUT, values[_OUT + 1], vector), align=4)

    return types.void(out, whole, weights, whole, whole, rows, whole, whole, whole), emit


mix_lanes: Any = intrinsic(_mix_lanes)
