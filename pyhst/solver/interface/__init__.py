"""The liquid fraction, its geometry and curvature, and the fluxes that move it."""

from pyhst.solver.interface.advection import InterfaceAdvection, fraction_from_distance

__all__ = ["InterfaceAdvection", "fraction_from_distance"]
