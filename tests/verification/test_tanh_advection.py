"""MTHINC with a tanh profile, against exact profiles. Under mpiexec this file is the last test's program."""

import sys

import numpy as np
import pytest
from running import ENVIRONMENT, ROOT, execute, mpiexec

from pyhst import InputError
from pyhst.grid import Grid, world
from pyhst.solver import InterfaceAdvection


def profile_means(grid, distance, sharpness=2.0, points=5):
    """Of (1 + tanh(sharpness distance(x, y, z)))/2 over the cells."""
    nodes, weights = np.polynomial.legendre.leggauss(points)
    places = np.ix_(*((centres[:, None] + nodes / 2).ravel() for centres in grid.coordinates()))
    values = (1 + np.tanh(sharpness * distance(*places) + 0 * sum(places))) / 2
    by_cell = values.reshape([size for count in grid.shape for size in (count, points)])
    return np.einsum("iajbkc,a,b,c->ijk", by_cell, *[weights / 2] * 3, optimize=True)


def carried(grid, start, velocity, steps, sharpness=2.0, shear=0.0):
    advection = InterfaceAdvection(grid, shear, sharpness=sharpness)
    advection.set(start)
    for _ in range(steps):
        advection.advance(velocity, 1.0)
    return advection.liquid_fraction


def periodic(position, length):
    return (position + length / 2) % length - length / 2


@pytest.mark.parametrize("sharpness", [1.0, 2.0, 5.0])
@pytest.mark.parametrize(("axis", "speed"), [(0, 0.37), (1, -0.45), (2, 0.21)])
def test_a_flat_profile_moves_exactly(axis, speed, sharpness):
    grid = Grid(np.roll([40, 3, 3], axis), 1.0)

    def sheet(shift):
        return profile_means(grid, lambda *at: 10 - np.abs(periodic(at[axis] - shift, 40)), sharpness, 14)

    found = carried(grid, sheet(0.2), speed * np.eye(3)[axis], 30, sharpness)
    # Cells within 1e-6 of one phase count as uniform.
    assert found == pytest.approx(sheet(0.2 + 30 * speed), abs=5e-6)


def test_a_jump_takes_the_profile_as_it_moves():
    grid = Grid((40, 1, 3), 1.0)
    jump = np.abs(grid.coordinates()[0] - 20)[:, None, None] < 10
    exact = profile_means(grid, lambda x, y, z: 10 - np.abs(x - 20))
    assert carried(grid, jump, (0.4, 0, 0), 100) == pytest.approx(exact, abs=1e-3)


@pytest.mark.parametrize("cells", [(20, 1, 20), (20, 20, 20)])
def test_a_small_droplet_keeps_its_shape_through_a_periodic_box(cells):
    """With a plane in place of the quadratic surface, the sphere has the error 0.019."""
    grid = Grid(cells, 1.0)
    start = profile_means(grid, lambda *at: 4 - np.sqrt(sum((at[axis] - 9.7) ** 2 for axis in grid.axes)))
    found = carried(grid, start, (0.4, 0.4, -0.4), 50)
    assert np.abs(found - start).sum() / start.sum() < 0.015
    assert found.sum() == pytest.approx(start.sum(), rel=1e-13)


@pytest.mark.parametrize("rows", [1, 18])
@pytest.mark.parametrize(("shear", "w"), [(0.012, 0.4), (-0.012, 0.4), (0.012, -0.4)])
def test_a_droplet_crosses_the_shear_periodic_boundary_as_it_crosses_any_plane(rows, shear, w):
    """A box twice as high has no boundary there. Folded by the shear offset, it holds the same droplet."""
    steps, height, ends = 50, 20, []
    for boxes in (1, 2):
        grid, middle = Grid((36, rows, boxes * height), 1.0), height * (0.5 + (boxes - 1) * (w < 0))
        start = profile_means(
            grid,
            lambda x, y, z, middle=middle: (
                5 - np.sqrt((x - 18) ** 2 + (rows > 1) * (y - 9) ** 2 + (z - middle) ** 2)
            ),
            points=3,
        )
        # Each droplet starts where the flow along x is zero.
        ends.append(carried(grid, start, (-shear * (middle - boxes * height / 2), 0, w), steps, shear=shear))
        assert ends[-1].sum() == pytest.approx(start.sum(), rel=1e-13)
    offset = round(shear * steps * height)
    folded = np.roll(ends[1][..., :height], offset * (w < 0), 0) + np.roll(
        ends[1][..., height:], -offset * (w > 0), 0
    )
    assert np.abs(ends[0] - folded).sum() < 0.008 * folded.sum()


def test_the_mean_shear_tilts_a_circle_into_its_ellipse():
    grid = Grid((48, 1, 32), 1.0)

    def ellipse(strain):
        def distance(x, y, z):
            along, up = x - 24 - strain * (z - 16), z - 16
            return (9 - np.hypot(along, up)) * np.hypot(along, up) / np.hypot(along, up - strain * along)

        return profile_means(grid, distance)

    found = carried(grid, ellipse(0), (0, 0, 0), 40, shear=0.025)
    assert np.abs(found - ellipse(1)).sum() < 0.015 * found.sum()


def stirred(grid, sharpness=2.0):
    """Two droplets, one of them astride the upper side, in a wave that the mean shear tilts."""
    shear, size = 0.02 * (grid.sides[2][0] == "periodic"), grid.cells
    advection = InterfaceAdvection(grid, shear, sharpness=sharpness)

    def distance(*at):
        arms = ([periodic(at[axis] - centre, size[axis]) for axis in grid.axes] for centre in (0.3, 7.4))
        return 4 - np.minimum(*(np.sqrt(sum(arm**2 for arm in each)) for each in arms))

    advection.set(profile_means(grid, distance, points=2))
    start, (x, _, z) = advection.liquid_fraction.copy(), np.ix_(*grid.coordinates())
    for step in range(30):
        # The stream function on the cells' upper edges, and on those to the left and below.
        edge, left, below = (
            0.6
            * np.sin(2 * np.pi / size[0] * (x + a - shear * step * (z + b)))
            * np.cos(2 * np.pi * (z + b) / size[2])
            for a, b in ((0.5, 0.5), (-0.5, 0.5), (0.5, -0.5))
        )
        advection.advance((edge - below, 0.15, left - edge), 1.0)
    return grid.gather(start), grid.gather(advection.liquid_fraction)


@pytest.mark.parametrize("sharpness", [0.5, 2, 10])
@pytest.mark.parametrize("rows", [1, 13])
def test_a_flow_both_ways_through_the_shear_periodic_boundary_keeps_the_volume(rows, sharpness):
    start, end = stirred(Grid((18, rows, 14), 1.0), sharpness)
    assert np.abs(end - start).sum() > 0.3 * start.sum()
    assert end.sum() == pytest.approx(start.sum(), rel=1e-13)


def test_liquid_leaves_through_an_open_side_and_gas_enters():
    grid = Grid((12, 1, 4), 1.0, [("inflow", "outflow"), "periodic", "wall"], inflow=(0.25, 0, 0))
    assert carried(grid, 1.0, (0.25, 0, 0), 16).mean() == pytest.approx(1 - 4 / 12, rel=1e-6)


@pytest.mark.parametrize("sharpness", [0, -2.0, 0.4, 11, float("inf"), float("nan"), "2", True, [2.0]])
def test_a_bad_sharpness_is_refused(sharpness):
    with pytest.raises(InputError, match=r"sharpness: .* is not a number from 0.5 to 10"):
        InterfaceAdvection(Grid((4, 4, 4), 1.0), sharpness=sharpness)


# The cells, the sides and the layout on four ranks.
DIVIDED = [
    ((18, 13, 14), "periodic", (2, 2)),
    ((18, 13, 14), "periodic", (4, 1)),
    ((18, 1, 14), "periodic", (1, 4)),
    ((18, 13, 14), ["periodic", ("inflow", "outflow"), "wall"], (2, 2)),
]


def test_four_ranks_agree_with_one(tmp_path):
    environment = ENVIRONMENT | {"PYTHONPATH": f"{ROOT / 'tests'}:{ENVIRONMENT['PYTHONPATH']}"}
    execute([*mpiexec(4), sys.executable, __file__], env=environment, cwd=tmp_path)
    with np.load(tmp_path / "ends.npz") as ends:
        for found, (cells, sides, _) in zip(ends.values(), DIVIDED, strict=True):
            assert found == pytest.approx(stirred(Grid(cells, 1.0, sides))[1], abs=1e-11)


if __name__ == "__main__":
    ends = [stirred(Grid(cells, 1.0, sides, world(), layout))[1] for cells, sides, layout in DIVIDED]
    if world().rank == 0:
        np.savez("ends.npz", *ends)
