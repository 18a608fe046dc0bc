"""Reference solutions, and the validations that compare the solver with them."""

from pyhst.validation.outcome import Check, Outcome
from pyhst.validation.still_droplet import DropletHistory, equivalent_radius, solve_droplet
from pyhst.validation.suite import VALIDATIONS, run_validations

__all__ = [
    "VALIDATIONS",
    "Check",
    "DropletHistory",
    "Outcome",
    "equivalent_radius",
    "run_validations",
    "solve_droplet",
]
