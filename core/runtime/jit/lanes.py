"""Several Float32 numbers at once, for kernels whose speed must not hang on LLVM's own choices.

`load` gives `LANES` neighbouring values of an array. They take `+`, `-`, `*`, `/` and `abs`, and
the functions here, each lane on its own. A plain number stands for the same in every lane.
Compiled, they are one vector register with AVX-512, and two or four on other processors.
Without Numba they are a NumPy array.
"""

from __future__ import annotations

import operator
from typing import Any, Callable

import numpy as np

from ...arrays import Array
from .availability import COMPILED

Lanes = Any
# NumPy's cost is by the call, so it takes a tile's whole row at once.
LANES = 16 if COMPILED else 40


def load(values: Array, index: int) -> Lanes:
    return values[index : index + LANES].copy()


def store(values: Array, index: int, lanes: Lanes) -> None:
    values[index : index + LANES] = lanes


def spread(number: float) -> Lanes:
    """The same in every lane."""
    return np.full(LANES, number, np.float32)


def if_above(one: Lanes, other: Lanes, then: Lanes, otherwise: Lanes) -> Lanes:
    return np.where(one > other, then, otherwise)


def larger(one: Lanes, other: Lanes) -> Lanes:
    """`other` where either is NaN. That takes one instruction, and the rule of `max` several."""
    return np.where(one > other, one, other)


def smaller(one: Lanes, other: Lanes) -> Lanes:
    return np.where(one < other, one, other)


def multiply_add(factor: Lanes, other: Lanes, term: Lanes) -> Lanes:
    """One instruction where there is one. Fast math would choose for itself which to fuse."""
    return factor * other + term


def square_root(lanes: Lanes) -> Lanes:
    return np.sqrt(lanes)


def to_bits(lanes: Lanes) -> Lanes:
    """Each lane's bits, read as an integer and rounded to Float32: nearly its logarithm."""
    return lanes.view(np.int32).astype(np.float32)


def from_bits(lanes: Lanes) -> Lanes:
    return lanes.astype(np.int32).view(np.float32)


def greatest_so_far(greatest: Lanes, lanes: Lanes) -> Lanes:
    """Like `larger`, but it keeps a NaN that has no sign. `greatest` must not be negative."""
    return np.maximum(greatest.view(np.int32), lanes.view(np.int32)).view(np.float32)


def largest_lane(lanes: Lanes) -> Any:
    """The greatest of lanes that are not negative."""
    return lanes.max()


if COMPILED:
    from llvmlite import ir
    from numba import types
    from numba.core import cgutils
    from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

    _FLOATS = ir.VectorType(ir.FloatType(), LANES)
    _INTEGERS = ir.VectorType(ir.IntType(32), LANES)

    class _LanesType(types.Type):
        pass

    _TYPE = _LanesType(f"float32x{LANES}")

    @register_model(_LanesType)
    class _Model(models.PrimitiveModel):
        def __init__(self, manager: Any, kind: Any):
            super().__init__(manager, kind, _FLOATS)

    def _vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
        if kind == _TYPE:
            return value
        number = context.cast(builder, value, kind, types.float32)
        first = builder.insert_element(_FLOATS(None), number, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, _INTEGERS(None))

    def _lowering(build: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pairs = zip(values, signature.args)
            return build(builder, *(_vector(context, builder, *pair) for pair in pairs))

        return generate

    def _call(builder: Any, name: str, *values: Any) -> Any:
        shape = ir.FunctionType(_FLOATS, [_FLOATS] * len(values))
        function = builder.module.declare_intrinsic(f"llvm.{name}.v{LANES}f32", (), shape)
        return builder.call(function, values)

    def _address(context: Any, builder: Any, kind: Any, values: Any, index: Any) -> Any:
        if (kind.dtype, kind.ndim, kind.layout) != (types.float32, 1, "C"):
            raise TypeError(f"Lanes need a flat array of Float32, not {kind}.")
        array = context.make_array(kind)(context, builder, values)
        if context.enable_boundscheck:
            for place in (index, builder.add(index, index.type(LANES - 1))):
                cgutils.do_boundscheck(context, builder, place, array.nitems)
        return builder.bitcast(builder.gep(array.data, [index]), _FLOATS.as_pointer())

    def _load(_: Any, values: Any, index: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
            return builder.load(_address(context, builder, signature.args[0], *given), align=4)

        return _TYPE(values, types.intp), generate

    def _store(_: Any, values: Any, index: Any, lanes: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, given: Any) -> None:
            address = _address(context, builder, signature.args[0], *given[:2])
            builder.store(given[2], address, align=4)

        return types.void(values, types.intp, _TYPE), generate

    load, store = intrinsic(_load), intrinsic(_store)

    def _lane_wise(count: int, build: Callable[..., Any], result: Any = _TYPE) -> Any:
        """An intrinsic of `count` arguments. Numba reads their number from its parameters."""

        def typed(*kinds: Any) -> Any:
            return result(*kinds), _lowering(build)

        return intrinsic(
            (
                lambda _, a: typed(a),
                lambda _, a, b: typed(a, b),
                lambda _, a, b, c: typed(a, b, c),
                lambda _, a, b, c, d: typed(a, b, c, d),
            )[count - 1]
        )

    def _greatest(b: Any, one: Any, other: Any) -> Any:
        one, other = b.bitcast(one, _INTEGERS), b.bitcast(other, _INTEGERS)
        return b.bitcast(b.select(b.icmp_signed(">", one, other), one, other), _FLOATS)

    def _largest_lane(b: Any, lanes: Any) -> Any:
        for shift in (LANES >> k for k in range(1, LANES.bit_length())):
            order = _INTEGERS([lane ^ shift for lane in range(LANES)])
            lanes = _greatest(b, lanes, b.shuffle_vector(lanes, lanes, order))
        return b.extract_element(lanes, ir.IntType(32)(0))

    spread = _lane_wise(1, lambda b, x: x)
    if_above = _lane_wise(4, lambda b, x, y, p, q: b.select(b.fcmp_ordered(">", x, y), p, q))
    larger = _lane_wise(2, lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y))
    smaller = _lane_wise(2, lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y))
    multiply_add = _lane_wise(3, lambda b, x, y, z: _call(b, "fmuladd", x, y, z))
    square_root = _lane_wise(1, lambda b, x: _call(b, "sqrt", x))
    to_bits = _lane_wise(1, lambda b, x: b.sitofp(b.bitcast(x, _INTEGERS), _FLOATS))
    from_bits = _lane_wise(1, lambda b, x: b.bitcast(b.fptosi(x, _INTEGERS), _FLOATS))
    greatest_so_far = _lane_wise(2, _greatest)
    largest_lane = _lane_wise(1, _largest_lane, types.float32)

    def _define_operator(function: Any, instruction: str) -> None:
        type_callable(function)(lambda _: lambda x, y: _TYPE if _TYPE in (x, y) else None)
        generate = _lowering(lambda b, x, y: getattr(b, instruction)(x, y))
        for kinds in ((_TYPE, _TYPE), (_TYPE, types.Number), (types.Number, _TYPE)):
            lower_builtin(function, *kinds)(generate)

    _define_operator(operator.add, "fadd")
    _define_operator(operator.iadd, "fadd")
    _define_operator(operator.imul, "fmul")
    _define_operator(operator.sub, "fsub")
    _define_operator(operator.mul, "fmul")
    _define_operator(operator.truediv, "fdiv")
    type_callable(abs)(lambda _: lambda x: _TYPE if x == _TYPE else None)
    lower_builtin(abs, _TYPE)(_lowering(lambda b, x: _call(b, "fabs", x)))
