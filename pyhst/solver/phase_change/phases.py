"""The gas and the liquid, as the kernels take either."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pyhst._core import properties
from pyhst.grid import Array, HaloRule
from pyhst.solver.elements import Spans
from pyhst.solver.phase_change.tables import LAWS


class Scalar(NamedTuple):
    """A field with its ghost cells' rules. Only diffusion sees the ambient value on an outflow side."""

    values: Array
    convected: HaloRule
    diffused: HaloRule

    @classmethod
    def of(cls, values: Array, ambient: float | None = None) -> "Scalar":
        diffused = HaloRule("whole", outflow_value=ambient, inflow_value=ambient)
        return cls(values, HaloRule("linear", inflow_value=ambient), diffused)


@dataclass(eq=False)
class Phase:
    """A phase's fields and laws. The liquid's `vapour` is the gas's, which it neither uses nor changes."""

    # The sign of the distance function within the phase.
    sense: float
    # Over the volume of the whole cell.
    mass: Array
    temperature: Array
    vapour: Array
    # The cells that can hold the phase.
    spans: Spans
    # Y, if the phase has it, and T.
    scalars: list[Scalar]
    # See fortran/support/mixture.f90.
    constants: Array = field(default_factory=lambda: np.zeros(0))
    table: Array = field(default_factory=lambda: np.zeros(0))

    @property
    def fields(self) -> tuple[Array, Array, Array]:
        return self.mass, self.temperature, self.vapour

    def law(self, name: str, temperature: Array, vapour: Array) -> Array:
        """One of LAWS, or the density, for lists of states."""
        values = np.empty(len(temperature))
        if name == "density":
            properties.evaluate_density(self.constants, temperature, vapour, values)
        else:
            properties.evaluate_law(
                self.constants, self.table, LAWS.index(name) + 1, temperature, vapour, values
            )
        return values
