"""Phase change together with the flow: the error of the time step, and the recoil of the vapour."""

import numpy as np

from pyhst.solver import Solver
from pyhst.solver.interface import fraction_from_distance
from pyhst.validation.cases import bundled
from pyhst.validation.conservation import pentane_case
from pyhst.validation.outcome import Check, Outcome, Panel
from pyhst.validation.runs import record


def time_step(full: bool) -> Outcome:
    """A droplet in shear evaporates and warms at the default step as it does at a quarter of that."""
    checks, panel = [], Panel("t", "share of the liquid lost (%)")
    shapes = {"planar": 0.0, "sphere": 1.5} if full else {"planar": 0.0}
    for label, depth in shapes.items():
        changes = {
            "droplet.0.velocity": [0.5, 0.0, 0.3],
            "flow.shear": 1.0,
            "gas.model": "VPa",
            "gas.temperature": 600.0,
            "liquid.surface_tension": 2.0,
            "time.end": 2.0,
        }
        found = []
        dt: dict[str, float] = {}
        for name in ("default step", "a quarter"):
            solver = pentane_case((4, depth, 3), [[2, depth / 2, 1.2]], changes | dt)
            run, dt = record(solver), {"time.dt": solver.state.longest_dt / 4}
            lost = 1 - run["liquid_mass"] / run["liquid_mass"][0]
            found.append((lost[-1], run["liquid_temperature"][-1] - run["liquid_temperature"][0]))
            panel.add(f"{label}, {name}", run["time"], 100 * lost, reference=name != "default step")
        checks.append(Check(f"{label}: mass lost", found[0][0], found[1][0], 0.005))
        checks.append(Check(f"{label}: warming", found[0][1], found[1][1], 0.005))
    return Outcome(checks, [panel])


def recoil(full: bool) -> Outcome:
    """The pressure in an evaporating film exceeds the gas's by m^2 (1/rho_g - 1/rho_l)."""
    checks, panel = [], Panel("z", "pressure over the recoil")
    for ratio in (10.0, 1000.0):
        flux, cells = 0.5, 64 if full else 32
        changes = {
            "domain": {"cells": [4, 1, cells], "size": [4 / cells, 0, 1]},
            "domain.boundaries": {"z": ["symmetry", "outflow"]},
            "droplet": [],
            "gas.model": "CP",
            "gas.film_rule": False,
            "liquid.density": ratio,
            "physics": {"energy": False, "evaporation": {"mass_flux": flux}},
            "time.end": 1.0,
        }
        solver = Solver(bundled("blown_droplet", changes))
        heights = solver.grid.coordinates()[2]
        solver.set_field(
            "liquid_fraction", fraction_from_distance(np.tile((0.41 - heights) * cells, (4, 1, 1)))
        )
        exact = flux**2 * (1 - 1 / ratio)

        def jump(solver: Solver) -> dict[str, float]:
            pressure = solver.field("pressure")[0, 0]
            return {"jump": pressure[1] - pressure[-2]}

        run = record(solver, jump, samples=10**7)
        checks.append(
            Check(f"ratio {ratio:g}: jump", run["jump"][len(run["jump"]) // 4 :].mean(), exact, 0.05)
        )
        panel.add(f"ratio {ratio:g}", heights, solver.field("pressure")[0, 0] / exact)
    return Outcome(checks, [panel])
