"""The liquid against its saturation law: humidity, wet bulb, and the boiling and critical points."""

from typing import Any

import numpy as np

from pyhst.case.draft import Draft
from pyhst.errors import InputError
from pyhst.thermo import GAS_MODELS, Antoine, SaturationLaw, Wagner, boiling_temperature, wet_bulb_temperature

GAS_STATE = (
    "temperature",
    "pressure",
    "molar_mass",
    "viscosity",
    "conductivity",
    "heat_capacity",
    "diffusivity",
)
GAS_OPTIONS = ("density", "vapour_fraction", "film_rule", "viscosity_exponent", "heat_capacity_polynomial")


def law_of(draft: Draft) -> SaturationLaw | None:
    """The saturation law, once all of it is known."""
    given = draft.get("liquid.saturation", {})
    if given.get("law") == "antoine" and "coefficients" in given:
        return Antoine(given["coefficients"])
    names = ("critical_temperature", "critical_pressure", "coefficients")
    return Wagner(*(given[name] for name in names)) if all(name in given for name in names) else None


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
    """The steady temperature of a still droplet in this case's gas model, or None after reporting why not."""
    needed = [*(f"gas.{name}" for name in GAS_STATE), "liquid.molar_mass", "liquid.latent_heat"]
    law = law_of(draft)
    if law is None or not all(map(draft.get, needed)):
        draft.report_lack(key, (*needed, "liquid.saturation"))
        return None
    values: dict[str, Any] = {
        name: value for name, value in draft.get("gas").items() if name in GAS_STATE + GAS_OPTIONS
    }
    gas = GAS_MODELS[draft.get("gas.model", "VPa")](
        vapour_molar_mass=draft.get("liquid.molar_mass"),
        vapour_heat_capacity=draft.get("liquid.vapour_heat_capacity"),
        **values,
    )
    try:
        with np.errstate(all="ignore"):
            return wet_bulb_temperature(gas, law, draft.get("liquid.latent_heat"))
    except InputError as error:
        draft.problems += [problem.replace("liquid.temperature", key, 1) for problem in error.problems]
        return None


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
