"""A droplet whose properties follow its temperature, against the one-dimensional solution."""

import numpy as np

from pyhst.one_dimensional import solve_droplet
from pyhst.simulation import Simulation
from pyhst.validation.cases import bundled
from pyhst.validation.outcome import Check, Outcome, Panel, at_most

TOLERANCE = 0.02
SAMPLES = 40
# Ten cells per diameter, until the swelling is over.
QUICK = {"domain.cells": [13] * 3, "domain.size": [1.3e-5] * 3, "time.end": 8e-5}


def variable_properties(full: bool) -> Outcome:
    """A heptane droplet heats from 300 K in nitrogen at 700 K and 20 bar, with variable properties."""
    case = bundled("heating_heptane", {} if full else QUICK)
    simulation = Simulation(case)
    rows = [simulation.diagnostics.series_row()]
    for sample in range(1, SAMPLES + 1):
        rows.append(simulation.run(until=case.time.end * sample / SAMPLES).diagnostics.series_row())
    run = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    exact = solve_droplet(case, run["time"], points=128 if full else 64)

    lost, exact_lost = (1 - mass[-1] / mass[0] for mass in (run["liquid_mass"], exact.liquid_mass))
    checks = [
        at_most("largest relative error of d2", np.abs(run["d2"] / exact.d2 - 1).max(), TOLERANCE),
        Check("swelling of d2", run["d2"].max() - 1, exact.d2.max() - 1, 0.05),
        Check("share of the mass evaporated", lost, exact_lost, TOLERANCE if full else 0.03),
    ]
    size, warmth = Panel("t (ms)", "$(d/d_0)^2$"), Panel("t (ms)", "temperature (K)")
    size.add("simulation", 1e3 * run["time"], run["d2"])
    size.add("1-D", 1e3 * run["time"], exact.d2, reference=True)
    for place in ("interface", "liquid"):
        found, expected = run[f"{place}_temperature"], getattr(exact, f"{place}_temperature")
        rises = found[-1] - expected[0], expected[-1] - expected[0]
        checks.append(Check(f"rise of the {place} temperature", *rises, TOLERANCE))
        warmth.add(place, 1e3 * run["time"], found)
        warmth.add("1-D", 1e3 * run["time"], expected, reference=True)
    checks.append(at_most("largest heat_error", np.abs(run["heat_error"][1:]).max(), TOLERANCE))
    return Outcome(checks, [size, warmth])
