"""One run's resources: its threads or cluster, its scratch space, its progress and cancel."""

from __future__ import annotations

import os
import tempfile
import threading
import warnings
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, Any, Callable, Literal, Optional, TypeVar, Union, overload

import numpy as np

from ..arrays import Array
from ..errors import Cancelled, CatchpitError, CatchpitWarning
from ..translation import tr
from .cancel_check import cancel_check, set_cancel_check
from .memory_map import MemoryMaps
from .progress import Progress
from .scratch import DiskGrid, DiskStripStore, Scratch
from .strips import Grid, Strip, StripStore, read_all, write_strip

if TYPE_CHECKING:
    from .dask_cluster import Cluster

Result = TypeVar("Result")
Each = Optional[Iterable[Any]]
Folder = Union[str, "os.PathLike[str]"]
OnProgress = Callable[[float], None]
OnWarning = Callable[[str], None]
CancelCheck = Callable[[], bool]

# The two slots of `progress_flags`, the Int64 array through which a long kernel is watched.
STOP = 0  # not zero: return at once, the result is thrown away
DONE = 1  # the kernel's own count of what it has finished

# Few enough to stay in the processor's cache through a task's several kernels, and enough for the
# threads seldom to wait for the GIL between them.
STRIP_CELLS = 1 << 20
# Kernels index a strip with 32 bits, border included.
MAX_STRIP_CELLS = 1 << 29
# What one task may hold for each cell of its strip, on the noisiest terrain.
TASK_BYTES_PER_CELL = 64
POLL_SECONDS = 0.05


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Work:
    """Runs functions over strips. Nothing that is set here changes a result.

    threads: 0 uses every core.
    scratch: a folder. When given, grids are kept there and not in memory.
    memory: bytes that a run from disk may hold; it sets the strips' height.
    client: a `distributed.Client`, or a scheduler's address. Its workers run the strips, and must
        see `scratch`, which is then the system's temporary folder unless given.
    strip_rows: overrides the strips' height.
    progress: called with the fraction done. cancelled: polled; true raises `Cancelled`.
    warn: called with each warning's text, in place of Python's warnings.
    free_memory: gives the bytes that the machine has left, or None if that is unknown.

    The callbacks are only ever called on the thread that started the run.
    """

    def __init__(
        self,
        *,
        threads: int = 0,
        scratch: Folder | None = None,
        memory: int | None = None,
        client: Any = None,
        strip_rows: int | None = None,
        progress: OnProgress | None = None,
        cancelled: CancelCheck | None = None,
        warn: OnWarning | None = None,
        free_memory: Callable[[], int | None] | None = None,
    ):
        if threads < 0:
            raise CatchpitError(
                tr("threads must be 0 (every core) or more; got {value}.").format(value=threads)
            )
        if strip_rows is not None and strip_rows < 1:
            raise CatchpitError(
                tr("strip_rows must be 1 or more; got {value}.").format(value=strip_rows)
            )
        self.threads = threads or usable_cores()
        self.progress_flags = np.zeros(2, np.int64)
        self._memory = memory
        self._strip_rows = strip_rows
        self.report_to(progress, cancelled, warn)
        self._free_memory = free_memory
        if scratch is None and client is not None:
            scratch = tempfile.gettempdir()
        self._scratch = None if scratch is None else Scratch(scratch)
        # Beside the scratch folder, which a network drive would not remove while a file is mapped.
        self._memory_maps = None if scratch is None else MemoryMaps(os.path.abspath(scratch))
        self._rasters = None
        if scratch is not None:
            self._rasters = MemoryMaps(os.path.abspath(scratch), memory and memory // 4)
        self._cluster: Cluster | None = None
        # Whether `as_result` may leave a result on disk, which only some callers expect.
        self.returns_grids = True
        if client is not None and self._scratch is not None:
            from .dask_cluster import Cluster

            try:
                self._cluster = Cluster(client, self._scratch.path)
            except BaseException:
                self.close()
                raise

    def __enter__(self) -> Work:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Remove the scratch files, and with them every grid that this run kept on disk."""
        if self._cluster is not None:
            self._cluster.close()
        if self._rasters is not None:
            self._rasters.close()
        if self._scratch is not None:
            self._scratch.close()

    def report_to(
        self,
        progress: OnProgress | None,
        cancelled: CancelCheck | None,
        warn: OnWarning | None,
    ) -> None:
        """Replace the callbacks, and start the progress again from 0."""
        self._progress, self._cancelled, self._warn = Progress(progress), cancelled, warn
        self.warned_of: set[str] = set()

    @property
    def on_disk(self) -> bool:
        return self._scratch is not None

    @property
    def on_cluster(self) -> bool:
        return self._cluster is not None

    @property
    def seconds(self) -> dict[str, float]:
        """The time spent so far in each step, by name."""
        return self._progress.seconds

    @contextmanager
    def step(self, name: str, share: float) -> Iterator[None]:
        """A part of the run that takes about `share` (0 to 1) of the step around it."""
        self.check()
        self.page_out()
        with self._progress.step(name, share), cancel_check(partial(self.report, 0.0)):
            yield

    def report(self, fraction: float) -> None:
        """Say how far the current step is, and raise `Cancelled` if the user asked to stop."""
        self._progress.report(fraction)
        self.check()

    def check(self) -> None:
        if self._cancelled is not None and self._cancelled():
            raise Cancelled

    def warn(self, message: str) -> None:
        if self._warn is None:
            warnings.warn(message, CatchpitWarning, stacklevel=2)
        else:
            self._warn(message)

    def warn_once(self, topic: str, message: str) -> None:
        """Warn, unless this run has warned of `topic` before."""
        if topic not in self.warned_of:
            self.warned_of.add(topic)
            self.warn(message)

    @contextmanager
    def muted(self, topic: str) -> Iterator[None]:
        """Meanwhile, `warn_once` says nothing of `topic`."""
        before = self.warned_of
        self.warned_of = before | {topic}
        try:
            yield
        finally:
            self.warned_of = before

    def require_memory(self, size: int, subject: str) -> None:
        """Refuse to go on if `subject`, whose size no plan could know, does not fit in memory."""
        free = None if self._free_memory is None else self._free_memory()
        if free is not None and size > free:
            raise CatchpitError(
                tr(
                    "{subject} needs about {needed:,.0f} MB of memory, and {free:,.0f} MB is "
                    "free. Clip, smooth or resample the DEM, or use a computer with more memory."
                ).format(subject=subject, needed=size / 1e6, free=free / 1e6)
            )

    def strips(self, shape: tuple[int, ...], cells: int | None = None) -> list[Strip]:
        """The strips of a grid. `cells` asks for a size, which only a run in memory uses."""
        height = self._height(shape, cells)
        starts = range(0, shape[0], height)
        return [Strip(n, start, min(start + height, shape[0])) for n, start in enumerate(starts)]

    def _height(self, shape: tuple[int, ...], cells: int | None) -> int:
        width = shape[1] + 2
        if self._strip_rows is not None:
            return self._strip_rows
        if self.on_disk:
            # Seams are held in memory, so tall strips save more than the cache would gain.
            cells = max(STRIP_CELLS, 256 * width)
            if self._memory is not None:
                cells = min(cells, self._memory // (2 * self.threads * TASK_BYTES_PER_CELL))
        else:
            if cells is None:
                share = shape[0] * width // (8 * self.threads)
                cells = min(max(share, STRIP_CELLS // 4), STRIP_CELLS)
            cells = max(cells, 48 * width)
        return max(1, min(cells, MAX_STRIP_CELLS) // width)

    def grid(self, shape: tuple[int, ...], dtype: Any) -> Grid:
        """An empty grid, for tasks to fill with `write_strip`."""
        if self._scratch is None:
            return np.empty(shape, dtype)
        return DiskGrid(self._scratch, shape, dtype, self._height(shape, None))

    def reuse_grid(self, grid: Grid) -> Grid:
        """Where to write a pass that replaces `grid` and reads only its own strip of it.

        In memory that is the grid itself. On disk it is a new one, so that a task can rerun.
        """
        return self.grid(grid.shape, grid.dtype) if self.on_disk else grid

    def shareable(self, grid: Grid) -> Grid:
        """A caller's grid as tasks can read it: for a cluster, an array goes to scratch first."""
        if self._cluster is None or not isinstance(grid, np.ndarray):
            return grid
        copy = self.grid(grid.shape, grid.dtype)
        for strip in self.strips(grid.shape):
            with write_strip(copy, strip) as block:
                block[:] = grid[strip.rows]
        return copy

    def as_result(self, grid: Grid) -> Any:
        """A result as the caller gets it: an array, unless the caller's own work is on disk."""
        if isinstance(grid, np.ndarray) or (self.on_disk and self.returns_grids):
            return grid
        array = np.empty(grid.shape, grid.dtype)

        def copy(strip: Strip) -> None:
            array[strip.rows] = grid[strip.rows]

        # Small strips, since each is made apart and then copied.
        self.map_local(copy, self.strips(grid.shape, STRIP_CELLS // array.itemsize))
        return array

    def move_to_disk(self, array: Array) -> Array:
        """`array` for later steps. From disk, it takes memory only in those that read it."""
        if self._memory_maps is None:
            return array
        self.page_out()
        return self._memory_maps.mapped(array)

    def allocate(self, size: int, dtype: Any) -> Array:
        """Zeros that, from disk, never have to be in memory whole. See `random_access`."""
        if self._rasters is None or not size:
            return np.zeros(size, dtype)
        block = np.zeros(STRIP_CELLS, dtype)
        blocks = (block[: size - start] for start in range(0, size, STRIP_CELLS))
        return self._rasters.joined(self._checked(blocks), (size,), dtype)

    def random_access(self, grid: Grid, *, copy: bool = False) -> Array:
        """A whole grid, for a step on this machine that goes from place to place in it.

        From disk it is mapped from a file, and only the parts used lately take memory.
        copy: whether it is to be changed.
        """
        if self._rasters is None or (isinstance(grid, np.ndarray) and not copy):
            return np.array(read_all(grid)) if copy else read_all(grid)
        blocks = (grid[strip.rows] for strip in self.strips(grid.shape))
        return self._rasters.joined(self._checked(blocks), grid.shape, grid.dtype)

    def _checked(self, blocks: Iterator[Array]) -> Iterator[Array]:
        for block in blocks:
            self.check()
            yield block

    def page_out(self) -> None:
        """Free the memory of every array that is mapped from a file. Each step starts with this."""
        if self._memory_maps is not None and self._rasters is not None:
            self._memory_maps.page_out()
            self._rasters.drop_pages()

    def strip_store(self) -> StripStore:
        return {} if self._scratch is None else DiskStripStore(self._scratch)

    @overload
    def map(
        self,
        function: Callable[..., Result],
        strips: Sequence[Strip],
        *shared: Any,
        each: Each = None,
    ) -> list[Result]: ...

    @overload
    def map(
        self,
        function: Callable[..., Result],
        strips: Sequence[Strip],
        *shared: Any,
        each: Each = None,
        lazy: Literal[True],
    ) -> Iterator[Result]: ...

    def map(
        self,
        function: Callable[..., Result],
        strips: Sequence[Strip],
        *shared: Any,
        each: Each = None,
        lazy: bool = False,
    ) -> Iterable[Result]:
        """`function(strip, *shared)` for each strip, in order, on threads or on the cluster.

        each: an item for each task, which becomes its last argument.
        lazy: yield the results, so that few are held at once.
        """
        extras = ((),) * len(strips) if each is None else ((item,) for item in each)
        tasks = zip(strips, extras)
        if self._cluster is not None:
            results = self._cluster.map(function, tasks, shared, len(strips), self.report)
        else:
            calls = ((function, strip, *shared, *extra) for strip, extra in tasks)
            results = self._on_threads(calls, lambda finished: finished / len(strips))
        return results if lazy else list(results)

    def map_local(self, function: Callable[[Any], Result], items: Sequence[Any]) -> list[Result]:
        """`function` of each item, on this machine's threads, so it may change shared arrays."""
        calls = ((function, item) for item in items)
        return list(self._on_threads(calls, lambda finished: finished / len(items)))

    def run_on_worker(self, function: Callable[..., Result], *arguments: Any) -> Result:
        """Run `function(*arguments, work)` where the rasters are: here, or on a worker."""
        if self._cluster is None:
            return function(*arguments, self)
        remote = partial(Work, threads=2, memory=self._memory, strip_rows=self._strip_rows)
        result: Result = self._cluster.run_on_worker(
            function, arguments, remote, self.report, self.warn
        )
        return result

    def run_kernel(
        self, function: Callable[..., Result], *arguments: Any, total: int = 1
    ) -> Result:
        """Run one long kernel here, with progress and cancel. Its last argument is the flags.

        The kernel often sets `progress_flags[DONE]`, out of `total`, and tests its `STOP`.
        """
        self.progress_flags[DONE] = 0
        calls = iter([(function, *arguments, self.progress_flags)])
        (result,) = self._on_threads(
            calls, lambda _: int(self.progress_flags[DONE]) / max(total, 1)
        )
        return result  # type: ignore[no-any-return]

    def _on_threads(self, calls: Iterator[Any], fraction: Callable[[int], float]) -> Iterator[Any]:
        # With one thread nothing runs ahead, or the caller's share would be on a second core.
        ahead = 1 if self.threads == 1 else self.threads * (2 if self.on_disk else 4)
        pending: deque[Future[Any]] = deque()
        finished = 0
        abandoned = threading.Event()

        def check() -> None:
            if abandoned.is_set():
                raise Cancelled

        with ThreadPoolExecutor(self.threads, "catchpit", set_cancel_check, (check,)) as pool:
            try:
                while True:
                    pending.extend(pool.submit(*c) for c in islice(calls, ahead - len(pending)))
                    if not pending:
                        return
                    while not wait([pending[0]], POLL_SECONDS).done:
                        self.report(fraction(finished))
                    result = pending.popleft().result()
                    finished += 1
                    self.report(fraction(finished))
                    yield result
            finally:
                abandoned.set()
                self.progress_flags[STOP] = 1
                pool.shutdown(cancel_futures=True)
                self.progress_flags[STOP] = 0
