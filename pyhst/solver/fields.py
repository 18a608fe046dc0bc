"""The fields as users see them."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from pyhst.errors import InputError
from pyhst.grid import Array, Grid
from pyhst.solver.droplets import Droplets
from pyhst.solver.elements import flat
from pyhst.solver.interface.sharpening import sharpen
from pyhst.solver.scalars.components import COMPOSITION, VAPOUR_FRACTION
from pyhst.solver.scalars.phases import FAINT, VAPOUR

if TYPE_CHECKING:
    from pyhst.solver.state import State

FLOW_FIELDS = ("u", "v", "w", "pressure", "density")
DROPLET_FIELDS = ("liquid_fraction", "temperature", "vapour_fraction", "mass_flux", "curvature")
STAGGER = {"u": 0, "v": 1, "w": 2}
# A sliver of gas magnifies round-off. Once it has settled, it shows the interface's vapour fraction.
SLIVER, SETTLING_STEPS = 5e-4, 30
# A fraction that was read from a run may lie this far outside 0 and 1.
ROUND_OFF = 1e-14

FieldSource = Callable[[Array, Array, Array], ArrayLike] | ArrayLike


def read_field(grid: Grid, state: "State", droplets: Droplets | None, name: str, planes: slice) -> Array:
    """A new array with local `planes` of a field."""

    def part(field: Array) -> Array:
        return grid.interior(field)[:, :, planes]

    if droplets is None or state.droplets is None:
        if name == "density":
            return np.full_like(part(state.u), state.least_density)
        return part(getattr(state, name)).copy(order="F")
    fields, numbered = state.droplets, range(grid.shape[2])[planes]
    if name in STAGGER:
        return part(getattr(state, name)) + droplets.stefan.velocity(fields.distance, STAGGER[name], numbered)
    if name == "pressure":
        return part(state.pressure) + droplets.tension.laplace_pressure(droplets.geometry, numbered)
    in_liquid = part(fields.distance) > 0
    if name == "temperature":
        return np.where(in_liquid, part(fields.liquid_temperature), part(fields.gas_temperature))
    if name == "density":
        return part(fields.gas_mass) + state.liquid_speedup * part(fields.liquid_mass)
    kind, component = _of_component(droplets, name)
    if kind == VAPOUR_FRACTION:
        return _read_vapour(droplets, component, part, state.history_length > SETTLING_STEPS)
    if kind == COMPOSITION:
        # The gas has no composition of its own, and shows 0.
        return np.where(
            part(fields.liquid_fraction) > FAINT, _composition(droplets, part)[..., component], 0.0
        )
    return part((droplets.transport.stored_fields() | vars(fields))[name]).copy(order="F")


def _of_component(droplets: Droplets, name: str) -> tuple[str, int | None]:
    """The kind of a field and the number of its component. Any other field is of its own kind."""
    components = droplets.transport.components
    if name not in components.field_names:
        return name, None
    kind, component = divmod(components.field_names.index(name), components.count)
    return (VAPOUR_FRACTION, COMPOSITION)[kind], component


def _composition(droplets: Droplets, part: Callable[[Array], Array]) -> Array:
    states = np.stack([part(field) for field in droplets.transport.liquid.values], axis=-1)
    return droplets.transport.components.in_liquid(states)


def _read_vapour(
    droplets: Droplets, component: int | None, part: Callable[[Array], Array], is_settled: bool
) -> Array:
    """One vapour, or all. The liquid shows its saturation value, which continues the gas's field."""
    transport, model, components = droplets.transport, droplets.thermodynamics, droplets.transport.components
    name, room = VAPOUR_FRACTION, 1 - part(droplets.geometry.fraction)
    if component is not None and component not in components.vapours:
        return np.zeros_like(room)
    if component is not None:
        name = components.gas_names[components.vapours.index(component)]
    values = part(transport.stored_fields().get(name, transport.vapour)).copy(order="F")
    if not model.saturates:
        return values
    if is_settled:
        np.copyto(values, part(droplets.balance.fields[f"interface_{name}"]), where=room < SLIVER)
    no_gas = room < FAINT
    temperature = part(transport.liquid.temperature)[no_gas]
    if components.count == 1:
        values[no_gas] = np.clip(model.saturated(temperature), 0, 1)
    else:
        vapours = components.blend.saturated(
            temperature, _composition(droplets, lambda field: part(field)[no_gas]), model.pressure
        )
        values[no_gas] = vapours.sum(axis=1) if component is None else vapours[:, component]
    return values


def write_field(
    grid: Grid, velocity: Sequence[Array], droplets: Droplets | None, name: str, source: FieldSource
) -> None:
    """Set a field from a function of x, y and z, from a number, or from an array of the whole box."""
    if name in STAGGER:
        grid.interior(velocity[STAGGER[name]])[...] = _evaluate(grid, name, source)
    elif droplets and name == "temperature":
        _set_temperature(droplets, _evaluate(grid, name, source))
    elif droplets and name == "liquid_fraction":
        _set_liquid(droplets, _evaluate(grid, name, source))
    elif droplets and name in (*droplets.transport.components.field_names, VAPOUR_FRACTION):
        _set_fraction(droplets, name, _evaluate(grid, name, source))
    elif droplets and name in droplets.transport.stored_fields():
        grid.interior(droplets.transport.stored_fields()[name])[...] = _evaluate(grid, name, source)
    else:
        raise InputError(f"{name}: this field follows from the others and cannot be set.")


def _set_fraction(droplets: Droplets, name: str, values: Array) -> None:
    """The liquid's other components share the rest as they did before, or else as they did at first."""
    transport, components, grid = droplets.transport, droplets.transport.components, droplets.transport.grid
    kind, component = _of_component(droplets, name)
    if kind == COMPOSITION and components.count > 1:
        shares = np.maximum(_composition(droplets, grid.interior), 0) + ROUND_OFF * (
            components.blend.fractions + ROUND_OFF
        )
        shares[..., component] = 0.0
        shares *= ((1 - values) / shares.sum(axis=-1))[..., None]
        shares[..., component] = values
        for field, index in zip(
            transport.liquid.values[components.in_liquid_columns], components.carried, strict=True
        ):
            grid.interior(field)[...] = shares[..., index]
    elif kind == VAPOUR_FRACTION and (
        component in components.vapours or (component, len(components.vapours)) == (None, 1)
    ):
        field = transport.gas.values[
            VAPOUR + (0 if component is None else components.vapours.index(component))
        ]
        if (
            grid.communicator.max(
                float((grid.interior(transport.vapour) - grid.interior(field) + values).max())
            )
            > 1 + ROUND_OFF
        ):
            raise InputError(f"{name}: with these values the vapours would add up to more than 1.")
        grid.interior(field)[...] = values
    else:
        raise InputError(f"{name}: this field follows from the others and cannot be set.")


def _set_temperature(droplets: Droplets, values: Array) -> None:
    """The value of a cell is that of its larger phase."""
    band, phases = droplets.geometry.band, droplets.transport.phases
    before = [flat(phase.temperature)[band.cells - 1] for phase in phases]
    for phase in phases:
        band.grid.interior(phase.temperature)[...] = values
    droplets.transport.complete_cut_cells(droplets.geometry, before)


def _set_liquid(droplets: Droplets, values: Array) -> None:
    """Where the fraction changes, the smaller phase has no state to keep."""
    interface, phases = droplets.interface, droplets.transport.phases
    earlier = interface.fraction.copy(order="F")
    interface.grid.interior(interface.fraction)[...] = values
    sharpen(interface.halos, interface.fraction)
    geometry = droplets.locate(anywhere=True)
    cells = geometry.band.cells - 1
    unchanged = cells[flat(earlier)[cells] == flat(interface.fraction)[cells]]
    kept = [flat(phase.temperature)[unchanged] for phase in phases]
    droplets.transport.complete_cut_cells(geometry, [np.zeros(len(cells))] * len(phases))
    for phase, temperatures in zip(phases, kept, strict=True):
        flat(phase.temperature)[unchanged] = temperatures


def _evaluate(grid: Grid, name: str, source: FieldSource) -> Array:
    """This rank's block."""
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
    if (name == "temperature" and lowest <= 0) or (
        name not in (*STAGGER, "temperature") and (lowest < -ROUND_OFF or highest > 1 + ROUND_OFF)
    ):
        raise InputError(f"{name}: values from {lowest:g} to {highest:g} are out of range.")
    return np.asarray(values)
