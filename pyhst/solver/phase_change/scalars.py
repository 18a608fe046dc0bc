"""Heat and vapour in a step: they diffuse and cross the interface, and then move with it."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from pyhst.case.tables import Physics
from pyhst.grid import Array
from pyhst.solver.elements import flat
from pyhst.solver.interface.advection import Sweep
from pyhst.solver.interface.links import Links
from pyhst.solver.phase_change.balance import InterfaceBalance, Pieces
from pyhst.solver.phase_change.convection import Convection
from pyhst.solver.phase_change.cut_states import take_from_neighbours
from pyhst.solver.phase_change.diffusion import BandDiffusion, diffuse_bulk, fill_for_diffusion
from pyhst.solver.phase_change.layers import Layers
from pyhst.solver.phase_change.side_fluxes import SideFluxes
from pyhst.solver.phase_change.stefan import StefanFlow
from pyhst.solver.phase_change.thermodynamics import Thermodynamics
from pyhst.solver.stopwatch import Stopwatch


class Scalars:
    """A cut cell holds the mass and the mean state of each of its phases."""

    def __init__(self, thermodynamics: Thermodynamics, physics: Physics, stopwatch: Stopwatch) -> None:
        self.thermodynamics, self.energy, self.timed = thermodynamics, physics.energy, stopwatch
        self.fields, self.geometry = thermodynamics.fields, thermodynamics.interface
        self.phases = thermodynamics.gas_phase, thermodynamics.liquid_phase
        self.links = Links(self.geometry.halos)
        self.balance = InterfaceBalance(thermodynamics, physics)
        self.stefan = StefanFlow(
            self.geometry, self.fields.stefan_outflow, thermodynamics.gas.initial_density
        )
        ambient = thermodynamics.tables.ambient_contents()
        self.convection = Convection(
            self.geometry.boundary, self.links.slots, ambient, self.energy, limited=True
        )
        self._layers = self._find_layers()
        # Of the last step.
        self.side_fluxes = SideFluxes()
        self.pieces: Pieces | None = None

    def start(self) -> None:
        self.balance.start(self._find_layers())

    def complete_cut_cells(self, before: Sequence[Array]) -> None:
        """Once temperatures have been set: the smaller phase of a cell follows its own neighbours.

        `before` are the gas's and the liquid's earlier temperatures in the band.
        """
        self.links.connect(self.geometry.band)
        distance = self.links.gather(self.geometry.distance)
        for phase, earlier in zip(self.phases, before, strict=True):
            take_from_neighbours(self.links, phase.temperature, phase.sense * distance > 0, earlier)

    def fill_ghosts(self) -> None:
        scalars = [(scalar.values, scalar.convected) for phase in self.phases for scalar in phase.scalars]
        self.geometry.halos.fill_all(scalars, 2)

    def exchange(self, dt: float) -> float:
        """Diffusion, evaporation, recession and the Stefan flow. Returns this rank's largest diffusivity."""
        model = self.thermodynamics
        self.side_fluxes = SideFluxes()
        with self.timed("boundary layers"):
            self._layers = layers = self._find_layers()
            for phase in self.phases:
                layers.fit(phase, self.energy, model.gas.temperature)
        with self.timed("scalar diffusion"):
            gas, liquid = (
                BandDiffusion(phase, layers, dt, self.energy, self.fields.mass_flux) for phase in self.phases
            )
            largest = self._diffuse_bulk(dt)
        with self.timed("interface balance"):
            self.pieces = pieces = self.balance.solve(gas, liquid, dt)
            liquid.settle()
            self._recede(liquid)
        with self.timed("Stefan flow"):
            self.stefan.blow(gas, self._excess_volume(gas, dt), dt)
            gas.settle()
        with self.timed("interface balance"):
            self.balance.record(layers, pieces, dt)
        return largest

    def carry(self, sweep: Sweep, velocity: Sequence[Array]) -> None:
        layers = self._layers
        layers.follow_fraction()
        for phase in self.phases:
            slabs = partial(layers.slabs, sweep, phase, self.energy)
            left = self.convection.carry(sweep, phase, slabs, velocity[2])
            self.side_fluxes.convected += [(phase, contents) for contents in left]
        layers.move(sweep)

    def _find_layers(self) -> Layers:
        return Layers(self.geometry, self.links, self.balance.surface)

    def _diffuse_bulk(self, dt: float) -> float:
        (gas, liquid), fraction = self.phases, self.fields.liquid_fraction
        fill_for_diffusion(self.geometry.halos, self.phases)
        self.side_fluxes.add_diffusion(self.geometry.grid, gas, fraction, dt)
        if self.energy:
            diffuse_bulk(liquid, self.links, fraction, dt, 0.0, self.energy)
        return diffuse_bulk(
            gas, self.links, fraction, dt, self.thermodynamics.numbers.compression, self.energy
        )

    def _recede(self, liquid: BandDiffusion) -> None:
        """The liquid's volume follows its mass. In a cell over half full, the flow brings the swelling."""
        links, phase = self.links, liquid.phase
        fraction, temperature = links.gather(self.fields.liquid_fraction), links.gather(phase.temperature)
        density = phase.law("density", temperature, fraction)
        fraction += liquid.gained[: len(fraction)] / density
        if self.thermodynamics.swells:
            fraction = np.where(
                links.gather(self.fields.distance) > 0, fraction, links.gather(phase.mass) / density
            )
        flat(self.fields.liquid_fraction)[links.cells - 1] = np.clip(fraction, 0, 1)
        self._layers.follow_fraction()
        links.share(self._layers.planes.T)

    def _excess_volume(self, gas: BandDiffusion, dt: float) -> Array:
        """What each cell's gas needs beyond its room, and beyond what this step's flow will take from it."""
        links, own = self.links, slice(len(self.links.cells))
        fraction, expansion = links.gather(self.fields.liquid_fraction), links.gather(self.fields.expansion)
        density = gas.phase.law("density", gas.solved[own, 1], gas.solved[own, 0])
        taken = np.where(links.gather(self.fields.distance) > 0, 0.0, dt * expansion)
        return np.asarray((gas.mass + gas.gained)[own] / density - (1 - fraction) - taken)
