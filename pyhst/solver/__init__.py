"""The stages of a simulation, and the time step that calls them."""

from pyhst.aliases import also_in
from pyhst.solver.alone import ScalarSolver, map_shear
from pyhst.solver.estimates import estimate_memory, estimate_time_step
from pyhst.solver.flow.poisson import PoissonSolver
from pyhst.solver.interface import InterfaceAdvection, fraction_from_distance
from pyhst.solver.scalars.phases import Tracer
from pyhst.solver.solver import Solver
from pyhst.solver.state import DropletFields, State
from pyhst.solver.storage import StoredArray

__all__ = [
    "DropletFields",
    "InterfaceAdvection",
    "PoissonSolver",
    "ScalarSolver",
    "Solver",
    "State",
    "StoredArray",
    "Tracer",
    "estimate_memory",
    "estimate_time_step",
    "fraction_from_distance",
    "map_shear",
]

also_in(__name__, "pyhst.solver.flow", "columns", "momentum", "poisson", "projection")
also_in(__name__, "pyhst.solver.phase_change", "stefan")
also_in(__name__, "pyhst.solver.thermodynamics", "tables")
