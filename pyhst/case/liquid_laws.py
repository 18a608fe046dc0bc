"""The liquid's laws of temperature: which of them go together, and what follows from them."""

import numpy as np

from pyhst.case.draft import Draft
from pyhst.case.models import gas_of, liquid_of, range_of
from pyhst.errors import InputError

FLAG = "liquid.variable_properties"
DENSITY, CONDUCTIVITY, HEAT_CAPACITY, LATENT_HEAT, VAPOUR = LAWS = tuple(
    f"liquid.{name}_polynomial"
    for name in ("density", "conductivity", "heat_capacity", "latent_heat", "vapour_heat_capacity")
)
RANGE = "liquid.temperature_range"
AGREEMENT = 0.01  # of a given heat capacity with the one that a law of the latent heat implies


def check_liquid_laws(draft: Draft) -> None:
    if not draft.get(FLAG) and not draft.is_excused(FLAG):
        for key in filter(draft.has, (*LAWS, RANGE)):
            draft.refuse(key, f"has no effect without {FLAG} = true")
    if draft.has(LATENT_HEAT, HEAT_CAPACITY):
        draft.refuse(
            LATENT_HEAT,
            f"give either this or {HEAT_CAPACITY}: energy is conserved only if dh_lv/dT = c_pv - c_pl, "
            "so one follows from the other",
        )
    if draft.has(DENSITY) and draft.get("liquid.expansion"):
        draft.refuse(DENSITY, "give either this or liquid.expansion: each is a law of the density")
    if (span := draft.get(RANGE)) and span[0] >= span[1]:
        draft.refuse(RANGE, f"must be [coldest, hottest], not [{span[0]:g}, {span[1]:g}]")


def open_laws(draft: Draft) -> list[str]:
    """The laws that a named liquid is to fill: those that the case neither gives nor replaces."""
    replaced = {DENSITY: draft.get("liquid.expansion"), HEAT_CAPACITY: not draft.is_open(LATENT_HEAT)}
    laws = (DENSITY, CONDUCTIVITY, HEAT_CAPACITY, VAPOUR) if draft.get(FLAG) else ()
    return [key for key in laws if draft.is_open(key) and not replaced.get(key)]


def check_references(draft: Draft) -> None:
    """A polynomial scales a value, and is divided by its own value at the liquid's temperature."""
    temperature = draft.get("liquid.temperature")
    for key in filter(draft.has, LAWS):
        value = key.removesuffix("_polynomial")
        if key in (LATENT_HEAT, VAPOUR) and draft.is_open(value):
            draft.refuse(key, f"needs {value}, the value at liquid.temperature that it scales")
        elif isinstance(temperature, float):
            with np.errstate(all="ignore"):
                reference = np.polyval(draft.get(key)[::-1], temperature)
            if not 0 < reference < np.inf:
                draft.refuse(
                    key,
                    f"must be positive at liquid.temperature, but is {reference:.4g}; "
                    "its coefficients are those of rising powers of the absolute temperature",
                )


def check_vapour_law(draft: Draft) -> None:
    """The gas's tables reach up to about 20 % beyond the temperatures of the two phases."""
    ends = [draft.get(f"{phase}.temperature") for phase in ("gas", "liquid")]
    if draft.has(VAPOUR) and all(isinstance(end, float) for end in ends):
        temperatures = np.linspace(0.75 * min(ends), 1.2 * max(ends), 200)
        with np.errstate(all="ignore"):
            sound = np.polyval(draft.get(VAPOUR)[::-1], temperatures) > 0
        if not sound.all():
            draft.refuse(
                VAPOUR,
                f"must be positive from {temperatures[0]:.4g} to {temperatures[-1]:.4g}, "
                f"but is not at {temperatures[np.argmin(sound)]:.4g}",
            )


def settle_liquid_laws(draft: Draft) -> None:
    """State the range of the laws, try them over it, and take c_pl from a law of the latent heat."""
    if not draft.get(FLAG):
        return
    check_vapour_law(draft)
    key = "liquid.heat_capacity"
    try:
        gas = gas_of(draft)
        liquid = None if gas is None else liquid_of(draft, gas)
    except InputError as error:
        draft.problems += [problem for problem in error.problems if problem not in draft.problems]
        liquid = None
    if liquid is None:
        draft.excused.update([key] if draft.has(LATENT_HEAT) else [])
        return
    draft.set(RANGE, range_of(draft))
    if draft.has(LATENT_HEAT):
        implied = float(liquid.heat_capacity(draft.get("liquid.temperature")))
        if key not in draft.placeholders and abs(draft.get(key, implied) / implied - 1) > AGREEMENT:
            draft.warn(
                key, f"{draft.get(key):g} gives way to c_pv - dh_lv/dT = {implied:.5g}, from {LATENT_HEAT}"
            )
        draft.set(key, implied)
