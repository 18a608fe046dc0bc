"""Reference solutions, and the validations that compare the solver with them."""

from pyhst.aliases import also_in
from pyhst.axisymmetric import StreamGroups, StreamSolution, solve_stream, solve_stream_groups
from pyhst.one_dimensional import DropletHistory, equivalent_radius, solve_droplet
from pyhst.validation.outcome import Check, Outcome
from pyhst.validation.point_alone import solve_point
from pyhst.validation.suite import VALIDATIONS, run_validations

__all__ = [
    "VALIDATIONS",
    "Check",
    "DropletHistory",
    "Outcome",
    "StreamGroups",
    "StreamSolution",
    "equivalent_radius",
    "run_validations",
    "solve_droplet",
    "solve_point",
    "solve_stream",
    "solve_stream_groups",
]

also_in(__name__, "pyhst.one_dimensional", "radial", "still_droplet")
