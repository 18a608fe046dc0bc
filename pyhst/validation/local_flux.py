"""The mass flux from place to place on a droplet."""

import numpy as np

from pyhst.solver import Solver
from pyhst.solver.elements import flat
from pyhst.solver.phase_change.pieces import exchange_areas
from pyhst.thermo.gas import Array
from pyhst.validation.cases import bundled
from pyhst.validation.outcome import Outcome, Panel, at_most


def local_flux(full: bool) -> Outcome:
    """A still droplet has the same mass flux everywhere, however its surface cuts the cells."""
    checks, panel = [], Panel("liquid fraction of the cell", "mass flux over its mean")
    for resolution in (16, 32) if full else (16,):
        changes = {"domain.cells": [3 * resolution // 2] * 3, "time.end": 3e-4}
        solver, scatters = Solver(bundled("still_droplet", changes)), []
        while not solver.finished:
            fractions, fluxes, areas = _step_pieces(solver)
            if solver.state.time > solver.case.time.end / 4:
                fluxes /= np.average(fluxes, weights=areas)
                scatters.append(np.sqrt(np.average((fluxes - 1) ** 2, weights=areas)))
        checks.append(
            at_most(f"{resolution} cells/d: largest rms scatter over the mean", max(scatters), 0.05)
        )
        order = np.argsort(fractions)
        panel.add(f"{resolution} cells/d", fractions[order], fluxes[order])
    return Outcome(checks, [panel])


def flux_profile(solver: Solver, angles: Array) -> Array:
    """The mean mass flux between `angles`, in degrees from the front of a droplet on the x axis."""
    assert solver.state.droplets is not None
    cells, areas = solver.interface_cells()
    x, y, z = (index - 2.5 for index in cells)
    angle = np.degrees(np.arctan2(np.hypot(y, z), np.average(x, weights=areas) - x))
    fluxes = areas * solver.state.droplets.mass_flux[cells]
    return np.asarray(
        np.histogram(angle, angles, weights=fluxes)[0] / np.histogram(angle, angles, weights=areas)[0]
    )


def _step_pieces(solver: Solver) -> tuple[Array, Array, Array]:
    """Each piece's liquid fraction, flux and area, as the next step passes it and before any averaging."""
    assert solver.droplets is not None
    geometry, rates = solver.droplets.geometry, solver.droplets.balance.evaporation
    cells, areas = geometry.surface.cells - 1, exchange_areas(geometry)
    fractions = flat(geometry.fraction)[cells]
    solver.step()
    return fractions[areas > 0], flat(rates)[cells[areas > 0]] / areas[areas > 0], areas[areas > 0]
