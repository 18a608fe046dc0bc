"""The gas that a droplet sees, its heat, shape and neighbours, and the statistics of sizes and vapour."""

import itertools
import math

import numpy as np
import pytest
from measured_cases import make_solver, padded_points, set_spheroid
from running import ROOT
from scipy.integrate import quad

import pyhst
from pyhst.diagnostics import Diagnostics
from pyhst.diagnostics.bodies import BodyIntegrals
from pyhst.diagnostics.neighbours import FEW, nearest_distances
from pyhst.diagnostics.seen_gas import Shell
from pyhst.grid import Grid, Halos
from pyhst.grid.box import Box
from pyhst.grid.tagging import Regions

OPEN = dict.fromkeys("xyz", ("symmetry", "outflow"))
UNIFORM = {"gas.model": "CP"}


def make_box(cells, sides="periodic", offset=0.0):
    halos = Halos(Grid(cells, 1.0, sides))
    halos.offset = offset
    return Box(halos)


@pytest.mark.parametrize("axes", [(9, 9, 9), (12, 8, 5), (10, 10, 4)])
def test_the_deformation_of_a_tilted_ellipsoid_across_the_corner_of_the_box(axes):
    box, rotation = make_box((32, 32, 32)), np.linalg.qr(np.random.default_rng(1).normal(size=(3, 3)))[0]
    points = np.stack(np.meshgrid(*[(np.arange(96) + 0.5) / 3 - 16.2] * 3, indexing="ij"), axis=-1)
    inside = ((points @ rotation / axes) ** 2).sum(axis=-1) < 1
    fraction = box.grid.padded(np.roll(inside.reshape((32, 3) * 3).mean(axis=(1, 3, 5)), 14, (0, 1, 2)))
    found = BodyIntegrals(Regions(box, fraction), fraction).deformation
    assert found == pytest.approx([(axes[0] - axes[2]) / (axes[0] + axes[2])], abs=0.002)


def test_an_octant_has_the_deformation_of_the_whole_spheroid():
    solver = make_solver((24, 16, 16), [((0, 0, 0), 16)], {"domain.boundaries": OPEN})
    set_spheroid(solver, (0, 0, 0), 16.0, 8.0)
    assert Diagnostics(solver).droplet_rows()[0]["deformation"] == pytest.approx(1 / 3, abs=0.002)


@pytest.mark.parametrize("count", [2, 7, FEW + 50])
@pytest.mark.parametrize(
    ("cells", "sides", "offset"),
    [
        ((40, 20, 30), "periodic", 0.0),
        ((90, 20, 6), "periodic", 31.7),
        ((40, 20, 30), ("wall", "periodic", "outflow"), 0.0),
    ],
)
def test_the_nearest_droplet_is_that_of_a_search_through_all_images(count, cells, sides, offset):
    box = make_box(cells, sides, offset)
    centres = np.random.default_rng(count).random((3, count)) * np.c_[list(cells)]
    expected = np.full(count, np.inf)
    reaches = (most * periodic for most, periodic in zip((5, 1, 9), box.periodic, strict=True))
    for turns in itertools.product(*(range(-reach, reach + 1) for reach in reaches)):
        shift = np.multiply(turns, cells) + np.array([turns[2] * offset, 0, 0])
        lengths = np.linalg.norm(centres.T[:, None] - centres.T - shift, axis=2)
        expected = np.minimum(expected, (lengths + np.diag([np.inf] * count)).min(axis=1))
    assert nearest_distances(box, centres) == pytest.approx(expected, rel=1e-12)


def test_a_lone_droplet_has_no_neighbour_but_its_mirror_image():
    box = make_box((20, 20, 20), (("symmetry", "outflow"), "periodic", "periodic"))
    assert nearest_distances(box, np.c_[[6.0, 3.0, 3.0]]) == [12]
    assert np.isnan(nearest_distances(box, np.c_[[0.0, 3.0, 3.0]]))


def test_the_sizes_of_known_droplets():
    """The last is half in the box."""
    droplets = [((10, 10, 10), 6), ((10, 22, 22), 6.1), ((24, 10, 20), 12), ((0, 24, 8), 9)]
    solver = make_solver((36, 32, 32), droplets, {"domain.boundaries": {"x": "symmetry"}}, spacing=0.5)
    diagnostics, numbers = Diagnostics(solver), np.array([1, 1, 1, 0.5])
    found, sizes = diagnostics.analysis(), np.array([3, 3.05, 6, 4.5])
    sauter = numbers @ sizes**3 / (numbers @ sizes**2)
    assert [diagnostics.series_row()["sauter_diameter"], found["sauter_diameter"]] == pytest.approx(
        [sauter] * 2, rel=1e-3
    )
    assert found["mean_diameter"] == pytest.approx(numbers @ sizes / 3.5, rel=1e-3)
    edges = found["size_edges"]
    assert found["size_counts"].tolist() == np.histogram(sizes, edges, weights=numbers)[0].tolist()
    volumes = np.histogram(sizes, edges, weights=numbers * math.pi / 6 * sizes**3)[0]
    assert found["size_volumes"] == pytest.approx(volumes, rel=3e-3)


def diffusivity(solver):
    return float(solver.gas.diffusivity(600.0, 0.0, 1e5))


def test_a_wave_of_vapour():
    """The droplet is a speck in it, and the density is uniform."""
    solver = make_solver((24, 20, 48), [((12, 10, 12), 3)], UNIFORM, spacing=0.5)
    solver.set_field(
        "vapour_fraction", lambda x, y, z: 0.3 + 0.1 * np.sin(2 * math.pi * z / 24) + 0 * (x + y)
    )
    solver.state.droplets.interface_vapour_fraction[...] = 0.4
    found = Diagnostics(solver).analysis()
    assert (found["vapour_mean"], found["vapour_variance"]) == pytest.approx((0.3, 0.005), rel=2e-3)
    assert found["scalar_dissipation"] == pytest.approx(
        diffusivity(solver) * (0.2 * math.pi / 24) ** 2, rel=3e-3
    )
    edges = found["vapour_pdf_edges"]
    below = np.cumsum(found["vapour_pdf"] * np.diff(edges))
    assert below == pytest.approx(0.5 + np.arcsin((edges[1:] - 0.3) / 0.1) / math.pi, abs=0.03)


@pytest.mark.parametrize("length", [3.0, 1.0, 0.5])
def test_a_layer_of_vapour_counts_right_up_to_the_interface(length):
    """The cells hold the means over their gas of exp(-(r - R)/length), and the liquid's a wrong value."""
    radius, cells = 10.0, 28
    solver = make_solver((cells,) * 3, [((0, 0, 0), 2 * radius)], UNIFORM | {"domain.boundaries": OPEN})
    fields, sums = solver.state.droplets, 0.0
    for offset in itertools.product((np.arange(5) - 2) / 5, repeat=3):
        r = np.sqrt(sum(axis**2 for axis in padded_points(solver, offset)))
        sums = sums + (r > radius) * np.array([np.ones_like(r), np.exp(-np.abs(r - radius) / length)])
    fields.vapour_fraction[...] = 0.4 * np.divide(sums[1], sums[0], out=np.ones_like(r), where=sums[0] > 0)
    fields.vapour_fraction[fields.distance >= 3] = 0.0
    fields.interface_vapour_fraction[...] = 0.4
    found, volume = Diagnostics(solver).analysis(), cells**3 - math.pi / 6 * radius**3

    def mean(power):
        integral = quad(lambda s: (radius + s) ** 2 * np.exp(-power * s / length), 0, np.inf)[0]
        return 0.4**power * math.pi / 2 * integral / volume

    exact = 2 * diffusivity(solver) * mean(2) / length**2
    assert found["scalar_dissipation"] == pytest.approx(exact, rel=0.025)
    assert found["vapour_mean"] == pytest.approx(mean(1), rel=0.015)
    # The cells' means lack the variance within them, which is 1/(12 length^2) of the mean square.
    within = 1 / (12 * length**2)
    assert found["vapour_variance"] == pytest.approx(mean(2) - mean(1) ** 2, rel=0.01 + within)
    edges = found["vapour_pdf_edges"]
    shell = math.pi / 6 * ((radius + length * math.log(0.4 / edges[16])) ** 3 - radius**3)
    assert found["vapour_pdf"][16:] @ np.diff(edges)[16:] == pytest.approx(shell / volume, rel=0.02 + within)


def pentane(overrides):
    return pyhst.Simulation(pyhst.load_case(ROOT / "cases" / "validation" / "still_droplet.toml", overrides))


def around_next_step(simulation, measure):
    """The droplet's row after a step, and the rate of change of `measure` about it."""
    before, began = measure(), simulation.time
    simulation.step()
    (row,), analysis = simulation.diagnostics.droplet_rows(), simulation.diagnostics.analysis()
    simulation.step()
    return row, analysis, (measure() - before) / (simulation.time - began)


@pytest.mark.parametrize("temperature", [330.0, 432.0])
def test_the_heat_rate_closes_the_droplets_budget_and_the_dissipation_that_of_the_variance(temperature):
    """The cold droplet takes most of the heat, and the hot one turns all of it into vapour."""
    simulation = pentane({"liquid.temperature": temperature})
    (row,) = simulation.diagnostics.droplet_rows()
    assert row["heat_rate"] == row["evaporation_rate"] == 0
    simulation.run(steps=80)
    solver, liquid = simulation.solver, simulation.case.liquid

    def measure():
        totals, found = solver.totals(), simulation.diagnostics.analysis()
        square = found["vapour_variance"] + found["vapour_mean"] ** 2
        return np.array([totals["liquid_temperature"], totals["gas_mass"] * square])

    row, found, (warming, growth) = around_next_step(simulation, measure)
    rate, vapour = row["evaporation_rate"], row["surface_vapour_fraction"]
    sensible = row["mass"] * warming + rate * (row["surface_temperature"] - row["mean_temperature"])
    assert row["heat_rate"] == pytest.approx(
        rate * liquid.latent_heat + liquid.heat_capacity * sensible, rel=0.015
    )
    # d/dt of the integral of rho Y^2 is m Y_s (2 - Y_s), less that of rho chi.
    destroyed = rate * vapour * (2 - vapour) - growth
    assert found["scalar_dissipation"] * solver.totals()["gas_mass"] == pytest.approx(destroyed, rel=0.03)


# A heavy, viscous and cool droplet, which keeps its size and is nearly the model's rigid sphere.
RIGID = {
    "liquid.density": 2e4,
    "liquid.viscosity": 3e-3,
    "liquid.surface_tension": 1e-3,
    "liquid.temperature": 370.0,
    "gas.vapour_fraction": 0.05,
    "gas.diffusivity": 1.5e-6,
}


@pytest.fixture
def unbounded(monkeypatch):
    """The far gas is the driest and hottest, so the bounds would hide a correction that is too large."""
    monkeypatch.setattr(Shell, "_range", lambda _: (np.array([300.0, -1.0]), np.array([900.0, 1.0])))


def assert_sees_the_far_gas(row):
    drops = row["surface_vapour_fraction"] - 0.05, 705 - row["surface_temperature"]
    assert row["seen_vapour_fraction"] == pytest.approx(0.05, abs=0.03 * drops[0])
    assert row["seen_temperature"] == pytest.approx(705, abs=0.03 * drops[1])


def test_a_lone_droplet_in_a_stream_sees_the_far_gas_and_has_about_the_models_rate(unbounded):
    box = {"domain.cells": [40, 20, 20], "domain.size": [5e-4, 2.5e-4, 2.5e-4], "flow.inflow": [0.3, 0, 0]}
    box |= {"domain.boundaries": OPEN | {"x": ("inflow", "outflow")}}
    simulation = pentane(
        RIGID | box | {"droplet": [{"centre": [2.25e-4, 0, 0], "diameter": 1e-4, "held": True}]}
    )
    for until in (2e-4, 6e-4, 1.5e-3):
        (row,) = simulation.run(until=until).diagnostics.droplet_rows()
        assert_sees_the_far_gas(row)
    found = simulation.diagnostics.analysis()
    assert found["droplet_rate_over_model"] == [row["evaporation_rate"] / row["model_evaporation_rate"]]
    assert found["droplet_rate_over_model"] == pytest.approx([1], abs=0.15)
    assert found["droplet_reynolds"] == pytest.approx([18], abs=0.5)


@pytest.mark.parametrize(("cells", "end"), [(20, 3e-3), pytest.param(48, 0.1, marks=pytest.mark.soak)])
def test_a_lone_still_droplet_sees_the_far_gas_while_its_vapour_spreads(cells, end, unbounded):
    box = {"domain.cells": [cells] * 3, "domain.size": [cells * 1.25e-5] * 3, "domain.boundaries": OPEN}
    simulation = pentane(RIGID | box | {"time.end": end, "liquid.surface_tension": 1e-5})
    for until in (end / 10, end / 3, end):
        (row,) = simulation.run(until=until).diagnostics.droplet_rows()
        assert_sees_the_far_gas(row)
    # The model is steady and unbounded. The start adds R/sqrt(pi D t) to the rate, and the open sides R/L.
    excess = max(5e-5 / math.sqrt(math.pi * 1.5e-6 * end), 4 / cells)
    assert row["evaporation_rate"] / row["model_evaporation_rate"] == pytest.approx(1 + excess, rel=0.1)


def test_a_droplet_sees_the_gas_that_others_have_left():
    """A linear field has its value at the centre for its mean on a sphere. Another droplet lies in it."""
    solver = make_solver((48, 40, 40), [((20, 20, 20), 8), ((20, 32, 20), 5)], UNIFORM)
    solver.set_field("vapour_fraction", lambda x, y, z: 0.1 + 0.004 * x + 0 * (y + z))
    fields = solver.state.droplets
    fields.gas_temperature[...] = 500 + 2 * padded_points(solver, (0, 0, 0))[2]
    row = Diagnostics(solver).droplet_rows()[0]
    assert (row["seen_vapour_fraction"], row["seen_temperature"]) == pytest.approx((0.18, 540), rel=1e-3)
    assert row["nearest_distance"] == pytest.approx(12, abs=1e-3)
