"""The records of the points, of what happens to them, and of the fluid that they meet."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from pyhst.grid import Array
from pyhst.grid.stack import Stack
from pyhst.solver.elements import Elements
from pyhst.solver.interface.geometry import Geometry
from pyhst.solver.scalars.phases import Phase
from pyhst.solver.thermodynamics.laws import Laws
from pyhst.thermo.point_layer import surface_temperature

Kind = Literal["hand-over", "joining", "exit", "vanishing"]
MODES = 3


class Event(NamedTuple):
    """A point that vanishes has the diameter and the mass with which it began its last step."""

    kind: Kind
    identity: int
    position: tuple[float, ...]
    diameter: float
    mass: float


class Fluid(NamedTuple):
    """The other stages' fields, as the points meet them."""

    velocity: Stack
    gas: Phase
    liquid: Phase
    laws: Sequence[Laws]
    geometry: Geometry
    pressure: float
    # A blend's mass fractions on the interface, as [cell, component].
    composition: Callable[[Elements], Array] | None
    interface_temperature: Array
    # The last step's rate of evaporation in each cell, and the cells that have one.
    evaporation: Array
    evaporating: Elements


@dataclass(eq=False)
class Cloud:
    """One row for each point. Vectors and values by component have a second axis.

    A point whose centre lies on symmetry planes is `mirrored` along their axes. Its `diameter` is the whole
    droplet's, and its masses and rates are those of its part within the box.
    """

    identity: NDArray[np.int64]
    position: Array
    # The fluctuation about the mean shear.
    velocity: Array
    masses: Array
    # Of the surface over the mean, in a blend's mass fractions and then the temperature.
    surface_excess: Array
    # The two of `Surroundings`. Only a hand-over leaves a point that is young.
    youths: Array
    temperature: Array
    diameter: Array
    mirrored: NDArray[np.bool_]
    # Of the last step: the gas without the point's own disturbance, and what passed the film.
    seen_temperature: Array
    seen_vapours: Array
    seen_velocity: Array
    slip_speed: Array
    evaporation_rate: Array
    heat_rate: Array
    # What each source of the whole droplet has done to its own gas, and the modes of that; see `Disturbance`.
    disturbance: Array
    disturbance_modes: Array

    @classmethod
    def zeros(cls, count: int, components: int) -> Self:
        widths = {
            **dict.fromkeys(("position", "velocity", "seen_velocity"), 3),
            **dict.fromkeys(("masses", "seen_vapours"), components),
            "youths": 2,
            "surface_excess": components + 1 if components > 1 else 1,
            "disturbance": 5 + components,
            "disturbance_modes": MODES * (5 + components),
        }
        columns: dict[str, Any] = {
            name: np.zeros((count, widths[name]) if name in widths else count) for name in cls.__annotations__
        }
        return cls(
            **columns | {"identity": np.zeros(count, np.int64), "mirrored": np.zeros((count, 3), bool)}
        )

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """In the order of the identities, so that every sum over the points has one order."""
        whole = cls(**{name: np.concatenate([vars(part)[name] for part in parts]) for name in vars(parts[0])})
        return whole.rows(np.argsort(whole.identity, kind="stable"))

    def __len__(self) -> int:
        return len(self.identity)

    def rows(self, chosen: NDArray[Any]) -> Self:
        """A copy, by a mask or by indices."""
        indices = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        return type(self)(**{name: column.take(indices, axis=0) for name, column in vars(self).items()})

    @property
    def mass(self) -> Array:
        return np.asarray(self.masses.sum(axis=1))

    @property
    def surface_temperature(self) -> Array:
        return surface_temperature(self.temperature, self.surface_excess)

    @property
    def copies(self) -> Array:
        """The whole droplet over its part within the box."""
        x, y, z = self.mirrored.T
        return np.asarray((1.0 + x) * (1.0 + y) * (1.0 + z))

    @property
    def volume(self) -> Array:
        return np.asarray(np.pi / 6 * self.diameter**2 * self.diameter / self.copies)

    @property
    def seen_vapour_fraction(self) -> Array:
        return np.asarray(self.seen_vapours.sum(axis=1))

    def events(self, kind: Kind) -> list[Event]:
        columns = self.identity.tolist(), self.position.tolist(), self.diameter.tolist(), self.mass.tolist()
        return [
            Event(kind, identity, tuple(position), diameter, mass)
            for identity, position, diameter, mass in zip(*columns, strict=True)
        ]
