"""The faces of the band and its pieces of interface, on exact planes and spheres."""

import itertools

import numpy as np
import pytest
from exact_planes import INNER, NORMALS, STEPS, integral, mean, plane_distance, profile, share, slope, stripes
from kernels import GAS, LIQUID, Band

from pyhst.solver import fraction_from_distance


@pytest.mark.parametrize("cells", [(5, 3, 4), (6, 1, 4)])
@pytest.mark.parametrize(
    ("sides", "offset"), [("wall", 0), ("periodic", 0), ("periodic", 2), ("periodic", 0.3), ("periodic", 4.6)]
)
def test_two_cells_of_the_band_are_joined_by_the_overlap_of_their_faces(cells, sides, offset):
    inside = np.random.default_rng(1).random(cells) < 0.7
    expected = {}
    for lower, upper in itertools.product(map(tuple, np.argwhere(inside)), repeat=2):
        for axis in np.flatnonzero(np.array(cells) > 1):
            gap = np.subtract(upper, lower) - np.eye(3)[axis]
            if sides == "periodic" and gap[axis] == -cells[axis]:
                # The image of the upper cell in the next box.
                gap[axis] = 0
                gap[0] = (gap[0] + offset * (axis == 2) + 1) % cells[0] - 1
            overlap = np.prod(np.maximum(1 - np.abs(gap), 0))
            if overlap:
                expected[lower, upper, axis] = overlap
    faces = Band(np.zeros(cells), np.where(inside, -1.0, -9.0), sides, offset).faces()
    ends = (zip(*end, strict=True) for end in (faces.lower, faces.upper))
    assert len(faces.width) == len(expected)
    assert dict(zip(zip(*ends, faces.axis, strict=True), faces.width, strict=True)) == pytest.approx(expected)


def on_faces(function, faces, depth, normal):
    """The integral over each face's part at a positive depth."""
    centres = (depth[faces.lower] + depth[faces.upper]) / 2
    return np.choose(faces.axis, [integral(function, centres, np.delete(normal, axis)) for axis in range(3)])


@pytest.mark.parametrize("normal", NORMALS)
def test_a_plane_has_its_apertures_and_its_area_in_every_cell(normal):
    distance = plane_distance(normal)
    band = Band(share(distance, normal), distance)
    faces = band.faces()
    inner = INNER[faces.lower] & INNER[faces.upper]
    exact = on_faces(np.ones_like, faces, distance, normal)
    assert faces.aperture[inner] == pytest.approx(exact[inner], abs=2e-5)
    # The area is the rate at which a moving plane sweeps volume.
    swept = (share(distance + 1 / STEPS, normal) - share(distance - 1 / STEPS, normal)) * STEPS / 2
    cells = np.pad(INNER[4:-4, 4:-4, 4:-4], 4) & band.cells
    assert band.areas()[cells] == pytest.approx(swept[cells], abs=2e-5)


@pytest.mark.parametrize("normal", NORMALS)
def test_a_cut_cell_places_its_plane_by_its_fraction_and_a_sweep_carries_it(normal):
    distance = plane_distance(normal)
    fraction = share(distance, normal)
    band, cut = Band(fraction, distance + 0.2), INNER & (np.abs(fraction - 0.5) < 0.499)
    assert band.levels()[cut] == pytest.approx(distance[cut], abs=1e-5)
    moved = distance - np.dot(normal, [0.25, 0, -0.3])
    # No cell is cut in these sweeps, so the motion alone places the planes.
    band.move_planes(0, velocity=0.1, drift=0.15, fraction=0.0)
    band.move_planes(2, velocity=-0.3, drift=0.0, fraction=0.0)
    assert band.levels()[cut] == pytest.approx(moved[cut], abs=1e-5)
    band.move_planes(1, velocity=0.2, drift=0.0, fraction=fraction)
    assert band.levels()[cut] == pytest.approx(distance[cut], abs=1e-5)


@pytest.mark.parametrize("radius", [4.0, 8.0, 16.0])
def test_the_pieces_of_a_sphere_across_the_periodic_corner_have_its_area_to_second_order(radius):
    count = int(2 * radius + 10)
    places = np.ix_(*(np.arange(count) - count / 2 + shift for shift in (0.1, 0.3, 0.8)))
    distance = radius - np.sqrt(sum(place**2 for place in places))
    fields = (np.roll(each, count // 2, (0, 1, 2)) for each in (fraction_from_distance(distance), distance))
    assert np.nansum(Band(*fields, "periodic").areas()) == pytest.approx(
        4 * np.pi * radius**2, rel=0.35 / radius**2
    )


def test_a_speck_that_wets_no_face_has_an_area_below_that_of_its_sphere():
    fraction, distance = np.zeros((7, 7, 7)), np.full((7, 7, 7), -2.0)
    fraction[3, 3, 3] = 1e-3
    assert 0.2 < Band(fraction, distance).areas()[3, 3, 3] / np.cbrt(36 * np.pi * 1e-6) < 1


@pytest.mark.parametrize("sense", [GAS, LIQUID])
@pytest.mark.parametrize("decay", [0.0, 0.4, 1.0])
@pytest.mark.parametrize("normal", NORMALS)
def test_two_point_fluxes_are_those_of_the_profile(normal, decay, sense):
    distance, gradient, coefficient = plane_distance(normal), -3.0, 0.1
    depth, band = sense * distance, Band(share(distance, normal), distance)
    values = 5 + gradient * mean(profile(decay), depth, normal)
    conductances, to_piece = band.conductances(sense, values, gradient, decay, coefficient)
    faces = band.faces()
    near = (
        INNER[faces.lower] & INNER[faces.upper] & (np.minimum(depth[faces.lower], depth[faces.upper]) < 1.4)
    )
    found = conductances * (values[faces.upper] - values[faces.lower]) / (coefficient * gradient)
    exact = sense * np.take(normal, faces.axis) * on_faces(slope(decay), faces, depth, normal)
    # The correction fades where two cells differ by 0.02 gradients or less, which loses up to half of that.
    assert found[near] == pytest.approx(exact[near], abs=0.01)
    steep = near & (np.abs(values[faces.upper] - values[faces.lower]) > 0.2 * abs(gradient))
    assert found[steep] == pytest.approx(exact[steep], rel=0.01, abs=1e-5)
    pieces = INNER & (np.abs(share(depth, normal) - 0.5) < 0.499)
    exact = coefficient * gradient * band.areas()[pieces]
    assert (to_piece * (values - 5))[pieces] == pytest.approx(exact, rel=1e-4)


@pytest.mark.parametrize("offset", [3.0, 4.5, 6.75])
def test_sheets_keep_their_apertures_area_and_flux_across_the_shear_periodic_boundary(offset):
    cells, decay = (32, 3, round(4 * offset / 3)), 0.5
    distance, normals = stripes(cells, (1, 0, 0), offset)
    normal = np.abs(normals[:, 0, 0, 0])
    band = Band(share(distance, normal), distance, "periodic", offset)
    assert np.nansum(band.areas()) == pytest.approx(2 * cells[1] * np.hypot(offset, cells[2]), rel=5e-3)
    faces, values = band.faces(), mean(profile(decay), -distance, normal)
    # The faces on the boundary around one sheet's left side, where the liquid lies towards +x.
    crossing = (faces.lower[2] > faces.upper[2]) & (normals[0][faces.lower] > 0)
    centres = ((distance[faces.lower] + distance[faces.upper]) / 2)[crossing]
    wetted = np.clip(0.5 + centres / (normal[0] * faces.width[crossing]), 0, 1)
    assert faces.width[crossing] @ faces.aperture[crossing] == pytest.approx(
        faces.width[crossing] @ wetted, abs=1e-3
    )
    fluxes = band.conductances(GAS, values, 1.0, decay, 0.1)[0] * (values[faces.upper] - values[faces.lower])
    # The layer rises by 1/(3 decay) along x, and its gradient along z is n_z/n_x of that along x.
    exact = 0.1 * cells[1] * (offset / cells[2]) / (3 * decay)
    assert fluxes[crossing].sum() == pytest.approx(exact, rel=0.02)
