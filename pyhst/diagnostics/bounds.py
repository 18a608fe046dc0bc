"""How far the vapour fraction and the temperature have left their physical bounds."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pyhst.solver.elements import pick

if TYPE_CHECKING:
    from pyhst.solver import Solver
    from pyhst.solver.droplets import Droplets

# No gas warms faster with its pressure than as this power, which is that of a monatomic one.
ADIABATIC_EXPONENT = 0.4
# The part of a cell below which the fractions of a phase are not checked.
SLIVER = 0.001
# The range of temperatures counts as at least this part of the highest.
LEAST_RANGE = 0.01
NAMES = "vapour_excursion", "temperature_excursion", "composition_excursion"


class Bounds:
    """Y lies in [0, 1]. T lies among its initial, ambient and interface values, as p_th has changed them.

    `excursions` are the largest in any step so far: that of Y, that of T over the width of its range, and
    for a blend that of its components' mass fractions.
    """

    def __init__(self, solver: Solver, droplets: Droplets) -> None:
        self.solver, self.droplets = solver, droplets
        self.excursions = dict.fromkeys(NAMES[:2], 0.0)
        # The solver's count of starts and its step, when the range of T and p_th were last noted.
        self._seen, self._lowest, self._highest, self._pressure = (-1, -1), 0.0, 0.0, 0.0

    def before_step(self) -> None:
        """Start from the range of new fields, so that their first step is judged too. Not collective."""
        state = self.solver.state
        if state.released and self._seen != (state.starts, state.step):
            self._lowest, self._highest = self.droplets.thermodynamics.temperatures
            self._seen, self._pressure = (state.starts, state.step), state.thermodynamic_pressure

    def after_step(self) -> None:
        """Collective."""
        state, model = self.solver.state, self.droplets.thermodynamics
        if not (state.released and model.thermal):
            return
        (coldest, hottest), (driest, richest) = model.temperatures, model.vapour_fractions
        if self._seen != (state.starts, state.step - 1):
            self._lowest, self._highest, self._pressure = coldest, hottest, state.thermodynamic_pressure
        self._seen = state.starts, state.step
        self._widen()
        width = max(self._highest - self._lowest, LEAST_RANGE * self._highest)
        found: tuple[float, ...] = (
            max(-driest, richest - 1),
            max(self._lowest - coldest, hottest - self._highest) / width,
        )
        if self.droplets.transport.components.count > 1:
            found += (self._of_components(),)
        for name, excursion in zip(NAMES, found, strict=False):
            self.excursions[name] = max(self.excursions.get(name, 0.0), excursion)

    def _of_components(self) -> float:
        """In the liquid and around it, each in the cells that have more than a sliver of its phase."""
        transport, geometry = self.droplets.transport, self.droplets.geometry
        cells = geometry.band.region
        fraction = pick(geometry.fraction, cells)
        wet, dry = cells[fraction > SLIVER], cells[fraction < 1 - SLIVER]
        vapours = [pick(field, dry) for field in transport.gas.values[transport.components.in_gas_columns]]
        least = min(each.min(initial=0.0) for each in (transport.composition(wet), *vapours))
        return self.solver.grid.communicator.max(-float(least))

    def _widen(self) -> None:
        solver, balance = self.solver, self.droplets.balance
        sources = np.append(
            pick(balance.fields["interface_temperature"], self.droplets.geometry.surface.cells),
            solver.gas.temperature,
        )
        if self.droplets.points:
            sources = np.append(sources, self.droplets.points.cloud.temperature)
        lowest, highest = solver.grid.communicator.max(np.array([-sources.min(), sources.max()])) * (-1, 1)
        warming = (solver.state.thermodynamic_pressure / self._pressure) ** ADIABATIC_EXPONENT
        self._lowest = min(self._lowest * min(warming, 1), float(lowest))
        self._highest = max(self._highest * max(warming, 1), float(highest))
        self._pressure = solver.state.thermodynamic_pressure
