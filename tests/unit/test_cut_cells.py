"""The liquid fraction of given shapes, and the geometry that is read back from it."""

import numpy as np
import pytest
from measured_cases import make_solver

from pyhst.grid import Grid
from pyhst.solver import InterfaceAdvection, fraction_from_distance


def centres(count):
    return np.ix_(*[np.arange(count) + 0.5] * 3)


@pytest.mark.parametrize("normal", [(1, 0, 0), (1, 1, 0), (1, -1, 1), (0.2, 0.5, -0.9), (1e-9, 0.3, 1)])
def test_a_plane_cuts_off_what_a_fine_lattice_counts(normal):
    normal = np.array(normal) / np.linalg.norm(normal)

    def distance(points, scale):
        return 0.13 + sum(part * (axis / scale - 2) for part, axis in zip(normal, points, strict=True))

    counted = (distance(centres(200), 50) > 0).reshape(4, 50, 4, 50, 4, 50).mean(axis=(1, 3, 5))
    assert fraction_from_distance(distance(centres(4), 1)) == pytest.approx(counted, abs=0.011)


def test_a_number_gives_the_fraction_of_a_plane_along_the_grid():
    assert list(fraction_from_distance([-3, -0.25, 0, 3])) == [0, 0.25, 0.5, 1]


@pytest.mark.parametrize("planar", [True, False])
@pytest.mark.parametrize(("radius", "tolerance"), [(2.0, 0.02), (4.0, 0.01), (12.0, 0.004)])
def test_a_sphere_has_its_volume_area_and_curvature(planar, radius, tolerance):
    count, radii = int(2 * radius + 10), 1 if planar else 2
    solver = make_solver(
        (count, 1 if planar else count, count), [(count / 2 + np.array([0.3, 0.1, 0.7]), 2 * radius)]
    )
    fraction, totals = solver.field("liquid_fraction"), solver.totals()
    area = 2 * radii * np.pi * radius**radii
    assert totals["liquid_volume"] == pytest.approx(area * radius / (radii + 1), rel=1e-12)
    assert totals["interface_area"] == pytest.approx(area, rel=tolerance)
    errors = solver.field("curvature")[(fraction > 0) & (fraction < 1)] * radius / radii - 1
    assert np.sqrt(np.mean(errors**2)) < tolerance


def test_the_curvature_of_a_wave_converges():
    errors = []
    for count in (24, 48):
        solver, k = make_solver((count, 1, count), [((9, 0, 9), 8)]), 2 * np.pi / count
        x, _, z = np.ix_(*solver.grid.coordinates())
        fine = x[..., None] + (np.arange(400) + 0.5) / 400 - 0.5
        top, bottom = count * (0.6 + 0.1 * np.sin(k * fine)), 0.25 * count
        solver.set_field(
            "liquid_fraction", np.clip(top - z[..., None] + 0.5, 0, 1).mean(axis=3) * (z > bottom)
        )
        exact = 0.2 * np.pi * k * np.sin(k * x) / (1 + (0.2 * np.pi * np.cos(k * x)) ** 2) ** 1.5
        fraction = solver.field("liquid_fraction")
        error = (solver.field("curvature") - exact)[(fraction > 0) & (fraction < 1)]
        errors.append(np.sqrt(np.mean(error**2)) / exact.max())
    assert errors[1] < errors[0] / 2 < 0.01


def test_a_smooth_profile_is_made_sharp_with_its_volume_and_a_sharp_one_is_kept():
    distance = 6 - np.sqrt(sum((axis - 10.2) ** 2 for axis in centres(20)))
    smooth, advection = (1 + np.tanh(1.5 * distance)) / 2, InterfaceAdvection(Grid((20, 20, 20), 1.0))
    advection.set(smooth)
    sharp = advection.liquid_fraction.copy()
    assert sharp.sum() == pytest.approx(smooth.sum(), rel=1e-12)
    radius = np.cbrt(smooth.sum() / (4 / 3 * np.pi))
    assert sharp == pytest.approx(fraction_from_distance(distance + radius - 6), abs=0.05)
    advection.set(sharp)
    np.testing.assert_array_equal(advection.liquid_fraction, sharp)


@pytest.mark.parametrize("shear", [0.7, -0.7])
def test_a_droplet_that_crosses_the_shear_periodic_boundary_keeps_its_volume_and_its_shape(shear):
    """A rise with w and the mean shear map a circle onto an ellipse."""
    grid, dt, steps, w = Grid((64, 1, 32), 1.0), 0.02, 50, 14.0
    x, _, z = np.ix_(*grid.coordinates())

    def ellipse(time):
        fine = (np.arange(16) + 0.5) / 16 - 0.5
        found = 0.0
        for box in (0, 1):
            height = z[..., None, None] + fine + 32 * box
            along = x[..., None, None] + fine[:, None] + box * shear * time * 32
            start = along - shear * time * (height - w * time / 2 - 16)
            found += np.mean(
                ((start - 20 + 32) % 64 - 32) ** 2 + (height - w * time - 23) ** 2 < 36, axis=(3, 4)
            )
        return found

    advection = InterfaceAdvection(grid, shear)
    advection.set(fraction_from_distance(6 - np.hypot(x - 20, z - 23)))
    volume = advection.liquid_fraction.sum()
    for _ in range(steps):
        advection.advance((0.0, 0.0, w), dt)
    assert advection.liquid_fraction.sum() == pytest.approx(volume, rel=1e-13)
    assert np.abs(advection.liquid_fraction - ellipse(dt * steps)).sum() < 0.03 * volume
