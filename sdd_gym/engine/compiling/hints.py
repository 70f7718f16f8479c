"""The tricks below the level of plain Numba. None of them changes a result.

Each stays because a path of benchmarks/speed.py loses 5% or more without it; see
docs/performance.md. Each is a plain function as well, for NUMBA_DISABLE_JIT=1.
"""

from collections.abc import Callable
from typing import Any, cast

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from sdd_gym.engine.compiling.cache import CHECKED
from sdd_gym.engine.compiling.decorators import Function, inlined, macro

CACHE_LINE = 64  # bytes
BLOCK = 32  # outputs of a dense layer that are summed at once


def _compiled_as(typer: Callable[..., Any]) -> Callable[[Function], Function]:
    def choose(plain: Function) -> Function:
        return plain if cast(Any, numba.config).DISABLE_JIT else cast(Function, intrinsic(typer))

    return choose


@inlined
def at(records: Any, index: int) -> Any:
    """`records[index]` for hot loops: unsigned, Numba skips its test for negative indices."""
    return records[np.uint64(index)]


def _select(context: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    kind = context.unify_types(if_true, if_false)

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        choice = builder.select(*arguments)
        choice.set_metadata("unpredictable", builder.module.add_metadata([]))
        return choice

    return kind(condition, kind, kind), generate


@_compiled_as(_select)
def pick(condition: Any, if_true: Any, if_false: Any) -> Any:
    """A choice without a branch. On routes this short, every comparison is a coin toss."""
    return if_true if condition else if_false


def _unclamped_slice(_: Any, records: Any, start: Any, length: Any) -> Any:
    def generate(context: Any, builder: Any, __: Any, arguments: Any) -> Any:
        view = context.make_array(records)(context, builder, arguments[0])
        view.data, view.nitems = builder.gep(view.data, [arguments[1]]), arguments[2]
        view.shape = cgutils.pack_array(builder, [arguments[2]])  # type: ignore[no-untyped-call]
        return view._getvalue()

    return records(records, types.intp, types.intp), generate


@macro if CHECKED else _compiled_as(_unclamped_slice)
def subarray(records: Any, start: int, length: int) -> Any:
    """A slice that is known to lie inside `records`, so that its ends need no clamping."""
    return records[start : start + length]


def _move_bytes(_: Any, source: Any, target: Any) -> Any:
    def generate(context: Any, builder: Any, __: Any, arguments: Any) -> Any:
        move: Any = cgutils.raw_memmove
        move(builder, arguments[1], arguments[0], context.get_constant(types.intp, 1), source.size)
        return context.get_dummy_value()

    return (types.void(source, target), generate) if source == target else None


@_compiled_as(_move_bytes)
def copy_record(source: Any, target: Any) -> None:
    """Copy a record in one piece. Numba's assignment goes byte by byte, and compiles slowly."""
    for name in source.dtype.names:
        target[name] = source[name]


def _read_ahead(_: Any, values: Any, index: Any, offset: Any) -> Any:
    def generate(context: Any, builder: Any, __: Any, arguments: Any) -> Any:
        number, pointer = ir.IntType(32), ir.IntType(8).as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [pointer, number, number, number])
        hint = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind)
        data = context.make_array(values)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), pointer)
        builder.call(hint, [builder.gep(address, [arguments[2]]), number(0), number(3), number(1)])
        return context.get_dummy_value()

    return types.void(values, types.intp, types.intp), generate


@_compiled_as(_read_ahead)
def prefetch(values: Any, index: int, offset: int) -> None:
    """Ask the processor for memory that is needed soon: `offset` bytes after a value."""


@inlined
def prefetch_all(values: Any, index: int, count: int) -> None:
    for offset in range(0, count * values.itemsize, CACHE_LINE):
        prefetch(values, index, offset)


def _vector_sums(
    _: Any, inputs: Any, weights: Any, bias: Any, floor: Any, out: Any, column: Any
) -> Any:
    arrays = (inputs, weights, bias, out)
    if any(array.dtype != types.float32 or array.layout != "C" for array in arrays):
        return None
    return types.void(inputs, weights, bias, types.float32, out, types.intp), _generate_sums


def _generate_sums(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    inputs, weights, bias, out = (
        context.make_array(signature.args[index])(context, builder, arguments[index])
        for index in (0, 1, 2, 4)
    )
    floor, column = arguments[3], arguments[5]
    rows, width = (builder.extract_value(weights.shape, axis) for axis in (0, 1))
    vector, lane = ir.VectorType(ir.FloatType(), BLOCK), ir.IntType(32)

    def block(array: Any, offset: Any) -> Any:
        return builder.bitcast(builder.gep(array.data, [offset]), vector.as_pointer())

    def repeated(value: Any) -> Any:
        first = builder.insert_element(vector(ir.Undefined), value, lane(0))
        return builder.shuffle_vector(first, first, ir.VectorType(lane, BLOCK)(None))

    total = cgutils.alloca_once(builder, vector)  # type: ignore[no-untyped-call]
    builder.store(builder.load(block(bias, column), align=4), total)
    with cgutils.for_range(builder, rows) as loop:
        value = repeated(builder.load(builder.gep(inputs.data, [loop.index])))
        offset = builder.add(builder.mul(loop.index, width), column)
        product = builder.fmul(value, builder.load(block(weights, offset), align=4))
        builder.store(builder.fadd(builder.load(total), product), total)
    sums, floors = builder.load(total), repeated(floor)
    result = builder.select(builder.fcmp_ordered(">", sums, floors), sums, floors)
    builder.store(result, block(out, column), align=4)
    return context.get_dummy_value()


@_compiled_as(_vector_sums)
def dense_block(inputs: Any, weights: Any, bias: Any, floor: float, out: Any, column: int) -> None:
    """BLOCK outputs of a dense layer from `column` on, in explicit vector instructions.

    Numba's own loops spend more on set-up than on arithmetic at these sizes, and BLAS would make
    a choice depend on the library. Every output is summed in the order of its inputs.
    """
    columns = slice(column, column + BLOCK)
    total = bias[columns].copy()
    for value, row in zip(inputs, weights, strict=False):
        total += value * row[columns]
    out[columns] = np.maximum(total, np.float32(floor))
