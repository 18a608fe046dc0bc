"""The pressure equation with the true density, in and around the liquid."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pyhst._core import local_pressure
from pyhst.grid import PRESSURE, Array, HaloRule
from pyhst.grid.halos import Extent
from pyhst.solver.elements import flat
from pyhst.solver.interface.geometry import RIM, Geometry
from pyhst.solver.interface.shear_boundary import ABOVE, HIGHEST, INSIDE

NUMBERS = HaloRule("whole", outflow_value=0.0)
# Each rank numbers its cells from a multiple of this.
NUMBERS_PER_RANK = 2**31
# The factor by which a solve lowers the residual. The outer iteration takes care of the rest.
REDUCTION = 1e-2
MOST_ITERATIONS = 2000


class LocalPressure:
    """Conjugate gradients with Jacobi's preconditioner, for one position of the interface. Collective."""

    def __init__(self, geometry: Geometry, density: Array, lightness: float) -> None:
        """`lightness` is the least density over the gas's. The direct solve errs by its inverse."""
        self._reduction = REDUCTION * min(lightness, 1.0)
        self.geometry, self.grid, self.halos, self.density = geometry, geometry.grid, geometry.halos, density
        grid, boundary = self.grid, geometry.boundary
        # The rim is left out, so that every face of these cells belongs to a cell of the region.
        self.cells = geometry.region[flat(geometry.distance)[geometry.region - 1] > -RIM]
        count = len(self.cells)
        first = float(grid.communicator.rank * NUMBERS_PER_RANK)
        self._neighbours = np.empty((count, 7), dtype=np.int32, order="F")
        self._matrix = self._neighbours, np.empty((count, 7), order="F"), np.empty(count)
        self._length = count
        self._messages: list[tuple[int, NDArray[np.intp], slice]] = []
        sheared = np.array(boundary.sides, dtype=np.int32) * boundary.is_sheared
        across = sheared, boundary.shift[1], self._mobility_below()
        with geometry.zeros() as numbers:
            flat(numbers)[self.cells - 1] = first + np.arange(1, count + 1)
            self.halos.fill_near(numbers, NUMBERS, 1)
            if count:
                local_pressure.assemble(
                    grid.block, self.cells, numbers, first, density, *across, *self._matrix
                )
            if grid.communicator.size > 1:
                self._link_ranks(flat(numbers))

    def relax(self, velocity: Sequence[Array], expansion: Array, factor: float) -> Array:
        """Remove the divergence error of `cells` by u -= factor difference(p)/rho, and return that p."""
        grid, geometry, inflow = self.grid, self.geometry, np.empty(len(self.cells))
        local_pressure.gather_inflow(
            grid.block, self.cells, *velocity, expansion, grid.spacing, 1 / factor, inflow
        )
        solution = self._solve(inflow)
        with geometry.zeros() as pressure:
            flat(pressure)[self.cells - 1] = solution
            self.halos.fill_near(pressure, PRESSURE, 1)
            local_pressure.push_listed(
                grid.block, geometry.region, geometry.phase, *velocity, pressure, self.density, factor
            )
        self.halos.fill_faces(velocity, extent=Extent.NEAR)
        return solution

    def _solve(self, source: Array) -> Array:
        diagonal, total = self._matrix[2], self.grid.communicator.sum
        scaled, (product, direction, image, solution) = np.zeros(self._length), np.zeros((4, len(source)))
        scaled[: len(source)] = source / diagonal
        earlier = length = goal = 0.0
        for iteration in range(MOST_ITERATIONS):
            self._share(scaled)
            own = local_pressure.multiply(*self._matrix, scaled, product) if len(source) else np.zeros(2)
            square, bend = total(own).tolist()
            goal = goal or self._reduction**2 * square
            memory = square / earlier if iteration else 0.0
            bend -= memory * square / length if iteration else 0.0
            if not (square > goal and bend > 0):
                break
            earlier, length = square, square / bend
            local_pressure.advance_gradients(
                length, memory, diagonal, product, direction, image, scaled, solution
            )
        return np.asarray(solution)

    def _mobility_below(self) -> Array:
        """1/rho of the faces below the lowest plane: cell i meets those numbered i and i + 1."""
        boundary = self.geometry.boundary
        if not boundary.is_sheared:
            return np.zeros((1, 1), order="F")
        top = 2 / (self.density[INSIDE, INSIDE, HIGHEST] + self.density[INSIDE, INSIDE, ABOVE])
        faces = np.arange(len(top) + 1) + boundary.shift[0]
        return np.asfortranarray(self.halos.swap_around(top, top)[0][faces % len(top)])

    def _link_ranks(self, numbers: Array) -> None:
        """Neighbours on other ranks get places after this rank's cells. Links are mutual, so none asks."""
        rows, links = np.nonzero(self._neighbours < 0)
        foreign = numbers[-self._neighbours[rows, links] - 1].astype(np.int64)
        wanted, places = np.unique(foreign, return_inverse=True)
        self._neighbours[rows, links] = self._length + places + 1
        for rank in np.unique(wanted // NUMBERS_PER_RANK).tolist():
            bounds = self._length + np.searchsorted(wanted // NUMBERS_PER_RANK, [rank, rank + 1])
            self._messages.append(
                (rank, np.unique(rows[foreign // NUMBERS_PER_RANK == rank]), slice(*bounds))
            )
        self._length += len(wanted)

    def _share(self, vector: Array) -> None:
        if self._messages:
            communicator = self.grid.communicator
            requests = [communicator.receive(vector[places], rank) for rank, _, places in self._messages]
            requests += [communicator.send(vector[rows], rank) for rank, rows, _ in self._messages]
            communicator.wait(requests)
