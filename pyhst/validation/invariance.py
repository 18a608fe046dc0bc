"""What must not matter: the frame, symmetry planes, the size of a cut cell and a neighbour."""

import math

import numpy as np

from pyhst.solver import Solver
from pyhst.validation.cases import bundled
from pyhst.validation.outcome import Check, Outcome, Panel, at_least, at_most
from pyhst.validation.runs import record


def invariance(full: bool) -> Outcome:
    """A carried droplet evaporates as a still one, and an octant as the whole box."""
    cells, end = (48, 1.5e-3) if full else (32, 7.5e-4)
    whole = {"domain.cells": [cells] * 3, "time.end": end}
    cases = {
        "carried": bundled("carried_droplet", whole),
        "still": bundled("carried_droplet", whole | {"flow.initial": {"kind": "rest"}}),
        "octant": bundled("still_droplet", whole | {"domain.cells": [cells // 2] * 3}),
    }
    panel, lost = Panel("t (ms)", "$(d/d_0)^2$"), {}
    for name, case in cases.items():
        run = record(Solver(case))
        panel.add(name, 1e3 * run["time"], run["d2"], reference=name == "octant")
        lost[name] = 1 - np.interp(end, run["time"], run["liquid_mass"]) / run["liquid_mass"][0]
    checks = [
        Check("mass lost when carried, against still", lost["carried"], lost["still"], 0.02),
        Check("mass lost in an octant, against the box", lost["octant"], lost["still"], 0.002),
    ]
    return Outcome(checks, [panel])


def cut_cells(full: bool) -> Outcome:
    """The time step holds while the receding interface passes through cell centres."""
    solver = Solver(bundled("still_droplet", {"time.end": 3e-3 if full else 6e-4}))

    def measure(solver: Solver) -> dict[str, float]:
        assert solver.state.droplets is not None
        distance = solver.grid.interior(solver.state.droplets.distance)
        gas = distance <= 0
        fraction = solver.grid.interior(solver.state.droplets.vapour_fraction)[gas]
        return {
            "cut": -distance[gas].max(),
            "dt": solver.state.dt,
            "lowest": fraction.min(),
            "highest": fraction.max(),
        }

    # A run starts with short steps, which have grown to the limit by the 50th.
    run = {name: values[50:] for name, values in record(solver, measure, samples=10**7).items()}
    thinnest = np.argsort(run["cut"])[:10]
    checks = [
        at_most("nearest gas point to the interface, in cells", run["cut"].min(), 1e-3),
        at_least(
            "step at the ten thinnest cuts, over the median",
            run["dt"][thinnest].min() / np.median(run["dt"]),
            0.8,
        ),
        at_least("lowest vapour fraction", run["lowest"].min(), -1e-3),
        at_most("highest vapour fraction", run["highest"].max(), 1.0),
    ]
    panel = Panel("t (ms)", "", style="logarithmic")
    panel.add("nearest gas point (cells)", 1e3 * run["time"], run["cut"])
    panel.add("time step over its median", 1e3 * run["time"], run["dt"] / np.median(run["dt"]))
    return Outcome(checks, [panel])


def drift(full: bool) -> Outcome:
    """Two heavy, unequal droplets stay in place in each other's Stefan flow."""
    case = bundled("unequal_droplets", {} if full else {"domain.cells": [48, 16, 16], "time.end": 1.0})
    assert case.liquid is not None and not isinstance(case.physics.evaporation, str)
    large, small = case.droplet
    divide = (large.centre[0] + large.diameter / 2 + small.centre[0] - small.diameter / 2) / 2

    def centroids(solver: Solver) -> dict[str, float]:
        x, liquid = solver.grid.coordinates()[0], solver.field("liquid_fraction").sum(axis=(1, 2))
        return {
            "large": np.average(x, weights=liquid * (x < divide)),
            "small": np.average(x, weights=liquid * (x > divide)),
        }

    run = record(Solver(case), centroids)
    # A scheme that took the neighbour's Stefan flow for liquid velocity would move a droplet with it.
    stefan = case.physics.evaporation.mass_flux * (1 / case.gas_density - 1 / case.liquid.density)
    checks, panel = [], Panel("t", "drift over that with the Stefan flow")
    for name, neighbour in (("large", small), ("small", large)):
        speed = stefan * (neighbour.diameter / 2 / math.dist(large.centre, small.centre)) ** 2
        share = (run[name] - run[name][0]) / (speed * run["time"][-1])
        checks.append(
            at_most(
                f"{name} droplet: drift over that with its neighbour's Stefan flow", np.abs(share).max(), 0.05
            )
        )
        panel.add(f"{name} droplet", run["time"], share)
    return Outcome(checks, [panel])
