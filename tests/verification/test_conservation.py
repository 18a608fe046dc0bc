"""Volume, mass and vapour in a closed, sheared box."""

import numpy as np
import pytest
from running import small_case

from pyhst.solver import Solver

CELL = 1e-4 / 16


def box(cells, centre, diameter, **settings):
    """One droplet; lengths are in cells."""
    geometry = {
        "domain__cells": cells,
        "domain__size": [count * CELL for count in cells],
        "droplet": [{"centre": [place * CELL for place in centre], "diameter": diameter * CELL}],
        "time__max_steps": None,
    }
    return Solver(small_case(**geometry | settings))


def total_mass(totals):
    return totals["liquid_mass"] + totals["gas_mass"]


@pytest.mark.parametrize("cells", [[24, 20, 20], [25, 19, 21], [31, 1, 24]])
def test_without_evaporation_a_droplet_astride_the_sheared_side_keeps_its_volume(cells):
    solver = box(cells, [12, 9, 0.3], 12, physics={"evaporation": "none"}, flow__shear=2e4)
    volume = solver.field("liquid_fraction").sum()
    for _ in range(120):
        solver.step()
        fraction = solver.field("liquid_fraction")
        assert 0 <= fraction.min() <= fraction.max() <= 1
        assert abs(fraction.sum() / volume - 1) < 1e-12
        assert solver.state.divergence_error * CELL < 1e-13 * solver.state.largest_speed
    assert solver.halos.offset > 0


def test_a_wake_strips_no_mist_from_a_droplet():
    solver = box(
        [40, 1, 24], [12, 0, 12], 12, physics={"evaporation": "none"}, flow__initial="rest", flow__shear=0
    )
    inside = solver.field("liquid_fraction") > 1e-3
    solver.set_field("u", np.where(inside, 0.0, 1.0))
    for _ in range(300):
        solver.step()
    fraction = solver.field("liquid_fraction")
    assert fraction[fraction < 1e-3].sum() < 3e-4 * fraction.sum()
    assert fraction[solver.field("curvature") == 0].clip(max=1e-2).sum() < 1


@pytest.fixture(scope="module")
def in_the_middle_and_astride():
    histories = []
    for height in (16, 0.3):
        solver = box([32, 26, 32], [16, 13, height], 16, flow__initial="rest", time__end=2e-4)
        start = solver.totals()
        while not solver.finished:
            solver.step()
        histories.append((start, solver.totals(), solver))
    return histories


def test_liquid_and_gas_keep_their_mass(in_the_middle_and_astride):
    for start, end, solver in in_the_middle_and_astride:
        assert total_mass(end) == pytest.approx(total_mass(start), rel=1e-13, abs=0)
        assert solver.field("density").sum() * CELL**3 == pytest.approx(total_mass(start), rel=1e-12, abs=0)


def test_the_vapour_gained_is_the_liquid_lost(in_the_middle_and_astride):
    for start, end, _ in in_the_middle_and_astride:
        lost = start["liquid_mass"] - end["liquid_mass"]
        assert lost > 0.1 * start["liquid_mass"]
        assert (end["vapour_mass"] - start["vapour_mass"]) / lost == pytest.approx(1, abs=1e-6)


def test_a_droplet_astride_the_sheared_side_loses_what_one_in_the_middle_does(in_the_middle_and_astride):
    middle, astride = (
        start["liquid_mass"] - end["liquid_mass"] for start, end, _ in in_the_middle_and_astride
    )
    assert astride / middle == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("model", ["VPa", "CP"])
def test_a_droplet_evaporates_completely_and_the_run_goes_on(model):
    solver = box([16] * 3, [8.2, 8, 8.4], 5, gas__model=model, liquid__surface_tension=1e-3, time__end=2.2e-3)
    start = solver.totals()
    while not solver.finished:
        solver.step()
    end = solver.totals()
    assert end["liquid_volume"] < 1e-6 * start["liquid_volume"]
    assert total_mass(end) == pytest.approx(total_mass(start), rel=1e-13, abs=0)
    assert end["vapour_mass"] / start["liquid_mass"] == pytest.approx(1, abs=1e-6)
    assert all(np.isfinite(solver.field(name)).all() for name in solver.field_names)
