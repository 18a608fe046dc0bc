"""Surface tension: a droplet at rest, oscillating, and in slow shear."""

import math

import numpy as np

from pyhst.case import Case
from pyhst.solver import Solver, fraction_from_distance
from pyhst.thermo.gas import Array
from pyhst.validation.cases import Series, bundled
from pyhst.validation.outcome import Check, Outcome, Panel, at_least, at_most
from pyhst.validation.runs import outline, points, record

AMPLITUDE = 0.04  # of the oscillating droplet, over its radius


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


def lamb(full: bool) -> Outcome:
    """The frequency of a droplet's second mode of oscillation."""
    case = bundled("oscillating_droplet")
    liquid, radius = case.liquid, case.droplet[0].diameter / 2
    assert liquid is not None
    frequency = math.sqrt(
        24 * liquid.surface_tension / (radius**3 * (3 * liquid.density + 2 * case.gas_density))
    )
    damping = 5 * liquid.viscosity / (liquid.density * radius**2)

    panel = Panel("t", "second mode over R")
    times = np.linspace(0, case.time.end, 200)
    panel.add("Lamb", times, _oscillation(times, AMPLITUDE, frequency, damping, 0), reference=True)
    errors = []
    for resolution in (32, 64) if full else (24,):
        run = _oscillate(bundled("oscillating_droplet", {"domain.cells": [resolution] * 3}))
        panel.add(f"{resolution} cells/d", run["time"], run["elongation"])
        fitted = _fit_oscillation(run, frequency, damping)
        errors.append(abs(fitted[1] / frequency - 1))
    checks = [
        Check("angular frequency", fitted[1], frequency, 0.02 if full else 0.05),
        at_least("damping rate", fitted[2], 0.0),
        Check("damping rate, against that of a droplet in vacuum", fitted[2], damping, kind="comparison"),
    ]
    if full:
        checks.append(at_most("error of the frequency at 64 cells/d against that at 32", *errors[::-1]))
    return Outcome(checks, [panel])


def _oscillate(case: Case) -> Series:
    """The history of a in r = R (1 + a P_2), from the quadrupole moment."""
    solver, radius = Solver(case), case.droplet[0].diameter / 2
    x, y, z = points(solver.grid)
    reach = np.sqrt(x**2 + y**2 + z**2)
    legendre = 1.5 * (z / reach) ** 2 - 0.5
    distance = radius * (1 + AMPLITUDE * legendre) - reach
    solver.set_field("liquid_fraction", fraction_from_distance(distance / solver.grid.spacing))

    def elongation(solver: Solver) -> dict[str, float]:
        moment = np.average(reach**2 * legendre, weights=solver.field("liquid_fraction"))
        return {"elongation": float(moment) / (0.6 * radius**2)}

    return record(solver, elongation)


def _oscillation(time: Array, height: float, frequency: float, damping: float, offset: float) -> Array:
    return height * np.exp(-damping * time) * np.cos(frequency * time) + offset


def _fit_oscillation(run: Series, frequency: float, damping: float) -> Array:
    from scipy.optimize import curve_fit

    guess = AMPLITUDE, frequency, damping, 0
    return np.asarray(curve_fit(_oscillation, run["time"], run["elongation"], guess)[0])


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
        [Check("deformation D at the end", deformation[-1], exact[-1], 0.05 if full else 0.12)], [panel]
    )
