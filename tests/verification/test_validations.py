"""Every validation's quick form meets its tolerances."""

import pytest

from pyhst.validation import VALIDATIONS, run_validations
from pyhst.validation.figures import draw


@pytest.mark.parametrize("name", VALIDATIONS)
def test_quick_form(name, tmp_path):
    outcome = run_validations([name])[name]
    assert outcome.checks
    assert [check.columns() for check in outcome.checks if not check.passed] == []
    draw(outcome, tmp_path / "figure.png")
    assert (tmp_path / "figure.png").read_bytes().startswith(b"\x89PNG")
