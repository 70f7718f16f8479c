"""Choices without jumps.

Routes are short and every comparison is a coin toss, so mispredicted branches would cost more
than the arithmetic. These compile to single instructions; Python's `min` and `max` do not,
because they look out for NaN.
"""

from typing import Any, TypeVar

from numba.extending import intrinsic

from sdd_gym.engine.compiling import inlined

Number = TypeVar("Number", bound=Any)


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
"""`if_true if condition else if_false`, for integers."""
