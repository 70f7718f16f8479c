"""A dense layer in explicit vector instructions.

Numba's own loops spend more on set-up than on arithmetic at these sizes, and a BLAS call
would make a choice depend on the library and the processor. Here every output is summed in
the order of its inputs, on any machine.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from sdd_gym.engine.compiling import inlined
from sdd_gym.engine.layout import Singles

BLOCK = 32


@inlined
def dense(inputs: Singles, weights: Singles, bias: Singles, floor: float, out: Singles) -> None:
    """`out = maximum(inputs @ weights + bias, floor)`, for a width that is a multiple of BLOCK."""
    rows, width = weights.shape
    for column in range(0, width, BLOCK):
        _dense_block(inputs, weights, bias, out, floor, rows, width, column)


def _generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    inputs, weights, bias, out = (
        context.make_array(kind)(context, builder, array).data
        for kind, array in zip(signature.args[:4], arguments[:4], strict=True)
    )
    floor, rows, width, column = arguments[4:]
    vector, lane = ir.VectorType(ir.FloatType(), BLOCK), ir.IntType(32)

    def block(data: Any, offset: Any) -> Any:
        return builder.bitcast(builder.gep(data, [offset]), vector.as_pointer())

    def repeated(value: Any) -> Any:
        first = builder.insert_element(vector(ir.Undefined), value, lane(0))
        return builder.shuffle_vector(first, first, ir.VectorType(lane, BLOCK)(None))

    total = cgutils.alloca_once(builder, vector)  # type: ignore[no-untyped-call]
    builder.store(builder.load(block(bias, column), align=4), total)
    with cgutils.for_range(builder, rows) as loop:
        value = repeated(builder.load(builder.gep(inputs, [loop.index])))
        offset = builder.add(builder.mul(loop.index, width), column)
        product = builder.fmul(value, builder.load(block(weights, offset), align=4))
        builder.store(builder.fadd(builder.load(total), product), total)
    sums, floors = builder.load(total), repeated(floor)
    result = builder.select(builder.fcmp_ordered(">", sums, floors), sums, floors)
    builder.store(result, block(out, column), align=4)
    return context.get_dummy_value()


def _type(
    _: Any,
    inputs: Any,
    weights: Any,
    bias: Any,
    out: Any,
    floor: Any,
    rows: Any,
    width: Any,
    column: Any,
) -> Any:
    arrays = (inputs, weights, bias, out)
    if any(array.dtype != types.float32 or array.layout != "C" for array in arrays):
        return None
    return types.void(*arrays, types.float32, types.intp, types.intp, types.intp), _generate


_dense_block: Any = intrinsic(_type)
