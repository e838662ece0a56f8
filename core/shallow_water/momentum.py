"""The momentum equations on one tile: new velocities and discharges on its faces.

Advection is the momentum-conserving upwind form of Stelling and Duinmeijer (2003), and Manning
friction is implicit. The passes are short, since a processor stalls on a long chain of results.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Array
from ..runtime.jit import inlined, uncounted
from ..runtime.jit.lanes import (
    LANES,
    from_bits,
    if_above,
    larger,
    load,
    multiply_add,
    smaller,
    square_root,
    store,
    to_bits,
)
from ..runtime.jit.prefetch import prefetch
from .layout import (
    CACHE_LINE,
    CROSS,
    DEPTH,
    DISCHARGE,
    DRAG,
    FACE_DEPTH,
    GROUND,
    HEAD,
    PACE,
    PLANE,
    PUSH,
    ROUGHNESS,
    SIDE,
    UPWIND,
    VELOCITY,
)
from .scheme import DRY, GRAVITY, TINY, Real, faces, strides

_POOL = 4.0
_INSTANT = np.float32(1e-12)
# Pressure is taken this part of a step ahead. That damps ripples two cells long, which changes of
# time step excite, and leaves steady flow as it is.
_LOOK_AHEAD = np.float32(0.03)
# Fitted for the least greatest error of the inverse cube root in `_brake`.
_ROOT_BITS, _ROOT_A, _ROOT_B = np.array([1421380000, 1.1801705, -0.20410788], np.float32)


@uncounted
def update_faces(
    state: Array, roughness: Array, scratch: Array, upcoming: Array, tile: Any, step: Real
) -> None:
    """Advance the faces by `step` seconds.

    roughness: the state that holds the tile's roughness.
    upcoming: the next tile's state, which the passes fetch from memory meanwhile.
    """
    stop, fall = (tile.rows + 2) * SIDE, np.float32(GRAVITY) * step
    turnover = tile.width * tile.length / max(step, _INSTANT)
    _look_ahead(state, scratch, stop, _LOOK_AHEAD / turnover)
    _push(state, scratch, upcoming, 0, stop, fall / tile.width, turnover)
    _push(state, scratch, upcoming, 1, stop, fall / tile.length, turnover)
    _cross(state, scratch, 0, stop)
    _cross(state, scratch, 1, stop)
    _brake(state, roughness, scratch, upcoming, 0, stop, step, tile.width, tile.length)
    _brake(state, roughness, scratch, upcoming, 1, stop, step, tile.length, tile.width)


@uncounted
def _look_ahead(state: Array, scratch: Array, stop: int, ahead: Real) -> None:
    for k in range(SIDE, stop + SIDE, LANES):
        west, east, north, south = faces(state, DISCHARGE, k)
        gain = (west - east) + (north - south)
        store(scratch, HEAD + k, multiply_add(ahead, gain, load(state, DEPTH + k)))


@inlined
def _fetch(upcoming: Array, start: int) -> None:
    """Ask memory for two vectors."""
    prefetch(upcoming, start)
    prefetch(upcoming, start + CACHE_LINE)


@inlined
def _push(
    state: Array, scratch: Array, upcoming: Array, axis: int, stop: int, pull: Real, turnover: Real
) -> None:
    """Each face's velocity after advection and gravity, and its depths over the higher ground.

    turnover: a cell's area over the time step.
    """
    along, across, own, other, first = strides(axis)
    for k in range(first, stop, LANES):
        _fetch(upcoming, 2 * (own + k))
        u, q, p = VELOCITY + own + k, DISCHARGE + own + k, DISCHARGE + other + k
        behind = larger(load(state, q - along) + load(state, q), 0)
        ahead = smaller(load(state, q + along) + load(state, q), 0)
        left = larger(load(state, p - across) + load(state, p - across + along), 0)
        right = smaller(load(state, p) + load(state, p + along), 0)
        arriving = (behind - ahead) + (left - right)
        brought = (behind * load(state, u - along) - ahead * load(state, u + along)) + (
            left * load(state, u - across) - right * load(state, u + across)
        )
        # Differences first: the sum of ground and depth would lose a film of rain.
        rise = load(state, GROUND + k + along) - load(state, GROUND + k)
        here, there = load(state, DEPTH + k), load(state, DEPTH + k + along)
        near, far = here - larger(rise, 0), there + smaller(rise, 0)
        depth = larger(near, far)
        store(scratch, FACE_DEPTH + own + k, depth)
        # Under a waterfall the pool's mass must not count, or nothing limits the speed.
        held = smaller(here + there, _POOL * depth)
        # At most, the face takes on the mean velocity of what arrives.
        pace, velocity = load(scratch, PACE + own + k), load(state, u)
        room = larger(multiply_add(held, turnover, TINY), pace * arriving)
        braking = (arriving * velocity - brought) / room
        slope = rise + (load(scratch, HEAD + k + along) - load(scratch, HEAD + k))
        pushed = velocity - pace * multiply_add(pull, slope, braking)
        store(scratch, PUSH + own + k, if_above(depth, DRY, pushed, 0))
        store(scratch, UPWIND + own + k, larger(if_above(pushed, 0, near, far), 0))


@inlined
def _cross(state: Array, scratch: Array, axis: int, stop: int) -> None:
    """What the flow across each face adds to its speed."""
    along, across, own, other, first = strides(axis)
    for k in range(first, stop, LANES):
        v, velocity = VELOCITY + other + k, abs(load(state, VELOCITY + own + k))
        sideways = 0.25 * (
            (load(state, v) + load(state, v + along))
            + (load(state, v - across) + load(state, v - across + along))
        )
        speed = square_root(multiply_add(velocity, velocity, sideways * sideways))
        store(scratch, CROSS + own + k, speed - velocity)


@inlined
def _brake(
    state: Array,
    roughness: Array,
    scratch: Array,
    upcoming: Array,
    axis: int,
    stop: int,
    step: Real,
    spacing: Real,
    breadth: Real,
) -> None:
    """Solve u (1 + 2 drag (|u| + cross)) = push for the velocity, and find the discharge."""
    along, _, own, _, first = strides(axis)
    # The root's fourth power brings the time step with it.
    scale = np.sqrt(np.sqrt(np.float32(0.5) * step))
    constant, slope = scale * _ROOT_A, scale * _ROOT_B
    for k in range(first, stop, LANES):
        # Within 0.08%, from the float's exponent and one Newton step. A power costs far more.
        depth = larger(load(scratch, FACE_DEPTH + own + k), DRY)
        guess = from_bits(multiply_add(to_bits(depth), -1 / 3, _ROOT_BITS))
        root = guess * multiply_add(slope * depth * guess, guess * guess, constant)
        rough = load(roughness, ROUGHNESS + k) + load(roughness, ROUGHNESS + k + along)
        rough *= load(scratch, PACE + own + k)
        store(scratch, DRAG + k, rough * ((root * root) * (root * root)))
    # No stable step moves water further than a cell. But a film that starts down a smooth cliff in
    # a long step would gain any speed.
    limit = spacing / step
    for start in range(first, stop, LANES):
        # The ghosts' faces must stay as they are, so the last vector repeats some slots instead.
        k = min(start, stop - LANES)
        _fetch(upcoming, 4 * PLANE + 2 * (own + k))
        pushed, drag = load(scratch, PUSH + own + k), load(scratch, DRAG + k)
        linear = multiply_add(drag, load(scratch, CROSS + own + k), 0.5)
        root = square_root(multiply_add(linear, linear, (drag + drag) * abs(pushed)))
        velocity = larger(-limit, smaller(limit, pushed / (linear + root)))
        store(state, VELOCITY + own + k, velocity)
        store(state, DISCHARGE + own + k, load(scratch, UPWIND + own + k) * breadth * velocity)
