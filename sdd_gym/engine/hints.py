"""Hints to the compiler and the processor. None of them changes a result.

Routes are short and every comparison is a coin toss, so mispredicted branches would cost more
than the arithmetic. The choices here compile to single instructions; Python's `min` and `max`
do not, because they look out for NaN.
"""

from typing import Any, TypeVar

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from sdd_gym.engine.compiling import inlined

Number = TypeVar("Number", bound=Any)

CACHE_LINE = 64


@inlined
def lesser(a: Number, b: Number) -> Number:
    return a if a < b else b


@inlined
def greater(a: Number, b: Number) -> Number:
    return a if a > b else b


def _pick(context: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    kind = context.unify_types(if_true, if_false)

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        choice = builder.select(*arguments)
        choice.set_metadata("unpredictable", builder.module.add_metadata([]))
        return choice

    return kind(condition, kind, kind), generate


pick: Any = intrinsic(_pick)
"""`if_true if condition else if_false`."""


def _opaque(_: Any, index: Any) -> Any:
    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        word = ir.IntType(64)
        nothing = ir.InlineAsm(ir.FunctionType(word, [word]), "", "=r,0")
        return builder.call(nothing, arguments, attrs=("readnone", "nounwind"))

    return types.uint64(types.int64), generate


opaque: Any = intrinsic(_opaque)
"""The index, unsigned. A loop that uses it is not unrolled, so it has one exit to mispredict."""


def _prefetch(_: Any, record: Any) -> Any:
    def generate(context: Any, builder: Any, __: Any, arguments: Any) -> Any:
        number, pointer = ir.IntType(32), ir.IntType(8).as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [pointer, number, number, number])
        hint = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind)
        for offset in range(0, record.size, CACHE_LINE):
            address = builder.gep(builder.bitcast(arguments[0], pointer), [number(offset)])
            builder.call(hint, [address, number(1), number(3), number(1)])
        return context.get_dummy_value()

    return types.void(record), generate


prefetch: Any = intrinsic(_prefetch)
"""Ask the processor to fetch a record that is needed soon."""
