"""`pyhst validate` as a user meets it."""

import math

import pytest
from click.testing import CliRunner

from pyhst.cli import main
from pyhst.solver.material import Material
from pyhst.validation import VALIDATIONS, Check, Outcome


def pyhst(*arguments):
    return CliRunner().invoke(main, [str(argument) for argument in arguments])


def test_prints_value_reference_and_tolerance():
    result = pyhst("validate", "Taylor_Green")
    assert result.exit_code == 0
    assert all(word in result.output for word in ("measured", "reference", "tolerance", "1 of 1 passed"))


def test_a_broken_term_is_missed(monkeypatch):
    uniform = Material.uniform
    monkeypatch.setattr(Material, "uniform", lambda density, viscosity: uniform(density, 1.02 * viscosity))
    result = pyhst("validate", "taylor-green", "poiseuille")
    assert result.exit_code == 1
    assert "Missed: taylor-green, poiseuille" in result.output


def test_list_names_every_validation():
    assert [line.split()[0] for line in pyhst("validate", "--list").output.splitlines()] == list(VALIDATIONS)


def test_unknown_name_gets_the_nearest_before_anything_runs():
    result = pyhst("validate", "poiseuille", "kelvn")
    assert result.exit_code == 2
    assert "try kelvin" in result.output
    assert "measured" not in result.output


def test_figures_are_not_overwritten_unasked(tmp_path):
    figure = tmp_path / "taylor-green.png"
    figure.write_text("mine")
    assert pyhst("validate", "taylor-green", "--figures", tmp_path).exit_code == 2
    assert figure.read_text() == "mine"
    assert pyhst("validate", "taylor-green", "--figures", tmp_path, "--overwrite").exit_code == 0
    assert figure.read_bytes().startswith(b"\x89PNG")


def test_full_size_heptane_case_passes_the_check():
    assert pyhst("check", "heptane_full").exit_code == 0


@pytest.mark.parametrize("kind", ["relative", "absolute", "at most", "at least"])
def test_nan_never_passes(kind):
    assert not Check("anything", math.nan, 1.0, 0.1, kind).passed


def test_without_coolprop_the_rest_runs(monkeypatch):
    monkeypatch.setattr("pyhst.validation.suite.find_spec", lambda name: None)
    for name in VALIDATIONS.keys() - {"poiseuille", "ranz-marshall"}:
        monkeypatch.setitem(VALIDATIONS, name, lambda full: Outcome([], []))
    result = pyhst("validate")
    assert result.exit_code == 0
    assert "ranz-marshall is left out, as it needs CoolProp" in result.output
    assert "poiseuille:" in result.output
