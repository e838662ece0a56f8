"""What tiles tell each other about the faces between them.

After a step a tile posts its edges to a mailbox, which lies behind its state. It has two, and fills
them in turn, so that its neighbours can read the former one meanwhile.

A seam's velocity changes only when the tiles on both sides start a step together, and then by the
longer of their two time steps. Each side works it out for itself. For the volume, the side that
gives the water decides. The other credits its own estimate, and settles the difference before it
can spend any. So no water is made or lost, and no depth is negative.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Array
from ..runtime.jit import uncounted, unsigned
from ..runtime.jit.prefetch import prefetch
from .layout import (
    ASLEEP,
    CACHE_LINE,
    DEPTH,
    DISCHARGE,
    FIRST,
    HEAD,
    PACE,
    PENDING,
    PLANE,
    SIDE,
    STATE_SIZE,
    VELOCITY,
)
from .scheme import Real

# A message has a line of each of these. "Inner" faces are one cell in from the seam, and "edge"
# faces lie between the cells along it. `_SENT` is the volume given since the tiles last met.
_LINE = SIDE - 2
_DEPTH, _SEAM_U, _INNER_U, _INNER_Q, _EDGE_U, _EDGE_Q, _SENT = range(0, 7 * _LINE, _LINE)
_MESSAGE = 7 * _LINE
_MAILBOX = 4 * _MESSAGE
# After the mailboxes: for each side, the volume that the tile has credited itself with.
_CREDITED = STATE_SIZE + 2 * _MAILBOX
MAIL_SIZE = 2 * _MAILBOX + 4 * _LINE

_ZERO, _HALF, _ONE = np.array([0, 0.5, 1], np.float32)


@uncounted
def _meets(tile: Any, other: Any) -> bool:
    """Whether the neighbour is at the same moment as a tile that starts a step."""
    return bool(other.since == tile.since or other.until == ASLEEP)


def _side_kernels(axis: int) -> tuple[Any, Any]:
    """The work on the two sides that face one way, compiled with their strides as constants."""
    across, along = (SIDE, 1) if axis else (1, SIDE)
    normal, tangent = axis * PLANE, (1 - axis) * PLANE

    @uncounted
    def locate(tile: Any, side: int) -> tuple[int, int, int, int]:
        """A side's first cell and seam face, the stride out of the tile, and its length."""
        count, depth = (tile.columns, tile.rows) if axis else (tile.rows, tile.columns)
        if side & 1:
            cell = FIRST + (depth - 1) * across
            return cell, cell, across, count
        return FIRST, FIRST - across, -across, count

    def read(
        state: Array,
        scratch: Array,
        per_area: Array,
        inbox: Array,
        tile: Any,
        other: Any,
        side: int,
    ) -> None:
        cell, seam, out, count = locate(tile, side)
        message, meets = (
            STATE_SIZE + other.mailbox * _MAILBOX + (side ^ 1) * _MESSAGE,
            _meets(tile, other),
        )
        span = np.float32(other.until - other.since)
        pace = _ONE if meets else _ZERO
        if meets and other.until != ASLEEP:
            pace = max(span / np.float32(tile.until - tile.since), _ONE)
        # A neighbour in mid-step has posted what it gives in the whole of that step.
        elapsed = _ONE if meets else np.float32(tile.since - other.since) / span
        credited, kept = _CREDITED + side * _LINE, _ZERO if meets else _ONE
        for i in range(count):
            k, due = cell + i * along, inbox[unsigned(message + _SENT + i)] * elapsed
            owed = due - state[unsigned(credited + i)]
            state[unsigned(credited + i)] = kept * due
            state[unsigned(PENDING + k)] += owed * per_area[unsigned(k)]
        for i in range(count if pace != _ONE else 0):
            scratch[unsigned(PACE + normal + seam + i * along)] = pace
        for i in range(count + 1):
            m, k = message + i, tangent + cell + out + (i - 1) * along
            state[unsigned(VELOCITY + k)] = inbox[unsigned(m + _EDGE_U)]
            state[unsigned(DISCHARGE + k)] = inbox[unsigned(m + _EDGE_Q)]
        if not meets:
            return
        for i in range(count):
            m, k = message + i, normal + seam + out + i * along
            state[unsigned(VELOCITY + k)] = inbox[unsigned(m + _INNER_U)]
            state[unsigned(DISCHARGE + k)] = inbox[unsigned(m + _INNER_Q)]
        for i in range(count):
            m, face = message + i, unsigned(VELOCITY + normal + seam + i * along)
            state[unsigned(DEPTH + cell + out + i * along)] = inbox[unsigned(m + _DEPTH)]
            state[face] = _HALF * (state[face] + inbox[unsigned(m + _SEAM_U)])

    def write(state: Array, scratch: Array, tile: Any, other: Any, side: int, step: Real) -> None:
        cell, seam, out, count = locate(tile, side)
        former = STATE_SIZE + tile.mailbox * _MAILBOX + side * _MESSAGE
        message = STATE_SIZE + (1 - tile.mailbox) * _MAILBOX + side * _MESSAGE
        credited, kept = _CREDITED + side * _LINE, _ZERO if _meets(tile, other) else _ONE
        outwards = step if side & 1 else -step
        for i in range(count):
            leaving = outwards * state[unsigned(DISCHARGE + normal + seam + i * along)]
            sent = kept * state[unsigned(former + _SENT + i)]
            state[unsigned(message + _SENT + i)] = sent + (leaving if leaving > _ZERO else _ZERO)
            state[unsigned(credited + i)] -= leaving if leaving < _ZERO else _ZERO
        for i in range(count if scratch[unsigned(PACE + normal + seam)] != _ONE else 0):
            scratch[unsigned(PACE + normal + seam + i * along)] = _ONE
        if other.until > tile.until and other.until != ASLEEP:
            return  # It will not read this message.
        for i in range(count):
            m, face = message + i, normal + seam + i * along
            state[unsigned(m + _DEPTH)] = state[unsigned(DEPTH + cell + i * along)]
            state[unsigned(m + _SEAM_U)] = state[unsigned(VELOCITY + face)]
            state[unsigned(m + _INNER_U)] = state[unsigned(VELOCITY + face - out)]
            state[unsigned(m + _INNER_Q)] = state[unsigned(DISCHARGE + face - out)]
        for i in range(count + 1):
            m, k = message + i, tangent + cell + (i - 1) * along
            state[unsigned(m + _EDGE_U)] = state[unsigned(VELOCITY + k)]
            state[unsigned(m + _EDGE_Q)] = state[unsigned(DISCHARGE + k)]

    return uncounted(read), uncounted(write)


_read_west_east, _write_west_east = _side_kernels(0)
_read_north_south, _write_north_south = _side_kernels(1)


@uncounted
def fetch_mail(states: Array, tiles: Array, number: int) -> None:
    """Ask memory for the messages to a tile that is about to step."""
    for side in range(4):
        other = tiles[number].neighbours[side]
        if other >= 0:
            message = STATE_SIZE + tiles[other].mailbox * _MAILBOX + (side ^ 1) * _MESSAGE
            for index in range(message, message + _MESSAGE, CACHE_LINE):
                prefetch(states[other], index)
    outbox = STATE_SIZE + (1 - tiles[number].mailbox) * _MAILBOX
    for index in range(outbox, outbox + _MAILBOX, CACHE_LINE):
        prefetch(states[number], index)
    for index in range(_CREDITED, STATE_SIZE + MAIL_SIZE, CACHE_LINE):
        prefetch(states[number], index)


@uncounted
def receive(
    state: Array, scratch: Array, per_area: Array, states: Array, tiles: Array, number: int
) -> None:
    """Fill a tile's ghosts, set the pace of its seams, and settle what it is owed."""
    tile = tiles[number]
    # A corner is owed from two sides. Those are added first, so that their order does not matter.
    right, down = tile.columns - 1, (tile.rows - 1) * SIDE
    corners = (
        PENDING + FIRST,
        PENDING + FIRST + right,
        PENDING + FIRST + down,
        PENDING + FIRST + right + down,
    )
    for corner in range(4):
        scratch[HEAD + corner], state[corners[corner]] = state[corners[corner]], _ZERO
    for side in range(4):
        if tile.neighbours[side] >= 0:
            other, inbox = tiles[tile.neighbours[side]], states[tile.neighbours[side]]
            if side < 2:
                _read_west_east(state, scratch, per_area, inbox, tile, other, side)
            else:
                _read_north_south(state, scratch, per_area, inbox, tile, other, side)
    for corner in range(4):
        state[corners[corner]] += scratch[HEAD + corner]


@uncounted
def send(state: Array, scratch: Array, tiles: Array, number: int, step: Real) -> None:
    """Post a tile's edges after its step."""
    tile = tiles[number]
    for side in range(4):
        if tile.neighbours[side] >= 0:
            other = tiles[tile.neighbours[side]]
            if side < 2:
                _write_west_east(state, scratch, tile, other, side, step)
            else:
                _write_north_south(state, scratch, tile, other, side, step)


@uncounted
def is_settled(state: Array, tile: Any) -> bool:
    """Whether no water is crossing the seams of a tile that has just posted its edges."""
    for side in range(4):
        sent = STATE_SIZE + (1 - tile.mailbox) * _MAILBOX + side * _MESSAGE + _SENT
        for i in range(_LINE):
            if state[sent + i] != 0 or state[_CREDITED + side * _LINE + i] != 0:
                return False
    return True


def in_transit(states: Array, tiles: Array) -> float:
    """The volume that tiles are still owed, when all are at the same moment."""
    volume = -states[:, _CREDITED:].sum(dtype=np.float64)
    for start in range(STATE_SIZE + _SENT, _CREDITED, _MESSAGE):
        sent = states[:, start : start + _LINE].sum(axis=1, dtype=np.float64)
        volume += sent[tiles["mailbox"] == (start - STATE_SIZE) // _MAILBOX].sum()
    return float(volume)
