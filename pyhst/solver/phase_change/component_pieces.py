"""The pieces of interface of a liquid with several components. See fortran/support/component_fluxes.f90."""

from collections.abc import Iterator, Mapping, Sequence
from enum import IntEnum, auto

import numpy as np
from numpy.typing import NDArray

from pyhst.grid import Array
from pyhst.solver.elements import Elements, pick
from pyhst.solver.phase_change.pieces import Crossing, Pieces, Saturation
from pyhst.solver.scalars.components import Components
from pyhst.solver.scalars.diffusion import BandDiffusion
from pyhst.solver.scalars.phases import VAPOUR
from pyhst.thermo.radiation import Radiation

# A cell's state lies at most this far beyond the bounds of a fraction. Any more of that content is deferred.
MOST_BEYOND = 0.01
LEAST_DIAGONAL = 1e-200
# A mass or a vapour fraction that lies this near to its limit has reached it.
ROUND_OFF = 1e-9


class Column(IntEnum):
    """What the kernel knows of each component of a piece. It returns the last five."""

    GAS_CONDUCTANCE = 0
    GAS_DIAGONAL = auto()
    GAS_UNFORCED = auto()
    LIQUID_CONDUCTANCE = auto()
    LIQUID_DIAGONAL = auto()
    LIQUID_UNFORCED = auto()
    VOLATILITY = auto()
    ACTIVITY = auto()
    MOLAR_MASS = auto()
    LATENT_HEAT = auto()
    VAPOUR_HEAT_CAPACITY = auto()
    LIQUID_HEAT_CAPACITY = auto()
    EVAPORATED = auto()
    IN_GAS = auto()
    IN_LIQUID = auto()
    GAS_SOLVED = auto()
    LIQUID_SOLVED = auto()


def on_interface(fields: Mapping[str, Array], names: Sequence[str], cells: Elements) -> Array:
    """[cell, scalar]"""
    return np.array([pick(fields[f"interface_{name}"], cells) for name in names]).reshape(len(names), -1).T


class ComponentPieces(Pieces):
    """The activity coefficients, and the ratios of the volatilities, are those of the last step's surface.

    `parts` are [column, piece, component]. One film serves all components in the liquid, so that their
    fluxes add up to the piece's.
    """

    def __init__(
        self,
        components: Components,
        steps: Sequence[BandDiffusion],
        saturation: Saturation,
        fields: Mapping[str, Array],
        dt: float,
        radiation: Radiation,
    ) -> None:
        self.components, self._saturates, cells = components, saturation.saturates, steps[0].surface.cells
        self.last_vapours = components.of_vapours(on_interface(fields, components.gas_names, cells))
        self.last_composition = components.of_carried(on_interface(fields, components.liquid_names, cells))
        super().__init__(steps, saturation, fields, dt, 0.0, radiation)
        blend, temperature = components.blend, self.surface[:, 1]
        self._parts = np.zeros((components.count, len(Column), len(cells)), order="F")
        self.parts = parts = self._parts.transpose(1, 2, 0)
        in_gas, in_liquid = (
            self._film_conductances(step, range(columns.start, columns.stop))
            for step, columns in zip(
                steps, (components.in_gas_columns, components.in_liquid_columns), strict=True
            )
        )
        parts[Column.GAS_CONDUCTANCE] = components.of_vapours(in_gas)
        parts[Column.LIQUID_CONDUCTANCE] = in_liquid.mean(axis=1, keepdims=True)
        parts[Column.ACTIVITY] = blend.activity.coefficients(
            temperature, blend.mole_fractions(self.last_composition)
        )
        volatilities = parts[Column.ACTIVITY] * blend.saturation_pressures(temperature)
        parts[Column.VOLATILITY] = volatilities / saturation.pressure
        parts[Column.MOLAR_MASS], parts[Column.LATENT_HEAT] = (
            blend.molar_masses,
            blend.pure("latent_heat", temperature),
        )
        for index in components.vapours:
            components.purify(self._films[0], self._films[1], index)
            for column, step, film in zip(
                (Column.VAPOUR_HEAT_CAPACITY, Column.LIQUID_HEAT_CAPACITY), steps, self._films, strict=True
            ):
                parts[column, :, index] = step.laws.heat_capacity(film)
        parts[Column.IN_GAS], parts[Column.IN_LIQUID] = self.last_vapours, self.last_composition
        self._remainders = [np.zeros(0)] * len(steps)

    def couple(
        self, diagonals: Sequence[Array], values: Sequence[Array], is_last: bool = False
    ) -> Sequence[Array]:
        components, parts = self.components, self.parts
        columns = components.in_gas_columns, components.in_liquid_columns
        held, unforced = (
            [each[:, own].copy() for each, own in zip(both, columns, strict=True)]
            for both in (diagonals, values)
        )
        # The balance takes fractions within their bounds. The cells keep any that are not.
        shares = np.maximum(components.of_carried(unforced[1]), 0)
        parts[Column.LIQUID_UNFORCED] = shares / shares.sum(axis=1, keepdims=True)
        shares = components.of_vapours(np.maximum(unforced[0], 0))
        parts[Column.GAS_UNFORCED] = shares / np.maximum(shares.sum(axis=1, keepdims=True), 1)
        parts[Column.GAS_DIAGONAL] = components.of_vapours(held[0])
        parts[Column.LIQUID_DIAGONAL] = held[1].min(axis=1, keepdims=True)
        # All vapours together stand in for the one of a pure liquid.
        values[0][:, VAPOUR], joint = unforced[0].sum(axis=1), diagonals[0].copy()
        joint[:, VAPOUR] = held[0].min(axis=1)
        parts[[Column.GAS_SOLVED, Column.LIQUID_SOLVED]] = given = parts[
            [Column.GAS_UNFORCED, Column.LIQUID_UNFORCED]
        ]
        self._balance([joint, diagonals[1]], values, is_last)
        # A cell without gas would have to take the liquid's round-off, at any vapour fraction.
        for column in (Column.IN_GAS, Column.GAS_SOLVED):
            parts[column] /= np.maximum(parts[column].sum(axis=1, keepdims=True), 1)
        if not self._saturates:
            parts[[Column.IN_GAS, Column.IN_LIQUID]] = given
        for phase, (sign, own) in enumerate(((1, components.vapours), (-1, components.carried))):
            within, solved = given[phase][:, own], parts[Column.GAS_SOLVED + phase][:, own]
            counted = parts[Column.LIQUID_DIAGONAL if phase else Column.GAS_DIAGONAL][:, own]
            # The part of a diagonal that the film has not counted keeps its value.
            kept, spare = (
                np.maximum(counted + sign * self.evaporated[:, None], LEAST_DIAGONAL),
                held[phase] - counted,
            )
            content = (unforced[phase] - within) * held[phase]
            beyond = np.clip(content / (kept + spare), -MOST_BEYOND, MOST_BEYOND)
            self._remainders[phase] = content - beyond * (kept + spare)
            values[phase][:, columns[phase]] = solved + spare / (kept + spare) * (within - solved) + beyond
        return values

    def defer_remainders(self, steps: Sequence[BandDiffusion]) -> None:
        columns = self.components.in_gas_columns, self.components.in_liquid_columns
        for step, own, remainders in zip(steps, columns, self._remainders, strict=True):
            step.deferred[self.rows, own] += remainders

    def _balance(self, diagonals: Sequence[Array], values: Sequence[Array], is_last: bool) -> None:
        """In a closing pocket, one vapour may reach a cell by its faces while another cannot leave by them.

        The first would condense and the second fill its place, beyond any bound. There, all vapours count the
        least of their diagonals.
        """
        least, vapour = diagonals[0][:, VAPOUR], values[0][:, VAPOUR].copy()
        unforced = [each.copy() for each in values]
        guesses = self.evaporated.copy(), self.surface.copy()
        super().couple(diagonals, values, is_last)
        most_condensed = np.minimum(self._condensable, least * np.minimum(vapour, 1))
        stuck = (self.evaporated <= (ROUND_OFF - 1) * most_condensed) & (
            self.surface[:, 0] > vapour + ROUND_OFF
        )
        if self._saturates and stuck.any():
            self.parts[Column.GAS_DIAGONAL, stuck] = least[stuck, None]
            for own, before in zip(
                (*values, self.evaporated, self.surface), (*unforced, *guesses), strict=True
            ):
                own[...] = before
            super().couple(diagonals, values, is_last)

    def _saturate(self, sealed: NDArray[np.bool_], saturation: Saturation) -> None:
        state = self.surface[sealed, 1], self.parts[Column.IN_LIQUID, sealed], saturation.pressure
        self.parts[Column.IN_GAS, sealed] = vapours = self.components.blend.saturated(*state)
        self.surface[sealed, 0] = vapours.sum(axis=1)

    def _halve_fractions(self, gas: Array, liquid: Array) -> None:
        components = self.components
        for film, columns, last in (
            (gas, components.in_gas_columns, self.last_vapours[:, components.vapours]),
            (liquid, components.in_liquid_columns, self.last_composition[:, components.carried]),
        ):
            film[:, columns] = (film[:, columns] + last) / 2

    def _crossings(self, gas: Array, liquid: Array) -> Iterator[Crossing]:
        for index in self.components.vapours:
            self.components.purify(gas, liquid, index)
            capacities = self.parts[[Column.VAPOUR_HEAT_CAPACITY, Column.LIQUID_HEAT_CAPACITY], :, index]
            yield self.parts[Column.EVAPORATED, :, index], capacities
