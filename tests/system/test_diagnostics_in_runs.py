"""The diagnostics through whole runs: every stage of a droplet's life, any number of ranks, and memory.

Run as a script under mpiexec, it writes what `measure_all` finds to the file that it is given.
"""

import math
import os
import pickle
import shutil
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from measured_cases import make_solver
from running import TIMEOUT

from pyhst.diagnostics import Diagnostics
from pyhst.diagnostics.identities import Tracker
from pyhst.grid import Grid, Halos, world
from pyhst.grid.box import Box
from pyhst.grid.tagging import Regions

RANDOM = {"flow.initial": {"kind": "random", "rms": 0.05, "seed": 3}}
OPEN = {"x": ["symmetry", "outflow"], "y": ["symmetry", "wall"], "z": ["wall", "outflow"]}
SCENES = {
    "sheared": ((36, 23, 25), [((20.3, 11.2, 12.6), 10), ((1.1, 22.3, 24.2), 9)], {"flow.shear": 0.03}),
    "open": ((20, 21, 26), [((0, 0, 12.7), 12)], {"domain.boundaries": OPEN}),
    "planar": ((48, 1, 41), [((40.2, 0.5, 0.6), 12), ((12.4, 0.5, 20.1), 14)], {"flow.shear": 0.02}),
    "gas": ((15, 14, 12), None, {"flow.forcing": {"amplitude": 0.01}}),
}


def measure_scene(name, communicator):
    cells, droplets, overrides = SCENES[name]
    layout = {"parallel.layout": [2, 2]} if communicator and cells[1] > 1 else {}
    solver = make_solver(cells, droplets, RANDOM | overrides | layout, communicator=communicator)
    diagnostics = Diagnostics(solver)
    for _ in range(8):
        solver.step()
        diagnostics.after_step()
    series = diagnostics.series_row()
    del series["divergence_error"]
    # Its terms nearly cancel, so round-off goes with their size and not with their sum.
    size = np.abs(solver.grid.gather(solver.field("u"))).sum()
    series |= {f"momentum_{axis}": size + series[f"momentum_{axis}"] for axis in "xyz"}
    return [series, diagnostics.analysis(), diagnostics.stored(), *diagnostics.droplet_rows()]


def track_noise(communicator, layout, stored=None):
    """Identities of random cells that come and go. With `stored`, from the third state on."""
    halos = Halos(Grid((14, 13, 15), 1.0, "periodic", communicator, layout))
    grid, tracker, history = halos.grid, Tracker(Box(halos)), []
    own = tuple(slice(start, start + count) for start, count in zip(grid.start, grid.shape, strict=True))
    noise = np.random.default_rng(0).random((6, *grid.cells))
    for turn in range(2 if stored else 0, 5):
        halos.offset = 3.3 * turn
        fraction = grid.padded((noise[5] + 0.1 * noise[turn] < 0.13)[own])
        if stored and turn == 2:
            tracker.restore(stored, Regions(tracker.box, fraction))
        tracker.update(Regions(tracker.box, fraction), fraction)
        history.append(tracker.stored())
    return history


def measure_all(communicator):
    found = {name: measure_scene(name, communicator) for name in SCENES}
    stored = track_noise(None, None)[2]
    for layout in ((2, 2), (4, 1), (1, 4)):
        found[layout] = track_noise(communicator, layout), track_noise(communicator, layout, stored)
    return found


@pytest.fixture(scope="module")
def on_four_ranks(tmp_path_factory):
    path, tests = tmp_path_factory.mktemp("ranks") / "found.pickle", Path(__file__).parents[1]
    launcher = shutil.which("mpiexec", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    environment = os.environ | {"PYTHONPATH": f"{tests.parent}{os.pathsep}{tests}"}
    command = [launcher, "-n", "4", sys.executable, "-m", "mpi4py", __file__, path]
    subprocess.run(command, env=environment, check=True, timeout=TIMEOUT)
    return pickle.loads(path.read_bytes())


def assert_same(found, expected):
    for table, reference in zip(found, expected, strict=True):
        assert list(table) == list(reference)
        for name, value in reference.items():
            # The error of a budget is already a share of its terms.
            is_share = name in ("vapour_error", "heat_error")
            scale = 1.0 if is_share else np.abs(np.nan_to_num(value)).max(initial=0)
            # Deep in the liquid T is nearly uniform, and its last bits show: k_l times four of them.
            floor = 400 * 4 * np.spacing(340.0) if name == "liquid_heat_flux_conductive" else 1e-16
            np.testing.assert_allclose(table[name], value, rtol=0, atol=1e-9 * scale + floor, err_msg=name)


@pytest.mark.parametrize("name", SCENES)
def test_every_value_is_the_same_on_1_and_4_ranks(name, on_four_ranks):
    expected = measure_scene(name, None)
    assert len(expected) == 3 + len(SCENES[name][1] or ())
    undefined = {key for table in expected for key, value in table.items() if not np.isfinite(value).all()}
    # A lone droplet has no neighbour, and a circle no point model.
    undefined ^= {"open": {"nearest_distance", "droplet_spacing"}, "planar": {"model_evaporation_rate"}}.get(
        name, set()
    )
    assert undefined == ({"force_x", "force_y", "force_z", "layer_cells"} if SCENES[name][1] else set())
    for of_rank in on_four_ranks:
        assert_same(of_rank[name], expected)


@pytest.mark.parametrize("layout", [(2, 2), (4, 1), (1, 4)])
def test_identities_are_the_same_on_any_layout_and_after_a_restart(layout, on_four_ranks):
    expected = track_noise(None, None)
    assert len(expected[-1]["identity"]) > 20
    assert expected[-1]["parent"].any()
    for of_rank in on_four_ranks:
        whole, restarted = of_rank[layout]
        assert_same(whole, expected)
        assert_same(restarted, expected[2:])


@pytest.mark.filterwarnings("error")
def test_before_the_release_and_after_the_last_droplet():
    physics = {
        "physics.release_time": 2.0,
        "physics.evaporation": {"mass_flux": 0.3},
        "physics.energy": False,
    }
    drift = {"flow.initial": {"kind": "uniform", "velocity": [0.2, 0.0, 0.1]}, "gas.model": "CP"}
    solver = make_solver((40, 1, 32), [((30, 0.5, 24), 9), ((10, 0.5, 8), 6)], physics | drift)
    diagnostics = Diagnostics(solver)
    first = row = diagnostics.series_row()
    assert math.isnan(first["d2"])
    assert "slice_liquid_fraction" not in diagnostics.analysis()
    stages = []
    while not row["d2"] < 1e-6:
        row = diagnostics.series_row()
        assert list(row) == list(first)
        identities = [droplet["identity"] for droplet in diagnostics.droplet_rows()]
        assert row["droplet_count"] == len(identities)
        assert ("interface_points" in diagnostics.analysis()) == bool(identities)
        if not stages or stages[-1] != identities:
            stages.append(identities)
            # A new instance goes on from what a checkpoint holds.
            stored, diagnostics = diagnostics.stored(), Diagnostics(solver)
            diagnostics.restore(stored)
        for _ in range(4):
            solver.step()
            diagnostics.after_step()
        assert solver.state.time < 400
    assert stages == [[], [1, 2], [1], []]


def test_no_whole_field_is_allocated():
    solver = make_solver((128, 64, 96), [((20, 30, 40), 12)], {"flow.shear": 0.01})
    diagnostics = Diagnostics(solver)
    diagnostics.analysis()
    field_bytes = 8 * math.prod(solver.grid.cells)
    for method, share in (
        ("after_step", 0.05),
        ("series_row", 0.05),
        ("droplet_rows", 0.25),
        ("analysis", 0.5),
    ):
        tracemalloc.start()
        getattr(diagnostics, method)()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < share * field_bytes, method


if __name__ == "__main__":
    ranks = world()
    results = ranks.gather(measure_all(ranks))
    if ranks.rank == 0:
        Path(sys.argv[1]).write_bytes(pickle.dumps(results))
