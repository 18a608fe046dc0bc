"""Small cases in units of one cell, and fields with known measures, for the tests of the diagnostics."""

import numpy as np

from pyhst.case import Case
from pyhst.solver import Solver
from pyhst.solver.interface import fraction_from_distance

GAS = {
    "model": "VPrho",
    "temperature": 600.0,
    "pressure": 1e5,
    "molar_mass": 0.029,
    "density": 1.5,
    "viscosity": 0.06,
    "conductivity": 80.0,
    "heat_capacity": 1000.0,
    "diffusivity": 0.05,
}
LIQUID = {
    "temperature": 340.0,
    "molar_mass": 0.1,
    "density": 15.0,
    "viscosity": 0.3,
    "conductivity": 400.0,
    "heat_capacity": 2000.0,
    "latent_heat": 3e5,
    "surface_tension": 0.5,
    "saturation": {"law": "antoine", "coefficients": [4.02832, 1268.636, -56.199]},
}


def make_solver(cells, droplets=None, overrides=None, spacing=1.0, communicator=None):
    """A gas alone, or with `droplets`, a list of (centre, diameter) in cells."""
    data = {
        "domain": {"cells": list(cells), "size": [count * spacing for count in cells]},
        "gas": {"density": GAS["density"], "viscosity": GAS["viscosity"]},
        "time": {"end": 1e6},
    }
    if droplets is not None:
        data |= {"gas": GAS, "liquid": LIQUID}
        data["droplet"] = [
            {"centre": [spacing * x for x in centre], "diameter": spacing * diameter}
            for centre, diameter in droplets
        ]
    return Solver(Case.from_dict(data, overrides), communicator)


def padded_points(solver, centre, stagger=None):
    """x, y and z from `centre`, which is in cells, at all points of a padded field."""
    grid = solver.grid
    return np.ix_(
        *(
            (np.arange(-3, grid.shape[axis] + 3) + (1.0 if axis == stagger else 0.5) - centre[axis])
            * grid.spacing
            for axis in range(3)
        )
    )


def set_spheroid(solver, centre, long_radius, short_radius):
    """Make the liquid a prolate spheroid along x, by its distance from a finely drawn meridian."""
    angles = np.linspace(0, np.pi, 400)
    x, y, z = (axis - at for axis, at in zip(np.ix_(*solver.grid.coordinates()), centre, strict=True))
    radial, squares = np.hypot(y, z), np.inf
    for along, across in zip(long_radius * np.cos(angles), short_radius * np.sin(angles), strict=True):
        squares = np.minimum(squares, (x - along) ** 2 + (radial - across) ** 2)
    sign = np.sign(1 - (x / long_radius) ** 2 - (radial / short_radius) ** 2)
    solver.set_field("liquid_fraction", fraction_from_distance(sign * np.sqrt(squares)))
