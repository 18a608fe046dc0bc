"""Rules for the kernels that the compiler and the linter do not check."""

import re

from running import ROOT

MOST_ARGUMENTS = 12
SOURCES = {
    path.relative_to(ROOT / "fortran").as_posix(): re.sub(r"!.*", "", path.read_text().lower())
    for path in (ROOT / "fortran").rglob("*.f90")
}


def argument_counts(source):
    """The declarations of C's functions are left out: FFTW has chosen their arguments."""
    joined = re.sub(r"&\s*&?", " ", source)
    found = re.findall(r"\b(?:subroutine|function) +(\w+) *\(([^)]*)\)(?! *bind)", joined)
    return [(name, len(re.findall(r"\w+", arguments))) for name, arguments in found]


def test_no_procedure_has_over_twelve_arguments():
    assert argument_counts("pure real(wp) function f(a, &\n b) result(c)\nend function f") == [("f", 2)]
    counts = [(path, *found) for path, source in SOURCES.items() for found in argument_counts(source)]
    assert len(counts) > len(SOURCES)
    assert [found for found in counts if found[-1] > MOST_ARGUMENTS] == []


def test_one_file_names_the_precision():
    assert [path for path, source in SOURCES.items() if "real64" in source] == ["support/kinds.f90"]
