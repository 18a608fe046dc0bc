"""The pieces of interface, and the boundary layers on them. See fortran/phase_change/layers.f90."""

from collections.abc import Sequence

import numpy as np

from pyhst._core import layers, pieces, slabs
from pyhst.grid import Array
from pyhst.solver.interface.advection import Sweep
from pyhst.solver.interface.geometry import Geometry
from pyhst.solver.interface.links import Links
from pyhst.solver.phase_change.phases import Phase
from pyhst.solver.phase_change.tables import GAS

# The rows of fortran/support/planes.f90.
PLANE_ROWS = 8
# The fitted cells' neighbours, and theirs, take the profile over.
SPREADING_PASSES = 2
# A difference of Y below this, or of T below this part of it, is too small to fit.
NOISE = 1e-8


class Layers:
    """For the interface as it lies at the start of a step. `surface` are the fields of Y and T on it."""

    def __init__(self, geometry: Geometry, links: Links, surface: tuple[Array, Array]) -> None:
        self.geometry, self.links, self.surface = geometry, links, surface
        links.connect(geometry.band)
        self.planes = np.empty((PLANE_ROWS, links.rows), order="F")
        pieces.place_planes(
            geometry.grid.block, links.cells, geometry.fraction, geometry.distance, self.planes
        )
        links.share(self.planes.T)
        # The liquid's part of each link's face, and the area in each of this rank's cells, in faces.
        self.wetted, self.areas = np.empty(len(links.widths)), np.empty(len(links.cells))
        pieces.measure_pieces(links.ends, links.widths, self.planes, self.wetted, self.areas)
        # By phase: [weight, gradient and thinness, row, scalar].
        self.profiles: dict[float, Array] = {}

    def fit(self, phase: Phase, energy: bool, temperature_scale: float) -> None:
        """The scalars need two layers of ghost cells."""
        links, geometry = self.links, self.geometry
        profiles = self.profiles[phase.sense] = np.zeros((3, links.rows, len(phase.scalars)), order="F")
        scalars = [(phase.vapour, self.surface[0], NOISE)] * (phase.sense == GAS)
        scalars += [(phase.temperature, self.surface[1], NOISE * temperature_scale)] * energy
        place = geometry.grid.block, links.cells, self.planes, geometry.distance, phase.sense
        for column, scalar in enumerate(scalars):
            layers.fit_layers(*place, *scalar, profiles[..., column])
            links.spread(profiles[..., column], SPREADING_PASSES)
            links.share(profiles[..., column].T)

    def slabs(self, sweep: Sweep, phase: Phase, energy: bool) -> Array:
        """The density, Y and T that each cell gives through its lower and upper face."""
        geometry, cells = self.geometry, self.links.cells
        states = np.empty((3, 2, len(cells)), order="F")
        slabs.find_slabs(
            *(geometry.grid.block, sweep.axis + 1, cells, self.planes, self.profiles[phase.sense]),
            *(geometry.fraction, geometry.distance, sweep.flux, sweep.velocity, sweep.courant, sweep.drift),
            *(phase.constants, energy, *phase.fields, *self.surface[::-1], states),
        )
        return states

    def follow_fraction(self) -> None:
        pieces.refit_planes(self.links.cells, self.geometry.fraction, self.planes)

    def move(self, sweep: Sweep) -> None:
        flow: Sequence[Array | float] = sweep.velocity, sweep.courant, sweep.drift
        pieces.move_planes(self.geometry.grid.block, sweep.axis + 1, self.links.cells, *flow, self.planes)
