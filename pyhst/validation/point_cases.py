"""The cases on which point droplets are validated."""

from collections.abc import Callable
from functools import partial
from typing import Any

from pyhst.case import Case
from pyhst.validation.cases import bundled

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
# Droplets that are handed over while their layers still grow: the liquid, and the gas with its temperature.
YOUNG: dict[str, tuple[dict[str, Any], str, float]] = {
    "young heptane": ({"fluid": "n-heptane", "temperature": "wet-bulb"}, "nitrogen", 900.0),
    "young cold methanol": ({"fluid": "methanol", "temperature": 330.0}, "nitrogen", 1000.0),
    "young blend": (
        {"composition": BLENDS["heptane and dodecane"][0], "temperature": 400.0},
        "nitrogen",
        800.0,
    ),
}
YOUNG_CELLS = 3.03
# Likewise, still and at their wet bulb, for their whole life: the liquid, and the nitrogen's temperature.
HANDED_OVER = {"n-heptane": 900.0, "n-dodecane": 1200.0, "n-decane": 1500.0}
# Likewise, released at 300 K and 3.01 cells in a stream of Re_d = 18.
COLD = {"n-heptane": ("nitrogen", 900.0), "water": ("air", 1200.0)}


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


def young_case(
    liquid: dict[str, Any], gas: str, temperature: float, cells: float, reynolds: float = 0.0
) -> Case:
    """A droplet of 10 um and so many `cells` at 10 bar: an eighth in still gas, or a quarter in a stream."""
    spacing, sides = 1e-5 / cells, {axis: ["symmetry", "outflow"] for axis in "xyz"}
    tables: dict[str, Any] = {
        "gas": {"fluid": gas, "model": "mixture", "temperature": temperature, "pressure": 10e5},
        "liquid": liquid | {"surface_tension": 1e-3},
        "domain": {"cells": [10] * 3, "size": [10 * spacing] * 3, "boundaries": sides},
        "droplet": [{"centre": CORNER, "diameter": 1e-5}],
        "points": {"below": 3.0},
        "time": {"end_d2": 0.1},
    }
    still = Case.from_dict(tables)
    if not reynolds:
        return still
    speed = reynolds * still.gas.viscosity / (still.gas_density * 1e-5)
    sides = {"x": ["inflow", "outflow"], "y": ["symmetry"] * 2, "z": ["symmetry"] * 2}
    changes = {
        "liquid": liquid | {"surface_tension": 2 * still.gas_density * speed**2 * 1e-5},
        "domain": {
            "cells": [32, 10, 10],
            "size": [32 * spacing, 10 * spacing, 10 * spacing],
            "boundaries": sides,
        },
        "droplet": [{"centre": [11 * spacing, 0.0, 0.0], "diameter": 1e-5}],
        "flow": {"inflow": [speed, 0.0, 0.0]},
    }
    return Case.from_dict(tables | changes)


def handed_over_case(fluid: str) -> Case:
    return young_case(
        {"fluid": fluid, "temperature": "wet-bulb"}, "nitrogen", HANDED_OVER[fluid], YOUNG_CELLS
    )


def cold_case(fluid: str) -> Case:
    return young_case({"fluid": fluid, "temperature": 300.0}, *COLD[fluid], 3.01, 18.0)


def blend_case(name: str) -> Case:
    composition, temperature, gas, gas_temperature, cells = BLENDS[name]
    return young_case({"composition": composition, "temperature": temperature}, gas, gas_temperature, cells)


# Each has its case, and the diameters from which a still and a moving droplet grow their layers in time.
FLUIDS: dict[str, tuple[Callable[..., Case], float, float]] = {
    "400 K": (partial(point_case, temperature=400.0, place=CORNER), 3.25, 3.02),
    "900 K": (partial(point_case, temperature=900.0, place=CORNER), 3.25, 3.09),
    "pentane": (pentane_case, 4.0, 3.3),
}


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
