"""Water droplets that merge or hit a wall, whose kinetic energy is bounded by what they release."""

import math
from typing import Any

import numpy as np

from pyhst.case import Case
from pyhst.diagnostics import Diagnostics
from pyhst.solver import Solver
from pyhst.validation.cases import Series, bundled
from pyhst.validation.outcome import Check, Outcome, Panel, at_most
from pyhst.validation.runs import points, record

# A quarter of each set-up in three dimensions, between symmetry planes.
SPHERES: dict[str, dict[str, Any]] = {
    "merging_droplets": {
        "domain": {"cells": [64, 24, 24], "size": [4e-3, 1.5e-3, 1.5e-3]},
        "domain.boundaries": {"y": "symmetry", "z": "symmetry"},
        "droplet.0.centre": [1.47e-3, 0, 0],
        "droplet.1.centre": [2.53e-3, 0, 0],
    },
    "falling_droplet": {
        "domain": {"cells": [32, 32, 48], "size": [2e-3, 2e-3, 3e-3]},
        "domain.boundaries": {"x": ["symmetry", "wall"], "y": ["symmetry", "wall"], "z": "wall"},
        "droplet.0.centre": [0, 0, 1.5e-3],
    },
}


def impacts(full: bool) -> Outcome:
    """Water droplets in air merge, or land on a wall, without making energy and whatever the step."""
    checks: list[Check] = []
    panels = []
    for name, sphere in SPHERES.items():
        panels.append(Panel("t (ms)", f"kinetic energy over that released, {name.replace('_', ' ')}"))
        # The quick form's droplet lands from a fifth of the height.
        start = (
            {}
            if full or name == "merging_droplets"
            else {"droplet.0.centre": [2e-3, 0, 7e-4], "time.end": 0.012}
        )
        for shape, changes in {"planar": start, "sphere": sphere}.items() if full else [("planar", start)]:
            label, case = f"{name.replace('_', ' ')}, {shape}", bundled(name, changes)
            run = _run(case)
            fine = _run(bundled(name, changes | {"time.dt": run["dt"].max() / 4}))
            released, peak = _released(case, run), run["kinetic"].max()
            checks += [
                at_most(f"{label}: peak kinetic energy over that released", peak / released, 1.0),
                Check(f"{label}: that peak at a quarter of the step", fine["kinetic"].max(), peak, 0.05),
                at_most(f"{label}: rise of the whole energy over the surface's", _rise(run), 0.01),
                Check(f"{label}: droplets at the end", run["count"][-1], 1, kind="absolute"),
            ]
            panels[-1].add(shape, 1e3 * run["time"], run["kinetic"] / released)
            panels[-1].add(
                "a quarter of the step", 1e3 * fine["time"], fine["kinetic"] / released, reference=True
            )
    return Outcome(checks, panels)


def _run(case: Case) -> Series:
    solver = Solver(case)
    diagnostics, height = Diagnostics(solver), points(solver.grid)[2]

    def energies(solver: Solver) -> dict[str, float]:
        assert case.liquid is not None
        row, masses = diagnostics.series_row(), solver.field("density") * solver.grid.cell_volume
        return {
            "kinetic": row["kinetic_energy"] * masses.sum(),
            "surface": case.liquid.surface_tension * row["interface_area"],
            "potential": -case.flow.gravity[2] * (masses * height).sum(),
            "weight": -case.flow.gravity[2] * row["liquid_mass"],
            "count": row["droplet_count"],
            "dt": row["dt"],
        }

    return record(solver, energies, samples=400)


def _released(case: Case, run: Series) -> float:
    """Two droplets become one, or one becomes a half on the wall: either way 2^(-1/n) of the area is left."""
    return float(
        (1 - math.pow(2, -1 / len(case.domain.axes))) * run["surface"][0]
        + run["weight"][0] * case.droplet[0].centre[2]
    )


def _rise(run: Series) -> float:
    """Of kinetic, surface and potential energy together, above their start. Tearing the film takes some."""
    whole = run["kinetic"] + run["surface"] + run["potential"]
    return float(np.max(whole - whole[0]) / run["surface"][0])
