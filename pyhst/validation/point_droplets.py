"""Point droplets against the 1-D and the steady solver, through their hand-over, and in large numbers."""

import itertools
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from pyhst import thermo
from pyhst.axisymmetric import solve_stream
from pyhst.case import Case
from pyhst.one_dimensional import solve_droplet
from pyhst.solver import Solver
from pyhst.thermo.gas import Array
from pyhst.validation.cases import bundled
from pyhst.validation.outcome import Check, Outcome, Panel, at_most
from pyhst.validation.point_alone import solve_point
from pyhst.validation.point_budgets import hand_over_errors, joining_errors
from pyhst.validation.point_cost import added_cost

SPACING, CELLS = 1e-5, 20
CORNER, MIDDLE, ASKEW = (0.0, 0.0, 0.0), (0.5, 0.5, 0.5), (0.2, 0.5, 0.9)
# The pressure at each temperature of the gas, for density ratios of 248 and 334.
PRESSURES = {400.0: 3e5, 900.0: 5e5}
# The liquid, and the gas with its temperature and pressure.
NAMED = {
    "named heptane": ("n-heptane", "nitrogen", 900.0, 7e5),
    "named dodecane": ("n-dodecane", "nitrogen", 900.0, 7e5),
    "named water": ("water", "air", 1000.0, 10e5),
}
# The composition and the temperature, the gas with its temperature, and the cells across at the start.
BLENDS = {
    "heptane and dodecane": ({"n-heptane": 0.5, "n-dodecane": 0.5}, 400.0, "nitrogen", 800.0, 3.4),
    "pentane and dodecane": ({"n-pentane": 0.5, "n-dodecane": 0.5}, 380.0, "nitrogen", 600.0, 3.3),
    "heptane and decane": ({"n-heptane": 0.74, "n-decane": 0.26}, 430.0, "nitrogen", 600.0, 3.6),
    "ethanol and water": ({"ethanol": 0.4, "water": 0.6}, 380.0, "air", 700.0, 3.2),
}
# The rate is compared over so many steps after a hand-over.
WINDOW = 10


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


def pentane_case(diameter: float, **more: Any) -> Case:
    """The timing case's fluids, whose density ratio is 13, in the same box."""
    like = point_case(diameter, 400.0, CORNER).model_dump(exclude_none=True)
    changes = {name: like[name] for name in ("domain", "points")} | {"flow": {}, "time": {"end_d2": 0.1}}
    droplet = {"centre": [CELLS / 2 * SPACING] * 3, "diameter": diameter * SPACING}
    return bundled("benchmark", changes | {"droplet": [droplet]} | more)


def named_case(fluid: str, diameter: float, place: tuple[float, ...]) -> Case:
    """A droplet at its wet bulb in the same box, with the mixture model's properties."""
    liquid, gas, temperature, pressure = NAMED[fluid]
    like = point_case(diameter, 400.0, place).model_dump(exclude_none=True)
    return Case.from_dict(
        {
            "gas": {"fluid": gas, "model": "mixture", "temperature": temperature, "pressure": pressure},
            "liquid": {"fluid": liquid, "temperature": "wet-bulb"},
            "droplet": [{name: like["droplet"][0][name] for name in ("centre", "diameter")}],
            "time": {"end_d2": 0.1},
            **{name: like[name] for name in ("domain", "points")},
        }
    )


def blend_case(name: str) -> Case:
    """An eighth of a still droplet of 10 um, at 10 bar."""
    composition, temperature, gas, gas_temperature, cells = BLENDS[name]
    sides = {axis: ["symmetry", "outflow"] for axis in "xyz"}
    return Case.from_dict(
        {
            "gas": {"fluid": gas, "model": "mixture", "temperature": gas_temperature, "pressure": 10e5},
            "liquid": {"composition": composition, "temperature": temperature, "surface_tension": 1e-3},
            "domain": {"cells": [10] * 3, "size": [1e-4 / cells] * 3, "boundaries": sides},
            "droplet": [{"centre": CORNER, "diameter": 1e-5}],
            "points": {"below": 3.0},
            "time": {"end_d2": 0.1},
        }
    )


# Each has its case, and the diameters from which a still and a moving droplet grow their layers in time.
FLUIDS: dict[str, tuple[Callable[..., Case], float, float]] = {
    "400 K": (partial(point_case, temperature=400.0, place=CORNER), 3.25, 3.02),
    "900 K": (partial(point_case, temperature=900.0, place=CORNER), 3.25, 3.09),
    "pentane": (pentane_case, 4.0, 3.3),
}


def life_ratio(case: Case) -> float:
    """The time to a tenth of d^2, over that of the 1-D solver in the same box."""
    solver, times, sizes = Solver(case), [0.0], [1.0]
    while not solver.finished:
        solver.step()
        times.append(solver.state.time)
        sizes.append(solver.d2)
    exact = solve_droplet(case, np.linspace(0, 1.5 * times[-1], 1000), points=64)
    return float(
        np.interp(-0.1, -np.array(sizes), times, right=np.nan) / np.interp(-0.1, -exact.d2, exact.time)
    )


def carried_case(diameter: float, temperature: float) -> Case:
    """In a periodic box, whose gas crosses a cell while the vapour diffuses over one."""
    speed = point_case(diameter, temperature, CORNER).gas.diffusivity / SPACING
    stream = {"kind": "uniform", "velocity": [0.8 * speed, 0.5 * speed, 0.3 * speed]}
    changes = {"flow.initial": stream, "domain.boundaries": dict.fromkeys("xyz", "periodic")}
    return point_case(diameter, temperature, ASKEW, **changes)


def shrinking_case(fluid: str, reynolds: float) -> Case:
    """A droplet at its wet bulb that soon falls below three cells, in a stream that starts at `reynolds`."""
    build, still_size, moving_size = FLUIDS[fluid]
    changes: dict[str, Any] = {"liquid.temperature": "wet-bulb", "liquid.surface_tension": 1e-4}
    if not reynolds:
        return build(still_size, **changes)
    still = build(3.0)
    speed = reynolds * still.gas.viscosity / (still.gas_density * 3 * SPACING)
    changes |= {
        "domain.cells": [36, CELLS, CELLS],
        "domain.size": [36 * SPACING, CELLS * SPACING, CELLS * SPACING],
        "domain.boundaries": {"x": ["inflow", "outflow"], "y": "periodic", "z": "periodic"},
        "droplet.0.centre": [11 * SPACING, 10.2 * SPACING, 10.4 * SPACING],
        "flow.inflow": [speed, 0.0, 0.0],
        # A Weber number of 0.5 keeps it round.
        "liquid.surface_tension": 2 * still.gas_density * speed**2 * 3 * SPACING,
    }
    return build(moving_size, **changes)


def rate_over_steady(fluid: str, reynolds: float, correlation: str) -> float:
    """The model's evaporation rate at the wet bulb, over that of the axisymmetric solution."""
    case = shrinking_case(fluid, reynolds)
    assert case.points is not None
    case = case.model_copy(update={"points": case.points.model_copy(update={"correlation": correlation})})
    gas, diameter = thermo.gas_model(case), case.droplet[0].diameter
    steady = solve_stream(case, reynolds * diameter / (3 * SPACING), points=24)
    transport = gas.initial_density * gas.diffusivity(gas.temperature, 0.0, gas.pressure)
    return float(
        solve_point(case, [0.0, 1e-9]).evaporation_rate[0] / (steady.flux * math.pi * diameter * transport)
    )


def rates_after_hand_over(case: Case) -> tuple[Array, float]:
    """The point's rates over those of a twin droplet that stays resolved, and the Re_d of the hand-over."""
    solver, stream = Solver(case), np.array(case.flow.inflow or (0.0, 0.0, 0.0))
    assert solver.droplets is not None and solver.droplets.points is not None
    while not solver.droplets.points.events:
        solver.step()
        if solver.finished:
            return np.full(WINDOW, math.nan), math.nan
    point, resolved = solver.droplets.points.stored_table(), Solver(case.model_copy(update={"points": None}))
    slip = np.linalg.norm(point["velocity"][0] - stream)
    while resolved.state.step < solver.state.step:
        resolved.step()
    rates = np.array([[_next_rate(each) for each in (solver, resolved)] for _ in range(WINDOW)])
    return rates[:, 0] / rates[:, 1], float(
        case.gas_density * slip * point["diameter"][0] / case.gas.viscosity
    )


def _next_rate(solver: Solver) -> float:
    solver.step()
    return solver.totals()["evaporation_rate"]


def points(full: bool) -> Outcome:
    """Point droplets: their life at any size, the rate and budgets through a hand-over, and their cost."""
    lives = Panel("cells per diameter", "life over the 1-D solver's")
    jumps = Panel("steps after the hand-over", "evaporation rate over the resolved droplet's")
    checks = _check_lives(full, lives) + _check_jumps(full, jumps)
    # The first place lies across the shear-periodic boundary.
    events = {
        "hand-over": hand_over_errors((1.0, 8.3, 15.5)),
        "joining": joining_errors((7.0, 1.0, 12.5), 2.0),
    }
    for kind, errors in events.items():
        checks += [
            at_most(f"{kind}: change of the {name}, over the droplet's", error, 1e-5)
            for name, error in errors.items()
        ]
    if full:
        for fluid, reynolds in itertools.product(FLUIDS, (2.0, 20.0)):
            name = f"{fluid}, Re_d = {reynolds:g}: rate over the steady solver's"
            checks += [
                Check(name, rate_over_steady(fluid, reynolds, "clift"), 1.0, 0.1),
                Check(
                    f"{name}, by Froessling",
                    rate_over_steady(fluid, reynolds, "froessling"),
                    1.0,
                    kind="comparison",
                ),
            ]
        checks += [
            at_most(
                f"what 100,000 points of {size:g} cells add to the timing case's step", added_cost(size), 0.5
            )
            for size in (0.5, 1.0)
        ]
    return Outcome(checks, [lives, jumps])


def _check_lives(full: bool, panel: Panel) -> list[Check]:
    checks, sizes = [], (0.1, 0.3, 0.66, 1.0, 2.0, 2.99) if full else (0.1, 1.0)
    for fluid in (*FLUIDS, *NAMED) if full else ("900 K", "pentane"):
        if fluid in NAMED:
            series = {"in a cell's middle": [life_ratio(named_case(fluid, size, MIDDLE)) for size in sizes]}
        else:
            series = {"on a corner": [life_ratio(FLUIDS[fluid][0](size)) for size in sizes]}
        if full and fluid == "900 K":
            for name, place in ("in a cell's middle", MIDDLE), ("askew", ASKEW):
                series[name] = [life_ratio(point_case(size, 900.0, place)) for size in sizes[:4]]
            series["carried"] = [life_ratio(carried_case(size, 900.0)) for size in sizes[:4]]
        for name, ratios in series.items():
            panel.add(f"{fluid}, {name}", sizes[: len(ratios)], ratios)
        every = np.concatenate(list(series.values()))
        worst = every[np.abs(every - 1).argmax()]
        # The model is quasi-steady, which only a dense liquid is.
        checks += [
            at_most(f"{fluid}: spread of the life over sizes and places", np.ptp(every) / every.min(), 0.05),
            Check(
                f"{fluid}: worst life over the 1-D solver's",
                worst,
                1.0,
                0.1,
                "comparison" if fluid == "pentane" else "relative",
            ),
        ]
    return checks


def _check_jumps(full: bool, panel: Panel) -> list[Check]:
    checks = []
    streams = [*itertools.product(FLUIDS, (0.0, 5.0)), ("400 K", 22.0), ("900 K", 22.0), ("pentane", 28.0)]
    cases = [(fluid, shrinking_case(fluid, start)) for fluid, start in (streams if full else streams[-1:])]
    for fluid, case in cases + [(name, blend_case(name)) for name in BLENDS if full]:
        rates, reynolds = rates_after_hand_over(case)
        name, worst = f"{fluid}, Re_d = {reynolds:.0f}", rates[np.abs(rates - 1).argmax()]
        panel.add(name, np.arange(1, WINDOW + 1), rates)
        checks.append(
            Check(
                f"{name}: rate after the hand-over over the resolved one",
                worst,
                1.0,
                0.15,
            )
        )
    return checks
