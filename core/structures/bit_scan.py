"""The places at which a mask is true. NumPy mispredicts a branch for each of them."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, Cells
from ..runtime.jit import kernel, unsigned
from ..runtime.jit.bits import count_bits, lowest_bit

# Bits are listed so many at a time, set or not, which leaves few branches.
_AT_ONCE = 4


def true_cells(mask: Array) -> Cells:
    """As `np.flatnonzero` of booleans or integers, and quicker where a few in a hundred are set."""
    bits = np.packbits(mask, None, "little")
    words = np.zeros(-(-bits.size // 8), "<u8")
    words.view(np.uint8)[: bits.size] = bits
    cells = np.empty(_count(words) + _AT_ONCE, np.int64)
    _list_bits(words, cells)
    return cells[:-_AT_ONCE]


@kernel
def _count(words: Array) -> int:
    count = 0
    for word in words:
        count += count_bits(word)
    return count


@kernel
def _list_bits(words: Array, cells: Cells) -> None:
    count = 0
    for place in range(words.size):
        word = words[unsigned(place)]
        index, count = count, count + count_bits(word)
        while index < count:
            for _ in range(_AT_ONCE):
                cells[unsigned(index)] = 64 * place + lowest_bit(word)
                word &= word - np.uint64(1)
                index += 1
