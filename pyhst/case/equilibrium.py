"""The liquid against its saturation law: humidity, wet bulb, and the boiling and critical points."""

import numpy as np

from pyhst.case.draft import Draft
from pyhst.case.models import GAS_STATE, gas_of, law_of, liquid_of
from pyhst.errors import InputError
from pyhst.thermo import GasModel, boiling_temperature, wet_bulb_temperature


def saturation_pressure(draft: Draft, temperature: float) -> float | None:
    law = law_of(draft)
    with np.errstate(all="ignore"):  # wild coefficients overflow
        return None if law is None else float(law.pressure(temperature))


def check_laws(draft: Draft) -> None:
    if coefficients := draft.get(key := "liquid.saturation.coefficients"):
        if draft.get("liquid.saturation.law") == "antoine" and coefficients[1] <= 0:
            draft.refuse(key, "B must be positive in log10(p / bar) = A - B / (T + C)")
        if draft.get("liquid.saturation.law") == "wagner" and coefficients[0] >= 0:
            draft.refuse(key, "the first must be negative, or the pressure falls with temperature")
    if sum(draft.get(key := "gas.heat_capacity_polynomial", [1.0])) <= 0:
        draft.refuse(key, "must have a positive sum, which is its value at the initial temperature")
    if (
        draft.get("gas.vapour_fraction") == 1
        and draft.get("physics.evaporation", "saturation") == "saturation"
    ):
        draft.refuse(
            "gas.vapour_fraction", "must be below 1: the vapour needs an inert gas to diffuse through"
        )


def resolve_humidity(draft: Draft) -> None:
    """Relative humidity is the vapour's partial pressure over p_sat at the gas's temperature."""
    key = "gas.relative_humidity"
    if (humidity := draft.pop(key)) is None:
        return
    needed = ("gas.temperature", "gas.pressure", "gas.molar_mass", "liquid.molar_mass")
    law = law_of(draft)
    if draft.has("gas.vapour_fraction"):
        draft.report(key, "give either this or gas.vapour_fraction, not both")
    elif humidity == 0:
        draft.set("gas.vapour_fraction", 0.0)
    elif law is None or not draft.has(*needed):
        draft.report_lack(key, (*needed, "liquid.saturation"))
    else:
        temperature, pressure, inert, vapour = map(draft.get, needed)
        share = humidity * (saturation_pressure(draft, temperature) or 0.0) / pressure
        if temperature >= law.critical_temperature:
            draft.report(
                key,
                f"has no meaning above the critical temperature {law.critical_temperature:g}; "
                "give gas.vapour_fraction",
            )
        elif not share < 1:
            draft.report(
                key, f"puts the vapour's pressure above gas.pressure; it must be below {humidity / share:.4g}"
            )
        else:
            draft.set("gas.vapour_fraction", share * vapour / (share * vapour + (1 - share) * inert))


def wet_bulb_of(draft: Draft, key: str = "liquid.temperature") -> float | None:
    """The steady temperature of a droplet in this case's gas and inflow, or None after reporting why not."""
    needed = [*(f"gas.{name}" for name in GAS_STATE), "liquid.molar_mass", "liquid.latent_heat"]
    gas, law = gas_of(draft), law_of(draft)
    if gas is None or law is None or not all(map(draft.get, needed)):
        draft.report_lack(key, (*needed, "liquid.saturation"))
        return None
    try:
        with np.errstate(all="ignore"):
            # A droplet's own wet bulb differs from liquid.temperature, and so may its latent heat.
            liquid = liquid_of(draft, gas) if draft.get("liquid.variable_properties") else None
            return wet_bulb_temperature(
                gas, law, liquid or draft.get("liquid.latent_heat"), reynolds=_stream_reynolds(draft, gas)
            )
    except InputError as error:
        draft.problems += [problem.replace("liquid.temperature:", f"{key}:", 1) for problem in error.problems]
        return None


def _stream_reynolds(draft: Draft, gas: GasModel) -> float:
    """Of the first droplet, at rest in the inflow."""
    inflow, diameter = draft.get("flow.inflow"), draft.get("droplet.0.diameter")
    viscosity = float(gas.viscosity(gas.temperature, gas.vapour_fraction, gas.pressure))
    if not (inflow and diameter and viscosity):
        return 0.0
    return float(gas.initial_density * np.linalg.norm(inflow) * diameter / viscosity)


def resolve_wet_bulb(draft: Draft) -> None:
    keys = [key for key in draft.liquid_temperature_keys() if draft.get(key) == "wet-bulb"]
    temperature = wet_bulb_of(draft, keys[0]) if keys else None
    for key in keys:
        if temperature is None:
            draft.pop(key)
            draft.excused.add(key)
        else:
            draft.set(key, temperature)


def check_liquid_state(draft: Draft) -> None:
    law, pressure = law_of(draft), draft.get("gas.pressure")
    if law is None or draft.get("physics.evaporation", "saturation") != "saturation":
        return
    boiling = None
    for key in filter(draft.has, draft.liquid_temperature_keys()):
        if (temperature := draft.get(key)) >= law.critical_temperature:
            draft.report(
                key, f"{temperature:g} is not below the critical temperature {law.critical_temperature:g}"
            )
        elif pressure and (saturation_pressure(draft, temperature) or 0.0) >= pressure:
            with np.errstate(all="ignore"):
                boiling = boiling or boiling_temperature(law, pressure)
            draft.report(
                key,
                f"{temperature:g} is not below the boiling point, {boiling:.5g} "
                f"at gas.pressure = {pressure:g}",
            )
