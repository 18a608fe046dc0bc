"""Diffusion of heat and vapour within a phase: explicit in the bulk, and implicit in small cut cells."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from pyhst._core import cut_diffusion, diffusion
from pyhst.grid import Array, Halos
from pyhst.solver.interface.links import Links
from pyhst.solver.phase_change.layers import Layers
from pyhst.solver.phase_change.phases import Phase
from pyhst.solver.phase_change.tables import GAS

# The gas that condenses may be this many times that of the last step.
SUCTION = 1.5


def fill_for_diffusion(halos: Halos, phases: Iterable[Phase]) -> None:
    halos.fill_all([(scalar.values, scalar.diffused) for phase in phases for scalar in phase.scalars], 1)


def diffuse_bulk(
    phase: Phase, links: Links, fraction: Array, dt: float, compression: float, energy: bool
) -> float:
    """Through the faces that are not links. Returns this rank's largest diffusivity."""
    grid = links.grid
    laws = phase.constants, phase.table, dt / grid.spacing**2, compression, energy
    largest: float = diffusion.diffuse(
        grid.block, phase.active, links.slots, fraction, *laws, *links.shear, *phase.fields
    )
    return largest


class BandDiffusion:
    """One step of a phase in the band. See fortran/phase_change/cut_diffusion.f90.

    Arrays are [row, scalar], and the scalars are Y, if the phase has it, and T. The interface's balance turns
    `unforced` into `solved`. Other stages add to `gained` and `remainders`, and `settle` writes the fields.
    """

    def __init__(self, phase: Phase, layers: Layers, dt: float, energy: bool, mass_flux: Array) -> None:
        self.phase, self.layers, self.energy = phase, layers, energy
        links, count = layers.links, len(phase.scalars)
        self._factor = dt / links.grid.spacing**2
        gathered = links.zeros(2 + count)
        for column, field in enumerate([mass_flux, phase.mass, *(scalar.values for scalar in phase.scalars)]):
            gathered[: len(links.cells), column] = links.gather(field)
        links.share(gathered)
        self.mass, self.before = gathered[:, 1], gathered[:, 2:]
        suction = np.maximum(-gathered[:, 0], 0) * ((phase.sense == GAS) * SUCTION * dt / links.grid.spacing)
        state = self.before[:, -1], self.before[:, 0]
        self.heat_capacity = phase.law("heat_capacity", *state)
        self.heat_capacity_excess = phase.law("heat_capacity_excess", *state)

        self.conductances = np.zeros((len(links.widths), count), order="F")
        self._stiffness = np.zeros((2, len(links.widths), count), order="F")
        self.reservoir, self._reach = links.zeros(count), links.zeros(count)
        self.unforced = self.before.copy(order="F")
        per_mass = [np.ones(links.rows), self.heat_capacity][-count:]
        interface = links.ends, links.widths, layers.wetted, layers.areas, layers.planes, phase.sense
        results = self.conductances, self._stiffness, self.reservoir, self.unforced, self._reach
        for column, coefficient in enumerate(self._coefficients(*state)):
            cut_diffusion.find_conductances(
                *(*interface, layers.profiles[phase.sense][..., column], self.before[:, column]),
                *(coefficient, suction * per_mass[column], self.mass * per_mass[column]),
                *(result[..., column] for result in results),
            )
        self.solved, self.remainders = self.unforced.copy(order="F"), links.zeros(count)
        self._counted = links.zeros(count)
        self.gained, self.fluxes = links.zeros(), np.zeros_like(self.conductances)

    def film(self, rows: NDArray[np.intp], surface: Array) -> tuple[Array, Array]:
        """For the pieces in `rows`, whose Y and T are about `surface`: the conductances to the interface,
        and the heat capacity of the mass that crosses it."""
        vapour = (self.before[rows, 0] + surface[:, 0]) / 2
        temperature = self.before[rows, -1]
        if self.energy:
            temperature = (temperature + surface[:, 1]) / 2
        conductances = self._reach[rows]
        for column, coefficient in enumerate(self._coefficients(temperature, vapour)):
            conductances[:, column] *= coefficient
        return conductances, self.phase.law("heat_capacity", temperature, np.ones_like(vapour))

    def find_remainders(self) -> None:
        """Once this rank's cells are `solved`."""
        layers = self.layers
        layers.links.share(self.solved)
        for column in range(self.before.shape[1]):
            cut_diffusion.find_remainders(
                *(layers.links.ends, self.conductances[:, column], self._stiffness[..., column]),
                *(self.before[:, column], self.solved[:, column]),
                *(self.fluxes[:, column], self.remainders[:, column]),
            )
        self.remainders -= self._counted

    def count_on_remainders(self) -> None:
        """Before the cells are solved again."""
        self.unforced += self.remainders / np.maximum(self.reservoir, 1e-100)
        self._counted += self.remainders
        self.solved[...] = self.unforced

    def settle(self) -> None:
        cut_diffusion.settle_cells(
            *(self.layers.links.cells, self.gained, self.before, self.solved, self.remainders),
            *(self.reservoir, self.heat_capacity, self.heat_capacity_excess, self.energy, *self.phase.fields),
        )

    def _coefficients(self, temperature: Array, vapour: Array) -> list[Array]:
        """rho D and k, as far as they are solved for, times dt/spacing^2."""
        law, coefficients = self.phase.law, []
        if self.phase.sense == GAS:
            coefficients.append(law("density", temperature, vapour) * law("diffusivity", temperature, vapour))
        if self.energy:
            coefficients.append(law("conductivity", temperature, vapour))
        return [self._factor * coefficient for coefficient in coefficients]
