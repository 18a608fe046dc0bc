"""Named fluids against handbook values, and the fitted laws against CoolProp."""

import sys

import numpy as np
import pytest
from case_samples import PENTANE, problems, resolved

from pyhst import Simulation
from pyhst.case import Case
from pyhst.case.coolprop import LIQUIDS, Fluid
from pyhst.case.property_cache import answers
from pyhst.thermo import boiling_temperature, gas_model, saturation_law, wet_bulb_temperature

properties = pytest.importorskip("CoolProp.CoolProp").PropsSI
WATER = PENTANE | {
    "gas": {"fluid": "air", "temperature": 298.15, "pressure": 101325},
    "liquid": {"fluid": "water", "temperature": 293.15},
}
BOILING_POINTS = {
    **{"n-propane": 231.1, "n-butane": 272.7, "n-pentane": 309.2, "n-hexane": 341.9, "n-heptane": 371.6},
    **{"n-octane": 398.8, "n-nonane": 424.0, "n-decane": 447.3, "n-undecane": 469.1, "n-dodecane": 489.5},
    **{"water": 373.15, "methanol": 337.7, "ethanol": 351.5, "ammonia": 239.8},
}


def test_water_in_air_has_its_handbook_properties():
    case = Case.from_dict(WATER)
    gas, liquid = case.gas, case.liquid
    found = [liquid.density, liquid.viscosity, liquid.conductivity, liquid.heat_capacity, liquid.latent_heat]
    assert found == pytest.approx([998.2, 1.002e-3, 0.598, 4184, 2.454e6], rel=5e-3)
    assert [liquid.surface_tension, liquid.vapour_heat_capacity] == pytest.approx([0.0728, 1864], rel=5e-3)
    found = [case.gas_density, gas.viscosity, gas.conductivity, gas.heat_capacity]
    assert found == pytest.approx([1.184, 1.84e-5, 0.0262, 1006], rel=1e-2)
    assert gas.diffusivity == pytest.approx(2.55e-5, rel=0.05)


@pytest.mark.parametrize("name", LIQUIDS)
def test_the_fitted_saturation_law_keeps_its_stated_error(name):
    boiling = BOILING_POINTS[name]
    state = {"gas.fluid": "Nitrogen", "gas.temperature": 600, "gas.pressure": 4e6}
    case = Case.from_dict(WATER, state | {"liquid.fluid": name.upper(), "liquid.temperature": boiling})
    law, stated = saturation_law(case), case.liquid.saturation.fit_error
    temperatures = np.linspace(0.75 * boiling + 25, 0.98 * law.critical_temperature, 37)
    exact = properties("P", "T", temperatures, "Q", 0, LIQUIDS[name].coolprop_name)
    assert np.abs(law.pressure(temperatures) / exact - 1).max() <= 1.05 * stated  # stated to two digits
    assert stated < 0.01
    assert boiling_temperature(law, 101325) == pytest.approx(boiling, abs=0.4)


@pytest.mark.parametrize(("name", "pressure"), [("air", 1e5), ("nitrogen", 4e6)])
def test_the_gas_laws_follow_the_named_gas_across_the_film(name, pressure):
    model = gas_model(
        Case.from_dict(WATER, {"gas.fluid": name, "gas.temperature": 1000, "gas.pressure": pressure})
    )
    temperatures = np.linspace(293.15, 1000, 15)
    for law, output, tolerance in ((model.viscosity, "V", 0.03), (model.heat_capacity, "C", 0.005)):
        exact = properties(output, "T", temperatures, "P", pressure, name)
        assert law(temperatures, 0.0, pressure) == pytest.approx(exact, rel=tolerance)
    # Conductivity has no fit of its own: the model keeps the initial Prandtl number.
    state = (temperatures, 0.0, pressure)
    prandtl = model.viscosity(*state) * model.heat_capacity(*state) / model.conductivity(*state)
    assert prandtl == pytest.approx(properties("Prandtl", "T", 1000, "P", pressure, name))


def test_the_wet_bulb_of_humid_air():
    case = Case.from_dict(WATER, {"gas.relative_humidity": 0.5, "liquid.temperature": "wet-bulb"})
    # A psychrometer reads 17.9 Celsius; a still droplet is a little cooler, as D exceeds k / (rho c_p).
    assert 17.9 - 0.6 < case.liquid.temperature - 273.15 < 17.9
    again = wet_bulb_temperature(gas_model(case), saturation_law(case), case.liquid.latent_heat)
    assert again == pytest.approx(case.liquid.temperature, abs=1e-3)


def test_the_wet_bulb_of_pentane_at_the_papers_state():
    state = {"gas.temperature": 705, "gas.pressure": 4.06e6}
    case = Case.from_dict(WATER, state | {"liquid.fluid": "pentane", "liquid.temperature": "wet-bulb"})
    assert case.liquid.temperature == pytest.approx(432, rel=0.03)  # printed there, from other properties


def test_given_values_and_groups_win():
    case = Case.from_dict(WATER | {"dimensionless": {"weber": 0.1, "schmidt": 2}}, {"liquid.density": 500})
    assert case.liquid.density == 500 and case.liquid.viscosity == pytest.approx(1.002e-3, rel=5e-3)
    assert (case.groups()["weber"], case.groups()["schmidt"]) == pytest.approx((0.1, 2))


def test_with_real_fluids_the_reynolds_number_sets_the_shear_and_then_weber_the_tension():
    case = Case.from_dict(WATER | {"flow": {}, "dimensionless": {"reynolds": 2800, "weber": 0.02}})
    assert case.gas.viscosity == Case.from_dict(WATER).gas.viscosity
    assert (case.groups()["reynolds"], case.groups()["weber"]) == pytest.approx((2800, 0.02))


def test_a_resolved_case_needs_no_coolprop(monkeypatch):
    case = Case.from_dict(WATER)
    monkeypatch.setitem(sys.modules, "CoolProp", None)
    assert Case.from_dict(resolved(case)) == case
    assert problems(WATER) == ["gas.fluid: named fluids need CoolProp: pip install CoolProp"]


def test_overrides_on_a_resolved_case():
    stored, ethanol = resolved(Case.from_dict(WATER)), {"liquid.fluid": "ethanol"}
    assert Case.from_dict(stored, ethanol) == Case.from_dict(WATER, ethanol)
    assert "former state" in Case.from_dict(stored, {"gas.temperature": 400}).warnings[0]


@pytest.mark.parametrize(
    ("overrides", "key", "cause"),
    [
        ({"liquid.fluid": "watter"}, "liquid.fluid", 'did you mean "water"'),
        ({"liquid.temperature": 20}, "liquid.temperature", "Celsius"),
        ({"liquid.temperature": 260}, "liquid.temperature", "freezing"),
        ({"liquid.temperature": 380}, "liquid.temperature", "boiling point, 373.1"),
        ({"liquid.temperature": 700}, "liquid.temperature", "critical"),
        ({"liquid.temperature": "wet-bulb", "gas.temperature": 276}, "liquid.temperature", "freezes"),
        ({"gas.pressure": 1}, "gas.pressure", "bar"),
        ({"gas.pressure": None}, "gas.pressure", "missing"),
    ],
)
def test_states_that_a_fluid_cannot_have(overrides, key, cause):
    (message,) = problems(WATER, overrides)
    assert message.startswith(f"{key}: ") and cause in message


def test_pentane_has_its_handbook_viscosity():
    pentane = {"liquid.fluid": "pentane", "liquid.temperature": 298.15}
    ambient = Case.from_dict(WATER, pentane).liquid.viscosity
    assert ambient == pytest.approx(0.224e-3, rel=0.02)
    assert 1.01 < Case.from_dict(WATER, pentane | {"gas.pressure": 4e6}).liquid.viscosity / ambient < 1.1


def test_an_unsound_property_is_refused_unless_the_case_gives_it():
    cold = {"liquid.fluid": "nonane", "liquid.temperature": 220, "gas.pressure": 1e8}
    (message,) = problems(WATER, cold)
    assert message.startswith("liquid.viscosity: CoolProp gives -") and "220.0 K and 1e+08 Pa" in message
    assert Case.from_dict(WATER, cold | {"liquid.viscosity": 0.01}).liquid.viscosity == 0.01


@pytest.fixture
def cache_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("PYHST_CACHE", str(tmp_path / "cache"))
    answers.cache_clear()
    yield tmp_path / "cache"
    answers.cache_clear()


def test_a_second_process_gets_the_same_case_without_importing_coolprop(cache_folder, monkeypatch):
    wet_bulb = {"liquid.temperature": "wet-bulb"}
    first = Case.from_dict(WATER, wet_bulb)
    answers.cache_clear()
    monkeypatch.setattr(Fluid, "library", property(lambda fluid: pytest.fail("CoolProp was asked")))
    assert Case.from_dict(WATER, wet_bulb) == first


def test_a_cache_that_is_corrupt_or_cannot_be_written_is_passed_over(cache_folder, monkeypatch):
    first = Case.from_dict(WATER)
    (path,) = cache_folder.iterdir()
    path.write_text(path.read_text().replace("998.", "898."))
    answers.cache_clear()
    assert Case.from_dict(WATER) == first
    monkeypatch.setenv("PYHST_CACHE", str(path / "below a file"))
    answers.cache_clear()
    assert Case.from_dict(WATER) == first


# J/(mol K) at 300, 700, 1000, 1500 and 2000 K, from the correlations of "TRC Thermodynamics of Organic
# Compounds in the Gas State" as the package `chemicals` 1.5.2 has them. Most of those end at 1500 K, and the
# two heaviest at 1000 K, but their form tends to the limit of a molecule with every vibration excited.
IDEAL_HEAT_CAPACITIES = {
    "n-propane": [74.0, 142.8, 174.5, 206.1, 222.8],
    "n-butane": [99.0, 187.3, 227.2, 266.7, 287.4],
    "n-pentane": [120.7, 231.4, 281.3, 330.2, 358.9],
    "n-hexane": [143.3, 274.2, 331.0, 387.6, 424.2],
    "n-heptane": [166.0, 317.2, 381.3, 444.2, 483.4],
    "n-octane": [188.7, 360.3, 431.5, 499.0, 539.2],
    "n-nonane": [211.4, 403.3, 481.4, 555.8, 602.8],
    "n-decane": [234.2, 446.4, 531.7, 610.9, 656.6],
    "n-undecane": [256.9, 489.7, 582.1, 667.3, 716.5],
    "n-dodecane": [279.7, 532.9, 632.3, 721.2, 770.4],
    "water": [33.6, 37.5, 41.3, 47.3, 51.8],
    "methanol": [44.2, 73.9, 89.5, 105.4, 113.9],
    "ethanol": [65.6, 119.0, 142.6, 165.9, 178.7],
    "ammonia": [35.7, 48.4, 56.5, 66.6, 72.8],
}


@pytest.mark.parametrize("name", LIQUIDS)
def test_a_vapour_has_its_tabulated_heat_capacity_beyond_coolprops_range(name):
    state = {"liquid.temperature": BOILING_POINTS[name] - 20, "gas.temperature": 2000}
    case = Case.from_dict(WATER, state | {"liquid.fluid": name, "liquid.variable_properties": True})
    found = gas_model(case).heat_capacity([300, 700, 1000, 1500, 2000], 1.0, 1e5) * case.liquid.molar_mass
    assert found[:-1] == pytest.approx(IDEAL_HEAT_CAPACITIES[name][:-1], rel=0.015)
    assert found[-1] == pytest.approx(IDEAL_HEAT_CAPACITIES[name][-1], rel=0.04)


def test_a_heat_capacity_that_no_molecule_has_is_refused(cache_folder, monkeypatch):
    monkeypatch.setattr("pyhst.case.coolprop.NEIGHBOURS", {})
    undecane = {"liquid.fluid": "undecane", "liquid.variable_properties": True, "gas.temperature": 2000}
    assert "no molecule of n-undecane can have" in problems(WATER, undecane)[0]


def test_the_gas_laws_reach_a_droplet_that_is_hotter_than_both_phases():
    case = Case.from_dict(WATER, {"liquid.fluid": "dodecane", "droplet.0.temperature": 480})
    exact = properties("C", "T", 480, "P", 101325, "air")
    assert gas_model(case).heat_capacity(480.0, 0.0, 101325) == pytest.approx(exact, rel=1e-4)


@pytest.mark.parametrize("name", ["n-nonane", "n-undecane", "n-dodecane"])
def test_the_saturation_law_holds_below_the_pressures_that_it_is_fitted_to(name):
    """Only these liquids may start there: the others would be taken for degrees Celsius."""
    coldest = Fluid(name).triple_temperature + 0.02
    law = saturation_law(Case.from_dict(WATER, {"liquid.fluid": name, "liquid.temperature": coldest}))
    exact = properties("P", "T", coldest, "Q", 0, LIQUIDS[name].coolprop_name)
    assert exact < 1 and law.pressure(coldest) == pytest.approx(exact, rel=0.005)


def test_no_gas_is_asked_beyond_its_range(cache_folder, monkeypatch):
    at, asked = Fluid.at, []
    monkeypatch.setattr(Fluid, "at", lambda fluid, *state: asked.append(state[0]) or at(fluid, *state))
    Case.from_dict(WATER, {"gas.temperature": 2000})
    assert max(asked) == pytest.approx(2000)


@pytest.mark.parametrize(
    ("fluid", "liquid", "gas", "pressure", "key", "cause"),
    [
        ("butane", 300, 300, 2e7, "gas.pressure", "above 1.2e+07 Pa"),
        ("water", 280, 276, 1e5, "liquid.temperature", "cools towards a wet bulb of about 26"),
        ("propane", 130, 300, 2e6, "gas.fluid", "fitted down to 153 K"),
        ("water", 293, 298, 1e5, None, None),
        ("propane", 225, 300, 1e5, None, None),
        ("dodecane", 265, 300, 1e5, None, None),
    ],
)
def test_a_law_beyond_its_range_gives_a_warning_unless_it_holds(fluid, liquid, gas, pressure, key, cause):
    state = {"liquid.temperature": liquid, "gas.temperature": gas, "gas.pressure": pressure}
    warnings = Case.from_dict(WATER, state | {"liquid.fluid": fluid}).warnings
    found = [warning for warning in warnings if "extrapolated" in warning or "fitted" in warning]
    assert {warning.partition(":")[0] for warning in found} == {key} - {None}
    assert key is None or cause in found[0]


def test_a_script_that_sets_a_temperature_beyond_the_fitted_laws_is_warned_once():
    droplet = {"centre": [4e-5, 4e-5, 4e-5], "diameter": 5e-5}
    box = {"domain": {"cells": [8, 8, 8], "size": [8e-5] * 3}, "droplet": [droplet], "flow": {}}
    simulation = Simulation(Case.from_dict({key: WATER[key] for key in ("gas", "liquid", "time")} | box))
    known = len(simulation.warnings)
    for temperature, count in ((310, 0), (360, 1), (365, 1)):
        simulation.set_field("temperature", temperature)
        assert len(simulation.warnings) == known + count
    assert "360 K, but the laws of air are fitted from 263.8 to 328 K" in simulation.warnings[-1]
