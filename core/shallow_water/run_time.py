"""How long a run will take: before it starts, and as it goes."""

from __future__ import annotations

import time
from typing import Callable

import numpy as np

from ..arrays import Array
from ..errors import CatchpitError
from ..runtime.jit import COMPILED
from ..terrain import Geometry
from ..translation import tr

LONGEST_SECONDS = 86_400.0

# For a first guess: one tile step on one core, and a tile's steps per second for cells of 1 m.
_STEP_SECONDS = 1e-5 if COMPILED else 0.02
_TYPICAL_RATE = 2.5
# Water gets deeper and faster, and time steps shorter, about as this power of the rain so far.
_GROWTH = 0.3
# A run is timed for this long before its pace is believed, and is refused only this early.
_TRIAL_SECONDS, _REFUSAL_SECONDS = 3.0, 300.0


def way_out() -> str:
    return tr("Give a small area of interest (AREA), or resample the DEM to coarser cells.")


def format_duration(seconds: float) -> str:
    for size, words in (
        (86_400, tr("about {count:,.0f} days")),
        (3600, tr("about {count:,.0f} hours")),
        (60, tr("about {count:,.0f} minutes")),
        (1, tr("about {count:,.0f} seconds")),
    ):
        if seconds >= 1.5 * size:
            return words.format(count=float(f"{seconds / size:.2g}"))
    return tr("about 1 second")


def first_guess(tiles: float, geometry: Geometry, end: float, threads: int) -> float:
    """The seconds that a storm on so many wet tiles usually takes."""
    cell = float(np.sqrt(2 / (geometry.width**-2.0 + geometry.length**-2.0).mean()))
    return tiles * end * _TYPICAL_RATE / cell * _STEP_SECONDS / threads


def refuse_if_too_long(seconds: float) -> None:
    if seconds > LONGEST_SECONDS:
        message = tr(
            "This storm would take {time} to simulate, and the limit is one day. {way_out} "
            "An earlier end (END) helps too."
        )
        raise CatchpitError(message.format(time=format_duration(seconds), way_out=way_out()))


class Forecast:
    """Turns the work done so far into a fraction of the run, and tells of the time it will take.

    times, fallen: the share of the water that has come by each time, up to the run's end.
    """

    def __init__(self, times: Array, fallen: Array, guess: float, tell: Callable[[str], None]):
        self._times = times
        pace = np.maximum(fallen, 0.01) ** _GROWTH
        self._effort = np.concatenate([[0], np.cumsum(np.diff(times) * (pace[1:] + pace[:-1]) / 2)])
        self._tell = tell
        self._told = guess
        self._marks = [(0.0, 0)]
        self._started = time.perf_counter()
        tell(tr("Estimated run time: {time}.").format(time=format_duration(guess)))

    def fraction(self, seconds: float, steps: int) -> float:
        """seconds: the time simulated. steps: the tile steps that it took."""
        effort = float(np.interp(seconds, self._times, self._effort))
        if not (effort and steps):
            self._started = time.perf_counter()  # the kernels are compiled by now
            return 0.0
        # The latest third or so of the work says most about the rest.
        if steps > 1.2 * self._marks[-1][1] and effort > self._marks[-1][0]:
            self._marks = [*self._marks[-2:], (effort, steps)]
        then, steps_then = self._marks[0]
        left = (self._effort[-1] - effort) * (steps - steps_then) / (effort - then)
        done = float(steps / (steps + left))
        elapsed = time.perf_counter() - self._started
        if elapsed > _TRIAL_SECONDS:
            total = elapsed / done
            if elapsed < _REFUSAL_SECONDS:
                refuse_if_too_long(total)
            if done < 0.8 and not self._told / 1.6 < total < self._told * 1.6:
                self._told = total
                message = tr("Estimated run time, at the pace so far: {time} in all.")
                self._tell(message.format(time=format_duration(total)))
        return done
