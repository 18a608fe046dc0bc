"""Water droplets in a stream of dry air, against the measurements of Ranz and Marshall (1952)."""

import math
from typing import NamedTuple

import numpy as np

from pyhst.solver import Solver
from pyhst.validation.cases import Series, bundled
from pyhst.validation.outcome import Check, Outcome, Panel, at_most
from pyhst.validation.runs import record


class Measurement(NamedTuple):
    celsius: float
    pressure: float
    diameter: float
    speed: float
    # K = -d(d^2)/dt, in mm^2/s.
    constant: float

    def __str__(self) -> str:
        return f"{self.celsius:g} C, {self.speed:g} m/s"


# Chem. Eng. Prog. 48, as NIST tabulates them for its Fire Dynamics Simulator.
MEASUREMENTS = (
    Measurement(24.8, 98392, 954e-6, 0.172, 0.00246),
    Measurement(24.5, 98392, 954e-6, 0.571, 0.00370),
    Measurement(25.3, 98659, 954e-6, 1.532, 0.00519),
    Measurement(19.9, 99059, 954e-6, 2.46, 0.00524),
    Measurement(82.5, 98792, 850e-6, 1.14, 0.0155),
    Measurement(115, 98792, 850e-6, 1.84, 0.0263),
)


def ranz_marshall(full: bool) -> Outcome:
    """K of water droplets in a stream, with the fluids given by name alone, against an experiment."""
    checks, history = [], Panel("share of the run", "K over the measured one")
    rates = Panel("measured K (mm$^2$/s)", "K (mm$^2$/s)")
    for row in MEASUREMENTS if full else MEASUREMENTS[4:5]:
        run = evaporate(row, 16 if full else 12)
        late = float(run["constant"][-len(run["time"]) // 10 :].mean())
        checks.append(Check(f"{row}: K (mm2/s)", late, row.constant, 0.15))
        history.add(str(row), run["time"][10:] / run["time"][-1], run["constant"][10:] / row.constant)
    if not full:
        return Outcome(checks, [history])
    found = np.array(sorted((check.reference, check.measured) for check in checks)).T
    rates.add("pyhst", *found)
    rates.add("equal", found[0], found[0], reference=True)
    mean = float(np.mean([abs(check.deviation) for check in checks]))
    return Outcome([*checks, at_most("mean relative error", mean, 0.09)], [history, rates])


def evaporate(row: Measurement, resolution: int) -> Series:
    """Until the stream has passed three diameters, and one more for each 20 of the Reynolds number."""
    diameter = row.diameter
    changes = {
        "domain.cells": [6 * resolution, 5 * resolution // 2, 5 * resolution // 2],
        "domain.size": [6 * diameter, 2.5 * diameter, 2.5 * diameter],
        "droplet.0.centre": [2.5 * diameter, 0, 0],
        "droplet.0.diameter": diameter,
        "flow.inflow": [row.speed, 0, 0],
        "gas.temperature": row.celsius + 273.15,
        "gas.pressure": row.pressure,
    }
    case = bundled("water_in_stream", changes)
    end = 3 * diameter / row.speed + diameter**2 * case.gas_density / (20 * case.gas.viscosity)
    solver = Solver(bundled("water_in_stream", changes | {"time.end": end}))

    def measure(solver: Solver) -> dict[str, float]:
        """For a sphere, -d(d^2)/dt = 4 (-dm/dt)/(pi rho d). The box holds a quarter."""
        totals = solver.totals()
        density = totals["liquid_mass"] / totals["liquid_volume"]
        return totals | {"constant": 1e6 * 16 * totals["evaporation_rate"] / (math.pi * density * diameter)}

    return record(solver, measure)
