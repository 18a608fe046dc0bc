"""One spin-up starts many runs."""

import numpy as np
import pytest
from running import command, execute, small_case, write_case

import pyhst
from pyhst import InputError, Simulation

SIZE = (2.0, 1.0, 1.5)


def gas_case(cells, initial, steps=0):
    return pyhst.Case.from_dict(
        {
            "domain": {"cells": cells, "size": SIZE},
            "flow": {"shear": 1.0, "initial": initial},
            "gas": {"density": 1.0, "viscosity": 1e-4},
            "time": {"end": 10.0, "dt": 0.025, "max_steps": steps},
        }
    )


def from_file(path):
    return {"kind": "file", "path": path}


@pytest.fixture(scope="module")
def spin_up(tmp_path_factory):
    directory = tmp_path_factory.mktemp("spin-up")
    case = small_case(liquid=None, droplet=None, time__dt=5e-6)
    return directory, Simulation(case, directory).run()


def test_on_the_same_grid_the_flow_and_its_offset_carry_over(spin_up):
    directory, source = spin_up
    seeded = Simulation(small_case(flow__initial=from_file(directory), physics__release_time=1e-6))
    assert seeded.time == 0
    assert seeded.solver.halos.offset == source.solver.halos.offset != 0
    for name in "uvw":
        np.testing.assert_allclose(seeded.field(name), source.field(name), atol=1e-12)
    assert seeded.run().diagnostics.series_row()["d2"] < 1


def test_a_kelvin_mode_reaches_a_finer_grid_across_the_sheared_side(tmp_path):
    """After St = 0.4 the mode is not periodic in z, so a plain wrap would be wrong by its own size."""
    kx, kz, steps = np.pi, 2 * np.pi / 1.5, 16
    mode = {"kind": "kelvin", "wavenumber": [kx, kz], "amplitude": 1e-4}
    Simulation(gas_case([32, 16, 24], mode, steps), tmp_path).run()
    seeded = Simulation(gas_case([48, 24, 36], from_file(tmp_path / "checkpoint.h5"), 1))

    tilted = kz - 0.4 * kx
    amplitude = 1e-4 * (kx**2 + kz**2) / (kx**2 + tilted**2)
    for name, size in (("w", amplitude), ("u", -amplitude * tilted / kx)):
        x, _, z = np.meshgrid(*seeded.coordinates(name), indexing="ij")
        exact = size * np.cos(kx * x + tilted * (z - 0.75))
        assert np.abs(seeded.field(name) - exact).max() < 0.01 * amplitude
    u, v, w = (seeded.field(name) for name in "uvw")
    divergence = (u - np.roll(u, 1, 0) + v - np.roll(v, 1, 1))[:, :, 1:] + np.diff(w, axis=2)
    assert np.abs(divergence).max() < 1e-12 * amplitude


def test_a_planar_flow_between_outflow_sides_reaches_a_finer_grid(tmp_path):
    def case(cells, initial):
        sides = {"x": "outflow", "y": "periodic", "z": "outflow"}
        return pyhst.Case.from_dict(
            gas_case(cells, initial).to_dict(), {"flow.shear": 0, "domain.boundaries": sides}
        )

    source = Simulation(case([16, 1, 12], {"kind": "uniform", "velocity": [0.3, 0.0, 0.1]}), tmp_path)
    source.set_field("u", lambda x, y, z: 0.3 + z**2)
    source.run()
    seeded = Simulation(case([32, 1, 24], from_file(tmp_path)))
    z = seeded.coordinates("u")[2]
    np.testing.assert_allclose(seeded.field("u")[:, 0], np.tile(0.3 + z**2, (32, 1)), atol=1e-12)
    np.testing.assert_allclose(seeded.field("w"), 0.1, atol=1e-12)


def test_a_finer_grid_is_seeded_alike_on_four_ranks(spin_up, tmp_path):
    path = spin_up[0] / "checkpoint.h5"
    serial = Simulation(
        small_case(flow__initial=from_file(path), domain__cells=[42, 21, 27], time__max_steps=0)
    )
    settings = [f'flow.initial={{kind="file",path="{path}"}}', "domain.cells=[42,21,27]"]
    settings += ["time.max_steps=0", "parallel.layout=[2,2]"]
    options = [word for setting in settings for word in ("--set", setting)]
    execute(command("run", write_case(tmp_path), "-o", tmp_path / "run", "-n", 4, *options))
    parallel = pyhst.open_run(tmp_path / "run").snapshots[-1]
    np.testing.assert_allclose(parallel["u"], serial.field("u"), atol=1e-12)


def test_a_seeded_run_resumes_when_the_spin_up_is_gone(spin_up, tmp_path):
    seed = tmp_path / "seed.h5"
    seed.write_bytes((spin_up[0] / "checkpoint.h5").read_bytes())
    Simulation(small_case(flow__initial=from_file(seed)), tmp_path / "run").run(steps=1)
    seed.unlink()
    assert Simulation.resume(tmp_path / "run").run(steps=1).steps == 2


def test_an_unsuitable_seed_is_refused_before_anything_is_written(spin_up, tmp_path):
    directory = spin_up[0]
    refused = {
        "there is no checkpoint": small_case(flow__initial=from_file(tmp_path / "missing.h5")),
        "not a whole checkpoint": small_case(
            flow__initial=from_file(directory / "snapshots" / "00000012.h5")
        ),
        "its box is": gas_case([8, 4, 6], from_file(directory)),
    }
    for cause, case in refused.items():
        with pytest.raises(InputError, match=f"flow.initial.path: .*{cause}"):
            Simulation(case, tmp_path / "run")
    assert not list(tmp_path.iterdir())
    with pytest.raises(InputError, match="would erase"):
        Simulation(small_case(flow__initial=from_file(directory)), directory, overwrite=True)
