"""Questions about the bits of a UInt64 that a processor answers in one instruction."""

from __future__ import annotations

from typing import Any

from .availability import COMPILED


def count_bits(word: Any) -> int:
    return bin(word).count("1")


def lowest_bit(word: Any) -> int:
    """The place of the lowest bit that is set, or 64 if none is."""
    return (int(word) & -int(word)).bit_length() - 1 if word else 64


if COMPILED:
    from llvmlite import ir
    from numba import types
    from numba.extending import intrinsic

    def _count_bits(_: Any, word: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return builder.ctpop(values[0])

        return types.int64(types.uint64), generate

    def _lowest_bit(_: Any, word: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return builder.cttz(values[0], ir.IntType(1)(0))

        return types.int64(types.uint64), generate

    count_bits, lowest_bit = intrinsic(_count_bits), intrinsic(_lowest_bit)
