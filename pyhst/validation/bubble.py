"""The rising bubbles of Hysing et al. (2009)."""

import math

import numpy as np

from pyhst.solver import Solver
from pyhst.validation.cases import bundled
from pyhst.validation.outcome import Check, Outcome, Panel
from pyhst.validation.runs import outline, points, record

# The second bubble is followed only to the first peak of its velocity.
SECOND = {"liquid.density": 1.0, "liquid.viscosity": 0.1, "liquid.surface_tension": 1.96, "time.end": 1.0}


def rising_bubble(full: bool) -> Outcome:
    """Planar bubbles at density ratios 10 and 1000, against the benchmark of Hysing and others."""
    grid = {} if full else {"domain.cells": [20, 1, 80]}
    solver = Solver(bundled("rising_bubble", grid))
    first, second = (
        record(solver, _measure, 300),
        record(Solver(bundled("rising_bubble", {**grid, **SECOND})), _measure),
    )
    checks = [
        Check("case 1: peak rise velocity", first["velocity"].max(), 0.2417, 0.01),
        Check("case 1: least circularity", first["circularity"].min(), 0.9013, 0.01),
        Check("case 1: height at t = 3", first["height"][-1], 1.0818, 0.01),
        Check("case 2: first peak of the rise velocity", second["velocity"].max(), 0.2502, 0.03),
    ]
    speed, shape = Panel("t", "rise velocity"), Panel("x", "z", style="shape")
    speed.add("case 1", first["time"], first["velocity"])
    speed.add("case 2", second["time"], second["velocity"])
    x, z = outline(solver.grid, solver.field("liquid_fraction")[:, 0], 0.5)
    shape.add("case 1 at t = 3", np.concatenate([x, -x]), np.concatenate([z, z]))
    return Outcome(checks, [speed, shape])


def _measure(solver: Solver) -> dict[str, float]:
    bubble, w, totals = solver.field("liquid_fraction"), solver.field("w"), solver.totals()
    return {
        "velocity": np.average((w + np.roll(w, 1, axis=2)) / 2, weights=bubble),
        "height": float((points(solver.grid)[2] * bubble).sum() / bubble.sum()),
        "circularity": math.sqrt(2 * math.pi * totals["liquid_volume"]) / totals["interface_area"],
    }
