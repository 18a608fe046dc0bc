"""The liquid that has left the box through its open sides."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pyhst.grid.sides import layer, open_sides

if TYPE_CHECKING:
    from pyhst.solver import Solver


class EscapeAccount:
    """Sums `mass` step by step. Collective."""

    def __init__(self, solver: Solver) -> None:
        self.solver, self.mass = solver, 0.0
        self._volume, self._was_wet = solver.state.liquid_volume, self._is_wet()

    @property
    def share(self) -> float:
        """Of the mass that was released. Not collective."""
        liquid, volume = self.solver.case.liquid, self.solver.state.initial_liquid_volume
        return self.mass / (liquid.density * volume) if liquid and volume else 0.0

    def before_step(self) -> None:
        self._volume, self._was_wet = self.solver.state.liquid_volume, self._is_wet()

    def after_step(self) -> None:
        droplets, grid, state = self.solver.droplets, self.solver.grid, self.solver.state
        before, was_wet = self._volume, self._was_wet
        self.before_step()
        if droplets is None or grid.closed or not state.released:
            return
        model = droplets.thermodynamics
        if model.thermal:
            sweeps = droplets.scalars.side_fluxes.convected
            left = sum(contents[:, 0].sum() for phase, contents in sweeps if phase is model.liquid_phase)
            self.mass += grid.cell_volume * grid.communicator.sum(float(left))
            return
        # Without heat or vapour no flux is kept, but only liquid on an open side can change the volume.
        if grid.communicator.sum(float(was_wet or self._was_wet)):
            self.mass += model.liquid.density * max(before - state.liquid_volume, 0.0)

    def _is_wet(self) -> bool:
        """Whether liquid lies on this rank's part of an open side, in a run without heat or vapour."""
        droplets, sides = self.solver.droplets, open_sides(self.solver.grid)
        if droplets is None or droplets.thermal:
            return False
        return any(layer(droplets.fields.liquid_fraction, axis, side, 0).any() for axis, side in sides)
