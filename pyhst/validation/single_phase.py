"""Exact solutions of the Navier-Stokes equations in one phase."""

import math

import numpy as np

from pyhst.solver import Solver
from pyhst.validation.cases import bundled
from pyhst.validation.outcome import Check, Outcome, Panel, at_least, at_most
from pyhst.validation.runs import points, record


def taylor_green(full: bool) -> Outcome:
    """Decay of the planar Taylor-Green vortex, and the order in space."""
    checks, errors = [], []
    panel = Panel("t", "largest relative error of u and p", style="logarithmic")
    grids = (32, 64, 128) if full else (32, 64)
    for cells in grids:
        run = record(Solver(bundled("taylor_green", {"domain.cells": [cells, 1, cells]})), _vortex_errors)
        errors.append(run["velocity"][-1])
        # Twice the error that second-order differences make in the decay 2 nu t = 0.2.
        checks.append(
            at_most(f"{cells} cells: error of u", errors[-1], 0.4 * (2 * math.pi / cells) ** 2 / 12)
        )
        panel.add(f"u, {cells} cells", run["time"][2:], run["velocity"][2:])
    panel.add(f"p, {grids[-1]} cells", run["time"][2:], run["pressure"][2:])
    checks.append(at_most(f"{grids[-1]} cells: error of p", run["pressure"][-1], 0.01))
    checks.append(at_least("order in space", math.log2(errors[-2] / errors[-1]), 1.9))
    return Outcome(checks, [panel])


def _vortex_errors(solver: Solver) -> dict[str, float]:
    """u = F sin x cos z and p = rho F^2 (cos 2x + cos 2z) / 4, with F = exp(-2 nu t)."""
    density = solver.case.gas_density
    decay = math.exp(-2 * solver.case.gas.viscosity / density * solver.state.time)
    x, _, z = points(solver.grid, 0)
    velocity = solver.field("u") / decay - np.sin(x) * np.cos(z)
    x, _, z = points(solver.grid)
    pressure = solver.field("pressure") / (density * decay**2 / 2) - (np.cos(2 * x) + np.cos(2 * z)) / 2
    return {"velocity": np.abs(velocity).max(), "pressure": np.abs(pressure - pressure.mean()).max()}


def poiseuille(full: bool) -> Outcome:
    """Gravity starts a flow between two walls."""
    cells = 32 if full else 16
    solver = Solver(bundled("poiseuille", {"domain.cells": [cells // 4, 1, cells]}))
    z, panel = solver.grid.coordinates()[2], Panel("z", "u")
    waves = math.pi * np.arange(1, 400, 2)[:, None]

    def measure(solver: Solver) -> dict[str, float]:
        time, velocity = solver.state.time, solver.field("u").mean(axis=(0, 1))
        exact = 4 * z * (1 - z) - np.sum(
            32 / waves**3 * np.sin(waves * z) * np.exp(-(waves**2) * time), axis=0
        )
        if time > 0:
            panel.add(f"t = {time:.2f}", z, velocity)
            panel.add("exact", z, exact, reference=True)
        return {"error": np.abs(velocity - exact).max(), "flow": velocity.mean(), "exact_flow": exact.mean()}

    run = record(solver, measure, samples=5)
    # A wall half a cell from the first point shifts the steady parabola by exactly 1 / N^2.
    checks = [
        at_most("largest error of u over the steady peak", run["error"].max(), 1.5 / cells**2),
        Check("flow rate at the end", run["flow"][-1], run["exact_flow"][-1], 0.01 if not full else 0.0025),
    ]
    return Outcome(checks, [panel])
