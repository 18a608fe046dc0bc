"""Where the interface cuts the lines between cells, and how values spread from there through the band."""

from collections.abc import Callable

import numpy as np

from pyhst._core import band, crossings, extension
from pyhst.grid import Array
from pyhst.solver.elements import Elements
from pyhst.solver.interface.geometry import Geometry

# Sweeps of an extension in a step, which starts from the last step's values, and in an initial state.
WARM_SWEEPS, COLD_SWEEPS = 2, 8


class Crossings:
    """The lines from a `gas` cell to a `liquid` cell, for one position of the interface."""

    def __init__(self, interface: Geometry) -> None:
        grid, listed, distance = interface.grid, interface.band, interface.distance
        self.gas, self.liquid = _list_all(
            lambda gas, liquid: band.list_crossings(
                grid.block, listed, distance, interface.phase, gas, liquid
            ),
            2,
            len(listed) // 3,
        )
        self._block, self._distance = grid.block, distance
        self._both = np.concatenate((self.gas, self.liquid))
        # The distance from the gas cell, and the normal's component along the line.
        # A line into a ghost cell has a share of a half, as another block lists it too.
        self.position, self.alignment, self.share = measures = np.empty((3, len(self.gas)))
        crossings.measure_crossings(grid.block, self.gas, self.liquid, distance, interface.phase, *measures)
        self.area = self.share * self.alignment * (grid.cell_volume / grid.spacing)
        in_gas = np.empty_like(listed)
        self.gas_band: Elements = in_gas[: band.list_gas(listed, interface.phase, in_gas)]

        targets = np.empty(len(listed), dtype=np.int32)
        steps = np.empty((3, len(listed)), dtype=np.int32, order="F")
        weights = np.empty((3, len(listed)), order="F")
        front, back = extension.list_stencils(grid.block, listed, distance, targets, steps, weights)
        self._stencils = {
            side: (targets[rows], steps[:, rows], weights[:, rows])
            for side, rows in (("gas", slice(front)), ("liquid", slice(len(listed) - back, None)))
        }

    def spread(self, totals: Array, weights: Array, field: Array) -> None:
        """Give the cells at both ends sum(totals)/sum(weights) over their lines."""
        both_totals, both_weights = np.concatenate((totals, totals)), np.concatenate((weights, weights))
        crossings.spread_to_cells(self._both, both_totals, both_weights, field)

    def continue_into(self, side: str, field: Array, on_interface: Array, pinning: float) -> None:
        """Continue a phase's field into the first cells of the other `side`."""
        near, far, position = (
            (self.gas, self.liquid, self.position)
            if side == "liquid"
            else (self.liquid, self.gas, 1 - self.position)
        )
        continued, weights = np.empty(len(near)), self.alignment**2
        crossings.extrapolate_across(near, far, position, on_interface, pinning, field, continued)
        crossings.spread_to_cells(far, weights * continued, weights, field)

    def smooth(self, field: Array) -> None:
        """Average a value of the interface over neighbouring cells."""
        extension.smooth(self._block, self._both, field)

    def extend(self, field: Array) -> None:
        """One sweep that carries a value of the interface along the normal, to both sides."""
        for stencil in self._stencils.values():
            extension.extend(*stencil, field)

    def extrapolate_into(self, side: str, field: Array, bounds: tuple[float, float]) -> None:
        """One sweep that continues a phase's field linearly through the other `side` of the band."""
        extension.extrapolate(*self._stencils[side], self._distance, *bounds, field)


def _list_all(lister: Callable[..., int], lists: int, expected: int) -> list[Elements]:
    """Call a kernel that fills lists as far as they reach and counts all, until they are long enough."""
    while True:
        arrays = [np.empty(expected + expected // 8 + 64, dtype=np.int32) for _ in range(lists)]
        expected = lister(*arrays)
        if expected <= len(arrays[0]):
            return [array[:expected] for array in arrays]
