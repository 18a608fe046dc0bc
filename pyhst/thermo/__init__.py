"""Gas models, saturation laws and phase equilibrium, on NumPy arrays and without a simulation."""

from pyhst.thermo.equilibrium import boiling_temperature, saturated_fraction, wet_bulb_temperature
from pyhst.thermo.from_case import gas_model, saturation_law
from pyhst.thermo.gas import AIR_POLYNOMIAL, CP, GAS_CONSTANT, GAS_MODELS, GasModel, VPa, VPrho
from pyhst.thermo.saturation import Antoine, SaturationLaw, Wagner

__all__ = [
    "AIR_POLYNOMIAL",
    "CP",
    "GAS_CONSTANT",
    "GAS_MODELS",
    "Antoine",
    "GasModel",
    "SaturationLaw",
    "VPa",
    "VPrho",
    "Wagner",
    "boiling_temperature",
    "gas_model",
    "saturated_fraction",
    "saturation_law",
    "wet_bulb_temperature",
]
