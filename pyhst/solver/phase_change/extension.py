"""Carries the mass flux through the band, and each phase's fields into the other phase."""

from typing import NamedTuple

from pyhst.grid import BOUNDED, Array
from pyhst.solver.interface.crossings import WARM_SWEEPS, Crossings
from pyhst.solver.phase_change.scalars import InterfaceState, Scalars


class Continued(NamedTuple):
    """A field, the side that it is continued into, its values on the crossings and its bounds out there.

    `pinning` is how firmly the continued values are held to those on the crossings, from 0 to 1.
    """

    field: Array
    side: str
    on_interface: Array
    bounds: tuple[float, float]
    pinning: float


def extend_mass_flux(scalars: Scalars, crossings: Crossings, found: InterfaceState) -> None:
    """Also smooths it: a cell that turns to gas draws a burst of flux, which would dent the droplet."""
    halos, mass_flux = scalars.interface.halos, scalars.fields.mass_flux
    crossings.spread(found.mass_flux, crossings.alignment, mass_flux)
    halos.fill(mass_flux, BOUNDED, 1)
    for stage in (crossings.smooth, crossings.extend) * WARM_SWEEPS:
        stage(mass_flux)
        halos.fill(mass_flux, BOUNDED, 1)


def continue_phases(scalars: Scalars, crossings: Crossings, found: InterfaceState) -> None:
    """The bounds leave room for the steepest slope that a gas layer can have."""
    fields, low, high = scalars.fields, scalars.state.coldest, scalars.state.hottest
    pinning = scalars.state.pinning
    continued = [Continued(fields.vapour_fraction, "liquid", found.vapour_fraction, (-2.0, 3.0), pinning)]
    if scalars.energy:
        wide = 3 * low - 2 * high, 3 * high - 2 * low
        continued.append(Continued(fields.gas_temperature, "liquid", found.temperature, wide, pinning))
        # The liquid's layer is often far thinner than a cell; convection would draw heat from pinned values.
        continued.append(Continued(fields.liquid_temperature, "gas", found.temperature, (low, high), 0.0))
    scalars.fill(3)
    for each in continued:
        crossings.continue_into(each.side, each.field, each.on_interface, each.pinning)
    for _ in range(WARM_SWEEPS):
        scalars.fill(3)
        for each in continued:
            crossings.extrapolate_into(each.side, each.field, each.bounds)
    scalars.fill(2)
