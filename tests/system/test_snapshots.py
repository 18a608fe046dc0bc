"""Snapshots, their XDMF index, and reading a run back."""

import tracemalloc

import h5py
import numpy as np
import pytest
from running import command, execute, small_case, write_case

import pyhst
from pyhst import InputError, Simulation
from pyhst.io.checkpoint import read_checkpoint

SPACING = 1e-5
PLANES = [
    {"axis": "x", "position": 0.75e-4},
    {"axis": "y", "position": 1.05e-4},
    {"axis": "z", "position": 1.8e-4},
]
PLANE_CELLS = [np.s_[7:8], np.s_[:, 10:11], np.s_[:, :, 17:18]]


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """A run in a folder with an awkward name that has since been moved, and its `w` at every step."""
    folder = tmp_path_factory.mktemp("snapshots")
    case = small_case(time__dt=1e-6, output__snapshot_every=5e-6, output__diagnostics_every=6e-6)
    simulation = Simulation(case, folder / "first")
    history = [simulation.field("w")]
    simulation.run(lambda simulation: history.append(simulation.field("w")))
    return pyhst.open_run((folder / "first").rename(folder / "déjà <vu> & moved")), simulation, history


def read_with_vtk(index, time):
    from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline
    from vtkmodules.vtkIOXdmf2 import vtkXdmfReader

    reader = vtkXdmfReader()
    reader.SetFileName(str(index))
    reader.UpdateInformation()
    reader.UpdateTimeStep(time)
    return reader.GetOutputInformation(0).Get(Pipeline.TIME_STEPS()), reader.GetOutputDataObject(0)


def value_at(image, name, point):
    """Through VTK's own geometry, so that swapped axes cannot cancel out."""
    cell = [0, 0, 0]
    assert image.ComputeStructuredCoordinates(point, cell, [0.0, 0.0, 0.0])
    return image.GetCellData().GetArray(name).GetValue(image.ComputeCellId(cell))


def test_vtk_reads_values_axes_and_times(recorded):
    run, _, history = recorded
    for step in (0, 5, 10, 12):
        times, image = read_with_vtk(run.directory / "snapshots.xdmf", step * 1.000001e-6)
        np.testing.assert_allclose(times, [0, 5e-6, 10e-6, 12e-6])
        np.testing.assert_allclose(image.GetBounds(), [0, 2.8e-4, 0, 1.4e-4, 0, 1.8e-4])
        for cell in [(0, 0, 0), (27, 0, 0), (3, 13, 1), (20, 5, 17)]:
            assert value_at(image, "w", (np.array(cell) + 0.5) * SPACING) == history[step][cell]


def test_a_run_reads_back(recorded):
    run, simulation, history = recorded
    assert run.case == simulation.case
    assert run.series["time"][-1] == simulation.time
    assert run.series["step"].dtype.kind == run.droplets["identity"].dtype.kind == "i"
    assert [analysis["step"] for analysis in run.analyses] == [0, 6, 12]
    assert list(run.droplets["step"]) == [0, 0, 6, 6, 12, 12]
    np.testing.assert_array_equal(run.snapshots[1:][0]["w"], history[5])

    last = run.snapshots[-1]
    assert set(last) == set(simulation.solver.field_names)
    for name in last:
        np.testing.assert_array_equal(last[name], simulation.field(name))
        np.testing.assert_equal(last.coordinates(name), simulation.coordinates(name))
    assert "step 12" in repr(run)
    assert "28 x 14 x 18" in repr(last)
    for path in run.directory.rglob("*.h5"):
        with h5py.File(path) as file:
            assert file.attrs["format_version"] == 2


def test_xarray_gets_names_and_coordinates(recorded):
    run, simulation, history = recorded
    last = run.snapshots[-1].to_xarray()
    assert last["w"].dims == ("x", "y", "z_face")
    assert last["w"].sel(x=2.5e-5, y=0.5e-5, z_face=4e-5, method="nearest") == history[-1][2, 0, 3]
    assert run.to_xarray()["d2"].sel(time=simulation.time) == run.series["d2"][-1]
    np.testing.assert_array_equal(run.to_xarray("w")["w"].isel(time=2), history[10])
    assert run.droplets.to_xarray()["volume"].sel(identity=2)[-1] == run.droplets["volume"][-1]


def test_planes_in_single_precision_on_four_ranks(recorded, tmp_path):
    planes = ",".join(f'{{axis="{plane["axis"]}",position={plane["position"]}}}' for plane in PLANES)
    settings = [f"output.snapshot_planes=[{planes}]", "output.snapshot_precision=single", "time.dt=1e-6"]
    settings += ['output.snapshot_fields=["w","temperature"]', "parallel.layout=[2,2]", "time.max_steps=5"]
    options = [word for setting in settings for word in ("--set", setting)]
    execute(command("run", write_case(tmp_path), "-o", tmp_path / "run", "-n", 4, *options))

    snapshot, whole = pyhst.open_run(tmp_path / "run").snapshots[-1], recorded[0].snapshots[1]
    _, images = read_with_vtk(tmp_path / "run" / "snapshots.xdmf", snapshot.time)
    for number, (plane, cells) in enumerate(zip(snapshot.planes, PLANE_CELLS, strict=True)):
        assert set(plane) == {"w", "temperature"}
        assert plane["w"].dtype == np.float32
        np.testing.assert_allclose(plane["w"], whole["w"][cells], rtol=1e-6, atol=1e-9)
        corner = [axis[-1] for axis in plane.coordinates()]
        assert value_at(images.GetBlock(number), "w", corner) == plane["w"][-1, -1, -1]
    assert snapshot.planes[1].coordinates()[1] == pytest.approx([1.05e-4])


def test_writing_and_reading_hold_no_whole_field(tmp_path, monkeypatch):
    monkeypatch.setattr("pyhst.io.blocks.SLAB_BYTES", 1)
    recorder = Simulation(small_case(domain__cells=[56, 28, 36]), tmp_path).recorder
    # Tagging the droplets takes memory in proportion to their surface, once in a step.
    recorder.diagnostics.after_step()
    tracemalloc.start()
    recorder.write_snapshot()
    recorder.write_checkpoint()
    read_checkpoint(tmp_path / "checkpoint.h5", recorder.communicator).restore_fields(recorder.solver)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 0.5 * 8 * 56 * 28 * 36


def test_what_is_not_a_run_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"no case\.toml"):
        pyhst.open_run(tmp_path)
