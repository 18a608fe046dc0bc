"""Surface tension: a droplet at rest, and in slow shear."""

import math

import numpy as np

from pyhst.solver import Solver
from pyhst.validation.cases import bundled
from pyhst.validation.outcome import Check, Outcome, Panel, at_most
from pyhst.validation.runs import outline, record


def laplace(full: bool) -> Outcome:
    """The pressure in a still droplet of 32 cells per diameter, and its spurious currents."""
    small = {"domain.cells": [24] * 3, "domain.size": [0.75] * 3, "time.end": 1.0}
    case = bundled("laplace", {} if full else small)
    assert case.liquid is not None
    tension, viscosity, radius = (
        case.liquid.surface_tension,
        case.liquid.viscosity,
        case.droplet[0].diameter / 2,
    )

    def measure(solver: Solver) -> dict[str, float]:
        liquid, pressure = solver.field("liquid_fraction"), solver.field("pressure")
        speed = np.sqrt(sum(solver.field(name) ** 2 for name in "uvw"))
        jump = pressure[liquid > 1 - 1e-4].mean() - pressure[liquid < 1e-4].mean()
        return {"jump": jump, "capillary": viscosity * speed.max() / tension, "volume": liquid.sum()}

    run = record(Solver(case), measure)
    checks = [
        Check("pressure jump", run["jump"][-1], 2 * tension / radius, 0.01),
        at_most("spurious capillary number mu_l |u|max / sigma, at the end", run["capillary"][-1], 1e-3),
        at_most("relative change of the volume", abs(run["volume"][-1] / run["volume"][0] - 1), 1e-10),
    ]
    panel = Panel("t", r"$\mu_l |u|_{max} / \sigma$", style="logarithmic")
    panel.add("32 cells/d", run["time"][1:], run["capillary"][1:])
    return Outcome(checks, [panel])


def taylor_deformation(full: bool) -> Outcome:
    """The small deformation of a droplet in slow shear."""
    coarse = {
        "domain.cells": [30, 24, 30],
        "domain.size": [6.0, 4.8, 6.0],
        "droplet.0.centre": [3.0, 2.4, 3.0],
    }
    case = bundled("sheared_droplet", {} if full else coarse | {"gas.density": 0.1, "liquid.density": 0.2})
    assert case.liquid is not None
    radius, ratio = case.droplet[0].diameter / 2, case.liquid.viscosity / case.gas.viscosity
    capillary = case.gas.viscosity * case.flow.shear * radius / case.liquid.surface_tension

    def measure(solver: Solver) -> dict[str, float]:
        """D from the outline in the middle plane, smoothed to its harmonics up to the fourth."""
        assert solver.state.droplets is not None
        distance = solver.grid.interior(solver.state.droplets.distance)[:, solver.grid.cells[1] // 2]
        x, z = outline(solver.grid, distance, 0.0)
        offsets = (x + 1j * z)[~np.isnan(x)] - complex(*case.droplet[0].centre[::2])
        orders = np.array([0, 2, -2, 4, -4])
        harmonics = np.linalg.lstsq(np.exp(1j * np.outer(np.angle(offsets), orders)), np.abs(offsets))[0]
        radii = (np.exp(1j * np.outer(np.linspace(0, math.pi, 360), orders)) @ harmonics).real
        return {"deformation": np.ptp(radii) / (radii.max() + radii.min())}

    run = record(Solver(case), measure)
    deformation = run["deformation"]
    steady = capillary * (19 * ratio + 16) / (16 * ratio + 16)
    relaxation = capillary / case.flow.shear * (2 * ratio + 3) * (19 * ratio + 16) / (40 * (ratio + 1))
    exact = steady * (1 - np.exp(-run["time"] / relaxation))
    panel = Panel("S t", "D = (L - B) / (L + B)")
    panel.add("pyhst", run["time"], deformation)
    panel.add("Taylor", run["time"], exact, reference=True)
    return Outcome(
        [Check("deformation D at the end", deformation[-1], exact[-1], 0.03 if full else 0.12)], [panel]
    )
