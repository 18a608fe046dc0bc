"""The liquid fraction, its geometry and curvature, and the fluxes that move it."""

from pyhst.solver.interface.alone import InterfaceAdvection
from pyhst.solver.interface.shapes import fraction_from_distance

__all__ = ["InterfaceAdvection", "fraction_from_distance"]
