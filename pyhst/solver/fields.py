"""The fields as users see them."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from pyhst.errors import InputError
from pyhst.grid import Array, Grid
from pyhst.solver.droplets import Droplets
from pyhst.solver.phase_change.balance import FAINT
from pyhst.solver.state import State

FLOW_FIELDS = ("u", "v", "w", "pressure", "density")
DROPLET_FIELDS = ("liquid_fraction", "temperature", "vapour_fraction", "mass_flux", "curvature")
STAGGER = {"u": 0, "v": 1, "w": 2}
# A sliver of gas magnifies round-off. Once it has settled, it shows the interface's vapour fraction.
SLIVER, SETTLING_STEPS = 5e-4, 30

FieldSource = Callable[[Array, Array, Array], ArrayLike] | ArrayLike


def read_field(grid: Grid, state: State, droplets: Droplets | None, name: str, planes: slice) -> Array:
    """A new array with local `planes` of a field."""

    def part(field: Array) -> Array:
        return grid.interior(field)[:, :, planes]

    if droplets is None:
        if name == "density":
            return np.full_like(part(state.u), state.least_density)
        return part(getattr(state, name)).copy(order="F")
    fields, model = droplets.fields, droplets.thermodynamics
    if name in STAGGER:
        return part(getattr(state, name)) + droplets.stefan.velocity(
            STAGGER[name], range(grid.shape[2])[planes]
        )
    if name == "pressure":
        return part(state.pressure) + droplets.tension.laplace_pressure(range(grid.shape[2])[planes])
    in_liquid = part(fields.distance) > 0
    if name == "temperature":
        return np.where(in_liquid, part(fields.liquid_temperature), part(fields.gas_temperature))
    if name == "density":
        return part(fields.gas_mass) + part(fields.liquid_mass)
    values = part(getattr(fields, name)).copy(order="F")
    if name == "vapour_fraction" and model.saturates:
        # The liquid shows the saturation value at its own temperature, which continues the gas's field.
        room = 1 - part(fields.liquid_fraction)
        if state.history_length > SETTLING_STEPS:
            np.copyto(values, part(fields.interface_vapour_fraction), where=room < SLIVER)
        no_gas = room < FAINT
        values[no_gas] = np.clip(model.saturated(part(fields.liquid_temperature)[no_gas]), 0, 1)
    return values


def write_field(grid: Grid, state: State, name: str, source: FieldSource) -> None:
    """Set a field from a function of x, y and z, from a number, or from an array of the whole box."""
    targets = [getattr(state, name)] if name in STAGGER else []
    if state.droplets and name == "temperature":
        targets = [state.droplets.gas_temperature, state.droplets.liquid_temperature]
    elif state.droplets and name in ("liquid_fraction", "vapour_fraction"):
        targets = [getattr(state.droplets, name)]
    if not targets:
        raise InputError(f"{name}: this field follows from the others and cannot be set.")
    try:
        if callable(source):
            values = np.broadcast_to(source(*np.ix_(*grid.coordinates(STAGGER.get(name)))), grid.shape)
        else:
            values = np.broadcast_to(source, grid.cells)[
                *map(slice, grid.start, np.add(grid.start, grid.shape))
            ]
    except ValueError as error:
        raise InputError(f"{name}: the values do not fit the grid of {grid.cells} cells: {error}") from error
    lowest, highest = grid.communicator.min(float(values.min())), grid.communicator.max(float(values.max()))
    if grid.communicator.max(float(not np.isfinite(values).all())):
        raise InputError(f"{name}: the values are not all finite.")
    if (name == "temperature" and lowest <= 0) or (name.endswith("fraction") and (lowest < 0 or highest > 1)):
        raise InputError(f"{name}: values from {lowest:g} to {highest:g} are out of range.")
    for target in targets:
        grid.interior(target)[...] = values
