"""The gas in its initial state, to which the dimensionless numbers refer."""

import math
from dataclasses import dataclass
from typing import Self

from pyhst.thermo import GasModel


def ratio(numerator: float, denominator: float) -> float:
    """The quotient, or NaN where there is nothing to divide by."""
    return float(numerator) / float(denominator) if denominator else math.nan


@dataclass(frozen=True)
class ReferenceState:
    density: float
    viscosity: float
    diffusivity: float
    vapour_fraction: float

    @classmethod
    def of(cls, gas: GasModel) -> Self:
        state = gas.temperature, gas.vapour_fraction, gas.pressure
        viscosity, diffusivity = float(gas.viscosity(*state)), float(gas.diffusivity(*state))
        return cls(gas.initial_density, viscosity, diffusivity, gas.vapour_fraction)

    def spalding_number(self, surface_fraction: float) -> float:
        return ratio(surface_fraction - self.vapour_fraction, 1 - surface_fraction)

    def sherwood(self, mass_flux: float, diameter: float, surface_fraction: float) -> float:
        excess = surface_fraction - self.vapour_fraction
        return ratio(mass_flux * diameter, self.density * self.diffusivity * excess)

    def still_mass_flux(self, diameter: float, surface_fraction: float) -> float:
        """2 rho D ln(1 + B) / d, the film formula's flux, with the far gas's properties."""
        spalding = self.spalding_number(surface_fraction)
        return ratio(2 * self.density * self.diffusivity * math.log1p(spalding), diameter)
