"""The advection of an interface on plain NumPy arrays, outside a simulation."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from pyhst.grid import Array, Grid, HaloRule, Halos
from pyhst.solver.interface.interface import Interface
from pyhst.solver.interface.sharpening import sharpen
from pyhst.solver.interface.tanh_advection import TanhAdvection
from pyhst.solver.stage import Step
from pyhst.solver.workspace import Workspace


class InterfaceAdvection:
    """Carries a liquid fraction with the mean shear and a velocity that is divergence-free in the liquid.

    `set` a fraction, `advance` it, and read `liquid_fraction`. A `sharpness` gives the tanh profile.
    `fields` are two padded fields that follow the `fraction` and the `distance`.
    """

    def __new__(
        cls, grid: Grid, shear: float = 0.0, *_: Any, sharpness: float | None = None, **__: Any
    ) -> Any:
        return super().__new__(cls) if sharpness is None else TanhAdvection(grid, shear, sharpness)

    def __init__(
        self,
        grid: Grid,
        shear: float = 0.0,
        halos: Halos | None = None,
        fields: tuple[Array, Array] | None = None,
        *,
        sharpness: float | None = None,
    ) -> None:
        self.grid, self.shear, self.halos = grid, shear, halos or Halos(grid)
        self._interface = Interface(Workspace(self.halos), shear)
        self.fraction, self.distance = self._interface.geometry.fields
        self._followers, self._steps = fields or (), 0

    @property
    def liquid_fraction(self) -> Array:
        return self.grid.interior(self.fraction)

    def set(self, fraction: ArrayLike) -> None:
        """Start from this rank's block of a liquid fraction, best made by `fraction_from_distance`."""
        self.liquid_fraction[...] = fraction
        sharpen(self.halos, self.fraction)
        self._locate(anywhere=True)

    def advance(self, velocity: Sequence[ArrayLike], dt: float) -> None:
        """One whole step with u, v and w on the upper faces of the cells, without ghost cells."""
        padded = [self.grid.padded(component) for component in velocity]
        self.halos.fill(padded[2], HaloRule("spectral", component=2), 1)
        self.halos.fill_keeping_divergence(padded)
        with self._interface.workspace.lend():
            for _ in self._interface.advect(padded, Step(dt, number=self._steps)):
                pass
        self.halos.advance(self.shear * dt)
        self._locate()
        self._steps += 1

    def areas(self) -> Array:
        """The interface area in each cell that has some."""
        return self._interface.geometry.areas()

    def _locate(self, anywhere: bool = False) -> None:
        for follower, field in zip(self._followers, self._interface.locate(anywhere).fields, strict=False):
            follower[...] = field
