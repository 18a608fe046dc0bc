"""The liquid's laws of temperature in a case, and the warning about a constant latent heat."""

import sys
import tomllib

import numpy as np
import pytest
from case_samples import PENTANE, problems, resolved

from pyhst import thermo
from pyhst.case import Case, bundled_cases
from pyhst.case.coolprop import LIQUIDS, Fluid

ON = {"liquid.variable_properties": True}
OWN = tomllib.loads(bundled_cases()["heating_heptane"].read_text())
NAMED = OWN | {
    "gas": {"fluid": "nitrogen", "temperature": 700.0, "pressure": 20e5},
    "liquid": {"fluid": "n-heptane", "temperature": 300.0},
}


@pytest.fixture
def real():
    return pytest.importorskip("CoolProp.CoolProp").PropsSI


def liquid_of(case):
    return thermo.liquid_properties(case, thermo.gas_model(case))


@pytest.mark.parametrize("name", LIQUIDS)
def test_a_named_liquid_follows_coolprop(name, real):
    fluid = Fluid(name)
    start, known = 0.5 * fluid.critical_temperature, fluid.substance.coolprop_name
    case = Case.from_dict(NAMED, ON | {"liquid.fluid": name, "liquid.temperature": start})
    gas, liquid = thermo.gas_model(case), liquid_of(case)
    wet_bulb = thermo.wet_bulb_temperature(gas, thermo.saturation_law(case), liquid)
    assert case.warnings == [] and wet_bulb < case.liquid.temperature_range[1]
    warming = np.linspace(start, wet_bulb, 20)
    for law, symbol, error in (
        ("density", "D", 3e-3),
        ("conductivity", "L", 5e-3),
        ("heat_capacity", "C", 0.02),
    ):
        assert getattr(liquid, law)(warming) == pytest.approx(
            real(symbol, "T", warming, "P", 20e5, known), rel=error
        )
    film = np.linspace(start, 700, 20)
    ideal = real("Cp0mass", "T", film, "Dmolar", 1e-9, known)
    assert gas.heat_capacity(film, 1.0, 20e5) == pytest.approx(ideal, rel=5e-3)


@pytest.mark.parametrize("temperature", [330.0, 400.0, 480.0])
def test_the_latent_heat_is_that_of_an_ideal_vapour(temperature, real):
    ideal = real("H", "T", temperature, "Dmolar", 1e-9, "Heptane") - real(
        "H", "T", temperature, "Q", 0, "Heptane"
    )
    assert liquid_of(Case.from_dict(NAMED, ON)).latent_heat(temperature) == pytest.approx(ideal, rel=5e-3)


@pytest.mark.parametrize(
    "extra", [{}, {"liquid.expansion": 1e-3}, {"liquid.latent_heat_polynomial": [900, -1]}]
)
def test_a_resolved_case_needs_no_coolprop(extra, real, monkeypatch):
    case = Case.from_dict(NAMED, ON | extra)
    monkeypatch.setitem(sys.modules, "CoolProp", None)
    again = Case.from_dict(resolved(case))
    assert again == case and again.warnings == case.warnings == []
    assert (case.liquid.density_polynomial is None) == ("liquid.expansion" in extra)
    assert (case.liquid.heat_capacity_polynomial is None) == ("liquid.latent_heat_polynomial" in extra)


def test_the_flag_can_be_switched_in_a_resolved_case(real):
    constant, variable = Case.from_dict(NAMED), Case.from_dict(NAMED, ON)
    assert constant.liquid.vapour_heat_capacity > 1.3 * variable.liquid.vapour_heat_capacity
    assert Case.from_dict(resolved(constant), ON) == variable
    assert Case.from_dict(resolved(variable), {"liquid.variable_properties": False}) == constant
    water = {"liquid.fluid": "water"}
    assert Case.from_dict(resolved(variable), water) == Case.from_dict(NAMED, ON | water)


def test_a_polynomial_scales_the_given_value_and_is_held_beyond_its_range():
    laws = {"liquid.conductivity_polynomial": [864, -1], "liquid.temperature_range": [324, 450]}
    liquid = liquid_of(Case.from_dict(PENTANE, ON | laws))
    assert liquid.conductivity([200, 324, 432, 900]) == pytest.approx(
        0.0729 * np.array([540, 540, 432, 414]) / 432
    )
    assert liquid.density(350.0) == 263.9


@pytest.mark.parametrize(
    ("model", "film_rule", "at"), [("VPrho", True, 1300 / 3), ("CP", True, 1300 / 3), ("CP", False, 300)]
)
def test_gas_models_with_a_constant_heat_capacity_keep_the_vapours_too(model, film_rule, at):
    case = Case.from_dict(
        OWN, {"gas.model": model, "gas.film_rule": film_rule, "liquid.heat_capacity_polynomial": 1}
    )
    vapour = float(thermo.gas_model(Case.from_dict(OWN)).heat_capacity(at, 1.0, 20e5))
    assert thermo.gas_model(case).heat_capacity(np.array([300, 700]), 1.0, 20e5) == pytest.approx(vapour)
    assert liquid_of(case).latent_heat(400.0) == pytest.approx(3.6397e5 + 100 * (vapour - 2244))


def test_a_law_of_the_latent_heat_gives_the_heat_capacity():
    laws = ON | {"liquid.latent_heat_polynomial": [532, -1], "liquid.vapour_heat_capacity": 2000}
    case = Case.from_dict(PENTANE, laws | {"liquid.heat_capacity": None})
    assert case.liquid.heat_capacity == pytest.approx(2000 + 1971.5) and case.warnings == []
    assert liquid_of(case).latent_heat(382.0) == pytest.approx(1.5 * 1.9715e5)
    assert "3188 gives way to" in Case.from_dict(PENTANE, laws).warnings[0]


@pytest.mark.parametrize(
    ("liquid", "key", "words"),
    [
        ({"variable_properties": False, "density_polynomial": [900, -1]}, "density_polynomial", "no effect"),
        (
            {"latent_heat_polynomial": [900, -1], "heat_capacity_polynomial": [1]},
            "latent_heat_polynomial",
            "c_pv - c_pl",
        ),
        ({"density_polynomial": [900, -1], "expansion": 1e-3}, "density_polynomial", "liquid.expansion"),
        ({"density_polynomial": [2, -1]}, "density_polynomial", "absolute temperature"),
        ({"density_polynomial": []}, "density_polynomial", "empty"),
        ({"density_polynomial": [440, -1]}, "", "its density is -"),
        ({"latent_heat_polynomial": [-400, 1]}, "", "c_pv - dh_lv/dT"),
        ({"vapour_heat_capacity_polynomial": [1, 1]}, "vapour_heat_capacity_polynomial", "needs"),
        (
            {"vapour_heat_capacity": 2e3, "vapour_heat_capacity_polynomial": [600, -1]},
            "vapour_heat_capacity_polynomial",
            "not at 60",
        ),
        ({"temperature_range": [450, 300]}, "temperature_range", "[coldest, hottest]"),
        ({"temperature_range": [300, 400]}, "temperature_range", "include liquid.temperature"),
    ],
)
def test_a_mistake_in_the_laws_is_named(liquid, key, words):
    (problem,) = problems(PENTANE | {"liquid": PENTANE["liquid"] | {"variable_properties": True} | liquid})
    assert problem.startswith(f"liquid.{key}:".replace(".:", ":")) and words in problem


def test_a_range_beyond_the_named_liquid_is_refused(real):
    assert "is a liquid" in problems(NAMED, ON | {"liquid.temperature_range": [250, 600]})[0]


def test_a_range_that_ends_below_the_wet_bulb_gets_a_warning():
    assert "below the wet bulb" in Case.from_dict(OWN, {"liquid.temperature_range": [280, 440]}).warnings[0]
    assert Case.from_dict(OWN, {"gas.temperature": 400}).warnings == Case.from_dict(OWN).warnings == []


def test_a_constant_latent_heat_that_will_be_far_off_gets_a_warning(real):
    """Watson's relation gives ((541.2 - 300)/(541.2 - 446.5))^0.38 = 1.43."""
    (named,) = Case.from_dict(NAMED).warnings
    (by_watson,) = Case.from_dict(
        OWN, {"liquid.variable_properties": False, "liquid.vapour_heat_capacity": 2235}
    ).warnings
    assert (
        "about 446, where it is 44 % too high" in named
        and "about 446, where it is 43 % too high" in by_watson
    )
    assert (
        "critical point"
        in Case.from_dict(NAMED, {"gas.pressure": 200e5, "gas.temperature": 1500}).warnings[0]
    )


@pytest.mark.parametrize(
    "overrides",
    [
        ON,
        {"liquid.temperature": "wet-bulb"},
        {"liquid.temperature": 435},
        {"liquid.latent_heat": 2.6e5},
        {"gas.temperature": 350},
        {"physics.energy": False},
    ],
)
def test_a_latent_heat_that_stays_about_right_gets_none(overrides, real):
    assert Case.from_dict(NAMED, overrides).warnings == []
