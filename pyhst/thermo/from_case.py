"""The gas model and the saturation law that a case names."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pyhst.thermo.gas import GAS_MODELS, GasModel
from pyhst.thermo.saturation import Antoine, SaturationLaw, Wagner

if TYPE_CHECKING:
    from pyhst.case import Case


def gas_model(case: Case) -> GasModel:
    return GAS_MODELS[case.gas.model].from_case(case)


def saturation_law(case: Case) -> SaturationLaw | None:
    given = None if case.liquid is None else case.liquid.saturation
    if given is None:
        return None
    if given.law == "wagner":
        return Wagner(given.critical_temperature, given.critical_pressure, given.coefficients)
    return Antoine(given.coefficients)
