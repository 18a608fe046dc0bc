"""Droplets that move: their momentum, and the currents that moving through the grid stirs up."""

import itertools
import math
from typing import Any

import numpy as np

from pyhst.case import Case
from pyhst.diagnostics import Diagnostics
from pyhst.solver import Solver
from pyhst.validation.cases import Series
from pyhst.validation.outcome import Check, Outcome, Panel, at_most
from pyhst.validation.runs import points, record

# The first velocity of the droplet that crosses the shear-periodic boundary.
LAUNCH = [0.5, 0.0, 0.3]


def inert_case(resolution: int, size: tuple[float, float, float], changes: dict[str, Any]) -> Case:
    """A periodic box, in units of the diameter and the gas's density. A `size` of 0 in y is planar."""
    tables = {
        "domain": {"cells": [max(round(resolution * length), 1) for length in size], "size": list(size)},
        "gas": {"model": "CP", "density": 1.0},
        "droplet": [{"diameter": 1.0}],
        "physics": {"energy": False, "evaporation": "none"},
    }
    return Case.from_dict(tables, changes)


def momentum(full: bool) -> Outcome:
    """A droplet gains the momentum that the gas loses, also astride the shear-periodic boundary."""
    checks, exchange, paths = (
        [],
        Panel("t", "momentum that has changed phase"),
        Panel("t", "w of the droplet"),
    )
    for ratio in (13.15, 80, 830):
        run = _exchange(16 if full else 12, ratio, 3.0 if full else 1.0)
        late = run["time"] > 0.3 * run["time"][-1]
        gained, lost = (np.polyfit(run["time"][late], run[phase][late], 1)[0] for phase in ("liquid", "gas"))
        checks.append(
            Check(f"ratio {ratio:g}: gained by the liquid, against lost by the gas", gained, -lost, 0.02)
        )
        exchange.add(f"gained, ratio {ratio:g}", run["time"], run["liquid"] - run["liquid"][0])
        exchange.add("lost", run["time"], run["gas"][0] - run["gas"], reference=True)
    for depth, ratio in itertools.product((0, 2) if full else (0,), (13.15, 830)):
        label = f"{'sphere' if depth else 'planar'}, ratio {ratio:g}"
        middle, astride = (_cross(depth, ratio, height) for height in (1.2, 2.7))
        apart = np.hypot(*(astride[name][-1] - middle[name][-1] for name in "uw")) / math.hypot(*LAUNCH)
        checks.append(
            at_most(f"{label}: velocity astride less that in the middle, over the first", apart, 0.01)
        )
        paths.add(f"astride, {label}", astride["time"], astride["w"])
        paths.add("middle", middle["time"], middle["w"], reference=True)
    return Outcome(checks, [exchange, paths])


def _exchange(resolution: int, ratio: float, end: float) -> Series:
    """A quarter of a droplet at Re = 100, with Hill's vortex inside and potential flow around it."""
    liquid = {"density": ratio, "viscosity": 0.021, "surface_tension": 8.0}
    changes = {"gas.viscosity": 0.01, "liquid": liquid, "droplet.0.centre": [2, 0, 0], "time.end": end}
    sides = {"domain.boundaries": {"y": "symmetry", "z": "symmetry"}}
    solver = Solver(inert_case(resolution, (6, 1.75, 1.75), {**changes, **sides}))
    for axis, name in enumerate("uvw"):
        x, y, z = points(solver.grid, axis)
        arms = x - 2, y, z
        square = sum(arm**2 for arm in arms)
        dipole = (0.58**2 / square) ** 1.5 * ((axis == 0) - 3 * arms[0] * arms[axis] / square) / 2
        vortex = ((axis == 0) * (8 * square - 1) - 4 * arms[0] * arms[axis]) / 2 * (square < 0.25)
        solver.set_field(name, np.where(square > 0.58**2, (axis == 0) + dipole, vortex))

    def momenta(solver: Solver) -> dict[str, float]:
        u, fraction = solver.field("u") * solver.grid.cell_volume, solver.field("liquid_fraction")
        on_faces = (fraction + np.roll(fraction, -1, axis=0)) / 2
        return {"liquid": ratio * (on_faces * u).sum(), "gas": ((1 - on_faces) * u).sum()}

    return record(solver, momenta, samples=30)


def _cross(depth: float, ratio: float, height: float) -> Series:
    """A droplet rises through 0.6 of its diameter in shear."""
    liquid = {"density": ratio, "viscosity": 0.02 * ratio**0.5, "surface_tension": max(10.0, ratio / 2)}
    changes = {"gas.viscosity": 0.02, "liquid": liquid, "flow.shear": 1.0, "time.end": 2.0}
    start = {"droplet.0.centre": [1, depth / 2, height], "droplet.0.velocity": LAUNCH}
    solver = Solver(inert_case(16, (4, depth, 3), {**changes, **start}))
    diagnostics = Diagnostics(solver)
    return record(solver, lambda _: diagnostics.droplet_rows()[0], samples=40)


def spurious_currents(full: bool) -> Outcome:
    """The currents around a droplet that the gas carries through the grid fall with the cell size."""
    checks, panel = [], Panel("cells per diameter", "rms spurious velocity over U", style="logarithmic")
    grids = (
        {"planar": (12, 24, 48), "sphere": (12, 24, 36)} if full else {"planar": (12, 24), "sphere": (8, 16)}
    )
    for shape, resolutions in grids.items():
        errors = [_carry(resolution, shape == "planar") for resolution in resolutions]
        panel.add(shape, resolutions, errors)
        for (coarse, before), (fine, after) in itertools.pairwise(zip(resolutions, errors, strict=True)):
            bound = before * coarse / fine
            checks.append(
                at_most(f"{shape}: at {fine} cells/d, against first order from {coarse}", after, bound)
            )
    return Outcome(checks, [panel])


def _carry(resolution: int, planar: bool) -> float:
    """At density ratio 100, a Laplace number of 12000 and rho_l U^2 d/sigma = 0.4; weighted by mass."""
    velocity, viscosity = [0.8, 0.0, 0.6] if planar else [0.8, 0.36, 0.48], (250 * 100 / 12000) ** 0.5
    changes = {
        "gas.viscosity": viscosity / 10,
        "liquid": {"density": 100.0, "viscosity": viscosity, "surface_tension": 250.0},
        "droplet.0.centre": [0.8, 0.85, 0.9],
        "flow.initial": {"kind": "uniform", "velocity": velocity},
        "time.end": 0.5,
    }

    def error(solver: Solver) -> dict[str, float]:
        square = sum((solver.field(name) - mean) ** 2 for name, mean in zip("uvw", velocity, strict=True))
        return {"error": np.sqrt(np.average(square, weights=solver.field("density")))}

    run = record(Solver(inert_case(resolution, (1.75, 0 if planar else 1.75, 1.75), changes)), error)
    return float(run["error"][len(run["error"]) // 2 :].mean())
