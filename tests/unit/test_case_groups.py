"""Dimensionless groups, the paper's cases, humidity and the wet bulb."""

import math

import pytest
from case_samples import PAPER, PENTANE, SINGLE_PHASE, problems, resolved

from pyhst.case import Case, bundled_cases, load_case
from pyhst.thermo import saturated_fraction, saturation_law

HOT, WARM, COLD = (705, 432), (470, 388), (354, 334)
TABLE_1 = [
    *((HOT, model, 6700, 0.02) for model in ("CP", "VPrho", "VPa")),
    *((COLD, model, 6700, 0.02) for model in ("CP", "VPrho", "VPa")),
    (WARM, "VPa", 6700, 0.02),
    *((state, "VPa", 2800, 0.02) for state in (HOT, WARM, COLD)),
    *((state, "VPa", 6700, weber) for state in (HOT, COLD) for weber in (0.06, 0.10)),
]


@pytest.mark.parametrize(("number", "row"), list(enumerate(TABLE_1, start=1)))
def test_the_papers_cases_are_table_1(number, row):
    case = load_case(bundled_cases()[f"case{number:02}"])
    gas, liquid, shear, diameter = case.gas, case.liquid, case.flow.shear, case.droplet[0].diameter
    temperatures, model, reynolds, weber = row
    assert (gas.temperature, liquid.temperature) == temperatures and gas.model == model
    assert case.domain.cells == (1280, 608, 640) and diameter == 64 * case.domain.spacing
    assert gas.density * shear * case.domain.size[1] ** 2 / gas.viscosity == pytest.approx(reynolds)
    assert gas.density * shear**2 * diameter**3 / liquid.surface_tension == pytest.approx(weber)
    assert gas.viscosity * gas.heat_capacity / gas.conductivity == pytest.approx(1.39)
    assert gas.viscosity / (gas.density * gas.diffusivity) == pytest.approx(1.66)
    assert gas.heat_capacity * gas.temperature / liquid.latent_heat == pytest.approx(5.70)
    assert gas.pressure / (gas.density * gas.temperature * gas.heat_capacity) == pytest.approx(0.18)
    assert liquid.saturation.critical_pressure / gas.pressure == pytest.approx(0.83)
    names = ("density", "viscosity", "heat_capacity", "conductivity", "molar_mass")
    assert [getattr(liquid, name) / getattr(gas, name) for name in names] == pytest.approx(
        [13.15, 2.1, 2, 1.87, 2.58]
    )
    assert len(case.droplet) == 5 and case.groups()["volume_fraction"] == pytest.approx(0.0014, abs=5e-5)

    spinup = load_case(bundled_cases()[f"spinup{reynolds}"])
    assert case.flow.initial.path == spinup.output.directory / "checkpoint.h5"
    assert (spinup.domain, spinup.flow.shear, spinup.gas.viscosity) == (case.domain, shear, gas.viscosity)


def test_groups_in_si_units_give_the_benchmarks_properties():
    gas = {name: PENTANE["gas"][name] for name in ("temperature", "pressure", "molar_mass")}
    groups = PAPER["dimensionless"] | {"reynolds": 2800}
    case = Case.from_dict(PENTANE | {"gas": gas, "liquid": PAPER["liquid"], "dimensionless": groups})
    expected = Case.from_dict(PENTANE).to_dict()
    for table in ("gas", "liquid"):
        for name, value in expected[table].items():
            if isinstance(value, float):
                assert case.to_dict()[table][name] == pytest.approx(value, rel=3e-3), name


def test_a_group_fixes_whichever_value_is_missing():
    assert Case.from_dict(SINGLE_PHASE | {"dimensionless": {"Re_S": 500}}).flow.shear == pytest.approx(5)
    case = Case.from_dict(PAPER, {"liquid.saturation.critical_temperature": None})
    assert case.liquid.saturation.critical_temperature == pytest.approx(470)


def test_a_case_of_groups_alone():
    overrides = {
        "gas": {},
        "liquid.temperature": 432 / 705,
        "liquid.saturation.critical_temperature": None,
        "flow.shear": None,
    }
    case = Case.from_dict(PAPER, overrides)
    assert (case.gas.temperature, case.gas.pressure, case.gas.density, case.flow.shear) == (1, 1, 1, 1)
    assert case.groups() == pytest.approx(Case.from_dict(PAPER).groups(), rel=1e-3)


def test_groups_that_contradict_or_lack_their_values():
    (message,) = problems(PENTANE | {"dimensionless": {"prandtl": 0.7}})
    assert message.startswith("dimensionless.prandtl: is 0.7") and "1.39" in message
    assert "needs flow.shear" in problems(PAPER, {"flow.shear": 0})[0]
    assert "needs a droplet" in problems(PAPER, {"droplets": None})[0]
    assert "must be 1" in problems(PAPER, {"dimensionless.pi_p2": 2})[0]


@pytest.mark.parametrize("name", ["reynolds", "weber", "pi_p1", "temperature_ratio", "density_ratio"])
@pytest.mark.parametrize("stored", [False, True])
def test_setting_one_group_keeps_the_others(name, stored):
    before = Case.from_dict(PAPER)
    after = Case.from_dict(resolved(before) if stored else PAPER, {f"dimensionless.{name}": 0.9})
    assert after.groups() == pytest.approx(before.groups() | {name: 0.9})


def test_relative_humidity_is_partial_over_saturation_pressure():
    water = {"law": "antoine", "coefficients": [5.40221, 1838.675, -31.737]}
    state = {
        "gas.temperature": 298.15,
        "gas.pressure": 101325,
        "liquid.temperature": 290,
        "liquid.molar_mass": 0.018015,
    }
    case = Case.from_dict(PENTANE, state | {"liquid.saturation": water, "gas.relative_humidity": 0.5})
    # Psychrometric tables at 25 degrees Celsius and 50 %: 9.88 g of vapour for each kg of dry air.
    assert case.gas.vapour_fraction / (1 - case.gas.vapour_fraction) == pytest.approx(9.88e-3, rel=5e-3)
    assert case.gas_density == pytest.approx(1.177, rel=1e-3)


def test_the_wet_bulb_balances_the_spalding_numbers():
    case = Case.from_dict(
        PAPER, {"gas.model": "CP", "gas.film_rule": False, "liquid.temperature": "Wet-Bulb"}
    )
    gas, liquid = case.gas, case.liquid
    surface = saturated_fraction(saturation_law(case), liquid.temperature, 1.0, 1.0, 2.58)
    heat_number = gas.heat_capacity * (gas.temperature - liquid.temperature) / liquid.latent_heat
    assert math.log1p(heat_number) == pytest.approx(-math.log1p(-surface) * 1.39 / 1.66, rel=1e-4)
