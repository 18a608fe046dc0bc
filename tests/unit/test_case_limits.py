"""Cases at and beyond the stated limits."""

import itertools

import pytest
from case_samples import PENTANE, PENTANE_TEXT, problems

from pyhst import Case, InputError, load_case
from pyhst.case.limits import LARGEST_FILE, MOST_DROPLETS, require_limits

BEYOND = {
    "dotted key": ("a" + ".a" * 5000 + " = 1", "32 deep"),
    "quoted key": ('"a" . ' * 5000 + "a = 1", "32 deep"),
    "table": ("[a" + ".a" * 100_000 + "]", "32 deep"),
    "lists": ("a = " + "[" * 5000 + "]" * 5000, "32 deep"),
    "inline tables": ("a = " + "{ a = " * 5000 + "1" + "}" * 5000, "32 deep"),
    "mixed": ("a = " + f"{{ {'a.' * 30}a = " * 30 + "1" + "}" * 30, "32 deep"),
    "keys in a table": ("".join(f"key{n} = 1\n" for n in range(2000)), "a table may have 1,000"),
    "keys": ("".join(f"key{n} = 1\n" for n in range(160_000)), "may have 150,000"),
    "parts of keys": ("".join(f"key{n}{'.a' * 20} = 1\n" for n in range(10_000)), "may have 150,000"),
    "values": ("a = [" + "1, " * 400_000 + "]", "may have 300,000"),
    "droplets": ("[[droplet]]\n" * 20_001, "may have 20,000"),
    "size": ("#" * (LARGEST_FILE + 1), "at most 8 MB"),
}


@pytest.mark.parametrize("name", BEYOND)
def test_a_file_beyond_a_limit_is_told_which(tmp_path, name):
    text, limit = BEYOND[name]
    (tmp_path / "case.toml").write_text(text)
    with pytest.raises(InputError, match=limit):
        load_case(tmp_path / "case.toml")


def test_overrides_and_dictionaries_have_the_same_depth_limit():
    assert "32 deep" in problems(PENTANE, {"gas" + ".a" * 5000: 1})[0]
    endless = {}
    endless["gas"] = endless
    assert "32 deep" in problems(endless)[0]


def test_punctuation_in_comments_and_text_does_not_count(tmp_path):
    noise = "[{." * 40 + "." * 40
    for quotes in ('"', "'", '"""', "'''"):
        (tmp_path / "case.toml").write_text(
            f"# it's {noise}\nversion = {quotes}{noise}{quotes}\n{PENTANE_TEXT}"
        )
        assert load_case(tmp_path / "case.toml") == Case.from_dict(PENTANE)


def test_a_long_list_of_mistakes_is_cut():
    found = problems(PENTANE, {"droplet": [{"colour": "red"}] * 10_000})
    assert len(found) == 21
    assert found[19].startswith("droplet.19.colour") and "more mistakes" in found[20]


def test_a_long_value_is_not_quoted_in_full():
    (problem,) = problems(PENTANE, {"time.end": "1" * 1_000_000})
    assert len(problem) <= 1000 and problem.startswith("time.end") and "without quotes" in problem


def test_ten_thousand_listed_droplets_load_and_the_most_can_be_stored():
    places = itertools.product(range(25), range(20), range(20))
    own = {"diameter": 1e-4 / 3, "velocity": [-1e-5 / 3] * 3, "temperature": 1000 / 3}
    droplets = [{"centre": [(index + 0.5) / 21000 for index in place]} | own for place in places]
    case = Case.from_dict(PENTANE, {"droplet": droplets})
    assert len(case.droplet) == 10_000
    text = case.model_copy(update={"droplet": case.droplet[-1:] * MOST_DROPLETS}).to_toml()
    require_limits(text, "case.toml")
    assert len(text) < LARGEST_FILE
