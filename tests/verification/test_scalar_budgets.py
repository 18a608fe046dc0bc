"""vapour_error, heat_error and layer_cells: each stays quiet in a sound run, and shows what is broken."""

import json
import math

import numpy as np
import pytest
from click.testing import CliRunner

import pyhst
from pyhst.cli import main
from pyhst.validation.cases import bundled

SIDES = {
    "closed": {"flow.shear": 1.0},
    "open": {"domain.boundaries": {"x": ["inflow", "outflow"], "z": "outflow"}, "flow.inflow": [2, 0, 0]},
}


def simulation(changes, steps=40):
    planar = {
        "domain": {"cells": [36, 1, 24], "size": [3, 0, 2]},
        "droplet": [{"centre": [2.2, 0, 1.1], "diameter": 1.0}],
        "gas.temperature": 500.0,
        "liquid.surface_tension": 2.0,
        "liquid.vapour_heat_capacity": 0.025,
        "time": {"end": 100.0, "max_steps": steps},
    }
    return pyhst.Simulation(bundled("blown_droplet", planar | changes))


def errors(run):
    row = run.diagnostics.series_row()
    return row["vapour_error"], row["heat_error"]


@pytest.mark.parametrize("sides", SIDES)
@pytest.mark.parametrize("changes", [{}, {"gas.vapour_fraction": 0.4}, {"liquid.expansion": 2e-3}])
def test_the_budgets_close_at_every_step(sides, changes):
    run = simulation(SIDES[sides] | changes, steps=150)
    while not run.solver.finished:
        run.step()
        assert np.all(np.abs(errors(run)) < (1e-4, 5e-3))


@pytest.mark.parametrize("sides", SIDES)
@pytest.mark.parametrize(("field", "column"), [("vapour_fraction", 0), ("gas_temperature", 1)])
def test_what_is_taken_from_a_field_shows_in_its_budget(sides, field, column):
    run = simulation(SIDES[sides]).run()
    values = getattr(run.solver.state.droplets, field)
    values -= 0.2 * (values - (0.0, 334.0)[column])
    assert errors(run)[column] < -0.1
    assert not any("error" in warning for warning in run.warnings if "kinetic" not in warning)
    run.step()
    for _ in range(30):
        run.step()
    assert any(warning.startswith(("vapour_error", "heat_error")[column]) for warning in run.warnings)


def test_vapour_error_is_the_share_of_the_evaporated_mass():
    run = simulation(SIDES["closed"]).run()
    run.solver.state.droplets.vapour_fraction *= 0.9
    assert errors(run)[0] == pytest.approx(-0.1, rel=1e-4)


def test_a_field_that_the_user_sets_is_no_error():
    run = simulation(SIDES["closed"]).run()
    run.set_field("temperature", run.field("temperature") + 5)
    run.step()
    assert np.all(np.abs(errors(run)) < (1e-4, 5e-3))


def test_a_budget_without_its_equation_is_not_a_number():
    assert np.isnan(errors(simulation({"physics.energy": False}, 3).run())).tolist() == [False, True]
    assert np.isnan(errors(simulation({"physics.evaporation": "none"}, 3).run())).tolist() == [True, False]


@pytest.mark.parametrize(("diffusivity", "thin"), [(0.02, False), (0.001, True)])
def test_a_thin_layer_is_foretold_and_told(diffusivity, thin, tmp_path):
    changes = {"gas.diffusivity": diffusivity, "droplet.0.held": True, "physics.energy": False}
    run = simulation(
        SIDES["open"] | changes | {"droplet.0.centre": [1.2, 0, 1], "liquid.surface_tension": 30.0},
        steps=None,
    )
    (tmp_path / "case.toml").write_text(run.case.to_toml())
    found = json.loads(CliRunner().invoke(main, ["check", "--json", str(tmp_path / "case.toml")]).stdout)
    assert any("vapour layer" in warning for warning in found["warnings"]) == thin

    while run.time < 5:
        run.step()
    assert any(warning.startswith("layer_cells") for warning in run.warnings) == thin
    (row,) = run.diagnostics.droplet_rows()
    assert row["layer_cells"] == pytest.approx(run.diagnostics.series_row()["layer_cells"], rel=0.05)
    assert abs(math.log(found["resolution"]["layer_cells"] / row["layer_cells"])) < math.log(2)


@pytest.mark.parametrize(
    ("field", "value", "alarm"),
    [("vapour_fraction", -0.02, "vapour_excursion"), ("gas_temperature", 530.0, "temperature_excursion")],
)
def test_a_value_beyond_its_bounds_is_told_although_it_has_faded(field, value, alarm):
    run = simulation(SIDES["closed"], steps=60)
    for _ in range(21):
        run.step()
    assert not any("excursion" in warning for warning in run.warnings)
    run.solver.grid.interior(getattr(run.solver.state.droplets, field))[4, 0, 4] = value
    run.run()
    assert [warning.split()[0] for warning in run.warnings if "excursion" in warning] == [alarm]


@pytest.mark.parametrize(
    "name",
    ["u", "u_history", "pressure", "gas_temperature", "vapour_fraction", "gas_mass", "postponed_volume"],
)
@pytest.mark.parametrize("cell", [(4, 0, 4), (18, 0, 13)], ids=["far", "near"])
def test_a_nan_stops_the_step_in_which_it_appears(name, cell):
    run = simulation(SIDES["open"], steps=60)
    for _ in range(3):
        run.step()
    (field,) = (own[name] for stage in run.solver.stages if name in (own := stage.stored_fields()))
    run.solver.grid.interior(field)[cell] = math.nan
    with pytest.raises(pyhst.SolutionError, match=r"step 4\)"):
        run.step()
