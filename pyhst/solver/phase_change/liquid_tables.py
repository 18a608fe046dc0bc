"""The liquid's properties as polynomials, in the form that the kernels take for the gas's."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from pyhst.case.tables import Liquid
from pyhst.errors import InputError
from pyhst.grid import Array
from pyhst.solver.phase_change.tables import LAWS, LIQUID, TEMPERATURE_DEGREE
from pyhst.thermo import LiquidProperties
from pyhst.thermo.properties import VariableProperties

LARGEST_FIT_ERROR = 0.02
LARGEST_DENSITY_MISMATCH = 0.01


class LiquidTables:
    """Variable properties are fitted once, over their own range. The kernels hold them beyond it."""

    def __init__(self, liquid: Liquid, properties: LiquidProperties) -> None:
        self.liquid = liquid
        self.table = np.zeros((TEMPERATURE_DEGREE + 1, 1, len(LAWS)), order="F")
        self.table[0, 0, :3] = liquid.viscosity, liquid.conductivity, liquid.heat_capacity
        # The range of variable properties, and the coefficients of a variable density.
        self.span: tuple[float, float] | None = None
        self._density_law = np.zeros(0)
        self.swells = bool(liquid.expansion)
        if isinstance(properties, VariableProperties):
            _require_same_start(liquid, properties)
            self.span = span = properties.coldest, properties.hottest
            for name in ("conductivity", "heat_capacity"):
                self.table[:, 0, LAWS.index(name)] = _fit(getattr(properties, name), *span)
            self._density_law = _fit(properties.density, *span)
            self.swells = bool(np.ptp(properties.density(np.linspace(*span))))

    def constants(self, coldest: float, hottest: float) -> Array:
        """In the order of fortran/support/mixture.f90, for polynomials between these temperatures."""
        density = self.liquid.density, self.liquid.expansion, self.liquid.temperature
        return np.array([LIQUID, coldest, hottest, 0.0, 0.0, 0.0, *density, 0.0, *self._density_law])


def _require_same_start(liquid: Liquid, properties: VariableProperties) -> None:
    """The flow solver takes its reference density from the case, and the budgets their zero of enthalpy."""
    if not properties.coldest <= liquid.temperature <= properties.hottest:
        raise InputError(f"liquid_model: its range must include liquid.temperature = {liquid.temperature:g}")
    density = float(properties.density(liquid.temperature))
    if abs(density / liquid.density - 1) > LARGEST_DENSITY_MISMATCH:
        raise InputError(
            f"liquid_model: its density at liquid.temperature is {density:.5g}, but liquid.density is "
            f"{liquid.density:.5g}; make them agree"
        )


def _fit(law: Callable[[Array], Array], coldest: float, hottest: float) -> Array:
    """The coefficients of the powers of the temperature, scaled to [-1, 1]."""
    nodes, probes = chebyshev.chebpts1(TEMPERATURE_DEGREE + 1), np.linspace(-1, 1, 101)
    values, exact = (law((coldest + hottest + (hottest - coldest) * x) / 2) for x in (nodes, probes))
    coefficients = np.linalg.solve(polynomial.polyvander(nodes, TEMPERATURE_DEGREE), values)
    if not np.allclose(polynomial.polyval(probes, coefficients), exact, rtol=LARGEST_FIT_ERROR, atol=0):
        raise InputError(
            f"liquid: no polynomial follows its {law.__name__} to {100 * LARGEST_FIT_ERROR:g} % from "
            f"{coldest:.5g} to {hottest:.5g}; give a smooth law, or narrow temperature_range"
        )
    return np.asarray(coefficients)
