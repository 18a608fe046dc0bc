"""The fluid around the place at which liquid turns into a point, or a point into liquid."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pyhst.grid import BOUNDED, GHOSTS, Array, HaloRule
from pyhst.grid.box import Box
from pyhst.grid.stack import Stack
from pyhst.solver.elements import Elements, flat, pick, put
from pyhst.solver.points.cloud import Fluid
from pyhst.solver.points.contents import add_contents, cell_contents, states_of
from pyhst.solver.workspace import Workspace

# The adjoints of the masses' ghost cells, so that the momentum of the cells is that of the faces.
FACES = tuple(HaloRule("linear", component=axis) for axis in range(3))
# The gas that fills a droplet's place, or that it displaces, is shared out over this many of its diameters.
GAS_REACH, LEAST_REACH = 2.0, 3.0
# No cell gives more of its gas.
MOST_SHARE = 0.25


def cells_near(box: Box, centre: Array, radius: float, stagger: int | None = None) -> tuple[Elements, Array]:
    """This rank's cells within a `radius`, or its free faces across an axis, with (1 - r^2/radius^2)^2."""
    grid, indices = box.grid, []
    for axis, count in enumerate(grid.shape):
        index = np.arange(count - (axis == stagger and grid.bounding()[1, axis]))
        apart = np.abs(index + grid.start[axis] + 0.5 - centre[axis])
        if box.periodic[axis]:
            apart = np.minimum(apart, np.abs(grid.cells[axis] - apart))
        slides = axis == 0 and box.halos.offset and min(centre[2], grid.cells[2] - centre[2]) < radius + 1
        indices.append(index if slides else index[apart < radius + 1])
    local = np.array(np.meshgrid(*indices, indexing="ij")).reshape(3, -1)
    shift = np.add(grid.start, 0.5) + 0.5 * (np.arange(3) == stagger)
    squares = (box.displacement(local + shift[:, None], centre[:, None]) ** 2).sum(axis=0) / radius**2
    elements = (grid.strides @ (local + GHOSTS) + 1).astype(np.int32)
    return elements[squares < 1], (1 - squares[squares < 1]) ** 2


def doubled_velocity(workspace: Workspace, velocity: Stack) -> Stack:
    """The sum over each cell's two faces along each axis, in scratch. Collective."""
    sums = workspace.fields(3)
    for axis, stride in enumerate(workspace.grid.strides):
        workspace.halos.fill_all([(velocity[axis], FACES[axis])], 1, axis)
        faces = flat(velocity[axis])
        np.add(faces[stride:], faces[:-stride], out=flat(sums[axis])[stride:])
    return sums


class Push(NamedTuple):
    """An impulse over a cell's volume, for the fluid within a radius. Lengths are in cells."""

    centre: Array
    radius: float
    impulse: Array


@dataclass
class Neighbourhood:
    """Moves masses at the cells' own velocities. `finish` then makes up the momentum. Methods are collective.

    `energy` is the kinetic energy that this rank's fluid has gained, over a cell's volume.
    """

    box: Box
    fluid: Fluid
    energy: float = 0.0
    pushes: list[Push] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.communicator = self.box.grid.communicator
        self.box.halos.fill_all(list(zip(self.fluid.velocity, FACES, strict=True)), 1)

    def momentum(self, cells: Elements, masses: Array) -> Array:
        """That this rank's cells gain with these masses. Not collective."""
        faces = np.array(
            [
                [pick(component, cells), pick(component, cells - step)]
                for component, step in zip(self.fluid.velocity, self.box.grid.strides, strict=True)
            ]
        )
        self.energy += float((masses * faces**2).sum()) / 4
        return np.asarray((masses * faces).sum(axis=(1, 2)) / 2)

    def gas_around(self, centre: Array, diameter: float) -> Elements:
        cells, _ = cells_near(self.box, centre, max(GAS_REACH * diameter, LEAST_REACH))
        return cells[pick(self.fluid.geometry.fraction, cells) <= 0.5]

    def has_gas_for(self, around: Elements, volume: float) -> bool:
        room = self.communicator.sum(float((1 - pick(self.fluid.geometry.fraction, around)).sum()))
        return volume < MOST_SHARE * room

    def draw_gas(self, around: Elements, cells: Elements, volumes: Array) -> Array:
        """Fill these `volumes` of the `cells`. Returns the momentum that this rank has gained by it."""
        gas, laws = self.fluid.gas, self.fluid.laws[0]
        held = cell_contents(gas, laws, around)
        sums = self.communicator.sum(np.append(held.sum(axis=0), volumes.sum()))
        mixture = sums[:-1] / sums[-2]
        density = laws.density(states_of(laws, mixture[None], gas.scalars[0].initial))[0]
        given = held[:, -1] * (density * sums[-1] / sums[-2])
        put(gas.mass, around, held[:, -1] - given)
        add_contents(gas, laws, cells, density * volumes[:, None] * mixture)
        return self.momentum(cells, density * volumes) + self.momentum(around, -given)

    def expel_gas(self, around: Elements, cells: Elements, shares: Array) -> Array:
        """Empty these `shares` of the `cells`' gas. Returns likewise."""
        gas, laws = self.fluid.gas, self.fluid.laws[0]
        leaving = cell_contents(gas, laws, cells) * shares[:, None]
        flat(gas.mass)[cells - 1] -= leaving[:, -1]
        masses = pick(gas.mass, around)
        sums = self.communicator.sum(np.append(leaving.sum(axis=0), masses.sum()))
        gained = masses[:, None] * (sums[:-1] / sums[-1])
        add_contents(gas, laws, around, gained)
        return self.momentum(cells, -leaving[:, -1]) + self.momentum(around, gained[:, -1])

    def finish(self) -> None:
        """Give each push to the faces around it, as a smooth change of their velocity."""
        masses, grid = (self.fluid.gas.mass, self.fluid.liquid.mass), self.box.grid
        self.box.halos.fill_all([(mass, BOUNDED) for mass in masses], 1)
        for centre, radius, impulse in self.pushes:
            for axis, component in enumerate(self.fluid.velocity):
                faces, weights = cells_near(self.box, centre, radius, axis)
                inertia = (
                    sum(pick(mass, faces) + pick(mass, faces + grid.strides[axis]) for mass in masses) / 2
                )
                change = weights * (impulse[axis] / self.communicator.sum(float((weights * inertia).sum())))
                before = pick(component, faces)
                self.energy += float((inertia * change * (before + change / 2)).sum())
                put(component, faces, before + change)
