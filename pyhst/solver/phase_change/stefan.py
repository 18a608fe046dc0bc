"""The Stefan flow of the first gas cells. See fortran/phase_change/stefan_flow.f90."""

from collections.abc import Sequence

import numpy as np

from pyhst._core import stefan_contents, stefan_flow
from pyhst.grid import BOUNDED, GHOSTS, Array
from pyhst.solver.elements import flat
from pyhst.solver.interface.band import UPPER_FACES, Band
from pyhst.solver.interface.geometry import Geometry
from pyhst.solver.interface.surface import FRACTION
from pyhst.solver.scalars.diffusion import BandDiffusion
from pyhst.solver.scalars.phases import HEAT, Phase
from pyhst.solver.stage import Stage, Step, timed
from pyhst.solver.thermodynamics.laws import Laws
from pyhst.solver.workspace import Workspace

# Along a diagonal the volume takes this many steps from cell to cell to get clear of the liquid.
SWEEPS = 5
# A smaller debt, over the mass of a full cell, is round-off.
LEAST_DEBT = 1e-9
# In each of so many passes, a cell takes at most this part of a neighbour's gas.
REFILLS, MOST_TAKEN = 6, 1 / 3


class StefanFlow(Stage):
    """Moves the gas that has no room at the interface a few cells out.

    The velocity on a face between two cells of gas is `outflow` in the one nearer the liquid, times the drop
    in distance.
    """

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.outflow: Array = self.halos.sparse.zeros()

    def stored_fields(self) -> dict[str, Array]:
        return {"stefan_outflow": self.outflow}

    def follow(self, geometry: Geometry) -> None:
        flat(self.outflow)[geometry.departed - 1] = 0.0
        self.halos.fill_near(self.outflow, BOUNDED, 2)

    @timed("Stefan flow")
    def blow(self, gas: BandDiffusion, bound: Array, slips: Array, step: Step, masses: Array) -> None:
        """Pass on the gas that has no room and that the velocity is not `bound` to take, with all it holds.

        The gas's `slips` pass the same faces. `masses` returns what has crossed each, as [face, row].
        """
        band, planes = gas.band, gas.layers.planes
        with self.workspace.lend():
            room, density, excess, spare = (band.empty() for _ in range(4))
            np.subtract(1, planes[FRACTION], out=room)
            gas.laws.density(gas.solved, density)
            stefan_flow.find_excess(band.distance, room, density, gas.mass, gas.gained, bound, excess)
            stefan_flow.find_spare(room, density, gas.mass, spare)
            volumes = self._find_volumes(gas.layers.geometry, planes, (room, spare, excess, slips), step)
            _deliver(gas, room, _find_contents(gas, room, density, volumes, gas.conductances), masses)
            _refill(gas, room, density, masses)

    @timed("scalar diffusion")
    def carry_in_liquid(self, liquid: BandDiffusion) -> None:
        """No flow passes there, but components that diffuse carry their enthalpy as the vapours do."""
        with self.workspace.lend():
            contents = liquid.band.zeros(1 + len(liquid.phase.scalars), UPPER_FACES)
            _deliver(liquid, liquid.layers.planes[FRACTION].copy(), contents, liquid.band.empty(UPPER_FACES))

    @timed("Stefan flow")
    def displace(
        self, geometry: Geometry, gas: Phase, laws: Laws, due: tuple[Array, Array], step: Step
    ) -> Array:
        """`blow` where no scalar moves. The bound volumes and the slips are `due`. Returns the masses."""
        band, planes, (bound, slips) = geometry.band, geometry.surface.planes, due
        masses = band.empty(UPPER_FACES)
        with self.workspace.lend():
            state, room, excess = band.gather(gas.fields), 1 - planes[FRACTION], band.empty()
            state[0, :-1] = [scalar.initial for scalar in gas.scalars]
            density = laws.density(state[:, :-1])
            stefan_flow.find_excess(band.distance, room, density, state[:, -1], band.zeros(), bound, excess)
            stefan_flow.find_spare(room, density, state[:, -1], spare := band.empty())
            volumes = self._find_volumes(geometry, planes, (room, spare, excess, slips), step)
            np.multiply(volumes, density, out=masses)
            masses[:, 0] = 0.0
            entering = np.take_along_axis(masses, band.neighbours[UPPER_FACES:], axis=1)
            band.scatter(state[:, -1] + (entering - masses).sum(axis=0), gas.mass)
        return masses

    def _find_volumes(self, geometry: Geometry, planes: Array, cells: Sequence[Array], step: Step) -> Array:
        """Through each face, given the `cells`' room, spare, excess and slips. It sets the `outflow`."""
        band, (room, spare, excess, slips) = geometry.band, cells
        band.share(slips.T)
        faces = band.neighbours, geometry.surface.apertures, planes
        slopes, volumes, passing = band.empty(UPPER_FACES), band.empty(UPPER_FACES), band.empty()
        stefan_flow.open_faces(*faces, slips, slopes, volumes)
        excesses, outflows = band.empty(2), band.empty(2)
        stefan_flow.find_passing(*faces, slopes, volumes, excess, passing, excesses, outflows)
        outflows = _pass_on(band, (slopes, room, passing), excesses, outflows)
        stefan_flow.add_volumes(band.neighbours, slopes, room, spare, outflows, volumes)
        # The slip corrects the faces' velocities within their cells, so it is no part of what users see.
        outflow = np.where(band.distance <= 0, outflows[1] * (self.grid.spacing / step.dt), 0.0)
        band.scatter(outflow, self.outflow)
        self.poison.near(band.region, self.outflow)
        return volumes

    def velocity(self, distance: Array, axis: int, planes: range) -> Array:
        """On the upper faces of the cells in local `planes`. Not collective."""
        own = [slice(GHOSTS, -GHOSTS)] * 2 + [slice(GHOSTS + planes.start, GHOSTS + planes.stop, planes.step)]
        above = own.copy()
        above[axis] = slice(own[axis].start + 1, own[axis].stop + 1, own[axis].step)
        near, far = distance[*own], distance[*above]
        drop = (near - far) * (np.maximum(near, far) <= 0)
        velocity: Array = drop * np.where(drop > 0, self.outflow[*own], self.outflow[*above])
        return velocity


def _find_contents(gas: BandDiffusion, room: Array, density: Array, volumes: Array, mixing: Array) -> Array:
    """What the `volumes` carry through the faces, which have had the conductances `mixing` in this step."""
    band, neighbours = gas.band, gas.band.neighbours
    kept, contents = band.empty(2), band.empty(1 + len(gas.phase.scalars), UPPER_FACES)
    stefan_contents.find_kept(neighbours, volumes, density, gas.mass, gas.gained, kept)
    band.share(kept.T)
    states = gas.specific, gas.enthalpies, gas.driving, gas.solved
    stefan_contents.carry_contents(
        neighbours, volumes, kept, room, gas.laws.packed, mixing, *states, contents
    )
    return contents


def _refill(gas: BandDiffusion, room: Array, density: Array, masses: Array) -> None:
    """A cell that has condensed more than it held and received draws on all its neighbours. Collective.

    The flow down the distance cannot cross a crevice, of which one side evaporates onto the other.
    """
    band, above = gas.band, gas.band.neighbours[:UPPER_FACES]
    for _ in range(REFILLS):
        left = gas.mass + gas.gained
        if (
            band.grid.communicator.min(float(left[: band.own.stop].min()))
            > -LEAST_DEBT * gas.laws.typical_density
        ):
            return
        band.share(left)
        # It takes twice its debt, since the densities on the faces are not yet known.
        wanted, held = 2 * np.maximum(-left, 0), np.maximum(left, 0)
        offered = held[band.neighbours].sum(axis=0)
        parts = np.minimum(wanted / np.where(offered > 0, offered, np.inf), MOST_TAKEN)
        band.share(parts)
        with band.workspace.lend():
            volumes, moved, offers = band.empty(UPPER_FACES), band.empty(UPPER_FACES), held / density
            volumes[...] = parts[above] * offers - parts * offers[above]
            mixing = band.zeros(UPPER_FACES, columns=len(gas.phase.scalars))
            _sum_contents(gas, _find_contents(gas, room, density, volumes, mixing), moved)
            masses += moved


def _deliver(step: BandDiffusion, room: Array, contents: Array, masses: Array) -> None:
    """Give the cells the `contents` of their faces, with the enthalpy of the species that diffuse."""
    neighbours, faces = step.band.neighbours, (step.conductances, step.specific, step.excess)
    if step.laws.species_carry_heat:
        states = step.enthalpies, step.driving, step.solved
        stefan_contents.carry_enthalpy(neighbours, room, step.mass, step.softness, *faces, *states, contents)
    _sum_contents(step, contents, masses)


def _sum_contents(step: BandDiffusion, contents: Array, masses: Array) -> None:
    states = step.solved, step.enthalpies[:, HEAT]
    stefan_contents.sum_contents(step.band.neighbours, contents, *states, step.gained, step.deferred, masses)


def _pass_on(band: Band, paths: tuple[Array, Array, Array], excesses: Array, outflows: Array) -> Array:
    """From the first sweep's `outflows`. The `paths` are the faces' slopes, the cells' room and passing."""
    rows, following = (np.flatnonzero(paths[2][band.own] != 0) + 1).astype(np.int32), band.zeros(2)
    for _ in range(SWEEPS - 1):
        band.share(outflows.T)
        stefan_flow.pass_outwards(rows, band.neighbours, *paths, excesses, outflows, following)
        outflows, following = following, outflows
    band.share(outflows.T)
    return outflows
