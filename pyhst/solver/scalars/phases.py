"""The gas and the liquid, each a mass with a list of scalars."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from pyhst.grid import Array, Grid, HaloRule
from pyhst.grid.stack import Stack
from pyhst.solver.elements import GAS

# The place of the temperature among a phase's scalars, and of the first vapour among the gas's.
HEAT, VAPOUR = 0, 1
# A difference of Y below this, or of T below this part of it, is too small to fit a layer to.
NOISE = 1e-8
# A phase with less of a cell than this has too little to tell its own state from round-off.
FAINT = 1e-6


@dataclass(frozen=True)
class Tracer:
    """A mass fraction that a phase carries and diffuses, and that changes none of its properties.

    It is 0 at first, and in the gas that enters the box. Mass that changes phase leaves its value as it is.
    """

    name: str
    phase: Literal["gas", "liquid"]
    diffusivity: float = 0.0


def diffusivities_in(phase: str, tracers: Sequence[Tracer]) -> list[float]:
    return [tracer.diffusivity for tracer in tracers if tracer.phase == phase]


@dataclass(frozen=True)
class Scalar:
    """A temperature, whose content is enthalpy, or a mass fraction. `Laws` has its diffusivity."""

    name: str
    initial: float
    # Whether an open side holds it at that value.
    is_ambient: bool
    # The field of its value on the interface, if it has a boundary layer there.
    on_interface: str | None = None
    # A smaller difference is round-off.
    noise: float = 0.0

    @cached_property
    def convected(self) -> HaloRule:
        return HaloRule("linear", inflow_value=self.initial if self.is_ambient else None)

    @cached_property
    def diffused(self) -> HaloRule:
        """Only diffusion sees the ambient value on an outflow side."""
        ambient = self.initial if self.is_ambient else None
        return HaloRule("whole", outflow_value=ambient, inflow_value=ambient)


class Phase:
    """`fields` are its `scalars`, as means over its part of each cell, and its mass over the whole cell."""

    def __init__(self, grid: Grid, sense: float, scalars: Sequence[Scalar]) -> None:
        self.name, self.sense, self.scalars = "gas" if sense == GAS else "liquid", sense, scalars
        self.fields = Stack.zeros(grid, len(scalars) + 1)
        self.values, self.mass = self.fields[:-1], self.fields[-1]
        self.temperature = self.values[HEAT]
        for scalar, field in zip(scalars, self.values, strict=True):
            field[...] = scalar.initial

    def named_fields(self) -> dict[str, Array]:
        return dict(
            zip([*(each.name for each in self.scalars), f"{self.name}_mass"], self.fields, strict=True)
        )

    def convected(self) -> list[tuple[Array, HaloRule]]:
        return [(field, each.convected) for each, field in zip(self.scalars, self.values, strict=True)]

    def diffused(self, values: Sequence[Array] | None = None) -> list[tuple[Array, HaloRule]]:
        """For its own fields, or for other `values` of its scalars."""
        return [
            (field, each.diffused) for each, field in zip(self.scalars, values or self.values, strict=True)
        ]
