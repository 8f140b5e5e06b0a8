"""Four additions in one instruction. numba vectorises loops, but not neighbouring statements."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

LANES = 4


@intrinsic  # type: ignore[untyped-decorator]
def add_lanes(_context: Any, matrix: Any, row: Any, column: Any, values: Any) -> Any:
    """In a kernel: matrix[row, column : column + LANES] += values, for a C-ordered matrix and a tuple of doubles."""
    is_indexed = isinstance(row, types.Integer) and isinstance(column, types.Integer)
    if not (is_indexed and matrix == types.float64[:, ::1] and values == types.UniTuple(types.float64, LANES)):
        return None

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        array = context.make_array(matrix)(context, builder, arguments[0])
        first = cgutils.get_item_pointer(context, builder, matrix, array, arguments[1:3])
        vector = ir.VectorType(ir.DoubleType(), LANES)
        added = ir.Constant(vector, None)
        for lane, value in enumerate(cgutils.unpack_tuple(builder, arguments[3])):
            added = builder.insert_element(added, value, ir.IntType(32)(lane))
        pointer = builder.bitcast(first, vector.as_pointer())
        builder.store(builder.fadd(builder.load(pointer, align=8), added), pointer, align=8)
        return context.get_dummy_value()

    return types.void(matrix, types.intp, types.intp, values), generate
