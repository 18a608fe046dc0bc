"""The arrays and numbers that make up a checkpoint."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyhst.grid import GHOSTS, Array, Grid
from pyhst.solver.fields import STAGGER
from pyhst.solver.stage import Stage


@dataclass(frozen=True)
class StoredArray:
    """A writable view of this rank's part of an array, where that starts, and the shape of the whole."""

    view: Array
    start: tuple[int, ...]
    global_shape: tuple[int, ...]


def stored_arrays(grid: Grid, stages: Sequence[Stage]) -> dict[str, StoredArray]:
    return {
        name: _faces(grid, field, STAGGER[name])
        if name in STAGGER
        else StoredArray(grid.interior(field), grid.start, grid.cells)
        for stage in stages
        for name, field in stage.stored_fields().items()
    }


def stored_numbers(stages: Sequence[Stage]) -> dict[str, Any]:
    return {name: value for stage in stages for name, value in vars(stage.numbers).items()}


def restore_numbers(stages: Sequence[Stage], stored: Mapping[str, Any]) -> None:
    """A number that an older checkpoint lacks keeps its initial value."""
    for numbers in (vars(stage.numbers) for stage in stages):
        for name in numbers.keys() & stored.keys():
            if isinstance(numbers[name], np.ndarray):
                numbers[name][...] = stored[name]
            else:
                numbers[name] = type(numbers[name])(stored[name])


def _faces(grid: Grid, field: Array, axis: int) -> StoredArray:
    """A velocity component. With an outflow on its lower side it has one face more, which comes first."""
    extra = int(grid.sides[axis][0] == "outflow")
    region, start, shape = [slice(GHOSTS, -GHOSTS)] * 3, list(grid.start), list(grid.cells)
    shape[axis] += extra
    if grid.touches(axis, 0):
        region[axis] = slice(GHOSTS - extra, -GHOSTS)
    else:
        start[axis] += extra
    return StoredArray(field[*region], tuple(start), tuple(shape))
