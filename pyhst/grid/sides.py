"""The sides of a rank's block."""

from functools import cache

from pyhst.grid.geometry import GHOSTS, Array, Grid

SIDES = [(axis, side) for axis in range(3) for side in (0, 1)]


def open_sides(grid: Grid) -> list[tuple[int, int]]:
    """The axis and side of each inflow or outflow side of the box that this block touches."""
    return [
        (axis, side)
        for axis, side in SIDES
        if grid.sides[axis][side] in ("inflow", "outflow") and grid.touches(axis, side)
    ]


def outflow_sides(grid: Grid) -> list[tuple[int, int]]:
    return [(axis, side) for axis, side in open_sides(grid) if grid.sides[axis][side] == "outflow"]


@cache
def plane(axis: int, index: int) -> tuple[int | slice, ...]:
    """The index into a padded field of one layer of cells, without the ghost cells around it."""
    return tuple(index if along == axis else slice(GHOSTS, -GHOSTS) for along in range(3))


def layer(field: Array, axis: int, side: int, depth: int) -> Array:
    """The cells `depth` layers in from the lower (0) or upper (1) side; -1 is the first ghost layer."""
    return field[plane(axis, -GHOSTS - 1 - depth if side else GHOSTS + depth)]
