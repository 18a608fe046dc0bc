"""From the fields of an older checkpoint to today's."""

import copy
import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyhst.grid import BOUNDED, GHOSTS, Array
from pyhst.solver.droplets import Droplets
from pyhst.solver.elements import flat, pick
from pyhst.solver.interface.geometry import TRACE, Geometry
from pyhst.solver.interface.sharpening import sharpen
from pyhst.solver.interface.surface import shape_cells
from pyhst.solver.scalars.phases import VAPOUR

# The fields of a checkpoint that format 1 does not have.
SINCE_FORMAT_2 = (
    "gas_mass",
    "liquid_mass",
    "expansion",
    "interface_temperature",
    "interface_vapour_fraction",
)
# Those that a checkpoint of any format may lack, as its stage can do without.
OPTIONAL = ("evaporation", "postponed_volume")
# The width of the slabs, in cells, that gave the apertures of checkpoints without `evaporation`.
EARLIER_SLAB = 1e-3


def migrate_format_1(droplets: Droplets, released: bool, compression: float) -> None:
    """After `restore`. Format 1 has a smooth liquid fraction, no masses, and scalars at the cells' centres,
    which go on with their slopes into the other phase. The liquid keeps its volume, and the box its pressure.
    """
    model, (gas, liquid) = droplets.thermodynamics, droplets.transport.phases
    if released:
        sharpen(droplets.interface.halos, droplets.interface.fraction)
        droplets.interface.curvature[...] = 0.0
        droplets.locate(anywhere=True)
    # The smaller phase of a cell lies on the interface, and takes the state of that.
    in_liquid, band = droplets.geometry.distance > 0, droplets.geometry.band.cells - 1
    vapour, temperature = (
        droplets.balance.fields[f"interface_{name}"] for name in ("vapour_fraction", "temperature")
    )
    temperature[...] = liquid.temperature
    if model.saturates:
        flat(vapour)[band] = model.saturated(flat(liquid.temperature)[band])
    else:
        vapour[...] = gas.values[VAPOUR]
    for field in (vapour, gas.values[VAPOUR]):
        np.clip(field, 0, 1, out=field)
    np.copyto(gas.values[VAPOUR], vapour, where=in_liquid)
    if model.laws[0].constants.is_heated:
        np.copyto(gas.temperature, temperature, where=in_liquid)
    droplets.weigh_phases()
    droplets.balance.restore(droplets.geometry)
    model.numbers.compression = compression


def keep_total_pressure(droplets: Droplets, pressures: Sequence[Array]) -> None:
    """After `restore`. The stored pressure leaves out the jump of each body's mean curvature. A checkpoint
    without `evaporation` weighted that mean by slightly different areas. The `pressures` get the difference.
    """
    geometry, tension, grid = droplets.geometry, droplets.tension, droplets.tension.grid
    surface = copy.copy(geometry.surface)
    surface.area_vectors = _earlier_area_vectors(geometry)
    for sign, each in ((1, replace(geometry, surface=surface)), (-1, geometry)):
        tension.follow(each)
        for plane in range(grid.shape[2]):
            jump = tension.laplace_pressure(each, range(plane, plane + 1))[..., 0]
            for pressure in pressures:
                grid.interior(pressure)[..., plane] += sign * jump


def _earlier_area_vectors(geometry: Geometry) -> Array:
    """From whole faces, which meet interpolated ones across the shear-periodic boundary."""
    band, cells, fraction = geometry.band, geometry.surface.cells, geometry.surface.fractions
    grid, shown, vectors = band.grid, band.halos.sparse.zeros(), np.zeros((3, len(cells)), order="F")
    wetted = shape_cells(
        grid, band.cells, geometry.fraction, geometry.distance.copy("F"), EARLIER_SLAB
    ).wetted
    for axis, side in itertools.product(grid.axes, (0, 1)):
        flat(shown)[band.cells - 1] = wetted[1 - side, axis]
        band.halos.fill(shown, BOUNDED)
        beyond = cells + (2 * side - 1) * grid.strides[axis]
        own, facing = wetted[side, axis, geometry.surface.rows - 1], pick(shown, beyond)
        other = pick(geometry.fraction, beyond)
        cut, other_cut = (np.abs(each - 0.5) < 0.5 - TRACE for each in (fraction, other))
        joined = (own + facing + (fraction + other - 1) * np.abs(own - facing)) / 2
        if grid.bounding()[side, axis]:
            place = np.unravel_index(cells - 1, grid.padded_shape, "F")[axis] - GHOSTS
            joined = np.where(place == side * (grid.shape[axis] - 1), own, joined)
        apertures = np.where(
            other_cut, np.where(cut, joined, own), np.where(cut, other, (fraction + other) / 2)
        )
        vectors[axis] += (2 * side - 1) * apertures
    return vectors
