"""The enthalpies of the phases, from their fields and the gas model's own heat capacity."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from pyhst._core import properties
from pyhst.grid import Array
from pyhst.solver.phase_change.tables import LAWS, TEMPERATURE_DEGREE

if TYPE_CHECKING:
    from pyhst.solver.phase_change.phases import Phase
    from pyhst.solver.phase_change.thermodynamics import Thermodynamics


class Enthalpy:
    """Per mass, above that of the initial gas. At `liquid.temperature` the vapour has the latent heat more
    than the liquid. The laws are those of the model's present tables.
    """

    def __init__(self, model: Thermodynamics) -> None:
        self.model = model
        self._tables = {phase: self._integrate(phase) for phase in (model.gas_phase, model.liquid_phase)}
        gas = self._tables[model.gas_phase]
        if gas.shape[1] == 1:
            gas = self._tables[model.gas_phase] = np.asfortranarray(np.pad(gas, ((0, 0), (0, 1), (0, 0))))
        gas[0, 1] += model.latent_heat
        initial = np.array([model.gas.temperature]), np.array([model.gas.vapour_fraction])
        ambient = self.of(model.gas_phase, *initial)[0]
        for table in self._tables.values():
            table[0, 0] -= ambient
        self.initial_liquid = -ambient
        # Of the vapour over the inert gas, at the gas's initial temperature.
        self.initial_contrast = np.diff(self.of(model.gas_phase, initial[0].repeat(2), np.array([0.0, 1.0])))[
            0
        ]

    def mean_heat_capacities(self, temperature: float) -> tuple[float, float]:
        """Of the vapour and of the liquid, half-way from `liquid.temperature`, or there for NaN."""
        model = self.model
        middle = np.array([np.nanmean([temperature, model.liquid.temperature])])
        phases = model.gas_phase, model.liquid_phase
        vapour, liquid = (phase.law("heat_capacity", middle, np.ones(1))[0] for phase in phases)
        return vapour, liquid

    def of(self, phase: Phase, temperature: Array, vapour: Array) -> Array:
        """For lists of states."""
        values = np.empty(len(temperature))
        properties.evaluate_law(phase.constants, self._tables[phase], 1, temperature, vapour, values)
        return values

    def content(self, phase: Phase) -> float:
        """In this rank's block."""
        grid = self.model.grid
        total: float = properties.integrate_law(
            grid.block, phase.active, *phase.fields, phase.constants, self._tables[phase]
        )
        return total * grid.cell_volume

    def _integrate(self, phase: Phase) -> Array:
        """The integral of the heat capacity from `liquid.temperature`, as a table with one law."""
        low, high = self.model.numbers.coldest, self.model.numbers.hottest
        start = (2 * self.model.liquid.temperature - low - high) / (high - low)
        capacity = phase.table[:, :, LAWS.index("heat_capacity")]
        integral = polynomial.polyint(capacity, lbnd=start, scl=(high - low) / 2)
        nodes = chebyshev.chebpts1(TEMPERATURE_DEGREE + 1)
        values = polynomial.polyvander(nodes, TEMPERATURE_DEGREE + 1) @ integral
        return np.asfortranarray(
            np.linalg.solve(polynomial.polyvander(nodes, TEMPERATURE_DEGREE), values)[..., None]
        )
