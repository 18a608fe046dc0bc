"""Regions against SciPy's labelling, and identities through motion, break-up, merging and vanishing."""

import math

import numpy as np
import pytest
from scipy import ndimage, sparse

from pyhst.diagnostics.bodies import BodyIntegrals
from pyhst.diagnostics.identities import Tracker
from pyhst.grid import SMOOTH, Grid, Halos
from pyhst.grid.box import Box
from pyhst.grid.tagging import Regions, cells_of


def follow(tracker, fraction, carried=False):
    return tracker.update(Regions(tracker.box, fraction), fraction, carried)


def make_box(cells, sides="periodic", offset=0.0):
    halos = Halos(Grid(cells, 1.0, sides))
    halos.offset = offset
    return Box(halos)


def spheres(box, *droplets):
    """The liquid fraction of (centre, radius) pairs with their shear-periodic images."""
    nx, ny, nz = box.grid.cells
    x, y, z = np.ix_(*box.grid.coordinates())
    fraction = np.zeros(box.grid.shape)
    for (cx, cy, cz), radius in droplets:
        for turn in (-1, 0, 1):
            dx = (x - cx - turn * box.halos.offset + nx / 2) % nx - nx / 2
            dy = (y - cy + ny / 2) % ny - ny / 2
            distance = np.sqrt(dx**2 + dy**2 + (z - cz - turn * nz) ** 2)
            fraction = np.maximum(fraction, (1 + np.tanh(2 * (radius - distance))) / 2)
    return box.grid.padded(fraction)


def reference_labels(liquid, periodic, shift):
    """SciPy's regions of the box with a layer of images round it, united where they hold the same cell."""
    numbers = np.where(liquid, np.arange(1, liquid.size + 1).reshape(liquid.shape), 0)
    above, below = np.roll(numbers[:, :, :1], shift, axis=0), np.roll(numbers[:, :, -1:], -shift, axis=0)
    numbers = np.concatenate([below * periodic[2], numbers, above * periodic[2]], axis=2)
    for axis in (0, 1):
        widths = [(1, 1) if other == axis else (0, 0) for other in range(3)]
        numbers = np.pad(numbers, widths, "wrap" if periodic[axis] else "constant")
    labels, count = ndimage.label(numbers > 0, np.ones((3, 3, 3)))
    links = labels[numbers > 0] + liquid.size, numbers[numbers > 0] - 1
    graph = sparse.coo_array((np.ones(len(links[0])), links), shape=(liquid.size + count + 1,) * 2)
    return sparse.csgraph.connected_components(graph)[1][: liquid.size].reshape(liquid.shape)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("cells", "sides", "offset", "filled"),
    [
        ((15, 9, 8), "periodic", 0.0, 0.08),
        ((15, 9, 8), "periodic", 5.8, 0.08),
        ((15, 9, 8), "periodic", -18.2, 0.08),
        ((30, 1, 17), "periodic", 7.0, 0.35),
        ((12, 9, 8), ("wall", "periodic", ("symmetry", "outflow")), 0.0, 0.1),
        ((12, 9, 8), ("periodic", "wall", "periodic"), 0.0, 0.1),
    ],
)
def test_random_cells_fall_into_the_regions_that_scipy_finds(cells, sides, offset, filled, seed):
    box = make_box(cells, sides, offset)
    liquid = np.random.default_rng(seed).random(cells) < filled
    regions = Regions(box, box.grid.padded(liquid))
    found = np.hstack(list(cells_of(box.grid, regions.runs, batch=16)))
    expected = reference_labels(liquid, box.periodic, round(offset))[tuple(found)]
    labels = np.repeat(regions.labels, regions.lengths)
    assert found.shape[1] == liquid.sum()
    assert len(regions) == len(set(expected)) == len(set(zip(labels, expected, strict=True))) > 1
    assert regions.cell_counts.tolist() == np.bincount(labels).tolist()


@pytest.mark.parametrize("offset", [0.0, 0.5, 13.3, 23.9, -31.4])
def test_a_droplet_on_a_corner_of_the_sheared_box_counts_once(offset):
    box = make_box((48, 20, 20), offset=offset)
    centre = (46.7, 1.2, 18.6)
    fraction = spheres(box, (centre, 6.0))
    regions = Regions(box, fraction)
    bodies = BodyIntegrals(regions, fraction)
    assert len(regions) == 1
    assert bodies.volume[0] == pytest.approx(box.grid.interior(fraction).sum(), rel=1e-7)
    assert bodies.centre[:, 0] == pytest.approx(centre, abs=0.01)


def test_a_droplet_that_nearly_fills_the_box_has_its_centre():
    box = make_box((20, 20, 20), offset=3.0)
    fraction = spheres(box, ((3.0, 17.0, 2.0), 7.5))
    assert BodyIntegrals(Regions(box, fraction), fraction).centre[:, 0] == pytest.approx((3, 17, 2), abs=0.01)


def test_near_neighbours_share_the_liquid_by_their_sizes():
    box = make_box((48, 24, 24))
    large, small = ((14.0, 12.0, 12.0), 8.0), ((29.0, 12.0, 12.0), 4.0)
    fraction = spheres(box, large, small)
    alone = [box.grid.interior(spheres(box, droplet)).sum() for droplet in (large, small)]
    assert BodyIntegrals(Regions(box, fraction), fraction).volume == pytest.approx(alone, rel=1e-4)


def identities_by_x(tracker, fraction):
    regions = follow(tracker, fraction)
    x = BodyIntegrals(regions, fraction).centre[0]
    found = sorted(tracker.droplets.items(), key=lambda item: x[item[0]])
    return [(lineage.identity, lineage.parent) for _, lineage in found]


def test_small_fast_droplets_keep_their_identities_through_every_side():
    box = make_box((24, 12, 12))
    centres = np.array([[18.0, 3.0, 9.0], [6.0, 9.0, 3.0]])
    tracker = Tracker(box, centres)
    for _ in range(40):
        fraction = spheres(box, (centres[0], 1.6), (centres[1], 2.5))
        regions = follow(tracker, fraction)
        by_size = [tracker.droplets[region].identity for region in np.argsort(regions.cell_counts)]
        assert by_size == [1, 2]
        # The mean shear carries each droplet along, and the image above the box with the offset.
        centres += 0.8 / math.sqrt(3)
        centres[:, 0] += 0.3 * (centres[:, 2] / 12 - 0.5)
        box.halos.offset += 0.3
        centres = box.wrap(centres.T).T


def test_identities_through_break_up_merging_and_vanishing():
    box = make_box((64, 1, 24))
    tracker = Tracker(box, [(50, 0.5, 12), (12, 0.5, 12)])

    def scene(fragment_x, last_radius):
        droplets = ((12, 0.5, 12), 6.0), ((fragment_x, 0.5, 12), 3.0), ((50, 0.5, 12), last_radius)
        return identities_by_x(tracker, spheres(box, *droplets))

    assert scene(19, 4.0) == [(2, 0), (1, 0)]
    assert scene(23, 4.0) == [(2, 0), (3, 2), (1, 0)]
    assert scene(23, 4.0) == [(2, 0), (3, 2), (1, 0)]
    assert scene(19, 0.9) == [(2, 0), (1, 0)]
    assert scene(19, -1.0) == [(2, 0)]
    assert scene(19, 0.9) == [(2, 0)], "the last trace of a droplet is no new droplet"
    assert scene(23, 4.0) == [(2, 0), (5, 2), (4, 0)]


@pytest.mark.parametrize("restart", [False, True])
def test_a_fragment_that_starts_as_a_speck_names_its_parent(restart):
    """One speck breaks off. The other gathers from liquid in cells that are less than half full."""
    box = make_box((64, 1, 24))
    droplets = ((12, 0.5, 12), 6.0), ((50, 0.5, 12), 4.0)
    tracker = Tracker(box, [(50, 0.5, 12), (12, 0.5, 12)])
    follow(tracker, spheres(box, *droplets, ((18.5, 0.5, 12), 0.9)))
    for x in range(19, 40):
        fraction = spheres(box, *droplets, ((x + 0.5, 0.5, 12), 0.9), *[((60, 0.5, 12), 0.9)] * (x > 30))
        follow(tracker, fraction, carried=True)
    assert len(tracker.droplets) == 2
    if restart:
        stored, tracker = tracker.stored(), Tracker(box)
        tracker.restore(stored, Regions(box, fraction))
    follow(tracker, spheres(box, *droplets, ((39.5, 0.5, 12), 2.5), ((60, 0.5, 12), 2.5)), carried=True)
    assert [tracker.droplets[region].parent for region in tracker.regions.at(points_at(39.5, 60))] == [2, 1]


def points_at(*xs):
    return np.array([(x, 0.5, 12) for x in xs]).T


def test_a_restored_tracker_continues_the_identities():
    box = make_box((64, 1, 24), offset=9.4)
    before = spheres(box, ((12, 0.5, 1), 6.0), ((19, 0.5, 1), 3.0), ((50, 0.5, 12), 4.0))
    after = spheres(box, ((12, 0.5, 1), 6.0), ((23, 0.5, 1), 3.0), ((50, 0.5, 12), 3.0))
    first, second = Tracker(box, [(50, 0.5, 12), (12, 0.5, 1)]), Tracker(box)
    follow(first, before)
    second.restore(first.stored(), Regions(box, before))
    assert identities_by_x(second, after) == identities_by_x(first, after) == [(2, 0), (3, 2), (1, 0)]
    assert second.droplets == first.droplets


def test_samples_follow_the_sheared_images():
    box = make_box((64, 4, 32), offset=11.3)

    def wave(x, z):
        return np.sin(2 * math.pi / 64 * (x - 11.3 * z / 32))

    x, _, z = np.ix_(*box.grid.coordinates())
    field = box.grid.padded(wave(x, z))
    box.halos.fill(field, SMOOTH)
    points = np.random.default_rng(0).uniform(-100, 100, (3, 500))
    # Linear interpolation is out by (k h)^2 / 8 at most.
    assert box.sample(points, [field])[0] == pytest.approx(wave(points[0], points[2]), abs=1.4e-3)
