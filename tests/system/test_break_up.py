"""A droplet that is torn up. Under mpiexec this file is the program that goes on from its checkpoint."""

import shutil
import sys
import tomllib

import numpy as np
import pytest
from running import ENVIRONMENT, ROOT, execute, mpiexec

import pyhst

TORN_DROPLET = """
[domain]
cells = [40, 1, 32]
size = [2.5e-4, 1, 2e-4]

[flow]
shear = 2.5e5

[gas]
temperature = 600.0
pressure = 10e5
molar_mass = 0.028
viscosity = 3.0e-5
conductivity = 0.045
heat_capacity = 1080.0
diffusivity = 2.5e-6

[liquid]
temperature = 400.0
molar_mass = 0.1002
density = 590.0
viscosity = 1.6e-4
conductivity = 0.095
heat_capacity = 2700.0
latent_heat = 2.95e5
surface_tension = 0.002
saturation = { law = "antoine", coefficients = [4.02832, 1268.636, -56.199] }

[[droplet]]
centre = [1e-4, 0.0, 1.7e-4]
diameter = 1e-4

[time]
end = 1.2e-4
"""
LONGER = {"time.end": 1e-3}


def rates(simulation):
    """Of the droplets, of the liquid that is too thin to be one, and of all."""
    series, rows = simulation.diagnostics.series_row(), simulation.diagnostics.droplet_rows()
    resolved = sum(row["evaporation_rate"] for row in rows)
    return resolved, series["unresolved_evaporation_rate"], series["evaporation_rate"]


@pytest.fixture(scope="module")
def torn(tmp_path_factory):
    """The directory of a run that ends in mid-break-up, and its `rates` along the way."""
    directory = tmp_path_factory.mktemp("torn") / "run"
    simulation, found = pyhst.Simulation(pyhst.Case.from_dict(tomllib.loads(TORN_DROPLET)), directory), []
    while not simulation.finished:
        simulation.step()
        if simulation.solver.state.step % 20 == 1:
            found.append(rates(simulation))
    simulation.run()
    return directory, np.array([*found, rates(simulation)])


def test_the_rates_of_the_parts_add_up_to_the_whole(torn):
    resolved, unresolved, whole = torn[1].T
    assert resolved + unresolved == pytest.approx(whole, rel=1e-12, abs=0)
    assert (unresolved / whole).max() > 1e-3


def test_the_rates_are_the_same_straight_after_resuming(torn, tmp_path):
    resumed = pyhst.Simulation.resume(shutil.copytree(torn[0], tmp_path / "run"), LONGER)
    assert rates(resumed) == pytest.approx(torn[1][-1], rel=1e-12, abs=0)


def test_the_rates_add_up_in_a_checkpoint_without_those_of_the_pieces(tmp_path):
    directory = shutil.copytree(ROOT / "tests" / "fixtures" / "format2", tmp_path / "run")
    stored = pyhst.open_run(directory).series["evaporation_rate"][-1]
    resolved, unresolved, whole = rates(pyhst.Simulation.resume(directory, {"time.max_steps": 6}))
    assert [resolved + unresolved, whole] == pytest.approx([stored] * 2, rel=1e-12, abs=0)
    assert resolved > 0


def test_the_events_account_for_every_identity(torn):
    run = pyhst.open_run(torn[0])
    events, rows = run.events, run.droplets
    born, ended = (set(events["identity"][(events["kind"] == "break-up") == is_birth]) for is_birth in (1, 0))
    assert len(born) > 10 and "merger" in events["kind"]
    assert born == set(range(2, len(born) + 2)) >= set(rows["identity"]) - {1}
    assert (born | {1}) - ended == set(rows["identity"][rows["step"] == rows["step"][-1]])
    assert len(born) + len(ended) == len(events["step"]) and (np.diff(events["step"]) >= 0).all()
    merged = {name: values[events["kind"] == "merger"] for name, values in events.items()}
    added = np.hypot(merged["diameter"], merged["partner_diameter_before"])
    assert np.median(merged["partner_diameter_after"] / added) == pytest.approx(1, abs=0.01)


def test_the_events_are_the_same_when_the_run_stops_during_contacts(torn, tmp_path):
    """It goes on in the same process and from its checkpoint in turn."""
    whole, stopped = (shutil.copytree(torn[0], tmp_path / name) for name in ("whole", "stopped"))
    last = pyhst.Simulation.resume(whole, LONGER).run(steps=100).steps
    simulation, events = pyhst.Simulation.resume(stopped, LONGER), pyhst.open_run(whole).events
    steps = np.unique(events["step"][(events["kind"] == "merger") & (events["step"] > simulation.steps)])[:4]
    assert len(steps) > 1
    for turn, step in enumerate(steps):
        simulation.run(steps=step - simulation.steps)
        listed = pyhst.open_run(stopped).events
        assert step in listed["step"][listed["kind"] == "merger"]
        if turn % 2:
            simulation = pyhst.Simulation.resume(stopped)
    simulation.run(steps=last - simulation.steps)
    assert (stopped / "events.csv").read_text() == (whole / "events.csv").read_text()


def go_on(directory):
    solver = pyhst.Simulation.resume(directory, LONGER).run(steps=20).solver
    return {name: solver.grid.gather(solver.field(name)) for name in solver.field_names}


@pytest.mark.parametrize("ranks", [3, 4])
def test_ranks_agree_on_thin_films(ranks, torn, tmp_path):
    environment = ENVIRONMENT | {"PYTHONPATH": f"{ROOT / 'tests'}:{ENVIRONMENT['PYTHONPATH']}"}
    alone, shared = (shutil.copytree(torn[0], tmp_path / name) for name in ("alone", "shared"))
    execute([*mpiexec(ranks), sys.executable, __file__, shared], env=environment, cwd=tmp_path)
    with np.load(tmp_path / "fields.npz") as found:
        errors = {
            name: np.abs(found[name] - values).max() / np.abs(values).max()
            for name, values in go_on(alone).items()
            if values.any() or found[name].any()
        }
    assert max(errors.values()) < 1e-9, errors
    found, expected = (dict(pyhst.open_run(each).events) for each in (shared, alone))
    assert found.pop("kind").tolist() == expected.pop("kind").tolist()
    np.testing.assert_allclose(list(found.values()), list(expected.values()), rtol=1e-8)


if __name__ == "__main__":
    fields = go_on(sys.argv[1])
    if pyhst.grid.world().rank == 0:
        np.savez("fields.npz", **fields)
