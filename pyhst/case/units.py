"""Likely slips of units. Only a case that is in SI units is held to SI magnitudes."""

from pyhst.case.draft import Draft
from pyhst.case.equilibrium import saturation_pressure

ZERO_CELSIUS = 273.15
COLD = 200.0  # K; below it only cryogenic liquids evaporate
FROZEN = 10.0  # Pa; cryogenic liquids have a higher saturation pressure even where they freeze
OTHER_UNITS = "For other units than SI, give gas.density"
# key: least and greatest plausible value, the SI unit, and the unit that was probably meant.
REFUSED = {
    "gas.molar_mass": (0.0, 0.999, "kg/mol", "g/mol", 1e-3),
    "liquid.molar_mass": (0.0, 1.999, "kg/mol", "g/mol", 1e-3),
    "gas.pressure": (500.0, 1e30, "Pa", "bar", 1e5),
    "liquid.saturation.critical_pressure": (5000.0, 1e30, "Pa", "bar", 1e5),
}
DOUBTED = {
    "gas.pressure": (5000.0, 1e30, "Pa", "kPa", 1e3),
    "gas.heat_capacity": (20.0, 1e30, "J/(kg K)", "kJ/(kg K)", 1e3),
    "liquid.heat_capacity": (20.0, 1e30, "J/(kg K)", "kJ/(kg K)", 1e3),
    "liquid.vapour_heat_capacity": (20.0, 1e30, "J/(kg K)", "kJ/(kg K)", 1e3),
    "liquid.latent_heat": (5000.0, 1e30, "J/kg", "kJ/kg", 1e3),
    "liquid.density": (3.0, 1e30, "kg/m3", "g/cm3", 1e3),
    "liquid.surface_tension": (0.0, 3.0, "N/m", "mN/m", 1e-3),
}


def check_units(draft: Draft) -> None:
    if draft.is_in_si_units():
        for limits, answer in ((REFUSED, draft.refuse), (DOUBTED, draft.warn)):
            for key, (least, greatest, unit, meant, factor) in limits.items():
                if (value := draft.get(key)) and not least <= value <= greatest:
                    answer(
                        key,
                        f"{value:g} looks like {meant}; in {unit} that is {value * factor:g}. {OTHER_UNITS}",
                    )
        check_celsius(draft)
    check_same_units(draft, "liquid.molar_mass", "gas.molar_mass", 300, "g/mol and kg/mol")
    check_same_units(draft, "liquid.saturation.critical_pressure", "gas.pressure", 2e4, "bar and Pa")


def check_same_units(draft: Draft, key: str, other: str, limit: float, units: str) -> None:
    if draft.has(key, other) and not 1 / limit < (ratio := draft.get(key) / draft.get(other)) < limit:
        answer = draft.refuse if ratio < 1 or "molar_mass" in key else draft.warn  # a near vacuum is possible
        answer(key, f"is {ratio:.3g} times {other}, which looks like a mix of {units}")


def check_celsius(draft: Draft) -> None:
    """A low temperature is refused if the liquid could not be liquid there, and doubted without a law."""
    for key in ("gas.temperature", *draft.liquid_temperature_keys()):
        value = draft.get(key)
        if not isinstance(value, float) or value >= COLD:
            continue
        cause = f"{value:g} looks like degrees Celsius; in kelvin that is {value + ZERO_CELSIUS:g}"
        pressure = saturation_pressure(draft, value)
        if pressure is None:
            draft.warn(key, cause)
        elif pressure < FROZEN:
            draft.refuse(key, cause)
