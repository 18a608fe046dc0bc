"""The liquid that has left the box through its open sides."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pyhst.one_dimensional.still_droplet import mirrored_axes
from pyhst.thermo import liquid_blend

if TYPE_CHECKING:
    from pyhst.case import Case
    from pyhst.solver import Solver


def released_density(case: Case) -> float:
    """The mean over the case's droplets, each of which may have its own composition. 0 without a liquid."""
    if not any(droplet.composition for droplet in case.droplet) or not (blend := liquid_blend(case)):
        return case.liquid.density if case.liquid else 0.0
    fractions = [
        list(each.composition.values()) if each.composition else blend.fractions for each in case.droplet
    ]
    volumes = [
        each.diameter ** len(case.domain.axes) / 2 ** len(mirrored_axes(case.domain, each.centre))
        for each in case.droplet
    ]
    return float(np.average(blend.density(blend.temperature, np.array(fractions)), weights=volumes))


class EscapeAccount:
    """Sums `mass` step by step. Collective."""

    def __init__(self, solver: Solver) -> None:
        self.solver, self.mass = solver, 0.0
        self._density = released_density(solver.case)

    @property
    def share(self) -> float:
        """Of the mass that was released. Not collective."""
        released = self._density * self.solver.state.initial_liquid_volume
        return self.mass / released if released else 0.0

    def after_step(self) -> None:
        droplets, grid = self.solver.droplets, self.solver.grid
        if droplets is None or grid.closed:
            return
        model, transport = droplets.thermodynamics, droplets.transport
        left = model.liquid.density * droplets.interface.volume_out
        if model.thermal:
            left = self.solver.state.liquid_speedup * float(transport.convected_out[transport.liquid][-1])
        self.mass += grid.cell_volume * grid.communicator.sum(left)
        if droplets.points:
            self.mass += float(droplets.points.left[:-1].sum())
