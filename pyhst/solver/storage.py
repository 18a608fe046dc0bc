"""The arrays that make up a checkpoint."""

from dataclasses import dataclass

from pyhst.grid import GHOSTS, Array, Grid
from pyhst.solver.state import State

# The rest of a liquid's fields follows from these.
_DROPLET_FIELDS = (
    "liquid_fraction",
    "gas_temperature",
    "vapour_fraction",
    "liquid_temperature",
    "gas_mass",
    "liquid_mass",
    "expansion",
    "interface_temperature",
    "interface_vapour_fraction",
    "mass_flux",
    "curvature",
    "stefan_outflow",
)


@dataclass(frozen=True)
class StoredArray:
    """A writable view of this rank's part of an array, where that starts, and the shape of the whole."""

    view: Array
    start: tuple[int, ...]
    global_shape: tuple[int, ...]


def stored_arrays(grid: Grid, state: State) -> dict[str, StoredArray]:
    fields = {"pressure": state.pressure}
    for axis, name in enumerate("uvw"):
        fields[f"{name}_history"] = state.histories[axis]
    if state.droplets is not None and state.earlier_pressure is not None:
        fields["earlier_pressure"] = state.earlier_pressure
        fields |= {name: getattr(state.droplets, name) for name in _DROPLET_FIELDS}
    velocity = {name: _faces(grid, state.velocity[axis], axis) for axis, name in enumerate("uvw")}
    return velocity | {
        name: StoredArray(grid.interior(field), grid.start, grid.cells) for name, field in fields.items()
    }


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
