"""Linearly forced turbulence, in a gas alone and with droplets."""

from typing import Any

import numpy as np

from pyhst.case import Case
from pyhst.case.forcing import LARGE_SCALE, turnover_time
from pyhst.diagnostics import Diagnostics
from pyhst.solver import Solver
from pyhst.validation.cases import Series, bundled
from pyhst.validation.outcome import Check, Outcome, Panel, at_most

# One droplet, in 3 % of the box, whose tension the eddies cannot overcome.
DROPLETS: dict[str, Any] = {
    "liquid": {"density": 10.0, "viscosity": 0.025, "surface_tension": 1.5},
    "physics": {"energy": False, "evaporation": "none"},
    "droplets": {"count": 1, "diameter": 0.4},
}
COARSE = {"domain.cells": [24, 24, 24], "gas.viscosity": 6e-3}
RUNS = {
    "gas alone": {},
    "density ratio 1": DROPLETS | {"liquid.density": 1.0, "liquid.viscosity": 6e-3},
    # The budget does not count what the fluxes of the dense momentum dissipate, which falls with the spacing.
    "density ratio 10": DROPLETS | {"domain.cells": [72, 72, 72]},
}
STEPS_BETWEEN_ROWS = 10


def forced_turbulence(full: bool) -> Outcome:
    """Linear forcing holds isotropic turbulence at its rms, with and without droplets."""
    panels = [Panel("turnovers", "rms of the gas"), Panel("turnovers", "u'³/ε over the box")]
    labels = list(RUNS)[: None if full else 2]
    checks = [check for label in labels for check in _judge(label, full, panels)]
    panels[1].add("Rosales and Meneveau", [0, sum(_turnovers(full))], [LARGE_SCALE] * 2, reference=True)
    return Outcome(checks, panels)


def _turnovers(full: bool) -> tuple[int, int]:
    """Those in which the cascade develops, and those of the means."""
    return (5, 20) if full else (2, 2)


def _judge(label: str, full: bool, panels: list[Panel]) -> list[Check]:
    settling, span = _turnovers(full)
    turnover = turnover_time(bundled("forced_turbulence").domain, 1.0)
    changes = RUNS[label] | ({} if full else COARSE) | {"time.end": (settling + span) * turnover}
    run = _run(bundled("forced_turbulence", changes))
    panels[0].add(label, run["time"] / turnover, run["rms"])
    panels[1].add(label, run["time"] / turnover, run["rms"] ** 3 / run["loss"])
    time = run["time"][late := run["time"] >= settling * turnover]
    mean = {name: float(np.trapezoid(run[name][late], time) / np.ptp(time)) for name in run}
    squares = np.array([mean[name] for name in "uvw"])
    products = np.array([mean[name] for name in ("uv", "vw", "wu")])
    checks = [
        at_most(f"{label}: largest error of the rms", np.abs(run["rms"] - 1).max(), 0.02),
        at_most(
            f"{label}: anisotropy of the mean squares", np.abs(squares / squares.sum() - 1 / 3).max(), 0.03
        ),
        at_most(f"{label}: largest error of the energy budget", np.abs(run["error"]).max(), 0.02),
    ]
    if not full:
        return checks
    scale = float(squares.mean() ** 1.5 / mean["loss"])
    return [
        *checks,
        at_most(f"{label}: anisotropy of the mean products", np.abs(products / squares.sum()).max(), 0.03),
        Check(f"{label}: mean power over mean loss", mean["power"] / mean["loss"], 1.0, 0.02),
        Check(f"{label}: u'^3/epsilon over the box", scale, LARGE_SCALE, 0.25),
    ]


def _run(case: Case) -> Series:
    solver = Solver(case)
    diagnostics, rows = Diagnostics(solver), []
    while True:
        if solver.state.step % STEPS_BETWEEN_ROWS == 0 or solver.finished:
            row = diagnostics.series_row()
            loss = row["dissipation"] + row["numerical_dissipation"]
            budget = {"loss": loss, "power": row["forcing_power"], "error": row["kinetic_energy_error"]}
            rows.append({"time": row["time"], **budget, **gas_stresses(solver)})
        if solver.finished:
            return {name: np.array([row[name] for row in rows]) for name in rows[0]}
        diagnostics.before_step()
        solver.step()
        diagnostics.after_step()


def gas_stresses(solver: Solver) -> dict[str, float]:
    """From the fields, over the volume of the gas and about its mean velocity."""
    gas = 1 - solver.field("liquid_fraction") if solver.droplets else np.ones(solver.grid.shape)
    found, centred = {}, {}
    for axis, name in enumerate("uvw"):
        faces, weights = solver.field(name), gas + np.roll(gas, -1, axis)
        faces -= np.average(faces, weights=weights)
        found[name] = float(np.average(faces**2, weights=weights))
        centred[name] = (faces + np.roll(faces, 1, axis)) / 2
    found["rms"] = float(np.sqrt(sum(found.values()) / 3))
    for first, second in ("uv", "vw", "wu"):
        found[first + second] = float(np.average(centred[first] * centred[second], weights=gas))
    return found
