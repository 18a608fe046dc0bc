"""Inflow sides, and droplets with a velocity or a temperature of their own."""

import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest
from case_samples import PENTANE, SINGLE_PHASE, problems, resolved

from pyhst.case import Case, bundled_cases, load_case
from pyhst.errors import InputError
from pyhst.running.start import require_same_problem

STREAM = {"domain.boundaries.x": ["inflow", "outflow"], "flow.inflow": [2, 0, 0]}
HEPTANE = tomllib.loads(bundled_cases()["heptane"].read_text())
CORNER = tomllib.loads(bundled_cases()["pentane_closed_vpa"].read_text())


def test_an_inflow_opens_the_box_and_starts_the_gas():
    case = Case.from_dict(SINGLE_PHASE, STREAM)
    assert case.flow.inflow == case.flow.initial.velocity == (2, 0, 0)
    assert not case.domain.closed
    assert Case.from_dict(resolved(case)) == case
    assert Case.from_dict(SINGLE_PHASE, STREAM | {"flow.initial": "rest"}).flow.initial.kind == "rest"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"flow.inflow": None}, "flow.inflow: missing"),
        ({"flow.inflow": [2, 0]}, "flow.inflow: must have 3 values"),
        ({"domain.boundaries.x": "outflow"}, 'flow.inflow: needs an "inflow" side'),
        ({"domain.boundaries.x": ["inflow", "wall"]}, 'needs an "outflow" side'),
        ({"flow.inflow": [-2, 0, 0]}, "out of the box on the low inflow side in x"),
        ({"domain.boundaries.x": ["outflow", "inflow"]}, "out of the box on the high inflow side in x"),
        ({"domain.cells.1": 1, "flow.inflow": [2, 1, 0]}, "no y component in a planar run"),
        ({"flow.shear": 1}, "flow.shear: needs periodic sides"),
    ],
)
def test_a_wrong_inflow_is_refused(changes, message):
    (problem,) = problems(SINGLE_PHASE, STREAM | changes)
    assert message in problem


def test_gas_may_slide_along_an_inflow_side():
    assert Case.from_dict(SINGLE_PHASE, STREAM | {"domain.boundaries.z": "inflow"}).flow.inflow == (2, 0, 0)


def test_a_droplet_keeps_its_own_values():
    own = {"droplet.0.velocity": [1, 0, 0], "droplet.0.temperature": 300, "droplet.1.held": True}
    case = Case.from_dict(PENTANE, own | {"droplet.1.velocity": [0, 0, 0]})
    states = [(droplet.velocity, droplet.temperature, droplet.held) for droplet in case.droplet[:3]]
    assert states == [((1, 0, 0), 300, False), ((0, 0, 0), None, True), (None, None, False)]
    assert Case.from_dict(resolved(case)) == case


@pytest.mark.parametrize(
    ("data", "changes", "message"),
    [
        (PENTANE, {"droplet.1.held": True, "droplet.1.velocity": [0, 1, 0]}, "the droplet is held"),
        (PENTANE, {"droplet.1.held": "yes"}, "droplet.1.held: must be true or false"),
        (PENTANE, {"droplet.1.temperature": 25}, "droplet.1.temperature: 25 looks like degrees Celsius"),
        (PENTANE, {"droplet.1.temperature": -5}, "not in Celsius"),
        (PENTANE, {"droplet.1.temperature": 600}, "droplet.1.temperature: 600 is not below the critical"),
        (
            PENTANE,
            {"droplet.1.temperature": 400, "gas.pressure": 1e5, "liquid.temperature": 300},
            "droplet.1.temperature: 400 is not below the boiling point",
        ),
        (CORNER, {"droplet.0.velocity": [0, 0, 1]}, "lies on a symmetry plane in z"),
        (CORNER, {"droplet.0.velocity": [0, 1, 0], "domain.cells.1": 1}, "no y component in a planar run"),
    ],
)
def test_a_wrong_droplet_is_refused(data, changes, message):
    (problem,) = problems(data, changes)
    assert message in problem


def test_a_droplet_may_start_at_the_wet_bulb():
    wet_bulb = Case.from_dict(PENTANE, {"liquid.temperature": "wet-bulb"}).liquid.temperature
    assert Case.from_dict(PENTANE, {"droplet.0.temperature": "wet-bulb"}).droplet[0].temperature == wet_bulb


def test_a_named_fluid_keeps_the_properties_at_the_liquids_temperature():
    pytest.importorskip("CoolProp")
    assert Case.from_dict(HEPTANE, {"droplet.0.temperature": 300}).liquid == Case.from_dict(HEPTANE).liquid
    (problem,) = problems(HEPTANE, {"droplet.0.temperature": 20})
    assert problem.startswith("droplet.0.temperature") and "Celsius" in problem


def test_a_run_stored_without_the_new_keys_is_the_same_problem():
    stored = Path(__file__).parents[1] / "fixtures" / "format1"
    text = (stored / "case.toml").read_text()
    checkpoint = SimpleNamespace(case_text=text, scalars={"released": True})
    require_same_problem(load_case(stored / "case.toml"), checkpoint)
    with pytest.raises(InputError, match="droplet: cannot change"):
        require_same_problem(load_case(stored / "case.toml", {"droplet.0.held": True}), checkpoint)
