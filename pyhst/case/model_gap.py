"""How far a case's gas model puts the rate of evaporation from that of the model `mixture`."""

import numpy as np

from pyhst import thermo
from pyhst.case.case import Case
from pyhst.errors import InputError
from pyhst.thermo.equilibrium import isothermal_rate, wet_bulb_rate

NOTABLE_GAP = 0.05
# Of rho D. In a gas that is this close to saturation, the ratio of two rates is that of their errors.
LEAST_RATE = 1e-5


def steady_rate(case: Case) -> float:
    """The mass that a still droplet loses per time, over 4 pi times its radius."""
    gas, law = thermo.gas_model(case), thermo.saturation_law(case)
    assert law is not None and case.liquid is not None
    if case.physics.energy:
        return wet_bulb_rate(gas, law, thermo.liquid_properties(case, gas))
    return isothermal_rate(gas, law, case.liquid.temperature)


@np.errstate(all="ignore")
def model_gaps(case: Case) -> dict[str, float]:
    """The relative excess of the rate of each volatile component alone, or under "" of a pure liquid.

    One is left out for want of its vapour's properties or of a steady rate.
    """
    liquid = case.liquid
    if case.gas.model == "mixture" or liquid is None or case.physics.evaporation != "saturation":
        return {}
    if not any(each.fluid or each.vapour_viscosity for each in (liquid, *liquid.component)):
        return {}
    try:
        real = Case.from_dict(case.with_largest_droplet().to_dict(), {"gas.model": "mixture"})
    except InputError:
        return {}
    pairs = {"": (case, real)}
    if liquid.component:
        alone = zip(liquid.component, case.pure_cases(), real.pure_cases(), strict=True)
        pairs = {
            each.name: (own, mixed)
            for each, own, mixed in alone
            if each.mass_fraction and each.saturation != "none"
        }
    return {name: gap for name, pair in pairs.items() if (gap := gap_between(*pair)) is not None}


def gap_between(case: Case, real_case: Case) -> float | None:
    if not case.gas.diffusivity:
        return None
    try:
        own, real = steady_rate(case), steady_rate(real_case)
    except InputError:
        return None
    return own / real - 1 if abs(real) > LEAST_RATE * case.gas_density * case.gas.diffusivity else None


def model_gap(case: Case) -> float | None:
    """The widest of `model_gaps`."""
    return max(model_gaps(case).values(), key=abs, default=None)


def model_warnings(case: Case) -> list[str]:
    name, gap = max(model_gaps(case).items(), key=lambda item: abs(item[1]), default=("", 0.0))
    if not abs(gap) > NOTABLE_GAP:
        return []
    droplet = f"droplet of {name} alone, in dry gas," if name else "droplet"
    return [
        f'gas.model: with "{case.gas.model}", a still {droplet} evaporates {100 * abs(gap):.0f} % '
        f'{"faster" if gap > 0 else "slower"} than with "mixture", which gives the vapour its own '
        'properties. For a real fluid, set gas.model = "mixture".'
    ]
