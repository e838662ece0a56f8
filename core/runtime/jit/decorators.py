"""The decorators that every kernel uses."""

from __future__ import annotations

import dis
from typing import Any, Callable, TypeVar, cast

import numpy as np

from .availability import COMPILED
from .uncompiled import cancellable, plain_kernel

if COMPILED:
    from .guard import make_kernel

Function = TypeVar("Function", bound=Callable[..., Any])

# `array[unsigned(index)]` spares Numba its test for a negative index, which blocks vectorising.
# Plain Python gets `int`, because NumPy turns the sum of a UInt64 and an Int64 into a float.
unsigned: Callable[[Any], int] = cast(Any, np.uint64 if COMPILED else int)


def kernel(function: Function) -> Function:
    """Compile `function` when it is first called, to run without the GIL."""
    return cast(Function, make_kernel(function, nogil=True) if COMPILED else plain_kernel(function))


def uncounted(function: Function) -> Function:
    """A kernel that makes and returns no array, compiled without reference counts.

    In loops with early exits Numba keeps those counts, and they can cost more than the work.
    """
    if not COMPILED:
        return cast(Function, plain_kernel(function))
    return cast(Function, make_kernel(function, nogil=True, _nrt=False))


def inlined(function: Function) -> Function:
    """A small helper that is compiled into the kernels that call it."""
    if not COMPILED:
        return cast(Function, cancellable(function))
    # Numba's own inlining spares a tiny helper its own compile, but takes seconds over loops.
    options = {"forceinline": True} if _has_loop(function) else {"inline": "always"}
    return cast(Function, make_kernel(function, **options))


def expanded(function: Function) -> Function:
    """A helper with a short loop, for use inside a loop that is meant to vectorise.

    `inlined` would optimise it by itself first. With AVX-512, LLVM then makes a vector of the
    helper's loop and none of the caller's, which is 30 times as slow.
    """
    if not COMPILED:
        return cast(Function, cancellable(function))
    return cast(Function, make_kernel(function, inline="always"))


def _has_loop(function: Callable[..., Any]) -> bool:
    instructions = dis.get_instructions(function)
    return any("JUMP" in op.opname and op.argval < op.offset for op in instructions)
