"""[droplets] with size distributions, dense packing and tables."""

import itertools

import numpy as np
import pytest
from case_samples import SINGLE_PHASE, problems
from scipy import stats

from pyhst import Case, InputError, load_case

BOX = SINGLE_PHASE | {
    "domain": {"cells": [16, 16, 16], "size": [1, 1, 1]},
    "liquid": {"density": 10, "viscosity": 0.1, "surface_tension": 1},
    "physics": {"energy": False, "evaporation": "none"},
}
LOGNORMAL = {"kind": "lognormal", "median": 0.01, "spread": 0.3}
SIDES = {
    "periodic": {},
    "sheared": {"flow.shear": 1},
    "walled": {"domain.boundaries": dict.fromkeys("xyz", "wall")},
    "planar": {"domain.cells.1": 1},
}


def population(changes=None, **request):
    case = Case.from_dict(BOX | {"droplets": request}, changes)
    return np.array([each.centre for each in case.droplet]), np.array(
        [each.diameter for each in case.droplet]
    )


@pytest.mark.parametrize(
    ("law", "exact"),
    [
        (LOGNORMAL, stats.lognorm(0.3, scale=0.01)),
        # Hatch and Choate: the median by number is that by volume times exp(-3 spread^2).
        (LOGNORMAL | {"basis": "volume"}, stats.lognorm(0.3, scale=0.01 * np.exp(-0.27))),
        ({"kind": "rosin-rammler", "size": 0.01, "spread": 2.5}, stats.weibull_min(2.5, scale=0.01)),
        (
            {"kind": "rosin-rammler", "size": 0.01, "spread": 2.5, "smallest": 0.004, "largest": 0.012},
            stats.truncweibull_min(2.5, 0.4, 1.2, scale=0.01),
        ),
    ],
)
def test_sizes_follow_their_law(law, exact):
    assert stats.kstest(population(count=1000, distribution=law)[1], exact.cdf).statistic < 1.1e-3


def test_rosin_rammler_by_volume_has_its_share_of_the_liquid_above_each_size():
    law = {"kind": "rosin-rammler", "size": 0.01, "spread": 5, "basis": "volume"}
    diameters = population(count=2000, distribution=law)[1]
    above = np.cumsum(diameters**3) / np.sum(diameters**3)
    assert np.abs(above - np.exp(-((diameters / 0.01) ** 5))).max() < 0.005


@pytest.mark.parametrize("sides", SIDES)
@pytest.mark.parametrize("sizes", [{}, {"distribution": {"kind": "lognormal", "spread": 0.3}}])
def test_three_tenths_of_the_box_are_filled_with_gaps_of_a_twentieth(sides, sizes):
    power, ball = (2, np.pi / 4) if sides == "planar" else (3, np.pi / 6)
    gap = (0.3 / 100 / ball) ** (1 / power) / 20
    changes = SIDES[sides] | {"dimensionless.volume_fraction": 0.3}
    centres, diameters = population(changes, count=100, gap=gap, **sizes)
    assert ball * np.sum(diameters**power) == pytest.approx(0.3)
    assert np.array_equal(centres, population(changes, count=100, gap=gap, **sizes)[0])
    if sides == "walled":
        assert ((diameters + gap) / 2 - 1e-12 <= np.minimum(centres, 1 - centres).T).all()
    offsets = np.linspace(0, 1, 11) if sides == "sheared" else [0]
    for offset, (i, j, k) in itertools.product(offsets, itertools.product(range(-2, 2), *[(-1, 0, 1)] * 2)):
        distances = np.linalg.norm(centres[:, None] - centres - [i + k * offset, j, k], axis=2)
        clear = distances - (diameters[:, None] + diameters) / 2
        assert clear[distances > 0].min() >= gap * (1 - 1e-9)


def test_a_volume_fraction_gives_the_count():
    law = LOGNORMAL | {"median": 0.05}
    diameters = population({"dimensionless.volume_fraction": 0.02}, distribution=law)[1]
    assert np.pi / 6 * np.sum(diameters**3) == pytest.approx(0.02)
    assert np.median(diameters) == pytest.approx(0.05, rel=0.01)


def test_equal_droplets_lie_where_earlier_releases_put_them():
    centres, _ = population({"flow.shear": 1}, count=60, diameter=0.2, gap=0.0, seed=3)
    assert centres[-1].tolist() == [0.6499719631177528, 0.09184336952799277, 0.11370168738589059]


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        ({"distribution": LOGNORMAL}, "droplets.count: missing"),
        ({"count": 5, "distribution": {"kind": "lognormal", "spread": 0.3}}, "median: missing"),
        ({"count": 5, "diameter": 0.1, "distribution": LOGNORMAL}, "not both"),
        ({"count": 5, "distribution": LOGNORMAL | {"smallest": 2, "largest": 1}}, "no droplets between"),
        ({"count": 5, "distribution": LOGNORMAL | {"size": 1}}, "belongs to another kind"),
        ({"count": 5, "distribution": LOGNORMAL | {"median": 30}}, "do not fit"),
        (
            {
                "count": 5,
                "distribution": {"kind": "rosin-rammler", "size": 0.1, "spread": 2, "basis": "volume"},
            },
            "give smallest",
        ),
        ({"count": 2_000_000, "diameter": 1e-4}, "at most 1,000,000"),
        ({"distribution": {"kind": "file"}}, "path: missing"),
    ],
)
def test_a_wrong_request_is_refused_with_the_cause(request_, cause):
    assert cause in problems(BOX | {"droplets": request_})[0]


def from_table(folder, text, changes=None):
    (folder / "drops.csv").write_bytes(text.encode("utf-8"))
    tables = BOX | {"droplets": {"distribution": {"kind": "file", "path": "drops.csv"}}}
    return Case.from_dict(tables, changes, folder)


@pytest.mark.parametrize(
    "text",
    [
        "x,y,z,diameter\n0.25,0.5,0.5,0.2\n0.75,0.5,0.25,0.125\n",
        "\ufeffRun 7\r\n\r\nID;X [mm];Y [mm];Z [mm];D (cm)\r\n"
        "1;250;500;500;20\r\n2;750;500;250;12,5\r\n;;;;\r\n",
        "# radius centre_x centre_y centre_z\n1e-1 .25 .5 .5\n6.25e-2 .75 .5 .25\n",
        '"dp","Points:0","Points:1","Points:2"\n0.2,0.25,0.5,0.5\n0.125,0.75,0.5,0.25\n',
    ],
)
def test_a_table_is_read_as_people_save_it_and_the_case_no_longer_needs_it(text, tmp_path):
    case = from_table(tmp_path, text)
    found = [(*each.centre, each.diameter) for each in case.droplet]
    assert np.array(found) == pytest.approx(np.array([[0.25, 0.5, 0.5, 0.2], [0.75, 0.5, 0.25, 0.125]]))
    (tmp_path / "drops.csv").unlink()
    (tmp_path / "case.toml").write_text(case.to_toml())
    assert load_case(tmp_path / "case.toml") == case


def test_a_planar_table_needs_no_y_and_may_give_velocities_and_temperatures(tmp_path):
    text = "x,z,d,u (cm/s),w (cm/s),temperature (°C)\n0.25,0.5,0.2,100,-50,20\n0.75,0.5,0.2,,,\n"
    first, second = from_table(tmp_path, text, {"domain.cells.1": 1}).droplet
    assert (first.velocity, first.temperature) == ((1, 0, -0.5), 293.15)
    assert second.velocity is second.temperature is None


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0.5,0.5,0.5,0.2\n", "no header with x and y and z"),
        ("x,y,z,size\n0.5,0.5,0.5,0.2\n", "diameter or radius; its other columns are size"),
        ("x,y,z,d\n0.5,0.5,0.5,-0.2\n", "line 2: diameter must be a positive number"),
        ("x,y,z,d\n0.5,0.5,0.5,\n", "line 2: diameter must be a positive number"),
        ("x,y,z,d\n0.5,0.5,0.5,0.2\n\n0.6,0.5,0.5,0.2\n", "line 4: overlaps drops.csv, line 2"),
        ("x,y,z,d\n500,500,500,200\n", "line 2, centre: lies outside the box"),
        ("x,y,z,d (mm)\n0.5,0.5,0.5,200\n", "give x a unit too"),
        ("id,x,y,z,d\n1,0.2,0.5,0.5,0.1\n2,0.8,0.5,0.5,0.1\nMean,0.5,0.5,0.5,0.1\n", "line 4: sums up"),
        ("x,y,z,D,V\n0.5,0.5,0.5,0.2,0.0042\n", "has v but no u or w"),
        ("x,y,z,d (px)\n0.5,0.5,0.5,20\n", "diameter is in 'px'"),
    ],
)
def test_a_wrong_table_is_refused_with_its_line_and_the_cause(text, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        from_table(tmp_path, text)


def test_one_overlap_is_found_among_many_droplets_and_across_a_side(tmp_path):
    rows = [f"{x / 8},{y / 8},{z / 8},0.05" for x, y, z in itertools.product(range(8), repeat=3)]
    with pytest.raises(InputError, match=r"line 514: overlaps drops\.csv, line 3"):
        from_table(tmp_path, "\n".join(["x,y,z,d", *rows, "0.99,0,0.125,0.001"]))
