"""What the box holds before and after a hand-over or a joining, summed from the fields and the points."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from pyhst.case import Case
from pyhst.grid import BOUNDED, GHOSTS, Communicator
from pyhst.solver import Solver
from pyhst.solver.points.points import Points
from pyhst.solver.thermodynamics.laws import Law
from pyhst.thermo.gas import Array
from pyhst.validation.cases import bundled

SPACING = 1e-5
# The gas and the droplets stir each other for so many steps first.
STEPS = 12


def stirred_blend(droplets: list[dict[str, Any]], overrides: Mapping[str, Any] | None = None) -> Case:
    """Droplets of two components in a sheared, periodic box of 16 cells. Their lengths are in cells."""
    listed = [
        each | {"centre": [SPACING * at for at in each["centre"]], "diameter": SPACING * each["diameter"]}
        for each in droplets
    ]
    box = {"cells": [16] * 3, "size": [16 * SPACING] * 3}
    flow = {"shear": 2000.0, "initial": {"kind": "random", "rms": 0.1, "seed": 1}}
    changes = {"domain": box, "domain.boundaries": dict.fromkeys("xyz", "periodic"), "flow": flow}
    changes |= {"droplet": listed, "gas.model": "VPa", "points.below": 3.0}
    return bundled("binary_droplet", changes | dict(overrides or {}))


def holdings(solver: Solver) -> dict[str, Array]:
    """The mass, that of each component, the momentum, and the enthalpy without the latent heat."""
    assert solver.droplets is not None and solver.droplets.points is not None
    grid, cloud, transport = solver.grid, solver.droplets.points.cloud, solver.droplets.transport
    components, laws = transport.components, solver.droplets.thermodynamics.laws
    gas, liquid = (
        np.array([grid.interior(each).ravel() for each in own.fields]).T for own in transport.phases
    )
    of_points = np.column_stack(
        [cloud.temperature, cloud.masses[:, components.carried] / cloud.mass[:, None]]
    )
    parts = (
        (gas[:, -1] * grid.cell_volume, gas[:, :-1], laws[0], components.in_gas),
        (liquid[:, -1] * grid.cell_volume, liquid[:, :-1], laws[1], components.in_liquid),
        (cloud.mass, of_points, laws[1], components.in_liquid),
    )
    density, momentum = transport.gas.mass + transport.liquid.mass, cloud.mass @ cloud.velocity
    solver.halos.fill(density, BOUNDED, 1)
    for axis, component in enumerate(solver.state.velocity):
        above = tuple(slice(GHOSTS + (along == axis), (along == axis) - GHOSTS) for along in range(3))
        on_faces = (grid.interior(density) + density[above]) / 2
        momentum[axis] += grid.cell_volume * (on_faces * grid.interior(component)).sum()
    own = {
        "mass": sum(mass.sum() for mass, *_ in parts),
        "components": sum(mass @ fractions(states) for mass, states, _, fractions in parts),
        "momentum": momentum,
        "enthalpy": sum(mass @ law.evaluate(Law.ENTHALPY, states) for mass, states, law, _ in parts),
    }
    return {name: grid.communicator.sum(np.atleast_1d(value)) for name, value in own.items()}


def hand_over_errors(centre: tuple[float, ...], communicator: Communicator | None = None) -> dict[str, float]:
    def provoke(points: Points) -> None:
        points.below = 4.0

    case = stirred_blend([{"centre": centre, "diameter": 3.5, "velocity": [0.2, -0.1, 0.1]}])
    return _errors(Solver(case, communicator), provoke, "hand-over")


def joining_errors(
    centre: tuple[float, ...], diameter: float, communicator: Communicator | None = None
) -> dict[str, float]:
    """A point of this `diameter` and another state is set down on top of a droplet of six cells."""

    def provoke(points: Points) -> None:
        table = points.stored_table()
        table["position"][0] = np.add(centre, (0.3, 0.2, 2.7 + diameter / 2)) % 16 * SPACING
        points.restore_table(table)

    state = {"temperature": 420.0, "composition": {"light": 0.2, "heavy": 0.8}, "velocity": [0.2, -0.1, -0.3]}
    point = {"centre": np.add(centre, 8) % 16, "diameter": diameter} | state
    return _errors(
        Solver(stirred_blend([{"centre": centre, "diameter": 6.0}, point]), communicator), provoke, "joining"
    )


def _errors(solver: Solver, provoke: Callable[[Points], None], kind: str) -> dict[str, float]:
    """The changes through one event, over what its droplet holds. They are NaN if it does not come about."""
    droplets, grid = solver.droplets, solver.grid
    assert droplets is not None and droplets.points is not None
    for _ in range(STEPS):
        solver.step()
    points = droplets.points
    provoke(points)
    before, table = holdings(solver), points.stored_table()
    droplets.couple_points(points, solver.momentum.velocity, solver.state.dt)
    after, table = holdings(solver), points.stored_table() if kind == "hand-over" else table
    if [event.kind for event in points.events] != [kind]:
        return dict.fromkeys(before, np.nan)
    mass, states = table["masses"].sum(), np.array([[table["temperature"][0], 0.5]])
    sensible = abs(droplets.thermodynamics.laws[1].evaluate(Law.ENTHALPY, states)[0])
    units = {"momentum": np.linalg.norm(table["velocity"]), "enthalpy": sensible}
    return {
        name: grid.communicator.max(
            float(np.abs(after[name] - before[name]).max() / (mass * units.get(name, 1)))
        )
        for name in before
    }
