"""Case files as people save and type them, and overrides."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from case_samples import PAPER, PENTANE, PENTANE_TEXT, SINGLE_PHASE, resolved
from pydantic import ValidationError

from pyhst.case import Case, bundled_cases, load_case
from pyhst.case.keys import all_keys
from pyhst.errors import InputError

ACCENTED = PENTANE_TEXT + '\n[output]\ndirectory = "résultats à 432 °C"\n'


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "cp1252"])
def test_encodings_and_line_ends(tmp_path, encoding, newline):
    folder = tmp_path / "mes données"
    folder.mkdir()
    (folder / "a.toml").write_bytes(ACCENTED.replace("\n", newline).encode(encoding))
    expected = Case.from_dict(PENTANE, {"output.directory": folder / "résultats à 432 °C"})
    assert load_case(folder / "a.toml") == expected


def test_other_spellings_give_the_same_case(tmp_path):
    text = PENTANE_TEXT
    for usual, other in {
        '"VPa"': '"vpa"',
        '"wagner"': '"Wagner"',
        "128,": "128.0,",
        "705.0": "705",
        "[gas]": "[Gas]",
        "centre": "center",
        "max_steps": "max-steps",
    }.items():
        assert usual in text
        text = text.replace(usual, other)
    (tmp_path / "a.toml").write_text(text)
    assert load_case(tmp_path / "a.toml").to_toml() == Case.from_dict(PENTANE).to_toml()


@pytest.mark.parametrize(
    ("usual", "typed", "cause"),
    [
        ("end = 1.0e-3", "end = 1.d-3", "Fortran's exponent letter d: write 0.001"),
        ("shear = 4744.0", "shear = 4744,0", "decimal comma"),
        ("rms = 0.95", "rms = 0,95", "decimal comma"),
        ("shear = 4744.0", "shear = 4744.", "both sides of the point"),
        ("shear = 4744.0", "shear = \N{MINUS SIGN}4744.0", "minus"),
        ("temperature = 705.0", "temperature = 705 K", "no unit"),
        ('"VPa"', "VPa", "quotes"),
        ('"VPa"', "\u201cVPa\u201d", "typographic"),
        ("max_steps = 30", "end = 2.0", "twice"),
        ("[gas]", "[gas", "expected"),
    ],
)
def test_a_syntax_error_gets_its_line_and_cause(tmp_path, usual, typed, cause):
    (tmp_path / "a.toml").write_text(PENTANE_TEXT.replace(usual, typed), encoding="utf-8")
    line = PENTANE_TEXT[: PENTANE_TEXT.index(usual)].count("\n") + 1
    with pytest.raises(InputError) as failure:
        load_case(tmp_path / "a.toml")
    (message,) = failure.value.problems
    assert f"line {line}: " in message and cause in message


def test_syntax_errors_hide_no_other_mistakes(tmp_path):
    text = PENTANE_TEXT.replace("705.0", "705,0").replace("3.4e-5", "3.4d-5").replace("263.9", "-263.9")
    (tmp_path / "a.toml").write_text(text)
    with pytest.raises(InputError, match=r"comma.*\n.*Fortran.*\nliquid.density: [^\n]*$"):
        load_case(tmp_path / "a.toml")


def test_what_is_no_case_file(tmp_path):
    (tmp_path / "checkpoint.h5").write_bytes(b"\x89HDF\r\n\x1a\n\0\0\0")
    for name, cause in {
        "absent.toml": "No such file",
        ".": "directory",
        "checkpoint.h5": "not a case",
    }.items():
        with pytest.raises(InputError, match=cause):
            load_case(tmp_path / name)


def test_paths_start_at_the_case_and_overrides_at_the_working_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert (
        Case.from_dict(PAPER, base="study").flow.initial.path
        == tmp_path / "study/runs/spinup6700/checkpoint.h5"
    )
    assert (
        Case.from_dict(PAPER, {"flow.initial.path": Path("a.h5")}, "study").flow.initial.path
        == tmp_path / "a.h5"
    )


def test_overrides_reach_into_lists_and_leave_their_input_alone():
    data = resolved(Case.from_dict(PENTANE))
    added = {"centre": np.array([1e-3, 9e-4, 1e-4]), "diameter": np.float32(1e-4)}
    case = Case.from_dict(data, {"droplet[1].diameter": 1e-4, "droplet.0.centre.2": 0, "droplet.5": added})
    assert case.droplet[1].diameter == 1e-4 and case.droplet[0].centre == (2e-4, 2e-4, 0)
    assert case.droplet[5].centre == (1e-3, 9e-4, 1e-4)
    assert data == resolved(Case.from_dict(PENTANE))


def test_overrides_displace_what_stood_for_them():
    data = resolved(Case.from_dict(PENTANE))
    assert Case.from_dict(data, {"flow.initial.kind": "rest"}).flow.initial.kind == "rest"
    assert Case.from_dict(data, {"flow.initial.kind": "random"}).flow.initial.rms == 0.95
    assert Case.from_dict(data, {"physics.evaporation.mass_flux": 2}).physics.evaporation.mass_flux == 2
    assert Case.from_dict(data, {"time.max_steps": "none"}).time.max_steps is None
    assert [one.diameter for one in Case.from_dict(data, {"droplets.count": 2}).droplet] == [1.25e-4] * 2
    assert (
        Case.from_dict(data, {"gas.temperature": 450, "gas.relative_humidity": 0.1}).gas.vapour_fraction > 0
    )
    assert Case.from_dict(PAPER, {"gas.viscosity": 0.09025}).groups()["reynolds"] == pytest.approx(1000)


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("23:50:00", 85800), ("2-01:00:00", 176400), ("90 min", 5400), (0.5, 0.5), (100, 100)],
)
def test_durations(text, seconds):
    assert Case.from_dict(SINGLE_PHASE, {"time.max_walltime": text}).time.walltime_seconds == seconds


@pytest.mark.parametrize(("text", "size"), [("100 GB", 10**11), ("1.5GiB", 3 * 2**29), (1e9, 10**9)])
def test_memory_sizes(text, size):
    assert Case.from_dict(SINGLE_PHASE, {"parallel.max_memory": text}).parallel.max_memory == size


def test_a_case_is_frozen():
    with pytest.raises(ValidationError, match="frozen"):
        Case.from_dict(PENTANE).time.end = 2.0


def test_loading_imports_no_heavy_library():
    script = "import sys, pyhst.case; pyhst.case.load_case(sys.argv[1])\n"
    script += "print({'scipy', 'CoolProp'} & set(sys.modules))"
    command = [sys.executable, "-c", script, bundled_cases()["case01"]]
    assert subprocess.check_output(command, text=True, cwd=Path(__file__).parents[2]) == "set()\n"


def test_the_reference_pages_name_every_key():
    docs = Path(__file__).parents[2] / "docs"
    page = "".join((docs / f"{name}.md").read_text(encoding="utf-8") for name in ("cases", "fluids"))
    assert [key for key in all_keys() if not re.search(rf"\b{key.rpartition('.')[2]}\b", page)] == []
