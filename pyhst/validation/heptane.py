"""Appendix C.3 of the paper, reduced: a heptane droplet in forced isotropic turbulence."""

import numpy as np

from pyhst.diagnostics import Diagnostics, correlations
from pyhst.one_dimensional import solve_droplet
from pyhst.solver import Solver
from pyhst.validation.cases import bundled
from pyhst.validation.outcome import Check, Outcome, Panel, at_least, at_most
from pyhst.validation.runs import record


def heptane(full: bool) -> Outcome:
    """Appendix C.3, reduced: turbulence speeds up the evaporation of a heptane droplet."""
    short = {"domain.cells": [32] * 3, "droplet.0.diameter": 5e-4, "time.end": 0.07}
    case = bundled("heptane_reduced", {} if full else short)
    assert case.liquid is not None
    solver = Solver(case)
    diagnostics, viscosity = Diagnostics(solver), case.gas.viscosity / case.gas_density

    def measure(solver: Solver) -> dict[str, float]:
        droplets = diagnostics.droplet_rows()
        return diagnostics.series_row() | {"reynolds": droplets[0]["reynolds"] if droplets else np.nan}

    run = record(solver, measure)
    released = ~np.isnan(run["d2"])
    time, d2 = run["time"][released] - case.physics.release_time, run["d2"][released]
    still = solve_droplet(case, np.maximum(time, 0), points=64).d2

    # The last three quarters of the droplet's time, once its film has formed.
    late = time > time[-1] / 4
    mean = {name: float(values[released][late].mean()) for name, values in run.items()}
    diameter = case.droplet[0].diameter
    constant, still_constant = (
        correlations.fitted_constant(time[late], diameter**2 * y[late]) for y in (d2, still)
    )
    line = d2[late].mean() - constant / diameter**2 * (time[late] - time[late].mean())
    taylor_reynolds = 2 * mean["kinetic_energy"] * np.sqrt(5 / (3 * viscosity * mean["dissipation"]))

    spalding, diffusivity = mean["spalding_number"], case.gas.diffusivity
    steady = float(correlations.film_constant(spalding, diffusivity, case.liquid.density / case.gas_density))
    sherwood = correlations.ranz_marshall_sherwood(mean["reynolds"], viscosity / diffusivity, spalding)
    stefan = correlations.stefan_velocity(spalding, diffusivity, diameter)
    damkoehler = correlations.damkoehler_number(diameter, mean["gas_dissipation"], sherwood, stefan)
    ranz_marshall = float(sherwood / 2)
    corrected = ranz_marshall * float(correlations.turbulent_factor(damkoehler))
    checks = [
        Check("Taylor Reynolds number", taylor_reynolds, 32.0, 0.15 if full else 0.25),
        at_most(
            "largest distance of d2 from a line, over its fall",
            np.abs(d2[late] - line).max() / np.ptp(line),
            0.05,
        ),
        at_least("K over that of the still droplet at the same times", constant / still_constant, 1.2),
        Check("K/K0 against Ranz-Marshall", constant / steady, ranz_marshall, kind="comparison"),
        Check(
            "K/K0 against Ranz-Marshall with the Damkoehler factor",
            constant / steady,
            corrected,
            kind="comparison",
        ),
    ]
    checks += [at_least("loss of d2", 1 - d2[-1], 0.2)] * full
    size, turbulence = Panel("t since the release (ms)", "$(d/d_0)^2$"), Panel("t (ms)", r"$Re_\lambda$")
    size.add("in turbulence", 1e3 * time, d2)
    size.add("still, 1-D", 1e3 * time, still, reference=True)
    turbulence.add(
        "pyhst",
        1e3 * run["time"],
        2 * run["kinetic_energy"] * np.sqrt(5 / (3 * viscosity * run["dissipation"])),
    )
    turbulence.add("paper", [0, 1e3 * case.time.end], [32, 32], reference=True)
    return Outcome(checks, [size, turbulence])
