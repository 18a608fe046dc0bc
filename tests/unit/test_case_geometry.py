"""Random droplets, and cases on a scaled grid."""

import itertools

import numpy as np
import pytest
from case_samples import PAPER, PENTANE, resolved

from pyhst.case import Case, bundled_cases, load_case


def centres(case):
    return np.array([droplet.centre for droplet in case.droplet])


@pytest.mark.parametrize("offset", [0.0, 0.13, 0.5, 0.77])
def test_200_droplets_keep_their_gaps_at_any_shear_offset(offset):
    case = Case.from_dict(PENTANE, {"droplets.count": 200, "dimensionless.volume_fraction": 0.05})
    points, size, diameter = centres(case), np.array(case.domain.size), case.droplet[0].diameter
    assert len(points) * np.pi / 6 * diameter**3 / size.prod() == pytest.approx(0.05)
    for i, j, k in itertools.product(range(-2, 3), (-1, 0, 1), (-1, 0, 1)):
        distances = np.linalg.norm(points[:, None] - (points + size * [i + k * offset, j, k]), axis=2)
        assert distances[distances > 0].min() >= diameter + 4 * case.domain.spacing


def test_random_droplets_follow_their_seed_and_stay_off_closed_sides():
    walls = {"flow.shear": 0, "domain.cells.1": 1, "domain.boundaries.z": "wall", "droplets.count": 20}
    first, again, other = (Case.from_dict(PENTANE, walls | {"droplets.seed": seed}) for seed in (1, 1, 2))
    assert first == again != other
    assert np.all(np.abs(centres(first)[:, 2] - 5e-4) < 5e-4 - 1.25e-4 / 2)


def test_a_droplet_on_a_corner_counts_an_eighth():
    case = load_case(bundled_cases()["pentane_closed_vpa"])
    assert case.groups()["volume_fraction"] == pytest.approx(np.pi / 6 / 4**3)


@pytest.mark.parametrize(
    ("scale", "cells"),
    [(0.25, (320, 152, 160)), (0.1, (120, 57, 60)), (0.03, (40, 19, 20)), (2, (2560, 1216, 1280))],
)
def test_scaling_changes_nothing_but_the_cells(scale, cells):
    assert (
        Case.from_dict(PAPER, {"domain.scale": scale}).to_dict()
        == Case.from_dict(PAPER, {"domain.cells": cells}).to_dict()
    )


def test_a_box_grows_where_its_counts_share_no_factor():
    case = Case.from_dict(
        PENTANE,
        {"domain.cells": [251, 127, 131], "domain.size": [2.51e-3, 1.27e-3, 1.31e-3], "domain.scale": 0.1},
    )
    assert case.domain.cells == (26, 14, 14)
    assert np.divide(case.domain.size, case.domain.cells) == pytest.approx(2.51e-3 / 26, rel=1e-12)
    assert "the box grew" in case.warnings[0]


@pytest.mark.parametrize("name", bundled_cases())
def test_every_bundled_case_shrinks_and_round_trips(name):
    if "fluid =" in bundled_cases()[name].read_text():
        pytest.importorskip("CoolProp")
    # The size below which droplets are points counts cells, and must fit the box.
    points = {"points.below": 2.0} if load_case(bundled_cases()[name]).points else {}
    case = load_case(bundled_cases()[name], {"domain.scale": 1e-4} | points)
    assert 4 <= min(case.domain.cells[axis] for axis in case.domain.axes) <= 5
    assert Case.from_dict(resolved(case)) == case
