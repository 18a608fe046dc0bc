"""Case files: their schema, their checks, dimensionless groups and named fluids."""

from pyhst.case.case import Case, load_case
from pyhst.case.files import bundled_cases

__all__ = ["Case", "bundled_cases", "load_case"]
