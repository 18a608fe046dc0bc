"""Resolved liquid that has become too small turns into a point."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyhst.grid import GHOSTS, Array
from pyhst.grid.box import Box
from pyhst.grid.tagging import Regions, cells_of
from pyhst.solver.elements import Elements, pick, put
from pyhst.solver.points.cloud import Cloud, Fluid
from pyhst.solver.points.contents import cell_contents, states_of
from pyhst.solver.points.neighbourhood import GAS_REACH, LEAST_REACH, Neighbourhood, Push
from pyhst.solver.scalars.components import Components
from pyhst.solver.scalars.phases import HEAT
from pyhst.thermo.point_droplet import PointModel

# Cells with more liquid than this hang together, so liquid is alone if a cell of gas lies all around it.
WET = 0.01
# Liquid that wets more cells than a cube of `below` and this margin is not looked at.
MARGIN = 3


class Fragment(NamedTuple):
    """This rank's `cells` of it, and those that were `evaporating`. The rest is in cells, on all ranks."""

    cells: Elements
    evaporating: Elements
    centre: Array
    diameter: float
    mirrored: NDArray[np.bool_]


def find_fragments(box: Box, fluid: Fluid, below: float, held: Array) -> list[Fragment]:
    """The liquid that is alone, compact and under `below` cells across, with its mirror images. Collective.

    That which lies at one of the places `held`, or is leaving the box, stays.
    """
    geometry = fluid.geometry
    grid, regions = box.grid, Regions(box, geometry.fraction, WET, geometry.band.spans)
    is_small = regions.cell_counts <= (below + MARGIN) ** 3
    if not is_small.any():
        return []
    volume, centres, spreads = _moments(regions, geometry.fraction, is_small)
    mirrored = np.zeros((3, len(regions)), dtype=bool)
    for axis, side in np.ndindex(3, 2):
        if (name := grid.sides[axis][side]) in ("inflow", "outflow"):
            is_small &= ~regions.touches(axis, side)
        elif name == "symmetry":
            touching = regions.touches(axis, side)
            spreads += touching * (centres[axis] - side * grid.cells[axis]) ** 2
            centres[axis, touching], mirrored[axis, touching] = side * grid.cells[axis], True
    diameters = np.cbrt(6 / np.pi * volume * 2.0 ** mirrored.sum(axis=0))
    is_small &= (diameters < below) & (spreads < below**2)
    if is_small.any() and held.size:
        is_small &= ~np.isin(np.arange(len(regions)), regions.at(held))
    if not is_small.any():
        return []
    # The fainter liquid around a region goes with it.
    cells = geometry.band.region[pick(geometry.fraction, geometry.band.region) > 0]
    find, start = regions.finder(), np.array(grid.start)[:, None] - GHOSTS
    labels, sources = (
        find(np.array(np.unravel_index(each - 1, grid.padded_shape, "F")) + start)
        for each in (cells, fluid.evaporating)
    )
    return [
        Fragment(
            cells[labels == label],
            fluid.evaporating[sources == label],
            centres[:, label],
            float(diameters[label]),
            mirrored[:, label],
        )
        for label in np.flatnonzero(is_small)
    ]


def _moments(regions: Regions, fraction: Array, chosen: NDArray[np.bool_]) -> tuple[Array, Array, Array]:
    """The volumes, the centroids and the mean squares of the distance from those, of the `chosen` regions."""
    grid, box, runs = regions.grid, regions.box, chosen[regions.labels]
    cells = np.hstack(list(cells_of(grid, regions.runs[:, runs])))
    labels = np.repeat(regions.labels[runs], regions.lengths[runs])
    origins = np.array(np.unravel_index(regions.first_cells, grid.cells, "F")) + 0.5
    arms = box.displacement(cells.astype(float) + 0.5, origins[:, labels])
    weights = fraction[tuple(cells + GHOSTS - np.array(grid.start)[:, None])]
    values = weights, *(weights * arms), weights * (arms**2).sum(axis=0)
    sums = grid.communicator.sum(
        np.array([np.bincount(labels, each, len(regions)) for each in values], float)
    )
    means = sums[1:] / np.where(chosen, sums[0], 1)
    return sums[0], box.wrap(origins + means[:3]), means[3] - (means[:3] ** 2).sum(axis=0)


def hand_over(
    fragment: Fragment, near: Neighbourhood, model: PointModel, components: Components
) -> Cloud | None:
    """Empty the fragment's cells into a point, unless too little gas lies around it. Collective."""
    fluid, grid, (cells, evaporating, centre, diameter, mirrored) = near.fluid, near.box.grid, fragment
    liquid, laws, fraction = fluid.liquid, fluid.laws[1], fluid.geometry.fraction
    around, volumes = near.gas_around(centre, diameter), pick(fraction, cells)
    if not near.has_gas_for(around, np.pi / 6 * diameter**3 / 2 ** mirrored.sum()):
        return None
    held, surface = cell_contents(liquid, laws, cells), np.zeros(0)
    if model.evaporates or model.heated:
        surface = grid.communicator.sum(_on_surface(fluid, cells))
    of_liquid, of_gas = -near.momentum(cells, -held[:, -1]), near.draw_gas(around, cells, volumes)
    for field in (fraction, liquid.mass):
        put(field, cells, np.zeros(len(cells)))
    sums = grid.communicator.sum(np.concatenate([of_liquid, of_gas, held.sum(axis=0)]))
    momentum, surplus, contents = np.split(sums, [3, 6])
    near.pushes.append(Push(centre, max(GAS_REACH * diameter, LEAST_REACH), -surplus * ~mirrored))

    point = Cloud.zeros(1, components.count)
    point.position[0], point.mirrored[0] = centre * grid.spacing, mirrored
    point.velocity[0] = momentum / contents[-1] * ~mirrored
    point.masses[0] = np.maximum(components.in_liquid(contents, contents[-1]), 0) * grid.cell_volume
    point.temperature[0] = states_of(laws, contents[None], model.blend.temperature)[0, HEAT]
    point.diameter = model.diameter(point.masses * point.copies[:, None], point.temperature)
    point.evaporation_rate[0] = grid.communicator.sum(float(pick(fluid.evaporation, evaporating).sum()))
    if surface.any():
        surface /= surface[:-1].sum()
        if components.count > 1:
            point.surface_excess[0, :-1] = surface[:-1] - point.masses[0] / point.mass[0]
        point.surface_excess[0, -1] = model.heated * (surface[-1] - point.temperature[0])
    return point


def _on_surface(fluid: Fluid, cells: Elements) -> Array:
    """The integrals of the mass fractions and the temperature over the interface in these `cells`."""
    assert fluid.composition is not None
    cut = fluid.geometry.band.cells[fluid.geometry.surface.rows - 1]
    is_own = np.isin(cut, cells)
    values = np.column_stack([fluid.composition(cut[is_own]), pick(fluid.interface_temperature, cut[is_own])])
    return np.asarray(fluid.geometry.areas()[is_own] @ values)
