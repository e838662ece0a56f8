"""The one guard around Numba's private API: its cache, its dispatcher and undocumented options.

A small kernel that uses all of them is run on import. If that fails in any way, every kernel is
made with plain `numba.njit` instead. Only this module may import `cache` and `fingerprint`.
"""

from __future__ import annotations

import functools
import inspect
from typing import Any, Callable

import numba
import numpy as np

Function = Callable[..., Any]
KernelFactory = Callable[..., Any]

_PRIVATE_OPTIONS = ("_nrt", "forceinline", "no_cfunc_wrapper")


def _plain_kernel(function: Function, **options: Any) -> Any:
    """Only what Numba documents. Its own cache stays off, because it can serve outdated code."""
    public = {name: value for name, value in options.items() if name not in _PRIVATE_OPTIONS}
    return numba.njit(error_model="numpy", **public)(function)


def _uncached_kernel(function: Function, **options: Any) -> Any:
    """A plain kernel that is also safe from the tuple bug of old Numba releases."""
    dispatcher = _plain_kernel(function, **options)
    dispatcher.__class__ = _dispatcher_subclass(dispatcher.__class__)
    return dispatcher


def _cached_kernel(function: Function, **options: Any) -> Any:
    from .cache import KernelCache

    # No kernel is passed around as a C function, so that wrapper would be compiled for nothing.
    dispatcher = numba.njit(error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    dispatcher.__class__ = _dispatcher_subclass(dispatcher.__class__)
    dispatcher._cache = KernelCache(dispatcher)
    return dispatcher


def _type_key(value: Any) -> Any:
    """Equal only for values of one Numba type. `typeof` takes ten times as long, with the GIL."""
    if type(value) is np.ndarray:
        return value.dtype, value.ndim, value.flags.num
    if isinstance(value, tuple):
        return type(value), *map(_type_key, value)
    return numba.typeof(value)


@functools.cache
def _dispatcher_subclass(base: Any) -> Any:
    class Kernel(base):
        def __call__(self, *arguments: Any, **keywords: Any) -> Any:
            if not any(isinstance(value, tuple) for value in (*arguments, *keywords.values())):
                return super().__call__(*arguments, **keywords)
            # Numba 0.56's quick way to type a tuple loses the start of any long description. It
            # then mistakes one tuple for another, and runs the code for Float32 on Int32.
            if keywords or len(arguments) != self.py_func.__code__.co_argcount:
                bound = inspect.signature(self.py_func).bind(*arguments, **keywords)
                bound.apply_defaults()
                arguments = bound.args
            entries, key = self.__dict__.setdefault("_entries", {}), _type_key(arguments)
            if key not in entries:
                entries[key] = self.compile(tuple(map(numba.typeof, arguments)))
            return entries[key](*arguments)

        def __reduce_ex__(self, _protocol: object) -> str:
            # Travel to a Dask worker by name, as a function does. A copy would lack the cache.
            return str(self.__qualname__)

    return Kernel


def _run_self_test(factory: KernelFactory) -> None:
    """Raise if kernels from `factory` do not work. Once cached, this costs one small load."""

    def double(value: int) -> int:
        return 2 * value

    helper = factory(double, forceinline=True)

    def self_test(pair: tuple[int, int]) -> Any:
        return helper(pair[0]) + pair[1]

    kernel = factory(self_test, nogil=True, _nrt=False)
    # The first call compiles or loads the kernel, and the second looks it up.
    if (kernel((3, 4)), kernel((5, 6))) != (10, 16):
        raise RuntimeError("wrong result")
    if factory is _cached_kernel:
        helper._cache.check_options()
        kernel._cache.check_options()
        kernel._cache.check_used()


def _choose_factory() -> tuple[KernelFactory, str | None]:
    reason = None
    for factory in (_cached_kernel, _uncached_kernel):
        try:
            _run_self_test(factory)
        except Exception as error:
            reason = reason or f"{type(error).__name__}: {error}".splitlines()[0]
        else:
            return factory, reason
    return _plain_kernel, reason


# The reason is None where the private API works.
make_kernel, FALLBACK_REASON = _choose_factory()
