"""Finding the cell at which a solution has failed."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NoReturn

import numpy as np

from pyhst.errors import SolutionError
from pyhst.grid import Array, Grid

REFINE = "Lower time.cfl or time.dt, or refine the grid."


class Failure(Exception):
    """What a stage raises on every rank: the cause, field, cell and advice of a `SolutionError`."""


@contextmanager
def failing_in(step: int) -> Iterator[None]:
    try:
        yield
    except Failure as failure:
        cause, name, cell, advice = failure.args
        raise SolutionError(cause, name, cell, step, advice) from None


def worst_cell(grid: Grid, field: Array, sense: int = 0) -> tuple[float, tuple[int, int, int]]:
    """The first value that is not finite, or else the largest |field| or sense * field, and its cell."""
    worst, cell = -np.inf, (0, 0, 0)
    for k, plane in enumerate(grid.interior(field).T):
        scores = np.where(np.isfinite(plane), sense * plane if sense else np.abs(plane), np.inf)
        j, i = np.unravel_index(np.argmax(scores), scores.shape)
        if scores[j, i] > worst:
            worst, cell = float(scores[j, i]), (int(i), int(j) + grid.start[1], k + grid.start[2])
    return max(grid.communicator.allgather((worst, cell)), key=lambda entry: entry[0])


def fail_at_worst(grid: Grid, cause: str, name: str, advice: str, field: Array, sense: int = 0) -> NoReturn:
    raise Failure(cause, name, worst_cell(grid, field, sense)[1], advice)


def fail_in_velocity(grid: Grid, velocity: Sequence[Array], cause: str, advice: str) -> NoReturn:
    """Name the component and cell with the worst velocity."""
    found = {name: worst_cell(grid, field) for name, field in zip("uvw", velocity, strict=True)}
    name = max(found, key=lambda component: found[component][0])
    raise Failure(cause, name, found[name][1], advice)


def refuse_liquid_at_inflow(grid: Grid, fraction: Array) -> None:
    """An inflow side would blow its gas into the liquid."""
    for axis, side in np.ndindex(3, 2):
        if grid.sides[axis][side] == "inflow":
            layer = np.moveaxis(grid.interior(fraction), axis, 0)[-side]
            if grid.communicator.max(float(layer.max()) * grid.touches(axis, side)) > 0.5:
                cause = f"Liquid has reached the inflow side of {'xyz'[axis]}"
                advice = "Only gas can lie there. Start the droplet farther from it, or hold it."
                raise Failure(cause, "liquid_fraction", None, advice)
