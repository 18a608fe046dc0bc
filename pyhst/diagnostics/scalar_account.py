"""The budgets of vapour and heat, integrated over a run."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pyhst.diagnostics.energy_account import STEPS_BETWEEN_SAMPLES
from pyhst.diagnostics.enthalpy import Enthalpy
from pyhst.grid import Array
from pyhst.solver.scalars.phases import HEAT

if TYPE_CHECKING:
    from pyhst.solver import Solver
    from pyhst.solver.droplets import Droplets

# What has crossed the interface counts as at least this part of the liquid's own mass or heat.
LEAST_PART = 1e-8


class Contents(NamedTuple):
    """Of the whole box at one time, with the liquid's over its `speedup`.

    Each is an array by component. All but the masses and `evaporated_warming` repeat one value.
    """

    vapour: Array
    liquid: Array
    gas_enthalpy: Array
    liquid_enthalpy: Array
    gas_volume: Array
    # As far as its rise has heated the gas.
    pressure: Array
    evaporated_warming: Array
    absorbed_heat: Array
    speedup: Array


class Totals(NamedTuple):
    """Likewise. The first and the third are each component's own."""

    unexplained_vapour: Array
    unexplained_heat: Array
    crossed_mass: Array
    crossed_heat: Array


class ScalarAccount:
    """Compares what the fields hold with what they held, and with what has left the box. Collective.

    A release of droplets or a field that the user sets is no error, so a new stretch starts there.
    The gas's contents include what a constant pressure has removed.
    With a speed-up, all that the gas gains and loses counts that many times.
    """

    def __init__(self, solver: Solver, droplets: Droplets) -> None:
        self.solver, self.droplets, self.model = solver, droplets, droplets.thermodynamics
        self.components = droplets.transport.components
        self._contents, self._totals = Contents(*self._rows(*[0.0] * 8, 1.0)), Totals(*self._rows(*[0.0] * 4))
        # The solver's count of starts and its step when the stretch began, and the last step that was seen.
        self._starts, self._first_step, self._seen = -1, 0, -1
        # What has left since the sample: vapour, the gas's enthalpy, liquid, and its enthalpy.
        self._left = self._rows(*[0.0] * 4)

    @property
    def booked_errors(self) -> dict[str, float]:
        """Of at most ten steps ago. Not collective."""
        return self._relative(self._totals, self._contents)

    @property
    def liquid_masses(self) -> Array:
        """By component and over the speed-up, likewise."""
        return self._contents.liquid

    def open_stretch(self) -> None:
        """Start from the present fields, if they are new or if the open sides have not been watched."""
        state = self.solver.state
        unwatched = not self.solver.grid.closed and self._seen != state.step
        if state.released and self.model.thermal and (self._is_new or unwatched):
            self._starts, self._first_step, self._seen = state.starts, state.step, state.step
            self._contents, self._left = self._sample(), self._rows(*[0.0] * 4)

    def after_step(self) -> None:
        state = self.solver.state
        if self._is_new or self._seen != state.step - 1:
            self.open_stretch()
            self._seen = state.step
            return
        self._seen, age = state.step, state.step - self._first_step
        if not self.solver.grid.closed:
            self._left += self._outflow()
        # The contents are exact at any step, so a sample misses nothing of the steps before it.
        if age % STEPS_BETWEEN_SAMPLES == 1:
            contents = self._sample()
            self._contents, self._totals, self._left = (
                contents,
                self._totals_at(contents),
                self._rows(*[0.0] * 4),
            )

    def errors(self) -> dict[str, float]:
        """Now. They are positive if vapour or heat has appeared."""
        self.open_stretch()
        if self._starts < 0:
            return self.booked_errors
        contents = self._sample()
        return self._relative(self._totals_at(contents), contents)

    def stored(self) -> Array:
        steps = self._starts, self._first_step, self._seen
        return np.concatenate([*self._contents, *self._totals, steps, *self._left])

    def restore(self, stored: Array) -> None:
        """An older checkpoint lacks the last of the contents."""
        count = self.components.count
        contents, totals, steps, left = np.split(stored.copy(), [-8 * count - 3, -4 * count - 3, -4 * count])
        known = contents.reshape(-1, count)
        self._contents = Contents(*known, *self._rows(*[0.0] * 8, 1.0)[len(known) :])
        self._totals, self._left = Totals(*totals.reshape(-1, count)), left.reshape(-1, count)
        self._starts, self._first_step, self._seen = map(int, steps)

    @property
    def _is_new(self) -> bool:
        state = self.solver.state
        return bool(self._starts != state.starts or self._contents.speedup[0] != state.liquid_speedup)

    def _rows(self, *values: float | Array) -> Array:
        """[value, component]"""
        rows = np.empty((len(values), self.components.count))
        for row, value in zip(rows, values, strict=True):
            row[...] = value
        return rows

    def _totals_at(self, now: Contents) -> Totals:
        vapour_left, gas_heat_left, liquid_left, liquid_heat_left = self._left
        change = Contents(*np.subtract(now, self._contents))
        evaporated, liquid_heat = -change.liquid - liquid_left, (change.liquid_enthalpy + liquid_heat_left)[0]
        enthalpy, model, surface = (
            Enthalpy(self.droplets),
            self.model,
            self.solver.state.interface_temperature,
        )
        surface = model.liquid.temperature if math.isnan(surface) else surface
        of_vapour, of_liquid = enthalpy.mean_heat_capacities(surface) @ change.evaporated_warming
        # With a constant latent heat, the model itself makes m (c_pv - c_pl) (T_surface - T_l0).
        sources = 0.0 if model.liquid_tables.span else of_vapour - of_liquid
        sources += (now.gas_volume + self._contents.gas_volume) / 2 * change.pressure + change.absorbed_heat
        sensible = liquid_heat + enthalpy.initial_liquid * evaporated.sum() + of_liquid
        latent = evaporated @ enthalpy.latent_heats(surface)
        added = self._rows(
            change.vapour + vapour_left - evaporated,
            change.gas_enthalpy + gas_heat_left + liquid_heat - sources,
            np.abs(evaporated),
            max(abs(sensible), abs(latent), abs(sensible + latent)),
        )
        return Totals(*(now.speedup * added + self._totals))

    def _relative(self, totals: Totals, contents: Contents) -> dict[str, float]:
        solver, liquid = self.solver, self.model.liquid
        mass = LEAST_PART * max(contents.liquid.sum(), solver.state.gas_density * solver.grid.cell_volume)
        heat = mass * liquid.heat_capacity * liquid.temperature
        physics, errors = solver.case.physics, dict.fromkeys(("vapour_error", "heat_error"), math.nan)
        if self._starts >= 0 and physics.evaporation != "none":
            worst = max(totals.unexplained_vapour, key=abs)
            errors["vapour_error"] = float(worst / max(totals.crossed_mass.sum(), mass))
        if self._starts >= 0 and physics.energy:
            errors["heat_error"] = float(totals.unexplained_heat[0] / max(totals.crossed_heat[0], heat))
        return errors

    def _sample(self) -> Contents:
        model, state, phases = self.model, self.solver.state, self.droplets.transport.phases
        totals, enthalpy = model.totals(phases, self.droplets.geometry), Enthalpy(self.droplets)
        in_gas, in_liquid = model.contents(phases, self.droplets.geometry)
        if model.removed:
            in_gas = in_gas + model.removed.removed_contents
            totals["gas_mass"] += model.removed.removed_gas_mass
        vapours, liquid = self.components.in_gas(in_gas), totals["liquid_mass"] / state.liquid_speedup
        rows = self._rows(
            *(vapours, self.components.in_liquid(in_liquid, liquid)),
            *(enthalpy.of(in_gas[HEAT], totals["gas_mass"], vapours), enthalpy.of(in_liquid[HEAT], liquid)),
            self.solver.case.domain.volume - totals["liquid_volume"] - model.numbers.suspended_volume,
            state.thermodynamic_pressure - model.numbers.compression,
            *(self.droplets.balance.warming_by_component, state.absorbed_heat, state.liquid_speedup),
        )
        contents = Contents(*rows)
        if points := self.droplets.points:
            masses, heat = self._of_points(points.contents(model.laws[1]))
            contents.liquid[:] += masses
            contents.liquid_enthalpy[:] += heat
            contents.absorbed_heat[:] += points.numbers.point_heat
        return contents

    def _of_points(self, contents: Array) -> Array:
        """The rows of the masses and the enthalpy, from those by the liquid's laws."""
        return self._rows(contents[:-1], Enthalpy(self.droplets).of(contents[-1], contents[:-1].sum()))

    def _outflow(self) -> Array:
        transport, enthalpy, grid = self.droplets.transport, Enthalpy(self.droplets), self.solver.grid
        gas, liquid = (transport.convected_out[phase] for phase in transport.phases)
        scalars = gas[:-1] + transport.diffused_out
        vapours = self.components.in_gas(scalars)
        left = self._rows(
            *(vapours, enthalpy.of(scalars[HEAT], gas[-1], vapours)),
            *(self.components.in_liquid(liquid, liquid[-1]), enthalpy.of(liquid[HEAT], liquid[-1])),
        )
        left = grid.cell_volume * grid.communicator.sum(left)
        if self.droplets.points:
            left[2:] += self._of_points(self.droplets.points.left)
        return np.asarray(left)
