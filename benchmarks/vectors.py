"""Confirms from the assembly that the passes which are meant to vectorise do."""

import importlib
import json
import re
import sys

import numpy as np

from scripts import terrains

from .tables import agreement

# Kernels under catchpit.core, each run by the jobs in `count_vector_instructions`.
KERNELS = (
    "drainage.d8._steepest",
    "drainage.d8._steepest_of_squares",
    "drainage.d8._lowest",
    "drainage.d8._keep_to_land",
    "drainage.flats._find_edges",
    "drainage.flats._point_nearer",
    "hierarchy.passes._compare_heights",
    "hierarchy.passes._compare_labels",
    "hierarchy.passes._drop_touching",
    "drainage.flow_paths._point",
    "drainage.flow_order.count_donors",
    "conditioning.filling.basin_graph._choose_ways",
    "conditioning.filling.gradient._tilt",
    "conditioning.filling.overtopping._find_misfits",
    "shallow_water.momentum.update_faces",
    "shallow_water.continuity.update_cells",
    "shallow_water.stability.find_rate",
    "shallow_water.records.record_flow",
)
# Work on several numbers at once, for x86 and then Arm. Moves and zeroing appear in any code.
PACKED = re.compile(
    r"^\s*(?:v?(?:cmp\w*|min|max|blendv)p[sd]|v?p(?:add|and|blend|cmp|max|min|sll|srl|sub|test)\w*)\s"
    r"|^\s*(?:add|and|f?cm\w+|[fsu]m(?:in|ax)\w*|bsl)(?:\.\d+[bhsd])?\s+v\d",
    re.MULTILINE,
)


def _count(kernel, signature):
    """A few vector instructions may all serve one cell. Only a loop over several cells counts."""
    # LLVM names the loops that it vectorises. The storm's are written in vectors already.
    explicit = ".shallow_water." in kernel.__module__
    if not (explicit or "vector.body" in kernel.inspect_llvm(signature)):
        return 0
    return len(PACKED.findall(kernel.inspect_asm(signature)))


def count_vector_instructions():
    """For each kernel, the fewest in any of its compiled forms. The cache must be empty."""
    from catchpit import core

    for dtype in (np.float32, np.float64):
        dem = terrains.srtm(64).astype(dtype)
        core.fill(dem + dtype(0.1), gradient=True)
        core.breach(dem, cell_size=(1, 2))
        for routing in (0, 1):
            core.build_hierarchy(dem, routing=routing)
    core.storm(dem, end=0.1)
    counts = {}
    for name in KERNELS:
        module, _, function = f"catchpit.core.{name}".rpartition(".")
        kernel = getattr(importlib.import_module(module), function)
        counts[name] = min((_count(kernel, form) for form in kernel.signatures), default=0)
    return counts


def vectors(bench):
    """The passes that are meant to vectorise, checked in the assembly"""
    # Numba cannot show the assembly of code from a cache.
    environment = {**bench.python_path, "NUMBA_CACHE_DIR": str(bench.scratch / "assembly")}
    run = bench.command([sys.executable, "-m", __name__], environment)
    counts = json.loads(run.facts["output"]) if not run.problem else dict.fromkeys(KERNELS, 0)
    bench.report.table(
        "Vectorised passes",
        "Instructions that work on several numbers at once, in the assembly of "
        "each kernel: the fewest for any type of DEM.",
        ["kernel", "instructions", "vectorised"],
        ([f"`{name}`", count, agreement(count > 0)] for name, count in counts.items()),
    )


if __name__ == "__main__":
    print(json.dumps(count_vector_instructions(), indent=1))
