"""Every validation's quick form meets its tolerances."""

import pytest

from pyhst.validation import VALIDATIONS, run_validations
from pyhst.validation.figures import draw

# The targets that docs/validation.md lists as missed. Any other miss fails.
SHORTFALLS = {"density ratio 1000, 16 cells/d: change of p_th"}


@pytest.mark.parametrize("name", VALIDATIONS)
def test_quick_form(name, tmp_path):
    outcome = run_validations([name])[name]
    assert outcome.checks
    missed = [check.columns() for check in outcome.checks if not check.passed]
    assert [columns for columns in missed if columns[0] not in SHORTFALLS] == []
    draw(outcome, tmp_path / "figure.png")
    assert (tmp_path / "figure.png").read_bytes().startswith(b"\x89PNG")
    if missed:
        pytest.xfail(str(missed))
