"""The enthalpies of the phases, from their fields and their own heat capacities."""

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
        gas = self._integrate(model.gas_phase, model.numbers.coldest, model.numbers.hottest)
        if gas.shape[1] == 1:
            gas = np.asfortranarray(np.pad(gas, ((0, 0), (0, 1), (0, 0))))
        gas[0, 1] += model.latent_heat(np.array(model.liquid.temperature))
        # A phase's enthalpy is the sum of its parts, each a kernel's constants and a table.
        self._parts = {
            model.gas_phase: [(model.gas_phase.constants, gas)],
            model.liquid_phase: self._liquid(),
        }
        initial = np.array([model.gas.temperature]), np.array([model.gas.vapour_fraction])
        ambient = self.of(model.gas_phase, *initial)[0]
        for (_, table), *_ in self._parts.values():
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
        values = np.empty((len(self._parts[phase]), len(temperature)))
        for (constants, table), part in zip(self._parts[phase], values, strict=True):
            properties.evaluate_law(constants, table, 1, temperature, vapour, part)
        return np.asarray(values.sum(axis=0))

    def content(self, phase: Phase) -> float:
        """In this rank's block."""
        grid = self.model.grid
        cells = grid.block, phase.spans, *phase.fields
        return float(
            sum(properties.integrate_law(*cells, *part) for part in self._parts[phase]) * grid.cell_volume
        )

    def _liquid(self) -> list[tuple[Array, Array]]:
        """The kernels hold a table beyond its range, but the enthalpy goes on there at the held c_p."""
        model, phase, tables = self.model, self.model.liquid_phase, self.model.liquid_tables
        covered = model.numbers.coldest, model.numbers.hottest
        low, high = tables.span or covered
        parts = [(phase.constants, self._integrate(phase, low, high))]
        for end, beyond in ((low, min(covered[0], low)), (high, max(covered[1], high))):
            if beyond != end:
                line = np.zeros((TEMPERATURE_DEGREE + 1, 1, 1), order="F")
                capacity = phase.law("heat_capacity", np.array([end]), np.zeros(1))[0]
                line[:2, 0, 0] = capacity * (beyond - end) / 2, capacity * abs(beyond - end) / 2
                parts.append((tables.constants(*sorted((end, beyond))), line))
        return parts

    def _integrate(self, phase: Phase, low: float, high: float) -> Array:
        """The integral of the heat capacity from `liquid.temperature`, as a table with one law."""
        start = (2 * self.model.liquid.temperature - low - high) / (high - low)
        capacity = phase.table[:, :, LAWS.index("heat_capacity")]
        integral = polynomial.polyint(capacity, lbnd=start, scl=(high - low) / 2)
        nodes = chebyshev.chebpts1(TEMPERATURE_DEGREE + 1)
        values = polynomial.polyvander(nodes, TEMPERATURE_DEGREE + 1) @ integral
        return np.asfortranarray(
            np.linalg.solve(polynomial.polyvander(nodes, TEMPERATURE_DEGREE), values)[..., None]
        )
