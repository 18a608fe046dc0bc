"""Points against exact motions, equilibria and conservation laws."""

import numpy as np
import pytest

import pyhst
from pyhst import Case, thermo
from pyhst.solver import Solver
from pyhst.validation import solve_droplet
from pyhst.validation.cases import bundled
from pyhst.validation.point_budgets import holdings
from pyhst.validation.point_cases import (
    blend_case,
    cold_case,
    handed_over_case,
    named_case,
    pentane_case,
    young_case,
)
from pyhst.validation.point_droplets import life_ratio

SPACING = 1e-5
INERT = {"physics": {"energy": False, "evaporation": "none"}, "time": {"end": 1.0}}


def box(cells, sides="periodic", name="point_droplet", **changes):
    sides = sides if isinstance(sides, dict) else dict.fromkeys("xyz", sides)
    domain = {"cells": [cells] * 3, "size": [cells * SPACING] * 3, "boundaries": sides}
    changes = {key.replace("__", "."): value for key, value in changes.items()}
    return bundled(name, {"domain": domain, "points.below": 3.0} | changes)


def point(centre, diameter, **more):
    return {"centre": [SPACING * at for at in centre], "diameter": SPACING * diameter} | more


def lattice(count, cells, diameter, **more):
    return [
        point((np.add(at, 0.3) * cells / count), diameter, **more) for at in np.ndindex(count, count, count)
    ]


def finish(case):
    solver = Solver(case)
    while not solver.finished:
        solver.step()
    return solver, solver.droplets.points.cloud


def in_steam(droplets, cells, end):
    """Of water at 290 K, in a periodic box."""
    steam = {
        "fluid": "air",
        "model": "mixture",
        "temperature": 420.0,
        "pressure": 1e5,
        "vapour_fraction": 0.95,
    }
    tables = {"gas": steam, "liquid": {"fluid": "water", "temperature": 290.0}, "droplet": droplets}
    domain = {"cells": [cells] * 3, "size": [cells * SPACING] * 3}
    return Case.from_dict(tables | {"domain": domain, "points": {}, "time": {"end": end}})


def test_a_point_settles_at_stokes_speed_but_for_the_sides_of_its_box():
    """Walls hold it back, and open sides let the gas follow. In its own wake it would be 30 % too fast."""
    response, falling, speeds = 626.77 * 6e-6**2 / (18 * 2.235e-5), [point((8.2, 8, 8), 0.6)], []
    for sides in ("wall", "outflow"):
        case = box(16, sides, droplet=falling, flow__gravity=[0, 0, -1.0], **INERT, time__end=6 * response)
        speeds.append(-finish(case)[1].velocity[0, 2] / ((1 - case.gas_density / 626.77) * response))
    assert 0.9 < speeds[0] < 1 < speeds[1] < 1.1


def test_a_point_sees_the_far_gas_from_its_first_step_on():
    """In this dense gas it blows hard, and its disturbance grows for most of its life."""
    solver = Solver(pentane_case(2.0))
    while solver.d2 > 0.7:
        solver.step()
        cloud = solver.droplets.points.cloud
        assert (
            cloud.seen_temperature == pytest.approx(705.0, abs=12) and abs(cloud.seen_vapour_fraction) < 0.04
        )
    assert solver.field("vapour_fraction").max() > 0.15


def test_a_point_flies_straight_through_the_shear_periodic_boundary():
    """It is too heavy to feel the gas. In the next image of the box, the mean flow is S l faster."""
    shear, length, start, rise, end = 3e4, 8 * SPACING, np.array([3.0, 4.0, 6.5]) * SPACING, 2.0, 3e-5
    heavy = [point(start / SPACING, 0.5, velocity=[0, 0, rise])]
    _, cloud = finish(box(8, droplet=heavy, flow__shear=shear, liquid__density=1e9, **INERT, time__end=end))
    x = start[0] + shear * (start[2] - length / 2) * end - shear * length * end
    assert cloud.position[0] == pytest.approx(
        [x % length, start[1], start[2] + rise * end - length], abs=1e-9
    )
    assert cloud.velocity[0] == pytest.approx([-shear * rise * end, 0, rise], abs=1e-4)


def test_a_heavy_cloud_and_its_gas_come_to_the_velocity_of_their_centre_of_mass():
    """The points of a cell would reverse their slip in each step, if each took its drag alone."""
    case = box(6, droplet=lattice(12, 6, 0.2, velocity=[1.0, 0, 0]), **INERT, time__end=3e-5, time__dt=2e-6)
    solver, cloud = finish(case)
    liquid, gas = (solver.totals()[name] for name in ("liquid_mass", "gas_mass"))
    assert solver.droplets.points.numbers.point_load > 2
    for velocity in (cloud.velocity[:, 0], solver.field("u")):
        assert velocity == pytest.approx(liquid / (liquid + gas), rel=1e-3)
    assert holdings(solver)["momentum"] == pytest.approx([liquid, 0, 0], abs=1e-12 * liquid)


@pytest.mark.parametrize("pressure", ["free", "constant"])
def test_a_cloud_saturates_its_box_and_keeps_the_budgets(pressure):
    changes = {"physics__pressure": pressure} if pressure == "constant" else {}
    simulation = pyhst.Simulation(box(6, droplet=lattice(8, 6, 0.2), time={"end": 1e-4}, **changes))
    simulation.run()
    solver, row = simulation.solver, simulation.diagnostics.series_row()
    # The points still subtract a trace of their past sources, as they would in unbounded gas.
    law, pressure = thermo.saturation_law(solver.case), solver.state.thermodynamic_pressure
    temperature, vapour, gas = row["gas_temperature"], row["vapour_mass"], row["gas_mass"]
    assert row["liquid_temperature"] == pytest.approx(temperature, abs=0.1)
    assert vapour / gas == pytest.approx(
        thermo.saturated_fraction(law, temperature, pressure, 0.028013, 0.100202), 5e-3
    )
    moles, room = (
        vapour / 0.100202 + (gas - vapour) / 0.028013,
        solver.case.domain.volume - row["liquid_volume"],
    )
    assert pressure * room == pytest.approx(moles * 8.314462618 * temperature, 1e-6, 0)
    assert abs(row["vapour_error"]) < 1e-12 and abs(row["heat_error"]) < 1e-5


@pytest.mark.parametrize("name", ["binary_droplet", "solute_droplet"])
def test_a_point_of_a_blend_distils_as_in_the_one_dimensional_solver(name):
    """The liquid is dense and well mixed, as the model takes it to be."""
    mixed = {"liquid.diffusivity": 1e-5, "liquid.conductivity": 10.0}
    mixed |= {"liquid.component.0.density": 4e4, "liquid.component.1.density": 6e4}
    case = box(12, "outflow", name, droplet=[point((6.2, 6.5, 6), 0.2)], time={"end_d2": 0.6}, **mixed)
    simulation = pyhst.Simulation(case)
    simulation.run()
    row = simulation.diagnostics.series_row()
    for component, (first, last) in solve_droplet(case, [0.0, row["time"]], points=24).liquid_masses.items():
        assert row[f"liquid_mass_{component}"] == pytest.approx(
            last, abs=0.05 * (first - last) + 1e-6 * first
        )
    assert abs(row["vapour_error"]) < 1e-12 and abs(row["heat_error"]) < 1e-9


def test_a_blends_rate_goes_on_through_its_hand_over():
    """With its depleted surface mixed into its core, it would more than double."""
    solver = Solver(blend_case("pentane and dodecane"))
    while not solver.droplets.points.events:
        solver.step()
    resolved = solver.totals()["evaporation_rate"]
    solver.step()
    assert solver.totals()["evaporation_rate"] == pytest.approx(resolved, 0.15, 0)


@pytest.mark.parametrize(("temperature", "cells"), [("wet-bulb", 3.02), (300.0, 3.01)])
def test_a_point_that_is_handed_over_soon_after_its_release_follows_the_growing_layers(temperature, cells):
    """With a steady film and one temperature, it would lose over half of its rate."""
    case = young_case({"fluid": "n-heptane", "temperature": temperature}, "nitrogen", 900.0, cells)
    solver, times, rates = Solver(case), [0.0], []
    while len(rates) < 100:
        solver.step()
        if solver.droplets.points.numbers.point_count:
            times.append(solver.state.time - solver.state.dt / 2)
            rates.append(8 * solver.totals()["evaporation_rate"])
    assert rates == pytest.approx(solve_droplet(case, times, points=48).evaporation_rate[1:], 0.2, 0)


def test_a_clump_of_cold_points_leaves_vapour_in_every_cell():
    air = {
        "fluid": "air",
        "model": "mixture",
        "temperature": 360.0,
        "pressure": 1e5,
        "relative_humidity": 0.95,
    }
    clump = [point(3.125 + np.multiply(at, 0.25), 0.1) for at in np.ndindex(8, 8, 8)]
    tables = {"gas": air, "liquid": {"fluid": "water", "temperature": 280.0}, "droplet": clump, "points": {}}
    domain = {"cells": [8] * 3, "size": [8 * SPACING] * 3}
    simulation, least = (
        pyhst.Simulation(Case.from_dict(tables | {"domain": domain, "time": {"end": 8e-7}})),
        1,
    )
    while not simulation.finished:
        simulation.step()
        least = min(least, simulation.field("vapour_fraction").min())
    row = simulation.diagnostics.series_row()
    assert 0.006 < least < 0.1
    assert abs(row["vapour_error"]) < 1e-12 and abs(row["heat_error"]) < 1e-6


def test_a_point_that_vanishes_leaves_all_that_it_held_in_the_gas():
    solver = Solver(
        box(8, droplet=[point((4.2, 4.5, 7.9), 0.05, velocity=[1.0, 0.5, 2.0])], time={"end": 1.0})
    )
    before, mass, points = holdings(solver), solver.totals()["liquid_mass"], solver.droplets.points
    while not points.events:
        solver.step()
    assert ([event.kind for event in points.events], points.numbers.point_count) == (["vanishing"], 0)
    assert solver.totals()["vapour_mass"] == pytest.approx(mass, 1e-12, 0)
    assert holdings(solver)["momentum"] == pytest.approx(before["momentum"], 1e-3, 0)


def test_a_point_leaves_through_an_open_side_and_another_bounces_off_a_wall():
    flying = [point((7, 4, 4), 1.0, velocity=[5.0, 0, 0]), point((3, 4, 1.5), 1.0, velocity=[0, 0, -5.0])]
    sides = {"x": "outflow", "y": "periodic", "z": "wall"}
    simulation = pyhst.Simulation(box(8, sides, droplet=flying, time={"end": 5e-6}))
    first = simulation.diagnostics.series_row()["liquid_mass"]
    simulation.run()
    row, (event,) = simulation.diagnostics.series_row(), simulation.diagnostics.event_rows()
    assert (event["kind"], event["identity"], row["point_count"]) == ("exit", 1, 1)
    assert row["escaped_mass"] == pytest.approx(first / 2, 0.01, 0)
    assert abs(row["vapour_error"]) < 1e-12 and abs(row["heat_error"]) < 1e-5
    assert simulation.diagnostics.point_columns()["velocity"][0] == pytest.approx([0, 0, 4.75], abs=0.1)


def test_an_eighth_of_a_point_on_symmetry_planes_shrinks_as_the_whole_does():
    sides = {axis: ["symmetry", "outflow"] for axis in "xyz"}
    part, eighth = finish(box(6, sides, droplet=[point((0, 0, 0), 1.0)], time={"end": 2e-6}))
    whole, cloud = finish(box(12, "outflow", droplet=[point((6, 6, 6), 1.0)], time={"end": 2e-6}))
    assert 1 - part.d2 == pytest.approx(1 - whole.d2, 1e-9) != 0
    assert 8 * eighth.mass == pytest.approx(cloud.mass, 1e-12, 0)


def test_of_several_fragments_only_the_small_round_one_becomes_a_point():
    """A thread of less volume than a ball of three cells stays, and so does a held droplet of that size."""
    solver = Solver(box(24, droplet=[point((6, 6, 6), 2.5, held=True)], **INERT))
    fraction = solver.field("liquid_fraction")
    fraction[17:19, 17:19, 5:7], fraction[4:18, 17, 17] = 1.0, 0.8
    solver.set_field("liquid_fraction", fraction)
    solver.step()
    (event,) = solver.droplets.points.events
    assert (event.kind, event.mass) == ("hand-over", pytest.approx(8 * SPACING**3 * 626.77, 1e-6, 0))
    assert event.position == pytest.approx(np.multiply([18, 18, 6], SPACING), abs=0.01 * SPACING)
    assert solver.field("liquid_fraction").sum() == pytest.approx(fraction.sum() - 8, 1e-6)


def test_a_heavy_mist_settles_through_its_gas_at_stokes_speed():
    """It weighs twice as much as the gas, which alone would allow steps of several response times."""
    response, flow = 626.77 * 1e-6**2 / (18 * 2.235e-5), {"gravity": [0, 0, -1.0], "balance_gravity": True}
    mist = {"droplet": lattice(15, 6, 0.1), "flow": flow, "gas__pressure": 3e5}
    case = box(6, **mist, **INERT, time__end=5 * response)
    solver, cloud = finish(case)
    assert solver.totals()["liquid_mass"] > 1.5 * solver.totals()["gas_mass"]
    slip = solver.field("w").mean() - cloud.velocity[:, 2].mean()
    assert slip == pytest.approx((1 - case.gas_density / 626.77) * response, 0.05)


@pytest.mark.parametrize(
    ("changes", "short", "long"),
    [
        ({"droplet": [point((3, 3, 3), 1.0)]}, 1e-6, 2e-5),
        ({"droplet": lattice(12, 6, 0.2)} | INERT, 1e-7, 2e-6),
    ],
    ids=["evaporation", "drag"],
)
def test_a_fixed_step_that_is_too_long_for_the_points_gets_a_warning(changes, short, long):
    for dt in (short, long):
        simulation = pyhst.Simulation(box(6, **changes | {"time": {"end": 4 * dt, "dt": dt}}))
        simulation.run()
        assert any("point_step_ratio" in each for each in simulation.warnings) == (dt == long)


def test_the_series_keeps_its_momentum_through_a_hand_over():
    simulation = pyhst.Simulation(box(12, droplet=[point((6, 6, 6), 3.2, velocity=[0.5, 0, 0])], **INERT))
    before = simulation.diagnostics.series_row()
    simulation.solver.droplets.points.below = 4.0
    simulation.step()
    after = simulation.diagnostics.series_row()
    assert (before["point_count"], after["point_count"]) == (0, 1)
    assert after["momentum_x"] == pytest.approx(before["momentum_x"], 5e-3, 0)


def test_the_droplets_columns_outlast_the_last_point():
    simulation = pyhst.Simulation(box(6, droplet=[point((3, 3, 3), 0.02)], time={"end": 1.0}))
    names = list(simulation.diagnostics.droplet_columns())
    while not simulation.solver.droplets.points.events:
        simulation.step()
    columns = simulation.diagnostics.droplet_columns()
    assert "d2" in names and {name: len(each) for name, each in columns.items()} == dict.fromkeys(names, 0)


def test_the_warning_of_negative_vapour_names_no_prescribed_flux():
    simulation = pyhst.Simulation(box(6, droplet=[point((3, 3, 3), 0.1)]))
    (warning,) = simulation.alarms.check({"vapour_excursion": 0.02}, 1)
    assert "time.dt" in warning and "prescribed" not in warning


def test_a_point_sees_the_far_temperature_though_its_vapours_heat_capacity_varies():
    """Heptane's is a fifth larger in the gas around the point than on its way there from the surface."""
    solver = Solver(named_case("named heptane", 0.7, (0.5, 0.5, 0.5)))
    while solver.d2 > 0.75:
        solver.step()
    assert solver.field("temperature").min() < 700
    assert solver.droplets.points.cloud.seen_temperature == pytest.approx(900.0, abs=30)


def test_a_point_that_moves_in_its_own_stefan_flow_keeps_the_momentum():
    """The gas under its kernel flows in from all sides, at several times its speed."""
    case = in_steam([point((7.5, 4.2, 0.3), 0.66, velocity=[1.0, 0.5, -0.5])], 8, 5e-6)
    before, after = (holdings(each)["momentum"] for each in (Solver(case), finish(case)[0]))
    assert after == pytest.approx(before, abs=0.01 * before[0])


def test_a_mist_that_condenses_the_steam_of_its_box_cools_the_rest_by_expansion():
    """In steps that each take a quarter of the gas, it would cool without bound."""
    solver, _ = finish(in_steam(lattice(7, 6, 0.3), 6, 3.3e-7))
    isentropic = 420 * (solver.state.thermodynamic_pressure / 1e5) ** 0.245
    assert isentropic < 230 and solver.field("temperature").mean() == pytest.approx(isentropic, 0.12)


def test_a_droplet_that_is_handed_over_in_hot_gas_lives_as_in_the_one_dimensional_solver():
    assert life_ratio(handed_over_case("n-decane")) == pytest.approx(1, abs=0.06)


def test_a_cold_points_surface_heats_up_before_its_circulation_mixes_it():
    """A resolved droplet of six cells is then 40 K hotter on its surface than on average."""
    solver = Solver(cold_case("n-heptane"))
    points = solver.droplets.points
    while not points.events:
        solver.step()
    for _ in range(60):
        solver.step()
    assert points.cloud.surface_temperature - points.cloud.temperature == pytest.approx(40, abs=4)


@pytest.mark.parametrize(
    "liquid", [{"fluid": "n-heptane"}, {"composition": {"n-heptane": 0.5, "n-decane": 0.5}}]
)
def test_a_hand_over_without_evaporation_keeps_the_surfaces_temperature(liquid):
    tables = young_case(liquid | {"temperature": 300.0}, "nitrogen", 900.0, 3.2).model_dump(exclude_none=True)
    solver = Solver(Case.from_dict(tables | {"physics": {"evaporation": "none"}, "time": {"end": 1.0}}))
    for _ in range(60):
        solver.step()
    points, resolved = solver.droplets.points, solver.totals()
    points.below = 4.0
    for _ in range(2):
        solver.step()
    assert resolved["interface_temperature"] > resolved["liquid_temperature"] + 5
    assert points.cloud.surface_temperature == pytest.approx(resolved["interface_temperature"], abs=1)
