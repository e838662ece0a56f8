"""Names a compiled kernel by everything that goes into it.

Numba's own cache looks only at the kernel's file, so it serves old code after a helper or a
constant changes elsewhere. A fingerprint follows every name that the kernel uses instead. It reads
the loaded objects, not their files, which an upgrade may have replaced since the import.
"""

from __future__ import annotations

import dis
import enum
import functools
import hashlib
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite.ir
import numba
import numpy as np

Names = tuple[str, ...]

_PLAIN_VALUES = (bool, int, float, complex, str, bytes, type(None), type(...), slice, np.dtype)
_LIBRARIES = ("builtins", "cmath", "llvmlite", "math", "numba", "numpy", "operator", "_operator")
_SETTINGS = ("BOUNDSCHECK", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE", "OPT", "SLP_VECTORIZE")


class UnknownInputError(TypeError):
    """A kernel depends on something whose changes could go unnoticed, so it is not cached."""


def fingerprint(dispatcher: Any, argument_types: tuple[Any, ...], processor: Any) -> str:
    """A hash that changes whenever the machine code for these arguments could."""
    versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
    settings = [getattr(numba.config, name, None) for name in _SETTINGS]
    parts = [repr((versions, settings, processor)), *_describe(dispatcher, (), [])]
    for argument in argument_types:
        parts.extend(_describe_type(argument))
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def _describe_type(argument: Any) -> Iterator[str]:
    if isinstance(argument, numba.types.Callable):
        raise UnknownInputError(f"{argument} is known only by its address")
    yield str(argument)
    if isinstance(argument, numba.types.BaseNamedTuple):
        yield from _describe(argument.instance_class, (), [])
    if isinstance(argument, numba.types.BaseTuple):
        for member in argument.types:
            yield from _describe_type(member)


def _describe(value: Any, names: Names, seen: list[Any]) -> Iterator[str]:
    """Text for `value`. `names` are all those that the code which refers to it uses."""
    yield type(value).__name__
    if isinstance(value, _PLAIN_VALUES):
        yield repr(value)
    elif isinstance(value, (np.ndarray, np.generic)):
        yield f"{value.dtype} {value.shape} {value.tobytes().hex()}"
    elif isinstance(value, frozenset):
        yield repr(sorted(map(repr, value)))
    elif isinstance(value, tuple):
        yield f"{len(value)} {getattr(value, '_fields', '')}"
        for member in value:
            yield from _describe(member, names, seen)
    elif isinstance(value, CodeType):
        yield repr((value.co_code, value.co_names, value.co_varnames, value.co_argcount))
        yield from _describe(value.co_consts, names, seen)
    elif isinstance(value, ModuleType):
        yield value.__name__
        if not _is_library(value.__name__):
            # The same module can be reached again with other names, and modules form cycles.
            if (value, names) not in seen:
                seen.append((value, names))
                yield from _describe_names(vars(value), names, names, seen)
    elif isinstance(value, type):
        yield from _describe_class(value, seen)
    elif value in seen:
        yield str(seen.index(value))
    else:
        seen.append(value)
        yield from _describe_callable(value, seen)


def _describe_class(value: Any, seen: list[Any]) -> Iterator[str]:
    yield f"{value.__module__}.{value.__qualname__} {getattr(value, '_fields', '')}"
    if issubclass(value, enum.Enum):
        yield repr(list(value))
    yield from _describe(tuple(getattr(value, "_field_defaults", {}).items()), (), seen)


def _describe_callable(value: Any, seen: list[Any]) -> Iterator[str]:
    module_name = getattr(value, "__module__", None) or type(value).__module__
    if isinstance(value, numba.core.dispatcher.Dispatcher):
        yield repr(sorted(value.targetoptions.items()))
        yield from _describe_function(value.py_func, seen)
    elif isinstance(value, numba.core.extending._Intrinsic):
        yield from _describe_function(value._defn, seen)
    elif isinstance(value, (numba.types.Type, llvmlite.ir.Type)):
        yield str(value)
    elif callable(value) and _is_library(module_name) and hasattr(value, "__name__"):
        yield f"{module_name}.{value.__name__}"
    elif isinstance(value, FunctionType):
        yield from _describe_function(value, seen)
        # Numba may know a plain function through an overload, which stands beside it.
        for other in list(value.__globals__.values()):
            if isinstance(other, FunctionType) and other.__module__ == module_name:
                yield from _describe(other, (), seen)
    else:
        raise UnknownInputError(f"cannot tell when {value!r} changes")


def _describe_function(function: FunctionType, seen: list[Any]) -> Iterator[str]:
    names, global_names = _names_in(function.__code__)
    enclosed = tuple(cell.cell_contents for cell in function.__closure__ or ())
    # Machine code holds its module's name, so a copy under another package name is another kernel.
    yield f"{function.__module__}.{function.__name__}"
    yield from _describe((function.__code__, function.__defaults__, enclosed), names, seen)
    yield from _describe_names(function.__globals__, global_names, names, seen)


def _describe_names(
    namespace: dict[str, Any], wanted: Names, names: Names, seen: list[Any]
) -> Iterator[str]:
    for name in wanted:
        if name in namespace:
            yield name
            yield from _describe(namespace[name], names, seen)


@functools.cache
def _names_in(code: CodeType) -> tuple[Names, Names]:
    """All the names that `code` uses, attributes included, and those among them that are global."""
    names = code.co_names
    global_names = tuple(i.argval for i in dis.get_instructions(code) if i.opname == "LOAD_GLOBAL")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            inner, inner_global = _names_in(constant)
            names, global_names = names + inner, global_names + inner_global
    return names, tuple(dict.fromkeys(global_names))


def _is_library(module: str) -> bool:
    """Whether the versions of Python, NumPy and Numba already stand for this module."""
    return module.partition(".")[0] in _LIBRARIES
