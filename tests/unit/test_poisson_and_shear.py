"""The Poisson solver, the shear map and the decomposition, on any grid."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyhst import _core
from pyhst.errors import InputError
from pyhst.grid import PRESSURE, Grid, Halos, choose_layout, split_evenly
from pyhst.solver import PoissonSolver, map_shear

seeded = settings(derandomize=True, deadline=None, max_examples=60, database=None)
counts = st.integers(4, 13)
shapes = st.tuples(counts, counts | st.just(1), counts)
bounded = st.sampled_from(["symmetry", "wall", "outflow"])
sides = st.just("periodic") | st.tuples(bounded, bounded)


def residual(grid, offset):
    source = np.random.default_rng(1).normal(size=grid.cells)
    source -= source.mean()
    halos = Halos(grid)
    halos.offset = offset
    pressure = grid.padded(PoissonSolver(grid).solve(source, offset))
    halos.fill(pressure, PRESSURE)
    laplacian = sum(
        np.roll(pressure, 1, axis) - 2 * pressure + np.roll(pressure, -1, axis) for axis in range(3)
    )
    return np.abs(grid.interior(laplacian) / grid.spacing**2 - source).max()


@seeded
@given(shapes, st.floats(0, 13) | st.sampled_from([0.5, 1.0, 1.5, 2.5]))
def test_the_residual_is_round_off_for_any_shear_offset(cells, offset):
    assert residual(Grid(cells, 0.3), offset) < 1e-13


@seeded
@given(shapes, st.tuples(sides, sides, sides))
def test_the_residual_is_round_off_for_any_sides(cells, boundaries):
    assert residual(Grid(cells, 0.3, boundaries), 0.0) < 1e-13


def test_a_sheared_wave_gets_its_eigenvalue():
    grid, offset = Grid((16, 8, 12), 1.0), 3.7
    x, y, z = np.ix_(*grid.coordinates())
    waves = np.array([2 * np.pi * 2 / 16, 2 * np.pi / 8, (2 * np.pi - 2 * np.pi * 2 / 16 * offset) / 12])
    source = np.cos(waves[0] * x + waves[1] * y + waves[2] * z)
    exact = -source / np.sum(4 * np.sin(waves / 2) ** 2)
    np.testing.assert_allclose(PoissonSolver(grid).solve(source, offset), exact, atol=1e-13)


@seeded
@given(shapes, st.floats(-3, 3), st.integers(0, 6), st.booleans())
def test_the_shear_map_moves_any_resolved_wave_exactly(cells, strain, waves, on_faces):
    wavenumber = 2 * np.pi * min(waves, (cells[0] - 1) // 2) / cells[0]
    x, y, z = np.ix_(*Grid(cells, 1.0).coordinates(2 if on_faces else None))
    mapped = map_shear(np.cos(wavenumber * x + y + z), strain, on_faces)
    np.testing.assert_allclose(
        mapped, np.cos(wavenumber * (x - strain * (z - cells[2] / 2)) + y + z), atol=1e-12
    )


@seeded
@given(shapes, st.floats(-3, 3))
def test_the_shear_map_keeps_the_mean_of_each_row_and_adds_no_energy(cells, strain):
    field = np.random.default_rng(2).normal(size=cells)
    mapped = map_shear(field, strain)
    np.testing.assert_allclose(mapped.mean(axis=0), field.mean(axis=0), atol=1e-13)
    assert np.sum(mapped**2) <= np.sum(field**2) * (1 + 1e-13)


@seeded
@given(st.tuples(st.integers(4, 200), st.integers(1, 200), st.integers(4, 200)), st.integers(1, 600))
def test_a_decomposition_covers_the_box_or_names_counts_that_work(cells, ranks):
    try:
        layouts = {ranks: choose_layout(cells, ranks)}
    except InputError as error:
        offered = str(error).split("work: ")[1].rstrip(".").split(", ")
        layouts = {int(count): choose_layout(cells, int(count)) for count in offered}
    for count, layout in layouts.items():
        assert layout[0] * layout[1] == count
        for length, parts in zip(cells[1:], layout, strict=True):
            sizes = np.diff(split_evenly(length, parts))
            assert sizes.sum() == length
            assert np.ptp(sizes) <= 1
            assert parts == 1 or sizes.min() >= 3


@pytest.mark.parametrize("spoil", [np.ascontiguousarray, lambda field: field.astype(np.float32, order="F")])
def test_a_kernel_refuses_an_array_that_it_would_have_to_copy(spoil):
    grid = Grid((4, 5, 6), 1.0)
    field = grid.zeros()
    assert _core.projection.measure_velocity(grid.block, field, field, field, field, 1.0) == (0, 0, 0)
    with pytest.raises(ValueError, match="inout"):
        _core.projection.measure_velocity(grid.block, spoil(field), field, field, field, 1.0)
