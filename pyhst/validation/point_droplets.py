"""Point droplets against the 1-D solver, and through their hand-over."""

import math
from typing import Any

import numpy as np

from pyhst.case import Case
from pyhst.one_dimensional import solve_droplet
from pyhst.solver import Solver
from pyhst.thermo.gas import Array
from pyhst.validation.cases import bundled
from pyhst.validation.outcome import Check, Outcome, Panel, at_most
from pyhst.validation.point_budgets import hand_over_errors, joining_errors

SPACING, CELLS = 1e-5, 20
CORNER, MIDDLE, ASKEW = (0.0, 0.0, 0.0), (0.5, 0.5, 0.5), (0.2, 0.5, 0.9)
# The pressure at each temperature of the gas, for density ratios of 248 and 334.
PRESSURES = {400.0: 3e5, 900.0: 5e5}
# The rate is compared over so many steps before a hand-over and after it.
WINDOW = 10
MOST_STEPS = 5000


def point_case(diameter: float, temperature: float, place: tuple[float, ...], **more: Any) -> Case:
    """The `diameter` and the `place` beside the box's middle are in cells."""
    gas, pressure = bundled("point_droplet").gas, PRESSURES[temperature]
    warmer = temperature / gas.temperature
    changes = {
        "gas.temperature": temperature,
        "gas.pressure": pressure,
        "gas.viscosity": gas.viscosity * warmer**0.69,
        "gas.conductivity": gas.conductivity * warmer**0.75,
        "gas.diffusivity": gas.diffusivity * warmer**1.5 * gas.pressure / pressure,
        "droplet.0.diameter": diameter * SPACING,
        "droplet.0.centre": [(CELLS / 2 + at) * SPACING for at in place],
    }
    return bundled("point_droplet", changes | more)


def life_ratio(case: Case) -> float:
    """The time to a tenth of d^2, over that of the 1-D solver in the same box."""
    solver, times, sizes = Solver(case), [0.0], [1.0]
    while not solver.finished:
        solver.step()
        times.append(solver.state.time)
        sizes.append(solver.d2)
    exact = solve_droplet(case, np.linspace(0, 1.5 * times[-1], 1000))
    return float(np.interp(-0.1, -np.array(sizes), times, right=np.nan) / np.interp(-0.1, -exact.d2, exact.time))


def carried_case(diameter: float, temperature: float) -> Case:
    """In a periodic box, whose gas crosses a cell while the vapour diffuses over one."""
    speed = point_case(diameter, temperature, CORNER).gas.diffusivity / SPACING
    stream = {"kind": "uniform", "velocity": [0.8 * speed, 0.5 * speed, 0.3 * speed]}
    changes = {"flow.initial": stream, "domain.boundaries": dict.fromkeys("xyz", "periodic")}
    return point_case(diameter, temperature, ASKEW, **changes)


def shrinking_case(temperature: float, reynolds: float) -> Case:
    """A resolved droplet at its wet bulb that soon falls below three cells, in a stream that starts at `reynolds`."""
    changes: dict[str, Any] = {"liquid.temperature": "wet-bulb"}
    if not reynolds:
        return point_case(3.25, temperature, CORNER, **changes)
    still = point_case(3.0, temperature, CORNER)
    speed = reynolds * still.gas.viscosity / (still.gas_density * 3 * SPACING)
    changes |= {
        "domain.cells": [36, CELLS, CELLS],
        "domain.size": [36 * SPACING, CELLS * SPACING, CELLS * SPACING],
        "domain.boundaries": {"x": ["inflow", "outflow"], "y": "periodic", "z": "periodic"},
        "flow.inflow": [speed, 0.0, 0.0],
        # A Weber number of 0.5 keeps it round.
        "liquid.surface_tension": 2 * still.gas_density * speed**2 * 3 * SPACING,
    }
    return point_case(3.02 if temperature < 500 else 3.09, temperature, (1.0, 0.2, 0.4), **changes)


def rates_around_hand_over(case: Case) -> tuple[Array, float]:
    """The rates of the steps around it, over their mean before, and the droplet's Re_d in the stream then."""
    solver, rates, last, reynolds = Solver(case), [], MOST_STEPS, math.nan
    assert solver.droplets is not None and solver.droplets.points is not None
    points, stream = solver.droplets.points, np.array(case.flow.inflow or (0.0, 0.0, 0.0))
    while solver.state.step < last and solver.d2 > 0.5:
        solver.step()
        rates.append(solver.totals()["evaporation_rate"])
        if points.events:
            point, last = points.stored_table(), solver.state.step + WINDOW
            slip = np.linalg.norm(point["velocity"][0] - stream)
            reynolds = float(case.gas_density * slip * point["diameter"][0] / case.gas.viscosity)
    found = np.array(rates[-2 * WINDOW :]) * (math.nan if math.isnan(reynolds) else 1)
    return found / found[:WINDOW].mean(), reynolds


def points(full: bool) -> Outcome:
    """Point droplets: their life at any size, and the rate and the budgets through a hand-over and a joining."""
    checks: list[Check] = []
    lives = Panel("cells per diameter", "life over the 1-D solver's")
    sizes = (0.1, 0.3, 0.6, 1.0, 2.0, 2.99) if full else (0.1, 0.5, 2.0)
    for temperature in PRESSURES if full else (900.0,):
        series = {"on a corner": [life_ratio(point_case(size, temperature, CORNER)) for size in sizes]}
        if full:
            for name, place in ("in a cell's middle", MIDDLE), ("askew", ASKEW):
                series[name] = [life_ratio(point_case(size, temperature, place)) for size in sizes[:4]]
            series["carried"] = [life_ratio(carried_case(size, temperature)) for size in sizes[:4]]
        for name, ratios in series.items():
            lives.add(f"{temperature:g} K, {name}", sizes[: len(ratios)], ratios)
        every = np.concatenate(list(series.values()))
        checks += [
            at_most(f"{temperature:g} K: spread of the life over sizes and places", np.ptp(every) / every.min(), 0.05),
            Check(f"{temperature:g} K: worst life over the 1-D solver's", every[np.abs(every - 1).argmax()], 1.0, 0.1),
        ]

    jumps = Panel("steps after the hand-over", "evaporation rate over that before")
    streams = [(400.0, 0.0), (400.0, 22.0), (900.0, 0.0), (900.0, 22.0)] if full else [(400.0, 22.0)]
    for temperature, start in streams:
        rates, reynolds = rates_around_hand_over(shrinking_case(temperature, start))
        name, after = f"{temperature:g} K, Re_d = {reynolds:.0f}", rates[WINDOW:]
        jumps.add(name, np.arange(1 - WINDOW, WINDOW + 1), rates)
        checks.append(Check(f"{name}: rate after the hand-over over that before", after[np.abs(after - 1).argmax()], 1.0, 0.15))

    # The first place lies across the shear-periodic boundary.
    events = {"hand-over": hand_over_errors((1.0, 8.3, 15.5)), "joining": joining_errors((7.0, 1.0, 12.5), 2.0)}
    for kind, errors in events.items():
        checks += [at_most(f"{kind}: change of the {name}, over the droplet's", error, 1e-5) for name, error in errors.items()]
    return Outcome(checks, [lives, jumps])
