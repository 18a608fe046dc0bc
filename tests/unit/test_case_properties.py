"""Whatever comes in, the loader gives a case that round-trips or a clean error."""

from case_samples import PAPER, PENTANE, PENTANE_TEXT, SINGLE_PHASE, resolved
from hypothesis import given, settings
from hypothesis import strategies as st

from pyhst.case import Case, load_case
from pyhst.case.keys import all_keys
from pyhst.errors import InputError

SEEDED = settings(max_examples=150, derandomize=True, deadline=None, database=None)
KEYS = sorted({key.replace("droplet.", "droplet.0.").replace("planes.", "planes.0.") for key in all_keys()})
NAMES = sorted({key.rpartition(".")[2] for key in KEYS})
WORDS = ["none", "wet-bulb", "wall", "outflow", "symmetry", "kelvin", "file", "antoine", "CP", "x", "1,5"]
NUMBERS = st.sampled_from([0, 1, 4, 0.5, 1e-30, 1e30, -1]) | st.floats() | st.integers()
VALUES = st.recursive(
    NUMBERS | st.none() | st.booleans() | st.sampled_from(WORDS) | st.text(max_size=5) | st.times(),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.sampled_from(NAMES), inner, max_size=3),
    max_leaves=5,
)


def check_outcome(load):
    try:
        case = load()
    except InputError as error:
        assert error.problems and all(": " in message for message in error.problems)
    else:
        assert Case.from_dict(resolved(case)) == case
        assert all(0 <= value < float("inf") for value in case.groups().values())


@settings(SEEDED, max_examples=50)
@given(
    cells=st.tuples(st.integers(30, 99), st.just(1) | st.integers(30, 99), st.integers(30, 99)),
    spacing=st.floats(1e-7, 1e3),
    count=st.integers(1, 6),
    reynolds=st.floats(1, 1e5),
    scale=st.floats(0.01, 2),
    model=st.sampled_from(["cp", "VPrho", "VPA"]),
)
def test_a_valid_case_round_trips(cells, spacing, count, reynolds, scale, model):
    domain = {"cells": cells, "size": [number * spacing for number in cells], "scale": scale}
    droplets = {"count": count, "diameter": 4 * spacing}
    case = Case.from_dict(
        PAPER | {"domain": domain, "droplets": droplets},
        {"dimensionless.reynolds": reynolds, "gas.model": model},
    )
    again = Case.from_dict(resolved(case))
    assert again.model_dump() == case.model_dump() and again.to_toml() == case.to_toml()


@SEEDED
@given(
    st.sampled_from([PENTANE, PAPER, SINGLE_PHASE]),
    st.dictionaries(
        st.sampled_from(KEYS), NUMBERS | st.lists(NUMBERS, min_size=3, max_size=3) | VALUES, max_size=3
    ),
)
def test_any_values_give_a_case_or_a_clean_error(data, overrides):
    check_outcome(lambda: Case.from_dict(data, overrides))


@settings(SEEDED, max_examples=100)
@given(start=st.integers(0, len(PENTANE_TEXT)), length=st.integers(0, 20), noise=st.binary(max_size=4))
def test_any_damage_to_a_file_gives_a_case_or_a_clean_error(tmp_path_factory, start, length, noise):
    path, raw = tmp_path_factory.getbasetemp() / "damaged.toml", PENTANE_TEXT.encode()
    path.write_bytes(raw[:start] + noise + raw[start + length :])
    check_outcome(lambda: load_case(path))
