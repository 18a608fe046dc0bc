"""The gas model, the saturation law and the liquid's properties that a case names."""

from typing import Any

import numpy as np

from pyhst.errors import InputError
from pyhst.thermo.activity import activity_of
from pyhst.thermo.blend import Blend, BubblePoint, Component
from pyhst.thermo.case_values import CaseValues
from pyhst.thermo.gas import CP, GasModel, VPa, VPrho
from pyhst.thermo.liquid import LiquidModel
from pyhst.thermo.mixture import Mixture
from pyhst.thermo.point_droplet import Correlation, PointModel
from pyhst.thermo.properties import ConstantProperties, LiquidProperties
from pyhst.thermo.radiation import Radiation
from pyhst.thermo.saturation import SaturationLaw, pure_saturation_law

GAS_MODELS: dict[str, type[GasModel]] = {"CP": CP, "VPrho": VPrho, "VPa": VPa, "mixture": Mixture}


def gas_model(case: CaseValues) -> GasModel:
    return GAS_MODELS[case.gas.model].from_case(case)


def liquid_properties(case: CaseValues, gas: GasModel, model: LiquidModel | None = None) -> LiquidProperties:
    """Those of a case's liquid in this gas. A `model` takes the place of the case's laws or constants."""
    if (liquid := case.liquid) is None:
        raise InputError("liquid: missing; a case without it has no liquid properties")
    if model is None and not liquid.variable_properties:
        thermal = liquid.conductivity, liquid.heat_capacity, liquid.latent_heat
        return ConstantProperties(liquid.temperature, liquid.density, liquid.expansion, *thermal)
    if model is not None and not isinstance(model, LiquidModel):
        raise TypeError(f"liquid_model takes an instance of LiquidModel, as from_case gives, not {model!r}")
    return (model or LiquidModel.from_case(case)).in_gas(gas)


def saturation_law(case: CaseValues) -> SaturationLaw | None:
    """That of a liquid with components is the bubble point of its initial composition."""
    if (blend := liquid_blend(case)) and any(each.saturation for each in blend.components):
        return BubblePoint(blend, blend.fractions)
    return pure_saturation_law(case)


def point_model(
    case: Any, gas: GasModel, blend: Blend, correlation: Correlation = "froessling"
) -> PointModel:
    """For droplets of this `blend`, in which a pure liquid is one component with its saturation law."""
    largest = [each.largest_fraction or 1.0 for each in case.liquid.component]
    evaporates, heated = case.physics.evaporation == "saturation", case.physics.energy
    return PointModel(gas, blend, Radiation.from_case(case), evaporates, largest, correlation, heated)


def liquid_blend(case: Any) -> Blend | None:
    """None unless the case's liquid has components."""
    if not getattr(liquid := case.liquid, "component", ()):
        return None
    components = []
    for given, pure in zip(liquid.component, case.pure_cases(), strict=True):
        gas = gas_model(pure)
        laws = liquid_properties(pure, gas), gas, pure_saturation_law(pure)
        flow = given.viscosity, given.surface_tension, liquid.variable_properties == "all"
        components.append(Component(given.name, *laws, *flow, given.surface_activity))
    names, masses = [each.name for each in components], [each.molar_mass for each in liquid.component]
    return Blend(
        components,
        liquid.temperature,
        np.array([each.mass_fraction for each in liquid.component]),
        np.array([each.vapour_fraction for each in liquid.component]),
        liquid.diffusivity or 0.0,
        liquid.diffusivity_polynomial or (1.0,),
        activity_of(liquid.activity, np.array(masses), [bool(each.saturation) for each in components]),
        [(names.index(pair.names[0]), names.index(pair.names[1]), pair.viscosity) for pair in liquid.pair],
        liquid.temperature_range or (0.0, np.inf),
    )
