"""Liquids of several components in a simulation."""

import numpy as np
import pytest
from scipy.optimize import brentq

import pyhst
from pyhst import thermo
from pyhst.errors import InputError, SolutionError
from pyhst.solver import Solver
from pyhst.solver.scalars import repair
from pyhst.validation.cases import bundled

BINARY, SOLUTE = (bundled(f"{name}_droplet").to_dict() for name in ("binary", "solute"))
LIGHT, HEAVY = BINARY["liquid"]["component"]
D = 1e-4
PLANAR = {
    "domain": {"cells": [16, 1, 16], "size": [2 * D, 0, 2 * D], "boundaries": dict.fromkeys("xz", "symmetry")}
}
SHEARED = {
    "domain": {"cells": [36, 1, 24], "size": [3 * D, 0, 2 * D]},
    "flow": {"shear": 8000.0},
    "droplet": [{"centre": [1.1 * D, 0, 0.3 * D], "diameter": D, "velocity": [0.3, 0, -0.3]}],
}
HELD = {
    "domain": {"cells": [40, 1, 16], "size": [5 * D, 0, 2 * D]}
    | {"boundaries": {"x": ["inflow", "outflow"], "z": ["symmetry", "outflow"]}},
    "flow": {"inflow": [0.2, 0, 0]},
    "droplet": [{"centre": [2 * D, 0, 0], "diameter": D, "held": True}],
}
# Unlike in every property, and one of them is not volatile.
THREE = [
    LIGHT | {"mass_fraction": 0.5, "vapour_heat_capacity": 2600.0},
    HEAVY | {"mass_fraction": 0.4, "heat_capacity": 2200.0, "viscosity": 1.5e-4, "surface_tension": 1.03e-3},
    SOLUTE["liquid"]["component"][1] | {"heat_capacity": 1000.0, "conductivity": 0.2},
]


def blend(components, *changes, **others):
    overrides = {"liquid.component": components}
    for each in (*changes, others):
        overrides |= each
    return pyhst.Case.from_dict(BINARY, overrides)


def run(case, steps):
    simulation = pyhst.Simulation(case)
    for _ in range(steps):
        simulation.step()
    return simulation


def assert_sound(simulation):
    values = simulation.diagnostics.running_values() | simulation.diagnostics.series_row()
    assert abs(values["vapour_error"]) < 1e-5
    assert abs(values["heat_error"]) < 1e-3
    assert values["composition_excursion"] < 1e-4


@pytest.mark.parametrize(
    "changes",
    [SHEARED, PLANAR | {"liquid.surface_tension": 1e-6, "time.dt": 3e-5}, HELD | {"gas.model": "mixture"}],
    ids=["sheared", "long steps", "held"],
)
def test_two_identical_components_are_one(changes):
    own = {name: LIGHT[name] for name in LIGHT.keys() & pyhst.case.tables.Substance.model_fields.keys()}
    own |= {"vapour_heat_capacity": 2600.0, "vapour_viscosity": 1e-5, "vapour_conductivity": 0.02}
    changes = dict(changes)
    own["surface_tension"] = changes.pop("liquid.surface_tension", own["surface_tension"])
    twins = [LIGHT | own | {"name": name, "mass_fraction": part} for name, part in (("a", 0.3), ("b", 0.7))]
    pure = {"liquid": own | {"temperature": 432.0}, "gas.diffusivity": LIGHT["vapour_diffusivity"]}
    one, two = run(pyhst.Case.from_dict(BINARY, changes | pure), 60), run(blend(twins, changes), 60)
    for name in ("liquid_fraction", "temperature", "vapour_fraction", "u"):
        assert np.abs(two.field(name) - one.field(name)).max() < 1e-9 * np.abs(one.field(name)).max(), name
    assert two.field("vapour_fraction_a") == pytest.approx(0.3 * one.field("vapour_fraction"), abs=1e-9)
    assert two.field("composition_b")[two.field("liquid_fraction") > 0.01] == pytest.approx(0.7, abs=1e-9)


@pytest.mark.parametrize(
    "changes", [SHEARED, HELD, HELD | {"gas.model": "CP"}, PLANAR | {"time.dt": 1e-5, "gas.model": "VPa"}]
)
def test_unlike_components_are_conserved_and_bounded(changes):
    simulation = run(blend(THREE, changes), 250)
    assert_sound(simulation)
    row = simulation.diagnostics.series_row()
    assert row["vapour_mass_solute"] == 0 < row["vapour_mass_heavy"] < row["vapour_mass_light"]
    assert row["interface_composition_light"] < row["liquid_mass_light"] / row["liquid_mass"] < 0.5


def masses(simulation, name):
    """Of a component in the liquid and in the gas, from the fields and apart from the run's own budgets."""
    solver, fields = simulation.solver, simulation.solver.state.droplets
    liquid = solver.grid.interior(fields.liquid_mass) * simulation.field(f"composition_{name}")
    gas = solver.grid.interior(fields.gas_mass) * solver.grid.interior(
        solver.droplets.transport.stored_fields()[f"vapour_fraction_{name}"]
    )
    return np.array([liquid.sum(), gas.sum()])


def test_one_component_condenses_as_the_other_evaporates():
    components = [LIGHT | {"mass_fraction": 1.0}, HEAVY | {"mass_fraction": 0.0, "vapour_fraction": 0.3}]
    simulation = pyhst.Simulation(blend(components, SHEARED))
    before = [masses(simulation, name) for name in ("light", "heavy")]
    for _ in range(250):
        simulation.step()
    light, heavy = (
        masses(simulation, name) - first for name, first in zip(("light", "heavy"), before, strict=True)
    )
    assert light[0] < 0 < heavy[0]
    assert [light.sum(), heavy.sum()] == pytest.approx([0, 0], abs=1e-5 * heavy[0])
    assert np.isnan(simulation.diagnostics.series_row()["layer_cells"])
    assert_sound(simulation)


@pytest.mark.parametrize(
    ("shear", "steps", "evaporation"),
    [(2e4, 500, "saturation"), (2e4, 500, "none"), (1.5e4, 140, "saturation"), (5e4, 510, "saturation")],
)
def test_unlike_droplets_merge_and_tear(shear, steps, evaporation):
    """The last two close pockets of gas, whose faces pass one vapour more easily than another."""
    droplets = [
        {"centre": [0.8 * D, 0, 0.9 * D], "velocity": [1.0, 0, 0], "composition": {"light": 1}},
        {
            "centre": [2.1 * D, 0, 1.2 * D],
            "velocity": [-1.0, 0, 0],
            "composition": {"heavy": 0.8, "solute": 0.2},
        },
    ]
    scene = SHEARED | {"flow.shear": shear, "droplet": [each | {"diameter": D} for each in droplets]}
    simulation = pyhst.Simulation(blend(THREE, scene, {"physics.evaporation": evaporation}))
    first, counts = simulation.diagnostics.series_row(), set()
    for _ in range(steps):
        simulation.step()
        counts.add(len(simulation.diagnostics.tracker.droplets))
    last = simulation.diagnostics.series_row()
    assert 1 in counts
    for name in ("light", "heavy", "solute"):
        total = last[f"liquid_mass_{name}"] + last[f"vapour_mass_{name}"]
        assert total == pytest.approx(first[f"liquid_mass_{name}"], rel=1e-6)
    assert simulation.diagnostics.running_values()["composition_excursion"] < 1e-8


def test_a_crevice_between_unlike_droplets_is_not_overdrawn():
    """The fast vapour crosses it and condenses, where no flow can bring more gas."""
    components = [
        LIGHT | {"vapour_diffusivity": 4e-6, "surface_tension": 1e-5},
        HEAVY | {"surface_tension": 1.2e-5},
    ]
    droplets = [
        {"centre": [0.8 * D, 0, 0.9 * D], "velocity": [0.15, 0, 0], "composition": {"light": 1}},
        {"centre": [2.1 * D, 0, 1.1 * D], "velocity": [-0.15, 0, 0], "composition": {"heavy": 1}},
    ]
    scene = SHEARED | {"flow.shear": 1e3, "droplet": [each | {"diameter": D} for each in droplets]}
    simulation = pyhst.Simulation(blend(components, scene, {"liquid.diffusivity": 1e-6}))
    before = masses(simulation, "heavy")
    for _ in range(130):
        simulation.step()
        assert simulation.field("vapour_fraction_heavy").min() > -1e-8
    change = masses(simulation, "heavy") - before
    assert abs(change.sum()) < 1e-5 * change[1]


def test_a_crevice_that_one_droplet_evaporates_across_keeps_its_gas():
    """Warm ethanol condenses on cold water faster than the flow down the distance brings gas."""
    droplets = [
        {"centre": [x * D, 0, z * D], "diameter": D, "velocity": [speed, 0, 0], "temperature": temperature}
        | {"composition": {name: 1}}
        for x, z, speed, temperature, name in (
            (0.8, 0.9, 1, 345.0, "ethanol"),
            (1.95, 1.1, -1, 280.0, "water"),
        )
    ]
    gas = {"fluid": "air", "model": "mixture", "temperature": 600.0, "pressure": 1e5}
    liquid = {"composition": {"ethanol": 0.5, "water": 0.5}, "temperature": 290.0}
    case = {
        "domain": SHEARED["domain"],
        "gas": gas,
        "liquid": liquid,
        "droplet": droplets,
        "time": {"end": 1.0},
    }
    simulation = pyhst.Simulation(pyhst.Case.from_dict(case))
    for _ in range(230):
        simulation.step()
        assert simulation.solver.grid.interior(simulation.solver.state.droplets.gas_mass).min() > -1e-8
        assert least_fraction(simulation) > -1e-7
    assert abs(simulation.diagnostics.series_row()["vapour_error"]) < 2e-6


def test_a_liquid_without_its_carrier_needs_no_repair(monkeypatch):
    """Its other components add up to 1 only as long as they diffuse through the same faces."""
    monkeypatch.setattr(repair, "MOST_PASSES", 0)
    droplet = SHEARED["droplet"][0] | {"composition": {"light": 0.7, "solute": 0.3}}
    simulation = run(blend(THREE, SHEARED, {"droplet": [droplet], "liquid.diffusivity": 1e-6}), 100)
    assert np.abs(simulation.field("composition_heavy")).max() < 1e-7


def least_fraction(simulation):
    """Of the components, the vapours and the inert gas, in every cell."""
    transport, interior = simulation.solver.droplets.transport, simulation.solver.grid.interior
    fractions = [np.array([interior(field) for field in phase.values[1:]]) for phase in transport.phases]
    return min(min(each.min(), 1 - each.sum(axis=0).max()) for each in fractions)


@pytest.mark.parametrize("offset", [0.0, 0.3])
def test_slivers_keep_their_fractions_within_bounds_in_long_steps(offset, monkeypatch):
    """The iteration leaves a wisp of liquid, or a crevice of gas, owing a component."""
    changes = [{"vapour_diffusivity": 1e-5}, {"vapour_diffusivity": 3e-7}, {}]
    components = [each | own | {"surface_tension": 1e-5} for each, own in zip(THREE, changes, strict=True)]
    droplets = [
        {"centre": [0.8 * D, 0, 0.9 * D], "velocity": [0.15, 0, 0], "composition": {"light": 1}},
        {"centre": [2.1 * D, 0, (0.9 + offset) * D], "velocity": [-0.15, 0, 0]}
        | {"composition": {"heavy": 0.8, "solute": 0.2}},
    ]
    scene = SHEARED | {"flow.shear": 1e3, "droplet": [each | {"diameter": D} for each in droplets]}
    case = blend(components, scene, {"liquid.diffusivity": 1e-6, "time.dt": 6e-6})

    def least_of_run():
        simulation = pyhst.Simulation(case)
        return min((simulation.step(), least_fraction(simulation))[1] for _ in range(120)), simulation

    least, simulation = least_of_run()
    assert least > -1e-8
    assert_sound(simulation)
    monkeypatch.setattr(repair, "MOST_PASSES", 0)
    assert least_of_run()[0] < -1e-6


@pytest.mark.parametrize(("fraction", "is_repaid"), [(-0.004, True), (-0.3, False)])
def test_a_debt_is_repaid_by_the_neighbours_unless_it_is_a_fault(fraction, is_repaid):
    simulation = run(blend(THREE, SHEARED), 40)
    droplets = simulation.solver.droplets
    band, gas, laws = droplets.geometry.band, droplets.transport.gas, droplets.thermodynamics.laws[0]
    with band.workspace.lend():
        state = band.gather(gas.fields)
        row = np.flatnonzero((band.fraction > 0.1) & (band.fraction < 0.4))[0]
        state[row, 1] = fraction
        laws.enthalpies(state[:, :-1], enthalpies := np.empty_like(state[:, :-1]))
        gains = repair.repay_debts(band, laws, state[:, -1], state[:, :-1], enthalpies)
        assert gains[row, 1] == pytest.approx(-fraction * state[row, -1] * is_repaid, rel=1e-12)
        assert np.abs(gains.sum(axis=0)).max() <= 1e-14 * np.abs(gains).max()
        assert set(np.flatnonzero(gains.any(axis=1))) <= {row, *band.neighbours[:, row]} - {0}


def at_rest(components, **changes):
    """A small droplet that mixes fast, in a small closed box at its own temperature."""
    box = {"cells": [8, 1, 8], "size": [D, 0, D], "boundaries": dict.fromkeys("xz", "symmetry")}
    still = {"domain": box, "gas.temperature": 432.0, "physics.energy": False, "liquid.diffusivity": 1e-6}
    return blend([each | {"surface_tension": 1e-6} for each in components], still, changes)


def test_a_closed_box_comes_to_the_flash_equilibrium():
    activity = {"liquid.activity": {"law": "margules", "coefficients": [0.8, 0.4]}}
    case = at_rest([LIGHT, HEAVY], **activity, **{"time.end": 0.03})
    simulation = pyhst.Simulation(case)
    first, last = simulation.diagnostics.series_row(), simulation.run().diagnostics.series_row()
    laws = [thermo.saturation_law(each) for each in case.pure_cases()]
    whole, (molar, densities) = (
        np.array([first["liquid_mass_light"], first["liquid_mass_heavy"]]),
        np.array([[each[name] for each in (LIGHT, HEAVY)] for name in ("molar_mass", "density")]),
    )
    left = whole
    for _ in range(200):
        x, y = left / molar / (left / molar).sum()
        gamma = np.exp([y**2 * (0.8 + 2 * (0.4 - 0.8) * x), x**2 * (0.4 + 2 * (0.8 - 0.4) * y)])
        partial = gamma * [x, y] * [law.pressure(432.0) for law in laws]
        vapour = partial * molar * (D**2 - (left / densities).sum()) / (thermo.GAS_CONSTANT * 432)
        left = (left + whole - vapour) / 2
    assert [last["vapour_mass_light"], last["vapour_mass_heavy"]] == pytest.approx(vapour, rel=1e-3)


def test_a_solution_comes_to_the_size_at_which_its_activity_is_the_humidity():
    light, solute = SOLUTE["liquid"]["component"]
    changes = {
        "domain.boundaries": dict.fromkeys("xz", ("symmetry", "outflow")),
        "gas.relative_humidity": 0.8,
    }
    law = {"liquid.activity": {"law": "solution", "coefficients": [1, -1, -2]}}
    simulation = pyhst.Simulation(at_rest([light, solute], **changes, **law, **{"time.end": 0.15}))
    first, last = simulation.diagnostics.series_row(), simulation.run().diagnostics.series_row()
    fraction = brentq(lambda part: 1 - part - 2 * part**2 - 0.8, 0, 1)
    assert last["liquid_mass"] == pytest.approx(first["liquid_mass_solute"] / fraction, rel=2e-3)


def test_a_run_warns_at_the_solubility_and_stops_where_the_laws_end():
    light, solute = SOLUTE["liquid"]["component"]
    simulation = pyhst.Simulation(
        blend([light, solute | {"solubility": 0.15, "largest_fraction": 0.25}], PLANAR)
    )
    with pytest.raises(SolutionError, match=r"laws of solute end at the mass fraction 0\.25"):
        simulation.run()
    assert any("passed its solubility" in text for text in simulation.warnings)


def test_a_thin_layer_of_composition_has_its_thickness_and_a_warning():
    """Under a receding surface it is D/v thick, but for the curvature."""
    simulation = pyhst.Simulation(
        blend([LIGHT, HEAVY], PLANAR, {"liquid.diffusivity": 4e-10, "time.end": 4e-3})
    ).run()
    row = simulation.diagnostics.series_row()
    recession = row["evaporation_rate"] / (row["interface_area"] * simulation.case.liquid.density)
    assert row["liquid_layer_cells"] == pytest.approx(4e-10 / (recession * D / 8), rel=0.3)
    assert any(text.startswith("liquid_layer_cells") for text in simulation.warnings)


def test_a_droplet_migrates_towards_the_component_of_lower_tension():
    """As in a gradient of temperature, for which `marangoni` has the speed."""
    box = {"domain": {"cells": [48, 1, 18], "size": [4 * D, 0, 1.5 * D], "boundaries": {"z": "symmetry"}}}
    scene = box | {"droplet.0.centre": [2 * D, 0, 0], "physics": {"energy": False, "evaporation": "none"}}
    tensions = (1e-3, 1e-3), (0.98e-3, 1.02e-3), (1.02e-3, 0.98e-3)
    speeds = []
    for pair in tensions:
        twins = [LIGHT | {"name": name, "surface_tension": own} for name, own in zip("ab", pair, strict=True)]
        solver = Solver(blend(twins, scene))
        solver.set_field("composition_a", lambda x, y, z: np.clip(0.5 + 0.8 * (x / D - 2), 0, 1))
        for _ in range(60):
            solver.step()
        speeds.append(np.average(solver.field("u"), weights=solver.field("liquid_fraction")))
    assert speeds[1] == pytest.approx(-speeds[2], rel=0.02)
    assert speeds[1] > 20 * abs(speeds[0])


def test_a_script_sets_the_fields_of_components():
    simulation = pyhst.Simulation(blend(THREE, PLANAR))
    simulation.set_field("composition_heavy", 0.7)
    simulation.set_field("vapour_fraction_light", 0.2)
    simulation.set_field("vapour_fraction_heavy", 0.1)
    row = simulation.diagnostics.series_row()
    shares = [row[f"liquid_mass_{name}"] / row["liquid_mass"] for name in ("light", "heavy", "solute")]
    assert shares == pytest.approx([0.25, 0.7, 0.05])
    assert row["vapour_mass"] / row["gas_mass"] == pytest.approx(0.3)
    for name, value in (
        ("vapour_fraction", 0.1),
        ("vapour_fraction_solute", 0.1),
        ("vapour_fraction_light", 0.95),
    ):
        with pytest.raises(InputError, match=name):
            simulation.set_field(name, value)


def test_a_model_of_one_component_is_refused():
    with pytest.raises(InputError, match="each describe one component"):
        pyhst.Simulation(blend(THREE, PLANAR), saturation_law=thermo.Antoine([4, 1000, 0]))


def test_one_listed_component_has_its_columns_and_fields():
    simulation = run(blend([LIGHT | {"mass_fraction": 1.0}], PLANAR), 20)
    row = simulation.diagnostics.series_row()
    assert [row["liquid_mass_light"], row["vapour_mass_light"]] == pytest.approx(
        [row["liquid_mass"], row["vapour_mass"]]
    )
    assert simulation.field("vapour_fraction_light") == pytest.approx(simulation.field("vapour_fraction"))


def test_a_light_component_whose_laws_end_early_keeps_them_where_it_is_liquid():
    fuel = {
        "composition": {"n-heptane": 0.5, "n-dodecane": 0.5},
        "temperature": 430.0,
        "variable_properties": True,
    }
    gas = {"fluid": "nitrogen", "temperature": 900.0, "pressure": 2e6}
    case = pyhst.Case.from_dict(BINARY, PLANAR | {"liquid": fuel, "gas": gas})
    laws, exact = Solver(case).droplets.thermodynamics.laws[1], thermo.liquid_blend(case)
    temperatures = np.linspace(400, 480, 9)
    states = np.column_stack([temperatures, np.full(9, 0.5)])
    assert laws.density(states) == pytest.approx(exact.density(temperatures, [0.5, 0.5]), rel=0.005)
    assert laws.heat_capacity(states) == pytest.approx(
        exact.heat_capacity(temperatures, [0.5, 0.5]), rel=0.01
    )
