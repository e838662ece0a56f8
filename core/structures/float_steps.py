"""The smallest steps up and down that survive saving, for gradients across flats."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Array, Heights
from ..runtime import Derived, Grid, Strip, Work
from ..runtime.jit import inlined, uncounted

# Around 0 the next value would be a denormal, which is slow and which some programs read as 0.
MIN_STEP = np.float32(2.0**-100)
# Float32 constants leave the arithmetic in the type of the height, whichever that is.
_HALF = np.float32(0.5)


@inlined
def step_up(height: Any) -> Any:
    """The next value above `height` in its own type, but at least `MIN_STEP` above."""
    limits = np.finfo(type(height))
    # Just over half the spacing rounds to the next value. `nextafter` would be a slow call.
    step = abs(height) * (limits.eps * (_HALF + _HALF * limits.eps))
    above = height + (step if step > MIN_STEP else MIN_STEP)
    return limits.min if height < limits.min else above


@inlined
def step_down(height: Any) -> Any:
    """The next value below `height` in its own type, but at least `MIN_STEP` below."""
    limits = np.finfo(type(height))
    step = abs(height) * (limits.eps * (_HALF + _HALF * limits.eps))
    below = height - (step if step > MIN_STEP else MIN_STEP)
    return limits.max if height > limits.max else below


@uncounted
def take_steps_down(level: Heights, bits: Array, count: int) -> None:
    """Apply `step_down` to `level[0]` `count` times, at once. It is a multiple of `MIN_STEP`.

    bits: `level` seen as an integer.
    """
    # Heights are ranked from 0: by `MIN_STEP` up to `border`, and from there on by their bits.
    height, small_ranks = level[0], np.int64(2 / np.finfo(level.dtype).eps)
    level[0] = np.inf
    infinite = np.int64(bits[0])
    level[0] = border = small_ranks * np.float64(MIN_STEP)
    offset = np.int64(bits[0]) - small_ranks
    level[0] = abs(height)
    rank = np.int64(level[0] / MIN_STEP) if level[0] < border else np.int64(bits[0]) - offset
    rank = (-rank if height < 0 else rank) - count
    if abs(rank) < small_ranks:
        level[0] = rank * np.float64(MIN_STEP)
    else:
        bits[0] = min(abs(rank) + offset, infinite)
        level[0] = -level[0] if rank < 0 else level[0]


def float32_if_exact(heights: Heights) -> Array:
    """The heights as Float32 if that changes none of them, and else as they are.

    From 2**16 on they stay too: steps would be centimetres, and near 2**24 whole units.
    """
    if heights.dtype == np.float32:
        return heights
    if (np.abs(heights) >= 2**16).any():
        return heights
    narrow = heights.astype(np.float32)
    return heights if ((narrow < heights) | (narrow > heights)).any() else narrow


def narrowed(heights: Grid, work: Work) -> Grid:
    """`float32_if_exact` of a grid, strip by strip."""
    if heights.dtype == np.float32:
        return heights
    if isinstance(heights, np.ndarray):
        return float32_if_exact(heights)
    is_exact = all(work.map(_is_exact, work.strips(heights.shape), heights))
    return Derived(np.float32, np.asarray, heights) if is_exact else heights


def _is_exact(strip: Strip, heights: Grid) -> bool:
    return bool(float32_if_exact(heights[strip.rows]).dtype == np.float32)
