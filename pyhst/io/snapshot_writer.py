"""Write snapshots of the fields, and the analyses."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pyhst.grid import Communicator
from pyhst.io.blocks import Block
from pyhst.io.files import aside, on_root
from pyhst.io.hdf5 import Writer
from pyhst.io.snapshot import POINTS
from pyhst.solver import Solver


def write_snapshot(path: Path, solver: Solver, points: Mapping[str, Any] | None = None) -> None:
    """Store the fields that the case asks for, in the whole box or on its planes, and all the `points`."""
    grid, state, output = solver.grid, solver.state, solver.case.output
    dtype = np.dtype(np.float32 if output.snapshot_precision == "single" else np.float64)
    blocks = {
        name: Block(grid.cells, grid.start, grid.shape, partial(solver.field, name), dtype)
        for name in solver.field_names
        if output.snapshot_fields is None or name in output.snapshot_fields
    }
    with Writer(path, grid.communicator) as writer:
        writer.attributes({"step": state.step, "time": state.time, "spacing": grid.spacing})
        writer.attributes({"shear_offset": solver.halos.offset})
        for number, plane in enumerate(output.snapshot_planes):
            axis = "xyz".index(plane.axis)
            index = min(max(int(plane.position / grid.spacing + 1e-9), 0), grid.cells[axis] - 1)
            writer.attributes(
                {"axis": plane.axis, "start": index * np.eye(3, dtype=int)[axis]}, f"plane{number}"
            )
            for name, block in blocks.items():
                writer.distributed(f"plane{number}/{name}", layer(block, axis, index))
        if not output.snapshot_planes:
            for name, block in blocks.items():
                writer.distributed(name, block)
        for name, column in (points or {}).items():
            writer.small(
                f"{POINTS}/{name}", np.ascontiguousarray(column, None if name == "identity" else dtype)
            )
    on_root(grid.communicator, lambda: aside(path).replace(path))


def layer(block: Block, axis: int, index: int) -> Block:
    """This rank's part, perhaps empty, of the layer of cells at `index` across `axis`."""
    local = index - block.start[axis]
    if not 0 <= local < block.shape[axis]:
        values = np.empty((0, 0, 0))
    elif axis == 2:
        values = block.read(slice(local, local + 1))
    else:
        shares = [share for _, share in block.shares() if share]
        values = np.concatenate([block.read(block.local(share)).take([local], axis) for share in shares], 2)
    start, global_shape = list(block.start), list(block.global_shape)
    start[axis], global_shape[axis] = 0, 1
    return Block.of(values.astype(block.dtype), tuple(start), tuple(global_shape))


def write_analysis(path: Path, solver: Solver, analysis: Mapping[str, Any]) -> None:
    """Store the first rank's values, which the others need not have."""

    def write() -> None:
        with Writer(path, Communicator()) as writer:
            writer.attributes({"step": solver.state.step, "time": solver.state.time})
            for name, value in analysis.items():
                writer.small(name, value)
        aside(path).replace(path)

    on_root(solver.grid.communicator, write)
