"""Where and how strip functions run: threads or a cluster, memory or disk, progress and cancel."""

from .strips import (
    Derived,
    Grid,
    GridLike,
    Strip,
    StripStore,
    read_all,
    update_strip,
    with_halo,
    write_strip,
)
from .work import DONE, STOP, CancelCheck, Folder, OnProgress, OnWarning, Work

__all__ = [
    "DONE",
    "STOP",
    "CancelCheck",
    "Derived",
    "Folder",
    "Grid",
    "GridLike",
    "OnProgress",
    "OnWarning",
    "Strip",
    "StripStore",
    "Work",
    "read_all",
    "update_strip",
    "with_halo",
    "write_strip",
]
