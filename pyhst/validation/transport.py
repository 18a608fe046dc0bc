"""The interface in prescribed flows that bring it back to where it started."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from pyhst.case import Case
from pyhst.grid import Grid
from pyhst.solver import InterfaceAdvection, fraction_from_distance
from pyhst.thermo.gas import Array
from pyhst.validation.cases import bundled
from pyhst.validation.outcome import Check, Outcome, Panel, at_most
from pyhst.validation.runs import outline, points

COURANT = 0.4
# Of the tanh profile that is shown beside the sharp limit.
SHARPNESS = 2.0


def zalesak(full: bool) -> Outcome:
    """Zalesak's slotted disc after one turn."""
    case = bundled("zalesak", {} if full else {"domain.cells": [100, 1, 100]})
    grid = Grid(case.domain.cells, case.domain.spacing)
    x, _, z = points(grid)
    sideways, upwards = np.abs(x - 0.5) - 0.025, z - 0.85
    from_slot = np.hypot(np.maximum(sideways, 0), np.maximum(upwards, 0)) + np.minimum(
        np.maximum(sideways, upwards), 0
    )
    spin = 2 * math.pi / case.time.end
    velocity = [spin * (0.5 - z), 0 * x, spin * (x - 0.5)]
    distance = np.minimum(_sphere_distance(case, grid), from_slot)
    return _round_trip(
        case, grid, distance, velocity, lambda time: 1.0, (0.04, 0.03) if full else (0.1, 0.06)
    )


def deformation(full: bool) -> Outcome:
    """A sphere stretched into a sheet and back by LeVeque's three-dimensional deformation field."""
    case = bundled("deformation_field", {} if full else {"domain.cells": [40] * 3})
    grid = Grid(case.domain.cells, case.domain.spacing)
    velocity = []
    for axis, strength in enumerate((2, -1, -1)):
        factors = [
            np.sin(math.pi * position) ** 2 if along == axis else np.sin(2 * math.pi * position)
            for along, position in enumerate(points(grid, axis))
        ]
        velocity.append(strength * factors[0] * factors[1] * factors[2])

    def reversal(time: float) -> float:
        return math.cos(math.pi * time / case.time.end)

    tolerances = (0.3, 0.35) if full else (0.6, 0.6)
    return _round_trip(case, grid, _sphere_distance(case, grid), velocity, reversal, tolerances)


def _sphere_distance(case: Case, grid: Grid) -> Array:
    (droplet,), position = case.droplet, points(grid)
    return np.asarray(
        droplet.diameter / 2
        - np.sqrt(sum((position[axis] - droplet.centre[axis]) ** 2 for axis in grid.axes))
    )


def _round_trip(
    case: Case,
    grid: Grid,
    distance: Array,
    velocity: Sequence[Array],
    factor: Callable[[float], float],
    tolerances: tuple[float, float],
) -> Outcome:
    """Carry the shape with `velocity` times `factor(time)`. A shape that ends elsewhere has the error 2.

    The `tolerances` of that error are the sharp form's and the tanh profile's.
    """
    start, profile = fraction_from_distance(distance / grid.spacing), _tanh_profile(distance / grid.spacing)
    steps = math.ceil(case.time.end * max(np.abs(part).max() for part in velocity) / (COURANT * grid.spacing))
    sharp, smooth = InterfaceAdvection(grid), InterfaceAdvection(grid, sharpness=SHARPNESS)
    sharp.set(start)
    smooth.set(profile)
    dt, overshoot = case.time.end / steps, 0.0
    for step in range(steps):
        now = [part * factor((step + 0.5) * dt) for part in velocity]
        sharp.advance(now, dt)
        smooth.advance(now, dt)
        overshoot = max(overshoot, -sharp.liquid_fraction.min(), sharp.liquid_fraction.max() - 1)
    named = f"tanh profile, sharpness {SHARPNESS:g}"
    checks = [
        *_changes("", start, sharp.liquid_fraction, tolerances[0]),
        at_most("largest excursion of Phi from [0, 1]", overshoot, 0.0),
        *_changes(f"{named}: ", profile, smooth.liquid_fraction, tolerances[1]),
    ]
    plane = 0 if grid.planar else int(case.droplet[0].centre[1] / grid.spacing)
    panels = [Panel("x", "z", style="shape") for _ in range(2)]
    for panel, name, advection in zip(panels, ("sharp limit", named), (sharp, smooth), strict=True):
        panel.add(name, *outline(grid, advection.liquid_fraction[:, plane], 0.5))
        panel.add("start", *outline(grid, start[:, plane], 0.5), reference=True)
    return Outcome(checks, panels)


def _tanh_profile(distance: Array) -> Array:
    """The mean of (1 + tanh(SHARPNESS d))/2 over the distances within half a cell."""
    inner, outer = (np.logaddexp(0, 2 * SHARPNESS * (distance + half)) for half in (0.5, -0.5))
    return np.asarray(np.clip((inner - outer) / (2 * SHARPNESS), 0, 1))


def _changes(prefix: str, start: Array, end: Array, tolerance: float) -> list[Check]:
    error = np.abs(end - start).sum() / start.sum()
    return [
        at_most(f"{prefix}shape error, sum |Phi - Phi_0| over sum Phi_0", error, tolerance),
        at_most(f"{prefix}relative change of the volume", abs(end.sum() / start.sum() - 1), 1e-10),
    ]
