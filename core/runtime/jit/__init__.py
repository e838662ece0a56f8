"""How kernels are compiled and cached, and what happens without Numba."""

from .availability import COMPILED, MAX_UNCOMPILED_CELLS, check_uncompiled, set_adviser
from .decorators import expanded, inlined, kernel, uncounted, unsigned
from .indices import as_int64, at, centre, width
from .notice import notify_on_compile

__all__ = [
    "COMPILED",
    "MAX_UNCOMPILED_CELLS",
    "as_int64",
    "at",
    "centre",
    "check_uncompiled",
    "expanded",
    "inlined",
    "kernel",
    "notify_on_compile",
    "set_adviser",
    "uncounted",
    "unsigned",
    "width",
]
