"""How a tile lies in memory.

A tile is a square of `SIDE` by `SIDE` slots, flattened. Its own cells start at row and column 2.
Around them is a ring of ghost cells, which copy the neighbouring tiles. Slot `k` also holds the
face between cell `k` and the cell east of it, and the face between `k` and the cell south of it.

Each quantity is a plane at a fixed offset in one Float32 array, so that one pointer reaches all.

A row is two and a half vectors, so a pass may run half a vector into the ghosts below the tile.
It must leave them as they are. A plane without that row has a spare cache line instead.
"""

from __future__ import annotations

import numpy as np

SIDE = 40  # with more, a tile and its scratch space outgrow the fastest cache
MAX_CELLS = SIDE - 3  # along a side: two slots go to ghosts, and one to a ghost's far face
FIRST = 2 * SIDE + 2

CACHE_LINE = 16  # slots

# Planes start a cache line further on each time, or all would compete for the same cache sets.
PLANE = SIDE * SIDE + CACHE_LINE
# Planes that ghost cells do not need have no rows for them.
SHORT_PLANE = MAX_CELLS * SIDE + CACHE_LINE

# The state of a tile, in metres and seconds.
GROUND = 0  # above the tile's lowest cell, so that Float32 is precise at any altitude
DEPTH = PLANE
VELOCITY = 2 * PLANE  # eastwards, then a plane southwards
DISCHARGE = 4 * PLANE  # m³/s, likewise
PENDING = 6 * PLANE - 2 * SIDE  # depth still to be added: rounding, and what culverts moved
PEAK = PENDING + SHORT_PLANE
# Neighbours often have these two alike. Then all read the first one's, which stays in cache.
ROUGHNESS = PEAK + 2 * SIDE + SHORT_PLANE  # g n² / 2
SOURCE = ROUGHNESS + PLANE - 2 * SIDE  # m/s; negative where drains take more than arrives
STATE_SIZE = SOURCE + 2 * SIDE + SHORT_PLANE

# What is recorded only on request, in an array of its own.
SPEED = 0
HAZARD = SHORT_PLANE
ARRIVAL = 2 * SHORT_PLANE
RECORDS_SIZE = 3 * SHORT_PLANE + 2 * SIDE

# A thread's scratch space. All but the last have a plane for each direction.
PACE = 0  # a face's time step over the tile's: 1, except on seams
PUSH = 2 * PLANE
CROSS = 4 * PLANE
FACE_DEPTH = 6 * PLANE
UPWIND = 8 * PLANE
HEAD = DRAG = SHARE = RATE = 10 * PLANE  # one after another
SCRATCH_SIZE = 11 * PLANE

WALL = 1e9  # the height of cells that water cannot enter

# A cycle is cut into ticks, and a tile's time step is a power of two of them.
TICKS = 1 << 30
ASLEEP = TICKS + 1

# Sides are numbered west, east, north, south: `side ^ 1` is the opposite, `side >> 1` the axis.
TILE = np.dtype(
    (
        np.record,
        np.dtype(
            [
                ("neighbours", np.int32, 4),  # -1 for none
                ("rows", np.int32),
                ("columns", np.int32),
                ("areas", np.int32),  # its row in the table of inverse cell areas
                ("roughness", np.int32),  # the tiles whose planes it reads
                ("source", np.int32),
                ("first_sink", np.int32),
                ("last_sink", np.int32),
                ("since", np.int32),  # the ticks at which its latest step starts and ends
                ("until", np.int32),
                ("mailbox", np.int32),  # which of its two holds its latest seams
                ("width", np.float32),
                ("length", np.float32),
                ("rate", np.float32),  # 1 / the longest stable time step
                ("least_rate", np.float32),  # the same for the water that sources will bring
                ("culvert_rate", np.float32),
                ("drains", np.bool_),
                ("has_culvert", np.bool_),
                ("has_bore", np.bool_),
                ("steady", np.bool_),
                ("dry", np.bool_),
                ("volume_out", np.float64),
                ("volume_drained", np.float64),
            ],
            align=True,
        ),
    )
)
