"""A closed box that keeps its pressure, against the 1-D solver, the gas law and its own budgets."""

import numpy as np
import pytest

import pyhst
from pyhst.diagnostics.report.conservation import errors
from pyhst.diagnostics.report.record import Record
from pyhst.one_dimensional import solve_droplet
from pyhst.thermo import GAS_CONSTANT, saturated_fraction, saturation_law
from pyhst.validation.cases import bundled

# A box of two diameters, whose pressure would fall by 4 to 9 %.
TIGHT = {
    "domain.cells": [12] * 3,
    "domain.size": [1e-4] * 3,
    "physics.pressure": "constant",
    "time.end": 1e-3,
}


def run_to_end(case, directory=None):
    simulation = pyhst.Simulation(case, directory)
    first = simulation.diagnostics.series_row()
    simulation.run()
    return first, simulation.diagnostics.series_row()


@pytest.mark.parametrize(
    ("name", "changes"),
    [("pentane_closed_vpa", {}), ("pentane_closed_vpa", {"gas.model": "CP"}), ("binary_droplet", {})],
)
def test_a_still_droplet_follows_the_1d_solver_and_the_budgets_close(name, changes):
    case = bundled(name, TIGHT | changes)
    first, last = run_to_end(case)
    exact, shut = (
        solve_droplet(each, np.array([0.0, case.time.end]), points=48)
        for each in (case, bundled(name, TIGHT | changes | {"physics.pressure": "variable"}))
    )
    assert last["thermodynamic_pressure"] == exact.thermodynamic_pressure[-1] == case.gas.pressure
    assert 1 - last["d2"] == pytest.approx(1 - exact.d2[-1], rel=0.02)
    surface = exact.interface_temperature[-1]
    assert abs(last["interface_temperature"] - surface) < abs(shut.interface_temperature[-1] - surface) / 4
    lost = first["liquid_mass"] - last["liquid_mass"]
    assert abs(last["removed_gas_mass"]) > 0.1 * lost
    assert last["gas_mass"] + last["removed_gas_mass"] - first["gas_mass"] == pytest.approx(
        lost, rel=1e-8, abs=0
    )
    assert last["vapour_mass"] + last["removed_vapour_mass"] == pytest.approx(lost, rel=1e-8, abs=0)
    assert abs(last["vapour_error"]) < 1e-6 and abs(last["heat_error"]) < 1e-6


@pytest.mark.parametrize("model", ["VPrho", "CP"])
def test_the_box_ends_full_of_saturated_gas_at_its_first_pressure(model, tmp_path):
    isothermal = {"physics.energy": False, "gas.temperature": 432.0, "gas.model": model}
    planar = {"domain.cells": [8, 1, 8], "gas.diffusivity": 1e-4, "time.end": 5e-4}
    case = bundled("pentane_closed_vpa", TIGHT | isothermal | planar)
    _, last = run_to_end(case, tmp_path)
    masses = case.gas.molar_mass, case.liquid.molar_mass
    vapour = float(saturated_fraction(saturation_law(case), 432.0, case.gas.pressure, *masses))
    density = case.gas.pressure / (GAS_CONSTANT * 432.0 * ((1 - vapour) / masses[0] + vapour / masses[1]))
    assert last["vapour_mass"] / last["gas_mass"] == pytest.approx(vapour, rel=1e-3)
    assert last["gas_mass"] / (case.domain.volume - last["liquid_volume"]) == pytest.approx(density, rel=1e-3)
    shown = errors(Record(pyhst.open_run(tmp_path), "run", 0))
    assert max(np.abs(shown[name]).max() for name in ("total mass error", "vapour balance error")) < 1e-8


def test_the_removed_gas_takes_its_kinetic_energy_along():
    """All moves as one, so the energy changes only by the mass that is removed."""
    moving = {"domain.boundaries": {}, "flow.initial": {"kind": "uniform", "velocity": [1.0, 0, 0]}}
    box = {"domain.cells": [24, 1, 24], "domain.size": [2e-4] * 3, "droplet.0.centre": [1e-4] * 3}
    first, last = run_to_end(bundled("pentane_closed_vpa", TIGHT | moving | box))
    share = last["removed_gas_mass"] / (first["gas_mass"] + first["liquid_mass"])
    assert abs(share) > 0.01
    assert abs(last["kinetic_energy_error"]) < abs(share) / 5
