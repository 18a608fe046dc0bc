"""Still droplets against the one-dimensional solution."""

from typing import Any

import numpy as np

from pyhst.one_dimensional import solve_droplet
from pyhst.solver import Solver
from pyhst.validation.cases import Series, bundled, reference_table
from pyhst.validation.outcome import Check, Outcome, Panel, at_most
from pyhst.validation.runs import record

# Allowed error in the change of d2, by cells per diameter.
TOLERANCE = {16: 0.015, 32: 0.005}

REGIMES: dict[str, dict[str, Any]] = {
    "cold droplet": {"liquid.temperature": 300.0},
    "density ratio 10": {"liquid.density": 200.66},
    "density ratio 1000": {"liquid.density": 20066.0},
    "condensation": {"gas.temperature": 450.0, "gas.vapour_fraction": 0.5, "liquid.temperature": 350.0},
    "vapour c_p doubled": {"liquid.vapour_heat_capacity": 3188.0},
    "Lewis 0.5": {"gas.diffusivity": 2.439e-6, "time.end": 1e-3},
    "Lewis 3": {"gas.diffusivity": 4.064e-7},
    "CP model": {"gas.model": "CP"},
}


def pentane(full: bool) -> Outcome:
    """A pentane droplet in a closed box, with the VPa and VPrho gas models."""
    checks: list[Check] = []
    size, surface = Panel("t (ms)", "$(d/d_0)^2$"), Panel("t (ms)", "interface temperature (K)")
    for model in ("VPa", "VPrho"):
        name = f"pentane_closed_{model.lower()}"
        table, errors = reference_table(name), []
        for panel, column in ((size, "d2"), (surface, "interface_temperature")):
            panel.add("1-D", 1e3 * table["time"], table[column], reference=True)
        for resolution in (16, 32) if full else (16,):
            label = f"{model}, {resolution} cells/d"
            run = record(Solver(bundled(name, {"domain.cells": [2 * resolution] * 3})))
            found = _compare(label, run, table, TOLERANCE[resolution])
            checks += found
            errors.append(abs(found[0].deviation))
            size.add(label, 1e3 * run["time"], run["d2"])
            surface.add(label, 1e3 * run["time"][1:], run["interface_temperature"][1:])
        if full:
            checks.append(at_most(f"{model}: error at 32 cells/d against that at 16", errors[1], errors[0]))
    return Outcome(checks, [size, surface])


def regimes(full: bool) -> Outcome:
    """Heating, condensation, density ratios, Lewis numbers, a vapour heat capacity and the CP model."""
    checks: list[Check] = []
    panels = []
    for resolution in (16, 32) if full else (16,):
        panels.append(Panel("t (ms)", f"error in the change of $d^2$ (%), {resolution} cells/d"))
        for name, changes in REGIMES.items():
            case = bundled("still_droplet", changes | {"domain.cells": [3 * resolution // 2] * 3})
            run = record(Solver(case))
            exact = vars(solve_droplet(case, run["time"], points=128 if full else 96))
            checks += _compare(f"{name}, {resolution} cells/d", run, exact, TOLERANCE[16])
            error = (run["d2"][10:] - 1) / (exact["d2"][10:] - 1) - 1
            panels[-1].add(name, 1e3 * run["time"][10:], 100 * error)
    return Outcome(checks, panels)


def _compare(label: str, run: Series, exact: Series, tolerance: float) -> list[Check]:
    """At the last time of `exact`."""

    def change(name: str) -> tuple[float, float]:
        measured = np.interp(exact["time"][-1], run["time"], run[name])
        return float(measured - run[name][0]), float(exact[name][-1] - run[name][0])

    surface = float(np.interp(exact["time"][-1], run["time"], run["interface_temperature"]))
    return [
        Check(f"{label}: change of d2", *change("d2"), tolerance),
        Check(
            f"{label}: interface temperature", surface, exact["interface_temperature"][-1], 1.5, "absolute"
        ),
        Check(f"{label}: change of p_th", *change("thermodynamic_pressure"), 0.05),
    ]
