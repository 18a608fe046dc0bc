"""What points and cells hold, by the solver's own laws."""

from collections.abc import Sequence

import numpy as np

from pyhst.grid import Array
from pyhst.solver.elements import Elements, pick, put
from pyhst.solver.scalars.components import Components
from pyhst.solver.scalars.phases import HEAT, Phase
from pyhst.solver.thermodynamics.laws import Law, Laws

# Newton's method for a temperature has reached round-off by then.
ITERATIONS = 5


def liquid_states(components: Components, masses: Array, temperature: Array) -> Array:
    """Of points, with the liquid's scalars."""
    states = np.empty((len(masses), components.count), order="F")
    states[:, HEAT] = temperature
    if components.carried:
        mass = masses.sum(axis=1, keepdims=True)
        states[:, components.in_liquid_columns] = masses[:, components.carried] / np.where(mass > 0, mass, 1)
    return states


def liquid_enthalpy(laws: Laws, components: Components, masses: Array, temperature: Array) -> Array:
    states = liquid_states(components, masses, temperature)
    return np.asarray(masses.sum(axis=1) * laws.evaluate(Law.ENTHALPY, states))


def made_heat(laws: Sequence[Laws], components: Components, evaporated: Array, temperature: Array) -> Array:
    """A constant latent heat makes the difference between the vapour's enthalpy and the liquid's."""
    gas, liquid = (np.zeros((len(temperature), len(own.species) + 1), order="F") for own in laws)
    gas[:, HEAT] = liquid[:, HEAT] = temperature
    made = np.zeros(len(temperature))
    for index in components.vapours:
        components.purify(gas, liquid, index)
        made += evaporated[:, index] * (
            laws[0].evaluate(Law.ENTHALPY, gas) - laws[1].evaluate(Law.ENTHALPY, liquid)
        )
    return made


def specific_contents(laws: Laws, states: Array) -> Array:
    """Of a unit mass, in the columns of a phase's fields: the enthalpy, the species and the mass."""
    return np.column_stack([laws.evaluate(Law.ENTHALPY, states), states[:, HEAT + 1 :], np.ones(len(states))])


def states_of(laws: Laws, contents: Array, guess: Array | float) -> Array:
    """The scalars of masses that hold these `contents`, from a `guess` of their temperatures."""
    states = np.asfortranarray(contents[:, :-1] / contents[:, -1:])
    enthalpy, states[:, HEAT] = states[:, HEAT].copy(), guess
    for _ in range(ITERATIONS):
        states[:, HEAT] += (enthalpy - laws.evaluate(Law.ENTHALPY, states)) / laws.heat_capacity(states)
    return states


def cell_contents(phase: Phase, laws: Laws, cells: Elements) -> Array:
    """Over a cell's volume."""
    values = np.array([pick(field, cells) for field in phase.fields]).T
    return np.asarray(values[:, -1:] * specific_contents(laws, values[:, :-1]))


def add_contents(phase: Phase, laws: Laws, cells: Elements, gained: Array) -> None:
    """To cells that gain some mass."""
    contents = cell_contents(phase, laws, cells) + gained
    states = states_of(laws, contents, pick(phase.temperature, cells))
    for field, values in zip(phase.fields, [*states.T, contents[:, -1]], strict=True):
        put(field, cells, values)
